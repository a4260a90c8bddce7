"""What every method that estimates pf promises."""

import json
import math
import pickle
from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import femrel as fr
from femrel.execution.backends import workers_kept
from femrel.methods.registry import method_named, read_method
from femrel.result.presentation import registered_methods
from tests.femrel.methods.cases import assert_near, black_box, formula, normals, outcome, run

NAMES = [name for name in registered_methods() if name not in ("sensitivity", "life-cycle")]
SAMPLERS = [name for name in NAMES if name not in ("form", "sorm")]
every_method = pytest.mark.parametrize("name", NAMES)
every_sampler = pytest.mark.parametrize("name", SAMPLERS)
PLANE = formula("0.6*x1 + 0.8*x2 > 2.3", 3)


def method(name, samples=4000):
    return method_named(name)(samples=min(samples, 80) if name == "surrogate" else samples)


def repeatable(result):
    return {key: value for key, value in result.to_dict().items() if key != "seconds"}


@every_method
def test_a_plane_gets_its_probability_and_its_ranking(name):
    result = run(PLANE, method(name, 8000))
    assert_near(result, special.ndtr(-2.3))
    assert result.beta == pytest.approx(stats.norm.isf(result.pf))
    assert list(result.influence) == ["x2", "x1", "x3"]
    assert result.influence["x2"]["shift"] > 0
    assert result.influence["x3"]["share"] < 0.03


@every_method
def test_correlated_lognormals_get_their_closed_form(name):
    study = fr.Study(
        variables={"R": fr.Lognormal(mean=1.6, cov=0.2), "S": fr.Lognormal(mean=1, cov=0.3)},
        correlation=[fr.Correlation(between=["R", "S"], value=0.6, space="normal")],
        failure="R < S",
    )
    r, s = math.log1p(0.04), math.log1p(0.09)
    beta = (math.log(1.6) - r / 2 + s / 2) / math.sqrt(r + s - 1.2 * math.sqrt(r * s))
    assert_near(run(study, method(name)), special.ndtr(-beta))


@every_method
@pytest.mark.parametrize("failure", ["x1 + x2 < 0", "x1 + x2 <= 0", "x1 + x2 < 3"])
def test_failure_need_not_be_rare(name, failure):
    pf = special.ndtr(float(failure[-1]) / math.sqrt(2))
    assert_near(run(formula(failure), method(name)), pf)


@every_method
def test_the_result_is_plain_data_that_survives_a_round_trip(name):
    result = run(PLANE, method(name))
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    restored = fr.Result.from_dict(data)
    assert restored.to_dict() == data == pickle.loads(pickle.dumps(result)).to_dict()
    assert str(restored) == str(result)
    assert read_method(data["settings"]) == method(name)


@workers_kept()
def test_the_seed_alone_fixes_the_result():
    """One test for all the methods, because workers are slow to start."""
    study = formula("x1*x2 + x3 > 5", 3)
    for name in NAMES:
        alone = run(study, method(name, 2000))
        assert repeatable(study.run(method(name, 2000), seed=1, workers=2)) == repeatable(alone)


@every_method
@settings(max_examples=6)
@given(budget=st.integers(2, 400), count=st.sampled_from([1, 2, 9]), seed=st.integers(0, 99))
def test_no_budget_is_exceeded(name, budget, count, seed):
    solved = []

    def margin(x):
        solved.append(len(x))
        return 3 - x[:, 0] + 0.1 * x[:, -1] ** 2

    result = outcome(black_box(margin, count), method(name, budget), seed)
    assert result.evaluations <= budget
    # Monte Carlo takes `samples` literally, and solves at the means besides.
    assert sum(solved) <= budget + (name == "monte-carlo")
    assert result.status != "ok" or 0 <= result.pf <= 1


@every_method
@pytest.mark.parametrize("failure", ["x1**2 + x2**2 < -1", "u + v > 2.5"])
def test_an_empty_failure_region_gets_a_bound_or_a_refusal(name, failure):
    bounded = dict.fromkeys("uv", fr.Uniform(low=0, high=1))
    result = outcome(fr.Study(variables=normals(2) | bounded, failure=failure), method(name))
    assert result.warnings
    if result.status == "ok":
        assert result.pf == result.interval[0] == 0 < result.interval[1] < 0.01
    else:
        assert math.isnan(result.pf)


@every_method
def test_a_model_that_solves_nothing_gives_no_answer(name):
    with pytest.raises(fr.NoAnswerError, match="solved"):
        run(black_box(lambda x: np.full(len(x), np.nan)), method(name))


@every_method
def test_a_limit_multiplier_leaves_pf_as_it_is(name):
    study = fr.Study(
        variables={"R": fr.Normal(mean=10, std=1), "S": fr.Normal(mean=7, std=1)},
        model=fr.vectorized(lambda x: {"usage": x["S"] / x["R"]}),
        failure="usage > 1",
        dominant=["S"],
    )
    assert_near(run(study, method(name, 2500)), special.ndtr(-3 / math.sqrt(2)))


@every_sampler
@pytest.mark.parametrize("edge", [1.0, 3.0])
def test_unsolved_samples_widen_the_interval(name, edge):
    study = black_box(lambda x: np.where(x[:, 1] > edge, np.nan, 2.8 - x[:, 0]))
    result = outcome(study, method(name, 10_000))
    known = special.ndtr(-2.8) * special.ndtr(edge)
    assert result.unsolved
    assert result.interval[0] < known
    assert result.interval[1] > 0.95 * (known + special.ndtr(-edge))
    assert any("not solved" in warning for warning in result.warnings)


@pytest.mark.parametrize("name", ["subset", "auto"])
def test_intervals_cover_the_truth_at_their_stated_rate(name):
    """Monte Carlo has its own such test, and auto ends in importance sampling here."""
    study, runs = formula("abs(x1) + 0.5*x2 > 3"), 20
    # Two planes, less their overlap, which is below 1e-9.
    pf = 2 * special.ndtr(-3 / math.sqrt(1.25))
    results = [run(study, method(name, 3000), seed) for seed in range(runs)]
    covered = sum(low <= pf <= high for low, high in (x.interval for x in results))
    assert covered >= stats.binom.ppf(1e-3, runs, 0.95)
    estimates = [result.pf for result in results]
    assert np.mean(estimates) == pytest.approx(pf, abs=4 * stats.sem(estimates))


@pytest.mark.parametrize("name", [name for name in SAMPLERS if name != "surrogate"])
def test_a_yes_or_no_output_needs_no_margin(name):
    result = run(black_box(lambda x: np.where(x.sum(axis=1) > 4.8, -1.0, 1.0), 4), method(name))
    assert_near(result, special.ndtr(-2.4))


@every_sampler
def test_the_outputs_are_described_by_unbiased_samples(name):
    margin = run(black_box(lambda x: 3.5 - x[:, 0]), method(name)).outputs["g"]
    assert margin.mean == pytest.approx(3.5, abs=4 / math.sqrt(margin.count))
    assert margin.std == pytest.approx(1, abs=4 / math.sqrt(2 * margin.count))


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("form", "starts", 0),
        ("form", "step", 0),
        ("form", "tolerance", "tight"),
        ("sorm", "check", -1),
        ("form", "fractiles", {"x1": 1}),
        ("subset", "fraction", 0.9),
        ("importance", "proposal", "best"),
        ("auto", "target_cov", 5),
    ],
)
def test_a_bad_setting_is_named(name, key, value):
    with pytest.raises(fr.InputError, match=key):
        read_method({"name": name, key: value})


FIELD = fr.Correlation(between=["e"], kernel="gaussian", length=2, positions=[0, 1, 2, 3, 4, 5])
KINDS = {
    "constant": ({"a": fr.Constant(value=1), "b": fr.Normal(mean=0, std=1)}, "a + b > 3.5", 2.5),
    "conditional": (
        {"a": fr.Normal(mean=0, std=0.6), "b": fr.Normal(mean="a", std=0.8)},
        "b > 2.5",
        2.5,
    ),
    "maximum": (
        {"a": fr.Normal(mean=0, std=1, maximum_of=50)},
        "a > 3.6",
        stats.norm.ppf(special.ndtr(3.6) ** 50),
    ),
    "discrete": (
        {
            "a": fr.Discrete(values=[0, 2], probabilities=[0.98, 0.02]),
            "b": fr.Normal(mean=0, std=1),
        },
        "a + b > 3",
        stats.norm.isf(0.98 * special.ndtr(-3) + 0.02 * special.ndtr(-1)),
    ),
}


@every_method
@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_variable_gets_its_closed_form(name, kind):
    variables, failure, beta = KINDS[kind]
    result = run(fr.Study(variables=variables, failure=failure), method(name))
    assert_near(result, special.ndtr(-beta))


@every_method
def test_a_random_field_gets_its_closed_form(name):
    variables = {"e": fr.Many(fr.Normal(mean=0, std=1), count=6)}
    study = fr.Study(variables=variables, correlation=[FIELD], failure="sum(e) > 10")
    variance = np.exp(-((np.subtract.outer(range(6), range(6)) / 2) ** 2)).sum()
    assert_near(run(study, method(name)), special.ndtr(-10 / math.sqrt(variance)))


class Column:
    """Its sway grows without bound as the load nears the critical one, and has no value beyond."""

    intrinsic_failures: ClassVar = {"buckling": "critical_factor <= 1"}

    def response(self, sample):
        return {name: float(x) for name, x in self.response_batch(sample).items()}

    def response_batch(self, samples):
        reserve = 3.4 - samples["x1"]
        sway = np.where(reserve > 0, 1 / np.maximum(reserve, 1e-300), np.nan)
        return {
            "critical_factor": 1 + reserve / 10,
            "sway": sway,
            "stress": 0 * sway + samples["x2"],
        }


# A surrogate cannot follow a pole, and says so.
@pytest.mark.parametrize("name", [name for name in NAMES if name != "surrogate"])
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("failure", "pf"),
    [
        ("sway > 1.25", special.ndtr(-2.6)),
        ("sway > 100", special.ndtr(-3.39)),
        ("stress > 9 - x1", special.ndtr(-3.4)),
        ("stress > 3.3", 1 - special.ndtr(3.4) * special.ndtr(3.3)),
    ],
)
def test_a_margin_that_ends_at_buckling_is_no_obstacle(name, failure, pf):
    result = run(
        formula(failure, model=Column()), method(name, 20_000 if name == "monte-carlo" else 4000)
    )
    assert_near(result, pf)
    assert not result.unsolved
    assert name not in ("form", "sorm") or not result.warnings


@every_method
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "failure",
    [
        "exp(200*x1) > 1e300",
        "1e-300*x1 > 3e-300",
        "1e300*(x1 + x2) > 4e300",
        "1/maximum(x1, 0) < 0.3",
        "log(x1 + 3) < -1",
    ],
)
def test_extreme_margins_raise_no_numpy_warning(name, failure):
    assert outcome(formula(failure), method(name, 60 if name == "surrogate" else 2000)).evaluations
