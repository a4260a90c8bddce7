"""The parts of a system: how long each lasts, and how it is repaired."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from femrel.distributions import Distribution, Many, as_distribution
from femrel.errors import InputError, located
from femrel.expressions import Expression, Quantity
from femrel.lifetime.description.uncertain import Scope, Uncertain


@dataclass(frozen=True)
class Component:
    """A part of a system: how long it lasts, and how it is repaired.

    Parameters
    ----------
    lifetime : Distribution or Many
        The time to failure; `Many` makes a group of components.
    repair : float, str or Distribution, optional
        The time from a failure to the end of its repair. Without it, the component stays down.
    restoration : float or str, optional
        The share of its age that a repair takes away (Kijima's second model): 1, the default,
        leaves it as good as new, and 0 as bad as old.

    Examples
    --------
    >>> import femrel as fr
    >>> hanger = fr.Component(fr.Weibull(shape=2, scale=100), repair=0.5, restoration=0.8)
    >>> hanger.describe()["repair"]
    0.5
    """

    lifetime: Any
    _: KW_ONLY
    repair: Any = None
    restoration: Quantity | None = None

    def __post_init__(self) -> None:
        if self.repair is None and self.restoration is not None:
            raise InputError("needs a repair", "restoration")

    def describe(self) -> dict[str, Any]:
        """The declaration, as a study file has it."""
        keys = dict(vars(self.lifetime)) if isinstance(self.lifetime, Many) else {}
        lifetime = as_distribution(keys.pop("distribution", self.lifetime)).describe()
        repair = _single(self.repair).describe() if hasattr(self.repair, "cdf") else self.repair
        keys |= {"repair": repair, "restoration": self.restoration}
        return lifetime | {key: value for key, value in keys.items() if value is not None}

    def lifetimes(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Distribution]:
        """The lifetime of each component that this declaration makes, by name."""
        if isinstance(self.lifetime, Many):
            return self.lifetime.expand(name, parameters)
        return {name: _single(self.lifetime)}

    def parts(self, name: str, scope: Scope) -> Iterator[BoundComponent]:
        place = f"components.{name}"
        with located(place):
            lifetimes = self.lifetimes(name, scope.parameters)
            with located("repair"):
                repair = _duration(self.repair)
            with located("restoration"):
                share = Expression.of(1.0 if self.restoration is None else self.restoration)
        shared: dict[tuple[int, str], Uncertain] = {}

        def bound(declared: Any, key: str, suffix: str, most: float = math.inf) -> Uncertain:
            """What reads no variable is the same for a whole group, and is checked once."""
            which = id(declared), key
            if which not in shared or shared[which].sources:
                shared[which] = Uncertain(declared, scope, place + key, suffix=suffix, most=most)
            return shared[which]

        for member, lifetime in lifetimes.items():
            suffix = member.removeprefix(name)
            yield BoundComponent(
                member,
                bound(lifetime, "", suffix),
                bound(repair, ".repair", suffix) if repair else None,
                bound(share, ".restoration", suffix, most=1),
            )


@dataclass(frozen=True)
class BoundComponent:
    """One component, with the study's parameters filled in."""

    name: str
    lifetime: Uncertain
    repair: Uncertain | None
    restoration: Uncertain

    @property
    def renews(self) -> bool:
        """Whether a repair leaves it as good as new."""
        return not self.restoration.sources and self.restoration.nominal == 1


def _duration(repair: Any) -> Distribution | Expression | None:
    if repair is None:
        return None
    return _single(repair) if hasattr(repair, "cdf") else Expression.of(repair)


def _single(declared: Any) -> Distribution:
    distribution = as_distribution(declared)
    for key, value in distribution.parameters.items():
        if isinstance(value, tuple) and key not in distribution.data_keys:
            raise InputError("expected one value; only a lifetime with count or each has many", key)
    return distribution
