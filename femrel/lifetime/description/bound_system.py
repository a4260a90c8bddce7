"""A system with its study's parameters filled in."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

from femrel.distributions import Distribution
from femrel.errors import listed
from femrel.lifetime.description.components import BoundComponent
from femrel.lifetime.description.dependence import Increments
from femrel.lifetime.logic.structure_function import Gate, StructureFunction

_NEGLIGIBLE = 1e-6


@dataclass(frozen=True, eq=False)
class BoundSystem:
    """By default there are no components, and the model alone decides."""

    parts: tuple[BoundComponent, ...] = ()
    structure: StructureFunction = field(default=StructureFunction(0, (Gate(1, (0,)),)))
    increments: Increments = field(default_factory=lambda: Increments(0, ()))

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(part.name for part in self.parts)

    @cached_property
    def repairable(self) -> bool:
        return any(part.repair for part in self.parts)

    @cached_property
    def dependent(self) -> bool:
        return bool(self.increments)

    @cached_property
    def variables(self) -> set[str]:
        """The variables that lifetimes, repairs or dependence refer to."""
        quantities = [q for p in self.parts for q in (p.lifetime, p.repair, p.restoration) if q]
        quantities += [link.by for link in self.increments.uncertain]
        return {source for quantity in quantities for source in quantity.sources.values()}

    def warnings(self) -> Iterator[str]:
        used = set(self.structure.leaves)
        idle = [name for index, name in enumerate(self.names) if index not in used]
        if idle and not self.structure.asks_model:
            yield f"The logic leaves out {listed(idle)}, whose failure is damage but no more."
        notes: dict[str, list[str]] = {}
        for part in self.parts:
            for kind, time in (("lifetime", part.lifetime), ("repair time", part.repair)):
                if time and isinstance(law := time.nominal, Distribution):
                    if law.cdf(0.0) > _NEGLIGIBLE:
                        note = f"The {kind} of {{}} can be negative, which counts as zero."
                        notes.setdefault(note, []).append(part.name)
                    if law.caveat:
                        notes.setdefault(f"The {kind} of {{}} {law.caveat}.", []).append(part.name)
        yield from (note.format(listed(names)) for note, names in notes.items())
