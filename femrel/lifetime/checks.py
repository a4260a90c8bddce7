"""Refusing a study whose life cycles would mean something other than it seems to say."""

from __future__ import annotations

from collections.abc import Mapping

from femrel.errors import InputError
from femrel.execution.problem import Problem
from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.simulation.model_logic import TIME


def check_study(study: Problem, system: BoundSystem, renewed: Mapping[str, float]) -> None:
    _check_renewed(study, system, renewed)
    if not system.structure.asks_model:
        return
    has_time, read = TIME in study.method.inputs, study.names_read
    if has_time and TIME in (*study.parameter_values, *study.joint.names, *system.names):
        raise InputError(f"with periods, {TIME} is the time; give yours another name", "method")
    if system.parts and read is not None and not read & {*system.names, *renewed, TIME}:
        raise InputError(
            "it depends on no component; a frame's members need removable = true and the "
            "components' names",
            "limit_state.failure",
        )
    if not system.parts and not (has_time and (read is None or read & {*renewed, TIME})):
        raise InputError(
            f"nothing changes with time: give [components], or a period and a model of {TIME}, "
            "or variables that are renewed",
            "method",
        )


def _check_renewed(study: Problem, system: BoundSystem, renewed: Mapping[str, float]) -> None:
    key = "method.renewed"
    if renewed and not system.structure.asks_model:
        raise InputError("the system's logic asks no model, so no load can matter", key)
    if both := renewed.keys() & system.variables:
        raise InputError(f"{min(both)} describes a component, so it holds for a whole life", key)
    for copula in study.joint.copulas:
        name = min(copula.names, key=lambda name: (name not in renewed, name))
        if others := [x for x in copula.names if renewed.get(x) != renewed.get(name)]:
            how = "has another interval" if min(others) in renewed else "is not renewed"
            raise InputError(f"{name} is correlated with {min(others)}, which {how}", key)
