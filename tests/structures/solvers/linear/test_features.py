"""What every linear solver must do with span loads, supports, joints and results along members."""

import math
from functools import partial

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from femrel.errors import UnsolvedError
from structures import Frame
from structures.solvers.registry import ANALYSES
from tests.structures.frames import along, answers, beam, force, move, panel, upright

EI, EA, L = 600, 2000, 4
SIMPLE, FIXED = {0: "pinned", 1: ["uy"]}, {0: "fixed", 1: "fixed"}


@pytest.fixture(params=ANALYSES["linear"].solvers)
def frame(request):
    return partial(Frame, solver=request.param)


def loaded(supports, *loads, **member):
    keys = beam(supports, loads=[{"member": "m1", **load} for load in loads])
    keys["members"]["m1"] |= member
    return keys


def reaction(node, name):
    return {"node": node, "reaction": name}


def test_a_point_load_at_a_random_place(frame):
    keys = loaded(SIMPLE, {"fy": -8, "at": "a"})
    keys["outputs"] = {
        "M": along("moment", extreme="max"),
        "V": along("shear", extreme="abs"),
        "sag": along("uy", extreme="min"),
        "past": along("shear", at="a"),
    }
    a = np.array([1.0, 3.5, 0, 4, 4.1])
    found = frame(**keys).response_batch({"a": a})
    assert found.reasons == {4: "loads[1].at: a is off member 'm1', which is 4 long"}
    a, near = a[:4], np.minimum(a, L - a)[:4]
    assert found["M"][:4] == approx(8 * a * (L - a) / L, abs=1e-9)
    assert found["V"][:4] == approx([6, 7, 0, 0], abs=1e-9)
    assert found["past"][:4] == approx([-2, -7, 0, 0], abs=1e-9)
    sag = -8 * near * (L**2 - near**2) ** 1.5 / (9 * 3**0.5 * EI * L)
    assert found["sag"][:4] == approx(sag, abs=1e-11)


def test_a_triangular_load(frame):
    found = answers(
        frame,
        loaded(SIMPLE, {"wy": [0, -9]}),
        along("moment", extreme="max"),
        along("uy", extreme="abs"),
    )
    x = math.sqrt(1 - math.sqrt(8 / 15))
    assert found == approx(
        [L**2 / 3**0.5, 9 * L**4 * x * (7 - 10 * x**2 + 3 * x**4) / (360 * EI)], rel=1e-9
    )
    found = answers(
        frame,
        loaded(FIXED, {"wy": [0, -9]}),
        force("m1", "M"),
        along("M", at=0.0),
        along("M", at=L),
    )
    assert found == approx([9 * L**2 / 30, -9 * L**2 / 30, -9 * L**2 / 20])


def test_a_partial_load_and_a_couple(frame):
    found = answers(
        frame, loaded(FIXED, {"wy": -3, "to": 2}), force("m1", "M"), force("m1", "M", "end")
    )
    assert found == approx([11 * 3 * L**2 / 192, -5 * 3 * L**2 / 192])
    keys = loaded(SIMPLE, {"mz": 8, "at": 1})
    found = answers(
        frame, keys, along("M", extreme="max"), along("M", extreme="min"), along("V", at=3)
    )
    assert found == approx([2, -6, 2])


def test_local_axes_and_self_weight(frame):
    keys = loaded({0: "fixed"}, {"wy": 2, "axes": "local"}) | {"nodes": {0: [0, 0], 1: [3, 4]}}
    assert answers(frame, keys, reaction(0, "fx"), reaction(0, "fy"), along("N", at=2)) == approx(
        [8, -6, 0], abs=1e-9
    )
    keys = loaded({0: "fixed"}, density=0.5) | {"nodes": {0: [0, 0], 1: [0, L]}, "gravity": [0, -2]}
    found = answers(frame, keys, along("N", extreme="min"), along("uy", at=2))
    assert found == approx([-10 * L, -10 * (L * 2 - 2) / EA])


def test_temperature_and_settlement(frame):
    hot = {"temperature": 30}
    assert answers(frame, loaded(FIXED, hot, alpha=1e-5), force("m1", "N")) == approx([-EA * 3e-4])
    found = answers(frame, loaded({0: "fixed"}, hot, alpha=1e-5), move(1, "ux"), along("ux", at=3))
    assert found == approx([3e-4 * L, 9e-4])
    keys = beam(FIXED, loads=[{"node": 1, "uy": -0.01}])
    found = answers(
        frame, keys, force("m1", "M"), reaction(1, "fy"), move(1, "uy"), along("uy", at=2)
    )
    assert found == approx([6 * EI * 0.01 / L**2, -12 * EI * 0.01 / L**3, -0.01, -0.005])


def test_a_spring_shares_the_load(frame):
    keys = beam({0: "fixed"}, loads=[{"node": 1, "fy": -5}], springs={1: {"uy": "k"}})
    sag = -5 / (40 + 3 * EI / L**3)
    assert answers(frame, keys, move(1, "uy"), reaction(1, "fy"), k=40) == approx([sag, -40 * sag])
    keys = beam({0: "pinned"}, loads=[{"node": 1, "fy": -5}], springs={0: {"rz": 900}})
    assert answers(frame, keys, move(1, "uy")) == approx([-5 * (L**2 / 900 + L**3 / (3 * EI))])


def test_an_inclined_roller(frame):
    keys = loaded({0: "pinned", 1: {"directions": ["uy"], "angle": "a"}}, {"wy": -3})
    outputs = reaction(1, "fx"), reaction(1, "fy"), move(1, "ux"), move(1, "uy")
    thrust, slope = -6 * math.tan(0.5), math.tan(0.5)
    assert answers(frame, keys, *outputs, a=0.5) == approx(
        [thrust, 6, thrust * L / EA, slope * thrust * L / EA]
    )


def test_semi_rigid_ends(frame):
    keys = loaded(FIXED, {"wy": -3}, springs={"start": {"rz": "k"}, "end": {"rz": "k"}})
    moment = 3 * L**2 / 12 / (1 + 2 * EI / (450 * L))
    sag = 5 * 3 * L**4 / (384 * EI) - moment * L**2 / (8 * EI)
    found = answers(
        frame, keys, force("m1", "M"), along("uy", extreme="min"), along("rz", at=0.0), k=450
    )
    assert found == approx([moment, -sag, -moment / 450])


def test_shear_deformation(frame):
    keys = loaded({0: "fixed"}, {"fy": -5, "at": 3}, G=80, As=2)
    under = 5 * (27 / (3 * EI) + 3 / 160)
    assert answers(frame, keys, along("uy", at=3), move(1, "uy")) == approx(
        [-under, -under - 5 * 9 / (2 * EI)]
    )


@pytest.mark.parametrize(("kind", "sense"), [("tension-only", 1), ("compression-only", -1)])
def test_one_way_bracing(frame, kind, sense):
    keys = panel(loads=[{"node": "C", "fx": "H"}])
    keys["members"]["AD"]["type"] = keys["members"]["BC"]["type"] = kind
    keys["outputs"] = {name: force(name, "axial") for name in ("AD", "BC")}
    found = frame(**keys).response_batch({"H": sense * np.array([1.0, -2.0])})
    np.testing.assert_allclose([*found.values()], sense * 2**0.5 * np.diag([1, 2]), atol=1e-9)
    del keys["members"]["BC"], keys["outputs"]["BC"]
    with pytest.raises(UnsolvedError, match="mechanism"):
        frame(**keys).response({"H": -sense})


def test_stress_and_the_member_that_governs(frame):
    section = {"E": 200, "shape": "rectangle", "b": 1, "h": "h"}
    loads = [
        {"member": "m1", "fy": "-P", "at": 0.5},
        {"member": "m2", "fy": -4, "at": 1.5},
        {"node": 2, "fx": -6},
    ]
    keys = beam({0: "pinned", 2: ["uy"]}, pieces=2, sections={"s": section}, loads=loads)
    keys["outputs"] = {
        x: {"member": "all", "stress": "normal", "extreme": x} for x in ("max", "min", "abs")
    }
    found = frame(**keys).response_batch({"P": np.array([8.0, 0]), "h": np.array([2.0, 3])})
    bending, axial = np.array([3.75 * 6 / 4, 1.75 * 6 / 9]), np.array([3, 2])
    np.testing.assert_allclose(
        [*found.values()], [bending - axial, -bending - axial, bending + axial]
    )
    labels = found.labels["member that governs abs"]
    assert [labels.names[code] for code in labels.codes] == ["m1", "m2"]


@pytest.mark.parametrize(
    "shape", [{"shape": "circle", "d": 2}, {"shape": "rectangle", "b": 1, "h": 2}]
)
def test_bending_about_both_axes(frame, shape):
    loads = [{"member": "m1", "wz": -3}, {"member": "m1", "wy": [0, 4]}]
    keys = upright(
        {0: ["ux", "uy", "uz", "rx"], 1: ["uy", "uz"]}, {"E": 200, "G": 80} | shape, loads=loads
    )
    keys["nodes"] = {0: [0, 0, 0], 1: [L, 0, 0]}
    x = np.linspace(0, L, 200_001)
    about_y, about_z = 1.5 * x * (L - x), 4 * x * (L**2 - x**2) / (6 * L)
    stress = (
        np.hypot(about_y, about_z) * 4 / math.pi if "d" in shape else about_y * 1.5 + about_z * 3
    )
    outputs = (
        {"member": "m1", "stress": "normal", "extreme": "max"},
        along("My", at=2),
        along("Mz", at=2),
    )
    assert answers(frame, keys, *outputs) == approx([stress.max(), 6, -4], rel=1e-9)
