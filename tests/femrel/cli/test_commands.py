import csv
import math
import subprocess
import sys

import pytest

from femrel.cli import main
from tests.femrel.helpers import R_MINUS_S, R_MINUS_S_PF, run_json, standard_error, write

RUN_KEYS = {"format", "method", "seed", "pf", "beta", "interval", "evaluations", "unsolved"}
RUN_KEYS |= {"seconds", "warnings", "versions", "outputs"}
OWN_MODEL = R_MINUS_S.replace("R - S <", "g <") + '[model]\nuse = "mine.py:response"\n'


@pytest.fixture
def study(tmp_path):
    return write(tmp_path, R_MINUS_S)


def test_run_prints_the_promised_keys(capfd, study):
    code, data, _ = run_json(capfd, "run", study, "--samples", "2e4", "--seed", 1)
    assert (code, data["format"], data["evaluations"]) == (0, 1, 20_000)
    assert data.keys() >= RUN_KEYS
    assert data["outputs"]["margin"].keys() >= {"nominal", "mean", "std", "min", "max"}
    assert data["pf"] == pytest.approx(R_MINUS_S_PF, abs=4 * standard_error(R_MINUS_S_PF, 20_000))


def test_set_changes_a_parameter(capfd, study):
    _, data, _ = run_json(capfd, "check", study, "--set", "strength=7.5")
    assert data["outputs"] == {"margin": {"nominal": 5.5}}


def test_every_listed_study_checks(capfd):
    _, data, _ = run_json(capfd, "list")
    names = [entry["name"] for entry in data["studies"]]
    assert {"beam", "beam-formula", "warren-truss", "portal-frame"} <= set(names)
    assert {name: run_json(capfd, "check", name)[0] for name in names} == dict.fromkeys(names, 0)


def test_new_copies_a_study_but_never_over_a_file(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert run_json(capfd, "new", "warren-truss")[0] == 0
    _, data, _ = run_json(capfd, "check", "warren-truss.toml")
    assert data["outputs"]["deflection"]["nominal"] == pytest.approx(-0.0778361162)
    mine = write(tmp_path, "mine", "warren-truss.toml")
    assert run_json(capfd, "new", "warren-truss")[0] == 2
    assert mine.read_text() == "mine"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rnu", "STUDY"], "did you mean 'run'"),
        (["run", "waren-truss"], "did you mean 'warren-truss'"),
        (["run", "STUDY", "--sample", "5"], "did you mean '--samples'"),
        (["run", "STUDY", "--samples", "-5"], "samples: expected a whole number"),
        (["run", "STUDY", "--seed", "-1"], "seed: expected a whole number"),
        (["run", "STUDY", "--set", "strenth=5"], "did you mean 'strength'"),
        (["run", "STUDY", "--set", "strength=high"], "parameters.strength: unknown name"),
        (["run", "STUDY", "--set", "strength"], "expected NAME=VALUE"),
        (["run", "STUDY", "--method", "subsett"], "did you mean 'subset'"),
        (["run", "STUDY", "--solver", "opensees"], "no model with a choice of solvers"),
        (["run", "warren-truss", "--solver", "opensee"], "did you mean 'opensees'"),
        (["sweep", "STUDY", "--vary", "strength=1:2:1e9"], "above the limit"),
        (["sweep", "STUDY", "--vary", "strength=1,x"], "at strength=x"),
        (["design", "STUDY", "--vary", "strength=4", "--beta", "2"], "LOW:HIGH"),
        (["compare", "warren-truss", "--solvers", "stiffness"], "two or more solvers"),
    ],
)
def test_bad_input_exits_with_2_and_one_message(capfd, study, words, message):
    code, data, err = run_json(capfd, *(study if word == "STUDY" else word for word in words))
    assert (code, err) == (2, f"error: {data['error']}\n")
    assert message in err


def test_nothing_solved_exits_with_3_and_shows_the_real_error(capfd, tmp_path):
    write(tmp_path, "def response(sample):\n    return {'g': sample['typo']}", "mine.py")
    code, data, err = run_json(capfd, "run", write(tmp_path, OWN_MODEL))
    assert (code, data["pf"]) == (3, None)
    assert data["unsolved"] == data["evaluations"] < 100
    assert "KeyError: 'typo' (mine.py, line 2)" in err


def test_what_a_model_prints_stays_off_standard_output(capfd, tmp_path):
    chatty = "import os\nprint('hello')\nresponse = lambda sample: {'g': os.write(1, b'from C')}"
    write(tmp_path, chatty, "mine.py")
    code, data, err = run_json(capfd, "run", write(tmp_path, OWN_MODEL), "--samples", 10)
    assert (code, data["evaluations"]) == (0, 10)
    assert "hello" in err


def test_users_text_stays_text_in_the_terminal(capfd, tmp_path):
    assert main(["run", str(write(tmp_path, 'title = "[red]\\u001b[2J"\n' + R_MINUS_S))]) == 0
    assert capfd.readouterr().out.startswith("[red]\\x1b[2J\n")


def test_sweep_writes_its_table_and_plot(capfd, study, tmp_path):
    table, plot = tmp_path / "out.csv", tmp_path / "out.png"
    words = ("--vary", "strength=3:5:3", "--csv", table, "--plot", plot, "--samples", 1000)
    code, data, _ = run_json(capfd, "sweep", study, *words)
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert (code, [row["strength"] for row in rows]) == (0, ["3", "4", "5"])
    assert [float(row["pf"]) for row in rows] == [run["pf"] for run in data["runs"]]
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_design_prints_the_value_and_its_run(capfd, study):
    code, data, _ = run_json(
        capfd, "design", study, "--vary", "strength=3:6", "--beta", 2, "--seed", 1
    )
    low, high = data["interval"]
    assert (code, data["run"]["parameters"]["strength"]) == (0, data["value"])
    assert data["value"] == pytest.approx(2 + 2 * math.sqrt(2), abs=high - low)


def test_help_loads_no_numerical_library():
    code = "import sys, femrel.cli; print({'numpy', 'scipy', 'rich'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize(
    ("flag", "value", "owners"),
    [
        ("--sampling", "sobol", "monte-carlo"),
        ("--target-cov", 0.1, "auto, importance, monte-carlo, surrogate"),
    ],
)
def test_a_flag_of_another_method_says_whose_it_is(flag, value, owners, capfd):
    code, data, _ = run_json(capfd, "run", "beam-formula", "--method", "form", flag, value)
    assert (code, data["error"]) == (2, f"{flag}: is for {owners}, not for form")


@pytest.mark.parametrize("command", ["check", "run"])
def test_failure_at_the_means_is_warned_of(command, tmp_path, capfd):
    for sign, is_reversed in (("<", False), (">", True)):
        study = write(tmp_path, R_MINUS_S.replace("<", sign))
        warnings = run_json(capfd, command, study)[1]["warnings"]
        assert ("The structure fails at the means." in warnings) == is_reversed
