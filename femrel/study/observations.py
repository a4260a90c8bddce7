"""A study's evidence, checked against the rest of the study."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from femrel.errors import InputError, as_list, located
from femrel.expressions import text_with_groups
from femrel.inputs.evidence import Evidence
from femrel.inputs.parameters import expression_of
from femrel.inputs.recipe import Recipe

if TYPE_CHECKING:
    from femrel.study.study import Study


def read_observations(study: Study) -> tuple[Evidence, ...]:
    given, found = study.evidence, []
    with located("evidence"):
        tables = [given] if isinstance(given, Evidence | Mapping) else as_list(given)
    for number, table in enumerate(tables, start=1):
        with located(f"evidence[{number}]"):
            one = Evidence.of(table)
            stated = {"holds": one.holds, "measured": one.measured}
            one = replace(one, **text_with_groups(stated, study.groups))
            found.append(one.resolved(study.parameter_values, study.nominal))
            for name in one.with_:
                with located(f"with.{name}"):
                    _check_changed_input(study, one, name)
    return tuple(found)


def _check_changed_input(study: Study, evidence: Evidence, name: str) -> None:
    """An input that a test changes in vain would leave the test at the wrong load, silently."""
    settings = study.model.settings if isinstance(study.model, Recipe) else {}
    for key, value in (*study.parameters.items(), *settings.items()):
        formula = expression_of(value, study.parameters)
        if formula and key != name and name in formula.names:
            raise InputError(
                f"{key} is worked out from {name} before the run, and would not follow it"
            )
    read, task = set(evidence.names), study.task
    for output in reversed(list(task.derived)):
        if output in read:
            read |= set(task.derived[output].names)
    if not read <= {*study.nominal, *task.derived}:
        read |= set(getattr(task.model, "input_names", [name]))
    if name not in read:
        raise InputError("the test does not depend on it")
