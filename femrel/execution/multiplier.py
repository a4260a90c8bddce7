"""Skowronek's limit multiplier: how far the dominant variables can be scaled in each sample."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from femrel.errors import InputError, NoAnswerError, located
from femrel.execution.answers import Answers, Batch
from femrel.execution.root_search import find_scales
from femrel.limit_state import LimitState
from femrel.model import Array, Labels

OUTPUT = "multiplier"
CENSUS = "multiplier_search"
KINDS = ("load", "material")
OUTCOMES = ("reaches the limit", "never reaches the limit", "fails at every scale")

# The answers to a scaled batch, given its rows in the original one and their factors.
Rescale: TypeAlias = Callable[[Batch, np.ndarray, Array], Answers]


@dataclass(frozen=True)
class Multiplier:
    """Loads fail at a multiplier of 1 or below, materials at 1 or above.

    A sample that never reaches the limit gets infinity (loads) or 0 (materials); one that fails
    at every scale gets the opposite.
    """

    limit_state: LimitState
    dominant: tuple[str, ...]
    kind: str | None = None

    def solve(
        self, answers: Answers, rescale: Rescale, batch: Batch, constants: Mapping[str, Any]
    ) -> Answers:
        """The answers as sampled, with the multiplier added."""
        if len(answers.reasons) == batch.size:
            return answers
        spent = [answers.solves]
        causes: dict[int, str] = {}

        def margins_at(scales: Array, rows: np.ndarray) -> Array:
            scaled = self._scaled(batch.take(rows), scales)
            found = rescale(scaled, rows, self._factors(scales))
            spent.append(found.solves)
            causes.update({int(rows[row]): why for row, why in found.reasons.items()})
            return self._margins(found, scaled, constants)

        start = self._margins(answers, batch, constants)
        # A strength is searched for by its reciprocal, so that larger always means worse.
        scales = find_scales(margins_at, start, reciprocal=self.kind == "material")
        outcome = np.select([np.isinf(scales), scales == 0], [1, 2], 0)
        reasons = {
            row: f"no limit multiplier: {causes.get(row, 'the search did not converge')}"
            for row in np.flatnonzero(np.isnan(scales) & ~np.isnan(start)).tolist()
        }
        with np.errstate(divide="ignore"):
            multipliers = self._factors(scales)
        return replace(
            answers,
            outputs={**answers.outputs, OUTPUT: multipliers},
            reasons={**answers.reasons, **reasons},
            labels={**answers.labels, CENSUS: Labels(OUTCOMES, outcome)},
            solves=sum(spent),
        )

    def find_kind(
        self, solve: Callable[[Batch], Answers], nominal: Batch, constants: Mapping[str, Any]
    ) -> str:
        """The kind as given, or else from how the margin at the means changes with the scale."""
        if self.kind:
            return self.kind
        for scale in (1.1, 10.0):
            trials = [
                replace(self._scaled(nominal, np.array([x])), strict=True)
                for x in (1 / scale, scale)
            ]
            smaller, larger = (self._margins(solve(trial), trial, constants)[0] for trial in trials)
            if larger != smaller and not np.isnan(larger - smaller):
                return "load" if larger < smaller else "material"
        if reasons := solve(nominal).reasons:
            raise NoAnswerError(f"the model has no answer at the means: {reasons[0]}")
        raise InputError(
            "scaling these variables at the means does not show whether they are loads or "
            'strengths; set dominant_kind = "load" or "material"',
            "limit_state.dominant",
        )

    def _factors(self, scales: Array) -> Array:
        return 1 / scales if self.kind == "material" else scales

    def _scaled(self, batch: Batch, scales: Array) -> Batch:
        factors = self._factors(scales)
        scaled = {name: batch.inputs[name] * factors for name in self.dominant}
        return Batch({**batch.inputs, **scaled}, batch.size)

    def _margins(self, answers: Answers, batch: Batch, constants: Mapping[str, Any]) -> Array:
        values = {**constants, **batch.inputs, **answers.outputs}
        if not batch.strict or answers.reasons:
            values = dict.fromkeys(self.limit_state.names, np.nan) | values
        with located("limit_state.failure"):
            margins = np.array(np.broadcast_to(self.limit_state.margin(values), batch.size), float)
        margins[list(answers.reasons)] = np.nan
        return margins
