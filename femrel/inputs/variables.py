"""From declared variables and correlations to their joint distribution."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from femrel.dependence import Correlation, Joint
from femrel.dependence.correlation import Coefficients
from femrel.distributions import Distribution, Many, as_distribution
from femrel.distributions.keys import check_scatter
from femrel.distributions.many import MAX_VARIABLES
from femrel.errors import InputError, as_list, as_table, located, shown, unknown
from femrel.expressions import Expression, Groups, Name, Node, Number
from femrel.inputs.parameters import require_name


@dataclass(frozen=True)
class Variables:
    """Every variable's distribution, and the variables that each declared name stands for.

    The parameters are filled in, so the names that a distribution still has are variables.
    """

    marginals: Mapping[str, Distribution]
    groups: Mapping[str, tuple[str, ...]]

    @classmethod
    def of(
        cls, declared: object, parameters: Mapping[str, Any], times: Collection[str] = ()
    ) -> Variables:
        """`times` has the name of the time, in a study that has one."""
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
        written = cls(marginals, groups)
        resolved: dict[str, Distribution] = {}
        for name in groups:
            with located(name):
                for time in set(times) - {*parameters, *groups}:
                    if any(time in marginals[member].names for member in groups[name]):
                        raise InputError(
                            f"a distribution cannot change with the time {time}; put the trend "
                            f'where it is used, as in "{name} * (1 + 0.005 * {time})"'
                        )
                resolved.update(written._resolved(name, parameters))
        return cls(resolved, {name: (name,) for name in marginals} | groups)

    def for_expressions(self, taken: Mapping[str, Any]) -> Groups:
        """The groups that an expression can name: not one whose name means something else too."""
        return {x: members for x, members in self._proper_groups.items() if x not in taken}

    def named(self, names: object) -> tuple[str, ...]:
        """The variables that a list of variables' and groups' names stands for."""
        given = [names] if isinstance(names, str) else as_list(names)
        for name in given:
            if not isinstance(name, str) or name not in self.groups:
                raise unknown("variable", name, self.groups)
        return tuple(member for name in given for member in self.groups[name])

    def joint(self, correlations: Sequence[Correlation], parameters: Mapping[str, Any]) -> Joint:
        return Joint.of(self.marginals, list(self._coefficients(correlations, parameters)))

    @cached_property
    def _proper_groups(self) -> Groups:
        return {
            name: members for name, members in self.groups.items() if name not in self.marginals
        }

    def _resolved(
        self, name: str, parameters: Mapping[str, Any]
    ) -> Iterator[tuple[str, Distribution]]:
        """In a member of a group, another group's name is its member with the same suffix."""
        groups = self.for_expressions(parameters)
        shared: dict[tuple[Any, ...], Distribution] = {}
        for member in self.groups[name]:
            declared, suffix = self.marginals[member], member[len(name) :]
            replacements: dict[str, Node] = {}
            for other in declared.names:
                if other in parameters:
                    replacements[other] = Number(Expression.of(other).evaluate(parameters))
                elif other in groups and other + suffix in self.marginals:
                    replacements[other] = Name(other + suffix)
            if (key := (declared, *replacements.values())) not in shared:
                shared[key] = declared.substitute(replacements, groups)
                if not all(other in self.marginals for other in shared[key].names):
                    shared[key].require_names([*parameters, *self.marginals])
            yield member, shared[key]

    def _coefficients(
        self, correlations: Sequence[Correlation], parameters: Mapping[str, Any]
    ) -> Iterator[Coefficients]:
        for number, correlation in enumerate(correlations, start=1):
            with located(f"correlation[{number}]"):
                if not isinstance(correlation, Correlation):
                    raise InputError(f"expected a Correlation, got {shown(correlation)}")
                with located("between"):
                    names = self.named(correlation.between)
                yield correlation.coefficients(names, parameters)


def refuse_std_in_percent(
    declared: Mapping[str, Any], parameters: Mapping[str, Any], variables: Variables
) -> None:
    """A std that is a parameter such as "10%", beside a mean too large to be a fraction itself."""
    for name, declaration in declared.items():
        one = declaration.distribution if isinstance(declaration, Many) else declaration
        std = one.parameters.get("std") if isinstance(one, Distribution) else None
        if isinstance(std, Expression) and std.text in parameters:
            values = variables.marginals[variables.groups[name][0]].parameters
            centre = values.get("mean", values.get("characteristic"))
            if isinstance(centre, float) and abs(centre) > 1:
                with located(name):
                    check_scatter({"std": parameters[std.text]}, values)


def _expand(name: str, declaration: Any, parameters: Mapping[str, Any]) -> dict[str, Distribution]:
    if isinstance(declaration, Many):
        return declaration.expand(name, parameters)
    distribution = as_distribution(declaration)
    for key, value in distribution.parameters.items():
        if isinstance(value, tuple | np.ndarray) and key not in distribution.data_keys:
            raise InputError("a list of values needs count or each", key)
    return {name: distribution}
