"""Logic from a model, and strengths that decay under renewed loads."""

import math

import numpy as np
import pytest
from scipy import integrate
from scipy.special import ndtr, ndtri
from scipy.stats import binom, norm

import femrel as fr
from femrel.lifetime.simulation import model_logic
from tests.femrel.lifetime.systems import WEIBULL, assert_shares, group, run, study_of

UP_AT_60 = math.exp(-0.36)
YEARS = np.arange(1, 21)


def counting(asked):
    def model(sample):
        asked.append((sample["c1"], sample["c2"], sample["c3"]))
        return {"working": sum(asked[-1])}

    return model


def test_a_function_gives_the_logic_and_is_asked_once_for_each_state():
    asked = []
    study = study_of(group(WEIBULL, 3), model=counting(asked), failure="working < 2")
    result = run(study, times=[60])
    assert sorted(result.cut_sets) == [("c1", "c2"), ("c1", "c3"), ("c2", "c3")]
    assert result.exact["survival"][0] == pytest.approx(binom.sf(1, 3, UP_AT_60))
    # The intact state is also the solve at the means.
    assert result.solves == len(set(asked)) == len(asked) - 1 == 7


def test_too_many_states_are_cached_as_they_come_and_give_the_same_lives(monkeypatch):
    study = study_of(group(WEIBULL, 3), model=counting([]), failure="working < 2")
    explored = run(study, times=[60])
    monkeypatch.setattr(model_logic, "MAX_EXPLORED_STATES", 2)
    lazy = run(study, times=[60])
    assert lazy.minimal_paths is None
    assert lazy.solves <= 2 + 8
    assert (lazy.survival, lazy.mttf, lazy.cause) == (
        explored.survival,
        explored.mttf,
        explored.cause,
    )


def test_a_loss_that_helps_is_not_taken_for_a_logic():
    study = study_of(group(fr.Exponential(rate=1), 2), failure="c1 < c2")
    result = run(study, times=[1])
    assert (result.minimal_paths, result.mttf) == (None, None)
    assert_shares(result.censored, 0.5, 20_000)


def test_a_model_that_names_its_inputs_is_cached_beside_variables():
    class Pair:
        input_names = ("c1", "c2")

        def response(self, sample):
            return {"working": sample["c1"] + sample["c2"]}

    components, variables = group(fr.Exponential(rate="r"), 2), {"r": fr.Uniform(low=1, high=2)}
    study = study_of(components, model=Pair(), failure="working < 1", variables=variables)
    result = run(study, times=[1])
    assert (result.solves, result.minimal_paths) == (4, 2)


def test_a_random_load_is_not_cached():
    variables = {"load": fr.Uniform(low=0, high=3)}
    study = study_of(group(WEIBULL, 3), failure="c1 + c2 + c3 < load", variables=variables)
    assert_shares(run(study, times=[60]).survival, [UP_AT_60], 20_000)


def test_the_model_is_one_part_of_a_written_logic():
    study = study_of(group(WEIBULL, 3), "series(model, c3)", failure="c1 + c2 < 1")
    expected = UP_AT_60 * (1 - (1 - UP_AT_60) ** 2)
    assert run(study, times=[60]).exact["survival"][0] == pytest.approx(expected)


def test_unsolved_life_cycles_are_counted_and_covered():
    def model(sample):
        if sample["c1"] < sample["c2"]:
            raise ArithmeticError("no answer without c1")
        return {"working": sample["c1"] + sample["c2"]}

    study = study_of(group(fr.Exponential(rate=[1, 2]), 2), model=model, failure="working < 1")
    result = run(study, samples=2_000, times=[1])
    assert_shares(result.unsolved / 2_000, 1 / 3, 2_000)
    assert "no answer without c1" in result.unsolved_samples[0]["reason"]
    assert result.mttf is None
    low, high = result.survival_interval[0]
    assert low < 1 - (1 - math.exp(-1)) * (1 - math.exp(-2)) < high
    assert high - low > 0.3


def decaying(failure="R * (1 - 0.01 * t) < S", **keys):
    variables = {"R": fr.Normal(mean=4, std=0.5), "S": fr.Normal(mean=1, std=1)}
    return fr.Study(variables=variables, failure=failure, method=fr.LifeCycle(horizon=20, **keys))


def test_equation_2_against_quadrature():
    result = decaying(renewed=["S"], samples=50_000, target_beta=2.3).run(seed=1)
    standing = integrate.quad_vec(
        lambda r: norm.pdf(r, 4, 0.5) * np.cumprod(ndtr(r * (1 - 0.01 * YEARS) - 1)), 0, 8
    )[0]
    annual = 1 - standing / np.r_[1, standing[:-1]]
    periods = result.periods
    assert_shares(periods["cumulative_pf"], 1 - standing, 50_000)
    assert_shares(periods["pf"], annual, 50_000 * standing[-1])
    assert periods["beta"] == pytest.approx(-ndtri(periods["pf"]))
    assert periods["cumulative_beta"][-1] == pytest.approx(result.beta)
    for kind, pf in (("period", annual), ("cumulative", 1 - standing)):
        earliest, latest = result.target_beta[kind]["interval"]
        assert earliest <= YEARS[np.argmax(pf > ndtr(-2.3))] <= latest < earliest + 8


def test_a_load_that_is_not_renewed_holds_for_life():
    result = decaying(period=1, samples=50_000).run(seed=1)
    left = 1 - 0.01 * YEARS
    expected = ndtr((1 - 4 * left) / np.hypot(0.5 * left, 1))
    assert_shares(result.periods["cumulative_pf"], expected, 50_000)


def test_correlated_loads_are_renewed_together():
    study = fr.Study(
        variables={"S": fr.Many(fr.Normal(mean=0, std=1), count=2)},
        correlation=[fr.Correlation(between=["S"], value=0.5)],
        failure="S1 + S2 > 3",
        method=fr.LifeCycle(samples=20_000, horizon=20, renewed=["S"]),
    )
    expected = 1 - ndtr(math.sqrt(3)) ** YEARS
    assert_shares(study.run(seed=1).periods["cumulative_pf"], expected, 20_000)


def test_members_fail_while_loads_are_renewed():
    variables = {"S": fr.Uniform(low=0, high=1)}
    study = study_of(
        group(fr.Exponential(rate=0.1), 1), failure="S > 0.6 + 0.3 * c1", variables=variables
    )
    # A period's load acts throughout it, so the state at its end decides.
    step = np.array([[math.exp(-0.1), 1 - math.exp(-0.1)], [0, 1]]) * [0.9, 0.6]
    expected = [np.linalg.matrix_power(step, year)[0].sum() for year in (1, 5, 10)]
    assert_shares(run(study, times=[1, 5, 10], renewed=["S"]).survival, expected, 20_000)


def two_loads(renewed, **settings):
    return fr.Study(
        variables={"Q": fr.Normal(mean=0, std=1), "S": fr.Normal(mean=0, std=1)},
        failure="Q + S > 3",
        method=fr.LifeCycle(samples=20_000, horizon=12, renewed=renewed, **settings),
    )


@pytest.mark.parametrize(("slow", "fast"), [(5, 1), (4, 2), (1, 0.25), (12, 1)])
def test_each_load_has_its_own_interval(slow, fast):
    def stands(length):
        repeats = math.ceil(length / fast)
        return integrate.quad(lambda q: norm.pdf(q) * ndtr(3 - q) ** repeats, -8, 8)[0]

    expected = [1 - stands(slow) ** (t // slow) * stands(t % slow) for t in range(1, 13)]
    result = two_loads({"Q": slow, "S": fast}).run(seed=1)
    assert_shares(result.periods["cumulative_pf"], expected, 20_000)


def test_intervals_of_one_period_are_a_list_of_names():
    listed, stated = (two_loads(x).run(seed=1) for x in (["Q", "S"], {"Q": 1, "S": 1}))
    assert listed.periods == stated.periods
