"""The limit load against plastic mechanisms, Euler's loads, and a script written by hand."""

import math

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

import femrel as fr
from femrel.errors import InputError, UnsolvedError
from femrel.expressions import Expression
from structures import Frame, import_opensees
from structures.frame.shapes import Shape
from structures.solvers.nonlinear.fibres import fibres
from validation.plain_opensees import vogel_portal
from validation.references.stability import vogel_frame

E, FY = 205e6, 235e3
SIZES = {
    "I": {"h": 0.22, "b": 0.22, "tw": 0.0095, "tf": 0.016, "r": 0.018},
    "box": {"h": 0.3, "b": 0.2, "t": 0.01},
    "rectangle": {"h": 0.3, "b": 0.1},
    "tube": {"d": 0.3, "t": 0.01},
    "circle": {"d": 0.3},
}
HEB220 = {"shape": "I", **SIZES["I"], "E": E, "fy": FY}
# From a table of rolled profiles.
SQUASH, MP, MP_WEAK, EI, EI_WEAK = 91.04e-4 * FY, 827e-6 * FY, 393.9e-6 * FY, 16587, 5828
SIMPLE, PROPPED = {"a": "pinned", "b": ["uy"]}, {"a": "fixed", "b": ["uy"]}
UNIFORM, PUSH = {"member": "m", "wy": -1}, {"node": "b", "fx": -1}


def member(supports, loads, length=6, *, dimensions=2, section=HEB220, outputs=(), **keys):
    return Frame(
        nodes={"a": [0] * dimensions, "b": [length] + [0] * (dimensions - 1)},
        members={"m": {"nodes": ["a", "b"], **section, **keys}},
        supports=supports,
        loads=loads,
        outputs=outputs,
        analysis="nonlinear",
    )


def factor(frame, **sample):
    return frame.response(sample)["load_factor"]


@pytest.mark.parametrize("kind", SIZES)
def test_fibres_have_their_shapes_properties_and_balanced_residual_stresses(kind):
    shape = Shape(kind, {key: Expression.of(size) for key, size in SIZES[kind].items()}, True)
    exact = {
        k: x.evaluate({})
        for k, x in (shape.properties() | shape.strengths(Expression.of(1))).items()
    }
    y, z, area, residual = fibres(kind, in_space=True, **SIZES[kind]).T
    found = {"A": area.sum(), "Iy": area @ z**2, "Iz": area @ y**2}
    found |= {"Mpy": area @ abs(z), "Mpz": area @ abs(y)}
    assert found == approx({key: exact[key] for key in found}, rel=1e-3)
    assert np.array([area, area * y, area * z]) @ residual == approx([0, 0, 0], abs=1e-12)
    depth, _, area, _ = fibres(kind, in_space=False, **SIZES[kind]).T
    assert area @ depth**2 == approx(exact["Iy"], rel=1e-3)


@pytest.mark.parametrize(
    ("supports", "loads", "mechanism"),
    [
        (SIMPLE, [UNIFORM], 8 * MP / 36),
        (SIMPLE, [{"member": "m", "fy": -1, "at": 1.7}], 6 * MP / (1.7 * 4.3)),
        (SIMPLE, [{"member": "m", "wy": [0, -1]}], 9 * math.sqrt(3) * MP / 36),
        (SIMPLE, [{"node": "b", "mz": 1}], MP),
        (SIMPLE, [{"node": "b", "fx": 1}], SQUASH),
        (PROPPED, [UNIFORM], (6 + 4 * math.sqrt(2)) * MP / 36),
        (PROPPED, [UNIFORM, UNIFORM | {"wy": -20, "kind": "dead"}], 11.657 * MP / 36 - 20),
    ],
)
def test_a_beam_reaches_its_plastic_mechanism(supports, loads, mechanism):
    assert factor(member(supports, loads, residual=0.5)) == approx(mechanism, rel=5e-3)


def test_a_path_that_gets_stuck_is_begun_again():
    plate = {"shape": "rectangle", **SIZES["rectangle"], "E": E, "fy": FY}
    beam = member(PROPPED, [{"member": "m", "fy": -1, "at": "at"}], section=plate)
    at = np.linspace(0.3, 5.7, 40)[6]
    assert factor(beam, at=at) == approx((12 - at) / (at * (6 - at)) * 0.00225 * FY, rel=0.01)


def test_membrane_action_beyond_a_mechanism_is_not_counted():
    beam = member({"a": "fixed", "b": "fixed"}, [UNIFORM])
    assert factor(beam) == approx(16 * MP / 36, rel=0.02)


def test_restraint_and_flexibility_leave_a_mechanism_as_it_is():
    loads = [UNIFORM, {"node": "b", "uy": -0.01}, {"member": "m", "temperature": 30}]
    loads[1]["kind"] = loads[2]["kind"] = "dead"
    outputs = {
        "moment": {"node": "a", "reaction": "mz"},
        "growth": {"node": "b", "displacement": "ux"},
    }
    keys = {"alpha": 1e-4, "G": 8e7, "As": "shape", "springs": {"start": {"rz": 5e4}}}
    found = member({"a": "fixed", "b": ["uy", "rz"]}, loads, outputs=outputs, **keys).response({})
    assert [found["load_factor"], found["moment"]] == approx([16 * MP / 36, MP], rel=3e-3)
    cold = member({"a": "fixed", "b": ["uy", "rz"]}, loads[:2], outputs=outputs, **keys)
    assert found["growth"] - cold.response({})["growth"] == approx(1e-4 * 30 * 6, rel=0.01)


@pytest.mark.parametrize(
    ("supports", "keys", "length"),
    [
        (SIMPLE, {}, 20),
        (SIMPLE, {"type": "truss"}, 20),
        ({"a": "fixed", "b": ["uy", "rz"]}, {}, 40),
    ],
)
def test_a_perfect_strut_stops_at_its_euler_load(supports, keys, length):
    assert factor(member(supports, [PUSH], length, **keys)) == approx(
        math.pi**2 * EI / 400, rel=0.01
    )


def test_a_bowed_strut_fails_between_first_yield_and_a_hinge():
    length, bow = 9, 0.03
    euler = math.pi**2 * EI / length**2

    def perry(moment):
        total = SQUASH + euler * (1 + SQUASH * bow / moment)
        return (total - math.sqrt(total**2 - 4 * SQUASH * euler)) / 2

    clean = factor(member(SIMPLE, [PUSH], length, bow=bow))
    assert perry(735.5e-6 * FY) < clean < perry(1.15 * MP)
    assert factor(member(SIMPLE, [PUSH], length, bow=bow, residual=0.5)) < 0.96 * clean


def test_weight_keeps_its_direction():
    """Greenhill's column, which a load that turned with it would not buckle."""
    assert factor(member({"a": "fixed"}, [{"member": "m", "wx": -1}], 30)) == approx(
        7.837 * EI / 30**3, rel=5e-3
    )


def test_a_shallow_bar_snaps_through():
    bar = Frame(
        nodes={"a": [0, 0], "b": [math.sqrt(2500**2 - 25**2), 25]},
        members={"m": {"nodes": ["a", "b"], "type": "truss", "E": 5e7, "A": 1}},
        supports={"a": "pinned", "b": ["ux"]},
        loads=[{"node": "b", "fy": -1}],
        analysis="nonlinear",
    )
    assert factor(bar) == approx(9.6225, rel=3e-4)


@pytest.mark.parametrize("kind", ["tension-only", "truss"])
def test_a_buckled_diagonal_sheds_its_load(kind):
    rod = {"shape": "circle", "d": 0.02, "E": E, "fy": FY, "type": kind}
    chord = {"E": E, "A": 0.01, "type": "truss"}
    panel = Frame(
        nodes={"a": [0, 0], "b": [0, 3], "c": [4, 3], "d": [4, 0]},
        members={
            k: {"nodes": [*k], **(rod if k in ("ac", "bd") else chord)}
            for k in ("ab", "bc", "cd", "ac", "bd")
        },
        supports={"a": "pinned", "d": "pinned"},
        loads=[{"node": "b", "fx": 1}],
        analysis="nonlinear",
    )
    euler = math.pi**3 * E * 0.02**4 / 64 / 25 * (kind == "truss")
    assert factor(panel) == approx(0.8 * (math.pi * 1e-4 * FY + euler), rel=3e-3)


@pytest.mark.parametrize(
    ("length", "load", "limit"),
    [
        (1.5, {"node": "b", "fz": -1}, MP / 1.5),
        (1.5, {"member": "m", "wy": -1}, 2 * MP_WEAK / 1.5**2),
        (10, PUSH, math.pi**2 * EI_WEAK / 400),
    ],
)
def test_a_cantilever_in_space(length, load, limit):
    assert factor(member({"a": "fixed"}, [load], length, dimensions=3, G=8e7)) == approx(
        limit, rel=5e-3
    )


def test_vogels_portal_agrees_with_a_script():
    found = factor(vogel_frame(), fy=FY, weight=2800, wind=35)
    assert found == approx(vogel_portal(import_opensees(), FY, 2800, 35), rel=2e-3)


def test_the_slender_portal_is_smooth_and_its_forces_balance():
    frame = fr.load("slender-portal").task.model
    design = {"fy": FY, "E": E, "G": 1.35, "Q": 1.5, "lean": 1 / 300}
    winds = 1.5 + np.array([0, 3e-5, 0.01])
    factors = frame.response_batch(design | {"W": winds})["load_factor"]
    assert factors[0] == approx(0.744, abs=1e-3)
    slopes = (factors[1:] - factors[0]) / (winds[1:] - winds[0])
    assert slopes[0] == approx(slopes[1], rel=0.02)
    state = frame.state(design | {"W": 1.5})
    carried = state.end_forces[[0, 2], 0, 0].sum() / state.load_factor
    assert carried == approx(2 * 194.96 + 8 * 38.99 + 48.74 / -300, rel=1e-4)
    assert state.path.factors[-1] < 0.9 * state.load_factor
    assert state.path.yielded[2][1, -1] > 0.9
    assert state.path.yielded[2][1, 0] == 0
    assert frame.range_warnings({"the means": design | {"W": 0.7}}) == []


def test_each_sample_has_its_own_ending():
    loads = [UNIFORM | {"wy": "-dead", "kind": "dead"}, UNIFORM | {"wy": "-live"}]
    samples = {"dead": [50, 5, 5, 5], "live": [1, 0, 100, 1], "fy": [FY, FY, FY, -1]}
    found = member(SIMPLE, loads, fy="fy").response_batch(
        {k: np.array(v, float) for k, v in samples.items()}
    )
    assert found["load_factor"][:3] == approx([0, math.inf, (8 * MP / 36 - 5) / 100], rel=2e-3)
    names, codes = found.labels["limit"].names, found.labels["limit"].codes
    assert [names[code] for code in codes[:3]] == ["dead load alone", "no live load", "plateau"]
    assert found.events["member_failure"].happened.tolist() == [[True, False, True, False]]
    assert found.reasons == {3: "member 'm': fy is not positive"}


def test_a_path_without_a_peak_is_unsolved_with_its_last_load():
    elastic = {"E": E, "A": 0.01, "I": 1e-4, "Mp": "unlimited"}
    with pytest.raises(UnsolvedError, match=r"before a peak, at a load factor of \d"):
        member({"a": "fixed"}, [{"node": "b", "fy": -1}], section=elastic).response({})


def test_a_perfect_post_is_said_to_bifurcate():
    perfect = member({"a": "fixed"}, [PUSH], 10)
    assert "bifurcation" in perfect.range_warnings({"the means": {}})[0]
    pushed = member({"a": "fixed"}, [PUSH | {"fy": 0.005}], 10)
    assert not pushed.range_warnings({"the means": {}})


def test_a_straight_strut_draws_a_warning():
    (warning,) = [
        x for x in member(SIMPLE, [PUSH], 9).range_warnings({"the means": {}}) if "'m'" in x
    ]
    assert "bow" in warning
    assert not member(SIMPLE, [PUSH], 9, bow=0.009).range_warnings({"the means": {}})


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"E": E, "A": 0.01, "I": 1e-4, "Mp": 100}, "members.m: .* 'shape' and 'fy'"),
        (HEB220 | {"Mp": 100}, "members.m: .* bending strength"),
        (HEB220 | {"A": 0.005}, "members.m: .* the A "),
        (HEB220 | {"material": "brittle"}, "members.m: .* ductile"),
    ],
)
def test_what_it_cannot_follow_is_refused(section, message):
    with pytest.raises(InputError, match=message):
        member(SIMPLE, [UNIFORM], section=section).response({})


@pytest.mark.parametrize(
    ("view", "words"), [("path", "Load-displacement"), ("yielding", "Yielding")]
)
def test_the_views(view, words):
    figure = member(PROPPED, [UNIFORM]).draw({}, view)
    title = figure.get_suptitle() or figure.axes[0].get_title()
    assert title.startswith(words)
    assert "plateau at load factor 63" in title
