"""Variables that act by a step: accounted for where the step is a plane, and named otherwise."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr

import femrel as fr
from tests.femrel.methods.cases import accident, assert_near, black_box, normals, outcome, run

SUBSET = fr.Subset(samples=6000)
both = pytest.mark.parametrize("method", [fr.Form(), SUBSET], ids=["form", "subset"])
UNIFORM = fr.Uniform(low=0, high=1)


def study(failure, count=3, more=None, **keys):
    return fr.Study(variables=normals(count) | (more or {}), failure=failure, **keys)


def rarely(chance):
    """The pf of a margin 5 - x1 that loses 4 with this chance."""
    return chance * ndtr(-1) + (1 - chance) * ndtr(-5)


def hidden(x):
    return 5 - x[:, 0] - 4 * ((x[:, 1] > 2.5) & (x[:, 2] < -2.5))


TIE = [fr.Correlation(between=["x2", "x3"], value=0.7)]
PLANES = {
    "where": (study("x1 + where(u < 1e-4, 4, 0) > 5", 1, {"u": UNIFORM}), rarely(1e-4)),
    "output": (
        study("x1 + y > 5", outputs={"y": "4*(x2 + x3 > 5.5)"}),
        rarely(ndtr(-5.5 / 2**0.5)),
    ),
    "together": (study("x1 + where(x2 > 2.5 and x3 < -2.5, 4, 0) > 5"), rarely(ndtr(-2.5) ** 2)),
    "window": (study("x1 + 4*(abs(x2 - 3) < 0.01) > 5"), rarely(ndtr(-2.99) - ndtr(-3.01))),
    "correlated": (study("x1 + 4*(x3 > 3.8) > 5", correlation=TIE), rarely(ndtr(-3.8))),
    "bernoulli": (study("x1 + 4*k > 5", 1, {"k": fr.Bernoulli(p=1e-4)}), rarely(1e-4)),
    "occurs": (
        study("x1 + A > 5", 1, {"A": fr.Normal(mean=4, std=0.5, occurs=1e-4)}),
        1e-4 * ndtr(-1 / math.sqrt(1.25)) + ndtr(-5),
    ),
    "transform": (
        study("x1 + A > 5", 1, {"A": fr.Normal(mean=0, std=1, transform="1e-3*x + 4*(x > 3.8)")}),
        integrate.quad(lambda x: stats.norm.pdf(x) * ndtr(1e-3 * x - 1), 3.8, 9)[0] + ndtr(-5),
    ),
    "conditional": (
        study("x1 + A > 5", 2, {"A": fr.Normal(mean="where(x2 > 3.8, 4, 0)", std=1e-3)}),
        rarely(ndtr(-3.8)),
    ),
    "in a model": (black_box(hidden, 4), rarely(ndtr(-2.5) ** 2)),
    "beside a slope": (
        black_box(lambda x: 5 - x[:, 0] - 0.1 * x[:, 1] - 4 * ((x[:, 1] > 1.5) & (x[:, 2] > 3)), 3),
        ndtr(-3) * integrate.quad(lambda x: stats.norm.pdf(x) * ndtr(0.1 * x - 1), 1.5, 9)[0]
        + ndtr(-5 / math.sqrt(1.01)),
    ),
    "among many": accident(),
}


@both
@pytest.mark.parametrize("case", PLANES)
def test_a_rare_step_is_accounted_for(case, method):
    problem, pf = PLANES[case]
    result = run(problem, method)
    if method is SUBSET or case != "beside a slope":
        assert_near(result, pf)
    else:
        # A plane in a truncated variable is curved in standard normal space.
        assert result.pf == pytest.approx(pf, rel=0.03)
    assert sum(row["probability"] * row["pf"] for row in result.strata) == pytest.approx(result.pf)
    assert "act by a step" in str(result)


@settings(max_examples=5)
@given(edge=st.floats(-4.5, 4.5), drop=st.floats(1, 6), seed=st.integers(0, 99))
def test_form_finds_any_step_in_a_model(edge, drop, seed):
    side = math.copysign(1, edge)
    problem = black_box(lambda x: 5 - x[:, 0] - drop * (side * x[:, 1] > abs(edge)))
    chance = ndtr(-abs(edge))
    pf = chance * ndtr(drop - 5) + (1 - chance) * ndtr(-5)
    assert run(problem, fr.Form(), seed).pf == pytest.approx(pf, rel=0.011)


def test_sorm_and_the_design_point_of_a_defect():
    variables = {"R": fr.Lognormal(mean=40, cov=0.1), "S": fr.Gumbel(mean=12, cov=0.15)}
    problem = fr.Study(
        variables=variables | {"u": UNIFORM}, failure="R*where(u < 1e-4, 0.5, 1) < S"
    )

    def alone(share):
        def density(z):
            return stats.norm.pdf(z) * variables["S"].sf(share * variables["R"].from_normal(z))

        return integrate.quad(density, -9, 9, epsabs=0)[0]

    result = run(problem, fr.Sorm())
    assert result.pf == pytest.approx(1e-4 * alone(0.5) + alone(1), rel=0.02)
    point = result.design_point
    assert point["u"] < 1e-4
    assert point["R"] / 2 == pytest.approx(point["S"], rel=1e-4)
    assert result.alpha["u"] < -0.5
    assert math.isnan(result.partial_factors["u"])


def test_a_count_is_summed_over_its_values():
    result = run(study("x1 + k > 8", 1, {"k": stats.poisson(1)}), fr.Form())
    counts = np.arange(40)
    assert result.pf == pytest.approx(stats.poisson.pmf(counts, 1) @ ndtr(counts - 8), rel=0.011)


@both
@pytest.mark.parametrize(
    "problem",
    [
        study("x1 + where(x2*x3 > 9, 4, 0) > 5"),
        black_box(lambda x: 5 - x[:, 0] - 4 * (x[:, 1] + x[:, 2] > 5.5), 3),
        study("x1 + 4*(x2 > 3.8) + 4*(x3 > 3.9) > 5", correlation=TIE),
    ],
    ids=["curved", "slanted", "correlated"],
)
def test_any_other_step_is_named_unless_it_was_reached(problem, method):
    for seed in range(3):
        result = outcome(problem, method, seed)
        is_named = any("step with" in text and "x3" in text for text in result.warnings)
        assert is_named or result.pf > 10 * ndtr(-5)


def test_combinations_beyond_the_budget_are_owned_up_to():
    defects = {f"k{i}": fr.Bernoulli(p=1e-3) for i in range(16)}
    problem = study(f"x1 + {' + '.join(defects)} > 5", 1, defects)
    for method in (fr.Form(samples=1500), fr.Subset(samples=3000)):
        assert any("Those left out" in text for text in outcome(problem, method).warnings)


def test_form_says_why_steps_alone_have_no_design_point():
    dice = dict.fromkeys("ab", fr.Discrete(values=[1, 2], probabilities=[0.9, 0.1]))
    with pytest.raises(fr.NoAnswerError, match="steps with a, b"):
        run(fr.Study(variables=dice, failure="a + b > 3.5"), fr.Form())


@both
@pytest.mark.parametrize(
    "problem",
    [
        study("x1 + where(x2 > 1, 0.1*(x2 - 1), 0) > 4"),
        study("x1 + where(x2 > -20, 0, 9) > 4"),
        black_box(lambda x: 4 - x.max(axis=1), 3),
        black_box(lambda x: 1 - (2 + 0.6 * x[:, 0]) / (10 + 2 * x[:, 1])),
        black_box(lambda x: np.round(9 - np.exp(0.5 * x[:, 0]) - 1e-4 * x[:, 1], 4)),
    ],
    ids=["kink", "never switched", "series", "pole", "rounded"],
)
def test_a_continuous_margin_has_no_steps(problem, method):
    result = run(problem, method)
    assert "strata" not in result.details
    assert not any("by a step" in text for text in result.warnings)
