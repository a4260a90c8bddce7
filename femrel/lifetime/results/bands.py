"""How far the uncertain parameters of the lifetimes move the survival curve."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from femrel.lifetime.results.curves import Curve
from femrel.lifetime.results.exact import sobol_points
from femrel.lifetime.simulation.renewal import Streams
from femrel.lifetime.simulation.simulator import Simulator
from femrel.methods.common.plans import random_stream
from femrel.model import Array

LEVELS = (0.5, 0.05, 0.95)
_DRAWS = 64
_LIVES_A_DRAW = (64, 1_024)
_BRANCH = 2


def band_of(times: Array, survival: Array) -> Curve:
    """The median and the band of survival given as [time, draw]."""
    return Curve(times, *np.quantile(survival, LEVELS, axis=1, method="hazen"))


def simulated_band(simulator: Simulator, samples: int, seed: int) -> Curve | None:
    """By nested simulation, at half the cost of the run at most.

    None if that is too little, or if the model leaves a life cycle unsolved.
    """
    histories = min(samples // (2 * _DRAWS), _LIVES_A_DRAW[1], simulator.batch_size)
    if histories < _LIVES_A_DRAW[0]:
        return None
    schedule, together = simulator.schedule, simulator.batch_size // histories
    nested = replace(simulator, schedule=replace(schedule, horizon=schedule.end), snapshots=False)
    points = sobol_points(simulator.joint, _DRAWS, seed)
    free, collapses = _free_columns(simulator), []
    for start in range(0, _DRAWS, together):
        random = random_stream(seed, _BRANCH, start)
        batch = np.repeat(points[start : start + together], histories, axis=0)
        batch[:, free] = random.standard_normal((len(batch), len(free)))
        if (found := nested.histories(batch, Streams([random], [len(batch)]))).reasons:
            return None
        collapses.append(found.collapse)
    ordered = np.sort(np.concatenate(collapses).reshape(_DRAWS, histories))
    fallen = np.column_stack([np.searchsorted(row, schedule.curve, "right") for row in ordered])
    return band_of(schedule.curve, _without_noise(1 - fallen / histories, histories))


def _free_columns(simulator: Simulator) -> list[int]:
    """The variables that neither describe a component nor are correlated with one that does."""
    held, joint = simulator.system.variables, simulator.joint
    tied = {name for copula in joint.copulas if held & set(copula.names) for name in copula.names}
    return [column for column, name in enumerate(joint.names) if name not in held | tied]


def _without_noise(shares: Array, trials: int) -> Array:
    """Drawn towards their mean, until the binomial part of their variance is gone."""
    mean, variance = shares.mean(axis=1, keepdims=True), shares.var(axis=1, ddof=1, keepdims=True)
    noise = np.mean(shares * (1 - shares), axis=1, keepdims=True) / (trials - 1)
    real = np.maximum(variance - noise, 0) / np.where(variance > 0, variance, 1)
    return mean + (shares - mean) * np.sqrt(real)
