"""Which samples the compiled simplex keeps, which go to HiGHS, and what the certificate refuses."""

import sys

import numpy as np
import pytest

from femrel.errors import InputError
from structures import Frame
from structures.frame.batch import Batch
from structures.solvers.collapse import base, linear_program, simplex
from structures.solvers.collapse.kernel.arrays import LIVE
from structures.solvers.collapse.limits import Limits
from structures.solvers.collapse.program import Program
from tests.structures.random_frames import random_samples
from tests.structures.solvers.collapse.plastic_frames import grid, plastic_frame, real_frame, span


@pytest.fixture
def highs_calls(monkeypatch):
    calls, highs = [], linear_program.highs
    monkeypatch.setattr(linear_program, "highs", lambda lp: calls.append(lp) or highs(lp))
    return calls


@pytest.mark.parametrize("keys", [plastic_frame(1), plastic_frame(2, 3), grid(3, 3, gravity=5)])
def test_ordinary_frames_stay_in_the_kernel(keys):
    layout = Frame(**keys).layout
    results, _ = base.by_simplex(
        Program(Limits(layout), Batch(layout, random_samples(1, 100), 100))
    )
    # Rounding, which differs between processors, may leave a few to HiGHS.
    assert results.solved.mean() >= 0.9


def test_a_large_frame_is_solved_by_sparse_factors(highs_calls):
    bays, storeys = 15, 16
    found = Frame(**grid(bays, storeys)).response({"wind": 1, "strength": 1})["load_factor"]
    hinges = 2 * (bays + 1) + 2 * bays * (storeys - 1)
    assert found == pytest.approx(100 * hinges / (10 * 3 * storeys))
    assert not highs_calls


def test_a_large_mechanism_is_unsolved_even_if_its_loads_do_not_move_it():
    keys = grid(8, 8, gravity=10)
    keys["supports"] = {node: ["uy"] for node in keys["supports"]}
    response = Frame(**keys).response_batch({"wind": 0.0, "strength": 1.0, "load": 1.0})
    assert "mechanism" in response.reasons[0]


@pytest.mark.parametrize("keys", [plastic_frame(3), plastic_frame(1, 3), real_frame(1)])
def test_sparse_factors_give_the_kernels_answers(monkeypatch, highs_calls, keys):
    model, samples = Frame(**keys), random_samples(3, 4)
    expected = model.response_batch(samples)["load_factor"]
    monkeypatch.setattr(base, "_MOST_FORCES", 0)
    assert model.response_batch(samples)["load_factor"] == pytest.approx(expected, rel=1e-6)
    assert len(highs_calls) < 10


@pytest.fixture
def nothing_together(monkeypatch):
    monkeypatch.setattr(simplex.SimplexSolver, "solve_together", base.CollapseSolver.solve_together)


@pytest.mark.usefixtures("nothing_together")
def test_hundreds_of_loaded_members_take_few_rounds(highs_calls):
    keys = grid(8, 25, gravity=10)
    for index, load in enumerate(keys["loads"][1:]):
        load["wy"] = -10 - index / 100
    found = Frame(**keys).response({"wind": 0, "strength": 1})["load_factor"]
    # The most heavily loaded beam fails as one with fixed ends.
    assert found == pytest.approx(16 * 100 / (11.99 * 6**2))
    assert len(highs_calls) < 20


def test_highs_gives_the_kernels_answers(request, highs_calls):
    model, samples = Frame(**plastic_frame(3)), random_samples(3, 4)
    expected = model.response_batch(samples)["load_factor"]
    request.getfixturevalue("nothing_together")
    assert model.response_batch(samples)["load_factor"] == pytest.approx(expected, rel=1e-6)
    assert highs_calls


def test_strengths_nine_orders_of_magnitude_apart():
    keys = grid(1, 1)
    for name in ("column1_1", "beam1_1"):
        keys["members"][name]["Mp"] = "100 * other"
    others = np.array([1e-9, 1e9])
    response = Frame(**keys).response_batch({"wind": 1.0, "strength": 1.0, "other": others})
    expected = 100 * (1 + np.minimum(others, 1) + 2 * others) / 30
    assert response["load_factor"] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("error", "reason"), [(1.001, "past a strength"), (0.999, "do not meet")])
@pytest.mark.usefixtures("nothing_together")
def test_a_wrong_answer_is_never_used(monkeypatch, error, reason):
    solve = simplex.SimplexSolver.solve_problems

    def wrong(self, problems):
        (answer,) = solve(self, problems)
        answer.state[:LIVE] *= error
        answer.state[LIVE] *= error
        return [answer]

    monkeypatch.setattr(simplex.SimplexSolver, "solve_problems", wrong)
    keys = span({"A": "fixed"}, [{"node": "B", "fy": -1}], Mp=10)
    response = Frame(**keys, analysis="collapse").response_batch({})
    assert np.isnan(response["load_factor"]).all()
    assert reason in response.reasons[0]


def test_cvxpy_says_why_it_cannot_solve(monkeypatch):
    model = Frame(**grid(1, 1), solver="cvxpy")
    monkeypatch.setitem(sys.modules, "highspy", None)
    with pytest.raises(InputError, match=r"cvxpy failed: .*highspy.* scipy \d"):
        model.prepare()
    assert "highspy" in model.response_batch({"wind": 1.0, "strength": 1.0}).reasons[0]
