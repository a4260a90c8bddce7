"""One declaration that makes many variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from femrel.distributions.base import Distribution
from femrel.distributions.families import as_distribution
from femrel.errors import InputError, as_count, as_list, located
from femrel.expressions import Quantity, constant

MAX_VARIABLES = 20_000


@dataclass(frozen=True)
class Many:
    """A group of variables of one family, independent unless a `Correlation` joins them.

    The group's name stands for all its members in `between` and `dominant`, and inside `sum`,
    `mean`, `minimum` and `maximum`.

    Parameters
    ----------
    distribution : Distribution
        Their distribution. A key given as a list has one value for each member.
    count : int or str, optional
        Under the name ``R``, 3 makes ``R1``, ``R2`` and ``R3``. It may be an expression of the
        parameters.
    each : sequence of str, optional
        In place of `count`: ``["top", "web"]`` makes ``R_top`` and ``R_web``.

    Examples
    --------
    >>> import femrel as fr
    >>> links = fr.Many(fr.Lognormal(mean=[30, 30, 36], cov=0.1), count=3)
    >>> fr.Study(variables={"R": links}, failure="R1 + R2 + R3 < 70").joint.names
    ('R1', 'R2', 'R3')
    """

    distribution: Distribution
    _: KW_ONLY
    count: Quantity | None = None
    each: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if (self.count is None) == (self.each is None):
            raise InputError("give either count or each")

    def expand(self, name: str, parameters: Mapping[str, Any]) -> dict[str, Distribution]:
        """The variables by name, their own expressions still open."""
        names = [f"{name}{suffix}" for suffix in self._suffixes(parameters)]
        shared = as_distribution(self.distribution)
        lists = {
            key: values
            for key, values in shared.parameters.items()
            if isinstance(values, tuple | np.ndarray) and key not in shared.data_keys
        }
        if not lists:
            return dict.fromkeys(names, shared)
        for key, values in lists.items():
            if len(values) != len(names):
                raise InputError(f"has {len(values)} values for {len(names)} variables", key)
        expanded = {}
        for index, member in enumerate(names):
            with located(member):
                expanded[member] = shared.replace(**{key: lists[key][index] for key in lists})
        return expanded

    def _suffixes(self, parameters: Mapping[str, Any]) -> list[str]:
        if self.each is None:
            with located("count"):
                count = as_count(constant(self.count, parameters), most=MAX_VARIABLES)
            return [str(number) for number in range(1, count + 1)]
        with located("each"):
            suffixes = [f"_{suffix}" for suffix in as_list(self.each)]
            if len(set(suffixes)) != len(suffixes) or not suffixes:
                raise InputError("expected one or more names, all different")
        return suffixes
