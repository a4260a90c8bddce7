"""What the evaluations so far say of any point: every part's margin, and whether it is solved."""

from __future__ import annotations

from dataclasses import dataclass, fields

import numpy as np

from femrel.dependence import Joint
from femrel.methods.common.performance import Evaluations, PerformanceFunction
from femrel.methods.surrogate.kriging import Features, Kriging, Posterior
from femrel.model import Array

# Parts beyond this number share kernels, which bounds the time of a fit.
_MOST_KERNELS = 4
# Fresh hyperparameters are tried while that is cheap, then as the points grow by this factor.
_FEW_POINTS, _GROWTH = 80, 1.6
_FEW_VARIABLES, _SHORT_LENGTH = 4, 0.7
# Oblique coordinates beside the axes: more fit more ridges, and more noise.
_DIRECTIONS = 4
_FEWEST_VALUES = 5
_BLOCK = 512


@dataclass(frozen=True)
class Prediction:
    """A row for each point; `means` and `stds` have a column for each part."""

    means: Array
    stds: Array
    # The system's margin in standard deviations: the learning function U, with its sign.
    scores: Array
    # The chance that the model gives no answer.
    unsolved: Array

    def take(self, rows: np.ndarray) -> Prediction:
        return Prediction(*(getattr(self, field.name)[rows] for field in fields(self)))

    @property
    def deciding(self) -> np.ndarray:
        """The part that sets each point's score."""
        return np.argmin(np.abs(self.means / self.stds - self.scores[:, None]), axis=1)


class Metamodel:
    """Kriging of each part of the limit state, on all the points that were added."""

    def __init__(self, performance: PerformanceFunction, random: np.random.Generator) -> None:
        self._parts, dimension = performance.parts, performance.dimension
        self._encoding = _Encoding(performance.evaluator.joint, random)
        self.points = np.empty((0, dimension))
        self.solved, self.failed = np.empty(0, bool), np.empty(0, bool)
        self._margins = np.empty((0, len(self._parts.comparisons)))
        self._fits: dict[tuple[int, ...], Kriging] = {}
        count = min(dimension - 1, _DIRECTIONS) if dimension > 2 else 0
        self._directions = np.zeros((dimension, count))
        self._searched_at = 0

    @property
    def is_flat(self) -> bool:
        """Whether the margins take so few values that they show no way to failure."""
        return all(len(np.unique(x)) < _FEWEST_VALUES for x in self._margins[self.solved].T)

    def add(self, evaluated: Evaluations) -> None:
        self.points = np.vstack([self.points, evaluated.points])
        self.solved = np.concatenate([self.solved, evaluated.responses.solved])
        self.failed = np.concatenate([self.failed, evaluated.failed])
        self._margins = np.vstack([self._margins, _signed(evaluated)])

    def fit(self, towards_failure: Array) -> None:
        """Fit to all the points; `towards_failure` is the centre of the failures so far."""
        count, dimension = self.points.shape
        lengths = []
        if count < _FEW_POINTS or count >= _GROWTH * self._searched_at:
            lengths = [2 * np.sqrt(dimension), *[_SHORT_LENGTH] * (dimension <= _FEW_VARIABLES)]
            self._searched_at = count
        values, turned = _bounded(self._margins), self._bending(towards_failure)
        data = {g: ~np.isnan(values[:, g[0]]) for g in _groups(np.isnan(values))}
        known = {group: kriging.hyperparameters for group, kriging in self._fits.items()}
        old, new = (self._features(self.points, x) for x in (self._directions, turned))
        found, gain = {}, 0.0
        for group, rows in data.items():
            posterior = Posterior(new.take(rows), values[rows][:, group])
            starts = [known.get(group, posterior.start(dimension)), *map(posterior.start, lengths)]
            least, found[group] = posterior.mode(starts[not self._fits :])
            if group in known:
                before = Posterior(old.take(rows), values[rows][:, group])
                gain += before.objective(known[group])[0] - least
        # New directions may spoil a good fit more than one search can mend.
        if gain >= 0 or known.keys() != found.keys():
            self._directions, old, known = turned, new, found
        self._fits = {
            group: Kriging(old.take(rows), values[rows][:, group], known[group])
            for group, rows in data.items()
        }

    def margins(self, points: Array) -> tuple[Array, Array]:
        """The mean and the standard deviation of each part's warped margin."""
        means, stds = np.empty((2, len(points), self._margins.shape[1]))
        features = self._features(points, self._directions)
        for start in range(0, len(points), _BLOCK):
            rows = slice(start, start + _BLOCK)
            for group, kriging in self._fits.items():
                means[rows, group], std = kriging.predict(features.take(rows))
                stds[rows, group] = std[:, None]
        return means, stds

    def predict(self, points: Array) -> Prediction:
        means, stds = self.margins(points)
        scores = self._parts.combined(means / stds, np.ones(means.shape[1]))
        return Prediction(means, stds, scores, self._unsolved(points))

    def residuals(self, evaluated: Evaluations, prediction: Prediction) -> Array:
        """The deciding parts' errors in standard deviations; NaN where there is no margin."""
        margins = _bounded(np.vstack([self._margins, _signed(evaluated)]))[len(self._margins) :]
        for group, kriging in self._fits.items():
            margins[:, group] = kriging.warped(margins[:, group])
        errors = (margins - prediction.means) / prediction.stds
        return errors[np.arange(len(errors)), prediction.deciding]

    def covariance(self, points: Array, deciding: np.ndarray) -> Array:
        """Of the errors of the points' deciding parts; those of different parts are independent."""
        covariance, features = (
            np.zeros((len(points), len(points))),
            self._features(points, self._directions),
        )
        for group, kriging in self._fits.items():
            if len(rows := np.flatnonzero(np.isin(deciding, group))):
                covariance[np.ix_(rows, rows)] = kriging.covariance(features.take(rows))
        return covariance * (deciding[:, None] == deciding)

    def _bending(self, towards_failure: Array) -> Array:
        """That direction, and those in which the last fit's gradient changed most.

        As further coordinates they let the kernel follow a ridge, such as a resonance, that no
        axis does (Constantine's active subspace).
        """
        dimension, count = self._directions.shape
        if not (self._fits and count):
            return self._directions
        chain = np.vstack([np.eye(dimension), self._directions.T])
        slopes = [kriging.slopes() @ chain for kriging in self._fits.values()]
        centred = np.vstack([x - x.mean(axis=0) for x in slopes])
        axes = np.linalg.eigh(centred.T @ centred)[1][:, ::-1]
        first = np.diff(self._encoding.of(np.outer([0, 1], towards_failure))[0], axis=0)[0]
        return np.column_stack([first / (np.linalg.norm(first) or 1.0), axes[:, : count - 1]])

    def _features(self, points: Array, directions: Array) -> Features:
        scores, values = self._encoding.of(points)
        squares = scores**2 - 1
        trends = [np.ones((len(points), 1)), scores, values, squares, squares.sum(1, keepdims=True)]
        return Features(np.hstack([scores, scores @ directions]), trends)

    def _unsolved(self, points: Array) -> Array:
        """From 0 to 1 over the middle half of the way from the nearest solved to unsolved point."""
        if self.solved.all():
            return np.zeros(len(points))
        ends = []
        for known in (self.points[self.solved], self.points[~self.solved]):
            ends.append(known[np.argmax(points @ known.T - (known**2).sum(axis=1) / 2, axis=1)])
        way = ends[1] - ends[0]
        share = np.sum((points - ends[0]) * way, axis=1) / (np.sum(way**2, axis=1) + 1e-300)
        return np.clip(2 * share - 0.5, 0, 1)


class _Encoding:
    """The variables' normal scores, and their values on a like scale.

    A margin may be plain in either. It steps with the score of a discrete variable, and not with
    its value, so the value takes the place of the score.
    """

    def __init__(self, joint: Joint, random: np.random.Generator) -> None:
        self._joint = joint
        self._discrete = [x.is_discrete for x in joint.marginals.values()]
        points = random.standard_normal((256, joint.dimension))
        near, far = self._values(points), self._values(3 * points)
        self._centres = np.median(near, axis=0)
        self._units = np.where(self._discrete, np.ptp(far, axis=0) / 4, near.std(axis=0))
        self._units[~(self._units > 0)] = 1.0

    def of(self, points: Array) -> tuple[Array, Array]:
        values = np.clip((self._values(points) - self._centres) / self._units, -1e3, 1e3)
        return np.where(self._discrete, values, self._joint.correlate(points)), values

    def _values(self, points: Array) -> Array:
        values = self._joint.from_normal(points)
        return np.nan_to_num(np.column_stack([values[name] for name in self._joint.names]))


def _signed(evaluated: Evaluations) -> Array:
    """A margin that rests at zero, as that of `collapsed > 0` does, goes to its own side."""
    sides = np.where(evaluated.indicators, -np.inf, np.inf)
    return np.where(evaluated.margins == 0, sides, evaluated.margins)


def _bounded(margins: Array) -> Array:
    """Infinite margins become the largest finite size. A part with none at all counts as safe."""
    largest = np.where(np.isfinite(margins), np.abs(margins), 0).max(axis=0)
    largest[largest == 0] = 1.0
    return np.where(np.isnan(margins).all(axis=0), 1.0, np.clip(margins, -largest, largest))


def _groups(is_missing: np.ndarray) -> list[tuple[int, ...]]:
    """The parts that share a kernel: they must have margins at the same points."""
    alike: dict[bytes, list[int]] = {}
    for part, column in enumerate(is_missing.T):
        alike.setdefault(column.tobytes(), []).append(part)
    count = max(_MOST_KERNELS // len(alike), 1)
    splits = (np.array_split(parts, min(count, len(parts))) for parts in alike.values())
    return [tuple(group.tolist()) for split in splits for group in split]
