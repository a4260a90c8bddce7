"""Rare failures over time, and evidence, against quadrature over one lasting variable X."""

import json

import numpy as np
import pytest
from scipy.special import ndtr, ndtri
from scipy.stats import norm

import femrel as fr
from femrel.cli import main
from tests.femrel.lifetime.systems import WEIBULL, group, study_of

NORMAL, YEARS = fr.Normal(mean=0, std=1), 6
X = np.arange(-9, 9, 0.01) + 0.005
DENSITY = norm.pdf(X)


def annual(fails, weights=DENSITY, first=0):
    """From each year's pf at every X. The years up to `first` are known to have passed."""
    found = []
    for year in range(1, YEARS + 1):
        found.append(np.average(fails(year), weights=weights) * (year > first))
        weights = weights * (1 - fails(year))
    return np.array(found)


def timed(failure, variables=(), renewed=("Q",), estimator="auto", samples=4_000, **keys):
    method = fr.LifeCycle(
        samples=samples, horizon=YEARS, period=1, renewed=renewed, estimator=estimator
    )
    variables = {"X": NORMAL, "Q": NORMAL, **dict(variables)}
    return fr.Study(variables=variables, failure=failure, method=method, **keys)


def assert_within(pf, interval, expected, widest=0.6):
    """Within four standard errors, which the interval must show to be small."""
    pf, (low, high) = np.asarray(pf), np.transpose(interval)
    assert np.all((pf - 2 * (pf - low) <= expected) & (expected <= pf + 2 * (high - pf))), pf
    assert np.all(high - low <= widest * expected)


def assert_annual(result, expected, widest=0.6):
    assert_within(result.periods["pf"], result.periods["interval"], expected, widest)
    assert_within(result.pf, result.interval, -np.expm1(np.log1p(-expected).sum()), widest)
    cumulative = -np.expm1(np.log1p(-np.array(result.periods["pf"])).cumsum())
    assert result.periods["cumulative_pf"] == pytest.approx(cumulative, rel=1e-9, abs=0)


def verdict_only(sample):
    return {"stands": 1.0 * (sample["X"] + sample["Q"] < 7)}


CASES = {
    "decay": (timed("X + Q > 9 - t / 2"), lambda t: ndtr(X - 9 + t / 2)),
    "a band of loads": (timed("abs(X + Q - 6) < 0.1"), lambda t: ndtr(X - 5.9) - ndtr(X - 6.1)),
    "either direction": (timed("abs(X + Q) > 7"), lambda t: ndtr(X - 7) + ndtr(-X - 7)),
    "a flat margin": (
        timed("stands < 1", model=fr.vectorized(verdict_only)),
        lambda t: ndtr(X - 7),
    ),
    "an accident": (
        timed("X + Q + A > 6.5", {"A": fr.Normal(mean=8, std=1, occurs=2e-6)}, ["Q", "A"]),
        lambda t: ndtr(X - 6.5) + 2e-6 * ndtr((X + 1.5) / 2**0.5),
    ),
    "correlated loads": (
        timed(
            "X + Q + S > 9",
            {"S": NORMAL},
            ["Q", "S"],
            correlation=[fr.Correlation(between=["Q", "S"], value=0.5)],
        ),
        lambda t: ndtr((X - 9) / 3**0.5),
    ),
    "a conditional load": (
        timed("Q > 7", {"Q": fr.Normal(mean="X", std=1)}),
        lambda t: ndtr(X - 7),
    ),
    "nothing renewed": (timed("X > 5.5 - t / 4", renewed=()), lambda t: 5.5 - t / 4 < X),
    "common failure": (timed("X + Q > 2 - t / 2"), lambda t: ndtr(X - 2 + t / 2)),
}


@pytest.mark.parametrize("case", CASES)
def test_every_year_agrees_with_quadrature(case):
    study, fails = CASES[case]
    result = study.run(seed=1)
    assert_annual(result, annual(fails))
    assert (result.evaluations, result.warnings) == (4_000, ())


@pytest.mark.parametrize(("slow", "fast"), [(3, 1), (3, 2), (1, 0.5)])
def test_loads_at_different_rates(slow, fast):
    # Given X and the slow loads, each fast load meets the largest slow one in its interval.
    random = np.random.default_rng(0)
    x, q = random.standard_normal((100_000, 1)), random.standard_normal((100_000, 6))
    pieces = np.arange(0, YEARS, 0.5).reshape(-1, int(2 * fast)) // slow
    stands = np.prod([ndtr(4 - x[:, 0] - q[:, y].max(axis=1)) for y in pieces.astype(int)], axis=0)
    result = timed("X + Q + S > 4", {"S": NORMAL}, {"Q": slow, "S": fast}, samples=20_000).run(
        seed=1
    )
    error = np.hypot(result.cov * result.pf, stands.std() / len(stands) ** 0.5)
    assert result.pf == pytest.approx(1 - stands.mean(), abs=4 * error)
    assert error < 0.03 * result.pf


@pytest.mark.parametrize(
    ("estimator", "limit", "samples"), [("auto", 6, 6_000), ("counting", 2, 60_000)]
)
def test_a_measurement_and_a_proof_load_combine(estimator, limit, samples):
    evidence = [
        fr.Evidence(holds=f"X + Q < {limit} - t / 4", with_={"Q": limit - 2}, at=2),
        fr.Evidence(measured="X", values=[0.8, 1.2], std=1, at=1),
    ]
    study = timed(
        f"X + Q > {limit} - t / 4", estimator=estimator, samples=samples, evidence=evidence
    )
    result = study.run(seed=1)

    def fails(year):
        return ndtr(X - limit + year / 4)

    measured = DENSITY * norm.pdf(X, 1, 0.5**0.5)
    assert_annual(result, annual(fails, measured * (X < 1.5), first=2))
    assert_within(result.prior["pf"], result.prior["interval"], 1 - np.prod(1 - annual(fails)))
    standing, risk = measured * (1 - fails(1)) * (1 - fails(2)), result.evidence[0]["risk"]
    assert_within(risk["pf"], risk["interval"], np.average(X > 1.5, weights=standing))
    mean = np.average(X, weights=standing * (X < 1.5))
    assert result.posterior["X"]["mean"] == pytest.approx(mean, abs=4 * 0.5 / (samples / 10) ** 0.5)
    assert (list(result.posterior), result.survived) == (["X"], 2)


def test_a_measurement_of_a_load_tells_of_the_rest_of_its_interval_alone():
    evidence = fr.Evidence(measured="Q", values=2, std=1, at=2)
    result = timed("Q > 9 - 2 * t + 0 * X", renewed={"Q": 3}, evidence=[evidence]).run(seed=1)
    given = norm(1, 0.5**0.5)
    expected = [(given.cdf(5) - given.cdf(3)) / given.cdf(5), norm.sf(1)]
    periods = result.periods
    assert_within(periods["pf"][2:4], periods["interval"][2:4], np.array(expected), widest=1)


def test_evidence_far_from_the_prior_draws_a_warning_or_is_refused():
    study = timed("X + Q > 9", evidence=[fr.Evidence(measured="X", values=5, std=0.2)])
    result = study.run(seed=1)
    assert_annual(result, annual(lambda t: ndtr(X - 9), DENSITY * norm.pdf(X, 5, 0.2)))
    assert "standard deviations from what the model expects" in result.warnings[0]
    with pytest.raises(fr.NoAnswerError, match=r'too few for an estimate.*"auto"'):
        study.with_method(estimator="counting").run(seed=1)


def test_unsolved_life_cycles_raise_the_upper_bound():
    def model(sample):
        return {"g": np.where(sample["X"] < -3.5, np.nan, 7 - sample["X"] - sample["Q"])}

    result = timed("g < 0", model=fr.vectorized(model)).run(seed=1)
    pf = 1 - np.prod(1 - annual(lambda t: ndtr(X - 7)))
    assert result.pf == pytest.approx(pf, rel=4 * result.cov)
    assert pf + ndtr(-3.5) < result.interval[1] < 2 * ndtr(-3.5)
    assert "not solved" in result.warnings[-1]


def test_what_cannot_fail_has_a_bound():
    bounded = dict.fromkeys("XQ", fr.Uniform(low=0, high=1))
    result = timed("X + Q > 3", bounded, samples=1_000).run(seed=1)
    assert result.pf == 0 < result.interval[1]
    assert "not shown to be zero" in result.warnings[0]


@pytest.mark.parametrize(("estimator", "samples"), [("auto", 10_000), ("counting", 100_000)])
def test_a_target_is_for_its_reference_period(estimator, samples):
    states = {
        f"over{years}": {
            "failure": "X + Q > 4.5 - t / 4",
            "target_beta": 2,
            "reference_period": years,
        }
        for years in (1, 3, 6)
    }
    result = timed(None, estimator=estimator, samples=samples, limit_states=states).run(seed=1)
    each = annual(lambda t: ndtr(X - 4.5 + t / 4))
    for years, entry in zip((1, 3, 6), result.limit_states.values(), strict=True):
        spans = np.array([1 - np.prod(1 - each[max(t - years, 0) : t]) for t in range(1, 7)])
        worst, below = entry["governing"], -ndtri(spans) < 2
        assert_within(worst["pf"], worst["interval"], spans.max())
        assert entry["verdict"] == ("not met" if below.any() else "met")
        assert entry["target_beta"]["lost"]["time"] == (1 + below.argmax() if below.any() else None)
    assert result.limit_states["over1"]["verdict"] == "met" != result.verdict


@pytest.mark.parametrize(
    ("text", "length"), [("1 year", 1), ("annual", 1), ("3 Years", 3), ("6-year", 6), ("2 * n", 4)]
)
def test_a_reference_period_may_be_years_in_words_or_an_expression(text, length):
    keys = {"parameters": {"n": 2}, "target_beta": 2, "reference_period": text}
    study = timed("X + Q > 3", estimator="counting", samples=100, **keys)
    assert study.run(seed=1).details["target_beta"]["reference_period"] == length


def test_years_are_not_taken_for_the_unit_of_a_very_long_horizon():
    study = timed("X + Q > 3", target_beta=2, reference_period="1 year").with_method(horizon=600)
    with pytest.raises(fr.InputError, match="600 may not be in years"):
        study.run()


def test_design_says_that_a_given_beta_is_not_for_the_targets_period():
    keys = {"parameters": {"a": 3}, "target_beta": 1.5, "reference_period": 1}
    study = timed("X + Q > a", estimator="counting", samples=1_000, **keys)
    given, own = (fr.design(study, {"a": (1, 4)}, beta=beta, seed=1) for beta in (1.5, None))
    assert (given.period, own.period) == ("up to time 6", "in any period of 1 up to time 6")
    assert [sum("own target" in text for text in x.warnings) for x in (given, own)] == [1, 0]
    assert given.beta == given.run.beta


def test_each_named_limit_state_has_its_own_life():
    result = timed(None, limit_states={"rare": "X + Q > 7", "common": "X - Q > 3"}).run(seed=1)
    assert_annual(result.limit_state("rare"), annual(lambda t: ndtr(X - 7)))
    assert_annual(result, annual(lambda t: np.minimum(ndtr(X - 7) + ndtr(X - 3), 1)))


def test_the_method_auto_keeps_the_time(tmp_path, capsys):
    counted = timed("X + Q > 7", estimator="counting", samples=300)
    assert counted.with_method("auto").method == timed("X + Q > 7", samples=300).method
    assert counted.with_method(fr.Auto(samples=50)).method.samples == 50
    with pytest.raises(fr.InputError, match="target_cov: does not apply"):
        counted.with_method(fr.Auto(target_cov=0.1))
    command = "run corroding-girder --method auto --samples 1500 --seed 1 --no-isolate --json"
    assert main(command.split()) == 0
    found = json.loads(capsys.readouterr().out)
    # The mechanism under the load gives Q = 0.6 Mp, so that only Mp0 and the depth are integrated.
    u, v = np.meshgrid(X[::10], X[::10])
    moment, depth = (fr.load("corroding-girder").joint.marginals[x] for x in ("Mp0", "depth"))
    capacity = 0.6 * moment.from_normal(u) * (1 - depth.from_normal(v) / 20)
    fails = 1 - fr.Gumbel(mean=400, cov=0.15).cdf(capacity)
    expected = np.average(fails, weights=norm.pdf(u) * norm.pdf(v))
    assert_within(found["periods"]["pf"][0], found["periods"]["interval"][0], expected, widest=1)


def test_auto_takes_a_systems_exact_curve_or_says_that_it_counted():
    study = study_of(group(WEIBULL, 3), "parallel(c)").with_method(horizon=4, period=2, samples=200)
    result, down = study.run("auto", seed=1), -np.expm1(-np.square([0.02, 0.04]))
    assert result.periods["cumulative_pf"] == pytest.approx(down**3, rel=1e-9, abs=0)
    assert result.periods["pf"][1] == pytest.approx(np.diff(down**3)[0], rel=1e-6, abs=0)
    assert (result.pf, result.estimator) == (result.exact["pf"], "exact")
    repaired = study_of(group(WEIBULL, 3, repair=1), "parallel(c)").with_method(study.method)
    assert any("were counted" in text for text in repaired.run("auto", seed=1).warnings)


def test_design_finds_the_proof_load_for_an_annual_target():
    proof = fr.Evidence(holds="X + Q < 3", with_={"Q": "load"}, at=2)
    keys = {"parameters": {"load": 3}, "target_beta": 2.5, "reference_period": 1}
    study = timed("X + Q > 3", estimator="counting", samples=40_000, evidence=[proof], **keys)
    found = fr.design(study, {"load": (0, 3)}, seed=1)
    worst = annual(lambda t: ndtr(X - 3), DENSITY * (3 - found.value > X), first=2).max()
    low, high = found.run.governing["interval"]
    assert -ndtri(worst) == pytest.approx(2.5, abs=ndtri(high) - ndtri(low))


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"evidence": [{"survived": 6}]}, r"evidence\[1\].survived: must be before the horizon"),
        ({"evidence": [{"holds": "X < t"}]}, "the key 'at' is missing"),
        ({"evidence": [{"holds": "X + Q < 5"}]}, "the key 'at' is missing"),
        ({"evidence": [{"holds": "X < t", "with": {"t": 2}}]}, "time of a test as at"),
        ({"target_beta": 3, "reference_period": 7}, "at most the 6 left"),
        ({"target_beta": 3, "reference_period": 1.5}, "whole number of the method's periods"),
        ({"target_beta": 3, "reference_period": "6 months"}, "expected a number"),
        ({"variables": {"X": fr.Normal(mean="Q", std=1)}}, "X depends on Q, so it must be renewed"),
        ({"renewed": {"Q": 0}}, "renewed.Q: must be positive"),
        ({"renewed": {"Q": 1e-6}}, "limit of 100,000 intervals"),
        ({"estimator": "best"}, "estimator"),
        (
            {
                "renewed": {"Q": 1, "X": 2},
                "correlation": [fr.Correlation(between=["X", "Q"], value=0.5)],
            },
            "which has another interval",
        ),
    ],
)
def test_what_would_mislead_is_refused(keys, said):
    with pytest.raises(fr.InputError, match=said):
        timed("X + Q > 7", **keys).run(seed=1)


def test_evidence_on_a_system_of_components_is_refused():
    with pytest.raises(fr.InputError, match="not covered for a system of components"):
        study_of(group(WEIBULL, 3), "parallel(c)", evidence=[fr.Evidence(survived=5)]).run(seed=1)


def test_a_stored_run_is_extended_read_back_and_plotted(tmp_path):
    evidence = [fr.Evidence(holds="X < 2", at=2)]
    study = timed("X + Q > 3", samples=600, evidence=evidence, target_beta=1)
    study.run(seed=1, out=tmp_path / "run")
    longer = study.run(seed=1, samples=900, out=tmp_path / "run")
    assert longer.periods == study.run(seed=1, samples=900).periods
    stored = fr.Result.from_dict(json.loads(json.dumps(longer.to_dict())))
    assert str(stored) == str(longer)
    (axes,) = fr.plots.over_time(stored).axes
    assert "target β = 1 for a period of 4" in [x.get_text() for x in axes.get_legend().get_texts()]
