"""What a folder keeps, and which folders are refused."""

import csv
import errno
import json
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import stats

import femrel as fr
from femrel.inputs.user_code import is_library
from femrel.study.folder import identity, records
from femrel.study.folder.digest import digest
from tests.femrel.execution.runs import contents, exactly, file_study
from tests.femrel.helpers import R_MINUS_S, r_minus_s, run_json, write

FORMAT_1 = Path(__file__).parent / "format-1"
FORMAT_2 = FORMAT_1.with_name("format-2")
FEW = fr.MonteCarlo(samples=100)


def scaled(factor):
    return r_minus_s(model=lambda x: {"g": x["R"] - max(x["S"], factor * (x["S"] - 2))}, method=FEW)


@pytest.mark.parametrize(
    ("other", "seed", "message"),
    [
        (lambda study: study, 2, "seed 1, not 2"),
        (lambda study: study.with_parameters(strength=5), 1, "changed: parameters"),
        (lambda study: study.with_method(sampling="sobol"), 1, "changed: method"),
        (lambda study: study.with_method(samples=99), 1, "can only grow"),
        # It is the same at the means.
        (lambda study: scaled(4), 1, "changed: model"),
    ],
)
def test_another_run_is_refused_and_left_intact(other, seed, message, tmp_path):
    scaled(3).run(seed=1, out=tmp_path)
    before = contents(tmp_path)
    with pytest.raises(fr.InputError, match=message):
        other(scaled(3)).run(seed=seed, out=tmp_path)
    assert contents(tmp_path) == before
    assert scaled(3).run(out=tmp_path).seed == 1


def test_a_change_of_code_is_refused_but_not_of_comments(tmp_path):
    path, out = file_study(tmp_path), tmp_path / "run"
    fr.load(path).run(FEW, seed=1, out=out)
    helper = (tmp_path / "helper.py").read_text()
    write(tmp_path, "# The margin.\n" + helper, "helper.py")
    write(tmp_path, "# Checked.\n" + path.read_text() + "[method]\nsamples = 120")
    assert fr.load(path).run(out=out).evaluations == 120
    write(tmp_path, helper.replace("return", "return 1.0 *"), "helper.py")
    with pytest.raises(fr.InputError, match="changed: model"):
        fr.load(path).run(out=out)


def test_a_change_in_a_module_from_another_folder_is_refused(tmp_path, monkeypatch):
    (shared := tmp_path / "shared").mkdir()
    monkeypatch.syspath_prepend(shared)
    write(shared, "CAP = 5", "office_rules.py")
    code = "import office_rules\ndef model(x): return {'g': min(x['R'], office_rules.CAP) - x['S']}"
    study = file_study(tmp_path, code)
    fr.load(study).run(FEW, out=tmp_path / "run")
    assert fr.load(study).run(samples=200, out=tmp_path / "run").evaluations == 200
    write(shared, "CAP = 4.5", "office_rules.py")
    with pytest.raises(fr.InputError, match="changed: model"):
        fr.load(study).run(samples=200, out=tmp_path / "run")


@pytest.mark.parametrize("from_script", [True, False])
def test_a_module_edited_in_mid_run_is_not_the_runs_own(from_script, tmp_path, monkeypatch):
    (shared := tmp_path / "shared").mkdir()
    monkeypatch.syspath_prepend(shared)
    monkeypatch.delitem(sys.modules, "site_rules", raising=False)
    write(shared, "CAP = 5", "site_rules.py")
    code = "import site_rules\ndef model(x): return {'g': min(x['R'], site_rules.CAP) - x['S']}"
    exec(code, scope := {"__name__": "__main__"})
    study = r_minus_s(model=scope["model"]) if from_script else fr.load(file_study(tmp_path, code))

    def edit_and_stop(done, budget):
        write(shared, "CAP = 4.5", "site_rules.py")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(FEW, out=tmp_path / "run", progress=edit_and_stop)
    with pytest.raises(fr.InputError, match="changed: model"):
        study.run(FEW, out=tmp_path / "run")


def test_a_change_in_a_file_that_the_model_reads_is_refused(tmp_path):
    data, out = write(tmp_path, "1.0", "data"), tmp_path / "run"
    study = r_minus_s(model=lambda x: {"g": float(data.read_text())}, method=FEW)
    study.run(out=out)
    before = contents(out)
    data.write_text("1.5")
    with pytest.raises(fr.InputError, match=r"g at the means was 1, and is now 1\.5"):
        study.run(out=out)
    assert contents(out) == before


def test_a_model_that_counts_its_calls_is_still_the_same_model(tmp_path):
    calls = []
    study = r_minus_s(model=lambda x: calls.append(1) or {"g": x["R"]})
    for samples in (50, 50, 60):
        assert study.run(fr.MonteCarlo(samples=samples), out=tmp_path).evaluations == samples


def test_a_fingerprint_follows_values_and_code_but_not_places():
    def model(text):
        exec(text, scope := {"__name__": "__main__", "np": np})
        return digest(scope["f"])

    code = "k = np.ones(3)\nclass A:\n    c = 2\n    def g(self): return k\nf = lambda x: A().g()"
    assert model(code) == model("\n\n" + code + "\nunused = 1")
    changes = [("ones", "zeros"), ("c = 2", "c = 3"), ("return k", "return -k"), ("", "")]
    assert len({model(code.replace(*change)) for change in changes}) == 4


@pytest.mark.parametrize("line", ["import bars.steel", "from bars import steel"])
def test_a_fingerprint_follows_a_module_that_the_model_imports(line, tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "bars").mkdir()
    exec(f"def model(sample):\n    {line}", scope := {"__name__": "__main__"})

    def fingerprint(text):
        write(tmp_path / "bars", text, "steel.py")
        return digest(scope["model"])

    assert fingerprint("fy = 235") == fingerprint("fy = 235  # MPa") != fingerprint("fy = 355")


@pytest.mark.parametrize(
    ("family", "before", "after"), [(stats.poisson, 2, 2.05), (stats.bernoulli, 1e-4, 5e-4)]
)
def test_a_scipy_variable_with_the_same_quantiles_is_another_study(family, before, after, tmp_path):
    def study(parameter):
        return fr.Study(variables={"n": family(parameter)}, failure="where(n > 5, -1, 1) < 0")

    study(before).run(FEW, out=tmp_path)
    with pytest.raises(fr.InputError, match="changed: variables"):
        study(after).run(FEW, out=tmp_path)


def test_a_designs_folder_names_the_run_of_its_answer(tmp_path, capfd):
    found = fr.design(r_minus_s(), {"strength": (3, 9)}, "form", beta=3, out=tmp_path)
    code, data, _ = run_json(capfd, "replay", tmp_path)
    assert code == 2
    assert data["error"].endswith(f"such as the last design's answer, {found.folder}")


def test_a_users_module_that_hides_an_installed_one_is_still_the_users(tmp_path, monkeypatch):
    module = type(sys)("pluggy.bridge")
    module.__file__ = str(tmp_path / "pluggy" / "bridge.py")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    assert (is_library("pluggy.bridge"), is_library("pluggy")) == (False, True)


def test_another_data_file_is_another_study(tmp_path):
    study = r_minus_s(parameters={"strength": 4, "data": str(tmp_path / "a")}, method=FEW)
    study.run(out=tmp_path)
    with pytest.raises(fr.InputError, match="changed: parameters"):
        study.with_parameters(data=str(tmp_path / "b")).run(out=tmp_path)


def test_a_scripts_frame_is_known_by_its_description():
    used, fresh = (fr.load("portal-frame").task.model for _ in range(2))
    used.response(fr.load("portal-frame").nominal)
    others = fresh.with_solver("cvxpy"), fr.load("beam").task.model
    assert digest(used) == digest(fresh) not in map(digest, others)


@pytest.mark.parametrize("name", ["notes.txt", "run.json", "result.json"])
def test_somebody_elses_folder_is_left_alone(name, tmp_path):
    mine = write(tmp_path, '{"mine": 1}', name)
    for out in (tmp_path, mine, mine / "inside"):
        with pytest.raises(fr.InputError, match="out: "):
            r_minus_s().run(FEW, out=out)
        with pytest.raises(fr.InputError, match="out: "):
            fr.sweep(r_minus_s(), {"strength": [4]}, FEW, out=out)
    assert contents(tmp_path) == {mine: b'{"mine": 1}'}


def test_a_folder_in_use_is_refused(tmp_path):
    def meanwhile(done, budget):
        with pytest.raises(fr.InputError, match="in use"):
            r_minus_s().run(FEW, out=tmp_path)

    first = r_minus_s().run(FEW, out=tmp_path, progress=meanwhile)
    assert exactly(r_minus_s().run(FEW, out=tmp_path)) == exactly(first)


def test_a_study_that_cannot_start_does_not_claim_the_folder(tmp_path):
    with pytest.raises(fr.InputError, match="gg"):
        r_minus_s(model=lambda x: {"g": 1}, failure="gg < 0").run(out=tmp_path)
    assert r_minus_s(model=lambda x: {"g": 1}, failure="g < 0").run(FEW, out=tmp_path).pf == 0


def test_a_moved_folder_holds_all_that_the_study_needs(tmp_path):
    (home := tmp_path / "project" / "studies").mkdir(parents=True)
    write(home.parent, "x\n1\n2\n4\n", "loads.csv")
    text = file_study(home, "import helper\nmodel = lambda x: {'g': helper.margin(x)}").read_text()
    measured = '"measured", csv = "../loads.csv", column = "x"'
    text = "# encoding: cp1250\ntitle = 'Łuk'\n" + text.replace(
        '"normal", mean = 2, std = 1', measured
    )
    study = fr.load(write(home, text.encode("cp1250")), parameters={"strength": 3.5})
    result = study.run(fr.MonteCarlo(samples=100, sampling="sobol"), out=home / "run")
    run = fr.open_run(shutil.move(home / "run", tmp_path / "moved"))
    shutil.rmtree(home.parent)
    with pytest.raises(fr.InputError, match="--run-code"):
        run.study()
    assert {path.name for path in run.files} == {"study.toml", "loads.csv", "model.py", "helper.py"}
    assert exactly(run.study(run_code=True).run(seed=run.seed)) == exactly(result)


@pytest.mark.parametrize(
    "flags", ["--set strength=3.3 --sampling sobol --fit normal,gumbel", "--method subset"]
)
def test_the_kept_command_repeats_the_run(flags, tmp_path, capfd):
    path, out = write(tmp_path, R_MINUS_S, "my study.toml"), tmp_path / "run"
    _, first, _ = run_json(capfd, "run", path, "--samples", 2000, "--out", out, *flags.split())
    _, again, _ = run_json(capfd, *shlex.split(fr.open_run(out).command)[1:])
    assert again | {"seconds": 0} == first | {"seconds": 0}
    assert json.loads((out / "result.json").read_text()).items() >= first.items()


def test_kept_samples_are_solved_again_alone(tmp_path, capfd):
    path, out = file_study(tmp_path), tmp_path / "run"
    result = fr.load(path).run(FEW, seed=1, out=out)
    failed, unsolved = result.failed_samples[0], result.unsolved_samples[0]
    row = next(csv.DictReader((out / "failed.csv").read_text().splitlines()))
    assert float(row["g"]) == float(row["R"]) - float(row["S"]) == failed["outputs"]["g"]
    assert run_json(capfd, "replay", out)[1]["unsolved"][0] == unsolved

    code, data, _ = run_json(capfd, "replay", out, failed["index"])
    assert (code, data["outputs"], data["failed"]) == (0, failed["outputs"], True)
    assert len((out / "study" / "calls").read_text().split()) == 1

    again = ["replay", out, unsolved["index"], "--no-isolate"]
    code, data, err = run_json(capfd, *again, "--traceback")
    assert (code, data["inputs"]) == (3, unsolved["inputs"])
    assert "too heavy" in data["error"]
    assert 'raise ValueError("too heavy")' in err
    write(tmp_path, "model = lambda x: {'g': 1.0}", "model.py")
    assert run_json(capfd, *again, "--study", path)[1]["failed"] is False
    assert "is not among" in run_json(capfd, "replay", out, 100)[1]["error"]


def test_a_life_cycle_is_replayed(tmp_path):
    result = fr.load("three-cables").with_method(samples=400).run(out=tmp_path)
    kept = result.failed_samples[-1]
    assert exactly(fr.open_run(tmp_path).replay(kept["index"])) == exactly(kept["outputs"])


def test_more_unsolved_samples_are_kept_than_a_result_holds(tmp_path):
    result = r_minus_s(failure="sqrt(R - 3.5) < 1").run(fr.MonteCarlo(samples=5_000), out=tmp_path)
    kept = list(fr.open_run(tmp_path).unsolved_samples())
    assert len(kept) == result.unsolved > len(result.unsolved_samples)
    assert all(sample["inputs"]["R"] < 3.5 for sample in kept)


def test_a_folder_of_format_1_opens_replays_and_extends(tmp_path):
    """Never write this folder anew: it stands for those that users have."""
    run = fr.open_run(shutil.copytree(FORMAT_1, tmp_path / "run"))
    result, study = run.result, run.study(run_code=True)
    assert (run.seed, result.evaluations, run.description["parameters"]) == (1, 64, {"strength": 3})
    assert result.pf == len(result.failed_samples) / (64 - result.unsolved)
    assert tuple(run.unsolved_samples()) == result.unsolved_samples != ()
    for sample in run.failed_samples():
        assert run.replay(sample["index"]) == sample["outputs"]
    longer = study.with_method(samples=100).run(out=run.path)
    assert longer.pf == study.with_method(samples=100).run(seed=1).pf
    for new, old in zip(longer.failed_samples, result.failed_samples, strict=False):
        assert new["inputs"] == pytest.approx(old["inputs"], rel=1e-12)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("run.json", '"format": 1', '"format": 3', "upgrade femrel"),
        ("run.json", '"format": 1', '"format": "1"', "names no format"),
        ("run.json", '"seed": 1', '"seed": "1"', "its seed"),
        ("run.json", '"study_file": "', '"study_file": "../', "not in the folder"),
        ("result.json", "}", "", "not JSON"),
        ("result.json", '"outputs"', '"gone"', "damaged"),
        ("unsolved.jsonl", '{"index": 26', '"index": 26', "line 2 is not a sample"),
        ("unsolved.jsonl", '"index": 35', '"index": "35"', "line 3 is not a sample"),
    ],
)
def test_a_damaged_folder_is_named(name, old, new, message, tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "run")
    write(folder, (folder / name).read_text().replace(old, new), name)
    with pytest.raises(fr.InputError, match=message):
        _ = (run := fr.open_run(folder)).result, run.study_text, list(run.unsolved_samples())


@pytest.mark.parametrize(
    "change",
    [
        lambda lines: lines + b'{"index": 63, "rea',
        lambda lines: b"\xef\xbb\xbf" + lines.replace(b"\n", b"\r\r"),
        lambda lines: lines.replace(b"heavy", b"schw\xe4r"),
    ],
)
def test_no_unsolved_sample_is_lost_to_a_kill_or_an_editor(change, tmp_path):
    path = shutil.copytree(FORMAT_1, tmp_path / "run") / "unsolved.jsonl"
    path.write_bytes(change(path.read_bytes()))
    assert len(list((run := fr.open_run(path.parent)).unsolved_samples())) == run.result.unsolved


KEYS = st.sampled_from(["$array", "$items", "$tuple", "a\n", 1]) | st.text(max_size=3)
ARRAYS = arrays(st.sampled_from([bool, np.int16, float]), array_shapes(min_side=0, max_side=3))
STATES = st.recursive(
    st.none() | st.integers() | st.floats() | st.text(max_size=3) | ARRAYS,
    lambda inner: st.lists(inner) | st.tuples(inner) | st.dictionaries(KEYS, inner),
    max_leaves=8,
)


@given(STATES)
def test_any_state_comes_back_from_its_record(state):
    with np.printoptions(floatmode="unique"):
        assert repr(records.unpacked(records.packed(state)[12:])) == repr(state)


def test_reasons_that_differ_only_in_their_numbers_count_as_one():
    def model(sample):
        if sample["S"] > 2.5:
            raise fr.UnsolvedError(f"diverged at a load of {sample['S']}")
        if sample["R"] > 5.5:
            raise fr.UnsolvedError("too strong")
        return {"g": 1.0}

    result = r_minus_s(model=model).run(samples=1_000, seed=1)
    assert sum(result.unsolved_reasons.values()) == result.unsolved > 300
    assert any(
        "The commonest reason: diverged at a load of 2." in x or "load of 3." in x
        for x in result.warnings
    )


def test_a_drive_without_locks_is_still_used_by_one_run_at_a_time(tmp_path, monkeypatch):
    def flock(*arguments):
        raise OSError(errno.ENOSYS, "Function not implemented")

    def meanwhile(done, budget):
        with pytest.raises(fr.InputError, match=r"in use.*delete .*\.femrel-lock"):
            r_minus_s().run(FEW, out=tmp_path)

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    r_minus_s().run(FEW, out=tmp_path, progress=meanwhile)
    assert r_minus_s().run(samples=200, out=tmp_path).evaluations == 200


def test_a_run_is_known_again_under_another_python(tmp_path, monkeypatch):
    """Its bytecode differs, as it does here by an instruction that is never reached."""
    studies = scaled(3), scaled(4)
    studies[0].run(seed=1, out=tmp_path)
    monkeypatch.setattr(identity, "_PYTHON", "3.99")
    for code, function in ((x.model.__code__, x.model) for x in studies):
        function.__code__ = code.replace(co_code=code.co_code + code.co_code[-2:])
    assert studies[0].run(samples=200, out=tmp_path).evaluations == 200
    with pytest.raises(fr.InputError, match="changed: model"):
        studies[1].run(samples=200, out=tmp_path)


@pytest.mark.parametrize("added", [{"target_beta": 3.8}, {"evidence": [{"holds": "R > 2"}]}])
def test_a_key_that_an_old_folder_lacks_is_noticed_when_it_is_given(added, tmp_path):
    run = fr.open_run(shutil.copytree(FORMAT_1, tmp_path / "run"))
    with pytest.raises(fr.InputError, match=r"changed: (limit_state|evidence)"):
        replace(run.study(run_code=True), **added).run(samples=2_000, out=run.path)


def test_a_folder_of_format_2_opens_replays_and_extends(tmp_path):
    """Never write this folder anew: it stands for those that users have."""
    run = fr.open_run(shutil.copytree(FORMAT_2, tmp_path / "run"))
    result, study = run.result, run.study(run_code=True)
    assert (run.damage, run.seed, result.evaluations) == ((), 1, 24)
    assert tuple(run.unsolved_samples()) == result.unsolved_samples
    assert "too heavy" in run.log(result.unsolved_samples[0]["index"])
    failed = result.failed_samples[0]
    assert run.replay(failed["index"]) == failed["outputs"]
    longer = study.run(samples=26, out=run.path)
    assert longer.failed_samples[0]["inputs"] == pytest.approx(failed["inputs"], rel=1e-12)


STORED = [x.relative_to(FORMAT_2).as_posix() for x in sorted(contents(FORMAT_2))]


@pytest.mark.parametrize("name", STORED)
@settings(max_examples=8)
@given(place=st.floats(0, 1, exclude_max=True))
def test_one_changed_letter_in_any_file_is_noticed(name, tmp_path_factory, place):
    folder = shutil.copytree(FORMAT_2, tmp_path_factory.mktemp("damaged") / "run")
    data = bytearray((folder / name).read_bytes())
    letters = [match.start() for match in re.finditer(rb"\w", data)]
    data[letters[int(place * len(letters))]] ^= 1
    (folder / name).write_bytes(data)
    try:
        run = fr.open_run(folder)
        said = str((run.result, run.damage)[1])
    except fr.InputError as error:
        said = str(error)
    assert Path(name).name in said


@pytest.mark.parametrize("name", ["result.json", "failed.csv", "unsolved.jsonl", "study/model.py"])
def test_the_runs_own_command_mends_a_damaged_file(name, tmp_path, caplog, eager):
    study, out = fr.load(file_study(tmp_path)).with_method(FEW), tmp_path / "run"
    first = study.run(seed=1, out=out)
    sound = (out / name).read_text()
    write(out, sound.replace("3", "4", 1), name)
    assert exactly(study.run(out=out)) == exactly(first)
    assert f"{name} is damaged" in caplog.text
    assert fr.open_run(out).damage == ()
    assert name == "result.json" or (out / name).read_text() == sound


def test_a_users_file_with_the_name_of_a_package_is_named(tmp_path):
    write(tmp_path, "span = 3", "structures.py")
    own = file_study(tmp_path, "model = lambda x: {'g': 1}")
    code = f"import femrel as fr\nprint(fr.load({str(own)!r}).check())\nfr.load('beam')"
    command = [sys.executable, write(tmp_path, code, "script.py")]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout == "{'g': 1.0}\n"
    assert "structures.py has the name of the package structures" in done.stderr
