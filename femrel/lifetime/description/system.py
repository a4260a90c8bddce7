"""A system of components, as a study declares it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from femrel.errors import InputError, as_list, as_table, located, shown
from femrel.execution.problem import Problem
from femrel.inputs.parameters import require_name
from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.description.components import Component
from femrel.lifetime.description.dependence import Dependence, Increments, Link
from femrel.lifetime.description.uncertain import Scope
from femrel.lifetime.logic.diagram import Diagram
from femrel.lifetime.logic.parser import MODEL, LogicParser, mentions_model, parse_logic
from femrel.lifetime.logic.structure_function import StructureFunction
from femrel.plain import FrozenDict, plain

MAX_COMPONENTS = 5_000


@dataclass(frozen=True, kw_only=True, eq=False)
class System:
    """Components with lifetimes, and the logic that says which of them are needed.

    It holds a study file's `[components]`, `[system]` and `[[dependence]]`. Give at most one of
    `works`, `paths` and `cuts`; with none, the system works while the study's `failure` does not
    hold.

    Parameters
    ----------
    components : dict
        By name, a distribution of the lifetime, `Many` of them, or a `Component`.
    works : str, optional
        Nested gates: `series`, `parallel`, `k_of_n`, `consecutive` and `circular`.
    paths : list of lists of str, optional
        Path sets: the system works while all the components of some set do.
    cuts : list of lists of str, optional
        Cut sets: the system fails when all the components of some set are down.
    blocks : dict, optional
        Named pieces of logic, for use in the logic.
    dependence : list of Dependence, optional
        How failures speed up the ageing of other components.

    Examples
    --------
    >>> import femrel as fr
    >>> cables = fr.Many(fr.Weibull(shape=2, scale=100), count=3)
    >>> system = fr.System(components={"cable": cables}, works="k_of_n(2, cable)")
    >>> round(system.diagram().reliability(0.9), 3)
    0.972
    """

    components: Mapping[str, Any]
    works: str | None = None
    paths: Sequence[Sequence[str]] | None = None
    cuts: Sequence[Sequence[str]] | None = None
    blocks: Mapping[str, str] = field(default_factory=dict)
    dependence: Sequence[Dependence] = ()

    def __post_init__(self) -> None:
        with located("components"):
            declared = {
                name: entry if isinstance(entry, Component) else Component(entry)
                for name, entry in as_table(self.components).items()
            }
            if not declared:
                raise InputError("a system needs at least one component")
        with located("system"):
            if sum(logic is not None for logic in (self.works, self.paths, self.cuts)) > 1:
                raise InputError("give only one of works, paths and cuts")
            with located("blocks"):
                for name, text in as_table(self.blocks).items():
                    with located(str(name)):
                        require_name(name)
                        parse_logic(text)
        with located("dependence"):
            given = self.dependence
            dependence = (given,) if isinstance(given, Dependence) else tuple(as_list(given))
        vars(self).update(
            components=FrozenDict(declared), blocks=FrozenDict(self.blocks), dependence=dependence
        )

    def diagram(self, /, **parameters: Any) -> Diagram:
        """The minimal paths and cuts, and the exact reliability, of the written logic."""
        names, groups = self._names(parameters)
        structure = self._structure(len(names), groups, parameters)
        if structure.asks_model:
            raise InputError("this logic comes from a model; a run gives its paths and cuts")
        return Diagram(structure, names)

    def describe(self) -> dict[str, Any]:
        """The system as a study file's tables have it."""
        logic = {key: getattr(self, key) for key in ("works", "paths", "cuts", "blocks")}
        return plain(
            {
                "components": {name: one.describe() for name, one in self.components.items()},
                **{key: value for key, value in logic.items() if value is not None and len(value)},
                "dependence": self.dependence,
            }
        )

    def inputs(self, parameters: Mapping[str, Any]) -> dict[str, float]:
        """What a model sees of each component: 1 while it works, 0 while it is down."""
        return dict.fromkeys(self._names(parameters)[0], 1.0)

    def assemble(self, study: Problem) -> BoundSystem:
        """The system within its study, checked against it."""
        scope = Scope(study.parameter_values, study.joint.nominal, study.groups)
        names, groups = self._names(scope.parameters)
        for name in scope.variables.keys() & names:
            raise InputError(f"the name {name} is a variable's too", f"components.{name}")
        parts = [part for name, one in self.components.items() for part in one.parts(name, scope)]
        structure = self._structure(len(names), groups, scope.parameters)
        self._check_failure(structure, study.failure)
        return BoundSystem(
            tuple(parts), structure, Increments(len(names), self._links(groups, scope))
        )

    def _names(self, parameters: Mapping[str, Any]) -> tuple[list[str], dict[str, Sequence[int]]]:
        """Every component, and the components that each declared name stands for."""
        names: list[str] = []
        groups: dict[str, Sequence[int]] = {}
        for name, component in self.components.items():
            with located(f"components.{name}"):
                require_name(name)
                members = list(component.lifetimes(name, parameters))
                indices = range(len(names), len(names) + len(members))
                named: dict[str, Sequence[int]] = {name: indices}
                named |= {member: [i] for i, member in zip(indices, members, strict=True)}
                for new in named:
                    require_name(new)
                    clashes = new in parameters and new in members
                    if clashes or new in groups or new in self.blocks:
                        raise InputError(f"the name {new} is declared twice")
            groups |= named
            names += members
            if len(names) > MAX_COMPONENTS:
                raise InputError(f"more than the limit of {MAX_COMPONENTS:,}", "components")
        return names, groups

    def _structure(
        self, count: int, groups: Mapping[str, Sequence[int]], parameters: Mapping[str, Any]
    ) -> StructureFunction:
        parser = LogicParser(count, groups, self.blocks, parameters)
        if self.paths is not None:
            with located("system.paths"):
                return parser.from_paths(self.paths)
        if self.cuts is not None:
            with located("system.cuts"):
                return parser.from_cuts(self.cuts)
        with located("system.works"):
            return parser.from_text(MODEL if self.works is None else self.works)

    def _check_failure(self, structure: StructureFunction, failure: str | None) -> None:
        if structure.asks_model and failure is None:
            raise InputError(
                "give works, paths or cuts, or a failure under [limit_state]", "system"
            )
        if (
            failure
            and not structure.asks_model
            and not any(map(mentions_model, self.blocks.values()))
        ):
            cause = f'the logic leaves it unused; name it as {MODEL}, as in "series({MODEL}, ...)"'
            raise InputError(cause, "limit_state.failure")

    def _links(self, groups: Mapping[str, Sequence[int]], scope: Scope) -> Iterator[Link]:
        for number, dependence in enumerate(self.dependence, start=1):
            place = f"dependence[{number}]"
            if not isinstance(dependence, Dependence):
                raise InputError(f"expected a Dependence, got {shown(dependence)}", place)
            yield from dependence.links(groups, scope, place)
