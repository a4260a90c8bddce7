import re

import numpy as np
import pytest

from femrel.errors import InputError
from structures import Frame
from structures.frame import statics
from structures.frame.batch import Batch
from structures.solvers.base import Solver
from structures.solvers.registry import ANALYSES, Analysis
from tests.structures.frames import beam

I_BEAM = {"E": 1, "shape": "I", "h": 3, "b": 2, "tw": 0.1, "tf": 0.2}


def cantilever(section=None, member=None, **keys):
    keys = beam({0: "fixed"}) | keys
    keys["sections"]["s"] = section or keys["sections"]["s"]
    keys["members"]["m1"] |= member or {}
    return keys


def load(**keys):
    return cantilever(loads=[{"member": "m1", **keys}])


def output(**keys):
    return cantilever(outputs={"x": {"member": "m1", **keys}})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (load(fy=1, at=4.1), "loads[1].at: 4.1 is off member 'm1', which is 4 long"),
        (load(wy=1, to=-1), "loads[1].to: -1 is off member 'm1'"),
        (load(wy=1, to=1, **{"from": 2}), "loads[1]: 'from' is beyond 'to'"),
        (load(fy=1), "loads[1]: a force or a moment on a member needs 'at'"),
        (load(wy=1, at=1), "loads[1]: 'at' places one of fx, fy, mz"),
        (load(wy=[1, 2, 3]), "loads[1].wy: expected one value, or [first, last]"),
        (load(temperature=20), "loads[1].temperature: neither member 'm1' nor its section gives"),
        (cantilever(loads=[{"node": 1, "uy": 1}]), "loads[1].uy: node '1' is not supported in uy"),
        (cantilever(gravity=[0, -10]), "gravity: self-weight needs a 'density'"),
        (cantilever(gravity=[0, 0, -10]), "gravity: expected 2 components"),
        (cantilever(springs={0: {"uy": 1}}), "springs.0: the support holds uy rigidly"),
        (cantilever(springs={1: {"uy": -1}}), "springs.1.uy: the stiffness is not positive"),
        (cantilever(masses={1: -1}), "masses.1: the mass is negative"),
        (cantilever(I_BEAM | {"tw": 2.5}), "sections.s: the section is impossible: its web is"),
        (cantilever(I_BEAM | {"d": 1}), "sections.s: the shape 'I' takes h, b, tw, tf, r, and no"),
        (cantilever({"E": 1, "shape": "box", "b": 1}), "members.m1: the shape 'box' takes"),
        (cantilever(member={"h": 1}), "members.m1.h: a dimension needs a 'shape'"),
        (cantilever(member={"As": 1}), "members.m1: shear deformation needs 'G' beside 'As'"),
        (
            cantilever(member={"releases": "end", "springs": {"end": {"rz": 1}}}),
            "members.m1.springs.end.rz: a bar or a released end takes no spring",
        ),
        (output(force="M", at=5), "outputs.x.at: 5 is off member 'm1'"),
        (output(force="M", at=1, extreme="max"), "outputs.x: a member's force takes either"),
        (output(displacement="uy"), "outputs.x: a member's displacement takes either"),
        (output(force="M", member="all"), "outputs.x.member: an output over several members"),
        (output(stress="normal", at=0), "members.m1: the output 'x' needs a positive 'W'"),
    ],
)
def test_a_mistake_is_named_with_its_place(keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        Frame(**keys)


def test_at_still_names_an_end():
    keys = output(force="M", at="end")
    assert Frame(**keys).structure.outputs[0].end == 1
    doubtful = Frame(**output(force="M", at=1)).structure
    assert doubtful.outputs[0].kind == "span force"
    assert "is read as a distance" in doubtful.warnings[0]
    assert not Frame(**output(force="M", at=1.0)).structure.warnings


def test_only_the_sample_with_an_impossible_section_is_unsolved():
    frame = Frame(**cantilever(I_BEAM | {"tw": "t"}, loads=[{"node": 1, "fy": 1}]))
    found = frame.response_batch({"t": np.array([0.1, 2.5, 2.0])})
    assert list(found.reasons) == [1]
    assert "members.m1: the section is impossible: its web is thicker" in found.reasons[1]
    assert found["sag"][2] == pytest.approx(64 / (3 * 2 * 27 / 12))


class OlderSolver(Solver):
    def solve(self, batch):
        raise NotImplementedError

    state = solve


def test_a_solver_refuses_what_it_does_not_declare(monkeypatch):
    monkeypatch.setattr(Analysis, "solver_class", lambda *_: OlderSolver)
    monkeypatch.setitem(ANALYSES["linear"].solvers, "older", "")
    Frame(**cantilever(), solver="older").prepare()
    with pytest.raises(InputError, match=r"loads\[1\]: .* 'older' does not cover span loads"):
        Frame(**load(fy=1, at=1), solver="older").prepare()


def test_span_loads_reach_the_ends_by_the_lever_rule():
    loads = [
        {"member": "m1", "fy": -8, "fx": 4, "mz": 12, "at": 1},
        {"member": "m1", "wy": [0, -6], "from": 1},
    ]
    batch = Batch(Frame(**cantilever(loads=loads)).layout, {})
    expected = [[3, -6 - 3 - 9 / 4, 0], [1, -2 + 3 - 27 / 4, 0]]
    np.testing.assert_allclose(statics.loads_at_nodes(batch, "live")[0], expected)


def test_a_script_may_sum_a_group():
    frame = Frame(**cantilever(loads=[{"node": 1, "fy": "sum(P)"}]))
    found = (
        frame.with_solver("stiffness").with_groups({"P": ("P1", "P2")}).response({"P1": 1, "P2": 2})
    )
    assert found["sag"] == pytest.approx(3 * 64 / 1800)


def test_an_absent_member_never_governs():
    keys = cantilever(loads=[{"node": 1, "fx": 4}], removable=["twin"])
    keys["members"]["twin"] = keys["members"]["m1"]
    keys["outputs"] = {"least": {"member": "all", "force": "axial", "extreme": "min"}}
    found = Frame(**keys).response_batch({"twin": np.array([1.0, 0.0])})
    assert found["least"] == pytest.approx([2, 4])


def test_the_slope_is_given_only_where_it_is_exact():
    loads = [{"node": 1, "fy": "3 * P + Q**2"}, {"member": "m1", "fy": "P", "at": 4}]
    frame = Frame(**cantilever(member={"E": "E"}, loads=loads))
    samples = {"P": np.array([1.0, 2]), "Q": np.array([3.0, 1]), "E": np.array([200.0, 100])}
    found, slopes = frame.response_and_slope(samples, ["P"])
    assert found["sag"] == pytest.approx(frame.response_batch(samples)["sag"])
    assert slopes["sag"] == pytest.approx(4 * samples["P"] * 64 / (9 * samples["E"]))
    assert frame.response_and_slope(samples, ["Q"]) is None
    assert frame.response_and_slope(samples, ["E"]) is None
