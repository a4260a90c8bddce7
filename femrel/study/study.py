"""A structure and its uncertainties, described once."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

from femrel.dependence import Correlation, Joint
from femrel.errors import (
    InputError,
    NoAnswerError,
    as_list,
    keyword,
    known_keys,
    located,
    shown,
    unknown,
)
from femrel.execution.multiplier import KINDS, Multiplier
from femrel.execution.task import Task
from femrel.expressions import Expression, Groups, Quantity
from femrel.inputs.evidence import Evidence
from femrel.inputs.parameters import changed_parameters, parameter_values, require_name
from femrel.inputs.recipe import Recipe, as_model, with_solver
from femrel.inputs.requirements import KEYS, Requirement, named_requirements
from femrel.inputs.source import Source
from femrel.inputs.variables import Variables, refuse_std_in_percent
from femrel.limit_state import LimitState
from femrel.methods.base import Method
from femrel.methods.monte_carlo import MonteCarlo
from femrel.methods.registry import changed_method, evaluated_settings, read_method
from femrel.model import Model, Sample
from femrel.plain import FrozenDict
from femrel.result import Result
from femrel.study.keys import takes_tables
from femrel.study.observations import read_observations
from femrel.study.run import RunOptions, run, solve_once

if TYPE_CHECKING:
    from femrel.lifetime.description.system import System

_BY_DEFAULT = MonteCarlo()
_ONE_DRAW = (
    "This method knows nothing of time: pf is for one draw of the renewed loads, not for the "
    'time up to the horizon. The method "auto" follows them through time.'
)


@takes_tables
@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Study:
    """A structure, its uncertainties and what counts as failure: all that a study file says.

    A study is checked when it is made, and never changes. Each keyword also takes the study file's
    table of that name, as a dictionary.

    Parameters
    ----------
    variables : dict
        By name, a distribution (femrel's or SciPy's) or a group of them (`Many`).
    model : callable, Model or `use(...)`, optional
        Gives outputs for a sample. Without one, failure is a formula of the inputs.
    failure : str
        The condition that is failure, such as "R < S"; comparisons may be joined by `and` and `or`.
    target_beta : number, optional
        The reliability index that the result gives a verdict on.
    reference_period : str, optional
        What the target refers to, such as "50 years".
    limit_states : dict, optional
        In place of `failure`, several by name; each is a condition, or a dictionary of the three
        keys above.
    evidence : list of Evidence, optional
        What is known of the structure, on which pf is then conditional.
    parameters : dict, optional
        Named constants, which any number may refer to and a sweep may vary.
    correlation : list of Correlation, optional
    outputs : dict, optional
        Further outputs, as expressions of the inputs and the model's outputs.
    dominant, dominant_kind : optional
        The variables that a limit multiplier scales, and whether they are a "load" or a "material".
    system : System, optional
        Components that age, for a study of lifetimes.
    method : Method, optional
        By default `MonteCarlo`, or `Auto` where there is evidence.
    title : str, optional

    Examples
    --------
    >>> import femrel as fr
    >>> study = fr.Study(
    ...     variables={"R": fr.Normal(mean=35, std=3), "S": fr.Normal(mean=20, std=4)},
    ...     failure="R < S",
    ...     target_beta=3.8,
    ... )
    >>> result = study.run("auto", seed=1)
    >>> round(result.beta, 1), result.verdict
    (3.0, 'not met')
    """

    variables: Mapping[str, Any] = field(default_factory=dict)
    model: Model | Recipe | Callable[[Sample], Mapping[str, float]] | None = None
    failure: str | None = None
    target_beta: Quantity | None = None
    reference_period: str | None = None
    limit_states: Mapping[str, str | Mapping[str, Any]] = field(default_factory=dict)
    evidence: Sequence[Evidence | Mapping[str, Any]] = ()
    parameters: Mapping[str, Any] = field(default_factory=dict)
    correlation: Sequence[Correlation] = ()
    outputs: Mapping[str, Quantity] = field(default_factory=dict)
    dominant: Sequence[str] = ()
    dominant_kind: str | None = None
    system: System | None = None
    method: Method = _BY_DEFAULT
    title: str = ""
    source: Source | None = None
    # What reading the study and its tables gave cause to say.
    file_warnings: tuple[str, ...] = ()
    # Set by `with_limit_state`.
    chosen_limit_state: str | None = None
    # Set by `with_failure`.
    changed_failure: str | None = None
    # The settings of the method that follow the parameters, as they were written.
    method_expressions: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.method is _BY_DEFAULT and self.evidence:
            object.__setattr__(self, "method", read_method({}, "auto"))
        with self.located():
            if not isinstance(self.method, Method):
                raise InputError(f"expected a method, got {shown(self.method)}", "method")
            # Working out the task checks everything else.
            _ = self.task, self.observations
            if self.system is not None:
                self.system.assemble(self)
            if self.system is None and self.limit_state is None:
                raise InputError("the key 'failure' is missing", "limit_state")
            if self.system is None and not self.joint.dimension:
                raise InputError("a study needs at least one variable", "variables")
            _ = self._unused_warnings
        for name in ("variables", "parameters", "outputs", "limit_states"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    def run(
        self,
        method: Method | str | Mapping[str, Any] | None = None,
        *,
        samples: int | None = None,
        seed: int | None = None,
        **options: Unpack[RunOptions],
    ) -> Result:
        """Estimate the probability of failure.

        Parameters
        ----------
        method : Method, str or dict, optional
            In place of the study's own.
        samples : int, optional
            In place of the method's budget of model evaluations.
        seed : int, optional
            Fixes the result. Without one, a seed is drawn, and the result names it.
        workers, isolate, time_limit, scheduler, client : optional
            Where the model is solved: in local processes, or on a Dask cluster.
        out : path, optional
            A folder that keeps the run, and from which it resumes.
        progress, observe : callable, optional
            Called with the evaluations done and the budget, and with each block of responses.

        Returns
        -------
        Result

        Raises
        ------
        NoAnswerError
            If the answer is not to be trusted. Its `result` holds what was found.
        """
        with self.located():
            study = self.with_method(method)
            if samples is not None:
                study = study.with_method(replace(study.method, samples=samples))
            return run(study, seed, options)

    def check(
        self, sample: Sample | None = None, **options: Unpack[RunOptions]
    ) -> dict[str, float]:
        """The outputs at the means, or with the values in `sample` instead."""
        with self.located():
            responses = solve_once(self, sample or {}, options)
        if responses.reasons:
            where = "this sample" if sample else "the means"
            raise NoAnswerError(f"the model has no answer at {where}: {responses.reasons[0]}")
        return {name: float(values[0]) for name, values in responses.outputs.items()}

    def with_parameters(self, /, **changes: Any) -> Study:
        """The study with other values for some of its parameters."""
        with self.located(), located("parameters"):
            for name in changes:
                variable = name.partition(".")[0]
                if name not in self.parameters and variable in self._variables.groups:
                    advice = f'write mean = "{variable}_mean", and put that in [parameters]'
                    raise InputError(f"{variable} is a variable; to change its mean, {advice}")
            parameters = changed_parameters(self.parameters, changes)
            values = parameter_values(parameters)
        with self.located(), located("method"):
            settings = evaluated_settings(self.method_expressions, values)
            method = changed_method(self.method, **settings) if settings else self.method
        return replace(self, parameters=parameters, method=method)

    def with_solver(self, solver: str) -> Study:
        """The study with its model on another solver."""
        with self.located():
            return replace(self, model=with_solver(self.model, solver))

    def with_failure(self, failure: str) -> Study:
        """The study with this failure condition in place of its own limit states."""
        return replace(self, failure=failure, limit_states={}, changed_failure=failure)

    def with_limit_state(self, name: str) -> Study:
        """The study with only this one of its named limit states."""
        if name not in self.requirements:
            with self.located():
                raise unknown("limit state", name, self.requirements)
        declared = self.limit_states[name]
        keys = {"failure": declared} if isinstance(declared, str) else known_keys(declared, KEYS)
        return replace(
            self, limit_states={}, chosen_limit_state=name, **{"target_beta": None, **keys}
        )

    def with_method(
        self, method: Method | str | Mapping[str, Any] | None = None, /, **settings: Any
    ) -> Study:
        """The study with another method (by name, it keeps the budget) or other settings."""
        method = self.method if method is None else method
        if isinstance(method, Mapping):
            method = changed_method(read_method(method, self.method.name), **settings)
        elif not isinstance(method, Method):
            method = changed_method(self.method, method, **settings)
        elif settings:
            method = changed_method(method, **settings)
        method = self.method.switched_to(method)
        expressions = {
            key: written
            for key, written in self.method_expressions.items()
            if getattr(method, key, None) == getattr(self.method, key, None)
        }
        if method.inputs != self.method.inputs:
            said = [text for text in self.file_warnings if text != _ONE_DRAW]
            said += [_ONE_DRAW] * bool(getattr(self.method, "renewed", ()))
            lost = self.method.inputs.keys() - method.inputs.keys()
            try:
                for name, output in self.task.derived.items():
                    for missing in lost.intersection(output.names):
                        raise InputError(f"unknown name {missing!r}", f"outputs.{name}")
                return replace(
                    self, method=method, method_expressions=expressions, file_warnings=tuple(said)
                )
            except InputError as error:
                if lost:
                    error.cause += f' (only "{self.method.name}" gives {", ".join(sorted(lost))})'
                raise
        # Nothing else changes, so the model and all that it has cached are shared.
        changed = object.__new__(type(self))
        vars(changed).update(vars(self), method=method, method_expressions=expressions)
        return changed

    def located(self) -> AbstractContextManager[None]:
        """A context in which input errors name the study's file."""
        return located(file=self.source.name if self.source else "")

    @cached_property
    def parameter_values(self) -> Mapping[str, Any]:
        with located("parameters"):
            return FrozenDict(parameter_values(self.parameters))

    @cached_property
    def constants(self) -> Mapping[str, Any]:
        """What a sample holds besides the variables."""
        components = self.system.inputs(self.parameter_values) if self.system else {}
        return FrozenDict({**self.method.inputs, **components, **self.parameter_values})

    @property
    def nominal(self) -> dict[str, Any]:
        """The whole sample at the means."""
        return {**self.constants, **self.joint.nominal}

    @cached_property
    def joint(self) -> Joint:
        """The variables together: their `marginals`, and their map `from_normal`."""
        given = self.correlation
        with located("correlation"):
            correlations = [given] if isinstance(given, Correlation) else as_list(given)
        return self._variables.joint(correlations, self.parameter_values)

    @cached_property
    def requirement(self) -> Requirement:
        """`[limit_state]`, which beside named limit states is about their system."""
        with located("limit_state"):
            if self.failure is not None and self.limit_states:
                raise InputError("beside [limit_states], give this one a name too", "failure")
            return Requirement.of({key: getattr(self, key) for key in KEYS}, self.parameter_values)

    @cached_property
    def requirements(self) -> Mapping[str, Requirement]:
        return named_requirements(self.limit_states, self.parameter_values)

    @cached_property
    def limit_state(self) -> LimitState | None:
        """Failure of any kind, the model's intrinsic failures included."""
        states = [*self._declared_limit_states.values()]
        return self._or_intrinsic(LimitState.any_of(states)) if states else None

    @cached_property
    def named_limit_states(self) -> Mapping[str, LimitState]:
        declared = self._declared_limit_states
        return {name: self._or_intrinsic(declared[name]) for name in self.requirements}

    @property
    def failure_text(self) -> str:
        """The failure condition as it was written; of named limit states, any of them."""
        each = [str(one.failure) for one in self.requirements.values()]
        return self.failure or " or ".join(f"({x})" if len(each) > 1 else x for x in each)

    @cached_property
    def observations(self) -> tuple[Evidence, ...]:
        """The evidence, with its numbers worked out from the parameters."""
        return read_observations(self)

    @cached_property
    def task(self) -> Task:
        """All that a worker needs."""
        task, limit_state = self._plain_task, self.limit_state
        return self._with_multiplier(task, limit_state) if self.dominant else task

    @cached_property
    def _plain_task(self) -> Task:
        inputs = [*self.constants, *self.joint.names]
        derived = dict(self._derived_outputs(inputs))
        with located("model"):
            task = Task(self._model_source(inputs), self.constants, derived)
            for name, key in _places(getattr(task.model, "input_names", ())):
                if name not in inputs:
                    with located(key):
                        raise unknown("name", name, inputs)
        return task

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What every run of this study should say."""
        warn = getattr(self.task.model, "input_warnings", None)
        return (
            *self.file_warnings,
            *self.joint.warnings(),
            *(warn(self.nominal) if warn else ()),
            *self._unused_warnings,
        )

    @property
    def unused_variables(self) -> list[str]:
        """Those on which nothing depends, as far as the model says."""
        if (read := self.names_read) is None:
            return []
        read |= self.joint.ancestors(self.system.assemble(self).variables if self.system else ())
        return [name for name in self.joint.names if name not in read]

    @cached_property
    def _unused_warnings(self) -> list[str]:
        warn = getattr(self.task.model, "unused_variables", None)
        # The other limit states may use them.
        unused = self.unused_variables if warn and not self.chosen_limit_state else []
        return warn(unused) if warn and unused else []

    @property
    def has_target(self) -> bool:
        # A life cycle may state its target among its own settings.
        stated = (self.requirement, *self.requirements.values(), self.method)
        return any(getattr(one, "target_beta", None) is not None for one in stated)

    @property
    def has_life_cycles(self) -> bool:
        """Whether a sample is a history, which one call of the model cannot give."""
        return self.system is not None or bool(self.method.inputs)

    @property
    def names_read(self) -> set[str] | None:
        """The names that the outputs and the verdict depend on; None if the model does not say."""
        model = self.task.model
        if model is not None and not hasattr(model, "input_names"):
            return None
        derived = (name for output in self.task.derived.values() for name in output.names)
        deciding = self.limit_state.names if self.limit_state else ()
        observed = (name for one in self.observations for name in one.names)
        read = {*getattr(model, "input_names", ()), *derived, *deciding, *observed}
        return self.joint.ancestors(read)

    @cached_property
    def groups(self) -> Groups:
        """The groups of variables that `sum`, `mean`, `minimum` and `maximum` may name."""
        return self._variables.for_expressions({**self.constants, **self.outputs})

    def variables_named(self, names: Sequence[str]) -> tuple[str, ...]:
        """The variables that these variables' and groups' names stand for."""
        return self._variables.named(names)

    def __repr__(self) -> str:
        size = self.joint.dimension
        return f"Study({self.title!r}, {size} variables, failure={self.failure_text!r})"

    @cached_property
    def _variables(self) -> Variables:
        parameters = self.parameter_values
        with located("variables"):
            variables = Variables.of(self.variables, parameters, self.method.inputs)
            refuse_std_in_percent(self.variables, self.parameters, variables)
        return variables

    @cached_property
    def _declared_limit_states(self) -> dict[str, LimitState]:
        states = {}
        for name, one in {"": self.requirement, **self.requirements}.items():
            with located(f"limit_states.{name}.failure" if name else "limit_state.failure"):
                if one.failure is not None:
                    states[name] = self._known(LimitState.of(one.failure, self.groups))
        return states

    def _known(self, stated: LimitState) -> LimitState:
        """A model's outputs are known only once it has run, and are checked then."""
        if self._plain_task.model is None:
            stated.expression.require_names([*self.nominal, *self.outputs])
        return stated

    def _or_intrinsic(self, declared: LimitState) -> LimitState:
        return declared.or_intrinsic(getattr(self._plain_task.model, "intrinsic_failures", {}))

    def _model_source(self, inputs: Sequence[str]) -> Model | Recipe | None:
        if isinstance(self.model, Recipe):
            return self.model.bind(self.parameter_values, inputs, self.groups)
        if self.groups and hasattr(self.model, "with_groups"):
            return self.model.with_groups(self.groups)  # type: ignore[union-attr]
        return None if self.model is None else as_model(self.model)

    def _derived_outputs(self, inputs: Sequence[str]) -> Iterator[tuple[str, Expression]]:
        for name, quantity in self.outputs.items():
            with located(f"outputs.{name}"):
                require_name(name)
                if name in inputs:
                    raise InputError(f"the name {name} is declared twice")
                if isinstance(quantity, Mapping):
                    raise InputError("expected a formula; a frame's outputs go in [model.outputs]")
                expression = Expression.of(quantity).with_groups(self.groups)
            yield name, expression

    def _with_multiplier(self, task: Task, limit_state: LimitState | None) -> Task:
        if limit_state is None:
            raise InputError("the key 'failure' is missing", "limit_state")
        with located("limit_state.dominant"):
            dominant = tuple(dict.fromkeys(self.variables_named(self.dominant)))
        with located("limit_state.dominant_kind"):
            kind = self.dominant_kind and keyword(self.dominant_kind, KINDS)
        return replace(task, multiplier=Multiplier(limit_state, dominant, kind))


def _places(names: Any) -> list[tuple[str, str]]:
    return list(names.items()) if isinstance(names, Mapping) else [(name, "") for name in names]
