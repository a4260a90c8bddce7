"""Eight problems from the literature on small budgets, on which the surrogate was developed.

Each probability comes from quadrature or from sampling, and is good to 0.4 %.
"""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from femrel.distributions import Distribution
from femrel.model import Array
from validation.rare_events.problems import Problem, lognormal, normal, numbered, standard, total

# A mass x1 on springs x2 and x3, which yield at x4, under a pulse x5 that lasts x6.
OSCILLATOR = "3*x4 - abs(2*x5/(x2 + x3)*sin(sqrt((x2 + x3)/x1)*x6/2))"


def oscillator_variables(pulse: Distribution) -> dict[str, Distribution]:
    springs = normal(1, 0.1), normal(0.1, 0.01)
    return numbered(normal(1, 0.05), *springs, normal(0.5, 0.05), pulse, normal(1, 0.2))


def two_dof_variables(capacity: float) -> dict[str, Distribution]:
    """Masses, stiffnesses and damping ratios, the primary first; the noise; the capacity."""
    means, covs = (1.5, 0.01, 1, 0.01, 0.05, 0.02, 100, capacity), (1, 1, 2, 2, 4, 5, 1, 1)
    return numbered(*(lognormal(x, x * cov / 10) for x, cov in zip(means, covs, strict=True)))


def two_dof_force(x: Array) -> Array:
    """The peak force in the spring of light equipment on a structure under white noise."""
    masses, stiffnesses, dampings, noise = x.T[0:2], x.T[2:4], x.T[4:6], x.T[6]
    omegas = np.sqrt(stiffnesses / masses)
    omega, damping = omegas.mean(axis=0), dampings.mean(axis=0)
    detuning = (omegas[0] - omegas[1]) / omega
    coupling = dampings.prod(axis=0) * (4 + (detuning / damping) ** 2) + masses[1] / masses[0]
    power = (dampings * omegas**3).sum(axis=0) * omegas[0] / (omegas[1] ** 3 * omega**4)
    return 3 * stiffnesses[1] * np.sqrt(math.pi * noise * power / (16 * coupling * damping**2))


def _two_dof(x: Array) -> Array:
    return x[:, 7] - two_dof_force(x)


@cache
def _field(terms: int = 150, length: float = 0.01, elements: int = 512) -> tuple[Array, Array]:
    """The elements' midpoints, and there the Karhunen-Loeve terms of an exponential kernel."""
    places, orders = (np.arange(elements) + 0.5) / elements, np.arange(terms)[:, None]
    omegas = math.pi * (orders + 1.0)
    for _ in range(30):
        omegas = math.pi * orders + 2 * np.arctan2(1, length * omegas)
    signs = 1 - 2 * (orders % 2)
    shapes = np.cos(omegas * (places - 0.5) - math.pi / 2 * (orders % 2))
    eigenvalues = 2 * length / (1 + (length * omegas) ** 2)
    return places, shapes * np.sqrt(2 * eigenvalues / (1 + signs * np.sin(omegas) / omegas))


def _field_bar(x: Array) -> Array:
    """A hanging bar's stretch under its own weight, with a lognormal stiffness of c.o.v. 0.1."""
    (places, terms), variance = _field(), math.log(1.01)
    stiffnesses = np.exp(math.sqrt(variance) * x @ terms - variance / 2)
    return 0.535 - np.mean((1 - places) / stiffnesses, axis=1)


def _series(x: Array) -> Array:
    """A hundred members of beta 4.75, with a correlation of 0.25 through one load."""
    return 4.75 - x[:, 0] / 2 - math.sqrt(0.75) * x[:, 1:].max(axis=1)


# Each problem, the budget that it is held to, and the r.m.s. error that it must reach there.
COSTLY = (
    (Problem("hat", "(x1 - 2)**2/2 - 1.5*(x2 - 5)**3 - 3", standard(2), 2.8745e-5), 100, 0.03),
    (
        Problem("oscillator-2", OSCILLATOR, oscillator_variables(normal(1, 0.2)), 2.8603e-2),
        100,
        0.03,
    ),
    (
        Problem(
            "metaball",
            "30/((4*(x1 + 2)**2/9 + x2**2/25)**2 + 1) "
            "+ 20/(((x1 - 2.5)**2/4 + (x2 - 0.5)**2/25)**2 + 1) - 5",
            standard(2),
            1.1284e-5,
        ),
        300,
        0.1,
    ),
    (Problem("two-dof-3", _two_dof, two_dof_variables(15), 4.7728e-3), 300, 0.1),
    (
        Problem(
            "rackwitz-40",
            f"40 + 0.6*sqrt(40) - {total(1, 40)}",
            numbered(*[lognormal(1, 0.2)] * 40),
            1.9814e-3,
        ),
        300,
        0.1,
    ),
    (
        Problem(
            "rastrigin",
            "10 - x1**2 - x2**2 + 5*(cos(2*pi*x1) + cos(2*pi*x2))",
            standard(2),
            7.2977e-2,
        ),
        600,
        0.1,
    ),
    (Problem("field-bar", _field_bar, standard(150), 1.5781e-4), 600, 0.1),
    (Problem("series-100", _series, standard(101), 1.0102e-4), 2_000, 0.5),
)
