import numpy as np
import pytest
from scipy import integrate, special, stats

import femrel as fr
from validation.rare_events.costly import COSTLY
from validation.rare_events.problems import PROBLEMS
from validation.rare_events.scores import (
    Run,
    Score,
    missed_coverage,
    missed_on_budget,
    missed_targets,
)


@pytest.mark.parametrize("problem", PROBLEMS, ids=lambda problem: problem.name)
def test_auto_meets_each_problem(problem):
    result = problem.study().run(fr.Auto(), seed=1)
    assert result.pf == pytest.approx(problem.pf, rel=4 * result.cov)
    assert result.cov < 0.04


def test_the_listed_probabilities_of_the_large_problems_follow_from_their_formulas():
    listed = {problem.name: problem.pf for problem in PROBLEMS}
    rp63 = integrate.quad(lambda s: stats.chi2.pdf(s, 99) * special.ndtr(4.5 - s / 10), 0, 200)[0]
    exact = {"RP54": stats.gamma.cdf(8.951, 20), "RP63": rp63, "RP107": special.ndtr(-5)}
    assert {name: listed[name] for name in exact} == pytest.approx(exact, rel=1e-5)


def test_poor_runs_miss_every_target():
    good = Score.of([Run(1.01, (0.9, 1.1), 10), Run(0.99, (0.9, 1.1), 10)], 1.0)
    poor = Score.of([Run(1.2, (1.1, 1.3), 10), Run(np.nan, (np.nan, np.nan), 10, True)], 1.0)
    assert (good.error, good.coverage) == pytest.approx((0.01, 1))
    assert not list(missed_targets([good] * 3))
    assert len(list(missed_targets([good, poor, poor]))) == 4


def test_poor_runs_on_a_small_budget_miss_every_target():
    good, refused = Run(1.01, (0.9, 1.1), 10), Run(np.nan, (np.nan, np.nan), 10, True)
    poor = Run(0.2, (0.1, 0.3), 10, seconds=31)
    assert not list(missed_on_budget([good] * 9 + [refused], 1.0, 0.03))
    assert len(list(missed_on_budget([good, poor, refused], 1.0, 0.03))) == 3
    assert not list(missed_coverage([([good, refused], 1.0), ([refused], 1.0)]))
    assert len(list(missed_coverage([([good, poor], 1.0)]))) == 3


@pytest.mark.parametrize("name", ["metaball", "two-dof-3"])
def test_auto_meets_a_costly_problem_on_its_budget(name):
    problem, budget, error = next(case for case in COSTLY if case[0].name == name)
    result = problem.study(hidden=True).run(fr.Auto(samples=budget), seed=1, isolate=False)
    assert result.pf == pytest.approx(problem.pf, rel=4 * result.cov)
    assert result.cov < error
