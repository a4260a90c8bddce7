"""A task packed for another process."""

from __future__ import annotations

import io
import marshal
import os
import uuid
from dataclasses import dataclass, field
from types import CodeType, FunctionType, ModuleType
from typing import Any

import femrel
from femrel.errors import InputError
from femrel.execution.task import Task
from femrel.inputs.user_code import Sources, describe_exception


@dataclass(frozen=True)
class Payload:
    """The pickled task, and the text of the user's modules that it needs."""

    task: bytes = field(repr=False)
    sources: Sources = field(repr=False)
    time_limit: float | None
    # Whether the model is called sample by sample, so that any split gives the same answers.
    by_sample: bool
    folder: str
    # Whether other workers may write the same files; and if so, whether in that current folder.
    watched: bool
    copied: bool
    token: str = field(default_factory=lambda: uuid.uuid4().hex)
    version: str = field(default_factory=lambda: femrel.__version__)

    @classmethod
    def of(cls, task: Task, time_limit: float | None, *, shared: bool) -> Payload:
        try:
            pickled, modules = _pickled(task)
        except Exception as error:
            raise InputError(
                f"the model cannot be sent to a worker ({describe_exception(error)}); make open "
                "files, locks and connections inside the model, or in its prepare()",
                "model",
            ) from error
        files = (*task.sources.files, *Sources.of_modules(modules).files)
        watched = shared and getattr(task.model, "writes_files", True)
        return cls(
            *(pickled, Sources(files), time_limit),
            by_sample=task.batch_size is None,
            folder=os.path.realpath(os.curdir),
            watched=watched,
            copied=watched and not task.files,
        )


def _pickled(task: Task) -> tuple[bytes, set[str]]:
    """The pickle, and the modules that it refers to."""
    import cloudpickle

    modules: set[str] = set()

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, CodeType):
                # cloudpickle drops the file's name, which the reason of an unsolved sample gives.
                return marshal.loads, (marshal.dumps(value),)
            if isinstance(value, ModuleType):
                modules.add(value.__name__)
            elif isinstance(value, FunctionType | type) or callable(value):
                modules.add(getattr(value, "__module__", None) or "builtins")
            return super().reducer_override(value)

    buffer = io.BytesIO()
    Pickler(buffer).dump(task)
    return buffer.getvalue(), modules
