import json
import math
import pickle

import numpy as np
import pytest
from scipy import special, stats

import femrel as fr
from femrel.methods.common.plans import PLANS
from tests.femrel.helpers import R_MINUS_S_PF, answer, r_minus_s, standard_error


@pytest.mark.parametrize("sampling", PLANS)
def test_the_interval_covers_the_truth_at_its_stated_rate(sampling):
    study, runs = r_minus_s(method=fr.MonteCarlo(samples=2000, sampling=sampling)), 60
    results = [study.run(seed=seed) for seed in range(runs)]
    covered = sum(low <= R_MINUS_S_PF <= high for low, high in (x.interval for x in results))
    assert covered >= stats.binom.ppf(1e-3, runs, 0.95)
    estimates = [result.pf for result in results]
    assert np.mean(estimates) == pytest.approx(R_MINUS_S_PF, abs=4 * stats.sem(estimates))


def test_the_plain_interval_is_clopper_pearsons():
    result = r_minus_s().run(fr.MonteCarlo(samples=1000), seed=1)
    exact = stats.binomtest(result.failures, 1000).proportion_ci()
    assert result.interval == pytest.approx((exact.low, exact.high))
    assert result.beta == pytest.approx(stats.norm.isf(result.failures / 1000))


def test_sobol_points_earn_a_narrower_interval():
    plain, sobol = (r_minus_s().run(fr.MonteCarlo(sampling=x), seed=1) for x in ("plain", "sobol"))
    assert np.ptp(sobol.interval) < np.ptp(plain.interval) / 2


@pytest.mark.parametrize("samples", [5, 160, 1003])
def test_each_latin_replicate_fills_every_stratum(samples):
    points = special.ndtr(np.vstack(list(PLANS["latin-hypercube"](3, samples, 1).blocks())))
    for replicate in (points[start::16] for start in range(min(16, samples))):
        strata = np.sort(np.floor(replicate * len(replicate)), axis=0)
        assert (np.arange(len(replicate)) == strata.T).all()


@pytest.mark.parametrize("sampling", PLANS)
def test_a_plan_started_late_gives_the_same_points(sampling):
    start = 9 * 32_768
    whole, late = (np.vstack(list(PLANS[sampling](2, 330_000, 1).blocks(x))) for x in (0, start))
    assert np.array_equal(whole[start:], late)
    assert len(np.unique(whole[:, 0])) == 330_000


# The first two points and the last, of seed 1. Stored runs resume only while these hold.
PINNED = {
    "plain": [-0.5728737, -1.1060438, -0.4759128, -0.7361649, 0.7940954, -1.5579672],
    "latin-hypercube": [-2.2994755, 1.0348962, -0.3744756, 0.4983751, 0.3186112, -1.2837808],
    "sobol": [-1.4389076, 0.1685451, -0.5357079, -1.6608951, 1.0541225, 0.7811888],
}


@pytest.mark.parametrize("sampling", PLANS)
def test_a_seed_gives_the_samples_that_it_always_gave(sampling):
    points = np.vstack(list(PLANS[sampling](2, 300_000, 1, ["R", "S"]).blocks()))
    assert points[[0, 1, -1]].ravel() == pytest.approx(PINNED[sampling], abs=1e-7)


def test_a_variable_keeps_its_values_when_others_come_and_go():
    many = [f"R{i}" for i in range(200)]
    alone = np.vstack(list(PLANS["plain"](1, 20_000, 1, ["S"]).blocks()))
    among = np.vstack(list(PLANS["plain"](201, 20_000, 1, [*many, "S"]).blocks()))
    assert np.array_equal(alone[:, 0], among[:, -1])


def test_the_seed_alone_fixes_the_result():
    def margin(sample):
        return {"g": sample["R"] - sample["S"]}

    method = fr.MonteCarlo(samples=3000)
    first = r_minus_s(model=margin, failure="g < 0").run(method)
    again = r_minus_s(model=fr.vectorized(margin), failure="g < 0").run(method, seed=first.seed)
    assert answer(first) == answer(again)
    assert (
        r_minus_s().run(method, seed=first.seed + 1).outputs["margin"].mean
        != first.outputs["g"].mean
    )


def test_a_target_cov_stops_the_run_soon_after_it_is_met():
    result = r_minus_s().run(fr.MonteCarlo(target_cov=0.02), seed=1)
    needed = (1 - R_MINUS_S_PF) / R_MINUS_S_PF / 0.02**2
    assert result.cov <= 0.02
    assert 0.9 * needed < result.evaluations < 1.6 * needed
    short = r_minus_s().run(fr.MonteCarlo(target_cov=0.02, samples=500), seed=1)
    assert "short of the target" in short.warnings[0]


@pytest.mark.parametrize("sampling", PLANS)
def test_no_failure_gives_a_bound_and_advice(sampling):
    study = r_minus_s(parameters={"strength": 40})
    result = study.run(fr.MonteCarlo(samples=1000, sampling=sampling), seed=1)
    assert result.interval == pytest.approx((0, 1 - 0.025 ** (1 / 1000)))
    assert "pf is below 0.00368" in result.warnings[0]
    assert "below 3.682e-03" in str(result)
    assert result.to_dict()["beta"] is None


@pytest.mark.parametrize("wrap", [lambda model: model, fr.vectorized])
@pytest.mark.parametrize("how", ["raises", "nan"])
def test_unsolved_samples_are_kept_and_widen_the_interval(wrap, how):
    def model(sample):
        if how == "raises" and np.any(sample["S"] > 3.5):
            raise RuntimeError("diverged")
        return {"g": np.where(sample["S"] > 3.5, np.nan, sample["R"] - sample["S"])}

    result = r_minus_s(model=wrap(model), failure="g < 0").run(fr.MonteCarlo(samples=2000), seed=1)
    share = stats.norm.sf(1.5)
    assert result.unsolved / 2000 == pytest.approx(share, abs=4 * standard_error(share, 2000))
    assert len(result.unsolved_samples) == result.unsolved == 2000 - result.outputs["g"].count
    assert all(sample["inputs"]["S"] > 3.5 for sample in result.unsolved_samples)
    assert ("diverged" if how == "raises" else "NaN") in result.unsolved_samples[0]["reason"]
    assert result.interval[0] < result.failures / 2000
    assert result.interval[1] > (result.failures + result.unsolved) / 2000


def test_an_undefined_limit_state_is_unsolved_and_not_safe():
    result = r_minus_s(failure="sqrt(S - 1) > 9").run(fr.MonteCarlo(samples=1000), seed=1)
    assert result.unsolved == pytest.approx(158.7, abs=4 * math.sqrt(158.7 * 0.8413))


def test_influence_ranks_as_the_direction_cosines_do():
    variables = dict.fromkeys(("idle", "minor", "major", "both_ways"), fr.Normal(mean=0, std=1))
    plane = fr.Study(variables=variables, failure="0.8*major - 0.6*minor > 2").run(seed=1).influence
    assert list(plane)[:2] == ["major", "minor"]
    assert plane["major"]["shift"] > 0 > plane["minor"]["shift"]
    assert plane["idle"]["share"] < 0.01
    symmetric = fr.Study(variables=variables, failure="abs(both_ways) > 2").run(seed=1).influence
    assert symmetric["both_ways"]["share"] > 0.99


def test_a_models_words_are_counted_as_a_census():
    def model(sample):
        return {"mode": "high" if sample["S"] > 2 else "low", "g": 3 - sample["S"]}

    result = r_minus_s(model=model, failure="g < 0").run(fr.MonteCarlo(samples=1000), seed=1)
    census = {entry["label"]: entry for entry in result.census["mode"]}
    assert census["high"]["probability"] == pytest.approx(0.5, abs=4 * standard_error(0.5, 1000))
    assert (census["high"]["failures"], census["low"]["failures"]) == (result.failures, 0)


def test_a_result_is_immutable_and_survives_json_and_pickle():
    result = r_minus_s().run(fr.MonteCarlo(samples=1000), seed=1)
    with pytest.raises(AttributeError):
        result.pf = 0
    with pytest.raises(TypeError):
        result.outputs["margin"].quantiles["0.5"] = 0
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert (
        fr.Result.from_dict(data).to_dict() == data == pickle.loads(pickle.dumps(result)).to_dict()
    )
    assert result.convergence["samples"][-1] == 1000
    assert result.outputs["margin"].convergence["mean"][-1] == result.outputs["margin"].mean
