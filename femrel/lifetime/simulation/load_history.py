"""What a model meets in the course of a batch of life cycles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from femrel.lifetime.simulation.load_process import LoadProcess
from femrel.lifetime.simulation.model_logic import TIME, ModelLogic, Verdicts
from femrel.model import Array


@dataclass
class LoadHistory:
    """Each life cycle's variables, of which some are drawn anew from time to time.

    `points` and `inputs` stay as they were when a life cycle collapsed or had no answer.
    """

    model: ModelLogic
    process: LoadProcess
    points: Array
    variables: Mapping[str, Array]
    random: np.random.Generator
    inputs: dict[str, Array] = field(init=False)

    def __post_init__(self) -> None:
        size, model = len(self.points), self.model
        self.variables = {name: values.copy() for name, values in self.variables.items()}
        self.inputs = {name: values.copy() for name, values in self.variables.items()}
        self.inputs |= {name: np.ones(size) for name in model.components}
        self.inputs |= {TIME: np.zeros(size)} if model.changes_with_time else {}
        self._ended, self._current = np.zeros(size, bool), self.points.copy("F")

    def stands(self, rows: np.ndarray, now: Array, up: np.ndarray) -> Verdicts:
        model = self.model
        up = up[:, list(model.components.values())]
        others = {name: values[rows] for name, values in self.variables.items()}
        others |= {TIME: now} if model.changes_with_time else {}
        works, reasons = model.by_state(up) if model.state_decides else model.ask(up, others)
        noted = ~works & ~self._ended[rows]
        noted[list(reasons)] = True
        if (ended := np.flatnonzero(noted)).size:
            self._ended[rows[ended]] = True
            for name, values in (others | dict(zip(model.components, up.T, strict=True))).items():
                self.inputs[name][rows[ended]] = values[ended]
        return works, reasons

    def renew(self, rows: np.ndarray, checks: np.ndarray) -> None:
        """Draw the loads that are new at each of these life cycles' next check."""
        process = self.process
        if not (process.columns and rows.size):
            return
        # A draw for every life cycle: each then meets the same loads whatever befalls the others.
        fresh = self.random.standard_normal((len(process.columns), len(self.points)))
        for column, scores, is_new in zip(process.columns, fresh, process.is_new.T, strict=True):
            drawn = rows[is_new[checks]]
            self._current[:, column][drawn] = scores[drawn]
            going = drawn[~self._ended[drawn]]
            self.points[:, column][going] = scores[going]
        for name, values in process.values(self._current, rows).items():
            self.variables[name][rows] = values
