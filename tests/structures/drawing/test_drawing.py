import io
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.quiver import Quiver

from femrel.errors import InputError, UnsolvedError
from structures import Frame
from structures.drawing.canvas import unit
from structures.drawing.member_values import section_force, translations
from structures.drawing.scene import Scene
from structures.frame.batch import Batch
from structures.papers.cable_system import cable_system
from structures.papers.truss_16 import truss_16
from tests.structures.drawing.examples import SAMPLE, plane, space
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
    places, moves, largest = translations(Batch(frame.layout, {}), frame.state({}))
    assert moves[places == 0.5][0] == pytest.approx([0, -10 * 8**4 / (192 * 2000)])
    assert largest == pytest.approx((39 + 55 * 33**0.5) / 65536 * 10 * 8**4 / 2000, rel=1e-4)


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
    places, moves, _ = translations(Batch(frame.layout, {}), frame.state({}))
    assert moves[places == 0.5][0, axis] == pytest.approx(17 * 2**4 / 384 / inertia)
    # The load stretches the side that it comes from.
    figure = frame.draw({}, "moment_z" if load == "wy" else "moment_y")
    outline = drawn(figure, PolyCollection)[0].get_paths()[0].vertices
    towards = Scene(frame.layout, {}).project(np.eye(3)[axis])
    assert unit(outline[0] - outline[-2]) == pytest.approx(-unit(towards))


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


def beam(loads, analysis="linear", supports=("pinned", ["uy"]), solver=None, **section):
    return Frame(
        nodes={"A": [0, 0], "B": [8, 0]},
        supports=dict(zip("AB", supports, strict=True)),
        members={"m": {"nodes": ["A", "B"], "E": 1000, "A": 1e4, "I": 2, **section}},
        loads=loads,
        outputs={"prop": {"node": "B", "reaction": "fy"}},
        analysis=analysis,
        solver=solver,
    )


def test_a_plane_frame_shows_every_load_and_support_with_its_value():
    figure = plane().draw(SAMPLE)
    assert {
        *("w = 6 (q)", "w = 5 to 0", "w = 4\n2.5 to 4.5 from C", "20 (P)\n1.5 from C"),
        *("12\n2 from F", "ΔT = 25 (T)", "uy = -0.005", "m = 2", "bow 0.01", "turned 28.6°"),
        *("k ux = 500", "k rz = 2000", "k rz = 9000", "self-weight\nw = 0.0231 to 0.404"),
    } <= set(labels(figure))
    symbols = {"tension-only bar", "spring", "rotational spring", "semi-rigid end", "settlement"}
    assert symbols <= set(legend(figure))


def test_a_space_frame_shows_them_too():
    shown = set(labels(space().draw(SAMPLE)))
    assert {"w = 6 to 2 (q)\n1 to 6 from B", "3\n2 from D", "rx = 0.001", "k ry = 9000"} <= shown
    assert {"6", "5", "4"} <= shown


def test_dimensions_run_through_the_nodes_and_overall():
    assert {"6", "5", "11", "4", "1"} <= set(labels(plane().draw(SAMPLE)))
    nodes = {f"n{i}": [1.25 * i, 0] for i in range(41)}
    members = {f"m{i}": {"nodes": [f"n{i}", f"n{i + 1}"]} for i in range(40)}
    loads = [{"node": name, "fy": -3} for name in nodes]
    chain = Frame(nodes=nodes, members=members, loads=loads, analysis="kinematic")
    assert {"40 \N{MULTIPLICATION SIGN} 1.25", "50", "3\nin 41 places"} <= set(
        labels(chain.draw({}))
    )


def test_a_local_load_is_square_to_its_member():
    frame = Frame(
        nodes={"A": [0, 0], "B": [4, 3]},
        members={"m": {"nodes": ["A", "B"]}},
        loads=[{"member": "m", "wy": -2, "axes": "local"}],
        analysis="kinematic",
    )
    arrows = drawn(frame.draw({}), Quiver)[0]
    assert unit(np.array([arrows.U[0], arrows.V[0]])) == pytest.approx([0.6, -0.8])


@pytest.mark.parametrize(
    ("load", "view", "values"),
    [
        ({"fy": -16, "at": 2.7}, "moment", {"28.6"}),  # P a b / L
        ({"fy": -16, "at": 2.7}, "shear", {"10.6", "-5.4"}),
        ({"mz": 16, "at": 3}, "moment", {"6", "-10"}),
        ({"wy": [0, -9]}, "moment", {"37"}),  # w L^2 / (9 sqrt 3)
        ({"wy": -4, "to": 4}, "moment", {"18"}),  # 9 w L^2 / 128
        ({"fx": 5, "at": 3}, "axial", {"0 to 5"}),
    ],
)
def test_diagrams_are_exact_for_loads_in_the_span(load, view, values):
    assert values <= set(labels(beam([{"member": "m", **load}]).draw({}, view)))


@pytest.mark.parametrize(("kind", "title"), [("live", "factor 0.5"), ("dead", "0.5 of the dead")])
def test_the_moment_at_collapse_is_the_plastic_moment(kind, title):
    frame = beam([{"member": "m", "wy": -10, "kind": kind}], "collapse", Mp=40)
    figure = frame.draw({}, "moment")
    assert "40" in labels(figure)
    assert title in figure.get_suptitle()


@pytest.mark.parametrize("solver", ["stiffness", "opensees"])
def test_second_order_diagrams_have_the_amplified_moment(solver):
    loads = [{"member": "m", "fy": -1, "at": 4}, {"node": "B", "fx": -200}]
    frame, k = beam(loads, "second-order", solver=solver), (200 / 2000) ** 0.5
    _, moments = section_force(Batch(frame.layout, {}), frame.state({}), "moment")
    assert moments.max() == pytest.approx(np.tan(4 * k) / (2 * k), rel=5e-3)


@pytest.mark.parametrize("solver", ["stiffness", "opensees"])
@pytest.mark.parametrize(
    ("analysis", "view", "waves", "title"),
    [("buckling", "mode", 1, "factor 308"), ("modal", "mode2", 2, "frequency 0.0439")],
)
def test_a_simple_span_has_sine_waves_for_modes(solver, analysis, view, waves, title):
    frame = beam([{"node": "B", "fx": -1}], analysis, solver=solver, density=1)
    figure = frame.draw({}, view)
    assert title in figure.get_suptitle()
    heights = drawn(figure)[1].get_segments()[0][:, 1]
    sine = np.sin(waves * np.pi * np.linspace(0, 1, len(heights)))
    assert np.abs(heights / np.abs(heights).max()) == pytest.approx(np.abs(sine), abs=0.01)


def test_a_frame_in_tension_has_no_buckling_mode():
    with pytest.raises(UnsolvedError, match="no such mode"):
        beam([{"node": "B", "fx": 1}], "buckling").draw({}, "mode")


def test_slack_bars_are_marked_although_they_have_weight():
    assert "slack" in legend(plane().draw(SAMPLE, "axial"))


@pytest.mark.filterwarnings("error")
def test_odd_names_and_numbers_leave_a_sound_file():
    frame = Frame(
        nodes={"a\x01": [0, 0], "荷\U0010fffd": [1, 0]},
        members={"\x1b[0m": {"nodes": ["a\x01", "荷\U0010fffd"]}},
        loads=[{"node": "a\x01", "fy": "1 / P"}],
        analysis="kinematic",
    )
    figure, file = frame.draw({"P": 0.0}), io.BytesIO()
    figure.savefig(file, format="svg")
    assert ElementTree.fromstring(file.getvalue()).tag.endswith("svg")
    assert "a load that is not finite is left out" in legend(figure)
