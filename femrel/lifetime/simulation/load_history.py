"""What a model meets in the course of a batch of life cycles."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from femrel.dependence import Joint
from femrel.lifetime.simulation.model_logic import TIME, ModelLogic, Verdicts
from femrel.model import Array


@dataclass
class LoadHistory:
    """Each life cycle's variables, of which some are drawn anew every period.

    `points` and `inputs` stay as they were when a life cycle collapsed or had no answer.
    """

    model: ModelLogic
    joint: Joint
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
        self._ended = np.zeros(size, bool)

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

    def renew(self, rows: np.ndarray) -> None:
        """Draw the next period's loads."""
        renewed = self.model.renewed
        if not (renewed.dimension and rows.size):
            return
        # A draw for every life cycle: each then meets the same loads whatever befalls the others.
        fresh = self.random.standard_normal((renewed.dimension, len(self.points)))[:, rows].T
        for name, values in renewed.from_normal(fresh).items():
            self.variables[name][rows] = values
        going = ~self._ended[rows]
        for name, scores in zip(renewed.names, fresh.T, strict=True):
            self.points[rows[going], self.joint.names.index(name)] = scores[going]
