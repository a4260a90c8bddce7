"""Distributions that come from outside: measurements, histograms and SciPy."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from femrel.distributions.base import Distribution
from femrel.distributions.laws import Law, as_numbers, normal_from_tails, require
from femrel.errors import InputError, shown
from femrel.model import Array

# Beyond this tail probability, many of SciPy's quantiles lose their digits or are not finite.
_FAR = 1e-9


@dataclass(frozen=True)
class _PiecewiseLaw(Law):
    """Straight lines through the points (value, probability below it)."""

    values: Array
    below: Array

    def from_normal(self, u: Array) -> Array:
        return np.interp(ndtr(u), self.below, self.values)

    def to_normal(self, x: Array) -> Array:
        below = np.interp(x, self.values, self.below)
        return normal_from_tails(below, 1 - below)

    def moments(self) -> tuple[Any, Any]:
        shares, widths = np.diff(self.below), np.diff(self.values)
        middles = self.values[:-1] + widths / 2
        mean = shares @ middles
        return mean, np.sqrt(shares @ ((middles - mean) ** 2 + widths**2 / 12))


class Measured(Distribution):
    """Measurements as they are, interpolated between neighbours, which keeps their mean.

    The i-th smallest of n has the probability ``(i - 0.5) / n`` below it. The variable never leaves
    their range; to reach the tails, give the same `values` to a family such as `Lognormal`.

    Parameters
    ----------
    values : sequence of float
        The measurements, in any order.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Measured(values=[30, 31, 35, 40]).mean
    34.0
    """

    family = "measured"
    forms = (("values",),)
    caveat = "never leaves the range of its measurements, so a small pf may be underestimated"

    def _parent(self, **given: Any) -> Law:
        values = np.sort(as_numbers(given["values"], "values"))
        require(len(set(values)) > 1, "values needs at least two different measurements")
        below = (np.arange(values.size) + 0.5) / values.size
        return _PiecewiseLaw(np.r_[values[0], values, values[-1]], np.r_[0.0, below, 1.0])


class Histogram(Distribution):
    """A distribution that is uniform within each bin of a histogram.

    Parameters
    ----------
    edges : sequence of float
        The rising ends of the bins.
    counts : sequence of float
        The count or relative frequency of each bin: one fewer than the edges.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> fr.Histogram(edges=[0, 1, 3], counts=[1, 3]).mean
    1.625
    """

    family = "histogram"
    forms = (("edges", "counts"),)
    data_keys = ("edges", "counts")
    caveat = "never leaves the range of its histogram, so a small pf may be underestimated"

    def _parent(self, **given: Any) -> Law:
        edges, counts = as_numbers(given["edges"], "edges"), as_numbers(given["counts"], "counts")
        require(edges.size == counts.size + 1, "edges must be one more than counts")
        require(np.diff(edges) > 0, "edges must rise", edges[1:])
        require(counts >= 0, "counts cannot be negative", counts)
        require(counts.sum() > 0, "counts are all zero")
        used = np.flatnonzero(counts)
        first, last = used[0], used[-1] + 1
        below = np.r_[0.0, np.cumsum(counts[first:last])]
        return _PiecewiseLaw(edges[first : last + 1], below / below[-1])


@dataclass(frozen=True)
class _ScipyLaw(Law):
    frozen: Any

    def _function(self, *names: str) -> Any:
        # SciPy's newer random variables name the same functions differently.
        return next(getattr(self.frozen, name) for name in names if hasattr(self.frozen, name))

    def from_normal(self, u: Array) -> Array:
        tail, lower, values = np.asarray(ndtr(-np.abs(u))), u < 0, np.empty(u.shape)
        sides = ((lower, ("ppf", "icdf"), ("cdf",)), (~lower, ("isf", "iccdf"), ("sf", "ccdf")))
        is_discrete = _is_discrete(self.frozen)
        for rows, inverse, beyond in sides:
            functions = self._function(*inverse), self._function(*beyond)
            values[rows] = _quantiles(*functions, tail[rows], is_discrete=is_discrete)
        return values

    def to_normal(self, x: Array) -> Array:
        return normal_from_tails(self.frozen.cdf(x), self._function("sf", "ccdf")(x))

    def moments(self) -> tuple[Any, Any]:
        return self.frozen.mean(), self._function("std", "standard_deviation")()


def _is_discrete(frozen: Any) -> bool:
    """SciPy's newer random variables all have a `pmf`, which is zero for the continuous ones."""
    if hasattr(frozen, "dist") or not hasattr(frozen, "icdf"):
        return hasattr(getattr(frozen, "dist", frozen), "pmf")
    return hasattr(frozen, "pmf") and bool(np.any(frozen.pmf(frozen.median()) > 0))


def _quantiles(
    inverse: Callable[..., Array], beyond: Callable[..., Array], tails: Array, *, is_discrete: bool
) -> Array:
    """Where `beyond` is each of `tails`: by SciPy's `inverse`, or by a search where that fails."""
    far = np.flatnonzero((tails < _FAR) & (tails > 0))
    if not far.size:
        return inverse(tails)

    def fits(x: Array, wanted: Array) -> np.ndarray:
        return np.abs(beyond(x) / wanted - 1) < 1e-7

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        values = np.array(inverse(tails), float)
        # Steps hit no tail exactly, so a search could not do better than a finite value.
        is_right = np.isfinite(values[far]) if is_discrete else fits(values[far], tails[far])
        doubtful = far[~is_right]
        if doubtful.size:
            found = _search(beyond, tails[doubtful], *inverse(np.array([0.5, 1e-6])))
            better = fits(found, tails[doubtful]) | ~np.isfinite(values[doubtful])
            values[doubtful[better]] = found[better]
    return values


def _search(beyond: Callable[..., Array], tails: Array, median: float, start: float) -> Array:
    """Stride outwards from `start` until each tail is passed, then bisect."""
    inner, outer = np.full(tails.size, float(start)), np.full(tails.size, float(start))
    for _ in range(1000):
        if not (short := beyond(outer) > tails).any():
            break
        inner, outer = np.where(short, outer, inner), np.where(short, 2 * outer - median, outer)
    for _ in range(150):
        middle = (inner + outer) / 2
        if np.all((middle == inner) | (middle == outer)):
            break
        short = beyond(middle) > tails
        inner, outer = np.where(short, middle, inner), np.where(short, outer, middle)
    return outer


class Scipy(Distribution):
    """A SciPy distribution with the keys that all families share.

    A study takes a SciPy distribution as it is; wrap it to truncate it, or to give it a unit.

    Parameters
    ----------
    frozen : scipy.stats distribution
        A distribution with its parameters set.
    **keys
        The keys of every `Distribution`, such as `characteristic`, `lower` or `unit`.

    Examples
    --------
    >>> import femrel as fr
    >>> from scipy import stats
    >>> round(fr.Scipy(frozen=stats.norm(), lower=0).mean, 3)
    0.798
    """

    family = "scipy"
    forms = (("frozen",),)
    data_keys = ("frozen",)

    def _parent(self, **given: Any) -> Law:
        law = _ScipyLaw(given["frozen"])
        try:
            median = law.from_normal(np.zeros(1))
        except (StopIteration, TypeError, ValueError):
            raise InputError(f"expected a distribution, got {shown(given['frozen'])}") from None
        require(np.isfinite(median), "SciPy finds this distribution's parameters invalid")
        return law

    @property
    def is_discrete(self) -> bool:
        return _is_discrete(self.parameters["frozen"]) or super().is_discrete

    def describe(self) -> dict[str, Any]:
        frozen = self.parameters["frozen"]
        name = frozen.dist.name if hasattr(frozen, "dist") else type(frozen).__name__
        quantiles = self.from_normal([-3.0, -1.0, 0.0, 1.0, 3.0]).tolist()
        # Two discrete laws may share these quantiles, and a run folder must tell them apart.
        moments = [self.mean, self.std]
        return {**super().describe(), "frozen": name, "quantiles": quantiles, "moments": moments}
