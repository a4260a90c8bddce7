"""What every buckling solver must do."""

import math
from functools import partial

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from structures import Frame
from structures.solvers.registry import ANALYSES
from tests.structures.frames import portal, upright

UNIT = 600 / 4**2
DOWN = [{"node": 1, "fy": -1}]


@pytest.fixture(params=ANALYSES["buckling"].solvers)
def frame(request):
    return partial(Frame, analysis="buckling", solver=request.param)


@pytest.fixture
def factor(frame):
    return lambda keys, **sample: frame(**keys).response(sample)["critical_factor"]


@pytest.fixture
def close(frame):
    return partial(approx, rel=1e-5 if frame.keywords["solver"] == "stiffness" else 3e-3)


@pytest.mark.parametrize(
    ("supports", "member", "expected"),
    [
        ({0: "fixed"}, {}, math.pi**2 / 4),
        ({0: "pinned", 1: ["ux"]}, {}, math.pi**2),
        ({0: "pinned", 1: ["ux"]}, {"type": "truss"}, math.pi**2),
        ({0: "fixed", 1: ["ux"]}, {"releases": "end"}, 20.190729),
        ({0: "fixed", 1: ["ux", "rz"]}, {}, 4 * math.pi**2),
        # u tan u = k L / EI
        ({0: "fixed"}, {"springs": {"start": {"rz": 150}}}, 0.8603336**2),
        # Engesser's formula
        ({0: "pinned", 1: ["ux"]}, {"G": 80, "As": 20}, 1 / (math.pi**-2 + UNIT / 1600)),
    ],
)
def test_columns(factor, close, supports, member, expected):
    keys = upright(supports, loads=DOWN)
    keys["members"]["m1"] |= member
    assert factor(keys) == close(expected * UNIT)


@pytest.mark.parametrize(("feet", "expected"), [("pinned", 1.82129), ("fixed", 7.37915)])
def test_portals(factor, close, feet, expected):
    assert factor(portal(feet, -1)) == close(expected * UNIT)


@pytest.mark.parametrize(
    ("supports", "expected"),
    [
        ({0: "fixed"}, 7.8373),
        ({0: "pinned", 1: ["ux"]}, 18.569),
        ({0: "fixed", 1: ["ux", "rz"]}, 74.629),
    ],
)
def test_a_column_under_a_load_along_it(factor, supports, expected):
    keys = upright(supports, loads=[{"member": "m1", "wy": -1}])
    assert factor(keys) == approx(expected * UNIT / 4, rel=3e-3)


def test_a_load_part_way_up(factor, close):
    keys = upright({0: "fixed"}, loads=[{"member": "m1", "fy": -1, "at": 1}])
    assert factor(keys) == close(math.pi**2 * 600 / 4)


def test_only_the_live_loads_grow(frame, close):
    loads = [{"node": 1, "fy": "-Q"}, {"node": 1, "fy": "-G", "kind": "dead"}]
    critical = math.pi**2 / 4 * UNIT
    samples = {"G": np.array([0.5, 1.1, 0.5]) * critical, "Q": np.array([2.0, 2, -1])}
    found = frame(**upright({0: "fixed"}, loads=loads)).response_batch(samples)
    assert found["critical_factor"] == close([critical / 4, 0, np.inf])


def test_a_bar_on_a_spring(factor, close):
    keys = upright({0: "pinned"}, {"E": 200, "A": 10}, loads=DOWN, springs={1: {"ux": 7}})
    keys["members"]["m1"]["type"] = "truss"
    assert factor(keys) == close(28)


@pytest.mark.parametrize("inertias", [(3, 5), (5, 3), (3, 3)])
def test_the_weaker_axis_governs_in_space(factor, close, inertias):
    section = {"E": 200, "G": 80, "A": 10, "J": 1} | dict(zip(("Iy", "Iz"), inertias, strict=True))
    keys = upright({0: "fixed"}, section, loads=[{"node": 1, "fz": -1}])
    assert factor(keys) == close(math.pi**2 / 4 * UNIT)


def test_the_mode_shows_between_the_nodes(frame):
    keys = upright({0: "pinned", 1: ["ux"]}, loads=DOWN)
    keys["members"]["m1"]["releases"] = "both"
    [mode] = frame(**keys).state({}).modes
    wave = np.sin(np.linspace(0, np.pi, mode.along.shape[1]))
    assert np.abs(mode.along[0, :, 0]) == approx(wave, abs=3e-3)


def test_heat_buckles_a_member_between_walls(factor, close):
    keys = upright({0: "fixed", 1: "fixed"}, loads=[{"member": "m1", "temperature": "T"}])
    keys["members"]["m1"]["alpha"] = 1e-5
    assert factor(keys, T=10) == close(4 * math.pi**2 * UNIT / (2000 * 1e-4))
