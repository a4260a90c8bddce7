"""Mixtures of normal densities, each round but for a few axes, so that dimension costs little."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import log_ndtr

from femrel.model import Array

_MOST_NUMBERS = 2**19


@dataclass(frozen=True)
class GaussianComponent:
    """Standard deviations are `spreads` along the orthonormal rows of `axes`, `rest` across."""

    mean: Array
    axes: Array
    spreads: Array
    rest: float = 1.0

    @classmethod
    def round(cls, mean: Array, spread: float = 1.0) -> GaussianComponent:
        """Its one axis points away from the origin, where quasi-random points help most."""
        length = np.linalg.norm(mean)
        axis = mean / length if length else np.eye(1, len(mean))[0]
        return cls(mean, axis[None], np.array([spread]), spread)

    def widened(self) -> GaussianComponent:
        """No narrower than the variables themselves, which bounds the weights beyond it."""
        growth = 1 + 0.5 / np.sqrt(len(self.mean))
        return replace(self, spreads=growth * np.maximum(self.spreads, 1), rest=growth * self.rest)

    def place(self, lead: Array, others: Array) -> Array:
        """Points from standard normals: `lead` for the first axes, `others` for all else."""
        had = others @ self.axes.T
        along, count = had.copy(), min(lead.shape[1], len(self.axes))
        along[:, :count] = lead[:, :count]
        return self.mean + self.rest * others + (along * self.spreads - self.rest * had) @ self.axes


@dataclass(frozen=True)
class Mixture:
    components: tuple[GaussianComponent, ...]
    shares: Array

    @classmethod
    def of(
        cls, components: Iterable[GaussianComponent], shares: Iterable[float] = (1.0,)
    ) -> Mixture:
        weights = np.fromiter(shares, float)
        kept = weights > 1e-9 * weights.max()
        chosen = tuple(component for component, keep in zip(components, kept, strict=True) if keep)
        return cls(chosen, weights[kept] / weights[kept].sum())

    @classmethod
    def centred(cls, dimension: int, spread: float = 1.0) -> Mixture:
        return cls.of([GaussianComponent.round(np.zeros(dimension), spread)])

    @classmethod
    def blend(cls, *parts: tuple[float, Mixture | None]) -> Mixture:
        """The mixtures that exist, in these proportions."""
        given = [(share, mixture) for share, mixture in parts if mixture]
        components = [component for _, mixture in given for component in mixture.components]
        return cls.of(
            components, np.concatenate([share * mixture.shares for share, mixture in given])
        )

    @property
    def dimension(self) -> int:
        return len(self.components[0].mean)

    def with_widened(self, share: float) -> Mixture:
        wider = Mixture(tuple(component.widened() for component in self.components), self.shares)
        return Mixture.blend((1 - share, self), (share, wider))

    def draw(self, count: int, random: np.random.Generator) -> Array:
        picks = (np.arange(count) + random.random()) / count
        return self.place(picks, np.empty((count, 0)), random)

    def place(self, picks: Array, lead: Array, random: np.random.Generator) -> Array:
        """Points from uniform `picks` of a component, and standard normals for its first axes."""
        points = random.standard_normal((len(picks), self.dimension))
        chosen = np.searchsorted(np.cumsum(self.shares[:-1]), picks, side="right")
        for index in np.unique(chosen):
            rows = chosen == index
            points[rows] = self.components[index].place(lead[rows], points[rows])
        return points

    def log_ratio(self, points: Array) -> Array:
        """The logarithm of this density over the standard normal one: minus a log weight."""
        rows = max(_MOST_NUMBERS // len(self._stacked[1]), 1)
        blocks = (points[start : start + rows] for start in range(0, len(points), rows))
        return np.concatenate([np.empty(0), *(log_sum(self.log_terms(x)) for x in blocks)])

    def log_terms(self, points: Array) -> Array:
        """Each component's term of the ratio, in logarithms: a row for each component."""
        means, axes, centres, stiffness, starts, precision, constant = self._stacked
        squares = np.einsum("ij,ij->i", points, points)
        along = (axes @ points.T - centres[:, None]) ** 2 * stiffness[:, None]
        terms = means @ points.T + np.outer(1 - precision, squares / 2) + constant[:, None]
        return terms - np.add.reduceat(along, starts) / 2

    @cached_property
    def _stacked(self) -> tuple[np.ndarray, ...]:
        components = self.components
        precision = np.array([component.rest**-2 for component in components])
        means = np.array([component.mean for component in components])
        volumes = [
            np.log(b.spreads / b.rest).sum() + self.dimension * np.log(b.rest) for b in components
        ]
        return (
            means * precision[:, None],
            np.vstack([component.axes for component in components]),
            np.concatenate([component.axes @ component.mean for component in components]),
            np.concatenate(
                [component.spreads**-2 - component.rest**-2 for component in components]
            ),
            np.cumsum([0, *(len(component.axes) for component in components[:-1])]),
            precision,
            np.log(self.shares) - volumes - precision * (means**2).sum(axis=1) / 2,
        )


def log_sum(terms: Array) -> Array:
    """The logarithm of the sum over rows; several times faster than SciPy's on small arrays."""
    largest = terms.max(axis=0)
    return largest + np.log(np.exp(terms - largest).sum(axis=0))


def unit_normals_at(centres: Sequence[Array]) -> Mixture | None:
    """Unit normals at the design points. Lesser ones get more than their first-order share."""
    if not centres:
        return None
    logs = 0.7 * log_ndtr(-np.linalg.norm(centres, axis=1))
    return Mixture.of(map(GaussianComponent.round, centres), np.exp(logs - logs.max()))
