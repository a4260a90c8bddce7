"""Drawing lifetimes and repair times for a batch of life cycles."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from femrel.distributions import Distribution
from femrel.lifetime.description.components import BoundComponent
from femrel.model import Array
from femrel.statistics.output_tally import OutputTally

_BUFFERED_TIMES = 32_768


class Streams:
    """Consecutive batches of life cycles, each with a generator of its own.

    Simulated together, each batch draws just what it would draw alone.
    """

    def __init__(self, generators: Sequence[np.random.Generator], sizes: Sequence[int]) -> None:
        self.generators, self._sizes = generators, sizes
        self._batch_of = np.repeat(np.arange(len(sizes), dtype=np.int16), sizes)

    def drawn(self, draw: Callable[..., Array], count: int) -> Array:
        """So many rows from a method of `Generator`, with a column for each life cycle."""
        each = [draw(x, (count, n)) for x, n in zip(self.generators, self._sizes, strict=True)]
        return np.hstack(each) if len(each) > 1 else each[0]

    def hazards(self, rows: np.ndarray) -> Array:
        """A unit exponential for each of these life cycles, drawn in this order."""
        if len(self.generators) == 1:
            return self.generators[0].standard_exponential(len(rows))
        batches, hazards = self._batch_of[rows], np.empty(len(rows))
        counts = zip(self.generators, np.bincount(batches).tolist(), strict=False)
        drawn = [random.standard_exponential(count) for random, count in counts]
        hazards[np.argsort(batches, kind="stable")] = np.concatenate(drawn)
        return hazards


def first_lifetimes(
    parts: Sequence[BoundComponent], variables: Mapping[str, Array], streams: Streams
) -> Array:
    """A row for each component."""
    times = streams.drawn(np.random.Generator.standard_exponential, len(parts))
    for part, row in zip(parts, times, strict=True):
        np.maximum(part.lifetime.at(variables).from_hazard(row), 0, out=row)
    return times


class RepairProcess:
    """How long each repair takes, and how long the repaired component then lasts.

    A lifetime is in the component's own time, which dependence makes run faster. After a repair,
    it is drawn given survival to the age that the repair left (Kijima's second model).
    """

    def __init__(
        self,
        parts: Sequence[BoundComponent],
        lifetimes: Array,
        variables: Mapping[str, Array],
        streams: Streams,
        repair_times: OutputTally,
    ) -> None:
        self._variables, self._streams, self._tally = variables, streams, repair_times
        self._age_at_failure = lifetimes
        self._untallied: list[Array] = []
        self._untallied_count = 0
        # Components declared alike are drawn together. Draw 0 is to wait for ever.
        self._draws: list[tuple[BoundComponent, bool]] = [(parts[0], False)]
        self._draw_of = np.zeros((2, len(parts) + 1), np.int16)
        numbers: dict[object, int] = {}
        for index, part in enumerate(parts):
            if part.repair:
                renewal = (part.lifetime.identity, part.restoration.identity)
                for failed, identity in enumerate((renewal, part.repair.identity)):
                    if numbers.setdefault(identity, len(self._draws)) == len(self._draws):
                        self._draws.append((part, bool(failed)))
                    self._draw_of[failed, index] = numbers[identity]

    def waits(self, rows: np.ndarray, which: np.ndarray, failed: np.ndarray) -> Array:
        """The time to each component's next event: the end of its repair, or its next failure."""
        draws = self._draw_of[failed.view(np.int8), which]
        order, ends = np.argsort(draws, kind="stable"), np.cumsum(np.bincount(draws))
        hazards, waits = self._streams.hazards(rows[order]), np.full(len(rows), np.inf)
        for draw in np.flatnonzero(np.diff(ends)).tolist():
            span = slice(ends[draw], ends[draw + 1])
            (part, is_repair), taken = self._draws[draw + 1], order[span]
            if is_repair:
                waits[taken] = self._repair(part, rows[taken], hazards[span])
            else:
                waits[taken] = self._next_life(part, rows[taken], which[taken], hazards[span])
        if self._untallied_count >= _BUFFERED_TIMES:
            self.tally_repairs()
        return waits

    def tally_repairs(self) -> None:
        if self._untallied:
            self._tally.add(np.concatenate(self._untallied))
        self._untallied, self._untallied_count = [], 0

    def _repair(self, part: BoundComponent, rows: np.ndarray, hazards: Array) -> Array:
        assert part.repair is not None
        law = part.repair.at(self._variables, rows)
        drawn = law.from_hazard(hazards) if isinstance(law, Distribution) else law + 0 * hazards
        self._untallied.append(np.maximum(drawn, 0))
        self._untallied_count += len(rows)
        return self._untallied[-1]

    def _next_life(
        self, part: BoundComponent, rows: np.ndarray, which: np.ndarray, hazards: Array
    ) -> Array:
        law = part.lifetime.at(self._variables, rows)
        if part.renews:
            return np.maximum(law.from_hazard(hazards), 0)
        age = self._age_at_failure[which, rows] * (1 - part.restoration.at(self._variables, rows))
        spent = np.where(age > 0, law.cumulative_hazard(age), 0)
        self._age_at_failure[which, rows] = reached = np.fmax(law.from_hazard(spent + hazards), age)
        return reached - age
