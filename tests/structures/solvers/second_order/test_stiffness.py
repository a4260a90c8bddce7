import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013
from scipy import stats

import femrel as fr
from structures import Frame
from tests.structures.frames import along, bars, beam, move, panel, portal, upright
from tests.structures.random_frames import detailed_frame, random_samples


@pytest.mark.parametrize("span", [20.0, 300.0])
def test_a_tie_in_great_tension(span):
    keys = beam(
        {0: "fixed", 1: ["uy", "rz"]},
        loads=[{"node": 1, "fx": 600 * span**2 / 16}, {"member": "m1", "wy": -3}],
    )
    keys["outputs"] = {"end": along("M", extreme="min"), "middle": along("M", at=2)}
    found, u = Frame(**keys, analysis="second-order").response({}), span / 2
    assert found["end"] == approx(12 / u**2 * (1 - u / math.tanh(u)), rel=1e-8)
    assert found["middle"] == approx(12 / u**2 * (1 - u / math.sinh(u)), rel=1e-8)


@pytest.mark.parametrize("push", [0.0, 1e-3, -1e-3])
def test_crossed_ties_hold_a_frame_whichever_way_it_leans(push):
    keys = panel(loads=[{"node": "C", "fx": push, "fy": -0.01}, {"node": "D", "fy": -0.01}])
    keys["members"]["AD"]["type"] = keys["members"]["BC"]["type"] = "tension-only"
    found = Frame(**keys, analysis="second-order").response({})
    assert 0.05 < found["buckling_ratio"] < 0.15


def test_the_ratio_in_a_large_batch_is_close_and_exact_near_buckling():
    keys = portal("fixed", "-P")
    keys["members"]["beam"]["E"] = "E"
    rng = np.random.default_rng(0)
    samples = {"P": rng.uniform(10, 350, 300), "E": rng.lognormal(np.log(200), 0.1, 300)}
    ratios = Frame(**keys, analysis="second-order").response_batch(samples)["buckling_ratio"]
    exact = 1 / Frame(**keys, analysis="buckling").response_batch(samples)["critical_factor"]
    assert ratios == approx(exact, rel=1e-3)
    assert ratios[exact > 0.5] == approx(exact[exact > 0.5], rel=1e-8)


@pytest.mark.parametrize(
    "method", [fr.Form(), fr.Subset(samples=4000), fr.MonteCarlo(samples=3000)]
)
def test_methods_find_buckling_that_the_limit_state_does_not_mention(method):
    keys = upright({0: "fixed"}, loads=[{"node": 1, "fy": "-P"}], outputs={"sway": move(1, "ux")})
    critical, beta = math.pi**2 * 600 / 64, 1.5 if method.name == "monte-carlo" else 3.0
    study = fr.Study(
        variables={"P": fr.Normal(mean=critical - 10 * beta, std=10)},
        model=Frame(**keys, analysis="second-order"),
        failure="sway > 1",
    )
    result = study.run(method, seed=1)
    exact = stats.norm.sf(beta)
    if method.name == "form":
        assert result.pf == approx(exact, rel=1e-3)
    else:
        assert result.interval[0] < exact < result.interval[1]


def test_a_shallow_truss_is_outside_the_theory():
    keys = bars({"A": [0, 0], "B": [2500, 25]}, ["AB"], E=5e7)
    keys |= {"supports": {"A": "pinned", "B": ["ux"]}, "loads": [{"node": "B", "fy": "-P"}]}
    frame = Frame(**keys, analysis="second-order")
    # It snaps through at 9.62.
    [warning] = frame.range_warnings({"the means": {"P": 2}, "the design point": {"P": 9}})
    assert "too large for a second-order analysis at the design point:" in warning
    keys = portal("pinned", -50)
    keys["loads"].append({"node": "B", "fx": 0.1})
    assert not Frame(**keys, analysis="second-order").range_warnings({"the means": {}})


def test_slack_bars_in_a_frame_that_sways_far():
    keys = detailed_frame(2)
    keys["loads"] += [{"node": x, "fy": "-P"} for x in keys["nodes"] if x not in keys["supports"]]
    samples = random_samples(2, 2)
    factors = Frame(**keys, analysis="buckling").response_batch(samples | {"P": np.full(2, 20.0)})
    frame = Frame(**keys, analysis="second-order")
    found = frame.response_batch(samples | {"P": 12 * factors["critical_factor"]})
    assert not found.reasons
    assert (found["buckling_ratio"] < 1).all()
