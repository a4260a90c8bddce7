"""Weighted points, and the normal density that fits them without fitting their noise."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from femrel.methods.common.weighted.mixture import GaussianComponent
from femrel.model import Array

# Up to this dimension a component has a full covariance, and is drawn quasi-randomly throughout.
FULL_RANK = 12
_CLEAR_SHIFT = 3.0
_KMEANS_STEPS = 6


def effective_size(weights: Array) -> float:
    total = weights.sum()
    return float(1 / np.sum((weights / total) ** 2)) if total else 0.0


@dataclass(frozen=True)
class WeightedSample:
    """Each point is `worth` so many independent ones. `widest` caps a fitted component's `rest`."""

    points: Array
    weights: Array
    worth: float = 1.0
    widest: float = np.inf

    @classmethod
    def tempered(cls, points: Array, log_weights: Array) -> WeightedSample:
        """Weights that rest on too few points are flattened: a step towards the target."""
        wanted = min(len(points) / 3, 20 + points.shape[1] / 2)
        power, logs = 1.0, log_weights - log_weights.max()
        while effective_size(np.exp(power * logs)) < wanted:
            power *= 0.8
        # Flattened weights no longer undo the width of the density that the points came from.
        return cls(points, np.exp(power * logs), widest=np.inf if power > 0.5 else 1.0)

    @property
    def size(self) -> float:
        return self.worth * effective_size(self.weights)

    def take(self, rows: np.ndarray) -> WeightedSample:
        return replace(self, points=self.points[rows], weights=self.weights[rows])

    def thinned(self, most: int, random: np.random.Generator) -> WeightedSample:
        """Light points give way to fewer, heavier ones; heavy points all stay."""
        floor = self.weights.sum() / most
        kept = self.take(random.random(len(self.weights)) * floor < self.weights)
        return replace(kept, weights=np.maximum(kept.weights, floor))

    def clusters(self, count: int, random: np.random.Generator) -> np.ndarray:
        """Each point's cluster, by k-means++ (SciPy's takes no weights)."""
        centres, gaps = [], np.full(len(self.points), 1e12)
        for _ in range(count):
            # The root gives a small, distant region a fair chance of its own cluster.
            odds = np.cumsum(np.sqrt(self.weights) * gaps**2)
            centres.append(self.points[np.searchsorted(odds, random.random() * odds[-1])])
            gaps = np.minimum(gaps, ((self.points - centres[-1]) ** 2).sum(axis=1))
        means = np.array(centres)
        for _ in range(_KMEANS_STEPS):
            labels = np.argmax(self.points @ means.T - (means**2).sum(axis=1) / 2, axis=1)
            members = (labels == np.unique(labels)[:, None]) * self.weights
            means = members @ self.points / members.sum(axis=1, keepdims=True)
        return labels

    def component(self, expected: Array | None = None) -> GaussianComponent:
        """What the points do not clearly show is taken from a unit normal at `expected`."""
        dimension, size = self.points.shape[1], self.size
        shares = self.weights / self.weights.sum()
        mean = shares @ self.points
        scatter = (self.points - mean) * np.sqrt(shares)[:, None]
        noise = ((scatter**2).sum() / dimension + 1 / size) / size
        if expected is not None:
            mean = expected + _denoised(mean - expected, noise)
        elif dimension > FULL_RANK:
            mean = _denoised(mean, noise)
        if dimension > FULL_RANK:
            return self._low_rank(mean, scatter)
        variances, axes = np.linalg.eigh(scatter.T @ scatter)
        prior = dimension**2 / 4 + 2
        spreads = np.sqrt((size * np.maximum(variances, 0) + prior) / (size + prior))
        if self.widest < np.inf and dimension > 2:
            spreads = np.minimum(spreads, 1.5 * self.widest)
        return GaussianComponent(mean, axes.T, spreads)

    def _low_rank(self, mean: Array, scatter: Array) -> GaussianComponent:
        dimension, size = len(mean), self.size
        axes = GaussianComponent.round(mean).axes
        if size > 2 * dimension:
            axes = np.vstack([axes, _clear_axes(scatter - scatter @ axes.T @ axes, size)])
        along = ((scatter @ axes.T) ** 2).sum(axis=0)
        across = max((scatter**2).sum() - along.sum(), 0) / (dimension - len(axes))
        rest = np.sqrt((size * across + 1 + 10) / (size + 10))
        spreads = np.sqrt((size * along + 10) / (size + 10))
        return GaussianComponent(mean, axes, spreads, min(float(rest), self.widest))


def _denoised(shift: Array, noise: float) -> Array:
    """Clear components stay; the others are drawn to their average, after James and Stein."""
    faint = shift**2 < _CLEAR_SHIFT**2 * noise
    if (count := int(faint.sum())) < 4:
        return shift
    average = shift[faint].mean()
    common = average if count * average**2 > 4 * noise else 0.0
    scatter = float(np.sum((shift[faint] - common) ** 2))
    kept = max(1 - (count - 2) * noise / scatter, 0) if scatter else 0
    return np.where(faint, common + kept * (shift - common), shift)


def _clear_axes(scatter: Array, size: float) -> Array:
    """Principal axes whose variance lies outside the Marchenko-Pastur band of mere noise."""
    variances, axes = np.linalg.eigh(scatter.T @ scatter)
    # The first is the direction that was projected out.
    ratios = np.maximum(variances[1:], 1e-12) / max(variances[1:].mean(), 1e-12)
    width = np.sqrt(len(ratios) / size)
    clear = (ratios > 1.2 * (1 + width) ** 2) | (ratios < (1 - width) ** 2 / 1.2)
    order = np.argsort(-np.abs(np.log(ratios)), kind="stable")
    return axes.T[1:][order[clear[order]][: min(FULL_RANK, len(ratios) - 1)]]
