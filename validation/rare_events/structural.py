"""Problems of structural form for small budgets, on which no setting was chosen.

Each margin is a lognormal capacity less a demand. The probability is computed here, without
femrel: the capacity is integrated in closed form, and the demand by Sobol points.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import log_ndtr, ndtr, ndtri

import femrel as fr
from femrel.distributions import Distribution
from femrel.model import Array
from validation.rare_events.problems import Problem, lognormal, normal, numbered


def structural() -> tuple[Problem, ...]:
    gumbel, uniform = _gumbel, _uniform
    chords = lognormal(2.1e11, 2.1e10), lognormal(2e-3, 2e-4), lognormal(1e-3, 1e-4)
    tube = normal(5, 0.1), normal(42, 0.5), uniform(119.75, 120.25), uniform(59.75, 60.25)
    tube_loads = normal(3e3, 300), normal(3e3, 300), gumbel(12e3, 1.2e3), normal(9e4, 9e3)
    soil = normal(32, 2), lognormal(10, 3), normal(18, 1)
    return (
        _problem("truss", _truss, (0.13, 0.1), *chords, *[gumbel(5e4, 7.5e3)] * 6),
        _problem("tube", _tube, (200, 0.1), *tube, *tube_loads),
        _problem("footing", _footing, (1, 0.15), *soil, gumbel(300, 60), gumbel(40, 14)),
        _problem("strut", _strut, (250, 0.08), gumbel(300, 45), normal(0, 8), lognormal(900, 70)),
        _problem("mechanisms", _portal, (1, 0.08), *[lognormal(135, 13.5)] * 5, *_PORTAL_LOADS),
        _problem("bundle", _bundle, (1, 0.1), *[lognormal(1, 0.15)] * 8),
        _problem("rounded", _rounded, (17, 0.08), *[gumbel(3, 0.6)] * 4),
        _problem("sixty loads", _loads, (52, 0.09), *[gumbel(1, 0.4)] * 60),
    )


def _gumbel(mean: float, std: float) -> Distribution:
    return fr.Gumbel(mean=mean, std=std)


def _uniform(low: float, high: float) -> Distribution:
    return fr.Uniform(low=low, high=high)


_PORTAL_LOADS = _gumbel(40, 10), _gumbel(45, 9)


def _truss(x: Array) -> Array:
    """The deflection of a Warren truss of 23 bars under six loads."""
    modulus, chords, diagonals, loads = *x.T[:3], x[:, 3:]
    bending = loads @ [36, 100, 140, 140, 100, 36] / chords
    return (bending + math.sqrt(2) * loads @ [2, 6, 10, 10, 6, 2] / diagonals) / modulus


def _tube(x: Array) -> Array:
    """The von Mises stress at the root of a cantilever tube."""
    wall, diameter, arm1, arm2, force1, force2, axial, torque = x.T
    bore = diameter - 2 * wall
    area, inertia = math.pi * (diameter**2 - bore**2) / 4, math.pi * (diameter**4 - bore**4) / 64
    moment = 0.996 * force1 * arm1 + 0.985 * force2 * arm2
    direct = (axial + 0.087 * force1 + 0.174 * force2) / area + moment * diameter / (2 * inertia)
    return np.hypot(direct, math.sqrt(3) * torque * diameter / (4 * inertia))


def _footing(x: Array) -> Array:
    """An inclined load over the bearing capacity of a strip 1.5 m wide and 1 m deep."""
    friction, (cohesion, weight, down, across) = np.tan(np.radians(x[:, 0])), x.T[1:]
    nq = np.exp(math.pi * friction) * (friction + np.hypot(1, friction)) ** 2
    tilt = np.maximum(1 - np.abs(across) / (down + 1.5 * cohesion / friction), 0.01)
    pressure = cohesion * (nq - 1) / friction + weight * (nq + 1.5 * (nq - 1) * friction * tilt)
    return down / (1.5 * pressure * tilt**2)


def _strut(x: Array) -> Array:
    """The stress in a strut whose bow may go either way, and grows as its Euler load nears."""
    load, bow, euler = x.T
    return load / 3 * (1 + np.abs(bow) / 40 / np.maximum(1 - load / euler, 0.01))


def _portal(x: Array) -> Array:
    """The worst of a portal's sway, beam and combined mechanisms."""
    work = np.array([[1, 1, 0, 1, 1], [0, 1, 2, 1, 0], [1, 0, 2, 2, 1]])
    return np.max(x[:, 5:] @ [[5, 0, 5], [0, 5, 5]] / (x[:, :5] @ work.T), axis=1)


def _bundle(x: Array) -> Array:
    """A load over the strength of Daniels' bundle of brittle wires."""
    return 4.4 / np.max(np.sort(x, axis=1) * np.arange(x.shape[1], 0, -1), axis=1)


def _rounded(x: Array) -> Array:
    """A sum of loads, from a program that prints one decimal."""
    return np.round(x.sum(axis=1), 1)


def _loads(x: Array) -> Array:
    """Two moments from sixty loads along a beam, combined."""
    places = np.linspace(0, math.pi, x.shape[1])
    return np.hypot(x @ np.sin(places), 2 * x @ np.cos(places))


def _problem(
    name: str,
    demand: Callable[[Array], Array],
    capacity: tuple[float, float],
    *others: Distribution,
) -> Problem:
    """The capacity has this mean and c.o.v., and is the last variable."""
    mean, cov = capacity
    points = stats.qmc.Sobol(len(others), rng=np.random.default_rng(1))
    # Wider points reach the tails of a few variables; with many, their weights would scatter.
    spread, variance, sums = 1.3 if len(others) <= 10 else 1.0, math.log1p(cov**2), []
    for _ in range(32):
        scores = spread * ndtri(points.random(2**15) + 2.0**-31)
        weights = np.prod(spread * np.exp(-(scores**2) * (1 - spread**-2) / 2), axis=1)
        demands = demand(np.column_stack(list(map(_values, others, scores.T))))
        sums.append(weights * ndtr((np.log(demands / mean) + variance / 2) / math.sqrt(variance)))
    variables = numbered(*others, lognormal(mean, mean * cov))
    return Problem(name, partial(_margin, demand), variables, float(np.mean(sums)))


def _margin(demand: Callable[[Array], Array], x: Array) -> Array:
    return x[:, -1] - demand(x[:, :-1])


def _values(variable: Distribution, scores: Array) -> Any:
    mean, std = variable.mean, variable.std
    if variable.family == "lognormal":
        variance = math.log1p((std / mean) ** 2)
        return mean * np.exp(math.sqrt(variance) * scores - variance / 2)
    if variable.family == "gumbel":
        return mean - std * math.sqrt(6) / math.pi * (np.euler_gamma + np.log(-log_ndtr(scores)))
    return mean + std * (
        math.sqrt(12) * (ndtr(scores) - 0.5) if variable.family == "uniform" else scores
    )
