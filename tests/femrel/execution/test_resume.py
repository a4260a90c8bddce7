"""A stopped run goes on to exactly the uninterrupted result."""

import errno
import math
import shutil
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import femrel as fr
from femrel.execution.answers import Batch
from femrel.execution.backends import InProcess
from femrel.model import as_batch
from femrel.study.folder import checkpoints, files, journal
from femrel.study.folder.manifest import Manifest
from tests.femrel.execution.runs import exactly
from tests.femrel.helpers import r_minus_s


class Counted:
    """A model with unsolved samples, infinite outputs and labels."""

    calls = 0
    solves_all = False

    def __getstate__(self):
        return {}

    def response(self, x):
        self.calls += 1
        if self.solves_all:
            return {"g": x["R"] - x["S"]}
        if 0.3 < x["S"] < 0.32 or 1 < x["S"] < 1.02:
            raise fr.UnsolvedError("no convergence")
        kind = "$array" if x["R"] > 4 else "weak"
        return {"g": x["R"] - x["S"], "h": math.inf if x["R"] > 6 else x["R"], "kind": kind}


def counted(method, **keys):
    return r_minus_s(model=Counted(), failure="g < 0", method=method, **keys)


def stopped(study, out, after, seed=1):
    def progress(done, budget):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study.run(seed=seed, out=out, progress=progress)


def lifetimes(samples, **keys):
    return fr.Study(
        system=fr.System(components={name: fr.Exponential(rate=0.1) for name in "abc"}),
        model=lambda x: {"g": x["a"] + x["b"] + x["c"] - x["load"]},
        failure="g < 0",
        method=fr.LifeCycle(samples=samples, times=[5]),
        **keys,
    )


METHODS = [
    *(fr.MonteCarlo(samples=1_500, sampling=x) for x in ("plain", "latin-hypercube", "sobol")),
    fr.MonteCarlo(samples=10_000, target_cov=0.1),
    *(kind(samples=1_500) for kind in (fr.Form, fr.Sorm, fr.Importance, fr.Subset)),
    # On a smaller budget it learns a surrogate, which has a test of its own.
    fr.Auto(samples=2_100),
    fr.Sensitivity(samples=1_500),
]


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_every_method_resumes_and_extends_exactly(method, tmp_path, eager):
    study = counted(method)
    study.model.solves_all = method.name == "sensitivity"
    whole = study.run(seed=1)
    stopped(study, tmp_path, whole.evaluations * 2 // 3)
    study.model.calls = 0
    assert exactly(study.run(out=tmp_path)) == exactly(whole)
    # The sample at the means is solved in every sitting.
    assert study.model.calls <= whole.evaluations // 3 + 2
    assert exactly(fr.open_run(tmp_path).result) == exactly(whole)
    longer = study.with_method(samples=method.samples + 1_001)
    assert exactly(longer.run(out=tmp_path)) == exactly(longer.run(seed=1))


@pytest.mark.parametrize(
    "study",
    [
        lambda n: fr.load("three-cables").with_method(samples=n),
        lambda n: fr.load("corroding-girder").with_method(samples=n),
        lambda n: fr.load("cable-system").with_method(samples=n),
        lambda n: lifetimes(n, variables={"load": fr.Normal(mean=1.2, std=0.3)}),
        lambda n: lifetimes(n, parameters={"load": 1.5}),
        lambda n: counted(fr.MonteCarlo(samples=n), dominant=["S"]),
    ],
)
def test_lifetimes_structures_and_multipliers_resume_exactly(study, tmp_path, eager):
    stopped(study(700), tmp_path, 500)
    assert (tmp_path / files.CHECKPOINT).exists()
    for samples in (700, 900):
        assert exactly(study(samples).run(out=tmp_path)) == exactly(study(samples).run(seed=1))


@settings(max_examples=6)
@given(st.lists(st.integers(1, 600), max_size=3), st.booleans())
def test_any_interruptions_leave_the_same_result_and_samples(tmp_path_factory, stops, checkpointed):
    out, study = tmp_path_factory.mktemp("run"), counted(fr.MonteCarlo(samples=2_000))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoints, "EVERY_SECONDS", 0 if checkpointed else math.inf)
        for stop in stops:
            stopped(study, out, stop * 3)
        resumed = study.run(seed=1, out=out)
    assert exactly(resumed) == exactly(study.run(seed=1))
    assert resumed.unsolved > 0
    assert tuple(fr.open_run(out).unsolved_samples()) == resumed.unsolved_samples


def test_more_samples_cost_only_the_new_ones(tmp_path):
    study = counted(fr.MonteCarlo(samples=1_000))
    first = study.run(out=tmp_path)
    assert study.run(out=tmp_path).seconds == first.seconds
    longer = study.with_method(samples=1_700).run(out=tmp_path)
    assert study.model.calls == 1_700 + 3
    assert longer.seed == first.seed


def test_the_last_result_stays_while_a_run_is_extended(tmp_path):
    study = counted(fr.MonteCarlo(samples=100))
    study.run(seed=1, out=tmp_path)
    stopped(study.with_method(samples=1_000), tmp_path, 500)
    run = fr.open_run(tmp_path)
    assert (run.finished, run.result.evaluations) == (False, 100)


@pytest.mark.parametrize("name", [files.JOURNAL, files.CHECKPOINT, files.UNSOLVED])
@pytest.mark.parametrize("harm", [lambda x: x[: len(x) // 2], lambda x: x + b"\0" * 40])
def test_a_torn_file_costs_only_time(name, harm, tmp_path, eager):
    study = counted(fr.MonteCarlo(samples=1_500))
    stopped(study, tmp_path, 1_400)
    (tmp_path / name).write_bytes(harm((tmp_path / name).read_bytes()))
    resumed = study.run(out=tmp_path)
    assert exactly(resumed) == exactly(study.run(seed=1))
    assert tuple(fr.open_run(tmp_path).unsolved_samples()) == resumed.unsolved_samples


def test_a_full_disk_at_any_write_resumes(tmp_path, monkeypatch, eager):
    study, out = counted(fr.MonteCarlo(samples=100)), tmp_path / "run"
    whole, room = exactly(study.run(seed=1)), [0]

    def fsync(file):
        room[0] -= 1
        if room[0] < 0:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files.os, "fsync", fsync)
    room[0] = 1_000
    study.run(seed=1, out=out)
    # The last is of the folder, after all is written.
    for allowed in range(1_000 - room[0] - 1):
        shutil.rmtree(out)
        room[0] = allowed
        with pytest.raises(
            fr.NoAnswerError, match=r"No space left.*same command resumes"
        ) as caught:
            study.run(seed=1, out=out)
        room[0] = 1_000
        assert exactly(study.run(seed=1, out=out)) == whole
    assert caught.value.result.pf == study.run(seed=1).pf


def test_a_fast_run_keeps_little(tmp_path, eager):
    r_minus_s().run(fr.MonteCarlo(samples=300_000), seed=1, out=tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 5e5


def test_a_full_journal_costs_only_time(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "MOST_BYTES", 5_000)
    study = counted(fr.Subset(samples=1_500))
    stopped(study, tmp_path, 1_000)
    assert (tmp_path / files.JOURNAL).stat().st_size < 30_000
    assert exactly(study.run(out=tmp_path)) == exactly(study.run(seed=1))


class ReadingAhead(InProcess):
    """As workers do."""

    def solve(self, batches):
        return super().solve(list(batches))


def test_a_checkpoint_in_a_gap_of_the_journal_loses_no_answer(tmp_path):
    def opened():
        kept = journal.Journal(tmp_path / files.JOURNAL, ReadingAhead())
        kept.start(counted(fr.MonteCarlo()).task)
        kept.open()
        return kept

    skipped, written = (Batch(as_batch({"R": strength, "S": 2.0}), 1) for strength in (3.0, 5.0))
    list(opened().solve([written]))
    resumed, margins = opened(), []
    for answers in resumed.solve([skipped, written]):
        margins += answers.outputs["g"].tolist()
        resumed.clear_if_spent()
    assert margins == [1, 3]


def test_a_new_release_takes_no_answers_from_an_older_one_but_keeps_its_own(tmp_path):
    study = counted(fr.MonteCarlo(samples=600))
    study.run(seed=1, out=tmp_path)
    manifest, result = Manifest.read(tmp_path), files.read_json(tmp_path / files.RESULT, {})
    files.write_json(tmp_path / files.RESULT, result | {"versions": {"femrel": "0"}})
    replace(manifest, release="0", versions={"femrel": "0"}, checksums={}).write(tmp_path)
    study.model.calls = 0
    stopped(study, tmp_path, 300)
    again = study.run(out=tmp_path)
    assert study.model.calls == 600 + 2
    assert again.warnings[-1] == "This run began with other versions: femrel 0."


def test_a_run_that_solved_nothing_tries_again(tmp_path):
    licence = tmp_path / "licence"
    study = r_minus_s(model=lambda x: {"g": len(licence.read_text())})
    with pytest.raises(fr.NoAnswerError, match="FileNotFoundError"):
        study.run(fr.MonteCarlo(samples=100), out=tmp_path / "run")
    licence.write_text("granted")
    assert study.run(fr.MonteCarlo(samples=100), out=tmp_path / "run").unsolved == 0


def test_a_sweep_resumes_with_its_seed_and_takes_new_points(tmp_path):
    study = counted(fr.MonteCarlo(samples=100))
    first = fr.sweep(study, {"strength": [4]}, out=tmp_path)
    study.model.calls = 0
    second = fr.sweep(study, {"strength": [3, 4]}, out=tmp_path)
    assert study.model.calls == 100 + 2
    assert exactly(second) == exactly(
        fr.sweep(study, {"strength": [3, 4]}, seed=first.runs[0].seed)
    )
    with pytest.raises(fr.InputError, match="different study"):
        fr.sweep(r_minus_s(), {"strength": [5]}, out=tmp_path)
    with pytest.raises(fr.InputError, match="holds a sweep"):
        study.run(out=tmp_path)


def test_a_comparison_from_its_folder_still_sees_every_sample(tmp_path, eager):
    study = fr.load("warren-truss").with_method(samples=100)
    first, again = (fr.compare(study, ["stiffness", "opensees"], out=tmp_path) for _ in range(2))
    assert again.samples == 100
    assert again.to_dict() == first.to_dict()
