"""All that a worker needs to answer a batch."""

from __future__ import annotations

import time
from collections.abc import Iterator, Mapping
from contextlib import chdir, contextmanager, nullcontext
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from femrel.errors import located
from femrel.execution.answers import Answers, Batch
from femrel.execution.calling import Watch, call_gradient, call_model, call_with_slope
from femrel.execution.multiplier import Multiplier, Rescale
from femrel.execution.standard_streams import printing_to
from femrel.expressions import Expression
from femrel.inputs.external.files import ModelFiles
from femrel.inputs.recipe import Recipe
from femrel.inputs.user_code import Sources
from femrel.model import Array, Model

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
        sources = Sources.of_file(file) if file else Sources()
        return replace(sources, data_version=self.files.version) if file and self.files else sources

    @property
    def files(self) -> ModelFiles | None:
        """What each sample's folder holds, if samples have folders."""
        return self.source.files if isinstance(self.source, Recipe) else None

    @cached_property
    def model(self) -> Model | None:
        if not isinstance(self.source, Recipe):
            return self.source
        with self.sources.pinned(), self.in_sample_folder():
            return self.source.build()

    @property
    def is_formula(self) -> bool:
        """A formula cannot crash or hang, and costs less than sending or storing its samples."""
        return self.model is None and self.multiplier is None

    @property
    def batch_size(self) -> int | None:
        """The fixed size of a batch; None if any split gives the same answers."""
        if getattr(self.model, "splittable", False):
            return None
        if self.model is None or hasattr(self.model, "response_batch"):
            return getattr(self.model, "batch_size", None) or DEFAULT_BATCH_SIZE
        return None

    def prepare(self) -> None:
        if prepare := getattr(self.model, "prepare", None):
            with self.in_sample_folder():
                prepare()

    @contextmanager
    def in_sample_folder(self, *, may_keep: bool = False) -> Iterator[None]:
        """Where a function that lists its `files` runs. A script or a program makes its own."""
        if not (self.files and self.sources.files):
            yield
            return
        files = self.files if may_keep else replace(self.files, keep=None)
        with files.sample_folder() as folder, chdir(folder.start), printing_to(folder.log):
            yield

    def solve(self, batch: Batch, watch: Watch = nullcontext) -> Answers:
        started = time.perf_counter()
        if self.files:
            watch = partial(self._watched_in_folder, watch)
        if batch.gradient:
            answers = call_gradient(self.model, batch, self.constants, watch)
        elif self.multiplier is None or batch.search is None:
            answers = self._solve_once(batch, watch)
        else:
            search = replace(self.multiplier, kind=batch.search)
            answers = search.solve(*self._scalings(batch, search, watch), batch, self.constants)
        return replace(answers, seconds=time.perf_counter() - started)

    def __getstate__(self) -> dict[str, Any]:
        # A worker builds a recipe's model anew: what a user's file made may not pickle.
        names = ("sources", *(field.name for field in fields(self)))
        return {name: getattr(self, name) for name in names}

    @contextmanager
    def _watched_in_folder(self, watch: Watch, size: int) -> Iterator[None]:
        with watch(size), self.in_sample_folder(may_keep=True):
            yield

    def _scalings(self, batch: Batch, search: Multiplier, watch: Watch) -> tuple[Answers, Rescale]:
        """The answers as sampled, and a way to those at other values of the dominant variables."""
        linear = call_with_slope(self.model, batch, self.constants, search.dominant, watch)
        if linear is None:
            return self._solve_once(batch, watch), lambda scaled, *_: self._solve_once(
                scaled, watch
            )
        answers, slopes = linear

        def superposed(scaled: Batch, rows: np.ndarray, factors: Array) -> Answers:
            outputs = {
                k: x[rows] + (factors - 1) * slopes[k][rows] for k, x in answers.outputs.items()
            }
            return self._with_derived(scaled, Answers(scaled.size, outputs))

        return self._with_derived(batch, answers), superposed

    def _solve_once(self, batch: Batch, watch: Watch) -> Answers:
        if self.model is None:
            return self._with_derived(batch, Answers(batch.size, solves=batch.size))
        return self._with_derived(batch, call_model(self.model, batch, self.constants, watch))

    def _with_derived(self, batch: Batch, answers: Answers) -> Answers:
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
