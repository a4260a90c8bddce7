"""What all plots share: lettering, axes, notebooks and files; and the model's own drawing."""

import json
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import femrel as fr
from femrel.cli import main
from femrel.lettering import label
from femrel.plots.canvas import rendered
from tests.femrel.plots.examples import Chain, chain_study, ratio_result, ratio_study, texts

pytestmark = pytest.mark.filterwarnings("error")


def named(name):
    return replace(ratio_result(), influence={name: {"share": 1.0, "shift": 1.0}})


@pytest.mark.parametrize("name", ["$x^$", r"\$a\$ $b$", "_hidden", "<script>", "=1+1", "σ_y"])  # noqa: RUF001
def test_names_are_drawn_as_written(name):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        drawn = ElementTree.fromstring(rendered(fr.plots.importance(named(name)), "svg"))
    assert name in [element.text for element in drawn.findall(".//{*}text")]


@settings(max_examples=10)
@given(st.text(max_size=200))
def test_any_name_draws_without_a_warning(name):
    assert fr.plots.importance(named(name))._repr_png_().startswith(b"\x89PNG")


def test_a_letter_has_a_font_or_is_spelt_out(caplog):
    figure = fr.plots.importance(named("荷重 भार \U0010fffd"))
    figure.draw_without_rendering()
    assert any(text.endswith(r"\U0010fffd") for text in texts(figure))
    assert not [record for record in caplog.records if record.levelname == "WARNING"]


def test_long_names_keep_their_ends():
    short = label("strength_" * 30 + "17", 20, 2)
    assert [len(line) for line in short.splitlines()] == [20, 20]
    assert short.startswith("strength_")
    assert short.endswith("_17")


def test_given_axes_are_drawn_on_and_pyplot_is_not_involved():
    figure = Figure()
    left, right = (part.add_subplot() for part in figure.subfigures(1, 2))
    assert fr.plots.tail(ratio_result(), ax=right) is figure
    assert (len(left.lines), len(right.lines)) == (0, 6)
    assert fr.plots.histogram(ratio_result()).canvas.manager is None


def test_figures_survive_pickling():
    figure = pickle.loads(pickle.dumps(fr.plots.importance(ratio_result())))
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_an_untrusted_result_says_so_in_the_picture():
    figure = fr.plots.convergence(replace(ratio_result(), status="not-converged"))
    assert "not-converged: not to be trusted" in figure.axes[0].get_title("left")


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF")])
def test_the_ending_chooses_the_format(tmp_path, name, start):
    fr.plots.save(Figure(figsize=(1, 1)), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.parametrize(
    ("name", "message"), [("a.doc", "must end in"), ("no/a.png", "no folder"), ("d.png", "cannot")]
)
def test_a_bad_target_is_an_input_error(tmp_path, name, message):
    (tmp_path / "d.png").mkdir()
    with pytest.raises(fr.InputError, match=message):
        fr.plots.save(Figure(figsize=(1, 1)), tmp_path / name)


def test_the_model_is_asked_for_the_right_picture():
    model = Chain()
    study = chain_study(model)
    result = study.run(seed=1)
    fr.plots.structure(study, sample={"A": 1})
    fr.plots.structure(study, result=result)
    fr.plots.structure(study, "Deformed", result=result, failed=2)
    assert model.drawn == [
        ({"A": 1, "B": 5}, "structure", None),
        ({"A": 2.5, "B": 5}, "structure", pytest.approx({"a": 0.2, "b": 0.1}, abs=0.012)),
        (result.failed_samples[2]["inputs"], "deformed", None),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"view": "deform"}, "did you mean 'deformed'"),
        ({"sample": {"C": 1}}, "sample: unknown name 'C'"),
        ({"failed": 0}, "expected the result"),
        ({"result": ratio_result(700), "failed": 0}, "keeps 0 failed samples"),
        ({"result": ratio_result()}, "no probabilities of members"),
    ],
)
def test_a_drawing_that_cannot_be_made_says_why(keys, message):
    with pytest.raises(fr.InputError, match=message):
        fr.plots.structure(chain_study(), **keys)


def test_a_formula_has_no_drawing():
    with pytest.raises(fr.InputError, match="no model that can draw"):
        fr.plots.structure(ratio_study())


def test_check_draws_the_structure(tmp_path, capfd):
    target = tmp_path / "frame.svg"
    assert main(["check", "warren-truss", "--draw", str(target), "--view", "deformed"]) == 0
    assert b"<svg" in target.read_bytes()
    capfd.readouterr()
    assert main(["check", "warren-truss", "--view", "deformed", "--json"]) == 2
    assert json.loads(capfd.readouterr().out)["key"] == "--view"


def test_a_models_own_drawing_gives_a_sound_file_whatever_its_text(tmp_path):
    class Crowded(Chain):
        def draw(self, sample, view="structure", colours=None):
            ax = Figure(figsize=(0.5, 0.5), layout="constrained").add_subplot(title="\x0b")
            ax.bar(["a\x01", "\U0010fffd"], [1, 2], gid="\x02")
            return ax.figure

    fr.plots.save(fr.plots.structure(chain_study(Crowded())), tmp_path / "own.svg")
    assert ElementTree.parse(tmp_path / "own.svg").find(r".//*[@id='\x02']") is not None


def test_a_drawing_must_be_a_figure():
    model = Chain()
    model.draw = lambda *_: None
    with pytest.raises(fr.InputError, match="must return a matplotlib figure"):
        fr.plots.structure(chain_study(model))
