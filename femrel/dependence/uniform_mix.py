"""Skowronek's recipe for a correlated pair: mix two uniform variables, then restore the margin.

The mix h U1 + sqrt(1 - h**2) U2 is trapezoidal. The paper takes it for triangular, which
distorts the second variable; here it goes through its exact distribution function.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from femrel.dependence.nataf import standardised, unattainable
from femrel.distributions import Distribution
from femrel.distributions.laws import normal_from_tails
from femrel.model import Array


@dataclass(frozen=True)
class UniformMix:
    names: tuple[str, str]
    mix: float

    @classmethod
    def of(
        cls, names: tuple[str, str], value: float, space: str, marginals: Mapping[str, Distribution]
    ) -> UniformMix:
        from scipy.optimize import brentq

        if space == "normal":
            return cls(names, value)
        nodes = np.linspace(-7, 7, 201)
        grid = np.array(np.meshgrid(nodes, nodes)).reshape(2, -1)
        weights = np.exp(-(grid**2).sum(axis=0) / 2)

        def pearson(mix: float) -> float:
            rows = zip(names, cls(names, mix).correlate(grid), strict=True)
            values = [standardised(name, marginals[name], row, space) for name, row in rows]
            covariance = np.cov(values, aweights=weights)
            return float(covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1]))

        least, most = pearson(-1.0), pearson(1.0)
        for end, attained in ((-1.0, least), (1.0, most)):
            if abs(value - attained) < 1e-9:
                return cls(names, end)
        if not least < value < most:
            raise unattainable(names, value, space, least, most)
        return cls(names, brentq(lambda mix: pearson(mix) - value, -1, 1, xtol=1e-10))

    def correlate(self, independent: Array) -> Array:
        first, second = independent
        if self.mix == 0:
            return independent
        leader = np.sign(self.mix) * first
        if abs(self.mix) == 1:
            return np.array([first, leader])
        mixed = normal_from_tails(self._below(leader, second), self._below(-leader, -second))
        return np.array([first, mixed])

    def _below(self, first: Array, second: Array) -> Array:
        """The trapezoid's distribution function; exact up to its middle, which is all we use."""
        weights = abs(self.mix), np.sqrt(1 - self.mix**2)
        total = weights[0] * ndtr(first) + weights[1] * ndtr(second)
        narrow, wide = sorted(weights)
        return np.where(total < narrow, total**2 / (2 * narrow * wide), (total - narrow / 2) / wide)
