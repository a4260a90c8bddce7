"""The solvers against each other, and against the theorems, on seeded random frames."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from structures import Frame
from tests.structures.random_frames import VARIABLES, all_outputs, random_samples
from tests.structures.solvers.collapse.plastic_frames import (
    grid,
    in_units,
    loaded_rafter,
    plastic_frame,
    real_frame,
)

FIXED_SHAPE = ("strength", "load", "wind")


def factors(model, samples):
    response = model.response_batch(samples)
    assert not response.reasons
    return response["load_factor"]


def last(samples, count):
    return {name: values[-count:] for name, values in samples.items()}


@pytest.mark.parametrize(
    ("seed", "dimensions", "truss"),
    [(seed, 2, seed % 5 == 0) for seed in range(20)]
    + [(seed, 3, seed < 2) for seed in (0, 1, 2, 4, 5)],
)
def test_simplex_agrees_with_cvxpy(seed, dimensions, truss):
    varying = VARIABLES if seed % 2 else FIXED_SHAPE
    keys = plastic_frame(seed, dimensions, truss=truss, varying=varying)
    model = Frame(**in_units(keys, *[(1, 1), (1e3, 1e3), (1e-6, 1e-2)][seed % 3]))
    # The last of a batch, so that the bases of earlier samples are in play.
    samples = random_samples(seed, 30)
    expected = factors(model.with_solver("cvxpy"), last(samples, 2))
    assert factors(model, samples)[-2:] == pytest.approx(expected, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize(("seed", "dimensions"), [*((seed, 2) for seed in range(12)), (1, 3)])
def test_the_pushover_agrees_with_simplex(seed, dimensions):
    model, samples = Frame(**plastic_frame(seed, dimensions)), random_samples(seed, 1)
    pushed = factors(model.with_solver("opensees"), samples)
    assert pushed == pytest.approx(factors(model, samples), rel=1e-5, abs=1e-7)


@pytest.mark.parametrize(
    ("seed", "dimensions"), [*((seed, 2) for seed in range(6)), (0, 3), (1, 3)]
)
def test_span_loads_against_the_member_cut_into_pieces(seed, dimensions):
    whole, pieces = loaded_rafter(seed, dimensions)
    model = Frame(**whole)
    found = factors(model, {})
    # Steps in place of a slope, on 40 pieces, move the factor a little.
    assert found == pytest.approx(factors(Frame(**pieces), {}), rel=2e-3)
    for solver in ("cvxpy", "opensees"):
        assert factors(model.with_solver(solver), {}) == pytest.approx(found, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_the_solvers_agree_on_frames_with_every_feature(seed):
    model, samples = Frame(**real_frame(seed)), random_samples(seed, 12)
    found = factors(model, samples)
    assert factors(model.with_solver("cvxpy"), last(samples, 2)) == pytest.approx(found[-2:], 1e-6)
    assert factors(model.with_solver("opensees"), last(samples, 1)) == pytest.approx(
        found[-1], 1e-5
    )


def test_a_regular_frame_whose_mechanisms_tie():
    model, samples = Frame(**grid(3, 3, gravity=5)), random_samples(1, 20)
    expected = factors(model.with_solver("cvxpy"), last(samples, 2))
    assert factors(model, samples)[-2:] == pytest.approx(expected, rel=1e-6)


@given(seed=st.integers(0, 10_000), force=st.integers(-6, 9), length=st.integers(-3, 4))
@settings(max_examples=25)
def test_units_do_not_matter(seed, force, length):
    keys, samples = plastic_frame(seed), random_samples(seed, 10)
    scaled = factors(Frame(**in_units(keys, 10.0**force, 10.0**length)), samples)
    assert scaled == pytest.approx(factors(Frame(**keys), samples), rel=1e-6, abs=1e-9)


@given(seed=st.integers(0, 10_000))
@settings(max_examples=20)
def test_a_sample_does_not_depend_on_its_neighbours(seed):
    model, samples = Frame(**plastic_frame(seed, varying=FIXED_SHAPE)), random_samples(seed, 40)
    backwards = factors(model, {name: values[::-1] for name, values in samples.items()})
    assert backwards[::-1] == pytest.approx(factors(model, samples), rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_reactions_at_collapse_balance_the_factored_loads(seed):
    keys = plastic_frame(seed, truss=True, varying=())
    outputs = {k: v for k, v in all_outputs(keys, rotations=False).items() if "reaction" in v}
    for load in keys["loads"]:
        load["fy"] = 1.0 if load["kind"] == "live" else -0.5
        load["fx"] = 0.0
    found = Frame(**keys, outputs=outputs).response({"strength": 1.0})
    total = sum(load["fy"] * found["load_factor"] ** (load["fy"] > 0) for load in keys["loads"])
    assert sum(v for k, v in found.items() if k.endswith("fy")) == pytest.approx(-total)


@pytest.mark.parametrize(("seed", "dimensions"), [(1, 2), (2, 2), (3, 2), (5, 2), (1, 3), (3, 3)])
def test_gradients_against_finite_differences(seed, dimensions):
    model = Frame(**plastic_frame(seed, dimensions))
    sample = {name: float(values[0]) for name, values in random_samples(seed, 1).items()}
    slopes = model.gradient(sample)["load_factor"]
    assert {"lean", "strength", "load"} <= set(slopes)
    for name, slope in slopes.items():
        low, high = factors(model, sample | {name: sample[name] + np.array([-1e-3, 1e-3])})
        assert slope == pytest.approx((high - low) / 2e-3, rel=2e-3, abs=1e-4 * high)
