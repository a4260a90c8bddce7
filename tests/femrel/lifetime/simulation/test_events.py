"""Dependence and repair against Markov chains and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate

import femrel as fr
from femrel.lifetime.simulation import simulator
from femrel.lifetime.simulation.events import TournamentTree
from tests.femrel.lifetime.systems import WEIBULL, assert_mean, assert_shares, group, run, study_of
from validation.papers.juan_reference import Markov

TIMES = (10, 30, 60)
LOGICS = {
    "k_of_n(2, a, b, c)": lambda up: up.sum() >= 2,
    "parallel(a, b, c)": lambda up: up.any(),
    "series(a, parallel(b, c))": lambda up: up[0] and up[1:].any(),
}


def threes(*values):
    return st.lists(st.sampled_from(values), min_size=3, max_size=3)


@settings(max_examples=20)
@given(
    st.sampled_from(list(LOGICS)),
    threes(0.02, 0.03, 0.05),
    threes(0.05, 0.1, 0),
    st.lists(threes(0.5, 2, 0), min_size=3, max_size=3),
)
def test_exponential_components_are_a_markov_chain(works, rates, repair_rates, increments):
    components = {
        name: fr.Component(
            fr.Exponential(rate=rate), repair=fr.Exponential(rate=mending) if mending else None
        )
        for name, rate, mending in zip("abc", rates, repair_rates, strict=True)
    }
    matrix = fr.Dependence(failure_of=list("abc"), accelerates=list("abc"), by=increments)
    result = run(study_of(components, works, matrix), samples=10_000, times=TIMES)
    chain, outputs = Markov(LOGICS[works], rates, repair_rates, increments), result.outputs
    assert_shares(result.survival, [chain.survival(t) for t in TIMES], 10_000)
    assert_shares(result.undamaged, np.exp(-sum(rates) * np.array(TIMES)), 10_000)
    assert_shares(list(result.cause.values()), chain.causes(), 10_000)
    assert_shares(list(result.first_failure.values()), np.divide(rates, sum(rates)), 10_000)
    birnbaum = np.transpose([chain.birnbaum(t) for t in TIMES])
    assert_shares(list(result.birnbaum.values()), birnbaum, 10_000)
    assert_mean(outputs["time_to_collapse"], chain.sojourns().sum())
    assert_mean(outputs["time_perfect"], chain.sojourns()[0])
    assert_mean(outputs["time_damaged"], chain.sojourns()[1:].sum())
    assert_mean(outputs["time_collapsed"], chain.downtime(60))
    if any(repair_rates):
        assert_shares(result.availability, [chain.availability(t) for t in TIMES], 10_000)
        by_period = np.diff([chain.repairs(t) for t in TIMES], prepend=0)
        errors = np.array(result.repairs["std"]) / 100
        assert np.all(np.abs(result.repairs["mean"] - by_period) <= 4 * errors + 2e-4)


def test_increments_add_up():
    sharing = fr.Dependence(failure_of="c", accelerates="c", by=1)
    result = run(study_of(group(fr.Exponential(rate=1), 3), "parallel(c)", sharing), times=[1])
    assert_mean(result.outputs["time_to_collapse"], 1 / 3 + 1 / (2 * 2) + 1 / 3)


def test_dependence_speeds_up_what_is_left_of_a_life():
    sharing = fr.Dependence(failure_of="c", accelerates="c", by="extra")
    variables = {"extra": fr.Uniform(low=1, high=3)}
    study = study_of(group(WEIBULL, 2), "parallel(c)", sharing, variables=variables)
    single = 50 * math.sqrt(math.pi)
    first, gap = single / math.sqrt(2), 2 * single * (1 - 1 / math.sqrt(2))
    assert_mean(run(study, times=[100]).outputs["time_to_collapse"], first + gap * math.log(2) / 2)


def test_one_repairable_component():
    mended = group(fr.Exponential(rate=0.1), 1, repair=fr.Exponential(rate=0.4))
    result = run(study_of(mended, "c1"), times=[1, 3, 20])
    assert_shares(result.availability, 0.8 + 0.2 * np.exp(-0.5 * np.array([1, 3, 20])), 20_000)
    assert_mean(result.outputs["time_to_repair"], 2.5)
    assert_shares(result.repairs["mean_availability"], 0.8 + 0.02 * (1 - math.exp(-10)), 20_000)


def test_minimal_repair_is_a_poisson_process_with_the_lifetimes_hazard():
    result = run(study_of(group(WEIBULL, 1, repair=0, restoration=0), "c1"), horizon=200, period=50)
    expected = np.diff((np.arange(0, 201, 50) / 100) ** 2)
    assert np.all(np.abs(result.repairs["mean"] - expected) < 4 * np.sqrt(expected / 20_000))


@pytest.mark.parametrize("restoration", [0.3, 1])
def test_the_second_life_starts_at_the_age_that_the_repair_left(restoration):
    study = study_of(group(WEIBULL, 1, repair=0, restoration=restoration), "c1")
    counts = run(study, samples=50_000, horizon=150).outputs["repairs"].distribution

    def only_failure_at(x):
        age = (1 - restoration) * x
        return 2 * x * math.exp(-(x**2) + age**2 - (age + 1.5 - x) ** 2)

    expected = [math.exp(-2.25), integrate.quad(only_failure_at, 0, 1.5)[0]]
    assert_shares(counts["probabilities"][:2], expected, 50_000)


def test_a_life_cycle_keeps_its_uncertain_rate_through_every_repair():
    mended = group(fr.Exponential(rate="r"), 1, repair=0)
    study = study_of(mended, "c1", variables={"r": fr.Exponential(mean=1)})
    counts = run(study, horizon=1).outputs["repairs"].distribution
    assert_shares(counts["probabilities"][:3], [1 / 2, 1 / 4, 1 / 8], 20_000)


@pytest.mark.parametrize("count", [0, 1, 30, 31, 32, 33, 1_023, 1_024, 1_500])
def test_the_tree_finds_the_first_of_the_earliest_times(count):
    random, rows = np.random.default_rng(count), np.array([0, 2, 3])
    times = np.c_[random.integers(40, size=(4, count)), np.full(4, 7.0)]
    tree = TournamentTree(times[:, :-1], 7.0, flat=False)
    for _ in range(60):
        columns, now = tree.earliest(rows)
        assert columns.tolist() == times[rows].argmin(axis=1).tolist()
        assert now.tolist() == times[rows].min(axis=1).tolist()
        times[rows, columns] = now + random.integers(40, size=3)
        tree.put(rows, columns, times[rows, columns])


def test_the_availability_of_a_large_system_is_that_of_its_independent_pairs():
    pairs = ", ".join(f"parallel(c{i}, c{i + 1})" for i in range(1, 80, 2))
    components = group(fr.Exponential(rate=0.1), 80, repair=fr.Exponential(rate=0.9))
    result = run(study_of(components, f"series({pairs})"), samples=2_000, horizon=4, times=[1, 4])
    down = 0.1 * (1 - np.exp(-np.array([1, 4])))
    assert_shares(result.availability, (1 - down**2) ** 40, 2_000)


def test_batches_that_are_simulated_together_draw_what_they_would_alone(monkeypatch):
    monkeypatch.setattr(simulator, "_BATCH_NUMBERS", 1)
    mended = group(fr.Exponential(rate="r"), 8, repair=fr.Exponential(mean=0.3))
    study = study_of(mended, "k_of_n(6, c)", variables={"r": fr.Uniform(low=0.1, high=1)})
    study, found = study.with_method(horizon=2, period=1, samples=700), []
    for together in (1, 512):
        monkeypatch.setattr(simulator, "_REPAIRED_TOGETHER", together)
        result = study.run(seed=1, isolate=False)
        found.append([result.pf, *(x.mean for x in result.outputs.values())])
    assert found[0] == pytest.approx(found[1], rel=1e-12)
