"""Calling a model that may raise, or return anything at all."""

from __future__ import annotations

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from itertools import repeat
from typing import Any, TypeAlias

import numpy as np

from femrel.errors import InputError, shown
from femrel.execution.answers import NO_LABEL, Answers, Batch
from femrel.inputs.user_code import describe_exception
from femrel.model import Array, Labels, Model, as_batch

# Entered around each call of a model, with the number of samples in the call.
Watch: TypeAlias = Callable[[int], AbstractContextManager[Any]]


def call_model(
    model: Model, batch: Batch, constants: Mapping[str, Any], watch: Watch = nullcontext
) -> Answers:
    """The model's answers; a sample on which it raises is unsolved, with the reason."""
    call = _call_batch if hasattr(model, "response_batch") else _call_each
    return call(model, batch, constants, watch)


def call_gradient(
    model: Any, batch: Batch, constants: Mapping[str, Any], watch: Watch = nullcontext
) -> Answers:
    """The model's own derivatives at a batch of one sample."""
    sample = {**constants, **{name: values.item() for name, values in batch.inputs.items()}}
    try:
        with watch(1):
            returned = model.gradient(sample)
        gradient = {
            output: {name: float(slope) for name, slope in slopes.items()}
            for output, slopes in returned.items()
        }
    except (Exception, SystemExit) as error:
        return Answers.unsolved(describe_exception(error))
    if not all(np.isfinite(list(slopes.values())).all() for slopes in gradient.values()):
        return Answers.unsolved("a derivative is not finite")
    return Answers(1, solves=1, gradient=gradient)


def call_with_slope(
    model: Any, batch: Batch, constants: Mapping[str, Any], names: Sequence[str], watch: Watch
) -> tuple[Answers, dict[str, Array]] | None:
    """The answers and their slopes in a factor on these inputs, if the model is linear in it."""
    if not hasattr(model, "response_and_slope"):
        return None
    # Plain calls then find the samples at fault.
    with suppress(Exception), watch(batch.size):
        samples = as_batch({**constants, **batch.inputs}, batch.size)
        if found := model.response_and_slope(samples, names):
            outputs, slopes = ({k: _column(k, x[k], batch.size) for k in found[0]} for x in found)
            return _answers(found[0], outputs, batch), slopes
    return None


def _reason(error: BaseException, batch: Batch) -> str:
    if batch.strict and isinstance(error, InputError):
        raise error
    return describe_exception(error)


def _log(error: BaseException) -> str:
    """A sample's folder leaves its log as a note on the error."""
    return "\n".join(getattr(error, "__notes__", ()))


def _call_batch(
    model: Any, batch: Batch, constants: Mapping[str, Any], watch: Watch, *, whole: bool = True
) -> Answers:
    try:
        with watch(batch.size):
            returned = model.response_batch(as_batch({**constants, **batch.inputs}, batch.size))
        outputs = {name: _column(name, x, batch.size) for name, x in _as_outputs(returned).items()}
    except (Exception, SystemExit) as error:
        if batch.size == 1:
            return Answers.unsolved(_reason(error, batch), _log(error))
        # Halving finds the samples at fault, and spares the others.
        halves = batch.take(slice(batch.size // 2)), batch.take(slice(batch.size // 2, None))
        parts = [_call_batch(model, half, constants, watch, whole=False) for half in halves]
        if whole and not any(part.reasons for part in parts):
            _warn_of_pieces(describe_exception(error))
        return Answers.join(parts)
    return _answers(returned, outputs, batch)


def _answers(returned: object, outputs: Mapping[str, Array], batch: Batch) -> Answers:
    reasons = {int(row): why for row, why in getattr(returned, "reasons", {}).items()}
    labels, events = getattr(returned, "labels", {}), getattr(returned, "events", {})
    return Answers(batch.size, outputs, reasons, labels, events, batch.size)


@cache
def _warn_of_pieces(cause: str) -> None:
    """Said at once and not in the result, since the answer is right and the run may be long."""
    logging.getLogger("femrel").warning(
        "warning: the model cannot solve a whole batch, though it solves each of its samples; so "
        "it gets them in pieces, which is slow. The cause: %s",
        cause,
    )


def _call_each(model: Model, batch: Batch, constants: Mapping[str, Any], watch: Watch) -> Answers:
    names, columns = list(batch.inputs), [values.tolist() for values in batch.inputs.values()]
    numbers: dict[str, list[float]] = defaultdict(lambda: [np.nan] * batch.size)
    texts: dict[str, list[str]] = defaultdict(lambda: [NO_LABEL] * batch.size)
    reasons, logs = {}, {}
    for row, values in enumerate(zip(*columns, strict=True) if names else repeat((), batch.size)):
        try:
            with watch(1):
                returned = model.response({**constants, **dict(zip(names, values, strict=True))})
            for name, value in _as_outputs(returned).items():
                if isinstance(value, str):
                    texts[name][row] = value
                else:
                    column = numbers[name]
                    column[row] = value if type(value) is float else _number(name, value)
        except (Exception, SystemExit) as error:
            reasons[row] = _reason(error, batch)
            if log := _log(error):
                logs[row] = log
    outputs = {name: np.array(column) for name, column in numbers.items()}
    labels = {name: _labels(column) for name, column in texts.items()}
    return Answers(batch.size, outputs, reasons, labels, solves=batch.size, logs=logs)


def _as_outputs(returned: object) -> Mapping[str, Any]:
    if type(returned) is dict or isinstance(returned, Mapping):
        return returned
    raise InputError(
        f'the model returned {shown(returned)}, not outputs by name, such as {{"deflection": 0.1}}'
    )


def _number(name: str, value: Any) -> float:
    return float(value) if isinstance(value, float | int) else float(_column(name, value, 1)[0])


def _column(name: str, values: Any, size: int) -> np.ndarray:
    try:
        array = np.asarray(values)
        if np.iscomplexobj(array):
            array = np.where(array.imag == 0, array.real, np.nan)
        # A copy, since a model may fill the same buffer again for its next batch.
        return np.array(np.broadcast_to(array, size), float)
    except (TypeError, ValueError):
        raise InputError(
            f"the model's output {name!r} is {shown(values)}, not one number for each sample"
        ) from None


def _labels(texts: list[str]) -> Labels:
    known: dict[str, int] = {}
    codes = np.array([known.setdefault(text, len(known)) for text in texts])
    return Labels(list(known), codes)
