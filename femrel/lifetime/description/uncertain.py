"""A component's number or distribution, which may differ from one life cycle to the next."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrel.distributions import Distribution
from femrel.distributions.laws import require
from femrel.errors import InputError, located, unknown
from femrel.expressions import Expression, Groups
from femrel.model import Array

EVERY = slice(None)


@dataclass(frozen=True)
class Scope:
    """The names that a system may refer to: parameters, and variables with their means."""

    parameters: Mapping[str, Any]
    variables: Mapping[str, float]
    groups: Groups


class Uncertain:
    """A distribution, or a number from 0 to `most`.

    In a member of a group of components, the name of a group of variables stands for the variable
    with the same `suffix`.
    """

    def __init__(
        self,
        declared: Distribution | Expression,
        scope: Scope,
        place: str,
        *,
        suffix: str = "",
        most: float = np.inf,
    ) -> None:
        if isinstance(declared, Distribution):
            declared = declared.substitute({}, scope.groups)
        else:
            declared = declared.with_groups(scope.groups)
        self._declared, self._place, self._most = declared, place, most
        self._constants: dict[str, Any] = {}
        self.sources: dict[str, str] = {}
        with located(place):
            for name in declared.names:
                self._look_up(name, suffix, scope)
            means = {name: scope.variables[source] for name, source in self.sources.items()}
            self.nominal = self._bound(means)
        # Equal for declarations that can be drawn together.
        self.identity = (repr(declared), *self.sources.values())

    def at(self, variables: Mapping[str, Array], rows: Any = EVERY) -> Any:
        """The distribution, or the number, in these life cycles."""
        if not self.sources:
            return self.nominal
        values = {name: variables[source][rows] for name, source in self.sources.items()}
        with located(self._place):
            try:
                return self._bound(values)
            except InputError as error:
                sources = ", ".join(self.sources.values())
                error.cause += f" in a life cycle; bound {sources} with lower or upper"
                raise

    def _look_up(self, name: str, suffix: str, scope: Scope) -> None:
        if name in scope.parameters:
            self._constants[name] = scope.parameters[name]
        elif name in scope.variables or name + suffix in scope.variables:
            self.sources[name] = name if name in scope.variables else name + suffix
        else:
            raise unknown("name", name, [*scope.parameters, *scope.variables])

    def _bound(self, values: Mapping[str, Any]) -> Any:
        values = {**self._constants, **values}
        if isinstance(self._declared, Distribution):
            return self._declared.bind(values)
        number = np.asarray(self._declared.evaluate(values), float)
        require(np.isfinite(number), "must be a finite number", number)
        require(number >= 0, "cannot be negative", number)
        require(number <= self._most, f"cannot be above {self._most:g}", number)
        return number
