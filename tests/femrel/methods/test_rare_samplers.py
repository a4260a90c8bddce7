"""Importance sampling, subset simulation and auto, where direct sampling sees nothing."""

import math

import numpy as np
import pytest
from scipy import special, stats

import femrel as fr
from tests.femrel.methods.cases import accident, assert_near, black_box, formula, outcome, run

# The margin falls fastest along x2, but nearly all failures lie along x1.
DECEPTIVE = black_box(
    lambda x: np.minimum(
        np.where(x[:, 0] < 3.9, 9.0, 4 - x[:, 0]), np.maximum(2 - x[:, 1], 0.1 * (6 - x[:, 1]))
    )
)


def series(members, beta):
    study = black_box(lambda x: beta - x.max(axis=1), members)
    return study, -math.expm1(members * stats.norm.logcdf(beta))


@pytest.mark.parametrize(
    "method",
    [fr.Auto(), fr.Subset(samples=60_000), fr.Importance(samples=5000, proposal="design-points")],
    ids=lambda method: method.name,
)
def test_1e_14_in_a_hundred_variables(method):
    result = run(black_box(lambda x: 7.65 - x.sum(axis=1) / 10, 100), method)
    assert_near(result, special.ndtr(-7.65))
    assert result.cov < (0.6 if method.name == "subset" else 0.05)


def test_cross_entropy_needs_no_design_point():
    study = black_box(lambda x: np.where(x.sum(axis=1) > 10, -1.0, 1.0), 4)
    result = run(study, fr.Importance(samples=8000, proposal="cross-entropy"))
    assert_near(result, special.ndtr(-5))
    assert result.cov < 0.03
    with pytest.raises(fr.NoAnswerError, match="No design point"):
        run(study, fr.Importance(proposal="design-points"))


def test_auto_finds_the_region_that_the_margin_leads_away_from():
    assert_near(run(DECEPTIVE, fr.Auto(samples=6000)), special.ndtr(-4) + special.ndtr(-6))


def test_auto_finds_a_rare_step_that_fails_nothing_alone():
    study, pf = accident()
    for seed in range(3):
        assert_near(run(study, fr.Auto(samples=8000), seed), pf)


def test_auto_covers_failure_all_around_with_one_density():
    result = run(black_box(lambda x: 70 - (x**2).sum(axis=1), 10), fr.Auto())
    assert_near(result, stats.chi2.sf(70, 10))
    assert result.cov < 0.1
    assert not result.warnings


def test_a_model_that_is_unsolved_wherever_it_fails_is_not_told_to_raise_the_budget():
    study = black_box(lambda x: np.where(x[:, 0] > 4, np.nan, 4 - x[:, 0]))
    with pytest.raises(fr.NoAnswerError, match=r"stand for failure, pf is near 3\.\de-05"):
        run(study, fr.Auto(samples=5000))


def test_subset_notices_that_its_chains_were_misled():
    for seed in range(5):
        result = outcome(DECEPTIVE, fr.Subset(), seed)
        assert result.interval[1] > special.ndtr(-4) or result.status != "ok"


def test_auto_finds_every_member_of_a_series_system():
    study, pf = series(40, 4.5)
    result = run(study, fr.Auto())
    assert_near(result, pf)
    assert result.cov < 0.01


def test_more_modes_than_the_budget_can_find_go_to_subset_simulation():
    """Every mode depends on every variable, so each takes a search of its own."""
    normals = stats.ortho_group.rvs(60, random_state=0)
    study = black_box(lambda x: 4.2 - (x @ normals).max(axis=1), 60)
    result = run(study, fr.Auto(samples=3000))
    assert result.estimator == "subset"
    assert_near(result, series(60, 4.2)[1])
    with pytest.raises(fr.NoAnswerError, match="too low"):
        run(study, fr.Importance(samples=1000, proposal="design-points"))


def test_members_under_one_load_are_found_without_a_search_for_each():
    study = black_box(lambda x: 4.5 - 0.6 * x[:, 0] - 0.8 * x[:, 1:].max(axis=1), 81)
    loads, weights = special.roots_hermitenorm(80)
    pf = weights @ -np.expm1(80 * stats.norm.logcdf((4.5 - 0.6 * loads) / 0.8)) / weights.sum()
    result = run(study, fr.Auto(samples=2000))
    assert_near(result, pf)
    assert result.cov < 0.08
    assert not result.warnings


def test_a_curved_region_on_a_small_budget_gets_no_warning():
    study = black_box(lambda x: 36 - np.exp(0.2 * x).sum(axis=1), 30)
    assert not run(study, fr.Importance(samples=500)).warnings


def test_wide_failures_alone_give_no_estimate_in_many_variables():
    study = black_box(lambda x: 3.6 - x.sum(axis=1) / math.sqrt(150), 150)
    result = outcome(study, fr.Importance(samples=250, proposal="cross-entropy"))
    assert result.status != "ok" or result.interval[1] > special.ndtr(-3.6)


def test_one_curved_region_is_not_taken_for_many_modes():
    study = fr.load("warren-truss").with_parameters(limit=0.17)
    for seed in range(3):
        result = run(study, fr.Auto(samples=5000), seed)
        assert (result.estimator, len(result.design_points)) == ("importance", 1)


def test_auto_accounts_for_every_evaluation():
    result = run(formula("x1 + x2 > 6"), fr.Auto(samples=3000))
    assert sum(step["evaluations"] for step in result.steps) == result.evaluations
    assert result.steps[-1]["step"] == "importance sampling"


def test_auto_stops_at_a_target_or_says_that_it_fell_short():
    study = formula("x1 + x2 > 6")
    reached = run(study, fr.Auto(target_cov=0.05))
    assert reached.cov <= 0.05
    assert reached.evaluations < 12_000
    assert "short of the target" in run(study, fr.Auto(samples=3000, target_cov=1e-4)).warnings[0]


def test_subsets_error_estimate_holds_the_chains_correlation():
    results = [run(formula("x1 > 4.5", 5), fr.Subset(samples=6000), seed) for seed in range(40)]
    observed = np.std([math.log(result.pf) for result in results], ddof=1)
    stated = math.sqrt(np.mean([math.log1p(result.cov**2) for result in results]))
    # Four standard errors of a standard deviation.
    assert stated == pytest.approx(observed, rel=4 / math.sqrt(2 * 39))
    low, high = np.transpose([result.interval for result in results])
    assert np.sum((low < special.ndtr(-4.5)) & (special.ndtr(-4.5) < high)) >= stats.binom.ppf(
        1e-3, 40, 0.95
    )
    # No interval is narrower, on either side, than that error allows.
    for result in results:
        reach = math.exp(1.95 * math.sqrt(math.log1p(result.cov**2)))
        assert result.interval[0] * reach < result.pf < result.interval[1] / reach


def test_auto_follows_a_collapse_that_is_only_yes_or_no():
    """Ductile cables in parallel collapse when the load exceeds their summed strength."""
    study = fr.load("cable-system")
    by_margin = run(study, fr.Auto(samples=4000))
    keys = ("variables", "parameters", "model")
    counted = fr.Study(**{key: getattr(study, key) for key in keys}, failure="collapsed > 0")
    result = run(counted, fr.Auto(samples=4000))
    assert result.pf == pytest.approx(by_margin.pf, rel=4 * math.hypot(result.cov, by_margin.cov))
    assert outcome(counted, fr.Form()).status == "not-converged"
