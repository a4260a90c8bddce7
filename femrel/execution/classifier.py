"""From a model's answers to safe, failed and unsolved samples."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrel.errors import InputError, listed, located, unknown
from femrel.execution.answers import Answers, Batch
from femrel.execution.responses import Responses
from femrel.limit_state import LimitState
from femrel.model import Array

MARGIN = "margin"


@dataclass
class Classifier:
    """Holds every sample to the outputs that the first solved one had."""

    limit_state: LimitState | None
    constants: Mapping[str, Any]
    output_names: tuple[str, ...] | None = None

    def classify(self, batch: Batch, answers: Answers) -> Responses:
        reasons = dict(answers.reasons)
        if self.output_names is None and len(reasons) < batch.size:
            self._learn_outputs(batch, answers)
        missing = np.broadcast_to(np.nan, batch.size)
        outputs = {name: answers.outputs.get(name, missing) for name in self.output_names or ()}
        margin, failed = self._margins(batch, outputs)
        intrinsic = self._intrinsic(batch, outputs)
        exempt = np.any(list(intrinsic.values()), axis=0)
        for name, values in outputs.items():
            needed = np.where(exempt, 0.0, values) if intrinsic else values
            _mark_unsolved(needed, f"the output {name} is NaN or missing", reasons)
        _mark_unsolved(margin, "the limit state is undefined (NaN)", reasons)
        solved = np.ones(batch.size, bool)
        if reasons:
            solved[list(reasons)] = False
            margin, failed = np.where(solved, margin, np.nan), failed & solved
            outputs = {name: np.where(solved, x, np.nan) for name, x in outputs.items()}
        if self.limit_state and self.output_names == ():
            is_taken = MARGIN in self.constants or MARGIN in batch.inputs
            outputs = {f"limit_state_{MARGIN}" if is_taken else MARGIN: margin}
        return Responses(
            *(batch.inputs, outputs, margin, failed, solved, reasons),
            labels=answers.labels,
            events=answers.events,
            intrinsic={name: holds & solved for name, holds in intrinsic.items()},
            logs=answers.logs,
        )

    def _intrinsic(self, batch: Batch, outputs: Mapping[str, Array]) -> dict[str, np.ndarray]:
        if not (self.limit_state and self.limit_state.intrinsic and outputs):
            return {}
        return self.limit_state.intrinsic_failures({**self.constants, **batch.inputs, **outputs})

    def _margins(self, batch: Batch, outputs: Mapping[str, Array]) -> tuple[Array, np.ndarray]:
        if self.limit_state is None or self.output_names is None:
            return np.full(batch.size, np.inf), np.zeros(batch.size, bool)
        with located("limit_state.failure"):
            margin, failed = self.limit_state.evaluate(
                {**self.constants, **batch.inputs, **outputs}
            )
        if np.ndim(margin):
            return margin, failed
        return np.full(batch.size, margin, float), np.full(batch.size, failed, bool)

    def _learn_outputs(self, batch: Batch, answers: Answers) -> None:
        self.output_names = tuple(answers.outputs)
        inputs = {**self.constants, **batch.inputs}
        for name in self.limit_state.names if self.limit_state else ():
            if name not in inputs and name not in answers.outputs:
                cause = unknown("name", name, [*inputs, *answers.outputs]).cause
                if "; known:" in cause:
                    cause = f"unknown name {name!r}; the outputs are: {listed(answers.outputs)}"
                raise InputError(cause, "limit_state.failure")
            if name in inputs and name in answers.outputs:
                output = answers.outputs[name]
                if np.any((output != inputs[name]) & ~np.isnan(output)):
                    cause = f"{name} is both an input and an output of the model; rename one"
                    raise InputError(cause, "limit_state.failure")


def _mark_unsolved(values: Array, reason: str, reasons: dict[int, str]) -> None:
    # The minimum is NaN if any value is, and costs no temporary array.
    if np.isnan(values.min()):
        for row in np.flatnonzero(np.isnan(values)).tolist():
            reasons.setdefault(row, reason)
