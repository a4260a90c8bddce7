"""All that a worker needs to answer a batch."""

from __future__ import annotations

import time
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from femrel.errors import located
from femrel.execution.answers import Answers, Batch
from femrel.execution.calling import Watch, call_gradient, call_model
from femrel.execution.multiplier import Multiplier
from femrel.expressions import Expression
from femrel.inputs.recipe import Recipe
from femrel.inputs.user_code import Sources
from femrel.model import Model

DEFAULT_BATCH_SIZE = 32_768


@dataclass(frozen=True)
class Task:
    """A model, its constants, the outputs derived from it, and any search for a multiplier."""

    source: Model | Recipe | None
    constants: Mapping[str, Any]
    derived: Mapping[str, Expression]
    multiplier: Multiplier | None = None

    @cached_property
    def sources(self) -> Sources:
        """The Python file that a recipe names and its imports, as the model was built from them."""
        file = self.source.file if isinstance(self.source, Recipe) else None
        return Sources.of_file(file) if file else Sources()

    @cached_property
    def model(self) -> Model | None:
        if not isinstance(self.source, Recipe):
            return self.source
        with self.sources.pinned():
            return self.source.build()

    @property
    def is_formula(self) -> bool:
        """A formula cannot crash or hang, and costs less than sending or storing its samples."""
        return self.model is None and self.multiplier is None

    @property
    def batch_size(self) -> int | None:
        """The fixed size of a batch; None if the model is called sample by sample anyway."""
        if self.model is None or hasattr(self.model, "response_batch"):
            return getattr(self.model, "batch_size", None) or DEFAULT_BATCH_SIZE
        return None

    def prepare(self) -> None:
        if prepare := getattr(self.model, "prepare", None):
            prepare()

    def solve(self, batch: Batch, watch: Watch = nullcontext) -> Answers:
        started = time.perf_counter()
        if batch.gradient:
            answers = call_gradient(self.model, batch, self.constants, watch)
        elif self.multiplier is None or batch.search is None:
            answers = self._solve_once(batch, watch)
        else:
            search = replace(self.multiplier, kind=batch.search)
            answers = search.solve(lambda b: self._solve_once(b, watch), batch, self.constants)
        return replace(answers, seconds=time.perf_counter() - started)

    def __getstate__(self) -> dict[str, Any]:
        # A worker builds a recipe's model anew: what a user's file made may not pickle.
        names = ("sources", *(field.name for field in fields(self)))
        return {name: getattr(self, name) for name in names}

    def _solve_once(self, batch: Batch, watch: Watch) -> Answers:
        if self.model is None:
            answers = Answers(batch.size, solves=batch.size)
        else:
            answers = call_model(self.model, batch, self.constants, watch)
        if not self.derived or len(answers.reasons) == batch.size:
            return answers
        outputs = dict(answers.outputs)
        values = {**self.constants, **batch.inputs, **outputs}
        for name, expression in self.derived.items():
            if not batch.strict:
                values |= {missing: np.nan for missing in expression.names if missing not in values}
            with located(f"outputs.{name}"):
                value = np.asarray(expression.evaluate(values), float)
            values[name] = outputs[name] = np.broadcast_to(value, batch.size)
        return replace(answers, outputs=outputs)
