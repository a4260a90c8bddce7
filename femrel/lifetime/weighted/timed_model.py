"""The model at a chosen time, and a study's evidence in the order in which it came."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import changed_problem
from femrel.execution.responses import Responses
from femrel.inputs.evidence import Evidence
from femrel.lifetime.checks import time_of
from femrel.lifetime.simulation.model_logic import TIME
from femrel.methods.updating.terms import Event, Measurement, Term
from femrel.model import Array, as_batch


class TimedEvaluator(Evaluator):
    """Solves at the time that was last set. Its solves count, but not as life cycles."""

    def __init__(self, whole: Evaluator) -> None:
        vars(self).update(vars(whole))
        self._whole = whole
        # Why the latest samples have no answer.
        self.reasons: Mapping[int, str] = {}
        self.set_time(0.0)

    def set_time(self, time: float) -> None:
        study, self._time = self._whole.study, time
        self.study = changed_problem(study, constants={**study.constants, TIME: time})

    def evaluate_test(self, sample: Mapping[str, Array], changes: Mapping[str, Any]) -> Responses:
        size = len(next(iter(sample.values())))
        responses = self._whole.consult({**sample, **as_batch({TIME: self._time, **changes}, size)})
        self.reasons = responses.reasons
        return responses


@dataclass(frozen=True)
class Timeline:
    """`tests` has the time of each piece of evidence that is not just an age, earliest first."""

    tests: Mapping[Term, float]
    # The structure is known to have stood until then.
    present: float

    @classmethod
    def of(cls, observations: Sequence[Evidence]) -> Timeline:
        tests: list[tuple[Term, float]] = []
        for number, one in enumerate(observations, start=1):
            if one.condition:
                event = Event(one.condition, f"evidence[{number}].holds", one, failure=False)
                tests.append((event, time_of(one)))
            elif one.quantity:
                tests.append((Measurement(one, f"evidence[{number}].measured"), time_of(one)))
        present = max(map(time_of, observations), default=0.0)
        return cls(dict(sorted(tests, key=lambda test: test[1])), present)

    def first_to_come(self, checks: Array) -> int:
        """The first check whose outcome is not known."""
        return int(np.searchsorted(checks, self.present, "right")) if self.present else 0
