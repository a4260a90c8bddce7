"""Workers and run folders leave a lifetime study's answer as it is."""

import pytest

import femrel as fr
from femrel.study.folder import checkpoints
from tests.femrel.helpers import answer
from tests.femrel.lifetime.systems import WEIBULL, group, study_of

TOO_MANY_STATES = " + ".join(f"c{number}" for number in range(1, 31)) + " < 27"


def outcome(study, samples, **options):
    return answer(study.with_method(samples=samples).run(seed=1, **options))


def test_workers_share_the_solves():
    study = fr.load("corroding-girder").with_method(horizon=5)
    assert outcome(study, 3_000, workers=2) == outcome(study, 3_000)


@pytest.mark.parametrize(
    "study",
    [
        lambda: fr.load("three-cables"),
        lambda: fr.load("truss-16", parameters={"logic": "kinematic", "extra_wear": 0.5}),
        lambda: fr.load("corroding-girder").with_method(horizon=3),
        lambda: study_of(group(WEIBULL, 30), failure=TOO_MANY_STATES),
    ],
    ids=["repair", "logic from a model", "periods", "cached states"],
)
def test_an_interrupted_run_resumes_and_a_finished_one_grows(study, tmp_path, monkeypatch):
    monkeypatch.setattr(checkpoints, "EVERY_SECONDS", 0)

    def interrupt(done, budget):
        if done > 2_048:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        outcome(study(), 9_000, out=tmp_path, progress=interrupt)
    for samples in (9_000, 25_000):
        steps = []
        resumed = outcome(
            study(), samples, out=tmp_path, progress=lambda done, _, to=steps: to.append(done)
        )
        assert resumed == outcome(study(), samples)
        assert steps[0] > 512
