"""The baselines must do the work that femrel does, or the race means nothing."""

import pytest

from structures import Frame
from structures.papers.arch_bridge import arch_bridge
from validation.benchmarks import collapse
from validation.plain_collapse import (
    StoreyPrograms,
    by_highspy,
    by_variable,
    draw,
    portal_factors,
    portal_samples,
    storey_frame,
    storey_samples,
)


def test_the_arch_baselines_solve_the_arch():
    ours = arch_bridge().response_batch(by_variable(draw(4, seed=1)))["load_factor"]
    plain = collapse.arch_by_highspy(4)
    # The paper's load points check fewer sections, so they give a little more.
    assert all(ours <= plain)
    assert plain == pytest.approx(ours, rel=0.01)
    assert collapse.arch_by_cvxpy(4) == pytest.approx(plain, rel=1e-6)
    assert collapse.arch_by_parameters()(4) == pytest.approx(plain, rel=1e-6)


def test_the_portal_baseline_finds_the_weakest_mechanism():
    expected = portal_factors(portal_samples(20)).min(axis=1)
    assert collapse.portal_by_parameters()(20) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("points", "error"), [(7, 0.01), (0, 1e-9)])
def test_the_storeyed_baseline_solves_the_same_frame(points, error):
    samples = storey_samples(15, 5)
    ours = Frame(**storey_frame(2, 3, loaded=points > 0)).response_batch(samples)["load_factor"]
    assert list(by_highspy(StoreyPrograms(2, 3, samples, points))) == pytest.approx(ours, rel=error)
