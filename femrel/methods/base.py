"""What every method is: immutable settings, and one verb."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar

from femrel.errors import InputError, as_count, as_number
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.plain import plain
from femrel.result import ANSWERED, Estimate
from femrel.result.presentation import Presenter

MAX_SAMPLES = 10**13


@dataclass(frozen=True, kw_only=True)
class Method(Presenter, ABC):
    """The base of every reliability method: immutable settings, and one verb, `estimate`.

    A subclass is a frozen dataclass, whose fields are the keys of `[method]` in a study file. It
    may also give its paragraph in the report (`summary`), its `tables` and its `figures`. A
    package makes it known to study files by an entry point in the group `femrel.methods`.

    Parameters
    ----------
    samples : int, optional
        The budget of model evaluations.

    Examples
    --------
    >>> import numpy as np, femrel as fr
    >>> class Counting(fr.Method):
    ...     name = "counting"
    ...
    ...     def estimate(self, evaluator, seed):
    ...         shape = (self.budget, evaluator.joint.dimension)
    ...         points = np.random.default_rng(seed).standard_normal(shape)
    ...         return fr.Estimate(pf=evaluator.evaluate(points).failed.mean())
    >>> study = fr.Study(variables={"x": fr.Normal(mean=0, std=1)}, failure="x < 0")
    >>> print(round(study.run(Counting(samples=10_000), seed=1).pf, 1))
    0.5
    """

    default_samples: ClassVar[int] = 100_000

    # Whether `estimate` answers every named limit state from the same samples, by
    # `with_limit_states`. Otherwise it is called once for each, with a share of the budget.
    counts_limit_states: ClassVar[bool] = False

    samples: int | None = None

    def __post_init__(self) -> None:
        if self.samples is not None:
            self._set(samples=as_count(self.samples, "samples", most=MAX_SAMPLES))

    @abstractmethod
    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        """The answer, which depends on the seed and the responses alone.

        An estimate with a `status` other than "ok" gives its cause as the first warning.
        """

    @property
    def budget(self) -> int:
        return self.samples or self.default_samples

    @property
    def inputs(self) -> Mapping[str, float]:
        """Names that this method adds to every sample, with their nominal values."""
        return {}

    def prepare(self, study: Problem) -> None:
        """Refuse a study that this method cannot run; import and compile, before the clock."""
        if study.system is not None:
            raise InputError(f'a lifetime study needs "life-cycle", not "{self.name}"', "method")

    def switched_to(self, other: Method) -> Method:
        """What a study with this method runs when it is asked for another."""
        return other

    def describe(self) -> dict[str, Any]:
        """The method as a study file's table has it."""
        settings = {field.name: getattr(self, field.name) for field in fields(self)}
        stated = {key: value for key, value in settings.items() if value not in (None, ())}
        return plain({"name": self.name, **stated})

    def _set(self, **checked: Any) -> None:
        for key, value in checked.items():
            object.__setattr__(self, key, value)


def with_limit_states(system: Estimate, each: Mapping[str, Estimate]) -> Estimate:
    """The system's estimate, with those of its named limit states and their warnings."""
    warnings = [] if system.status == ANSWERED else [*system.warnings]
    # The cause of an answer that is not to be trusted comes first.
    for name, one in sorted(each.items(), key=lambda item: item[1].status == ANSWERED):
        warnings += [f"{name}: {warning}" for warning in one.warnings if warning not in warnings]
    said = {warning for one in each.values() for warning in one.warnings}
    warnings += [x for x in system.warnings if x not in said and x not in warnings]
    statuses = (one.status for one in (*each.values(), system) if one.status != ANSWERED)
    details = {**system.details, "limit_states": {name: one.entry() for name, one in each.items()}}
    return replace(
        system, status=next(statuses, ANSWERED), warnings=tuple(warnings), details=details
    )


def check_target_cov(target: float | None) -> None:
    if target is not None and not 0 < as_number(target, "target_cov") < 1:
        raise InputError(f"must lie between 0 and 1, got {target}", "target_cov")


def short_of_target(cov: float, target: float) -> str:
    return f"The budget ran out at a c.o.v. of {cov:.3g}, short of the target {target:g}."
