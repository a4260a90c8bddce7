"""All the variables of a study, as one map from independent standard normal space."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any, TypeAlias

import numpy as np
from scipy.special import ndtri

from femrel.dependence.conditional import Conditional
from femrel.dependence.copulas import Copula, connected, copulas
from femrel.dependence.correlation import Coefficients
from femrel.dependence.gaussian import GaussianCopula
from femrel.distributions import Distribution
from femrel.distributions.laws import NODES, piecewise_quadrature
from femrel.errors import InputError, listed, located
from femrel.model import Array

# The variables' values at points that integrate over them, and the points' weights.
_Rule: TypeAlias = tuple[dict[str, Array], Array]

# Twice this many points integrate over several parents, which trades time for about three digits.
_SOBOL_POINTS = 2048
# A lone parent is integrated over this many deviations either way.
_PARENT_REACH = 8.4
# A smaller change to a field's coefficients goes unmentioned.
_NOTABLE_ADJUSTMENT = 2e-3


@dataclass(frozen=True)
class Joint:
    """Points are rows, with a column for each variable in the order of `names`.

    A constant keeps its column, so that all points of a sweep draw the same random numbers.
    """

    marginals: Mapping[str, Distribution]
    copulas: tuple[Copula, ...] = ()
    # The random fields, whose `names` lie at their `positions`.
    fields: tuple[Coefficients, ...] = ()

    @classmethod
    def of(
        cls, declared: Mapping[str, Distribution], correlations: Sequence[Coefficients] = ()
    ) -> Joint:
        """A distribution that still has `names` is conditional on the variables of those names."""
        with located("correlation"):
            joined = tuple(copulas(declared, correlations))
        marginals = dict(declared)
        joint = cls(marginals, joined, tuple(x for x in correlations if x.positions is not None))
        made: dict[Distribution, Conditional] = {}
        rules: dict[Any, _Rule] = {}
        for name in joint._conditional_order:
            with located(f"variables.{name}"):
                if partners := joint._partners(name) & joint.ancestors([name]) - {name}:
                    raise InputError(
                        f"is conditional on {min(partners)}, and correlated with it too"
                    )
                if (own := declared[name]) not in made:
                    made[own] = Conditional(own, *joint._parent_points(own.names, rules))
                marginals[name] = made[own]
        return joint

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.marginals)

    @property
    def dimension(self) -> int:
        return len(self.marginals)

    @property
    def nominal(self) -> dict[str, float]:
        return {name: marginal.nominal for name, marginal in self.marginals.items()}

    @property
    def is_constant(self) -> bool:
        """Whether no variable has any scatter."""
        return all(marginal.is_constant for marginal in self.marginals.values())

    @cached_property
    def parents(self) -> Mapping[str, tuple[str, ...]]:
        """For each conditional variable, the variables that its keys name."""
        return {name: names for name, one in self.marginals.items() if (names := one.names)}

    @cached_property
    def step_names(self) -> tuple[str, ...]:
        """The variables that are discrete, or act on a conditional one by a step."""
        switches = {x for name in self.parents for x in self.marginals[name].step_names}
        return tuple(x for x, one in self.marginals.items() if one.is_discrete or x in switches)

    def ancestors(self, names: Iterable[str]) -> set[str]:
        """These names, and the variables that they are conditional on, at any remove."""
        found = set(names)
        waiting = list(found)
        while waiting:
            waiting += (new := set(self.parents.get(waiting.pop(), ())) - found)
            found |= new
        return found

    def part(self, names: Iterable[str]) -> Joint:
        """The joint distribution of these variables and of all that their values depend on."""
        kept: set[str] = set()
        wanted = set(names)
        while wanted != kept:
            kept = wanted
            partners = (
                x for one in self.copulas if not kept.isdisjoint(one.names) for x in one.names
            )
            wanted = self.ancestors([*kept, *partners])
        marginals = {name: one for name, one in self.marginals.items() if name in kept}
        return Joint(marginals, tuple(one for one in self.copulas if one.names[0] in kept))

    def independent_sets(self) -> list[tuple[str, ...]]:
        """The variables in sets, so that neither correlation nor a condition joins two sets."""
        place = {name: index for index, name in enumerate(self.marginals)}
        links = [(name, x) for name, parents in self.parents.items() for x in parents]
        links += [(one.names[0], x) for one in self.copulas for x in one.names]
        pairs = np.array([(place[a], place[b]) for a, b in links], int).reshape(-1, 2).T
        sets: dict[int, list[str]] = {}
        for name, label in zip(place, connected(len(place), pairs), strict=True):
            sets.setdefault(label, []).append(name)
        return [tuple(names) for names in sets.values()]

    def correlate(self, points: Array) -> Array:
        """Each variable's own normal score, given its parents, at independent normal points."""
        if not self.copulas:
            return points
        place = {name: index for index, name in enumerate(self.marginals)}
        scores = points.T.copy()
        for copula in self.copulas:
            rows = [place[name] for name in copula.names]
            scores[rows] = copula.correlate(scores[rows])
        return scores.T

    def from_normal(self, points: Array) -> dict[str, Array]:
        """The variables' values at independent standard normal points."""
        columns = zip(self.marginals.items(), self.correlate(points).T, strict=True)
        values = {x: u if x in self.parents else one.from_normal(u) for (x, one), u in columns}
        for name in self._conditional_order:
            # One that is still being set up is a correlated neighbour, not a parent.
            if isinstance(conditional := self.marginals[name], Conditional):
                values[name] = conditional.given(values, values[name])
        return values

    def warnings(self) -> Iterator[str]:
        """Each is said once, with the variables that it concerns."""
        concerned: dict[str, list[str]] = {}
        for name, marginal in self.marginals.items():
            for text in marginal.warnings:
                concerned.setdefault(text, []).append(name)
        for text, names in concerned.items():
            yield f"{'Each of ' * (len(names) > 1)}{listed(names)} {text}."
        for copula in self.copulas:
            if isinstance(copula, GaussianCopula) and copula.adjustment > _NOTABLE_ADJUSTMENT:
                yield (
                    f"The distributions of {listed(copula.names)} cannot follow their kernel "
                    f"exactly; the coefficients were changed by up to {copula.adjustment:.1g}."
                )

    @cached_property
    def _conditional_order(self) -> tuple[str, ...]:
        try:
            return tuple(
                x for x in TopologicalSorter(self.parents).static_order() if x in self.parents
            )
        except CycleError as error:
            circle = " needs ".join(error.args[1][::-1])
            raise InputError(f"{circle}: that is a circle", "variables") from None

    def _partners(self, name: str) -> set[str]:
        return {x for copula in self.copulas if name in copula.names for x in copula.names}

    def _parent_points(self, names: Sequence[str], rules: dict[Any, _Rule]) -> _Rule:
        """A rule for integrating over these variables. The members of a group share `rules`."""
        lone = {names[0]: self.marginals[names[0]]}
        part = Joint(lone) if len(self.ancestors(names)) == 1 else self.part(names)
        if (key := tuple(part.marginals.items())) not in rules:
            rules[key] = part._quadrature()
        values, weights = rules[key]
        return {name: values[name] for name in names}, weights

    def _quadrature(self) -> _Rule:
        if self.dimension == 1:
            nodes = NODES[np.abs(NODES) < _PARENT_REACH]
            cuts = np.union1d(nodes[::4], self.marginals[self.names[0]].atom_edges)
            scores, weights = piecewise_quadrature(cuts)
            points = scores[:, None]
        else:
            from scipy.stats import qmc

            half = ndtri(qmc.Sobol(self.dimension, rng=0).random(_SOBOL_POINTS) + 2.0**-31)
            points, weights = np.vstack([half, -half]), np.ones(2 * _SOBOL_POINTS)
        return self.from_normal(points), weights / weights.sum()
