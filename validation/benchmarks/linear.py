"""Linear frames against plain OpenSeesPy loops that rebuild the model for each sample.

The loops work out beforehand all that no sample changes, and solve each sample once. Our
`colonnade` rows include the search for the limit multiplier where it is named. With one modulus
its stiffness is only scaled, so there the baseline is three solves and superposition in NumPy.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import ndtr, ndtri

import femrel as fr
from femrel.model import Array
from femrel.study.study import Study
from structures import import_opensees
from structures.papers.colonnade import MEMBERS
from validation.benchmarks.timing import Race, Workload, monte_carlo
from validation.plain_opensees import PlainColonnade, warren_truss

_LOOP = "a plain OpenSeesPy loop"
_BLOCK = 20_000


def benchmarks() -> Iterator[Race]:
    truss, colonnade = fr.load("warren-truss"), fr.load("colonnade")
    by_member = colonnade.with_parameters(moduli=MEMBERS)
    loop = _colonnade_loop(colonnade.parameter_values)
    yield Race("`warren-truss`", _LOOP, monte_carlo(truss), _truss_loop, 25)
    work, against = "`colonnade`, with its multiplier", "three solves and superposition in NumPy"
    superposition = partial(superposed_multipliers, colonnade.parameter_values)
    yield Race(work, against, monte_carlo(colonnade), superposition, None, at_most=True)
    by_member_loop = _colonnade_loop(by_member.parameter_values)
    work = "`colonnade` with a modulus for each member"
    yield Race(work, _LOOP, monte_carlo(_without_multiplier(by_member)), by_member_loop, 8)
    yield Race(work + ", and its multiplier", _LOOP, monte_carlo(by_member), by_member_loop, 20)
    for name, study, baseline in (
        ("warren-truss", truss, _truss_loop),
        ("colonnade", _without_multiplier(colonnade), loop),
    ):
        ours = monte_carlo(study.with_solver("opensees"))
        yield Race(f"`{name}` on our `opensees` solver", _LOOP, ours, baseline, 1.5, at_most=True)


def _without_multiplier(study: Study) -> Study:
    """One solve a sample, as in the loop."""
    return replace(study, dominant=())


def _truss_loop(samples: int) -> float:
    ops, rng = import_opensees(), np.random.default_rng(1)
    spread = np.sqrt(np.log(1 + 0.1**2))
    factors = rng.lognormal(-(spread**2) / 2, spread, (samples, 4)) * [2.1e11, 2.1e11, 2e-3, 1e-3]
    scale = 7.5e3 * np.sqrt(6) / np.pi
    loads = rng.gumbel(5e4 - np.euler_gamma * scale, scale, (samples, 6))
    rows = zip(factors.tolist(), loads.tolist(), strict=True)
    outputs = np.array([warren_truss(ops, f[:2], f[2:], p) for f, p in rows])
    return float(np.mean(-outputs[:, 0] > 0.12))


def superposed_multipliers(parameters: Mapping[str, float], samples: int) -> Array:
    """The study's own distributions, with its correlation taken for the copula's coefficient."""
    model, rng = PlainColonnade(parameters["pressure"]), np.random.default_rng(1)
    dead, *by_wind = (model.deflection([1.0] * MEMBERS, unit) for unit in np.eye(3).tolist())
    rho, allowed = parameters["correlation"], parameters["height"] / 400
    mixing, outside = np.array([[1, 0], [rho, np.sqrt(1 - rho**2)]]), ndtr(-0.1 / 0.0333)
    low, high = np.exp(-np.exp(-8 * (np.array([0, 1]) - 0.2)))

    def block(count: int) -> Array:
        shares = low + (high - low) * ndtr(mixing @ rng.standard_normal((2, count)))
        winds = (parameters["offset"] + 0.2 - np.log(-np.log(shares)) / 8) ** 2
        weight = 1 + 0.0333 * ndtri(rng.uniform(outside, 1 - outside, count))
        return (allowed * rng.uniform(0.8, 1, count) - dead * weight) / (by_wind @ winds)

    return np.concatenate([block(min(_BLOCK, samples - at)) for at in range(0, samples, _BLOCK)])


def _colonnade_loop(parameters: Mapping[str, float]) -> Workload:
    """One solve a sample. It is spared truncation and correlation, which would only slow it."""
    model = PlainColonnade(parameters["pressure"])

    def loop(samples: int) -> float:
        rng = np.random.default_rng(1)
        moduli = rng.uniform(0.8, 1, (samples, int(parameters["moduli"]))) * np.ones(MEMBERS)
        winds = (parameters["offset"] + rng.gumbel(0.2, 0.125, (samples, 2))) ** 2
        factors = np.column_stack([rng.normal(1, 0.0333, samples), winds])
        sway = list(map(model.deflection, moduli.tolist(), factors))
        return float(np.mean(np.greater(sway, parameters["height"] / 400)))

    return loop
