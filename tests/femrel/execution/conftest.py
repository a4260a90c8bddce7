import pytest

from femrel.execution.backends import workers_kept
from femrel.study.folder import checkpoints


@pytest.fixture(scope="module")
def shared_workers():
    """Starting a worker takes longer than most tests, so a module's tests share theirs."""
    with workers_kept():
        yield


@pytest.fixture
def eager(monkeypatch):
    """A checkpoint at every chance."""
    monkeypatch.setattr(checkpoints, "EVERY_SECONDS", 0)
