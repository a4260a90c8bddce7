import shutil
import sys
import tempfile

import pytest

import femrel as fr
from tests.femrel.execution.runs import contents
from tests.femrel.helpers import r_minus_s, write

# A stand-in for a Fortran program with fixed-width fields.
SOLVER = """\
import sys
line = open("deck.inp").read()
margin = float(line[:16]) * float(open("data/factor.txt").read()) - float(line[16:32])
print("margin", margin)
if margin > 3.4:
    sys.exit("*ERROR too strong")
if margin > 0.9:
    open("result.out", "w").write(f"G = {margin:.12E}".replace("E", "D"))
"""
RESULT = {"g": {"file": "result.out", "pattern": r"G = (\S+)"}}


def command(**changes):
    keys = {"run": [sys.executable, "-IS", "solver.py"], "templates": ["deck.inp"]}
    model = fr.use("command", **keys | {"outputs": RESULT, "files": ["data", "*.out"]} | changes)
    return r_minus_s(model=model, failure="g < 2")


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "home" / "data").mkdir(parents=True)
    monkeypatch.chdir(home := tmp_path / "home")
    write(home, SOLVER, "solver.py")
    write(home, "{{ R:16.8e }}{{ S:16.8e }}", "deck.inp")
    write(home, "G = 99", "result.out")
    write(home / "data", "1.0", "factor.txt")
    return home


def test_each_sample_has_its_own_answer_or_the_programs_reason(home, tmp_path, monkeypatch):
    study, before, blocks = command(), contents(home), []
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.chdir(tmp_path)
    study.run(samples=24, seed=1, observe=blocks.append, out="run")
    (block,) = blocks
    margins = block.inputs["R"] - block.inputs["S"]
    assert list(block.solved) == list((margins > 0.9) & (margins <= 3.4))
    assert block.outputs["g"][block.solved] == pytest.approx(margins[block.solved], abs=1e-7)
    assert (
        "no g, since result.out was not written; it printed: margin"
        in block.reasons[margins.argmin()]
    )
    assert "ended with exit code 1" in block.reasons[margins.argmax()]
    assert "*ERROR too strong" in block.reasons[margins.argmax()]
    assert (contents(home), list(scratch.iterdir())) == (before, [])
    assert {x.name for x in fr.open_run("run").files} == {"solver.py", "deck.inp", "factor.txt"}
    write(home, "{{ R:16.9e }}{{ S:16.8e }}", "deck.inp")
    monkeypatch.chdir(home)
    with pytest.raises(fr.InputError, match="changed: model"):
        command().run(samples=24, out=tmp_path / "run")


def test_arguments_standard_input_and_what_is_printed(home):
    code = "import sys; print('g', float(input()[:16]) - float(sys.argv[1]))"
    outputs = {"g": {"row": 1, "column": 2}}
    study = command(
        run=[sys.executable, "-ISc", code, "{{ 2 * S }}"], stdin="deck.inp", outputs=outputs
    )
    assert study.check({"R": 7, "S": 1}) == {"g": 5}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"run": "solver deck.inp"}, "model.run: expected the program and its arguments"),
        ({"run": ["no-such-solver"]}, "model.run: there is no program"),
        ({"run": ["solver", "<", "deck.inp"]}, "no shell"),
        ({"run": ["solver", "{{ Q }}"]}, "unknown name 'Q'"),
        ({"templates": ["dek.inp"]}, "model.templates: there is no file"),
        ({"files": []}, "the model looked for data/factor.txt.* add it to `files`"),
        ({"outputs": {"g": "result.out"}}, "model.outputs.g: expected a table"),
    ],
)
def test_bad_keys_are_named(changes, message, home):
    with pytest.raises(fr.InputError, match=message):
        command(**changes).check()


def test_a_variable_in_no_template_is_warned_of(home):
    write(home, "{{ R:16.8e }}1", "deck.inp")
    assert "Nothing depends on S" in command().warnings[0]


def test_a_function_reads_its_listed_files_from_anywhere(home, tmp_path, monkeypatch, capfd):
    code = "k = float(open('data/factor.txt').read())\n"
    code += "def f(x):\n    print('x'); return {'g': k / x['S']}"
    write(home, code + "\ndef own(x, files): return {'g': len(files)}", "model.py")
    model = fr.use("model.py:f", files=["data/factor.txt"])
    assert r_minus_s(model=fr.use("model.py:own", files=["a", "b"])).check() == {"g": 2}
    monkeypatch.chdir(tmp_path)
    assert r_minus_s(model=model).check() == {"g": 0.5}
    write(home / "data", "3.0", "factor.txt")
    assert r_minus_s(model=model).check() == {"g": 1.5}
    assert capfd.readouterr().out == ""


BAR = """\
*NODE, NSET=ALL
1, 0, 0, 0
2, {{ 100 * R }}, 0, 0
*ELEMENT, TYPE=T3D2, ELSET=BAR
1, 1, 2
*MATERIAL, NAME=STEEL
*ELASTIC
210000, 0
*SOLID SECTION, ELSET=BAR, MATERIAL=STEEL
50
*BOUNDARY
1, 1, 3
2, 2, 3
*STEP
*STATIC
*CLOAD
2, 1, {{ S / 7e5 }}
*NODE PRINT, NSET=ALL
U
*END STEP
"""


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX")
def test_calculix_stretches_a_bar_by_hookes_law(home):
    write(home, BAR, "bar.inp")
    outputs = {"g": {"file": "bar.dat", "row": -1, "column": 2}}
    study = command(run=["ccx", "-i", "bar"], templates=["bar.inp"], outputs=outputs)
    assert study.check()["g"] == pytest.approx(2 / 7e5 * 400 / (210_000 * 50), rel=1e-5, abs=0)
