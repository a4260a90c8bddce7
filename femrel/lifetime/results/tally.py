"""All that is counted of life cycles, in fixed memory."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from femrel.execution.responses import Responses
from femrel.lifetime.logic.diagram import BITS, Diagram
from femrel.lifetime.simulation.event_log import Histories, RepairLog
from femrel.lifetime.simulation.schedule import Schedule
from femrel.lifetime.simulation.simulator import Simulator
from femrel.methods.common.tally import Tally
from femrel.model import Array
from femrel.statistics.output_tally import OutputTally

DAMAGE, COLLAPSE = "time_to_damage", "time_to_collapse"


@dataclass
class LifeTally:
    """A life cycle is a sample, whose outputs are its times; `sums` hold the rest."""

    samples: Tally = field(default_factory=Tally)
    repair_times: OutputTally = field(default_factory=OutputTally)
    sums: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> LifeTally:
        tallies = Tally.restored(state["samples"]), OutputTally(**state["repair_times"])
        return cls(*tallies, dict(state["sums"]))

    def checkpoint(self) -> dict[str, Any]:
        return asdict(self)

    def add(
        self, points: Array, histories: Histories, simulator: Simulator, diagram: Diagram | None
    ) -> Responses:
        """Take in a batch. Returns it as the responses of so many samples."""
        schedule, solved = simulator.schedule, np.ones(len(points), bool)
        solved[list(histories.reasons)] = False
        responses = Responses(
            inputs=histories.inputs,
            outputs=dict(_outputs(histories, simulator)),
            margin=np.where(solved, histories.collapse - schedule.end, np.nan),
            failed=solved & (histories.collapse <= schedule.end),
            solved=solved,
            reasons=histories.reasons,
            labels={},
            events={},
        )
        self.samples.add(points, responses, simulator.joint)
        rows = solved if histories.reasons else slice(None)
        sums = dict(_counts(histories, rows, schedule, len(simulator.system.parts)))
        if histories.repair_log:
            sums |= _repair_sums(histories.repair_log, rows)
        if diagram and histories.down is not None:
            sums["critical"] = _critical_counts(histories.down, len(points), diagram)
        self.sums = {name: self.sums.get(name, 0) + value for name, value in sums.items()}
        return responses


def _outputs(histories: Histories, simulator: Simulator) -> Iterator[tuple[str, Array]]:
    schedule, repair_log = simulator.schedule, histories.repair_log
    standing = np.minimum(histories.collapse, schedule.horizon)
    if not simulator.system.parts:
        yield COLLAPSE, standing
        return
    undamaged = np.minimum(histories.damage, schedule.horizon)
    perfect = repair_log.perfect if repair_log else undamaged
    yield DAMAGE, undamaged
    yield COLLAPSE, standing
    yield "time_perfect", perfect
    damaged = np.subtract(standing, perfect, out=np.zeros_like(standing), where=standing > perfect)
    yield "time_damaged", damaged
    yield (
        "time_collapsed",
        np.maximum(repair_log.downtime if repair_log else schedule.end - standing, 0),
    )
    if repair_log:
        yield "outages", repair_log.outages
        yield "repairs", repair_log.repairs_by_period.sum(axis=1, dtype=float)


def _counts(
    histories: Histories, rows: Any, schedule: Schedule, components: int
) -> Iterator[tuple[str, np.ndarray]]:
    """How many had happened by each tick and, last, at all; and which components caused it."""
    ticks = np.r_[schedule.ticks, np.finfo(float).max]
    for name, times, kind, causes in (
        ("damaged", histories.damage[rows], "first", histories.first[rows]),
        ("collapsed", histories.collapse[rows], "cause", histories.cause[rows]),
    ):
        yield name, np.asarray(np.sort(times).searchsorted(ticks, "right"))
        yield kind, np.bincount(causes[times < np.inf], minlength=components + 1)


def _repair_sums(repair_log: RepairLog, rows: Any) -> dict[str, np.ndarray]:
    repairs = repair_log.repairs_by_period[rows].astype(np.int64)
    return {
        "down": repair_log.outage_edges[rows].sum(axis=0, dtype=np.int64).cumsum(),
        "repairs": repairs.sum(axis=0),
        "squared_repairs": np.sum(repairs**2, axis=0),
        "repaired": repair_log.repairs_by_component[rows].sum(axis=0, dtype=np.int64),
    }


def _critical_counts(down: np.ndarray, size: int, diagram: Diagram) -> np.ndarray:
    """[component, snapshot]: in how many life cycles the component decides the system's state."""
    snapshots, components, _ = down.shape
    cases = down.swapaxes(0, 1).reshape(components, -1)
    critical = diagram.arrays.critical(~cases, cases, BITS).reshape(components, snapshots, -1)
    real = np.packbits(np.ones(size, bool))
    return np.bitwise_count(critical & real).sum(axis=-1, dtype=np.int64)
