"""Real processes: signals, limits on files, and what reaches standard output."""

import signal
import subprocess
import sys

import pytest

import femrel as fr
from femrel.cli import progress
from tests.femrel.execution.runs import (
    callers,
    exactly,
    file_study,
    finish,
    is_gone,
    start,
    wait_until,
)
from tests.femrel.helpers import run_json, write

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and resource limits")


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_signal_ends_the_workers_and_the_run_resumes(name, tmp_path):
    path, out, gate = file_study(tmp_path), tmp_path / "run", write(tmp_path, "", "gate")
    # A job that a shell puts in the background starts with Ctrl-C ignored.
    process = start(
        *("run", path, "--samples", 500, "--out", out),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until(lambda: len(callers(tmp_path)) > 300)
        process.send_signal(getattr(signal, name))
        _, err = process.communicate(timeout=120)
    finally:
        process.kill()
    assert process.returncode == (130 if name == "SIGINT" else -9)
    assert b"Traceback" not in err
    assert process.pid not in callers(tmp_path)
    wait_until(lambda: all(map(is_gone, set(callers(tmp_path)))))
    gate.unlink()
    (tmp_path / "calls").unlink()
    study = fr.load(path).with_method(samples=500)
    resumed = study.run(out=out)
    assert len(callers(tmp_path)) < 400
    assert exactly(resumed) == exactly(study.run(seed=resumed.seed))


@posix
def test_a_write_that_the_system_cuts_short_resumes(tmp_path):
    import resource

    code = "model = lambda x: {'g': x['R'] - x['S']}"
    path, out = file_study(tmp_path, code), tmp_path / "run"
    process = start(
        *("run", path, "--samples", 3000, "--seed", 1, "--out", out, "--no-isolate"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000)),
    )
    status, data, err = finish(process)
    assert (status, "Traceback" in err) == (3, False)
    assert "the same command resumes" in data["error"]
    study = fr.load(path).with_method(samples=3000)
    assert exactly(study.run(out=out)) == exactly(study.run(seed=1))


NOISY = """\
import atexit, ctypes, os
import openseespy.opensees

print("importing")
atexit.register(print, "leaving")

def model(sample):
    print("from Python")
    os.write(1, b"from the system")
    ctypes.CDLL(None).puts(b"from C")
    return {"g": 1.0}
"""


@posix
@pytest.mark.parametrize("flag", ["--isolate", "--no-isolate"])
def test_what_a_model_prints_stays_off_standard_output(flag, tmp_path):
    code, data, err = finish(start("run", file_study(tmp_path, NOISY), "--samples", 3, flag))
    assert (code, data["evaluations"]) == (0, 3)
    assert [err.count(text) for text in ("from Python", "from the system", "from C")] == [4, 4, 4]
    assert "leaving" in err
    assert "Terminating" not in err


def test_check_survives_a_model_that_ends_its_process(tmp_path, capfd):
    path = file_study(tmp_path, "import os\nmodel = lambda x: os._exit(5)")
    code, data, _ = run_json(capfd, "check", path)
    assert code == 3
    assert "exit code 5" in data["error"]


def test_a_script_needs_no_main_guard_under_spawn(tmp_path):
    script = """\
import multiprocessing
import femrel as fr
multiprocessing.set_start_method("spawn")
def margin(x): return x - 1
study = fr.Study(
    variables={"x": fr.Normal(mean=2, std=1)}, model=lambda s: {"g": margin(s["x"])}, failure="g<0"
)
print(*(study.run(fr.MonteCarlo(samples=99), seed=1, isolate=x).pf for x in (True, False)))
"""
    command = [sys.executable, write(tmp_path, script, "script.py")]
    isolated, here = subprocess.check_output(command, timeout=120).split()
    assert float(isolated) == float(here) > 0


def test_a_bad_flag_is_named(capfd):
    code, data, _ = run_json(capfd, "run", "beam-formula", "--time-limit", 0)
    assert (code, data["key"]) == (2, "--time-limit")


def test_a_log_gets_the_total_at_once_and_the_time_left_when_it_is_known(capfd, monkeypatch):
    now, shown = [0.0], progress.Progress()
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    # A slow start alone shows nothing.
    now[0] = 60.0
    shown.show()
    shown.start(fr.MonteCarlo(samples=5_000))
    for now[0], done in ((61.0, 0), (62.5, 0), (64.0, 10), (65.0, 20), (75.0, 120)):
        if done:
            shown(done, 5_000)
        shown.show()
    lines = ["0 of 5,000", "10 of 5,000, 0:33:16 left", "120 of 5,000, 0:08:08 left"]
    assert capfd.readouterr().err.splitlines() == [f"progress: {line}" for line in lines]


def test_a_search_shows_its_evaluations_without_a_total(capfd, monkeypatch):
    now, shown = [0.0], progress.Progress()
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    shown.start(fr.Form())
    now[0] = 3.0
    shown(12, 100_000)
    shown.show()
    assert capfd.readouterr().err == "progress: 12 evaluations\n"


@posix
def test_ctrl_c_stops_a_model_that_never_returns_to_python(tmp_path):
    code = f"""\
import hashlib
def model(x):
    open({str(tmp_path / "busy")!r}, "w").close()
    hashlib.pbkdf2_hmac("sha256", b"", b"", 2 * 10**9)
"""
    process = start(
        *("run", file_study(tmp_path, code), "--no-isolate"),
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        wait_until((tmp_path / "busy").exists)
        process.send_signal(signal.SIGINT)
        assert finish(process)[:2] == (130, {"error": "interrupted"})
    finally:
        process.kill()
