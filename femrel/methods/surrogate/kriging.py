"""Kriging: Gaussian process regression, with hyperparameters of the highest posterior density.

The covariance is a sum: linear kernels for a trend, an anisotropic Matern 5/2 kernel, and a
nugget for noise. The values first pass through a monotone warping that keeps zero in place, so a
skewed margin keeps its sign and loses its skew (Snelson, Rasmussen and Ghahramani, 2004). Several
columns of values may share the kernel, and so the work.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.optimize import minimize

from femrel.model import Array

_EXPONENTS = (0.0, 3.0)
# Bounds on the logarithms of the variances, in units of the values' own, and of the lengths.
_VARIANCES, _NUGGETS, _LENGTHS = (-20.0, 9.0), (-25.0, 1.0), (-2.0, 7.0)
# The prior's scatter of the log lengths about their mean: less is steadier, more finds idle axes.
_LENGTH_SCATTER = 1.2
# Keeps the Cholesky factor possible; more would blur an exact fit.
_JITTER = 1e-12
# Steps of a search, and the number of points above which it gets half: the next fit goes on.
_ITERATIONS, _MANY = 25, 200


@dataclass(frozen=True)
class Features:
    """Points as the kernels see them: `coordinates` for distances, and blocks of trend terms."""

    coordinates: Array
    trends: Sequence[Array]

    def take(self, rows: np.ndarray | slice) -> Features:
        return Features(self.coordinates[rows], [block[rows] for block in self.trends])


class Posterior:
    """The density of the hyperparameters, given these values.

    They are, in order: the warping's two exponents, and the logarithms of the nugget, the Matern
    variance, each trend block's variance, and each coordinate's length.
    """

    def __init__(self, features: Features, values: Array) -> None:
        self._features, self._angles = features, np.arcsinh(values / _spreads(values))
        self._trend_kernels = np.array([block @ block.T for block in features.trends])
        self._first_length = 4 + len(features.trends)

    def start(self, length: float) -> Array:
        """Hyperparameters to search from: no warping, little noise, and this length throughout."""
        trends = [-np.log(block.shape[1]) - 2 for block in self._features.trends]
        lengths = np.full(self._features.coordinates.shape[1], np.log(length))
        return np.array([1.0, 1.0, -10.0, -1.0, *trends, *lengths])

    def mode(self, starts: Sequence[Array]) -> tuple[float, Array]:
        """The least `objective` that searches from these starts find, and where."""
        found = [self._optimum(start) for start in starts]
        # A margin that the trend alone fits exactly has an optimum too narrow to be found.
        exact = self.start(10.0)
        exact[2:4] = -18.0
        if self.objective(exact)[0] < min(value for value, _ in found):
            found.append(self._optimum(exact))
        return min(found, key=lambda fit: fit[0])

    def objective(self, hyperparameters: Array) -> tuple[float, Array]:
        """Minus the log posterior density, and its gradient."""
        (count, columns), angles = self._angles.shape, self._angles
        (above, below), logs = hyperparameters[:2], hyperparameters[self._first_length :]
        nugget, variance, *trend_variances = np.exp(hyperparameters[2 : self._first_length])
        scaled = self._features.coordinates / np.exp(logs)
        distances = _distances(scaled, scaled)
        decay = np.exp(-distances)
        matern = _matern(distances, decay)
        kernel = variance * matern + np.tensordot(trend_variances, self._trend_kernels, 1)
        kernel.flat[:: count + 1] += nugget
        factor = _cholesky(kernel)
        warped = _warp(angles, above, below)
        solved = lapack.dpotrs(factor, warped, lower=True)[0]
        rising, falling = np.exp(above * angles), np.exp(-below * angles)
        value = np.sum(warped * solved) / 2 + columns * np.log(factor.diagonal()).sum()
        value -= np.log(rising + falling).sum()

        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse = inverse + inverse.T - np.diag(inverse.diagonal())
        # The derivative of the value by each entry of the kernel.
        slopes = (columns * inverse - solved @ solved.T) / 2
        radial = slopes * (1 + distances) * decay * (5 * variance / 3)
        by_lengths = 2 * (radial.sum(axis=1) @ scaled**2 - np.sum(scaled * (radial @ scaled), 0))
        step, share = 1e-6, angles / (rising + falling)
        by_exponents = [
            np.sum(solved * (_warp(angles, above + step, below) - warped) / step - share * rising),
            np.sum(solved * (_warp(angles, above, below + step) - warped) / step + share * falling),
        ]
        by_variances = [
            nugget * slopes.trace(),
            variance * np.vdot(slopes, matern),
            *(trend_variances * np.tensordot(self._trend_kernels, slopes, 2)),
        ]
        scatter = (logs - logs.mean()) / _LENGTH_SCATTER
        gradient = [*by_exponents, *by_variances, *(by_lengths + scatter / _LENGTH_SCATTER)]
        return float(value + scatter @ scatter / 2), np.array(gradient)

    def _optimum(self, start: Array) -> tuple[float, Array]:
        bounds = np.tile(_LENGTHS, (len(start), 1))
        bounds[:2], bounds[2], bounds[3 : self._first_length] = _EXPONENTS, _NUGGETS, _VARIANCES
        # Steps in these units change the objective alike, which saves most of the iterations.
        units = np.full(len(start), 0.5)
        units[:2], units[2 : self._first_length], units[3] = 0.15, 2.0, 0.7

        def objective(steps: Array) -> tuple[float, Array]:
            value, gradient = self.objective(steps * units)
            return value, gradient * units

        options = {
            "maxfun": _ITERATIONS // (1 + (len(self._angles) > _MANY)),
            "ftol": 0,
            "gtol": 0.2,
        }
        found = minimize(
            objective, start / units, jac=True, bounds=bounds / units[:, None], options=options
        )
        return found.fun, found.x * units


class Kriging:
    """Predictions are of the warped values, in units of their spread, with the nugget included."""

    def __init__(self, features: Features, values: Array, hyperparameters: Array) -> None:
        self._features, self._unit = features, _spreads(values)
        self.hyperparameters, first_length = hyperparameters, 4 + len(features.trends)
        self._nugget, self._variance, *variances = np.exp(hyperparameters[2:first_length])
        self._term_variances = np.repeat(variances, [x.shape[1] for x in features.trends])
        self._lengths = np.exp(hyperparameters[first_length:])
        factor = _cholesky(self._prior(features, features) + self._nugget * np.eye(len(values)))
        self._whitening = lapack.dtrtri(factor, lower=True)[0]
        self._whitened = self._whitening @ self.warped(values)

    def warped(self, values: Array) -> Array:
        return _warp(np.arcsinh(values / self._unit), *self.hyperparameters[:2])

    def predict(self, features: Features) -> tuple[Array, Array]:
        """The mean of each column, and the standard deviation that they share."""
        whitened = self._whiten(features)
        prior = np.hstack(features.trends) ** 2 @ self._term_variances
        prior += self._variance + self._nugget
        variance = prior - np.einsum("ij,ij->j", whitened, whitened)
        return whitened.T @ self._whitened, np.sqrt(np.maximum(variance, _JITTER * prior))

    def covariance(self, features: Features) -> Array:
        whitened, prior = self._whiten(features), self._prior(features, features)
        noise = self._nugget + _JITTER * prior.diagonal()
        return prior - whitened.T @ whitened + np.diag(noise)

    def slopes(self) -> Array:
        """The gradient of the Matern term in the coordinates: a row for each column and point."""
        scaled = self._features.coordinates / self._lengths
        distances = _distances(scaled, scaled)
        radial = (1 + distances) * np.exp(-distances)
        return np.vstack(
            [
                radial @ (scaled * x[:, None]) - scaled * (radial @ x)[:, None]
                for x in (self._whitening.T @ self._whitened).T
            ]
        ) * (5 / 3 * self._variance / self._lengths)

    def _whiten(self, features: Features) -> Array:
        across = self._prior(features, self._features).T
        return blas.dtrmm(1.0, self._whitening, across, lower=True, overwrite_b=True)

    def _prior(self, left: Features, right: Features) -> Array:
        distances = _distances(left.coordinates / self._lengths, right.coordinates / self._lengths)
        kernel = _matern(distances, np.exp(-distances))
        kernel *= self._variance
        kernel += np.hstack(left.trends) @ (np.hstack(right.trends) * self._term_variances).T
        return kernel


def _spreads(values: Array) -> Array:
    """A typical size of each column that a few wild values do not set."""
    sizes = np.abs(values)
    typical = np.quantile(sizes, 0.75, axis=0)
    return np.maximum(typical, 1e-6 * sizes.max(axis=0)) + 1e-300


def _warp(angles: Array, above: float, below: float) -> Array:
    """Exponents of one undo the arcsinh; a lesser one compresses that side of zero."""
    above, below = above + 1e-9, below + 1e-9
    return (np.expm1(above * angles) / above - np.expm1(-below * angles) / below) / 2


def _distances(left: Array, right: Array) -> Array:
    """The distances between the rows, times the root of five."""
    squares = left @ (-10 * right.T)
    squares += 5 * np.einsum("ij,ij->i", left, left)[:, None]
    squares += 5 * np.einsum("ij,ij->i", right, right)
    return np.sqrt(np.maximum(squares, 0, out=squares), out=squares)


def _matern(distances: Array, decay: Array) -> Array:
    kernel = distances / 3
    kernel += 1
    kernel *= distances
    kernel += 1
    kernel *= decay
    return kernel


def _cholesky(kernel: Array) -> Array:
    jitter = _JITTER
    while True:
        factor, failure = lapack.dpotrf(kernel + np.diag(jitter * kernel.diagonal()), lower=True)
        if not failure:
            return factor
        jitter *= 100
