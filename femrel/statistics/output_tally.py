"""Moments, quantiles and a histogram of a stream of values, in fixed memory.

The first values are kept whole. They then fix a grid, on which every later value is counted
exactly; the extremes, which no early grid foresees, are kept as they are.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from femrel.model import Array
from femrel.statistics.summary import QUANTILES, OutputSummary

_KEPT_WHOLE = 16_384
_KEPT_EXTREMES = 256
_BODY_POINTS = 200
_BINS = 60
_CELLS = 16_384
_WIDEST_WHOLE = 1_000


def _empty() -> Array:
    return np.empty(0)


def _tail_ranks(size: int) -> Any:
    return np.unique(np.geomspace(1, size, 24).round().astype(int)) - 1


@dataclass
class OutputTally:
    """Fields are plain numbers and arrays, so `asdict` of a tally is its checkpoint."""

    count: int = 0
    infinite: int = 0
    # Sums of the first four powers of (value - origin); the origin keeps them from cancelling.
    origin: float = 0.0
    powers: Array = field(default_factory=lambda: np.zeros(4))
    first: Array = field(default_factory=_empty)
    grid: Array = field(default_factory=_empty)
    at_or_below: Array = field(default_factory=_empty)
    bin_edges: Array = field(default_factory=_empty)
    lowest: Array = field(default_factory=_empty)
    highest: Array = field(default_factory=_empty)
    whole: bool = True
    whole_values: Array = field(default_factory=_empty)
    whole_counts: Array = field(default_factory=_empty)

    def add(self, values: Array) -> None:
        """Take in values that are not NaN."""
        if values.size and (values.min() == -np.inf or values.max() == np.inf):
            finite = values[np.isfinite(values)]
            self.infinite += values.size - finite.size
            values = finite
        if not values.size:
            return
        self._add_moments(values)
        if self.whole:
            self._add_whole_numbers(values)
        if self.grid.size:
            span, inner = self.bin_edges[[0, -1]], (self.lowest[-1], self.highest[0])
            counts, extremes = _count_on_grid(values, self.grid, (span[0], span[1]), inner)
            self.at_or_below = self.at_or_below + counts
            self._add_extremes(extremes)
        else:
            self.first = np.concatenate([self.first, values])
            if self.first.size >= _KEPT_WHOLE:
                self._fix_grid()

    @property
    def mean(self) -> float:
        return self.origin + float(self.powers[0]) / self.count if self.count else math.nan

    @property
    def std(self) -> float:
        if self.count < 2:
            return math.nan
        with np.errstate(all="ignore"):
            squares = np.maximum(self.powers[1] - self.powers[0] ** 2 / self.count, 0)
        return math.sqrt(squares / (self.count - 1))

    def summary(self, **known: Any) -> OutputSummary:
        """The statistics so far, with any other fields of the summary that are `known`."""
        if not self.count:
            return OutputSummary(infinite=self.infinite, **known)
        tally = replace(self)
        if not tally.grid.size:
            tally._fix_grid()
        skewness, kurtosis = self._shape()
        summary = OutputSummary(
            mean=self.mean,
            std=self.std,
            min=tally.lowest[0],
            max=tally.highest[-1],
            skewness=skewness,
            kurtosis=kurtosis,
            count=self.count,
            infinite=self.infinite,
            **(tally._discrete_tables() if self.whole else tally._continuous_tables()),
            **known,
        )
        resolved = [p for p in QUANTILES if min(p, 1 - p) * self.count >= 0.499]
        return replace(summary, quantiles={str(p): summary.quantile(p) for p in resolved})

    def _add_moments(self, values: Array) -> None:
        if not self.count:
            self.origin = float(np.sort(values)[values.size // 2])
        with np.errstate(all="ignore"):
            offsets = values - self.origin
            squares = offsets * offsets
            # einsum, unlike BLAS, sums in an order that does not depend on the thread count.
            pairs = ((offsets, offsets), (offsets, squares), (squares, squares))
            sums = [np.einsum("i->", offsets), *(np.einsum("i,i", a, b) for a, b in pairs)]
            self.powers = self.powers + sums
        self.count += values.size

    def _shape(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            a, b, c, d = self.powers / self.count
            variance = b - a**2
            third, fourth = c - 3 * a * b + 2 * a**3, d - 4 * a * c + 6 * a**2 * b - 3 * a**4
            return float(third / variance**1.5), float(fourth / variance**2)

    def _add_extremes(self, ordered: Array) -> None:
        keep = _KEPT_EXTREMES
        self.lowest = np.sort(np.concatenate([self.lowest, ordered[:keep]]))[:keep]
        self.highest = np.sort(np.concatenate([self.highest, ordered[-keep:]]))[-keep:]

    def _add_whole_numbers(self, values: Array) -> None:
        low, high = values.min(), values.max()
        self.whole = bool(high <= low + _WIDEST_WHOLE and np.all(values == values.round()))
        if self.whole:
            seen = np.bincount((values - low).astype(np.intp))
            both = np.r_[self.whole_values, low + np.flatnonzero(seen)]
            self.whole_values, places = np.unique(both, return_inverse=True)
            counts = np.r_[self.whole_counts, seen[seen > 0]]
            self.whole_counts = np.bincount(places, counts).astype(float)
            self.whole = bool(self.whole_values[-1] <= self.whole_values[0] + _WIDEST_WHOLE)

    def _fix_grid(self) -> None:
        ordered, last = np.sort(self.first), self.first.size - 1
        tail = _tail_ranks(last // _BODY_POINTS + 1)
        ranks = np.r_[np.linspace(0, 1, _BODY_POINTS + 1), QUANTILES] * last
        asked = np.ceil(np.array(QUANTILES) * last)
        points = ordered[np.unique(np.r_[ranks, asked, tail, last - tail].astype(int))]
        # A value that many samples share gets a point just below it, which keeps its step sharp.
        shared = points[1:][points[1:] == points[:-1]]
        low, high = ordered[[last // 2000, last - last // 2000]]
        bins = min(_BINS, math.isqrt(last) + 1)
        self.bin_edges = np.unique(np.linspace(low, high, bins + 1))
        self.grid = np.unique(np.r_[points, np.nextafter(shared, -np.inf), self.bin_edges])
        self.at_or_below = np.searchsorted(ordered, self.grid, "right").astype(float)
        self._add_extremes(ordered)
        self.first = _empty()

    def _discrete_tables(self) -> dict[str, Any]:
        values, counts = self.whole_values, self.whole_counts.astype(int)
        edges = np.unique(np.r_[values - 0.5, values + 0.5])
        return {
            "histogram": {"edges": edges, "counts": np.histogram(values, edges, weights=counts)[0]},
            "cumulative": {"values": values, "counts": np.cumsum(counts)},
            "distribution": {"values": values, "probabilities": counts / self.count},
        }

    def _continuous_tables(self) -> dict[str, Any]:
        # Ties with the innermost kept value may go on beyond it, so its count is not known.
        low = self.lowest[_tail_ranks(self.lowest.size)]
        low = low[low < self.lowest[-1]]
        high = self.highest[-1 - _tail_ranks(self.highest.size)]
        above = self.highest.size - np.searchsorted(self.highest, high, "right")
        counts = np.r_[self.at_or_below, np.searchsorted(self.lowest, low, "right"), -above]
        counts[counts.size - high.size :] += self.count
        values, places = np.unique(np.r_[self.grid, low, high], return_index=True)
        counts = counts[places].astype(int)
        inner = self.bin_edges[(self.bin_edges > self.lowest[0]) & (self.bin_edges < high[0])]
        below = np.r_[0, counts[np.searchsorted(values, inner)], self.count]
        return {
            "histogram": {"edges": np.r_[self.lowest[0], inner, high[0]], "counts": np.diff(below)},
            "cumulative": {"values": values[counts > 0], "counts": counts[counts > 0]},
        }


def _count_on_grid(
    values: Array, grid: Array, span: tuple[float, float], inner: tuple[float, float]
) -> tuple[Array, Array]:
    """How many values are at or below each grid point, and those outside `inner`, sorted.

    Values fall into equal cells, and only those in a cell with a grid point need to be sorted.
    `span` is where most values lie; it affects the speed alone.
    """
    with np.errstate(all="ignore"):
        scale = np.clip(_CELLS / np.float64(span[1] - span[0]), 1e-300, 1e300)

    def cells_of(numbers: Array) -> np.ndarray:
        with np.errstate(over="ignore"):
            places = numbers - span[0]
            places *= scale
        return places.clip(0, _CELLS, out=places).astype(np.intp)

    cells, grid_cells = cells_of(values), cells_of(grid)
    first, last = cells_of(np.array(inner))
    undecided = np.zeros(_CELLS + 1, bool)
    undecided[grid_cells] = undecided[: first + 1] = undecided[last:] = True
    sorted_out = np.sort(values.compress(undecided.take(cells, mode="clip")))
    totals = np.bincount(cells, minlength=_CELLS + 1)
    totals[undecided] = 0
    counts = totals.cumsum()[grid_cells] + sorted_out.searchsorted(grid, "right")
    return counts, sorted_out[(sorted_out < inner[0]) | (sorted_out > inner[1])]
