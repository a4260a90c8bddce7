"""The one place where methods get responses."""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from itertools import tee
from typing import Any, Protocol

import numpy as np

from femrel.errors import NoAnswerError
from femrel.execution import multiplier
from femrel.execution.answers import Answers, Batch
from femrel.execution.backends import Backend, InProcess
from femrel.execution.chunks import Chunker
from femrel.execution.classifier import Classifier
from femrel.execution.ledger import Ledger, Listener
from femrel.execution.problem import Problem, changed_problem
from femrel.execution.responses import Responses
from femrel.execution.task import Task
from femrel.limit_state import LimitState
from femrel.model import Array, as_batch

# A model that solves none of this many samples is broken, not unlucky.
HOPELESS_AFTER = 32
# Fewer will do if it has no answer at the means either, and they took this long.
_HOPELESS_IF_SLOW, _SLOW_SECONDS = 8, 5.0


# The most numbers kept for limit states to share: memory against solving a block again.
_MOST_SHARED = 2**22
_MOST_FAILED = 2_000


class Checkpoints(Protocol):
    """States are nested dictionaries and lists of JSON values and NumPy arrays."""

    def load(self) -> dict[str, Any] | None: ...

    def offer(self, state: Callable[[], dict[str, Any]]) -> None: ...


class Evaluator:
    """Points are rows in independent standard normal space, a column for each variable."""

    def __init__(
        self,
        study: Problem,
        backend: Backend | None = None,
        checkpoints: Checkpoints | None = None,
        progress: Callable[[int], None] | None = None,
        listeners: Sequence[Listener] = (),
        nominal: Mapping[str, float] | None = None,
    ) -> None:
        self.study = study
        self.joint = study.joint
        self.ledger = Ledger(listeners=listeners)
        self._listeners = listeners
        # How many of the counted samples had each of the model's intrinsic failures.
        self.intrinsic_failures: Counter[str] = Counter()
        # Called with the work done so far; a method that needs no responses may call it too.
        self.progress = progress or (lambda done: None)
        # Blocks that `sharing` evaluators have solved, by their points.
        self._shared: dict[bytes, Responses] = {}
        self._backend = backend or InProcess()
        self._checkpoints = checkpoints
        self._classifier = Classifier(study.limit_state, study.constants)
        self._chunker = Chunker(self._backend, study.task.batch_size)
        self._backend.start(study.task)
        self.progress(0)
        self._search = None
        if search := study.task.multiplier:
            means = Batch(as_batch(self.joint.nominal), 1)
            self._search = search.find_kind(self._answer, means, study.constants)
        # The sample at the means is outside the count.
        sample = as_batch({**self.joint.nominal, **(nominal or {})})
        alone = Batch(sample, 1, strict=True, search=self._search)
        self.nominal = self._classifier.classify(alone, self._answer(alone))

    @property
    def evaluations(self) -> int:
        return self.ledger.evaluations

    @property
    def nominal_outputs(self) -> dict[str, float]:
        return {name: float(values[0]) for name, values in self.nominal.outputs.items()}

    @property
    def has_gradient(self) -> bool:
        return hasattr(self.study.task.model, "gradient")

    def limit_of(self, output: str) -> dict[str, float]:
        """{"below": x} or {"above": x}, if failure is this output passing a fixed value."""
        if self._search and output == multiplier.OUTPUT:
            return {"above" if self._search == "material" else "below": 1.0}
        limit_state = self.study.limit_state
        threshold = limit_state.threshold(output, self.study.constants) if limit_state else None
        return dict([threshold]) if threshold else {}

    def evaluate(self, points: Array) -> Responses:
        return next(self.stream([np.atleast_2d(points)]))

    def consult(self, inputs: Mapping[str, Array]) -> Responses:
        """Responses at given inputs, counted only as solves: the method keeps its own ledger."""
        batch = Batch(inputs, len(next(iter(inputs.values()))))
        _, answers = next(self._answered([batch], lambda received: None))
        self.ledger.solves += answers.solves
        return self._classifier.classify(batch, answers)

    def evaluate_test(self, sample: Mapping[str, Array], changes: Mapping[str, Any]) -> Responses:
        """Counted responses of samples with some inputs changed, as during a load test."""
        size = len(next(iter(sample.values())))
        batch = Batch({**sample, **as_batch(changes, size)}, size)
        _, answers = next(
            self._answered([batch], lambda part: self.progress(self.evaluations + part))
        )
        responses = self._classifier.classify(batch, answers)
        # What fails under a test's inputs is no failure of the study's.
        counted = (
            replace(responses, failed=np.zeros(size, bool), intrinsic={}) if changes else responses
        )
        self._record(counted, answers.solves)
        return responses

    def stream(self, blocks: Iterable[Array]) -> Iterator[Responses]:
        """Responses block by block. Workers may run ahead; only what is taken is counted."""
        return self._respond(Batch(self.joint.from_normal(block), len(block)) for block in blocks)

    def gradient(self, sample: Mapping[str, float]) -> dict[str, Mapping[str, float]] | None:
        """The model's own `{output: {input: derivative}}`; None if it has none, or fails.

        Asking a model that has one counts as an evaluation. Derived outputs are left out.
        """
        task = self.study.task
        if not self.has_gradient:
            return None
        found = self._answer(Batch(as_batch(sample), 1, gradient=True)).gradient
        self.ledger.evaluations += 1
        self.ledger.solves += 1
        if found is None:
            return None
        return {name: row for name, row in found.items() if name not in task.derived}

    def values(self, responses: Responses) -> dict[str, Any]:
        """All that a limit state may refer to."""
        return {**self.study.constants, **responses.inputs, **responses.outputs}

    def restore(self) -> dict[str, Any] | None:
        """The state that the method last saved, if this run resumes one."""
        saved = self._checkpoints.load() if self._checkpoints else None
        if saved is None:
            return None
        self.ledger = Ledger(**saved["ledger"], listeners=self._listeners)
        self.intrinsic_failures = Counter(saved["intrinsic"])
        return saved["method"]

    def save(self, state: Callable[[], dict[str, Any]]) -> None:
        """Offer a state from which the method can go on, to this or any larger budget."""
        if self._checkpoints:
            self._checkpoints.offer(
                lambda: {
                    "ledger": asdict(self.ledger),
                    "intrinsic": dict(self.intrinsic_failures),
                    "method": state(),
                }
            )

    def approximated(
        self, outputs: Callable[[Array], Mapping[str, Array]], limit_state: LimitState
    ) -> Evaluator:
        """An evaluator on which any method can run, with a function of the points for the model.

        The limit state refers to the inputs and to these `outputs`. The new evaluator keeps a
        count of its own: nothing that it answers reaches the run's.
        """
        return _Approximation(self, outputs, limit_state)

    def sharing(self, limit_state: LimitState) -> SharingEvaluator:
        """An evaluator for another limit state of the same model, with a count of its own.

        What it solves counts in this one too, and it solves no block that one of its kind has.
        """
        return SharingEvaluator(self, limit_state)

    def reclassified(self, responses: Responses, limit_state: LimitState) -> Responses:
        """The same samples under another limit state, without their outputs."""
        batch = Batch(responses.inputs, len(responses))
        answers = Answers(batch.size, responses.outputs, responses.reasons)
        classifier = replace(self._classifier, limit_state=limit_state)
        return replace(classifier.classify(batch, answers), outputs={})

    def _answer(self, batch: Batch) -> Answers:
        return next(self._backend.solve([batch]))

    def _respond(self, batches: Iterable[Batch]) -> Iterator[Responses]:
        def tried() -> Iterator[Batch]:
            for number, batch in enumerate(batches):
                if not number and self.nominal.reasons and self.ledger.unsolved == self.evaluations:
                    self._try_singly(replace(batch, search=self._search))
                yield batch

        answered = self._answered(tried(), lambda part: self.progress(self.evaluations + part))
        return (self._conclude(batch, answers) for batch, answers in answered)

    def _answered(
        self, batches: Iterable[Batch], progress: Callable[[int], None]
    ) -> Iterator[tuple[Batch, Answers]]:
        waiting: deque[Batch] = deque()

        def chunks() -> Iterator[Batch]:
            for batch in batches:
                waiting.append(batch)
                yield from self._chunker.split(replace(batch, search=self._search))

        parts: list[Answers] = []
        received = 0
        for part in self._backend.solve(chunks()):
            self._chunker.pace(part)
            parts.append(part)
            received += part.size
            progress(received)
            if received == waiting[0].size:
                yield waiting.popleft(), Answers.join(parts)
                parts, received = [], 0

    def _try_singly(self, batch: Batch) -> None:
        """Try samples one by one, so that a broken model need not fail on a whole block."""
        parts: list[Answers] = []
        for row in range(min(batch.size, HOPELESS_AFTER)):
            single = batch.take(slice(row, row + 1))
            parts.append(self._answer(single))
            if not self._classifier.classify(single, parts[-1]).reasons:
                return
            slow = sum(part.seconds for part in parts) > _SLOW_SECONDS
            if len(parts) >= (_HOPELESS_IF_SLOW if slow else HOPELESS_AFTER):
                self._conclude(batch.take(slice(len(parts))), Answers.join(parts))
                raise NoAnswerError(self.nothing_solved())

    def _conclude(self, batch: Batch, answers: Answers) -> Responses:
        responses = self._classifier.classify(batch, answers)
        self._record(responses, answers.solves)
        return responses

    def _record(self, responses: Responses, solves: int) -> None:
        self.ledger.record(responses, solves)
        self.intrinsic_failures.update({k: int(x.sum()) for k, x in responses.intrinsic.items()})
        if self.ledger.unsolved == self.evaluations >= HOPELESS_AFTER:
            raise NoAnswerError(self.nothing_solved())

    def nothing_solved(self) -> str:
        reason = self.ledger.unsolved_samples[0]["reason"]
        return f"none of the first {self.evaluations:,} samples was solved: {reason}"


class _Approximation(Evaluator):
    def __init__(
        self,
        exact: Evaluator,
        outputs: Callable[[Array], Mapping[str, Array]],
        limit_state: LimitState,
    ) -> None:
        self._outputs = outputs
        formula = Task(None, exact.study.constants, {})
        super().__init__(changed_problem(exact.study, task=formula, limit_state=None))
        self.study = changed_problem(self.study, limit_state=limit_state, names_read=None)
        self._classifier = Classifier(limit_state, exact.study.constants)
        self.nominal = exact.nominal

    def stream(self, blocks: Iterable[Array]) -> Iterator[Responses]:
        for points in blocks:
            batch = Batch(self.joint.from_normal(points), len(points))
            yield self._conclude(batch, Answers(batch.size, self._outputs(points)))


class SharingEvaluator(Evaluator):
    def __init__(self, whole: Evaluator, limit_state: LimitState) -> None:
        vars(self).update(vars(whole))
        self._whole, self._limit_state = whole, limit_state
        named = whole.study.named_limit_states if limit_state == whole.study.limit_state else {}
        self.study = changed_problem(whole.study, limit_state=limit_state, named_limit_states=named)
        self.ledger, self._checkpoints = Ledger(), None
        self.nominal = self._own(whole.nominal)
        # The latest failures, as points.
        self.failed_points = np.empty((0, self.joint.dimension))

    def evaluate(self, points: Array) -> Responses:
        points = np.atleast_2d(points)
        if (responses := self._shared.get(key := points.tobytes())) is None:
            responses = self._whole.evaluate(points)
            if self._whole.evaluations * points.shape[1] <= _MOST_SHARED:
                self._shared[key] = responses
        return self._counted(points, responses)

    def stream(self, blocks: Iterable[Array]) -> Iterator[Responses]:
        sent, waiting = tee(blocks)
        return (self._counted(next(waiting), x) for x in self._whole.stream(sent))

    def consult(self, inputs: Mapping[str, Array]) -> Responses:
        return self._own(self._whole.consult(inputs))

    def gradient(self, sample: Mapping[str, float]) -> dict[str, Mapping[str, float]] | None:
        self.ledger.evaluations += self.has_gradient
        return self._whole.gradient(sample)

    def _own(self, responses: Responses) -> Responses:
        own = self._whole.reclassified(responses, self._limit_state)
        return replace(
            own, outputs=responses.outputs, labels=responses.labels, events=responses.events
        )

    def _counted(self, points: Array, responses: Responses) -> Responses:
        self.ledger.record(own := self._own(responses), 0)
        if own.failed.any():
            self.failed_points = np.vstack([self.failed_points, points[own.failed]])[-_MOST_FAILED:]
        return own
