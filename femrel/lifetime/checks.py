"""Refusing a study whose life cycles would mean something other than it seems to say."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from contextlib import suppress

from femrel.errors import InputError, located
from femrel.execution.problem import Problem
from femrel.expressions import constant
from femrel.inputs.evidence import Evidence
from femrel.inputs.requirements import Requirement
from femrel.lifetime.description.bound_system import BoundSystem
from femrel.lifetime.results.periods import Target
from femrel.lifetime.simulation.model_logic import TIME

_YEARS = re.compile(
    r"(?i)(\d+(?:\.\d+)?)[ -]?(?:years?|yrs?|y|a)|(?:(?:a|one|per)[ -])?year|yearly|annual(?:ly)?"
)
# A longer horizon more likely counts months, days or hours.
_MOST_YEARS = 200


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
    for name, parents in study.joint.parents.items():
        for parent in sorted(renewed.keys() & parents):
            if not _is_multiple(renewed[parent], renewed.get(name, math.inf)):
                cause = f"{name} depends on {parent}, so it must be renewed whenever {parent} is"
                raise InputError(cause, key)


def check_evidence(study: Problem, end: float) -> None:
    if study.observations and study.system:
        cause = (
            "is not covered for a system of components, only for a model of time; for an age, "
            "divide the survival at a later time by that at the age"
        )
        raise InputError(cause, "evidence")
    for number, one in enumerate(study.observations, start=1):
        with located(f"evidence[{number}]"):
            if TIME in one.with_:
                raise InputError("give the time of a test as at", f"with.{TIME}")
            if time_of(one) >= end:
                cause = f"must be before the horizon, {end:g}, or there is no time left to assess"
                raise InputError(cause, "survived" if one.at is None else "at")
            if one.survived is None and one.at is None and _changes_with_time(study, one):
                raise InputError("the key 'at' is missing: this may depend on when it was seen")


def time_of(evidence: Evidence) -> float:
    return float(evidence.survived or evidence.at or 0.0)


def stated_target(
    stated: Requirement, study: Problem, period: float | None, end: float
) -> Target | None:
    """A limit state's target. Without a reference period, it is for all the time to come."""
    if stated.target_beta is None or stated.reference_period is None:
        return None if stated.target_beta is None else Target(stated.target_beta)
    with located("reference_period"):
        length = _length(stated.reference_period, study, end)
        left = end - max(map(time_of, study.observations), default=0.0)
        if math.isclose(length, left):
            return Target(stated.target_beta)
        if not 0 < length < left:
            raise InputError(f"must be positive, and at most the {left:g} left to the horizon")
        if not (period and _is_multiple(length, period)):
            raise InputError("must be a whole number of the method's periods")
    return Target(stated.target_beta, length)


def _length(text: str, study: Problem, end: float) -> float:
    """A number or an expression; or years, in words, which then are the study's unit of time."""
    cause = "with time, expected a number in the study's unit of time"
    with suppress(InputError):
        return constant(text, study.parameter_values)
    if not (years := _YEARS.fullmatch(text.strip())):
        raise InputError(f'{cause}, or years as in "50 years"')
    if end > _MOST_YEARS:
        raise InputError(f"{cause}: a horizon of {end:g} may not be in years")
    return float(years[1] or 1)


def _changes_with_time(study: Problem, evidence: Evidence) -> bool:
    """Whether it reads the time, or a renewed load that the test did not replace."""
    read = set(evidence.names)
    if read - {*study.constants, *study.joint.names}:
        if (outputs_read := study.names_read) is None:
            return True
        read |= outputs_read
    read -= set(evidence.with_)
    read |= {name for value in evidence.test_inputs.values() for name in value.names}
    return bool(read & {TIME, *study.variables_named(tuple(study.method.renewed))})


def _is_multiple(length: float, step: float) -> bool:
    return length >= step / 2 and math.isclose(length / step, round(length / step))
