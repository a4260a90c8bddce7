import base64
import json
import shlex
import shutil
from dataclasses import replace
from hashlib import sha256
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import femrel as fr
from femrel.cli import main
from femrel.plots.canvas import displayable
from femrel.study.folder.manifest import Manifest
from femrel.tables.html import as_html
from femrel.tables.table import Table, probability_text
from femrel.tables.terminal import printable
from tests.femrel.plots.examples import Chain, chain_study, ratio_result, ratio_study

HOSTILE = "<script>alert(1)</script> $x^$ =1+1 \"'& </title><img src=//a>"
TABLE_TAGS = {
    "span",
    "div",
    "style",
    "p",
    "strong",
    "table",
    "caption",
    "thead",
    "tbody",
    "tr",
    "th",
    "td",
}
FORMULA = """
title = "A bar"
[parameters]
load = 1.23456789
[variables]
R = { distribution = "normal", mean = 3, std = 1 }
[limit_state]
failure = "R < load"
"""


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.elements, self.texts = [], []
        self.feed(html)
        self.close()
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.texts.append(data)

    @property
    def tags(self):
        return {tag for tag, _ in self.elements}

    @property
    def images(self):
        return {keys["alt"]: keys["src"] for tag, keys in self.elements if tag == "img"}


def read(path):
    return Page(path.read_text("utf-8"))


def run_to_folder(tmp_path, text, *flags):
    (tmp_path / "study.toml").write_text(text, "utf-8")
    out = tmp_path / "out"
    words = ["run", str(tmp_path / "study.toml"), "--samples", "500", "--out", str(out)]
    return main([*words, "--no-isolate", *flags]), out


@pytest.fixture
def without_plots(monkeypatch):
    monkeypatch.setattr("femrel.reporting.figures._plots", lambda *given: ())


@given(st.text(min_size=1))
def test_any_text_stays_text_in_tables(text):
    page = Page(as_html([Table(text, [(text, 1.5)], (text, "x"), text)], [text]))
    assert page.tags <= TABLE_TAGS
    assert page.texts.count(printable(text)) >= 4


def test_a_result_shows_in_a_notebook_with_its_warnings():
    page = Page(ratio_result(700)._repr_html_())
    assert page.text.index("No failure in 20,000 samples") < page.text.index("no failure seen")


def test_a_long_ranking_is_brief_in_a_notebook():
    page = Page(as_html([Table("", [(str(i), i) for i in range(20)], ("a", "b"), brief=3)]))
    assert [tag for tag, _ in page.elements].count("tr") == 4
    assert "and 17 more" in page.text


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    study = chain_study(Chain((HOSTILE, "b")), title=HOSTILE, parameters={"note": HOSTILE})
    result = replace(study.run(seed=1), warnings=[HOSTILE + " warned"])
    return result, read(fr.report(result, tmp_path_factory.mktemp("report"), study=study))


def test_the_answer_and_its_warnings_come_first(hostile):
    result, page = hostile
    landmarks = [probability_text(result.pf), "warned", "Inputs", "Figure 1", "low = 0, high = 10"]
    landmarks += ["Method", "Versions", result.versions["numpy"], "seed=1"]
    places = [page.text.index(text) for text in landmarks]
    assert places == sorted(places)


def test_the_page_runs_and_fetches_nothing(hostile):
    _, page = hostile
    assert page.texts.count(HOSTILE) >= 4
    assert not page.tags & {"script", "link", "a", "iframe", "object"}
    assert len(page.images) >= 7
    for address in page.images.values():
        kind, data = address.split(",")
        assert kind == "data:image/svg+xml;base64"
        assert ElementTree.fromstring(base64.b64decode(data)).tag.endswith("svg")


def test_a_drawing_that_fails_does_not_cost_the_report(tmp_path):
    class Clumsy(Chain):
        def draw(self, *arguments):
            raise KeyError("pen")

    study = chain_study(Clumsy())
    result = replace(study.run(seed=1), outputs={}, census={}, convergence={}, influence={})
    assert "could not be drawn: KeyError" in read(fr.report(result, tmp_path, study=study)).text


def test_another_studys_inputs_are_refused(tmp_path):
    with pytest.raises(fr.InputError, match="not the result's own: its failure"):
        fr.report(ratio_result(), tmp_path, study=ratio_study(failure="ratio < 2"))
    assert not list(tmp_path.iterdir())


@pytest.mark.usefixtures("without_plots")
def test_the_page_never_replaces_a_file_of_another_kind(tmp_path):
    with pytest.raises(fr.InputError, match=r"must end in \.html"):
        fr.report(ratio_result(), tmp_path / "study.toml")


@pytest.mark.usefixtures("without_plots")
def test_the_command_on_the_page_repeats_the_run(tmp_path, capfd):
    _, out = run_to_folder(tmp_path, FORMULA, "--set", "load=2.23456789", "--json")
    first = json.loads(capfd.readouterr().out)
    assert main(["report", str(out), "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["file"] == str(out / "report.html")
    page = read(out / "report.html")
    assert "2.23456789" in page.texts
    assert FORMULA.strip() in page.texts
    (command,) = [text for text in page.texts if text.startswith("femrel run")]
    assert main([*shlex.split(command)[1:], "--json"]) == 0
    assert json.loads(capfd.readouterr().out)["convergence"] == first["convergence"]


def test_a_run_without_an_answer_says_so_first(tmp_path):
    code, out = run_to_folder(tmp_path, FORMULA.replace("R < load", "sqrt(-1 - R*R) < load"))
    assert (code, main(["report", str(out)])) == (3, 0)
    text = read(out / "report.html").text
    assert text.index("without a trustworthy answer") < text.index("Inputs")


@pytest.mark.usefixtures("without_plots")
def test_a_folders_code_runs_only_when_asked(tmp_path):
    mark = tmp_path / "ran"
    code = f"open({str(mark)!r}, 'w').close()\ndef bar(sample): return {{'g': sample['R']}}"
    (tmp_path / "bar.py").write_text(code)
    _, out = run_to_folder(tmp_path, FORMULA + '[model]\nuse = "bar.py:bar"')
    mark.unlink()
    assert "--run-code" in read(fr.report(out)).text
    assert not mark.exists()
    assert code in read(out / "report.html").texts
    assert main(["report", str(out), "--run-code"]) == 0
    assert mark.exists()


@pytest.mark.parametrize("name", [".", "missing"])
def test_a_folder_without_a_result_is_refused(tmp_path, capfd, name):
    assert main(["report", str(tmp_path / name)]) == 2
    assert str(tmp_path) in capfd.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    out = tmp_path_factory.mktemp("finished") / "out"
    fr.load("beam").run(fr.MonteCarlo(samples=100), seed=1, out=out)
    return out


@pytest.fixture
def folder(finished, tmp_path, without_plots):
    return shutil.copytree(finished, tmp_path / "out")


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def test_a_frame_is_drawn_from_the_folders_copy(folder):
    page = read(fr.report(folder))
    assert any("mechanism" in caption for caption in page.images)
    assert sha256((folder / "study" / "beam.toml").read_bytes()).hexdigest() in page.texts


def test_an_edited_copy_is_warned_of_and_not_drawn(folder):
    copy = folder / "study" / "beam.toml"
    copy.write_text(copy.read_text().replace("< 1", "< 2"))
    page = read(fr.report(folder))
    assert page.text.index("a change in its limit state") < page.text.index("Inputs")
    assert not page.images


def test_an_unfinished_extension_is_warned_of(folder):
    replace(Manifest.read(folder), budget=200).write(folder)
    assert "A longer run was begun" in read(fr.report(folder)).text


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda out: (out / "result.json").unlink(), "has not finished"),
        (lambda out: (out / "result.json").write_text('{"format": 1, "pf'), "damaged"),
        (lambda out: (out / "study" / "beam.toml").unlink(), "beam.toml"),
        (lambda out: edit(out / "run.json", lambda x: x["description"].clear()), "damaged"),
        (lambda out: edit(out / "result.json", lambda x: x.update(census={"a": [1]})), "damaged"),
    ],
)
def test_an_unfinished_or_damaged_folder_is_refused(folder, capfd, damage, message):
    damage(folder)
    assert main(["report", str(folder), "--json"]) == 2
    assert message in json.loads(capfd.readouterr().out)["error"]
    assert not (folder / "report.html").exists()


@pytest.mark.usefixtures("without_plots")
@pytest.mark.parametrize(
    ("name", "method", "meaning"),
    [("three-cables", None, "collapse by"), ("beam-formula", "form", "not measured")],
)
def test_the_answer_says_by_when_and_how_exact(tmp_path, name, method, meaning):
    study = fr.load(name).with_method(method, samples=2_000)
    text = read(fr.report(study.run(seed=1), tmp_path, study=study)).text
    assert text.index(meaning) < text.index("Inputs")


def test_a_weighted_pf_is_not_called_counted(tmp_path):
    result = fr.load("beam-formula").run(fr.Importance(samples=2_000), seed=1)
    captions = " ".join(read(fr.report(result, tmp_path)).images)
    assert "plain samples alone" in captions
    assert "counted" not in captions


@pytest.mark.usefixtures("without_plots")
def test_unsolved_samples_are_listed_with_their_inputs(tmp_path):
    _, out = run_to_folder(tmp_path, FORMULA.replace("R < load", "sqrt(R - 1) < load"), "--seed=1")
    first = fr.open_run(out).result.unsolved_samples[0]
    assert f"R = {first['inputs']['R']:.5g}" in read(fr.report(out)).texts


def test_a_name_cannot_reverse_the_numbers_after_it():
    assert "\u202e" not in as_html([], ["\u202ebar fails in 19 samples"])


@pytest.mark.usefixtures("without_plots")
def test_the_report_opens_with_each_verdict_then_the_assumptions(tmp_path):
    assert main(["run", "steel-beam", "--method=form", "--report", str(tmp_path / "a.html")]) == 0
    text = read(tmp_path / "a.html").text
    landmarks = ["Every target is met", "bending", "3.8", "50 years", "deflection", "Assumptions"]
    landmarks += ["Inputs", "yield strength", "kN/m^2", "bending: design point", "alpha"]
    places = [text.index(x, text.index("1. Verdict")) for x in landmarks]
    assert places == sorted(places)


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["sweep", "--vary", "load=1.5:3:4", "--fragility"], "Lognormal fragility"),
        (["design", "--vary", "load=0:3", "--beta", "1", "--method", "form"], "Values tried"),
    ],
)
@pytest.mark.usefixtures("without_plots")
def test_a_series_is_reported_alike_at_once_and_from_its_folder(words, expected, tmp_path):
    (study := tmp_path / "study.toml").write_text(FORMULA)
    out, page = tmp_path / "out", tmp_path / "direct.html"
    flags = ["--samples", "500", "--out", str(out), "--report", str(page)]
    assert main([words[0], str(study), *words[1:], *flags]) == 0
    assert main(["report", str(out)]) == 0
    assert read(page).text == read(out / "report.html").text
    assert expected in read(page).text
    assert "The reliability index over load." in read(page).images
    edit(out / "answer.json", lambda data: data.update(answer={"dict": {}}))
    assert main(["report", str(out)]) == 2


def test_a_comparison_is_reported_from_a_script(tmp_path):
    study = fr.load("beam")
    found = fr.compare(study, ["simplex", "cvxpy"], fr.MonteCarlo(samples=5), seed=1)
    text = read(fr.report(found, tmp_path, study=study)).text
    assert text.index("Largest differences from simplex") < text.index("Inputs")


@pytest.mark.usefixtures("without_plots")
def test_another_failure_condition_stays_with_its_folder(tmp_path):
    _, out = run_to_folder(tmp_path, FORMULA, "--failure", "R < 2 * load")
    run = fr.open_run(out)
    assert run.study().failure == "R < 2 * load"
    assert "--failure=R < 2 * load" in shlex.split(run.command)


def test_a_control_character_cannot_break_a_picture(tmp_path):
    figure = fr.plots.convergence(ratio_result())
    figure.axes[0].set_xlabel("a\x01b")
    fr.plots.save(displayable(figure), tmp_path / "a.svg")
    assert ElementTree.parse(tmp_path / "a.svg").getroot().tag.endswith("svg")
