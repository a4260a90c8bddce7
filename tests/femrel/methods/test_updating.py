"""Evidence, against closed forms and quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import ndtr

import femrel as fr
from tests.femrel.helpers import answer
from tests.femrel.methods.test_limit_states import UNIT, within

R, S = stats.norm(30, 3), stats.gumbel_r(10, 1.5)
TIE = {"R": fr.Normal(mean=30, std=3), "S": fr.Gumbel(location=10, scale=1.5)}
MARGIN = fr.vectorized(lambda s: {"g": s["R"] - s["S"]})


def proof_loaded(load=24, model=MARGIN, **keys):
    test = {"holds": "g > 0", "with": {"S": "proof"}, "description": "two lorries"}
    return fr.Study(
        **{"variables": TIE, "model": model, "failure": "g < 0", "evidence": [test], **keys},
        parameters={"proof": load},
    )


def after_proof(load):
    return integrate.quad(lambda r: R.pdf(r) * S.sf(r), load, 70, epsabs=0)[0] / R.sf(load)


def entry(keys):
    return fr.Estimate(pf=keys["pf"], interval=keys["interval"])


@pytest.mark.parametrize("load", [19, 33])
def test_a_proof_load_cuts_off_weak_structures_and_its_risk_stands_apart(load):
    result = proof_loaded(load).run(seed=1)
    assert within(result, after_proof(load))
    assert result.interval[1] < 1.3 * result.pf
    assert within(entry(result.prior), after_proof(0))
    assert within(entry(result.evidence[0]["risk"]), R.cdf(load))
    truncated = stats.truncnorm((load - 30) / 3, np.inf, 30, 3)
    assert result.posterior["R"]["mean"] == pytest.approx(truncated.mean(), abs=0.15)
    assert (result.warnings, result.evaluations <= 20_000) == ((), True)


def test_evidence_far_from_the_prior_is_followed_and_draws_a_warning():
    evidence = fr.Evidence(measured="x", values=5, std=0.2)
    result = fr.Study(variables={"x": UNIT}, failure="x > 5.5", evidence=evidence).run(
        samples=6_000, seed=1
    )
    mean, std = 5 / 1.04, 0.2 / 1.04**0.5
    assert within(result, ndtr((mean - 5.5) / std))
    found = result.posterior["x"]
    assert (found["mean"], found["std"]) == pytest.approx((mean, std), abs=4 * std / 500**0.5)
    assert any("about 4.9 standard deviations" in warning for warning in result.warnings)


def test_both_modes_of_a_posterior_keep_their_shares():
    x = np.linspace(-6, 6, 24_001)
    weights = np.exp(-(x**2) / 2 - ((x - 0.4) ** 2 - 4) ** 2 / (2 * 0.2**2))
    weights /= weights.sum()
    evidence = {"measured": "(x - 0.4)^2", "values": 4, "std": 0.2}
    study = fr.Study(variables={"x": UNIT, "y": UNIT}, failure="x + y > 6", evidence=evidence)
    result = study.run(samples=10_000, seed=1)
    assert within(result, weights @ ndtr(x - 6))
    assert result.posterior["x"]["mean"] == pytest.approx(weights @ x, abs=4 * 1.5 / 400**0.5)


@settings(max_examples=3, deadline=None, derandomize=True)
@given(
    st.sampled_from([3, 30]), st.integers(1, 3), st.sampled_from([0.02, 0.5]), st.integers(0, 99)
)
def test_linear_measurements_give_the_conjugate_posterior(size, count, error, seed):
    random = np.random.default_rng(seed)
    rows = random.standard_normal((count + 1, size)) / size**0.5
    values = rows[1:] @ random.standard_normal(size)
    covariance = np.linalg.inv(np.eye(size) + rows[1:].T @ rows[1:] / error**2)
    mean = covariance @ rows[1:].T @ values / error**2
    limit = rows[0] @ mean + 4 * np.sqrt(rows[0] @ covariance @ rows[0])
    sums = [" + ".join(f"{a} * x{i}" for i, a in enumerate(row, 1)) for row in rows]
    study = fr.Study(
        variables={"x": fr.Many(UNIT, count=size)},
        failure=f"{sums[0]} > {limit}",
        evidence=[
            {"measured": x, "values": y, "std": error}
            for x, y in zip(sums[1:], values, strict=True)
        ],
    )
    result = study.run(samples=15_000, seed=seed)
    assert within(result, ndtr(-4))
    assert result.interval[1] < 1.5 * result.pf


def test_pieces_combine_and_serve_each_named_limit_state():
    cores = {"measured": "R", "values": [26, 29], "std": 2 * 2**0.5}
    known = stats.norm((30 / 9 + 27.5 / 4) / (1 / 9 + 1 / 4), (1 / 9 + 1 / 4) ** -0.5)
    states = {"collapse": {"failure": "g < 0", "target_beta": 3.8}, "cracking": "g < 12"}
    evidence = [cores, {"holds": "g > 0", "with": {"S": "proof"}}]
    result = proof_loaded(25, failure=None, limit_states=states, evidence=evidence).run(seed=1)
    for name, reserve in (("collapse", 0), ("cracking", 12)):
        mass = integrate.quad(
            lambda r, x: known.pdf(r) * S.sf(r - x), 25, 60, (reserve,), epsabs=0
        )[0]
        assert within(result.limit_state(name), mass / known.sf(25))
    assert within(entry(result.evidence[1]["risk"]), known.cdf(25))
    assert result.verdict == "met"


def test_a_rare_defect_that_the_evidence_does_not_touch_stays_in_pf():
    known, load = stats.norm((30 / 9 + 33 / 4) / (1 / 9 + 1 / 4), (1 / 9 + 1 / 4) ** -0.5), S.sf
    truth = known.expect(lambda r: load(r) + 1e-4 * load(0.3 * r), lb=15, ub=50, epsabs=0)
    study = fr.Study(
        variables={**TIE, "u": fr.Uniform(low=0, high=1)},
        failure="R * where(u < 1e-4, 0.3, 1) < S",
        evidence={"measured": "R", "values": 33, "std": 2},
    )
    assert within(study.run(seed=1), truth)


def test_what_drives_failure_is_judged_against_the_posterior():
    # Once a is known to be near 3, only b is left to cause failure.
    evidence = {"measured": "a", "values": 3, "std": 0.05}
    study = fr.Study(variables={"a": UNIT, "b": UNIT}, failure="a + b > 7", evidence=evidence)
    result = study.run(samples=8_000, seed=1)
    assert result.influence["b"]["share"] > 0.95
    beyond = stats.truncnorm(4, np.inf).mean()
    assert result.design_point == pytest.approx({"a": 3, "b": beyond}, abs=0.06)


def test_unsolved_samples_widen_the_interval():
    model = fr.vectorized(
        lambda s: {"g": np.where(abs(s["S"] - 24) < 0.3, np.nan, s["R"] - s["S"])}
    )
    evidence = {"measured": "R", "values": 30, "std": 2}
    result = proof_loaded(model=model, evidence=evidence).run(samples=8_000, seed=1)
    assert result.interval[1] > 0.9 * (S.sf(23.7) - S.sf(24.3)) > 3 * result.pf


def test_impossible_evidence_is_refused():
    study = fr.Study(
        variables={"x": fr.Uniform(low=0, high=1)}, failure="x < 0.1", evidence={"holds": "x > 2"}
    )
    with pytest.raises(fr.NoAnswerError, match="all but impossible"):
        study.run(samples=4_000, seed=1)


def test_measurements_that_scatter_beyond_their_error_draw_a_warning():
    evidence = {"measured": "R", "values": [25, 30, 35], "std": 0.5}
    result = proof_loaded(evidence=evidence).run(samples=4_000, seed=1)
    assert any("cannot explain" in warning for warning in result.warnings)


def test_design_finds_the_proof_load_that_gives_a_target():
    found = fr.design(
        proof_loaded(), {"proof": (20, 30)}, fr.MonteCarlo(samples=4_000), beta=4.6, seed=1
    )
    assert -stats.norm.ppf(after_proof(found.value)) == pytest.approx(4.6, abs=0.06)


def test_a_run_is_kept_reported_and_plotted(tmp_path):
    study = proof_loaded()
    result = study.run(samples=3_000, seed=1, out=tmp_path)
    assert (
        answer(fr.open_run(tmp_path).result)
        == answer(result)
        == answer(study.run(samples=3_000, seed=1))
    )
    page = fr.report(tmp_path).read_text("utf-8")
    assert "g &gt; 0 held, with S = 24" in page
    assert "two lorries" in page
    assert [ax.get_xlabel() for ax in fr.plots.posterior(result).axes] == ["R", "S"]


@pytest.mark.parametrize(
    ("evidence", "message"),
    [
        ({"holds": "g > 0", "measured": "R"}, r"evidence\[1\]: give exactly one"),
        ({"measured": "R", "values": 3}, "'std' is missing"),
        ({"measured": "R", "values": 3, "std": 0}, r"evidence\[1\].std: must be positive"),
        ({"holds": "R"}, r"evidence\[1\].holds: 'R' is not a comparison"),
        ({"holds": "h > 0"}, r"evidence\[1\].holds: unknown name 'h'"),
        ({"holds": "g > 0", "with": {"Q": 1}}, r"evidence\[1\].with.Q: unknown variable"),
        ({"holds": "R > 20", "with": {"S": 1}}, r"evidence\[1\].with.S: the test does not depend"),
        ({"survived": 30}, r"evidence\[1\].survived: needs a study with time"),
    ],
)
def test_bad_evidence_is_named(evidence, message):
    with pytest.raises(fr.InputError, match=message):
        proof_loaded(evidence=evidence).run(samples=2_000, seed=1)


def test_a_test_cannot_change_a_parameter_that_others_follow():
    keys = {"parameters": {"q": 10, "total": "2 * q"}, "variables": TIE, "failure": "R < total"}
    with pytest.raises(fr.InputError, match=r"with.q: total is worked out"):
        fr.Study(**keys, evidence={"holds": "R > total + q", "with": {"q": 12}})
