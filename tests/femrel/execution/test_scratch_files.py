"""Models that write files give one worker's answer on any number of them."""

import os
import time
import uuid
from pathlib import Path

import pytest

import femrel as fr
from femrel.execution.backends import working_folder
from tests.femrel.execution.runs import contents, exactly
from tests.femrel.helpers import r_minus_s, write

pytestmark = pytest.mark.usefixtures("shared_workers")


def through(name, above=-99.0):
    """A study whose margin passes through a file, and is scaled by data from two folders."""

    def model(sample):
        margin = sample["R"] - sample["S"]
        if sample["S"] > above:
            (path := Path(name() if callable(name) else name)).write_text(repr(margin))
            time.sleep(0.004)
            margin = float(path.read_text())
        factor = float(Path("factor.txt").read_text()) * float(Path("../unit.txt").read_text())
        return {"g": factor * margin}

    return r_minus_s(model=model, failure="g < 0", method=fr.MonteCarlo(samples=60))


@pytest.fixture
def home(tmp_path, monkeypatch):
    (tmp_path / "home" / "out").mkdir(parents=True)
    monkeypatch.chdir(home := tmp_path / "home")
    write(tmp_path, "3", "unit.txt")
    write(home, "2", "factor.txt")
    return home


@pytest.mark.parametrize("name", ["result.out", "out/result.out"])
def test_each_worker_has_its_own_copy_of_an_old_output(name, home, caplog):
    write(home, "99", name)
    before, study = contents(home), through(name)
    together = study.run(seed=1, workers=2)
    assert (contents(home), caplog.text) == (before, "")
    assert exactly(together) == exactly(study.run(seed=1))


@pytest.mark.parametrize("above", [-99.0, 2.1], ids=["always", "not at the means"])
def test_workers_take_turns_at_a_file_outside_their_folders(above, home, caplog):
    study = through(str(home / "result.out"), above)
    assert exactly(study.run(seed=1, workers=2)) == exactly(study.run(seed=1))
    assert "result.out, which all workers share" in caplog.text


@pytest.mark.parametrize("unique", [os.getpid, uuid.uuid4])
def test_names_of_their_own_keep_workers_parallel(unique, home, caplog):
    assert through(lambda: home / f"{unique()}.out").run(seed=1, workers=2).unsolved == 0
    assert not caplog.text


def test_what_is_too_large_to_copy_is_linked_and_watched(home, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(working_folder, "_MOST_BYTES", 10)
    monkeypatch.setattr(working_folder.sys, "addaudithook", lambda hook: None)
    os.utime(large := write(home, "9" * 20, "large.out"), (0, 0))
    folder = working_folder.WorkingFolder(tmp_path_factory.mktemp("worker"))
    folder.enter(home, watched=True, copied=True)
    Path("factor.txt").write_text("5")
    assert (folder.written_outside(), (home / "factor.txt").read_text()) == ((), "2")
    Path("large.out").write_text("1")
    assert folder.written_outside() == (str(large),)


def test_a_script_that_writes_to_a_fixed_place_takes_turns_too(home, caplog):
    path = str(home / "g.out")
    code = f"import time\nR = S = 1\nprint(R - S, file=open({path!r}, 'w'))\ntime.sleep(0.01)\n"
    write(home, code + f"g = float(open({path!r}).read())", "script.py")
    model = fr.use("script", file="script.py", outputs={"g": "g"})
    study = r_minus_s(model=model, outputs={"error": "abs(g - (R - S))"})
    assert study.run(samples=12, seed=1, workers=2).outputs["error"].max == 0
    assert "g.out, which all workers share" in caplog.text


def test_a_few_slow_samples_spread_over_the_workers():
    class Slow:
        splittable = True

        def response(self, sample): ...

        def response_batch(self, samples):
            time.sleep(0.03 * len(samples["R"]))
            return {"g": samples["R"], "process": 0 * samples["R"] + os.getpid()}

    process = r_minus_s(model=Slow()).run(samples=4, seed=1, workers=2).outputs["process"]
    assert process.min < process.max
