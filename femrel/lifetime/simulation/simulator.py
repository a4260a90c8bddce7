"""Batches of life cycles, by the quickest way that the system allows."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femrel.dependence import Joint
from femrel.errors import InputError
from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.simulation.event_log import EventLog, Histories
from femrel.lifetime.simulation.events import EventQueue
from femrel.lifetime.simulation.load_history import LoadHistory
from femrel.lifetime.simulation.load_process import LoadProcess
from femrel.lifetime.simulation.model_logic import ModelLogic
from femrel.lifetime.simulation.renewal import RepairProcess, Streams, first_lifetimes
from femrel.lifetime.simulation.schedule import Schedule
from femrel.model import Array
from femrel.statistics.output_tally import OutputTally

FIRST_BATCH = 128
_BATCH_NUMBERS = 2**20
_LARGEST_BATCH = 16_384
# Many repairs make many steps, whose fixed cost these life cycles share; more would cost memory.
_REPAIRED_TOGETHER = 1_024
# How far one life cycle may outlast the limit on the mean number of events.
_LONGEST_OVER_MEAN = 20


@dataclass(frozen=True)
class Simulator:
    """`model` is there only if the structure function asks the model."""

    system: BoundSystem
    joint: Joint
    schedule: Schedule
    max_events: int
    model: ModelLogic | None = None
    # Whether to record the components' states at the schedule's snapshots.
    snapshots: bool = False

    @property
    def has_events(self) -> bool:
        """Whether one failure can change what follows, so that lifetimes alone do not tell."""
        return self.system.repairable or self.system.dependent or self.model is not None

    @cached_property
    def loads(self) -> LoadProcess:
        assert self.model is not None
        return LoadProcess(
            self.joint, self.model.renewed, self.schedule, self.model.changes_with_time
        )

    @property
    def batch_size(self) -> int:
        periods = len(self.schedule.period_ends) if self.system.repairable else 0
        width = len(self.system.parts) + self.joint.dimension + periods
        return int(np.clip(_BATCH_NUMBERS >> (width - 1).bit_length(), FIRST_BATCH, _LARGEST_BATCH))

    def batch_groups(self, start: int) -> Iterator[list[int]]:
        """The bounds of the batches that are simulated together, from an earlier group's end on.

        Small ones come first, to meet trouble early. A seed's samples depend on the batches alone.
        """
        is_wide = len(self.system.parts) > len(self.schedule.period_ends)
        shares_steps = self.system.repairable and is_wide and self.model is None
        together = max(_REPAIRED_TOGETHER // self.batch_size, 1) if shares_steps else 1
        while True:
            bounds = [start]
            for _ in range(together if start else 1):
                start += min(max(3 * start, FIRST_BATCH), self.batch_size)
                bounds.append(start)
            yield bounds

    def histories(
        self, points: Array, streams: Streams, repair_times: OutputTally | None = None
    ) -> Histories:
        """A life cycle for each point of the variables' standard normal space."""
        parts, size = self.system.parts, len(points)
        variables = self.joint.from_normal(points)
        lifetimes = first_lifetimes(parts, variables, streams)
        if not self.has_events:
            return self._from_lifetimes(lifetimes, variables)
        log = EventLog(size, self.system, self.schedule, snapshots=self.snapshots)
        repairs = loads = None
        if self.system.repairable:
            repairs = RepairProcess(
                parts, lifetimes, variables, streams, repair_times or OutputTally()
            )
        limit = self.max_events
        if self.model:
            (random,) = streams.generators
            loads = LoadHistory(self.model, self.loads, points, variables, random)
            limit += len(self.loads.checks)
        queue = EventQueue(self.system, lifetimes, variables, log, repairs, loads)
        self._run(queue, size, limit if repairs else math.inf)
        if repairs:
            repairs.tally_repairs()
        return log.closed(loads.inputs if loads else variables)

    def _from_lifetimes(self, lifetimes: Array, variables: Mapping[str, Array]) -> Histories:
        times = [lifetimes.min(axis=0), self.system.structure.lifetime(lifetimes)]
        # The lowest number among those that fail at that time: a maximum is quicker than argmax.
        count = len(lifetimes)
        from_last = np.arange(count, 0, -1, dtype=np.int16)[:, np.newaxis]
        first, cause = (count - ((lifetimes == time) * from_last).max(axis=0) for time in times)
        damage, collapse = (np.where(x <= self.schedule.horizon, x, np.inf) for x in times)
        return Histories(damage, collapse, first, cause, inputs=variables)

    def _run(self, queue: EventQueue, size: int, limit: float) -> None:
        steps = events = 0
        while taken := queue.advance():
            steps, events = steps + 1, events + taken
            if events > limit * size or steps > limit * _LONGEST_OVER_MEAN:
                raise self._too_long()

    def _too_long(self) -> InputError:
        many = f"life cycles take more than {self.max_events:,} failures and repairs each"
        if self.schedule.horizon < math.inf:
            return InputError(f"{many}; shorten the horizon, or raise max_events", "method.horizon")
        return InputError(
            f"{many}: this repairable system almost never fails, or the last target time is far "
            "off. Give a horizon, or raise max_events",
            "method",
        )
