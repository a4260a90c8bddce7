"""How one component's failure speeds up the ageing of others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrel.errors import InputError, as_list, as_text, located, unknown
from femrel.expressions import Expression
from femrel.lifetime.description.uncertain import Scope, Uncertain
from femrel.model import Array


@dataclass(frozen=True, kw_only=True)
class Dependence:
    """Load sharing: while some components are down, others age faster.

    A component ages at the pace ``1 + sum(by)``, summed over the failed components that
    accelerate it, as in SURESIM (Juan et al.).

    Parameters
    ----------
    failure_of : str or list of str
        The components, or groups, whose failure has the effect.
    accelerates : str or list of str
        The components, or groups, that it acts on.
    by : float, str or matrix
        What each failure adds to the pace. A matrix has a row for each of `failure_of` and a
        column for each of `accelerates`.

    Examples
    --------
    Either of two cables wears twice as fast once it carries the load alone:

    >>> import femrel as fr
    >>> system = fr.System(
    ...     components={"cable": fr.Many(fr.Exponential(mean=50), count=2)},
    ...     works="parallel(cable)",
    ...     dependence=[fr.Dependence(failure_of="cable", accelerates="cable", by=1)],
    ... )
    >>> result = fr.Study(system=system).run(fr.LifeCycle(samples=20_000), seed=1)
    >>> round(result.mttf, -1)
    50.0
    """

    failure_of: str | Sequence[str]
    accelerates: str | Sequence[str]
    by: Any

    def links(
        self, groups: Mapping[str, Sequence[int]], scope: Scope, place: str
    ) -> Iterator[Link]:
        with located(place):
            causes = _components(self.failure_of, groups, "failure_of")
            followers = _components(self.accelerates, groups, "accelerates")
            if len({*causes, *followers}) == 1:
                raise InputError("a component does not age while it is down", "accelerates")
            with located("by"):
                written = self._cells(causes, followers)
                cells = [(rows, columns, Expression.of(by)) for rows, columns, by in written]
        checked = {by: Uncertain(by, scope, f"{place}.by") for by in {cell[2] for cell in cells}}
        return (Link(rows, columns, checked[by]) for rows, columns, by in cells)

    def _cells(self, causes: list[int], followers: list[int]) -> list[tuple[Any, Any, Any]]:
        if not isinstance(self.by, list | tuple | np.ndarray):
            return [(causes, followers, self.by)]
        rows = [as_list(row) for row in self.by]
        if [len(row) for row in rows] != [len(followers)] * len(causes):
            raise InputError(f"expected a number, or {len(causes)} rows of {len(followers)}")
        return [
            ([cause], [follower], by)
            for cause, row in zip(causes, rows, strict=True)
            for follower, by in zip(followers, row, strict=True)
        ]


@dataclass(frozen=True)
class Link:
    causes: Sequence[int]
    followers: Sequence[int]
    by: Uncertain


class Increments:
    """The dependence matrix: what a failure adds to each component's pace of ageing."""

    def __init__(self, components: int, links: Iterable[Link]) -> None:
        # As in a structure function, the model comes after the components; it never ages.
        self._fixed = np.zeros((components + 1, components + 1))
        self.uncertain = []
        self._acts = False
        for link in links:
            self._acts |= bool(link.by.sources or link.by.nominal)
            if link.by.sources:
                self.uncertain.append(link)
            else:
                self._fixed[np.ix_(link.causes, link.followers)] += link.by.nominal

    def __bool__(self) -> bool:
        return self._acts

    def of(self, failed: np.ndarray, variables: Mapping[str, Array], rows: np.ndarray) -> Array:
        """A row of increments for the component that failed in each of these life cycles."""
        increments = self._fixed.take(failed, axis=0)
        for link in self.uncertain:
            if (hit := np.flatnonzero(np.isin(failed, link.causes))).size:
                by = link.by.at(variables, rows[hit])
                increments[hit[:, np.newaxis], link.followers] += by[:, np.newaxis]
        return increments


def _components(names: object, groups: Mapping[str, Sequence[int]], key: str) -> list[int]:
    with located(key):
        listed = [names] if isinstance(names, str) else as_list(names)
        for name in listed:
            if as_text(name) not in groups:
                raise unknown("component", name, groups)
        found = [index for name in listed for index in groups[name]]
        if len(set(found)) != len(found) or not found:
            raise InputError("expected one or more components, all different")
    return found
