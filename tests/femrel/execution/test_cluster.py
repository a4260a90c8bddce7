"""A real Dask scheduler and two workers, on loopback."""

import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import femrel as fr
from femrel.execution.backends import cluster
from tests.femrel.execution.runs import GATED, callers, exactly, file_study, is_gone, wait_until
from tests.femrel.helpers import answer, r_minus_s, run_json, write

distributed = pytest.importorskip("distributed")

_WORKER = ["-m", "distributed.cli.dask_worker", "--no-nanny", "--no-dashboard", "--nthreads=1"]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0"
        ) as scheduler,
        distributed.Client(scheduler, set_as_default=False) as client,
    ):
        command = [sys.executable, *_WORKER, "--host=127.0.0.1", scheduler.scheduler_address]
        # They start elsewhere, and know nothing of the study's folder.
        elsewhere = tmp_path_factory.mktemp("elsewhere")
        workers = [subprocess.Popen(command, cwd=elsewhere) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            client.processes = workers
            yield client
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_files_reach_the_workers_and_one_of_them_may_be_killed(client, tmp_path):
    study = fr.load(file_study(tmp_path, GATED)).with_method(samples=600)
    local = exactly(study.run(seed=1))
    for name in ("model.py", "helper.py", "calls"):
        (tmp_path / name).unlink()
    (tmp_path / "gate").touch()
    with ThreadPoolExecutor() as thread:
        running = thread.submit(study.run, seed=1, client=client, out=tmp_path / "run")
        try:
            wait_until(lambda: len(callers(tmp_path)) > 300 or running.done())
            # The last caller waits at the gate, with a chunk half done.
            busy = psutil.Process(callers(tmp_path)[-1]).ppid()
            (victim,) = [worker for worker in client.processes if worker.pid == busy]
            victim.kill()
        finally:
            (tmp_path / "gate").unlink()
        assert exactly(running.result(timeout=120)) == local
    assert len(callers(tmp_path)) > 601
    wait_until(lambda: all(map(is_gone, set(callers(tmp_path)))))


def test_the_command_line_takes_an_address_and_survives_a_crash(client, tmp_path, capfd):
    code = "import os\nmodel = lambda x: os._exit(1) if x['S'] > LIMIT else {'g': x['R'] - x['S']}"
    path = file_study(tmp_path, "model = lambda x: {'g': x['R'] - x['S'], 'S': x['S']}")
    worst = fr.load(path).run(fr.MonteCarlo(samples=100), seed=1).outputs["S"].max
    file_study(tmp_path, code.replace("> LIMIT", f"== {worst!r}"))
    words = ["run", path, "--samples", 100, "--seed", 1, "--scheduler", client.scheduler.address]
    status, data, _ = run_json(capfd, *words)
    assert (status, data["unsolved"], data["evaluations"]) == (0, 1, 100)
    assert data["unsolved_samples"][0]["inputs"]["S"] == worst


def test_a_programs_files_reach_the_workers(client, tmp_path):
    write(tmp_path, "print(float(open('factor').read()) * {{ R }} - {{ S }})", "deck.py")
    write(tmp_path, "2", "factor")
    keys = {"templates": [tmp_path / "deck.py"], "files": [tmp_path / "factor"]}
    outputs = {"g": {"row": 1, "column": 1}}
    model = fr.use("command", run=[sys.executable, "-IS", "deck.py"], outputs=outputs, **keys)
    study = r_minus_s(model=model, outputs={"error": "abs(g - 2 * R + S)"})
    for name in ("deck.py", "factor"):
        (tmp_path / name).unlink()
    result = study.run(samples=6, seed=1, client=client)
    assert (result.unsolved, result.outputs["error"].max < 1e-12) == (0, True)


def test_a_lambda_and_a_method_of_many_steps(client):
    study = r_minus_s(model=lambda x: {"g": x["R"] - x["S"]}, failure="g < 0", method=fr.Form())
    assert answer(study.run(seed=1, client=client)) == answer(study.run(seed=1))


def test_an_address_without_a_scheduler_is_bad_input(monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    # The port is ours for the whole test, and does not listen.
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        with pytest.raises(fr.InputError, match="cannot reach a Dask scheduler"):
            r_minus_s().run(scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")
