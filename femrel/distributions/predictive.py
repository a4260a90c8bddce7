"""The distribution of one more specimen, given a few tests and the family that they come from.

The family's parameters are unknown, so the law is averaged over their posterior under the usual
non-informative prior: flat in a location and in the logarithm of a scale or a shape. For every
family here but the gamma, a new specimen then falls below the p-fractile with probability p
exactly, whatever the true parameters. The normal and lognormal are those of EN 1990, Annex D.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.special import betainc, expit, gammaln, logsumexp, softmax

from femrel.distributions.laws import (
    Law,
    NormalLaw,
    StudentLaw,
    as_numbers,
    normal_from_tails,
    require,
)
from femrel.errors import InputError, located
from femrel.model import Array

# The probabilities below and above each value, given the tests.
_Tails = Callable[[Array, Array], tuple[Array, Array]]

_FEWEST_TESTS = 3
# Grids for the posterior and for the table of quantiles; they trade time for about six digits.
_POSTERIOR_NODES = 240
_TABLE = np.linspace(-25.0, 25.0, 1501)
# The posterior is kept down to exp(-60) of its peak, so tails hold to beyond 1e-20.
_LOG_RANGE = 60.0
_TABLE_REACH = 9.0


@dataclass(frozen=True)
class _ExponentOf(Law):
    parent: Law

    def from_normal(self, u: Array) -> Array:
        return np.exp(self.parent.from_normal(u))

    def to_normal(self, x: Array) -> Array:
        return self.parent.to_normal(np.log(np.maximum(x, 0)))


@dataclass(frozen=True)
class _TabulatedLaw(Law):
    """A spline from the normal score to the inverse hyperbolic sine of the standardised value."""

    location: float
    scale: float
    spline: Any

    def from_normal(self, u: Array) -> Array:
        inside = np.clip(u, self.spline.x[0], self.spline.x[-1])
        stretched = self.spline(inside) + self.spline(inside, 1) * (u - inside)
        return self.location + self.scale * np.sinh(stretched)


def _tabulated(tails: _Tails, tests: Array) -> Law:
    from scipy.interpolate import CubicSpline

    location, scale = tests.mean(), tests.std() or 1.0
    u = normal_from_tails(*tails(location + scale * np.sinh(_TABLE), tests))
    kept = np.abs(u) < _TABLE_REACH
    return _TabulatedLaw(location, scale, CubicSpline(u[kept], _TABLE[kept]))


def _posterior(log_density: Callable[[Array], Array], start: float) -> tuple[Array, Array]:
    """Nodes and weights for a parameter's logarithm, found by narrowing a wide grid twice."""
    nodes = start + np.linspace(-40.0, 40.0, _POSTERIOR_NODES)
    for _ in range(2):
        density = np.nan_to_num(log_density(nodes), nan=-np.inf)
        kept = np.flatnonzero(density > density.max() - _LOG_RANGE)
        ends = nodes[np.clip([kept[0] - 1, kept[-1] + 1], 0, len(nodes) - 1)]
        nodes = np.linspace(ends[0], ends[1], _POSTERIOR_NODES)
    return nodes, softmax(log_density(nodes))


def _smallest_value_tails(
    y: Array, tests: Array, scale: float | None = None
) -> tuple[Array, Array]:
    """Gumbel's law for minima. Given its scale s, the location integrates out in closed form:

    the survival function is (1 + exp(y / s) / sum(exp(tests / s)))**-n.
    """
    n, y, tests = len(tests), y - tests.mean(), tests - tests.mean()

    def log_sums(scales: Array) -> Array:
        return np.array([np.logaddexp.reduce(tests / s) for s in scales])

    if scale is None:
        nodes, weights = _posterior(
            lambda log_s: (1 - n) * log_s - n * log_sums(np.exp(log_s)), np.log(tests.std())
        )
        scales = np.exp(nodes)
    else:
        scales, weights = np.array([scale]), np.ones(1)
    log_above = -n * np.logaddexp(0, y[:, None] / scales - log_sums(scales))
    return -np.expm1(log_above) @ weights, np.exp(log_above) @ weights


def _largest_value_tails(y: Array, tests: Array) -> tuple[Array, Array]:
    above, below = _smallest_value_tails(-y, -tests)
    return below, above


def _log_gamma_tails(y: Array, tests: Array) -> tuple[Array, Array]:
    """Given the shape k, a new value's share of the sum with the tests is beta(k, n k)."""
    n, log_sum = len(tests), logsumexp(tests)
    gap = tests.sum() - n * log_sum

    def log_density(log_k: Array) -> Array:
        # Larger shapes, a cov below 1e-6, would be lost in rounding.
        k = np.exp(np.where(log_k < 28, log_k, np.nan))
        return np.nan_to_num(gammaln(n * k) - n * gammaln(k) + k * gap, nan=-np.inf)

    nodes, weights = _posterior(log_density, -2 * np.log(tests.std()))
    k, odds = np.exp(nodes[::2]), y[:, None] - log_sum
    weights = weights[::2] / weights[::2].sum()

    def tail(a: Array, b: Array, odds: Array) -> Array:
        # Where the share underflows, the beta integral's first term is exact.
        first = np.exp(a * odds + gammaln(a + b) - gammaln(a + 1) - gammaln(b))
        return np.where(odds < -600, first, betainc(a, b, expit(odds)))

    low, high = tail(k, n * k, np.minimum(odds, 0)), tail(n * k, k, np.minimum(-odds, 0))
    above = np.where(odds < 0, betainc(n * k, k, expit(-odds)), high)
    above = np.where(odds < -20, 1 - low, above)
    return np.where(odds < 0, low, 1 - high) @ weights, above @ weights


# Each family's tails, and whether they are those of its logarithm.
_FAMILIES: dict[str, tuple[_Tails | None, bool]] = {
    "normal": (None, False),
    "lognormal": (None, True),
    "gumbel": (_largest_value_tails, False),
    "gumbel-min": (_smallest_value_tails, False),
    "frechet": (_largest_value_tails, True),
    "weibull": (_smallest_value_tails, True),
    "exponential": (partial(_smallest_value_tails, scale=1.0), True),
    "rayleigh": (partial(_smallest_value_tails, scale=0.5), True),
    "gamma": (_log_gamma_tails, True),
}
FITTED_TO_TESTS = tuple(_FAMILIES)


def forms(family: str) -> tuple[tuple[str, ...], ...]:
    """The keys by which a family is fitted to tests."""
    if family not in _FAMILIES:
        return ()
    known_scatter = (("values", "cov"), ("values", "std")) if _FAMILIES[family][0] is None else ()
    return (("values",), *known_scatter)


def predictive_law(family: str, given: Mapping[str, Any]) -> Law:
    """`given` has the tests' `values`, and perhaps a `cov` or `std` that is known beforehand."""
    tails, is_logarithmic = _FAMILIES[family]
    values = as_numbers(given["values"], "values")
    is_known = len(given) > 1
    with located("values"):
        if len(values) < (fewest := 1 if is_known else _FEWEST_TESTS):
            raise InputError(f"a fit needs at least {fewest} tests, got {len(values)}")
        if not is_known and np.ptp(values) == 0:
            raise InputError("the tests are all equal, so they show no scatter")
        if is_logarithmic and values.min() <= 0:
            raise InputError(f"must be positive for this family, got {values.min():g}")
    tests = np.log(values) if is_logarithmic else values
    n = len(tests)
    law: Law
    if is_known:
        std = given["std"] if "std" in given else given["cov"] * abs(values.mean())
        require(std > 0, "cov needs a mean other than zero; give std instead")
        std = np.sqrt(np.log1p((std / values.mean()) ** 2)) if is_logarithmic else std
        law = NormalLaw(tests.mean(), std * np.sqrt(1 + 1 / n))
    elif tails is None:
        law = StudentLaw(tests.mean(), tests.std(ddof=1) * np.sqrt(1 + 1 / n), np.float64(n - 1))
    else:
        law = _tabulated(tails, tests)
    return _ExponentOf(law) if is_logarithmic else law
