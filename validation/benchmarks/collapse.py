"""Limit analysis against cvxpy and highspy, each given a program written for that structure.

The baselines assemble a whole batch in NumPy, and use cvxpy's faster optimizer for that program.
They solve one program a sample; we solve a second for the dead loads alone, certify both, and
tally the mechanisms.

Random geometry changes the arch's matrix, so plain cvxpy is given a new sparse one each time.
Making each of its entries a parameter spares cvxpy that compilation, and is the better baseline.

The storeyed frames' baseline limits each loaded beam at seven places, where we find its hinge.
The pushover has no plain twin, so its cost is given in units of the arch's program in cvxpy; its
target is about 0.3 s a sample.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import cvxpy as cp
import numpy as np
from scipy import sparse

import femrel as fr
from femrel.model import Array
from structures import Frame
from validation.benchmarks.timing import Race, monte_carlo
from validation.plain_collapse import (
    ArchPrograms,
    StoreyPrograms,
    by_highspy,
    draw,
    portal_samples,
    storey_frame,
    storey_samples,
)

# Bays, storeys, and samples in a round.
_FRAMES = ((2, 6, 1_000), (4, 11, 500), (7, 20, 100), (10, 29, 16), (12, 40, 12))


def benchmarks() -> Iterator[Race]:
    arch, portal = monte_carlo(fr.load("arch-bridge")), monte_carlo(fr.load("portal-frame"))
    yield Race("`arch-bridge`", "warm-started highspy", arch, arch_by_highspy, 20)
    yield Race("`arch-bridge`", "cvxpy with parameters", arch, arch_by_parameters(), 40)
    yield Race("`arch-bridge`", "cvxpy, built anew for each sample", arch, arch_by_cvxpy, None)
    yield Race("`portal-frame`", "cvxpy with parameters", portal, portal_by_parameters(), 500)
    for name, baseline, most in (
        ("arch-bridge", arch_by_parameters(), 10),
        ("portal-frame", portal_by_parameters(), 1.5),
    ):
        ours, work = (
            monte_carlo(fr.load(name).with_solver("cvxpy")),
            f"`{name}` on our `cvxpy` solver",
        )
        yield Race(work, "cvxpy with parameters", ours, baseline, most, at_most=True)
    pushover = monte_carlo(fr.load("arch-bridge").with_solver("opensees"))
    work = "`arch-bridge` on our `opensees` pushover"
    yield Race(work, "cvxpy with parameters", pushover, arch_by_parameters(), 130, at_most=True)
    for bays, storeys, samples in _FRAMES:
        yield from (_frame_race(bays, storeys, samples, loaded) for loaded in (True, False))


def _frame_race(bays: int, storeys: int, samples: int, loaded: bool) -> Race:
    """The models alone, on the same samples."""
    members, model = (2 * bays + 1) * storeys, Frame(**storey_frame(bays, storeys, loaded=loaded))

    def ours(count: int) -> object:
        drawn, step = storey_samples(members, count), model.batch_size
        parts = ({k: x[at : at + step] for k, x in drawn.items()} for at in range(0, count, step))
        return [model.response_batch(part) for part in parts]

    def baseline(count: int) -> object:
        programs = StoreyPrograms(bays, storeys, storey_samples(members, count), 7 * loaded)
        return list(by_highspy(programs))

    work = f"collapse of {members:,} members, {'with' if loaded else 'without'} loaded beams"
    return Race(work, "warm-started highspy", ours, baseline, 1, at_most=True, samples=samples)


def arch_by_highspy(samples: int) -> Array:
    return np.fromiter(by_highspy(ArchPrograms(draw(samples, seed=1))), float)


def arch_by_cvxpy(samples: int) -> Array:
    programs, factors = ArchPrograms(draw(samples, seed=1)), np.empty(samples)
    pattern, split = programs.pattern, programs.equations
    unknowns = cp.Variable(programs.unknowns)
    for index, (values, bounds) in enumerate(zip(programs.values, programs.bounds, strict=True)):
        matrix = sparse.csr_array((values, pattern.indices, pattern.indptr))
        balance = matrix[:split] @ unknowns == bounds[:split]
        limits = matrix[split:] @ unknowns <= bounds[split:]
        factors[index] = cp.Problem(cp.Maximize(unknowns[-1]), [balance, limits]).solve("CLARABEL")
    return factors


def arch_by_parameters() -> Callable[[int], Array]:
    pattern, split = ArchPrograms(draw(1, seed=1)).pattern, ArchPrograms.equations
    unknowns = cp.Variable(ArchPrograms.unknowns)
    values, bounds = cp.Parameter(pattern.nnz), cp.Parameter(pattern.shape[0])
    by_row = sparse.csr_array((pattern.data, np.arange(pattern.nnz), pattern.indptr))
    excess = by_row @ cp.multiply(values, unknowns[pattern.indices]) - bounds
    problem = cp.Problem(cp.Maximize(unknowns[-1]), [excess[:split] == 0, excess[split:] <= 0])

    def loop(samples: int) -> Array:
        programs, factors = ArchPrograms(draw(samples, seed=1)), np.empty(samples)
        for index in range(samples):
            values.value, bounds.value = programs.values[index], programs.bounds[index]
            factors[index] = problem.solve("HIGHS")
        return factors

    return loop


def portal_by_parameters() -> Callable[[int], Array]:
    """The five moments, in the two equations of sway and of the beam."""
    moments, factor, inputs = cp.Variable(5), cp.Variable(), cp.Parameter(7)
    equations = np.array([[-1, 1, 0, -1, 1], [0, -1, 2, -1, 0]]) / 5
    constraints = [equations @ moments == factor * inputs[5:]]
    constraints += [moments <= inputs[:5], -moments <= inputs[:5]]
    problem = cp.Problem(cp.Maximize(factor), constraints)

    def loop(samples: int) -> Array:
        factors = np.empty(samples)
        for index, row in enumerate(portal_samples(samples)):
            inputs.value = row
            factors[index] = problem.solve("CLARABEL")
        return factors

    return loop
