"""Censoring, and the coverage of intervals."""

import math

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import binom

import femrel as fr
from tests.femrel.lifetime.systems import assert_mean, assert_shares, group, run, study_of

UNIT = fr.Exponential(rate=1)
PAIR = study_of(group(UNIT, 2), "parallel(c)")
MENDED = study_of(group(UNIT, 2, repair=UNIT), "parallel(c)")


def test_a_horizon_withholds_the_mean_life_and_renames_what_it_cuts():
    result = run(PAIR, horizon=1)
    assert (result.mttf, result.mttf_interval) == (None, None)
    assert result.exact["mttf"] == pytest.approx(1.5)
    assert_shares(result.censored, 1 - (1 - math.exp(-1)) ** 2, 20_000)
    assert set(result.outputs) == {
        *("time_to_damage_or_horizon", "time_to_collapse_or_horizon"),
        *("time_perfect_by_horizon", "time_damaged_by_horizon", "time_collapsed"),
    }
    area = 2 * (1 - math.exp(-1)) - (1 - math.exp(-2)) / 2
    assert_mean(result.outputs["time_to_collapse_or_horizon"], area)
    assert "not known from these life cycles" in str(result)


def test_the_states_of_a_repaired_system_fill_its_life():
    outputs = run(MENDED, horizon=2).outputs
    spells = outputs["time_perfect_by_horizon"].mean + outputs["time_damaged_by_horizon"].mean
    assert spells == pytest.approx(outputs["time_to_collapse_or_horizon"].mean)


def test_a_horizon_that_nothing_reaches_censors_nothing():
    assert run(PAIR, horizon=100).mttf == run(PAIR, times=[1]).mttf


def test_quartiles_of_the_time_to_collapse():
    quantiles = run(PAIR, times=[1]).outputs["time_to_collapse"].quantiles
    shares = [(1 - math.exp(-quantiles[key])) ** 2 for key in ("0.25", "0.5", "0.75")]
    assert_shares(shares, [0.25, 0.5, 0.75], 20_000)


@pytest.mark.parametrize("samples", [1, 2, 129, 1_000, 16_383, 16_385])
def test_any_number_of_life_cycles_is_counted(samples):
    result = run(MENDED, samples=samples, times=[1])
    assert result.evaluations == result.outputs["time_to_collapse"].count == samples
    assert sum(result.cause.values()) == pytest.approx(1)
    assert "Availability" in str(result)


def test_times_are_chosen_if_none_are_given():
    result = run(PAIR)
    assert result.pf == pytest.approx(1 - result.survival[-1])
    assert result.pf > 0.8
    assert any(f"chosen time {result.times[-1]:g}" in warning for warning in result.warnings)


def test_intervals_cover_the_truth():
    runs = [run(PAIR, seed, samples=128, times=[1]) for seed in range(150)]
    truths = [
        (1.5, [each.mttf_interval for each in runs]),
        (1 - (1 - math.exp(-1)) ** 2, [each.survival_interval[0] for each in runs]),
        (math.exp(-2), [each.undamaged_interval[0] for each in runs]),
        (0.5, [each.cause_interval["c1"] for each in runs]),
    ]
    for truth, intervals in truths:
        low, high = np.transpose(intervals)
        assert np.sum((low <= truth) & (truth <= high)) >= binom.ppf(0.001, 150, 0.95)
    width = np.mean([high - low for low, high in truths[0][1]])
    assert width == pytest.approx(2 * 1.96 * math.sqrt(1.25 / 128), rel=0.05)


def test_a_target_just_kept_for_many_periods_is_not_called_surely_lost():
    study = study_of(group(fr.Exponential(rate=0.002), 1), "c1")
    keys = {"samples": 16_000, "horizon": 200, "period": 1, "target_beta": -ndtri(0.00205)}
    runs = [run(study, seed, **keys) for seed in range(20)]
    unsure = [each for each in runs if each.target_beta["period"]["interval"][1] is None]
    assert len(unsure) >= binom.ppf(0.001, 20, 0.975)
    assert all("may be sampling noise" in " ".join(each.warnings) for each in unsure)


def test_too_few_life_cycles_for_the_target_are_named():
    result = run(PAIR, samples=500, horizon=1, period=0.1, target_beta=4)
    assert any("too few to tell when beta falls below 4" in text for text in result.warnings)


def test_rare_collapse_is_neither_rounded_away_nor_a_flat_line():
    result = run(study_of(group(fr.Exponential(rate=2e-4), 1), "c"), horizon=1)
    assert f"{100 * (1 - result.pf):.3f} % still stand" in " ".join(str(result).split())
    assert 0 < result.pf < 1e-3
    assert fr.plots.survival(result).axes[0].get_yscale() == "log"
