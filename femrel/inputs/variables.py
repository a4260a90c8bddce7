"""From declared variables and correlations to their joint distribution."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrel.dependence import Correlation, Joint
from femrel.dependence.correlation import Pair
from femrel.distributions import Distribution, Many, as_distribution
from femrel.distributions.many import MAX_VARIABLES
from femrel.errors import InputError, as_list, as_table, listed, located, shown, unknown
from femrel.inputs.parameters import require_name

# A coefficient of variation from here up was more likely meant in per cent.
_SUSPECT_COV = 2


@dataclass(frozen=True)
class Variables:
    """Every variable's distribution, and the variables that each declared name stands for."""

    marginals: Mapping[str, Distribution]
    groups: Mapping[str, tuple[str, ...]]

    @classmethod
    def of(cls, declared: object, parameters: Mapping[str, Any]) -> Variables:
        marginals: dict[str, Distribution] = {}
        groups = {}
        for name, declaration in as_table(declared).items():
            with located(str(name)):
                members = _expand(name, declaration, parameters)
                for member in members:
                    require_name(member)
                    if member in marginals or member in parameters:
                        raise InputError(f"the name {member} is declared twice")
            marginals |= members
            groups[name] = tuple(members)
            if len(marginals) > MAX_VARIABLES:
                raise InputError(f"more than the limit of {MAX_VARIABLES:,} variables")
        return cls(marginals, {name: (name,) for name in marginals} | groups)

    def named(self, names: object) -> tuple[str, ...]:
        """The variables that a list of variables' and groups' names stands for."""
        given = [names] if isinstance(names, str) else as_list(names)
        for name in given:
            if not isinstance(name, str) or name not in self.groups:
                raise unknown("variable", name, self.groups)
        return tuple(member for name in given for member in self.groups[name])

    def warnings(self) -> list[str]:
        """Each is said once, with the variables that it concerns."""
        concerned: dict[str, list[str]] = {}
        for name, marginal in self.marginals.items():
            if marginal.caveat:
                concerned.setdefault(marginal.caveat, []).append(name)
            if (cov := marginal.parameters.get("cov", 0)) >= _SUSPECT_COV:
                doubt = f"has a cov of {100 * cov:g} %; for {cov:g} %, write {cov / 100:g}"
                concerned.setdefault(doubt, []).append(name)
        return [
            f"{'Each of ' * (len(names) > 1)}{listed(names)} {text}."
            for text, names in concerned.items()
        ]

    def joint(self, correlations: Sequence[Correlation], parameters: Mapping[str, Any]) -> Joint:
        pairs = list(self._pairs(correlations, parameters))
        with located("correlation"):
            return Joint.of(self.marginals, pairs)

    def _pairs(
        self, correlations: Sequence[Correlation], parameters: Mapping[str, Any]
    ) -> Iterator[Pair]:
        for number, correlation in enumerate(correlations, start=1):
            with located(f"correlation[{number}]"):
                if not isinstance(correlation, Correlation):
                    raise InputError(f"expected a Correlation, got {shown(correlation)}")
                with located("between"):
                    names = self.named(correlation.between)
                yield from correlation.pairs(names, parameters)


def _expand(name: str, declaration: Any, parameters: Mapping[str, Any]) -> dict[str, Distribution]:
    if isinstance(declaration, Many):
        members = declaration.expand(name, parameters)
    else:
        members = {name: as_distribution(declaration)}
    bound = {shared: _bound(shared, parameters) for shared in dict.fromkeys(members.values())}
    return {member: bound[shared] for member, shared in members.items()}


def _bound(distribution: Distribution, parameters: Mapping[str, Any]) -> Distribution:
    for key, value in distribution.parameters.items():
        if isinstance(value, tuple | np.ndarray) and key not in distribution.data_keys:
            raise InputError("a list of values needs count or each", key)
    try:
        return distribution.bind(parameters)
    except InputError as error:
        if any(name not in parameters for name in distribution.names):
            error.cause += " (a variable's keys may refer to [parameters] only)"
        raise
