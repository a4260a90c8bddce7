"""One run of a study, from its seed to its result."""

from __future__ import annotations

import platform
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from femrel.errors import InputError, NoAnswerError
from femrel.execution.backends import Backend, RunStoppedError, backend_for
from femrel.execution.evaluator import Evaluator
from femrel.execution.ledger import Listener
from femrel.execution.options import RunOptions, checked_options, checked_seed, seed_or_new
from femrel.execution.responses import Responses
from femrel.methods.deterministic import Deterministic
from femrel.methods.limit_states import estimate_limit_states
from femrel.model import Sample
from femrel.result import ANSWERED, Estimate, Result
from femrel.statistics.summary import OutputSummary
from femrel.study.assessment import assessed

if TYPE_CHECKING:
    from femrel.study.folder.store import RunStore
    from femrel.study.study import Study


def run(study: Study, seed: int | None, options: RunOptions) -> Result:
    """Run the study's method. Without a trustworthy answer, the error carries the result."""
    options, seed = checked_options(options), checked_seed(seed)
    prepare(study)
    with _backend(study, options) as backend:
        if out := options.get("out"):
            result = _kept_run(Path(out), study, seed, options, backend)
        else:
            result = _estimate(study, _evaluator(study, options, backend), seed_or_new(seed))
    if result.status != ANSWERED:
        raise NoAnswerError(result.warnings[0], result)
    return result


def prepare(study: Study) -> None:
    """Refuse a study that its method cannot run; import and compile, before the clock starts."""
    study.method.prepare(study)
    if study.observations and not study.has_life_cycles:
        from femrel.methods.updating import check_evidence

        check_evidence(study)


def solve_once(study: Study, sample: Sample, options: RunOptions) -> Responses:
    """One sample, and no other before it."""
    options = checked_options(options)
    if "out" in options:
        raise InputError("only a run is kept in a folder", "out")
    with _backend(study, options) as backend:
        return Evaluator(study, backend, nominal=sample).nominal


@contextmanager
def _backend(study: Study, options: RunOptions) -> Iterator[Backend]:
    """Its workers end with the block."""
    try:
        with closing(backend_for(study.task, options)) as backend:
            yield backend
    except RunStoppedError as error:
        raise NoAnswerError(str(error)) from None


def _evaluator(
    study: Study, options: RunOptions, backend: Backend, store: RunStore | None = None
) -> Evaluator:
    progress, observe, budget = options.get("progress"), options.get("observe"), study.method.budget
    start = getattr(progress, "start", lambda method: None)
    counted = (
        (lambda done: progress(done, budget) if done else start(study.method)) if progress else None
    )
    listeners: list[Listener] = [store.unsolved.record] if store else []
    if observe:
        listeners.append(lambda first, responses: observe(responses))
    return Evaluator(study, backend, store.checkpoints if store else None, counted, listeners)


def _kept_run(
    path: Path, study: Study, seed: int | None, options: RunOptions, backend: Backend
) -> Result:
    from femrel.study.folder.store import locked_store

    with locked_store(path, study, seed, options, backend) as store:
        evaluator = _evaluator(study, options, store.journal, store)
        store.check_model(evaluator.nominal_outputs)
        finished = store.finished()
        if finished and "observe" not in options:
            return finished
        store.begin(evaluator.nominal_outputs, versions(study))
        result = _estimate(study, evaluator, store.seed)
        warnings = (*result.warnings, *store.warnings)
        result = finished or replace(result, seconds=store.checkpoints.seconds, warnings=warnings)
        try:
            store.finish(result)
        except RunStoppedError as error:
            unsaved = replace(result, warnings=(*warnings, f"The result is not saved: {error}."))
            raise NoAnswerError(str(error), unsaved) from None
        return result


def _estimate(study: Study, evaluator: Evaluator, seed: int) -> Result:
    method = study.method
    started = time.perf_counter()
    try:
        if study.has_life_cycles:
            estimate = method.estimate(evaluator, seed)
        elif study.joint.is_constant:
            estimate = estimate_limit_states(Deterministic(), evaluator, seed)
        elif study.observations:
            from femrel.methods.updating import estimate_given_evidence

            estimate = estimate_given_evidence(method, evaluator, seed)
        else:
            estimate = estimate_limit_states(method, evaluator, seed)
        if evaluator.ledger.unsolved == evaluator.evaluations > 0:
            raise NoAnswerError(evaluator.nothing_solved())
    except NoAnswerError as error:
        estimate = Estimate.refused(error)
    return _result(study, evaluator, estimate, seed, time.perf_counter() - started)


def _result(
    study: Study, evaluator: Evaluator, estimate: Estimate, seed: int, seconds: float
) -> Result:
    ledger = evaluator.ledger
    nominal = evaluator.nominal_outputs
    outputs = {
        name: replace(
            estimate.outputs.get(name, OutputSummary()),
            nominal=nominal.get(name, float("nan")),
            limit=evaluator.limit_of(name),
        )
        for name in {**nominal, **estimate.outputs}
    }
    found: dict[str, Any] = vars(assessed(study, evaluator, estimate)) | {"outputs": outputs}
    return Result(
        **found,
        title=study.title,
        failure=study.failure_text,
        solver=getattr(study.task.model, "solver", None),
        parameters=study.parameters,
        method=study.method.name,
        settings=study.method.describe(),
        seed=seed,
        evaluations=ledger.evaluations,
        solves=ledger.solves,
        unsolved=ledger.unsolved,
        unsolved_reasons=ledger.reasons,
        unsolved_samples=tuple(ledger.unsolved_samples),
        failed_samples=tuple(ledger.failed_samples),
        seconds=seconds,
        versions=versions(study),
    )


def versions(study: Study) -> dict[str, str]:
    packages = ("femrel", "numpy", "scipy", *getattr(study.task.model, "packages", ()))
    return {"python": platform.python_version(), **{name: _version(name) for name in packages}}


@cache
def _version(package: str) -> str:
    """Reading a package's metadata takes longer than FORM does on a formula."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "unknown"
