"""A Gaussian mixture fitted to weighted points of a posterior, however narrow that is.

With many variables it is fitted only in the few directions that the evidence and the limit state
depend on, and is standard normal across them (a likelihood-informed subspace).
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from femrel.methods.common.weighted.mixture import GaussianComponent, Mixture
from femrel.methods.common.weighted.sample import WeightedSample, effective_size
from femrel.model import Array

# More directions follow a posterior more closely, but each needs more points to fit.
_ALL_DIRECTIONS, _MOST_DIRECTIONS = 10, 24
_SIZES = (1, 2, 4, 8, 16)
_MOST_POINTS = 1_500
# A further component must raise the mean log density of unseen points by this much.
_GAIN = 0.03
# In points: what the whole sample lends a cluster, just so that it is never singular.
_NEXT_TO_NOTHING = 0.005


def subspace(dimension: int, directions: Iterable[Array]) -> Array:
    """Orthonormal rows that span the directions; all of space where that is small."""
    if dimension <= _ALL_DIRECTIONS:
        return np.eye(dimension)
    rows = np.vstack([np.zeros(dimension), *directions])
    rows = rows / np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    _, sizes, axes = np.linalg.svd(rows, full_matrices=False)
    return axes[: np.clip(np.sum(sizes > 0.05), 1, _MOST_DIRECTIONS)]


@dataclass(frozen=True)
class LinearFit:
    """Least squares for each of some quantities: `intercepts + slopes @ u`, and what is left."""

    slopes: Array
    intercepts: Array
    variances: Array

    @classmethod
    def of(cls, points: Array, quantities: Array) -> LinearFit:
        kept, count = np.isfinite(quantities).all(axis=1), quantities.shape[1]
        x, y = points[kept], quantities[kept]
        if len(x) < 2:
            return cls(np.zeros((count, points.shape[1])), np.zeros(count), np.full(count, np.inf))
        slopes = np.linalg.lstsq(x - x.mean(axis=0), y - y.mean(axis=0), rcond=1e-9)[0].T
        rest, freedom = y - x @ slopes.T, len(x) - x.shape[1] - 1
        variances = rest.var(axis=0) * len(x) / freedom if freedom > 2 else np.full(count, np.inf)
        return cls(slopes, rest.mean(axis=0), variances)


def linearised_posterior(dimension: int, residuals: Iterable[tuple[LinearFit, float]]) -> Mixture:
    """The exact posterior if the residuals, each with its exponent, were linear in the points.

    What a fit leaves unexplained counts as noise, so a poor fit gives the prior back.
    """
    rows = [
        np.append(fit.slopes[0], fit.intercepts) / np.sqrt(1 / level + fit.variances)
        for fit, level in residuals
        if level
    ]
    if not rows:
        return Mixture.centred(dimension)
    scaled = np.array(rows)
    left, sizes, axes = np.linalg.svd(scaled[:, :-1], full_matrices=False)
    mean = -(sizes / (1 + sizes**2) * (left.T @ scaled[:, -1])) @ axes
    return Mixture.of([GaussianComponent(mean, axes, 1 / np.sqrt(1 + sizes**2))])


def fitted(
    points: Array, weights: Array, basis: Array, guess: Mixture, random: np.random.Generator
) -> Mixture:
    """As many components as predict a third of the points best from the others.

    Where the points are few, the covariance of `guess` makes up for them.
    """
    along = basis @ guess.components[0].axes.T
    prior = np.eye(len(basis)) + (along * (guess.components[0].spreads ** 2 - 1)) @ along.T
    # A chain that stays put repeats its point, which would otherwise be on both sides.
    points, rows = np.unique(points[weights > 0], axis=0, return_inverse=True)
    weights = np.bincount(rows.ravel(), weights[weights > 0]).astype(float)
    sample = WeightedSample(points, weights / weights.sum()).thinned(_MOST_POINTS, random)
    unseen = random.permutation(len(sample.points)) % 3 == 0
    known, new, scores = sample.take(~unseen), sample.take(unseen), []
    sizes = [k for k in _SIZES if k == 1 or known.size > 2 * k * (len(basis) + 2)]
    for count in sizes if len(sizes) > 1 else ():
        ratios = _clustered(known, count, basis, prior, random).log_ratio(new.points)
        scores.append(new.weights @ ratios / new.weights.sum() - _GAIN * count)
    return _clustered(sample, sizes[int(np.argmax(scores or [0]))], basis, prior, random)


def heavy_tailed(mixture: Mixture) -> Mixture:
    """With wider copies, so that the weights stay bounded where the fit is too narrow."""
    growth = 1 + 1.5 / np.sqrt(len(mixture.components[0].axes))
    wider = tuple(replace(one, spreads=growth * one.spreads) for one in mixture.components)
    # A lesser mode gets more than its share, which the chains know only roughly.
    shares = np.sqrt(mixture.shares) / np.sqrt(mixture.shares).sum()
    return Mixture.blend((0.7, mixture), (0.3, Mixture(wider, shares))).with_widened(0.1)


def _clustered(
    sample: WeightedSample, count: int, basis: Array, prior: Array, random: np.random.Generator
) -> Mixture:
    reduced = replace(sample, points=sample.points @ basis.T)
    whole = _covariance(reduced, prior, len(basis) / 2)
    labels = reduced.clusters(count, random) if count > 1 else np.zeros(len(reduced.points), int)
    groups = [reduced.take(labels == label) for label in np.unique(labels)]
    shares = [group.weights.sum() for group in groups]
    own = [_covariance(group, whole, _NEXT_TO_NOTHING) for group in groups]
    pooled = np.average(own, axis=0, weights=shares)
    components = []
    for group, covariance in zip(groups, own, strict=True):
        # Too few points to span the subspace borrow the shape of the other clusters.
        if group.size < 2 * len(basis) + 2:
            covariance = covariance + pooled
        variances, axes = np.linalg.eigh(whole if count == 1 else covariance)
        spreads = np.sqrt(np.maximum(variances, 1e-14))
        mean = np.average(group.points, axis=0, weights=group.weights)
        components.append(GaussianComponent(mean @ basis, axes.T @ basis, spreads))
    return Mixture.of(components, shares)


def _covariance(sample: WeightedSample, prior: Array, prior_size: float) -> Array:
    """Enlarged for the error of its own estimate: too narrow costs far more than too wide."""
    shares, size = sample.weights / sample.weights.sum(), effective_size(sample.weights)
    offsets = sample.points - shares @ sample.points
    scatter = (offsets.T * shares) @ offsets
    return scatter * (1 + min(len(prior) / size, 1)) + prior * prior_size / (size + prior_size)
