"""What every second-order solver must do. Closed forms are Timoshenko and Gere's."""

import math
from functools import partial

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from structures import Frame
from structures.solvers.registry import ANALYSES
from tests.structures.frames import along, answers, beam, force, move, upright

EI, L = 600, 4
EULER = math.pi**2 * EI / L**2


@pytest.fixture(params=ANALYSES["second-order"].solvers)
def frame(request):
    return partial(Frame, analysis="second-order", solver=request.param)


@pytest.fixture
def close(frame):
    return partial(approx, rel=1e-9 if frame.keywords["solver"] == "stiffness" else 5e-3)


def strut(supports, *loads, **member):
    keys = beam(supports, loads=[{"node": 1, "fx": "-P"}, *({"member": "m1", **x} for x in loads)])
    keys["members"]["m1"] |= member
    return keys


@pytest.mark.parametrize("releases", ["none", "both"])
@pytest.mark.parametrize("share", [0.9, -3.0])
def test_a_pinned_beam_column(frame, close, share, releases):
    u = math.pi / 2 * np.sqrt(share + 0j)
    outputs = along("moment", extreme="max"), along("uy", at=2)
    keys = strut({0: "pinned", 1: ["uy"]}, {"wy": -3}, releases=releases)
    moment = (3 * L**2 / (4 * u * u) * (1 / np.cos(u) - 1)).real
    assert answers(frame, keys, *outputs, P=share * EULER) == close(
        [moment, (6 - moment) / (share * EULER)]
    )
    keys = strut({0: "pinned", 1: ["uy"]}, {"fy": -6, "at": 2}, releases=releases)
    moment = (6 * np.tan(u) / u).real
    assert answers(frame, keys, *outputs, P=share * EULER) == close(
        [moment, (6 - moment) / (share * EULER)]
    )


@pytest.mark.parametrize("share", [0.25, 0.9])
def test_a_clamped_beam_column(frame, close, share):
    u = math.pi * math.sqrt(share)
    keys = strut({0: "fixed", 1: ["uy", "rz"]}, {"wy": -3})
    found = answers(frame, keys, force("m1", "moment"), along("moment", at=2), P=4 * share * EULER)
    assert found == close([12 / u**2 * (1 - u / math.tan(u)), 12 / u**2 * (u / math.sin(u) - 1)])


@pytest.mark.parametrize("kind", ["beam", "truss"])
def test_a_bow_is_amplified(frame, close, kind):
    keys = strut({0: "pinned", 1: ["uy"]}, bow="e", type=kind, W=2)
    outputs = (
        along("uy", extreme="max"),
        along("M", at=2),
        {"member": "m1", "stress": "normal", "extreme": "min"},
    )
    load = 0.9 * EULER
    assert answers(frame, keys, *outputs, P=load, e=0.01) == close(
        [0.09, -0.1 * load, -0.15 * load]
    )


@pytest.mark.parametrize(
    ("shear", "moments", "sways"),
    [
        ({}, [336, 469, 598, 848], [0.901, 1.33, 1.75, 2.56]),
        ({"G": 11200, "As": 4.692}, [336, 470, 601, 856], [0.907, 1.34, 1.77, 2.60]),
    ],
)
def test_the_cantilever_of_the_aisc_commentary(frame, shear, moments, sways):
    keys = upright(
        {0: "fixed"}, {"E": 29000, "A": 14.1, "I": 484} | shear, nodes={0: [0, 0], 1: [0, 336]}
    )
    keys |= {"loads": [{"node": 1, "fx": 1, "fy": "-P"}]}
    keys["outputs"] = {"M": {"node": 0, "reaction": "mz"}, "sway": move(1, "ux")}
    found = frame(**keys).response_batch({"P": np.array([0.0, 100, 150, 200])})
    assert found["M"] == approx(moments, rel=4e-3)
    assert found["sway"] == approx(sways, rel=4e-3)


def test_a_leaning_column_in_space(frame, close):
    section = {"E": 200, "G": 80, "A": 1e4, "Iy": 3, "Iz": 5, "J": 1}
    load = 0.9 * EULER / 4
    keys = upright({0: "fixed"}, section, loads=[{"node": 1, "fx": 1, "fy": 2, "fz": -load}])
    spans = [L * math.sqrt(load / (200 * inertia)) for inertia in (3, 5)]
    sways = [push * L / load * (math.tan(u) / u - 1) for push, u in zip((1, 2), spans, strict=True)]
    assert answers(frame, keys, move(1, "ux"), move(1, "uy")) == close(sways)


def test_past_buckling_is_neither_safe_nor_unsolved(frame):
    keys = strut({0: "pinned", 1: ["uy"]}, {"wy": -1}) | {"outputs": {"sag": along("uy", at=2)}}
    shares = np.array([-1, 0.3, 0.99, 1.01, 4.5, 30])
    found = frame(**keys).response_batch({"P": shares * EULER})
    assert not found.reasons
    assert found["buckling_ratio"] == approx(shares.clip(0), rel=3e-3)
    assert np.isnan(found["sag"]).tolist() == (shares > 1).tolist()
