"""Another package can add a method, with its own tables, paragraph and figures."""

import pytest

import femrel as fr
from femrel.result.presentation import registered_methods
from tests.femrel.helpers import R_MINUS_S, run_json, write

PACKAGE = """
from dataclasses import dataclass
import numpy as np
import femrel as fr

@dataclass(frozen=True, kw_only=True)
class Corner(fr.Method):
    name = "corner"
    summary = "One corner is looked at."
    reach: float = 1.0

    def estimate(self, evaluator, seed):
        margin = evaluator.evaluate(np.array([-self.reach, self.reach])).margin[0]
        influence = {name: {"share": 0.5, "shift": 1.0} for name in evaluator.joint.names}
        return fr.Estimate(pf=0.25, influence=influence, details={"corner": float(margin)})

    @classmethod
    def tables(cls, result):
        yield fr.Table("The corner", [("its margin", result.corner)])

    @classmethod
    def figures(cls, result):
        yield fr.Plot("importance", "Both count alike.")
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (tmp_path / "corners.py").write_text(PACKAGE)
    (metadata := tmp_path / "corners-1.dist-info").mkdir()
    (metadata / "METADATA").write_text("Name: corners\nVersion: 1\n")
    (metadata / "entry_points.txt").write_text("[femrel.methods]\ncorner = corners:Corner\n")
    monkeypatch.syspath_prepend(tmp_path)
    registered_methods.cache_clear()
    yield
    registered_methods.cache_clear()


@pytest.mark.usefixtures("installed")
def test_a_packages_method_runs_from_a_file_and_shows_in_the_report(tmp_path, capfd):
    study = write(tmp_path, R_MINUS_S + '[method]\nname = "corner"\nreach = 0.25\n')
    code, data, _ = run_json(capfd, "run", study, "--out", tmp_path / "out")
    assert (code, data["corner"]) == (0, 1.5)
    page = fr.report(tmp_path / "out").read_text("utf-8")
    for text in ("One corner is looked at.", "its margin", "Both count alike."):
        assert text in page
