import ctypes
import os
import time

import numpy as np
import pytest

import femrel as fr
from tests.femrel.execution.runs import exactly, file_study, is_gone
from tests.femrel.helpers import r_minus_s

pytestmark = pytest.mark.usefixtures("shared_workers")


def with_model(model, samples=200):
    return r_minus_s(model=model, failure="g < 0", method=fr.MonteCarlo(samples=samples))


def loads(study):
    """The values of S, from a run that has no model."""
    blocks = []
    r_minus_s(method=study.method).run(seed=1, observe=lambda x: blocks.append(x.inputs["S"]))
    return np.concatenate(blocks)


@pytest.mark.parametrize("method", ["monte-carlo", "form", "subset", "auto"])
def test_a_lambda_gives_the_same_result_on_any_number_of_workers(method):
    factor = 1.1
    study = with_model(
        lambda x: {"g": x["R"] - factor * x["S"], "side": "ab"[x["R"] > 4]}, samples=2_000
    ).with_method(method)
    alone = exactly(study.run(seed=1))
    assert exactly(study.run(seed=1, workers=2)) == alone
    assert exactly(study.run(seed=1, isolate=True)) == alone


def test_a_batch_model_gives_the_same_result_on_workers():
    # Each answer depends on its batch, so batches must be cut alike.
    study = with_model(fr.vectorized(lambda x: {"g": x["R"] - x["S"].mean()}), samples=100_000)
    assert exactly(study.run(seed=1, workers=2)) == exactly(study.run(seed=1))


def test_two_workers_are_two_other_processes():
    def model(sample):
        time.sleep(0.002)
        return {"g": 1.0, "process": str(os.getpid())}

    census = with_model(model).run(seed=1, workers=2).census["process"]
    assert len({entry["label"] for entry in census} - {str(os.getpid())}) == 2


def test_a_model_file_reaches_workers_as_it_was_read(tmp_path):
    study = fr.load(file_study(tmp_path)).with_method(samples=100)
    alone = exactly(study.run(seed=1))
    (tmp_path / "model.py").unlink()
    (tmp_path / "helper.py").write_text("raise SystemExit")
    assert exactly(study.run(seed=1, workers=2)) == alone


@pytest.mark.parametrize(
    ("mishap", "reason", "options"),
    [
        (lambda: os._exit(7), "exit code 7", {"workers": 2}),
        (lambda: ctypes.string_at(0), "SIGSEGV", {"isolate": True}),
        (lambda: time.sleep(600), "time limit of 1 s", {"time_limit": 1}),
    ],
)
def test_a_crash_or_a_hang_costs_that_sample_alone(mishap, reason, options):
    drawn = loads(with_model(lambda x: {"g": 1}))
    worst = float(drawn.max())

    def model(sample, mishap=mishap):
        if sample["S"] == worst:
            mishap()
        return {"g": sample["R"] - sample["S"]}

    result = with_model(model).run(seed=1, **options)
    (sample,) = result.unsolved_samples
    assert (sample["index"], sample["inputs"]["S"]) == (drawn.argmax(), worst)
    assert reason in sample["reason"]
    raising = with_model(lambda x: model(x, lambda: 1 / 0)).run(seed=1)
    assert (result.interval, exactly(result.outputs)) == (
        raising.interval,
        exactly(raising.outputs),
    )


def test_a_crash_in_a_batch_spares_the_rest_of_it():
    drawn = loads(with_model(lambda x: {"g": 1}))
    worst = float(drawn.max())
    model = fr.vectorized(lambda x: os._exit(1) if worst in x["S"] else {"g": x["R"] - x["S"]})
    result = with_model(model).run(seed=1, isolate=True)
    assert [sample["index"] for sample in result.unsolved_samples] == [drawn.argmax()]


def test_a_model_that_always_fails_stops_early_with_its_own_error():
    with pytest.raises(fr.NoAnswerError, match=r"KeyError: 'Q' \(test_workers.py, line") as caught:
        with_model(lambda x: {"g": x["Q"]}, samples=10**9).run(seed=1, workers=2)
    assert caught.value.result.evaluations == 32


def test_a_worker_that_leaks_is_replaced():
    def model(sample):
        time.sleep(0.001)
        os.open(os.devnull, os.O_RDONLY)
        return {"g": 1.0, "process": str(os.getpid())}

    result = with_model(model, samples=300).run(seed=1, isolate=True)
    processes = [int(entry["label"]) for entry in result.census["process"]]
    assert result.unsolved == 0
    assert len(processes) > 1
    assert any(map(is_gone, processes))


def test_a_model_that_cannot_be_sent_says_why(tmp_path):
    with (tmp_path / "log").open("w") as log, pytest.raises(fr.InputError, match="cannot be sent"):
        with_model(lambda x: {"g": log.write("x")}).run(workers=2)


def test_sweep_and_design_are_the_same_on_workers():
    study = with_model(lambda x: {"g": x["R"] - x["S"]})
    sweeps = [fr.sweep(study, {"strength": [3, 4]}, seed=1, workers=n) for n in (1, 2)]
    assert exactly(sweeps[0]) == exactly(sweeps[1])
    found = fr.design(study, {"strength": (3, 8)}, "form", beta=3, workers=2)
    assert found.value == pytest.approx(2 + 3 * 2**0.5, rel=1e-4)


def test_a_comparison_is_the_same_on_workers():
    study = fr.load("warren-truss").with_method(samples=100)
    here, there = (fr.compare(study, ["stiffness", "opensees"], seed=1, workers=n) for n in (1, 2))
    assert exactly(there) == exactly(here)


def test_a_life_cycle_that_asks_a_model_is_the_same_on_workers():
    study = fr.Study(
        variables={"load": fr.Normal(mean=1.2, std=0.3)},
        system=fr.System(components={name: fr.Exponential(rate=0.1) for name in "abc"}),
        model=lambda x: {"g": x["a"] + x["b"] + x["c"] - x["load"]},
        failure="g < 0",
        method=fr.LifeCycle(samples=300, times=[5]),
    )
    assert exactly(study.run(seed=1, workers=2)) == exactly(study.run(seed=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"workers": 0}, "workers: expected a whole number"),
        ({"workers": 10**6}, "above the limit"),
        ({"worker": 2}, "did you mean 'workers'"),
        ({"time_limit": -1}, "must be positive"),
        ({"time_limit": 1, "isolate": False}, "only an isolated model"),
        ({"workers": 2, "scheduler": "somewhere"}, "not both"),
        ({"client": "a client"}, "expected an open Dask client"),
        ({"out": 3}, "a folder's path"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(fr.InputError, match=message):
        r_minus_s().run(**options)
