"""The life-cycle method: SURESIM's discrete events, and reliability period by period."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module

from femrel.errors import (
    InputError,
    as_count,
    as_list,
    as_number,
    as_text,
    keyword,
    located,
)
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.lifetime.checks import check_evidence, check_study, stated_target
from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.event_estimator import EventEstimator
from femrel.lifetime.results.periods import Target
from femrel.lifetime.results.tally import COLLAPSE, DAMAGE
from femrel.lifetime.simulation.load_process import LoadProcess
from femrel.lifetime.simulation.model_logic import TIME
from femrel.lifetime.simulation.schedule import Schedule, steps_to
from femrel.lifetime.simulation.simulator import Simulator
from femrel.lifetime.tables import lifetime_tables
from femrel.methods.base import Method, with_limit_states
from femrel.plain import FrozenDict
from femrel.result import Estimate, Result
from femrel.result.presentation import Plot, failure_plots
from femrel.tables.table import Table

ESTIMATORS = ("counting", "auto")
MAX_TIMES = 1_000
MAX_PERIODS = 100_000


@dataclass(frozen=True, kw_only=True)
class LifeCycle(Method):
    r"""The probability of failure over time, by following `samples` life cycles.

    A system of components is simulated event by event, as in SURESIM (Juan et al.). A model of
    the time `t` meets loads that are constant over an interval and then drawn anew (Ferry Borges
    and Castanheta, 1971), and survives period n if it has carried all of them:

        P(T > t_n) = P(g(X, Q_1, t_1) > 0, ..., g(X, Q_n, t_n) > 0).

    `pf` is that of collapse by the horizon or, without one, by the last of `times`. With evidence,
    it is conditional on that, and on survival until the latest piece.

    Parameters
    ----------
    samples : int, default 100_000
        The number of life cycles. Each may take many solves.
    times : list of float, optional
        The times at which survival is tabulated.
    horizon : float, optional
        Nothing is simulated beyond it. Without it, each life cycle runs to its collapse.
    period : float, optional
        The step of the result's `periods`, such as 1 for an annual beta. With it, the model may
        read the time `t`. It is 1 if anything is renewed.
    renewed : list of str, or dict, optional
        The variables that are drawn anew for each period; or by name, each one's own interval.
    target_beta : float, optional
        The least beta in any one period.
    estimator : {"counting", "auto"}, default "counting"
        "auto" resolves small probabilities: by importance sampling for a model of time, and
        exactly for independent components without repair.
    max_events : int, default 10_000
        The most failures and repairs that the average life cycle may take.

    Examples
    --------
    >>> import femrel as fr
    >>> tie = fr.Study(
    ...     variables={"R": fr.Normal(mean=100, std=10), "S": fr.Gumbel(mean=40, cov=0.2)},
    ...     failure="R * (1 - 0.006 * t) < S",
    ...     method=fr.LifeCycle(samples=20_000, horizon=50, renewed=["S"]),
    ... )
    >>> round(tie.run(seed=1).periods["cumulative_beta"][-1], 1)
    1.3
    """

    name = "life-cycle"
    summary = (
        "Life cycles: each sample follows the structure through time, under loads that are drawn "
        "anew from time to time and through any failures and repairs of its components. The "
        'estimator "counting" counts the collapses. "auto" draws weak structures and severe loads '
        "more often and weights them back, or takes a system's exact probability."
    )

    times: Sequence[float] = ()
    horizon: float | None = None
    period: float | None = None
    renewed: Sequence[str] | Mapping[str, float] = ()
    target_beta: float | None = None
    max_events: int = 10_000
    estimator: str = "counting"

    def __post_init__(self) -> None:
        super().__post_init__()
        with located("renewed"):
            self._set(renewed=self._checked_renewed())
        for key in ("horizon", "period", "target_beta"):
            if (value := getattr(self, key)) is not None:
                self._set(**{key: _positive(value, key)})
        with located("estimator"):
            self._set(estimator=keyword(self.estimator, ESTIMATORS, "estimator"))
        self._set(max_events=as_count(self.max_events, "max_events"))
        if self.renewed and self.period is None:
            self._set(period=1.0)
        with located("times"):
            self._set(times=self._checked_times())
        self._check_periods()

    @property
    def inputs(self) -> Mapping[str, float]:
        return {TIME: 0.0} if self.period else {}

    def switched_to(self, other: Method) -> Method:
        """The method "auto" becomes this one's estimator, since it alone knows of time."""
        if other.name != "auto":
            return other
        for key in other.describe().keys() - type(other)().describe().keys() - {"samples"}:
            raise InputError("does not apply to a study with time", key)
        return replace(self, estimator="auto", samples=other.samples or self.samples)

    def prepare(self, study: Problem) -> None:
        system = _system(study)
        check_study(study, system, self._intervals(study))
        check_evidence(study, self._end)
        for name in (None, *study.named_limit_states):
            self._target(study, name)
        if system.variables:
            import_module("scipy.stats.qmc")
        if study.observations or self.estimator == "auto":
            import_module("femrel.lifetime.weighted.estimator")

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        study, progress = evaluator.study, evaluator.progress
        runs = 1 + len(study.named_limit_states)
        evaluator.progress = lambda done: progress(done // runs)
        whole, each = self._estimate(evaluator, seed, self._target(study)), {}
        for number, (name, limit_state) in enumerate(study.named_limit_states.items(), start=1):
            part, before = evaluator.sharing(limit_state), number * self.budget
            part.progress = partial(lambda past, done: progress((past + done) // runs), before)
            one = self._estimate(part, seed, self._target(study, name))
            each[name] = replace(one, warnings=(*one.warnings, *part.ledger.warnings()))
        return with_limit_states(whole, each) if each else whole

    def _estimate(self, evaluator: Evaluator, seed: int, target: Target | None) -> Estimate:
        study, rare = evaluator.study, self.estimator == "auto"
        intervals, schedule = self._intervals(study), Schedule(self._times, self._end, self.period)
        if study.system or not (rare or study.observations):
            schedule = replace(schedule, horizon=self.horizon or math.inf)
            simulator = Simulator(_system(study), study.joint, schedule, self.max_events)
            counting = EventEstimator(evaluator, simulator, intervals, target, rare=rare)
            return counting.estimate(self.budget, seed)
        from femrel.lifetime.weighted.estimator import WeightedEstimator

        loads = LoadProcess(study.joint, intervals, schedule)
        return WeightedEstimator(evaluator, loads, target, rare=rare).estimate(self.budget, seed)

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        return lifetime_tables(result)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        yield Plot("over_time", "The reliability index over time.")
        if result.details.get("cause"):
            yield Plot("survival", "Collapse and damage over time.")
        yield Plot("availability", "The probability that the system works.")
        yield Plot("causes", "The components that fail first, and that cause the collapse.")
        times = [x for x in (COLLAPSE, DAMAGE) if x in result.outputs and result.outputs[x].std > 0]
        for name in times:
            yield Plot("histogram", f"The distribution of {name}.", (name,))
        for name in times[:1]:
            yield Plot("convergence", f"How the mean of {name} settled.", (name,))
        yield from failure_plots(result)

    @property
    def _end(self) -> float:
        """The time that pf refers to; infinite if that is yet to be chosen."""
        return self.horizon or (self.times[-1] if self.times else math.inf)

    @property
    def _times(self) -> tuple[float, ...]:
        return tuple(self.times or (steps_to(self.horizon, 5).tolist() if self.horizon else [0.0]))

    def _target(self, study: Problem, name: str | None = None) -> Target | None:
        """That of a named limit state, or of the whole."""
        stated = study.requirements[name] if name else study.requirement
        with located(f"limit_states.{name}" if name else "limit_state"):
            if name or self.target_beta is None:
                return stated_target(stated, study, self.period, self._end)
            for key in stated.describe().keys() - {"failure"}:
                cause = "[method] has a target_beta, which is for one period; move that here"
                raise InputError(cause, key)
        return Target(self.target_beta, self.period or math.inf)

    def _intervals(self, study: Problem) -> dict[str, float]:
        """Each renewed variable's own."""
        intervals: dict[str, float] = {}
        with located("method.renewed"):
            for name in self.renewed:
                step = self.renewed[name] if isinstance(self.renewed, Mapping) else self.period
                for variable in study.variables_named([name]):
                    if intervals.setdefault(variable, step or 1.0) != step:
                        raise InputError(f"{variable} is given two intervals")
        return intervals

    def _checked_renewed(self) -> Sequence[str] | Mapping[str, float]:
        if not isinstance(self.renewed, Mapping):
            names = [self.renewed] if isinstance(self.renewed, str) else as_list(self.renewed)
            return tuple(map(as_text, names))
        steps = {as_text(name): _positive(step, name) for name, step in self.renewed.items()}
        return FrozenDict(steps) if steps else ()

    def _checked_times(self) -> tuple[float, ...]:
        written = [self.times] if isinstance(self.times, int | float) else as_list(self.times)
        times = tuple(sorted({as_number(time) for time in written}))
        if len(times) > MAX_TIMES:
            raise InputError(f"more than the limit of {MAX_TIMES:,} times")
        if times and (times[0] < 0 or times[-1] == 0):
            raise InputError("times cannot be negative, and the last must be positive")
        if times and self.horizon and times[-1] > self.horizon:
            raise InputError(f"{times[-1]:g} is beyond the horizon, {self.horizon:g}")
        return times

    def _check_periods(self) -> None:
        if self.period is None:
            if self.target_beta is not None:
                raise InputError("needs a period, such as period = 1 for years", "target_beta")
            return
        if not (self.horizon or self.times):
            raise InputError("periods need an end: give a horizon", "horizon")
        end = self._end
        if (count := end / self.period) > MAX_PERIODS:
            raise InputError(f"makes more than the limit of {MAX_PERIODS:,} periods", "period")
        for name, step in self.renewed.items() if isinstance(self.renewed, Mapping) else ():
            if end / step > MAX_PERIODS:
                cause = f"makes more than the limit of {MAX_PERIODS:,} intervals"
                raise InputError(cause, f"renewed.{name}")
        if not math.isclose(count, round(count)) or count < 0.5:
            raise InputError(
                f"{end:g} is not a whole number of periods of {self.period:g}", "period"
            )


def _positive(value: object, key: str) -> float:
    if (number := as_number(value, key)) <= 0:
        raise InputError(f"must be positive, got {value}", key)
    return float(number)


def _system(study: Problem) -> BoundSystem:
    return study.system.assemble(study) if study.system else BoundSystem()
