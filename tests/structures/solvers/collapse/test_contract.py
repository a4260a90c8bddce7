"""What every collapse solver must do. Each expected value is a closed form or a published one."""

import numpy as np
import pytest

import femrel as fr
from femrel.errors import InputError, UnsolvedError
from structures import Frame
from structures.solvers.registry import ANALYSES
from tests.structures.solvers.collapse.plastic_frames import grid, in_units, span

ROOT2 = np.sqrt(2)
FIXED, PROPPED = {"A": "fixed", "B": "fixed"}, {"A": "fixed", "B": ["uy"]}
CANTILEVER = {"A": "fixed"}
UNIFORM, TIP = {"member": "AB", "wy": -1}, {"node": "B", "fy": -1}
DIAMOND = [[a / 100, b / 10, 1] for a in (1, -1) for b in (1, -1)]


@pytest.fixture(params=ANALYSES["collapse"].solvers)
def solver(request):
    return request.param


@pytest.fixture
def frame(solver):
    return lambda keys, **more: Frame(**{**keys, **more, "analysis": "collapse", "solver": solver})


@pytest.fixture
def close(solver):
    return lambda value: pytest.approx(value, rel=1e-5 if solver == "opensees" else 1e-7, abs=1e-7)


def factor(model, **sample):
    return model.response(sample)["load_factor"]


def mechanisms(response):
    labels = response.labels["mechanism"]
    return [labels.names[code] for code in labels.codes]


@pytest.mark.parametrize(
    ("supports", "loads", "section", "expected"),
    [
        (CANTILEVER, [TIP], {"Mp": 10}, 10 / 4),
        (CANTILEVER, [{"node": "B", "mz": 2}], {"Mp": [10, 6]}, 3),
        (CANTILEVER, [UNIFORM], {"Mp_hogging": 10, "Mp_sagging": 1}, 20 / 16),
        ({"A": "pinned", "B": ["uy"]}, [UNIFORM], {"Mp": 10}, 80 / 16),
        (FIXED, [UNIFORM], {"Mp": 10}, 160 / 16),
        (FIXED, [UNIFORM], {"Mp_sagging": 10, "Mp_hogging": 4}, 8 * 14 / 16),
        (FIXED, [UNIFORM], {"Mp": 10, "releases": "both"}, 80 / 16),
        (PROPPED, [UNIFORM], {"Mp": 10}, (6 + 4 * ROOT2) * 10 / 16),
        (FIXED, [UNIFORM, {**UNIFORM, "wy": -3, "kind": "dead"}], {"Mp": 10}, 7),
        (FIXED, [UNIFORM, {**UNIFORM, "wy": 3, "kind": "dead"}], {"Mp": 10}, 13),
        (CANTILEVER, [{"node": "B", "fx": 2}], {"Nt": 30, "Nc": 8}, 15),
        (CANTILEVER, [{"node": "B", "fx": -2}], {"Nt": 30, "Nc": 8}, 4),
        (FIXED, [{"member": "AB", "wx": 1}], {"Nt": 30, "Nc": 8}, 38 / 4),
        (CANTILEVER, [{**TIP, "fx": -20}], {"domain": DIAMOND}, 1 / (0.2 + 0.4)),
        (CANTILEVER, [TIP, {"node": "B", "fx": 50, "kind": "dead"}], {"domain": DIAMOND}, 5 / 4),
        (PROPPED, [UNIFORM, {"node": "B", "fx": -50, "kind": "dead"}], {"domain": DIAMOND},
         (6 + 4 * ROOT2) * 5 / 16),
    ],
)  # fmt: skip
def test_one_member(frame, close, supports, loads, section, expected):
    assert factor(frame(span(supports, loads, **section))) == close(expected)


SIMPLE = {"A": "pinned", "B": ["uy"]}
POINT = {"member": "AB", "fy": -1, "at": 1}


@pytest.mark.parametrize(
    ("supports", "loads", "section", "expected"),
    [
        (SIMPLE, [POINT], {"Mp": 12}, 12 * 4 / (1 * 3)),
        (FIXED, [POINT], {"Mp": 12}, 2 * 12 * 4 / (1 * 3)),
        (SIMPLE, [POINT], {"Mp": [4, 12]}, 6 * 4 / (1 * 3)),
        (SIMPLE, [POINT, {**POINT, "at": 3}, {**POINT, "kind": "dead"}], {"Mp": 12}, 11.25),
        (SIMPLE, [{"member": "AB", "mz": 1, "at": 1}], {"Mp_sagging": 12, "Mp_hogging": 9}, 12),
        (SIMPLE, [{"member": "AB", "mz": 1, "at": 1}], {"Mp_sagging": 1, "Mp_hogging": 9}, 4),
        (SIMPLE, [{**UNIFORM, "to": 2}], {"Mp": 9}, 9 / (9 * 16 / 128)),
        (SIMPLE, [{**UNIFORM, "wy": [0, -1]}], {"Mp": 16}, 9 * np.sqrt(3)),
        (SIMPLE, [{**UNIFORM, "wy": [1, -1]}], {"Mp": 16}, 36 * np.sqrt(3)),
        (CANTILEVER, [{**UNIFORM, "wy": [-2, 0], "from": 1, "to": 4}], {"Mp": 12}, 12 / (3 * 2)),
        (FIXED, [{"member": "AB", "fx": 1, "at": 1}], {"Nt": 30, "Nc": 8}, 38),
        (CANTILEVER, [{"member": "AB", "wx": [-1, 1]}], {"Nt": 30, "Nc": 8}, 30),
        (CANTILEVER, [{**POINT, "fx": -20, "at": 2}], {"domain": DIAMOND}, 1 / (0.2 + 0.2)),
        (SIMPLE, [{**POINT, "fx": 1}], {"type": "truss", "Nt": 7}, 7),
    ],
)  # fmt: skip
def test_loads_in_a_span(frame, close, supports, loads, section, expected):
    assert factor(frame(span(supports, loads, **section))) == close(expected)


def test_loads_at_random_places_may_meet_and_pass_each_other(frame, close):
    model = frame(span(SIMPLE, [{**POINT, "at": "a"}, {**POINT, "fy": -2, "at": 2}], Mp=12))
    a = np.array([0.0, 1.0, 2.0, 3.5, 4.0])
    response = model.response_batch({"a": a})
    assert response["load_factor"] == close(12 / (2 + np.minimum(a, 4 - a) / 2))
    assert set(mechanisms(response)) == {"AB inside (+)"}
    assert model.gradient({"a": 1.0})["load_factor"]["a"] == pytest.approx(-6 / 2.5**2, rel=1e-4)
    (hinge,) = model.state({"a": 1.0}).hinges
    assert (hinge.position, np.sign(hinge.offset[1])) == (0.5, -1)


def test_forces_along_a_member_are_those_at_collapse(frame, close):
    outputs = {
        "peak": {"member": "all", "force": "moment", "extreme": "max"},
        "middle": {"member": "AB", "force": "moment", "at": 2},
    }
    carried = (6 + 4 * ROOT2) * 10 / 16
    found = frame(span(PROPPED, [UNIFORM], Mp=10), outputs=outputs).response({})
    assert found == close({"load_factor": carried, "peak": 10, "middle": 2 * carried - 5})


def test_a_load_square_to_a_rafter_and_its_own_weight(frame, close):
    keys = span(SIMPLE, [{**UNIFORM, "axes": "local"}], Mp=25, A=0.5, density=0.2)
    model = frame(keys, nodes={"A": [0, 0], "B": [4, 3]}, gravity=[0, -10])
    assert factor(model) == close(8 * 25 / 5**2 - 1 * 4 / 5)


@pytest.mark.parametrize("share", [0.0, 0.3, 0.8])
def test_a_rectangles_moment_falls_with_the_square_of_its_axial_force(frame, share):
    loads = [TIP, {"node": "B", "fx": -share * 0.1 * 0.2 * 3e5, "kind": "dead"}]
    model = frame(span(CANTILEVER, loads, shape="rectangle", b=0.1, h=0.2, fy=3e5))
    response = model.response_batch({})
    exact = 3e5 * 0.1 * 0.2**2 / 4 * (1 - share**2) / 4
    # The domain is a polygon inside the parabola.
    assert exact - 0.02 * 75 <= response["load_factor"][0] <= exact * (1 + 1e-5)
    assert mechanisms(response) == ["AB at A (-)"]


def test_an_inclined_roller_compresses_the_beam(frame, close):
    supports = {"A": "pinned", "B": {"directions": ["uy"], "angle": "slope"}}
    keys = span(supports, [{**POINT, "at": 2}], domain=DIAMOND)
    model = frame(keys, outputs={"push": {"node": "B", "reaction": "fx"}})
    expected = 1 / (0.5 * np.tan(1.2) / 100 + 1 / 10)
    found = model.response({"slope": 1.2})
    assert found == close({"load_factor": expected, "push": -expected * np.tan(1.2) / 2})


@pytest.mark.parametrize(
    ("kind", "expected", "name"),
    [("tension-only", 4, "AD in tension"), ("compression-only", 2, "BC in compression")],
)
def test_a_slack_brace_carries_nothing_and_does_not_fail(frame, close, kind, expected, name):
    bar = {"type": "truss", "Nt": "unlimited"}
    members = {ends: {"nodes": list(ends), **bar} for ends in ("AC", "BD", "CD")}
    members |= {x: {"nodes": list(x), "type": kind, "Nt": 5, "Nc": 2.5} for x in ("AD", "BC")}
    keys = {
        "nodes": {"A": [0, 0], "B": [4, 0], "C": [0, 3], "D": [4, 3]},
        "members": members,
        "supports": dict.fromkeys("AB", "pinned"),
        "loads": [{"node": "C", "fx": 1}],
    }
    response = frame(keys).response_batch({})
    assert response["load_factor"] == close([expected])
    assert mechanisms(response) == [name]


def test_springs_do_not_yield_and_imposed_strains_change_nothing(frame, close):
    loads = [UNIFORM, {"member": "AB", "temperature": 30}, {"node": "A", "uy": -0.1}]
    keys = span(CANTILEVER, loads, Mp=10, alpha=1e-5, springs={"start": {"rz": 5}})
    model = frame(keys, springs={"B": {"uy": 3}}, outputs={"prop": {"node": "B", "reaction": "fy"}})
    carried = (6 + 4 * ROOT2) * 10 / 16
    assert model.response({}) == close({"load_factor": carried, "prop": 2 * carried - 10 / 4})
    said = " ".join(model.input_warnings({}))
    assert all(words in said for words in ("temperature", "settlement", "rigid support", "semi"))


def test_a_hinge_inside_a_member_is_where_theory_puts_it(frame):
    state = frame(span(PROPPED, [UNIFORM], Mp=10)).state({})
    assert sorted(hinge.position for hinge in state.hinges) == pytest.approx(
        [0, 2 - ROOT2], abs=1e-3
    )
    assert max(state.hinges, key=lambda hinge: hinge.position).offset[1] < 0


def test_a_beam_cut_into_many_loaded_members(frame, close):
    keys = {
        "nodes": {i: [i / 2, 0] for i in range(21)},
        "members": {i: {"nodes": [i, i + 1], "Mp": 10} for i in range(20)},
        "supports": {0: "fixed", 20: ["uy"]},
        "loads": [{"member": i, "wy": -1} for i in range(20)],
    }
    assert factor(frame(keys)) == close((6 + 4 * ROOT2) * 10 / 100)


def test_forces_and_mechanism_of_a_propped_cantilever(frame, close):
    model = frame(
        {
            "nodes": {"A": [0, 0], "M": [3, 0], "B": [6, 0]},
            "members": {ends: {"nodes": list(ends), "Mp": 280} for ends in ("AM", "MB")},
            "supports": PROPPED,
            "loads": [{"node": "M", "fy": -100}],
            "outputs": {
                "root": {"member": "AM", "force": "moment"},
                "prop": {"node": "B", "reaction": "fy"},
            },
        }
    )
    assert model.response({}) == close({"load_factor": 2.8, "root": 280, "prop": 280 / 3})
    moves = model.state({}).displacements
    assert moves[1, 1] < 0
    assert moves[2, 2] == pytest.approx(-moves[1, 1] / 3, rel=1e-4)
    assert mechanisms(model.response_batch({})) == ["AM/MB at M (+), AM at A (-)"]


def test_popovs_three_bars(frame, close):
    reach = 200 * np.tan(np.pi / 6)
    keys = {
        "nodes": {"L": [-reach, 200], "C": [0, 200], "R": [reach, 200], "T": [0, 0]},
        "members": {top: {"nodes": [top, "T"], "type": "truss", "Nt": 600} for top in "LCR"},
        "supports": dict.fromkeys("LCR", "pinned"),
        "loads": [{"node": "T", "fy": -1}],
    }
    assert factor(frame(keys)) == close(1639.230485)


def test_madsens_portal_has_three_mechanisms(solver, close):
    study = fr.load("portal-frame").with_solver(solver)
    assert study.check()["load_factor"] == pytest.approx(1.798667, abs=1e-6)
    for h, v in ((90, 20), (10, 90), (50, 50)):
        sample = {"M1": 100, "M2": 120, "M3": 130, "M4": 150, "M5": 130, "H": h, "V": v}
        works = (500 / (5 * h), 530 / (5 * v), 790 / (5 * h + 5 * v))
        assert study.check(sample)["load_factor"] == close(min(works))


@pytest.mark.parametrize("units", [(1, 1), (1e3, 1e3), (1e-6, 1e-3)])
def test_many_equal_mechanisms_in_any_units(frame, close, units):
    # The frame sways on its three feet, on four beam ends at each of two floors, and at the top.
    model = frame(in_units(grid(2, 3), *units))
    assert factor(model, wind=1, strength=1) == close(100 * (3 + 8 + 3) / (10 * 9))


def test_tied_columns_share_the_load(frame, close):
    keys = {
        "nodes": {"A": [0, 0], "B": [0, 2], "C": [5, 0], "D": [5, 2]},
        "members": {"AB": {"nodes": ["A", "B"], "Mp": 4}, "CD": {"nodes": ["C", "D"], "Mp": 6}},
        "supports": {"A": "fixed", "C": "fixed"},
        "ties": [{"nodes": ["B", "D"], "directions": ["ux"]}],
        "loads": [{"node": "B", "fx": 1}],
    }
    assert factor(frame(keys)) == close(5)


def test_collapse_under_dead_load_is_a_failure_even_if_live_load_would_relieve_it(frame, close):
    model = frame(span(CANTILEVER, [{**TIP, "fy": "-G", "kind": "dead"}, {**TIP, "fy": 1}], Mp=10))
    response = model.response_batch({"G": np.array([2.0, 3.0])})
    assert not response.reasons
    assert response["load_factor"] == close([4.5, 0])
    assert mechanisms(response) == ["AB at A (+)", "dead load alone: AB at A (-)"]
    assert response.events["member_failure"].happened.tolist() == [[False, True]]


def test_members_fail_only_in_samples_that_collapse(frame):
    model = frame(span(CANTILEVER, [{**TIP, "fy": "-P"}], Mp=10))
    response = model.response_batch({"P": np.array([1.0, 2.4, 2.6, 0.0])})
    assert response.events["member_failure"].happened.tolist() == [[False, False, True, False]]


@pytest.mark.parametrize(
    "loads", [[{"node": "B", "fx": 1}], [{**TIP, "kind": "dead"}, {**TIP, "fy": "P"}]]
)
def test_a_load_that_nothing_limits_has_an_infinite_factor(frame, loads):
    response = frame(span(CANTILEVER, loads, Mp=10)).response_batch({"P": 0.0})
    assert response["load_factor"].tolist() == [np.inf]
    assert mechanisms(response) == ["no member yields"]


def test_a_mechanism_is_unsolved_and_named(frame):
    with pytest.raises(UnsolvedError, match=r"mechanism: nothing holds node '[AB]' in ux"):
        factor(frame(span({"A": ["uy"], "B": ["uy"]}, [UNIFORM], Mp=10)))


def test_a_sample_that_is_a_mechanism_leaves_the_others_solved(frame, close):
    keys = {
        "nodes": {"A": [0, 0], "B": [6, 0], "C": [3, "h"]},
        "members": {end: {"nodes": [end, "C"], "type": "truss", "Nc": 10} for end in "AB"},
        "supports": dict.fromkeys("AB", "pinned"),
        "loads": [{"node": "C", "fy": -1}],
    }
    response = frame(keys).response_batch({"h": np.array([4.0, 0.0, 3.0])})
    assert response["load_factor"][::2] == close([16, 10 * ROOT2])
    assert list(response.reasons) == [1]
    assert "node 'C' in uy" in response.reasons[1]


def test_absent_members_and_negative_strengths_carry_nothing(frame, close):
    keys = span({"A": "pinned", "B": ["uy"]}, [{"node": "B", "fx": 1}], type="truss", Nt="R")
    keys["members"]["twin"] = {"nodes": ["A", "B"], "type": "truss", "Nt": 5, "present": "on"}
    samples = {"R": np.array([2.0, 2, -2, -2]), "on": np.array([1.0, 0, 1, 0])}
    response = frame(keys).response_batch(samples)
    assert response["load_factor"] == close([7, 2, 5, 0])
    assert response.events["negative_strength"].happened[0].tolist() == [False, False, True, True]


def test_a_truss_whose_type_was_forgotten_is_refused(frame, close):
    def hanger(**more):
        members = {end: {"nodes": [end, "tip"], "Nt": 5, "Nc": 5, **more} for end in "AB"}
        nodes = {"A": [-3, 4], "B": [3, 4], "tip": [0, 0]}
        keys = {"nodes": nodes, "members": members, "supports": {"A": "fixed", "B": "fixed"}}
        return frame(keys, loads=[{"node": "tip", "fy": -1}])

    with pytest.raises(InputError, match=r'members\.A.*type = "truss"'):
        factor(hanger())
    assert factor(hanger(type="truss")) == close(8)
    assert factor(hanger(Mp="unlimited")) == np.inf


def test_displacements_are_refused(frame):
    outputs = {"sag": {"node": "B", "displacement": "uy"}}
    with pytest.raises(InputError, match=r"outputs\.sag.*no displacements"):
        factor(frame(span(CANTILEVER, [TIP], Mp=1), outputs=outputs))


OCTAHEDRON = [
    {"N": a / 100, "My": b / 8, "Mz": c / 20, "limit": 1}
    for a in (1, -1)
    for b in (1, -1)
    for c in (1, -1)
]


@pytest.mark.parametrize(
    ("supports", "load", "section", "expected"),
    [
        (CANTILEVER, {"node": "B", "fz": 1}, {"Mpy": 8, "Mpz": 20}, 2),
        (CANTILEVER, {"node": "B", "fy": 1}, {"Mpy": 8, "Mpz": 20}, 5),
        (CANTILEVER, {"node": "B", "fy": 1}, {"Mpy": 8, "Mpz": 20, "orientation": [0, 1, 0]}, 2),
        (CANTILEVER, {"node": "B", "mx": -2}, {"Mp": 1, "Tp": 7}, 3.5),
        (CANTILEVER, {"node": "B", "fx": 10, "fy": 1, "fz": -1}, {"domain": OCTAHEDRON}, 1 / 0.8),
        (FIXED, {"member": "AB", "wz": -1}, {"Mpy": 8, "Mpz": 20}, 8),
        (FIXED, {"member": "AB", "wy": 1}, {"Mp": 16, "releases": {"end": ["rz"]}}, 6 + 4 * ROOT2),
        (FIXED, {"member": "AB", "mx": 1, "at": 1}, {"Mp": 1, "Tp": 7}, 14),
        (FIXED, {"member": "AB", "fz": 1, "at": 1}, {"Mpy": 6, "Mpz": 20}, 16),
    ],
)
def test_one_member_in_space(frame, close, supports, load, section, expected):
    keys = span(supports, [load], **section) | {"nodes": {"A": [0, 0, 0], "B": [4, 0, 0]}}
    assert factor(frame(keys)) == close(expected)


def test_a_grillage_yields_in_bending_and_torsion(frame, close):
    keys = {
        "nodes": {"A": [2, 0, 0], "B": [0, 2, 0], "C": [0, 0, 0]},
        "members": {end: {"nodes": [end, "C"], "Mp": 10, "Tp": 3} for end in "AB"},
        "supports": FIXED,
        "loads": [{"node": "C", "fz": -1}],
    }
    assert factor(frame(keys)) == close(2 * (10 + 3) / 2)


def test_a_side_that_joins_torsion_to_bending_is_solved_or_refused(frame, solver):
    sides = [{"T": a, "My": b, "limit": 12} for a in (1, -1) for b in (1, -1)]
    keys = span(CANTILEVER, [{"node": "B", "mx": 2, "fz": 1}], domain=sides)
    model = frame(keys, nodes={"A": [0, 0, 0], "B": [4, 0, 0]})
    if solver == "opensees":
        with pytest.raises(InputError, match=r"members\.AB\.domain.*torsion.*simplex"):
            factor(model)
    else:
        assert factor(model) == pytest.approx(2)


def test_the_gradient_is_that_of_the_closed_form(frame):
    keys = span(PROPPED, [{**UNIFORM, "wy": "-p"}, {**UNIFORM, "wy": "-g", "kind": "dead"}], Mp="M")
    model = frame(keys, nodes={"A": [0, 0], "B": ["L", 0]})
    carried = (6 + 4 * ROOT2) * 10 / 16
    expected = {"M": carried / 20, "L": -carried / 4, "g": -1 / 2, "p": -(carried - 1) / 4}
    slopes = model.gradient({"M": 10.0, "L": 4.0, "g": 1.0, "p": 2.0})["load_factor"]
    assert slopes == pytest.approx(expected, rel=1e-4)
