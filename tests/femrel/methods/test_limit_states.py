"""Named limit states, verdicts and what a model may add to them, against closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr

import femrel as fr
from femrel.result.verdict import verdict
from tests.femrel.helpers import R_MINUS_S, answer, r_minus_s, run_json, write

UNIT = fr.Normal(mean=0, std=1)


def two(rare=5.0, common=1.8, **keys):
    states = {
        "rare": {"failure": "a > x", "target_beta": 3.8, "reference_period": "50 years"},
        "common": {"failure": f"b > {common} * x / {rare}", "target_beta": 1.5},
    }
    return fr.Study(
        variables={"a": UNIT, "b": UNIT}, parameters={"x": rare}, limit_states=states, **keys
    )


def within(result, truth):
    """Twice the reach of the 95 % interval, which is four standard errors."""
    low, high = result.interval
    return low**2 / result.pf <= truth <= high**2 / result.pf


@pytest.mark.parametrize("method", ["auto", "importance", "subset"])
def test_a_rare_limit_state_stays_accurate_beside_a_common_one(method):
    result = two().run(method, samples=12_000, seed=1)
    assert within(result.limit_state("rare"), ndtr(-5))
    assert result.limit_state("rare").cov < (1 if method == "subset" else 0.05)
    assert within(result.limit_state("common"), ndtr(-1.8))
    assert (result.verdict, result.evaluations <= 12_000) == ("met", True)


@pytest.mark.parametrize("method", ["monte-carlo", "auto", "form"])
def test_the_top_pf_is_that_of_any_limit_state(method):
    result = two(2.0, 2.1).run(method, samples=20_000, seed=2)
    truth = 1 - ndtr(2.0) * ndtr(2.1)
    assert (
        result.pf == pytest.approx(truth, rel=1e-3) if method == "form" else within(result, truth)
    )
    verdicts = {name: entry["verdict"] for name, entry in result.limit_states.items()}
    assert (verdicts, result.verdict) == ({"rare": "not met", "common": "met"}, "not met")


def test_monte_carlo_counts_every_limit_state_in_the_same_samples():
    study = two(2.0, 1.0)
    result = study.run(samples=5_000, seed=3)
    assert result.evaluations == 5_000
    for name in result.limit_states:
        assert (
            result.limit_state(name).pf
            == study.with_limit_state(name).run(samples=5_000, seed=3).pf
        )


def test_form_gives_each_its_design_point_and_solves_shared_points_once():
    study = two(2.0, 1.9)
    result = study.run("form", seed=1)
    assert result.limit_states["rare"]["design_point"] == pytest.approx({"a": 2, "b": 0}, abs=1e-3)
    assert result.limit_states["common"]["design_point"] == pytest.approx(
        {"a": 0, "b": 1.9}, abs=1e-3
    )
    alone = [study.with_limit_state(name) for name in result.limit_states]
    alone.append(fr.Study(variables=study.variables, failure="a > 2 or b > 1.9"))
    assert result.evaluations < sum(one.run("form", seed=1).evaluations for one in alone)


@pytest.mark.parametrize("method", ["monte-carlo", "auto"])
def test_a_stored_run_comes_back_whole_and_extends(method, tmp_path):
    study = two(2.0, 1.0)
    study.run(method, samples=7_000, seed=1, out=tmp_path)
    longer = study.run(method, samples=8_000, seed=1, out=tmp_path)
    assert answer(longer) == answer(study.run(method, samples=8_000, seed=1))
    assert str(fr.open_run(tmp_path).result) == str(longer)
    with pytest.raises(fr.InputError, match="limit_states"):
        two(2.0, 1.1).run(method, samples=8_000, seed=1, out=tmp_path)


def test_design_meets_all_targets_and_names_the_one_that_decides():
    found = fr.design(two(5.0, 1.8), {"x": (1, 9)}, "form", seed=1)
    assert (found.limit_state, found.value) == ("common", pytest.approx(1.5 * 5 / 1.8, rel=1e-3))
    alone = fr.design(two().with_limit_state("rare"), {"x": (1, 9)}, "form", seed=1)
    assert alone.value == pytest.approx(3.8, rel=1e-3)


def test_a_sweep_has_columns_and_a_line_for_each():
    found = fr.sweep(two(), {"x": [3, 5]}, "form", seed=1)
    assert [row["rare_beta"] for row in found.rows()] == pytest.approx([3, 5], abs=1e-3)
    assert [row["verdict"] for row in found.rows()] == ["not met", "met"]
    assert list(found.lines()) == ["rare", "common"]


@pytest.mark.parametrize(
    ("target", "code", "word"), [(1, 0, "met"), (2, 4, "not met"), (2**0.5, 5, "undecided")]
)
def test_the_exit_code_follows_the_verdict_when_asked(target, code, word, tmp_path, capfd):
    file = write(tmp_path, f"{R_MINUS_S}target_beta = {target}\n")
    words = ("run", file, "--samples", 2000, "--seed", 1)
    found, data, _ = run_json(capfd, *words, "--require-target")
    assert (found, data["verdict"], "to_decide" in data) == (code, word, word == "undecided")
    assert run_json(capfd, *words)[0] == 0


def test_no_failure_in_too_few_samples_decides_nothing():
    result = r_minus_s(parameters={"strength": 12}, target_beta=3.8).run(samples=1_000, seed=1)
    assert (result.pf, result.verdict) == (0, "undecided")
    needed = int(result.to_decide.split("about ")[1].split()[0].replace(",", ""))
    assert (
        r_minus_s(parameters={"strength": 12}, target_beta=3.8).run(samples=needed, seed=1).verdict
        == "met"
    )


@given(st.floats(0.5, 6), st.floats(0, 1), st.floats(0, 1), st.floats(0.5, 6))
def test_a_verdict_holds_over_the_whole_interval(beta, below, above, target):
    interval = ndtr(-beta - above), ndtr(-beta + below)
    facts = {"trusted": True, "warned": False, "evaluations": 100, "unsolved": 0}
    word = verdict({"pf": ndtr(-beta), "interval": interval, **facts}, target)["verdict"]
    assert word != "met" or beta - below >= target - 1e-9
    assert word != "not met" or beta + above <= target + 1e-9
    assert word != "undecided" or beta - below - 1e-9 <= target <= beta + above + 1e-9


def test_an_approximation_that_drew_a_warning_decides_nothing():
    facts = {"pf": 1e-6, "interval": (math.nan, math.nan), "trusted": True}
    assert verdict({**facts, "warned": False}, 3.8) == {"verdict": "met"}
    assert verdict({**facts, "warned": True}, 3.8)["verdict"] == "undecided"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limit_states": {"a": "R < S"}}, "limit_state.failure: beside"),
        (
            {"failure": None, "limit_states": {"a": {"target_beta": 3}}},
            "limit_states.a: the key 'failure'",
        ),
        ({"failure": None, "limit_states": {"a": "R < T"}}, "limit_states.a.failure: unknown name"),
        ({"failure": None, "limit_states": {"failure": "R < S"}}, "needs a name"),
        ({"target_beta": 1e-4}, "looks like a pf"),
    ],
)
def test_bad_limit_states_are_named(keys, message):
    with pytest.raises(fr.InputError, match=message):
        r_minus_s(**keys)


class Column:
    """Past its critical load it has no sway; the limit state alone would never fail."""

    intrinsic_failures = {"buckling": "critical <= 1"}  # noqa: RUF012
    assumptions = ("It is elastic.",)

    def response(self, sample):
        return {k: float(x) for k, x in self.response_batch(sample).items()}

    def response_batch(self, samples):
        critical = np.exp((4 - samples["a"]) / 4)
        return {"critical": critical, "sway": np.where(critical > 1, samples["b"], np.nan)}

    def range_warnings(self, samples):
        return [f"Look at {place}." for place, sample in samples.items() if sample["a"] > 3]


@pytest.mark.parametrize("method", ["auto", "subset", "form"])
def test_a_models_own_failure_counts_whatever_the_limit_state_says(method):
    study = fr.Study(variables={"a": UNIT, "b": UNIT}, model=Column(), failure="sway > 4.2")
    result, truth = study.run(method, samples=10_000, seed=1), ndtr(-4) + ndtr(-4.2)
    assert (
        result.pf == pytest.approx(truth, rel=1e-2) if method == "form" else within(result, truth)
    )
    assert (result.unsolved, result.assumptions) == (0, ("It is elastic.",))
    assert result.intrinsic_failures["buckling"] > 0
    assert any(x.startswith("Look at") for x in result.warnings)
    assert "Look at the means." not in result.warnings


def test_a_run_that_mostly_solves_nothing_has_no_answer():
    model = fr.vectorized(lambda s: {"g": np.where(s["R"] > 4.5, s["R"] - s["S"], np.nan)})
    with pytest.raises(fr.NoAnswerError, match="were not solved") as raised:
        r_minus_s(model=model, failure="g < 0", target_beta=1).run(samples=1_000, seed=1)
    assert raised.value.result.verdict == "undecided"


def test_a_parameter_may_be_called_margin(tmp_path, capfd):
    text = R_MINUS_S.replace("strength = 4", "strength = 4\nmargin = 0.5")
    file = write(tmp_path, text.replace("R - S < 0", "R < margin * S or R > 20"))
    assert run_json(capfd, "check", file)[1]["failed"] is False
    assert fr.load(file).run("form", seed=1).beta == pytest.approx(3 / 1.25**0.5, abs=1e-3)


@pytest.mark.parametrize(
    "words", [("--seed", 1, "--seed", 2), ("--set", "strength=4", "--set", "strength=5")]
)
def test_a_repeated_flag_is_never_lost(words, tmp_path, capfd):
    code, data, _ = run_json(capfd, "run", write(tmp_path, R_MINUS_S), *words)
    assert (code, "is given twice" in data["error"]) == (2, True)


@pytest.mark.parametrize(("load", "pf"), [(3, 0), (5, 1)])
def test_without_scatter_the_answer_is_exact(load, pf):
    result = fr.Study(variables={"R": fr.Normal(mean=4, std=0)}, failure=f"R < {load}").run("form")
    assert (result.pf, result.interval, result.evaluations) == (pf, (pf, pf), 1)
