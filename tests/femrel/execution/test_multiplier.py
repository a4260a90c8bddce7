import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import femrel as fr
from femrel.execution.root_search import find_scales

VARIABLES = {"W": fr.Lognormal(mean=1, cov=0.4), "E": fr.Lognormal(mean=4, cov=0.2)}
METHOD = fr.MonteCarlo(samples=2000)


def run(formula, dominant, exact, **keys):
    """A run whose output `exact` is what the multiplier should be."""
    outputs = {"y": formula, "exact": exact}
    study = fr.Study(
        variables=VARIABLES, outputs=outputs, failure="y > 1", dominant=dominant, **keys
    )
    return study.run(METHOD, seed=1)


@pytest.mark.parametrize(
    ("formula", "dominant", "exact", "side", "solves"),
    [
        ("0.2 + 2*W/E", ["W"], "0.4*E/W", "below", 3),
        ("1 + 2*W - E", ["E"], "2*W/E", "above", 3),
        ("2*W/E", ["E"], "2*W/E", "above", 4),
        ("(2*W/E)**3", ["W"], "E/W/2", "below", 12),
        ("where(2*W > E, 2, 0)", ["W"], "E/W/2", "below", 45),
    ],
)
def test_the_multiplier_is_the_closed_form(formula, dominant, exact, side, solves):
    result = run(
        formula, dominant, exact, dominant_kind={"below": "load", "above": "material"}[side]
    )
    found, expected = result.outputs["multiplier"], result.outputs["exact"]
    for key in ("nominal", "mean", "min", "max"):
        assert found[key] == pytest.approx(expected[key], rel=1e-8)
    assert result.solves <= solves * result.evaluations
    assert found.limit == {side: 1}
    beyond = [x["outputs"]["multiplier"] for x in result.failed_samples]
    assert beyond
    assert all((x <= 1) == (side == "below") for x in beyond)


def test_the_kind_is_found_from_the_response():
    limits = [run("W/E", [name], "1").outputs["multiplier"].limit for name in "WE"]
    assert limits == [{"below": 1}, {"above": 1}]


def test_samples_that_never_reach_the_limit_are_reported():
    result = run("minimum(W, E/4)", ["W"], "E <= 4", dominant_kind="load")
    never = round(result.outputs["exact"].mean * 2000)
    assert (result.outputs["multiplier"].infinite, result.unsolved) == (never, 0)
    assert any(f"In {never:,} samples" in x and "never reaches" in x for x in result.warnings)


def test_a_model_that_gives_up_past_the_limit_is_still_searched():
    def model(sample):
        if sample["W"] > 6.5:
            raise RuntimeError("did not converge")
        return {"y": (sample["W"] / 6) ** 0.2, "exact": 6 / sample["W"]}

    result = fr.Study(variables=VARIABLES, model=model, failure="y > 1", dominant=["W"]).run(
        fr.MonteCarlo(samples=200), seed=1
    )
    assert result.unsolved == 0
    assert result.outputs["multiplier"].mean == pytest.approx(result.outputs["exact"].mean)


@given(
    root=st.floats(1e-4, 1e4),
    power=st.floats(0.2, 6),
    shape=st.sampled_from([np.tanh, np.sinh, np.cbrt]),
)
def test_any_falling_margin_is_solved(root, power, shape):
    def margins(scales, rows):
        return shape(np.clip(1 - (scales / root) ** power, -300, 1))

    assert find_scales(margins, margins(np.ones(1), None)) == pytest.approx(root, rel=1e-6)


@pytest.mark.parametrize("beyond", [0.0, -1e30])
@pytest.mark.parametrize("root", [0.3, 2.0, 7.0])
def test_a_flat_or_huge_margin_past_the_limit_does_not_mislead(beyond, root):
    def margins(scales, rows):
        return np.where(scales < root, 1 - (scales / root) ** 2, beyond)

    assert find_scales(margins, margins(np.ones(1), None)) == pytest.approx(root, rel=1e-8)


def test_failure_without_the_dominant_load_is_a_multiplier_of_zero():
    assert find_scales(lambda scales, rows: -1 - scales, np.array([-2.0])) == 0


class Linear:
    """It gives up on heavy loads, and knows its own slope in them."""

    def response(self, sample): ...

    def response_batch(self, x):
        return {"u": np.where(x["E"] > 6, np.nan, 0.2 + 2 * x["W"] / x["E"])}

    def response_and_slope(self, x, names):
        return (self.response_batch(x), {"u": 2 * x["W"] / x["E"]}) if names == ("W",) else None


@pytest.mark.parametrize(("name", "exact"), [("W", "0.4*E/W"), ("E", "2.5*W/E")])
def test_a_model_that_gives_its_slope_is_solved_once_a_sample(name, exact):
    result = run("u**3", [name], exact, model=Linear())
    found, expected = result.outputs["multiplier"], result.outputs["exact"]
    assert found.mean == pytest.approx(expected.mean, rel=1e-8)
    assert result.unsolved > 0
    assert (result.solves == result.evaluations) == (name == "W")
