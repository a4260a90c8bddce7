"""What every linear solver must do."""

import math
import pickle
from functools import partial

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from femrel.errors import UnsolvedError
from structures import Frame
from structures.solvers.registry import ANALYSES
from tests.structures.frames import answers, bars, beam, force, move, panel, seven_storeys
from tests.structures.random_frames import all_outputs, random_frame, random_samples

EI, EA, L = 600, 2000, 4


@pytest.fixture(params=ANALYSES["linear"].solvers)
def frame(request):
    return partial(Frame, solver=request.param)


def test_opensees_example_truss(frame):
    keys = bars(
        {"A": [0, 0], "B": [144, 0], "C": [168, 0], "D": [72, 96]}, ["AD", "BD", "CD"], E=3000, A=5
    )
    keys["members"]["AD"]["A"] = 10
    keys |= {
        "supports": dict.fromkeys("ABC", "pinned"),
        "loads": [{"node": "D", "fx": 100, "fy": -50}],
    }
    found = answers(frame, keys, move("D", "ux"), move("D", "uy"))
    assert found == approx([0.5300927771, -0.1778936385], rel=1e-9)


def test_popovs_three_bars(frame):
    x = 200 * math.tan(math.radians(30))
    keys = bars(
        {"A": [-x, 200], "B": [0, 200], "C": [x, 200], "D": [0, 0]},
        ["AD", "BD", "CD"],
        E=3000,
        A=10,
    )
    keys |= {"supports": dict.fromkeys("ABC", "pinned"), "loads": [{"node": "D", "fy": -200}]}
    assert answers(frame, keys, force("BD", "axial")) == approx([86.9929035], rel=1e-9)


def test_seven_storey_frame(frame):
    rigid = frame(**seven_storeys(rigid_floors=True)).response({})
    assert rigid["roof"] == approx(1.45076, abs=5e-6)
    assert [rigid["tension"], rigid["moment"]] == approx([69.99, 2324.68], abs=5e-3)
    assert frame(**seven_storeys(rigid_floors=False)).response({})["roof"] == approx(
        1.455425, abs=5e-7
    )


def test_signs_on_a_loaded_cantilever(frame):
    keys = beam({0: "fixed"}, loads=[{"member": "m1", "wy": -3, "wx": 2, "kind": "dead"}])
    outputs = [move(1, "ux"), move(1, "uy"), move(1, "rz")]
    outputs += [{"node": 0, "reaction": name} for name in ("fx", "fy", "mz")]
    outputs += [force("m1", name, end) for end in ("start", "end") for name in ("N", "V", "M")]
    moves = [2 * L**2 / (2 * EA), -3 * L**4 / (8 * EI), -3 * L**3 / (6 * EI)]
    assert answers(frame, keys, *outputs) == approx([*moves, -8, 12, 24, 8, 12, 24, 0, 0, 0])


@pytest.mark.parametrize(
    ("releases", "moments"),
    [("none", [4, -4]), ("end", [6, 0]), ("start", [0, -6]), ("both", [0, 0])],
)
def test_fixed_end_moments_with_no_unknowns(frame, releases, moments):
    keys = beam({0: "fixed", 1: "fixed"}, loads=[{"member": "m1", "wy": -3}])
    keys["members"]["m1"]["releases"] = releases
    assert answers(frame, keys, force("m1", "M"), force("m1", "M", "end")) == approx(moments)


def test_a_three_hinged_frame_has_no_rotation_at_its_crown(frame):
    keys = beam({0: "pinned", 2: "pinned"}, pieces=2, loads=[{"node": 1, "fy": -10}])
    keys["nodes"][1] = [2, 1]
    keys["members"]["m1"]["releases"], keys["members"]["m2"]["releases"] = "end", "start"
    assert answers(frame, keys, {"node": 0, "reaction": "fx"}) == approx([10])


def test_a_load_on_a_bar_goes_to_its_ends(frame):
    keys = beam({0: "pinned", 1: ["uy"]}, loads=[{"member": "m1", "wx": 2, "wy": -3}])
    keys["members"]["m1"]["type"] = "truss"
    outputs = [force("m1", "N"), force("m1", "N", "end"), force("m1", "V"), move(1, "ux")]
    assert answers(frame, keys, *outputs, {"node": 1, "reaction": "fy"}) == approx(
        [8, 0, 6, 16 / EA, 6]
    )


def cantilever_in_space(tip, **member):
    section = {"E": 200, "G": 80, "A": 10, "Iy": 3, "Iz": 5, "J": 2}
    return {
        "nodes": {"A": [0, 0, 0], "B": tip},
        "members": {"m": {"nodes": ["A", "B"], **section, **member}},
        "supports": {"A": "fixed"},
    }


@pytest.mark.parametrize(
    ("tip", "member", "inertias"),
    [
        ([4, 0, 0], {}, {"y": 5, "z": 3}),
        ([4, 0, 0], {"orientation": [0, 1, 0]}, {"y": 3, "z": 5}),
        ([0, 0, 4], {}, {"x": 3, "y": 5}),
        ([0, 1e-5, 4], {}, {"x": 3, "y": 5}),
    ],
)
def test_section_orientation(frame, tip, member, inertias):
    for axis, inertia in inertias.items():
        keys = cantilever_in_space(tip, **member) | {"loads": [{"node": "B", f"f{axis}": 1}]}
        assert answers(frame, keys, move("B", f"u{axis}")) == approx([L**3 / (600 * inertia)])


def test_torsion_and_signs_in_space(frame):
    loads = [{"node": "B", "mx": 7}, {"member": "m", "wz": -3}]
    keys = cantilever_in_space([4, 0, 0]) | {"loads": loads}
    outputs = [
        move("B", "rx"),
        move("B", "uz"),
        force("m", "T", "end"),
        force("m", "Vz"),
        force("m", "My"),
    ]
    assert answers(frame, keys, *outputs) == approx([7 * L / 160, -3 * L**4 / (8 * EI), 7, 12, -24])


def test_a_skew_hinge_that_passes_only_torsion_is_no_mechanism(frame):
    keys = cantilever_in_space([2, 2, 1], releases={"end": ["ry", "rz"]})
    keys["loads"] = [{"node": "B", "mx": 2, "my": 2, "mz": "Z"}]
    assert answers(frame, keys, force("m", "T", "end"), Z=1) == approx([3])
    with pytest.raises(UnsolvedError, match="mechanism: nothing holds node 'B' in r"):
        answers(frame, keys, force("m", "T"), Z=0)


@pytest.mark.parametrize("loads", [[{"node": "C", "fx": 1}], [{"node": "C", "fy": 1}], []])
def test_a_mechanism_is_named_whether_or_not_the_load_moves_it(frame, loads):
    with pytest.raises(UnsolvedError, match=r"mechanism: nothing holds node '[CD]' in ux"):
        frame(**panel(["AC", "BD", "CD"], loads=loads)).response({})


@pytest.mark.parametrize("pieces", [2, 200])
def test_a_beam_that_can_slide_is_a_mechanism(frame, pieces):
    with pytest.raises(UnsolvedError, match=r"mechanism.* in ux"):
        frame(**beam({0: ["uy"], pieces: ["uy"]}, pieces=pieces)).response({})


def test_one_flat_sample_in_a_batch_is_a_mechanism(frame):
    keys = bars({"A": [0, 0], "B": [1, "h"], "C": [2, 0]}, ["AB", "BC"])
    keys |= {"supports": {"A": "pinned", "C": "pinned"}, "loads": [{"node": "B", "fy": 1}]}
    rises = np.array([1, 0, 1e-4, 1e-17, -0.5])
    found = frame(**keys, outputs={"N": force("AB", "N")}).response_batch({"h": rises})
    assert found.reasons == dict.fromkeys(
        [1, 3], "the structure is a mechanism: nothing holds node 'B' in uy"
    )
    sound = rises[::2]
    assert found["N"][::2] == approx(np.hypot(1, sound) / (2 * sound))
    assert np.isnan(found["N"][1::2]).all()


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("E", 0, "member 'm1': E is not positive"),
        ("E", -1, "member 'm1': E is not positive"),
        ("E", math.nan, "member 'm1': 200 * E is not a finite number"),
        ("x", 0, "member 'm1' has zero length"),
        ("P", math.inf, "the load on node '1': P is not a finite number"),
    ],
)
def test_a_faulty_sample_is_unsolved_and_spares_the_rest(frame, name, value, reason):
    keys = beam({0: "fixed"}, nodes={0: [0, 0], 1: ["4 * x", 0]}, loads=[{"node": 1, "fy": "P"}])
    keys["sections"]["s"]["E"] = "200 * E"
    samples = dict.fromkeys("ExP", np.ones(3)) | {name: np.array([value, 1, 1])}
    found = frame(**keys).response_batch(samples)
    assert found.reasons == {0: reason}
    assert found["sag"] == approx([math.nan, *[L**3 / (3 * EI)] * 2], nan_ok=True)


def test_absent_members(frame):
    keys = panel(removable=["AD", "BC"], loads=[{"node": "C", "fx": 1}, {"member": "AD", "wx": 0}])
    present = {"AD": np.array([1.0, 1, 0, 0]), "BC": np.array([1.0, 0, 1, 0])}
    found = frame(**keys).response_batch(present)
    rebuilt = [panel(), panel(["AC", "BD", "CD", "AD"]), panel(["AC", "BD", "CD", "BC"])]
    assert found["sway"][:3] == approx([frame(**each).response({})["sway"] for each in rebuilt])
    assert list(found.reasons) == [3]


def test_losing_its_only_beam_leaves_a_node_pinned_and_takes_the_load_away(frame):
    keys = panel()
    keys["members"]["CD"] |= {"type": "beam", "I": 1, "present": "there"}
    keys["loads"].append({"member": "CD", "wy": -1})
    found = frame(**keys).response_batch({"there": np.array([0.0, 1])})
    assert not found.reasons
    assert found["sway"][0] == approx(frame(**panel(["AC", "BD", "AD", "BC"])).response({})["sway"])


@pytest.mark.parametrize("unit", [1e-6, 1e3, 1e6])
def test_units_do_not_matter(frame, unit):
    section = {"E": 200 / unit**2, "A": 10 * unit**2, "I": 3 * unit**4}
    keys = beam({0: "fixed"}, length=L * unit, pieces=30, sections={"s": section})
    keys["loads"] = [{"node": 30, "fy": 1}]
    assert frame(**keys).response({})["sag"] == approx(unit * L**3 / (3 * EI), rel=1e-8)


def stiff_tip(frame, ratios):
    keys = beam({0: "fixed"}, pieces=2, loads=[{"node": 2, "fy": 1}])
    keys["members"]["m2"]["E"] = "200 * ratio"
    found = frame(**keys).response_batch({"ratio": np.array(ratios)})
    return found, (56 + 8 / np.array(ratios)) / (3 * EI)


def test_stiff_and_flexible_members_mix(frame):
    found, exact = stiff_tip(frame, [1e-8, 1, 1e7])
    assert found["sag"] == approx(exact, rel=1e-6)


def test_a_hopeless_mix_is_right_or_refused_but_no_mechanism(frame):
    found, exact = stiff_tip(frame, 10.0 ** np.arange(9, 22))
    solved = ~np.isnan(found["sag"])
    assert found["sag"][solved] == approx(exact[solved], rel=1e-5)
    assert sorted(found.reasons) == np.flatnonzero(~solved).tolist()
    assert all("ill-conditioned" in reason for reason in found.reasons.values())


def test_ties_in_different_directions_may_share_nodes(frame):
    keys = {
        "nodes": {f"{end}{i}": [x, i] for i in range(3) for end, x in (("a", 0), ("b", L))},
        "members": {i: {"nodes": [f"a{i}", f"b{i}"], "E": 200, "A": 10, "I": 3} for i in range(3)},
        "supports": {f"a{i}": "fixed" for i in range(3)},
        "ties": [
            {"nodes": ["b1", "b2"], "directions": "uy"},
            {"nodes": ["b1", "b0"], "directions": "ux"},
            {"nodes": ["b2", "b1"], "directions": "ux"},
        ],
        "loads": [{"node": "b2", "fx": 3, "fy": 2}],
    }
    found = answers(frame, keys, move("b0", "ux"), move("b1", "uy"), move("b0", "uy"))
    assert found == approx([L / EA, L**3 / (3 * EI), 0])


@pytest.mark.parametrize("varying", [("load",), ("stiffness", "area"), ("lean", "wind")])
def test_answers_depend_on_the_batch_alone(frame, varying):
    keys = random_frame(1, varying=varying)
    model, samples = frame(**keys, outputs=all_outputs(keys)), random_samples(1, 11)
    model.response_batch(random_samples(2, 5))
    model.response({name: values[3] for name, values in samples.items()})
    fresh = pickle.loads(pickle.dumps(model))
    np.testing.assert_equal(
        dict(model.response_batch(samples)), dict(fresh.response_batch(samples))
    )


def test_the_state_holds_every_displacement_and_end_force(frame):
    state = frame(**beam({0: "fixed"}, loads=[{"node": 1, "fy": "P"}])).state({"P": 3})
    assert state.displacements == approx(np.array([[0, 0, 0], [0, L**3 / EI, 1.5 * L**2 / EI]]))
    assert state.end_forces == approx(np.array([[[0, -3, -12], [0, 3, 0]]]))


def test_nothing_is_printed(frame, capfd):
    frame(**panel()).response({})
    assert capfd.readouterr() == ("", "")
