import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.collections import LineCollection
from matplotlib.quiver import Quiver
from structures.drawing.sections import bending, section_force

from femrel.errors import InputError, UnsolvedError
from structures import Frame
from structures.frame.batch import Batch
from structures.papers.cable_system import cable_system
from structures.papers.truss_16 import truss_16
from tests.structures.random_frames import VARIABLES, all_outputs, random_frame

NOMINAL = dict.fromkeys(VARIABLES, 1.0)


def propped_beam(name="span", **keys):
    return Frame(
        nodes={"A": [0, 0], "B": [8, 0]},
        supports={"A": "fixed", "B": ["uy"]},
        members={name: {"nodes": ["A", "B"], "E": 1000, "A": 1, "I": 2, "Mp": 100}},
        loads=[{"member": name, "wy": -10}],
        outputs={"prop": {"node": "B", "reaction": "fy"}},
        **keys,
    )


def labels(figure):
    return [text.get_text() for text in figure.axes[0].texts]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def drawn(figure, kind=LineCollection):
    return [artist for artist in figure.axes[0].collections if isinstance(artist, kind)]


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("analysis", ["linear", "collapse", "progressive"])
def test_every_view_has_a_title_and_a_legend(analysis, dimensions):
    keys = random_frame(3, dimensions, truss=analysis == "progressive", strengths=True)
    outputs = all_outputs(keys) if analysis == "linear" else {}
    frame = Frame(analysis=analysis, outputs=outputs, **keys)
    figures = [frame.draw(NOMINAL, view) for view in frame.views]
    assert len({figure.get_suptitle() for figure in figures}) == len(frame.views) >= 4
    for figure in figures:
        assert {"fixed", "pinned"} & set(legend(figure))
        assert np.isfinite(figure.get_size_inches()).all()


def test_the_structure_shows_its_names_supports_and_loads():
    figure = truss_16(load="P").draw({"P": 35})
    assert {f"m{n}" for n in range(1, 17)} | {"L0", "R3", "35 (P)"} <= set(labels(figure))
    assert {"bar", "pinned", "held in uy", "live load"} <= set(legend(figure))
    loads = drawn(figure, Quiver)[0]
    assert (loads.U > 0).tolist() == [True] * 3
    assert not loads.V.any()


def test_diagrams_carry_the_textbook_values():
    frame = propped_beam()
    # wL^2/8 at the wall and 9wL^2/128 in the span, which falls between two stations.
    assert {"-80", "45"} <= set(labels(frame.draw({}, "moment")))
    assert {"50", "-30"} <= set(labels(frame.draw({}, "SHEAR")))


def test_a_beam_bends_as_the_textbook_says():
    frame = propped_beam()
    offsets = bending(Batch(frame.layout, {}), frame.state({}))
    assert offsets[0, 10] == pytest.approx([0, -10 * 8**4 / (192 * 2000)])


@pytest.mark.parametrize(("load", "axis", "inertia"), [("wy", 1, 3), ("wz", 2, 2)])
def test_a_cantilever_in_space_bends_about_the_right_axis(load, axis, inertia):
    section = {"E": 1, "G": 1, "A": 1, "Iy": 2, "Iz": 3, "J": 1}
    frame = Frame(
        nodes={"A": [0, 0, 0], "B": [2, 0, 0]},
        supports={"A": "fixed"},
        members={"arm": {"nodes": ["A", "B"], **section}},
        loads=[{"member": "arm", load: 1}],
        outputs={"tip": {"node": "B", "displacement": "u" + load[1]}},
    )
    middle = bending(Batch(frame.layout, {}), frame.state({}))[0, 10, axis]
    assert middle + frame.response({})["tip"] / 2 == pytest.approx(17 * 2**4 / 384 / inertia)


def test_moments_along_a_member_meet_those_at_its_end():
    keys = random_frame(7, 3)
    frame = Frame(outputs=all_outputs(keys), **keys)
    state, batch = frame.state(NOMINAL), Batch(frame.layout, NOMINAL)
    for name, component in (("moment_y", 4), ("moment_z", 5)):
        at_end = section_force(batch, state, name)[:, -1]
        assert at_end == pytest.approx(state.end_forces[:, 1, component], abs=1e-9)


def test_a_mechanism_shows_its_hinges():
    figure = propped_beam(analysis="collapse").draw({}, "mechanism")
    assert "plastic hinge" in legend(figure)
    assert "1.82" in figure.get_suptitle()  # (6 + 4 sqrt 2) Mp / wL^2


def test_failed_members_are_numbered_in_order():
    sample = {"X": 10, "R1": 30, "R2": 20, "R3": 25}
    figure = cable_system(cables=3).draw(sample, "mechanism")
    assert {"1: c2", "2: c3", "3: c1"} <= set(labels(figure))


def test_members_between_the_same_nodes_are_drawn_apart():
    figure = cable_system(cables=3).draw({"X": 1, "R1": 1, "R2": 1, "R3": 1})
    assert len({line[10, 0].round(3) for line in drawn(figure)[0].get_segments()}) == 3


def test_a_likelier_member_is_darker():
    figure = truss_16().draw({}, colours={"m2": 0.3, "m5": 1e-4, "not a member": 1})
    unseen, seen = drawn(figure)
    assert len(unseen.get_segments()) == 14
    rare, likely = seen.get_edgecolor()[:, :3].sum(axis=1)
    assert likely < rare
    assert figure.axes[1].get_ylabel() == "probability"
    assert "m2\n0.3" in labels(figure)


def test_an_absent_member_is_marked():
    frame = truss_16(removable=["m3"], analysis="linear")
    assert "absent" in legend(frame.draw({"m3": 0}, "axial"))


def test_names_stay_text():
    figure = propped_beam(r"$\frac{$").draw({})
    figure.savefig(io.BytesIO())
    assert r"$\frac{$" in labels(figure)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"view": "momnet"}, "did you mean 'moment'"),
        ({"view": "mechanism"}, "unknown view"),
        ({"colours": {"span": 2}}, r"colours\.span.*between 0 and 1"),
        ({"view": "moment", "colours": {}}, "only the structure view"),
    ],
)
def test_bad_requests_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        propped_beam().draw({}, **keys)


def test_there_is_no_mechanism_without_a_load():
    with pytest.raises(UnsolvedError, match="no mechanism"):
        truss_16(load=0).draw({}, "mechanism")


def test_drawing_leaves_pyplot_alone():
    script = "from structures.papers.truss_16 import truss_16; truss_16().draw({}); import sys; "
    script += "sys.exit('matplotlib.pyplot' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
