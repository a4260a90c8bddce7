import ast
import shutil
import subprocess
import sys

import pytest

import femrel as fr
from femrel.inputs.external import script_runner
from femrel.inputs.external.assignments import SAMPLE, Assignments
from tests.femrel.execution.runs import contents, exactly
from tests.femrel.helpers import run_json, write

STUDY = """\
[variables]
E = { distribution = "lognormal", mean = 3000, cov = 0.1 }
P = { distribution = "normal", mean = 100, std = 20 }
[model]
use = "script"
file = "bar.py"
%s
[limit_state]
failure = "u > 1"
[method]
samples = 6
"""
# It never calls wipe, builds its nodes on import, and reads its load's history from a file.
BAR = """\
import openseespy.opensees as ops
import structures

E, A = 1.0, 10
P = 1.0
print("starting")
ops.uniaxialMaterial("Elastic", 1, E)
ops.element("Truss", 1, 1, 2, A, 1)
ops.timeSeries("Path", 1, "-dt", 1.0, "-filePath", "history.txt")
ops.pattern("Plain", 1, 1)
ops.load(2, P)
ops.recorder("Node", "-file", "out/u.txt", "-precision", 15, "-node", 2, "-dof", 1, "disp")
ops.analysis("Static")
if __name__ == "__main__":
    ops.analyze(1)
    tip = ops.nodeDisp(2)
"""
NODES = """\
import openseespy.opensees as ops
ops.model("basic", "-ndm", 1, "-ndf", 1)
ops.node(1, 0.0)
ops.node(2, 120.0)
ops.fix(1, 1)
"""
OUTPUTS = 'outputs = { u = "tip[0]", recorded = { file = "out/u.txt", row = -1, column = 1 } }'


def script_study(folder, code, keys='outputs = { u = "u" }'):
    write(folder, code, "bar.py")
    return write(folder, STUDY % keys)


def bar(folder, keys):
    (folder / "out").mkdir(parents=True)
    write(folder / "out", "99", "u.txt")
    write(folder, NODES, "structures.py")
    write(folder, "0 2 2", "history.txt")
    return script_study(folder, BAR, f"{OUTPUTS}\n{keys}")


def test_an_opensees_script_runs_unedited_and_again_from_the_run_folder(tmp_path, capfd):
    path, blocks = bar(home := tmp_path / "home", 'files = ["history.txt"]'), []
    before = contents(home)
    result = fr.load(path).run(seed=1, out=tmp_path / "run", observe=blocks.append)
    (block,) = blocks
    exact = 2 * block.inputs["P"] * 120 / (block.inputs["E"] * 10)
    assert block.outputs["u"] == pytest.approx(exact, rel=1e-12)
    assert block.outputs["recorded"] == pytest.approx(exact, rel=1e-12)
    assert (contents(home), capfd.readouterr()) == (before, ("", ""))
    write(home, "0 2 2 2", "history.txt")
    with pytest.raises(fr.InputError, match="changed: model"):
        fr.load(path).run(out=tmp_path / "run")
    shutil.rmtree(home)
    run = fr.open_run(tmp_path / "run")
    with pytest.raises(fr.InputError, match="--run-code"):
        run.study()
    assert exactly(run.study(run_code=True).run(seed=1)) == exactly(result)


def test_data_that_opensees_only_warns_of_must_be_listed(tmp_path):
    with pytest.raises(fr.InputError, match=r"the model looked for history\.txt"):
        fr.load(bar(tmp_path, "")).check()


FAILING = """\
import os, time
E = P = 1
print("load", round(P))
open("trace.txt", "w").write(repr(P))
if P > 125:
    %s
u = P / E
"""


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("raise ValueError('no convergence')", "ValueError: no convergence (bar.py, line 6)"),
        ("os._exit(255)", "bar.py ended with exit code 255; it printed: load 1"),
        ("exit()", "name 'u' is not defined"),
        ("time.sleep(60)", "time limit"),
    ],
)
def test_an_unsolved_sample_keeps_its_log(line, reason, tmp_path, capfd):
    study, out = fr.load(script_study(tmp_path, FAILING % line)), tmp_path / "run"
    hangs = "sleep" in line
    result = study.run(samples=12, seed=1, out=out, time_limit=2 if hangs else None)
    assert 0 < result.unsolved < 4
    for sample in result.unsolved_samples:
        assert reason in sample["reason"]
        assert fr.open_run(out).log(sample["index"]).startswith(f"load {sample['inputs']['P']:.0f}")
    if not hangs:
        words = ("replay", out, sample["index"], "--no-isolate", "--keep", tmp_path / "kept")
        assert run_json(capfd, *words)[0] == 3
        assert float((tmp_path / "kept" / "trace.txt").read_text()) == sample["inputs"]["P"]
        assert "not empty" in run_json(capfd, *words)[1]["error"]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("E = 1\np = 2\nu = 1", "variables.P: bar.py does not assign P .* did you mean 'p'"),
        ("E = 1\ndef f():\n    P = 2\nu = 1", "does not assign P"),
        ("E = P = 1\nu = P\nP = 2", "sets P on line 1, and to another number on line 3"),
        ("E = P = 1\nv = 1", "model.outputs.u: in bar.py: unknown name 'u'"),
        ("E = (", "not valid Python"),
    ],
)
def test_a_script_that_would_ignore_the_study_is_refused(code, message, tmp_path):
    with pytest.raises(fr.InputError, match=message):
        fr.load(script_study(tmp_path, code))


def test_a_name_that_the_script_takes_back_is_warned_of(tmp_path):
    study = fr.load(script_study(tmp_path, "E = P = 1\nfor P in [1, 2]:\n    u = P"))
    assert "bar.py sets P again on line 2" in study.warnings[0]


@pytest.mark.parametrize(
    ("code", "u"),
    [
        ("x = float(input())\nu = x", 5),
        ("x: float = 1\nx *= 2\nx = x + 1\nu = x", 11),
        ("a, (x, b) = 1, (2, 3)\nu = a + x + b", 9),
        ("y = x = 1\nu = x + y", 6),
        ("if False:\n    x = 1\n    print(x)\nelse:\n    x = 2\nu = x", 5),
        ("x = 1\ndef f():\n    x = 3\n    return x\nu = f() * x", 15),
        ("x = 1\nu = x\nx = 1\nu += x", 10),
    ],
)
def test_a_top_level_assignment_is_replaced(code, u):
    Assignments(tree := ast.parse(code), ["x"], {})
    exec(compile(tree, "script", "exec"), names := {SAMPLE: {"x": 5}})
    assert names["u"] == u


def test_a_system_that_cannot_fork_starts_a_process_for_each_sample(tmp_path, monkeypatch):
    study = fr.load(script_study(tmp_path, "E = P = 1\nu = P / E")).with_method(samples=2)
    forked, popen = exactly(study.run(seed=1)), subprocess.Popen
    code = f"import runpy; runpy.run_path({script_runner.__file__!r})['main'](forks=False)"
    monkeypatch.setattr(
        subprocess, "Popen", lambda _, **x: popen([sys.executable, "-c", code], **x)
    )
    assert exactly(fr.load(study.source.path).run(samples=2, seed=1)) == forked


@pytest.mark.parametrize(
    ("code", "warning"),
    [
        ("E = P = 1\ndef f(P):\n    E = 2\n    return P / E\nu = f(P)", "Nothing depends on E"),
        ("E = P = 1\nfrom steel import *\nu = P / E", "puts steel.py's own E in place"),
        ("from steel import *\nE = P = 1\nu = P / E", ""),
        ("E = P = 1\nu = P / globals()['E']", ""),
    ],
)
def test_a_value_that_never_reaches_the_analysis_is_warned_of(code, warning, tmp_path):
    write(tmp_path, "E = 2", "steel.py")
    study = fr.load(script_study(tmp_path, code))
    assert [warning in text for text in study.warnings] == [True] * bool(warning)
    assert study.check({"E": 2, "P": 6}, isolate=False)["u"] == 3


@pytest.mark.parametrize(
    "search",
    ["os.path.exists('data/k.txt')", "len(glob.glob('data/*.txt'))"],
)
def test_data_that_a_script_can_do_without_must_be_listed(search, tmp_path):
    (tmp_path / "data").mkdir()
    for name in ("data/k.txt", "old.out"):
        write(tmp_path, "1", name)
    code = f"import glob, os\nE = P = 1\nu = {search} + 0 * E * P + os.path.exists('old.out')"
    code += "\nopen('old.out', 'w').close()"
    with pytest.raises(fr.InputError, match=r"looked for data.k\.txt"):
        fr.load(script_study(tmp_path, code)).check(isolate=False)
    listed = script_study(tmp_path, code, 'outputs = { u = "u" }\nfiles = ["data"]')
    assert fr.load(listed).check(isolate=False)["u"] == 1


@pytest.mark.parametrize(
    ("line", "u"),
    [("[1, 1, 1]", 12), ("[1.0] * 3", 12), ("2 * np.ones(3)", 12), ("[1, 1]", "group's 3")],
)
def test_a_group_replaces_a_list_or_an_array(line, u, tmp_path):
    doubled = "(E + E)[:3]" if "np" in line else "E + E"
    write(tmp_path, f"import numpy as np\nE = {line}\nu = sum({doubled})", "bar.py")
    model = {"use": "script", "file": tmp_path / "bar.py", "outputs": {"u": "u", "top": "max(E)"}}
    keys = {"variables": {"E": fr.Many(fr.Normal(mean=[1, 2, 3], std=1), count=3)}}
    if isinstance(u, str):
        with pytest.raises(fr.InputError, match=u):
            fr.Study(**keys, model=model, failure="u < 0")
    else:
        study = fr.Study(**keys, model=model, failure="u < 0")
        assert (study.check(isolate=False), study.warnings) == ({"u": u, "top": 3}, ())


def test_the_time_in_place_of_a_thickness_is_warned_of(tmp_path):
    study = fr.load(script_study(tmp_path, "E = P = 1\nt = 0.012\nu = P * t / E"))
    assert "thickness" in study.with_method(fr.LifeCycle(horizon=2, period=1)).warnings[0]
