"""A study as plain data, which can be read without running any of its code."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from femrel.dependence import Correlation
from femrel.inputs.recipe import Recipe
from femrel.model import FunctionModel, VectorizedModel
from femrel.plain import plain

if TYPE_CHECKING:
    from femrel.study.study import Study


def describe(study: Study) -> dict[str, Any]:
    """Groups of variables are written out, and their parameters evaluated."""
    marginals, given = study.joint.marginals, study.correlation
    search = study.task.multiplier
    return plain(
        {
            "title": study.title,
            "parameters": study.parameter_values,
            "variables": {name: one.describe() for name, one in marginals.items()},
            "moments": {
                name: {"mean": one.mean, "std": one.std} for name, one in marginals.items()
            },
            "correlation": [
                one.describe() for one in ([given] if isinstance(given, Correlation) else given)
            ],
            "model": _model(study),
            "outputs": {name: output.text for name, output in study.task.derived.items()},
            "limit_state": {
                "failure": study.failure,
                **study.requirement.describe(),
                "dominant": search.dominant if search else (),
                "dominant_kind": search.kind if search else None,
            },
            "limit_states": {name: one.describe() for name, one in study.requirements.items()},
            "evidence": [one.describe() for one in study.observations],
            "system": study.system.describe() if study.system else None,
            "method": study.method.describe(),
        }
    )


def _model(study: Study) -> dict[str, Any] | None:
    source, model = study.task.source, study.task.model
    if model is None:
        return None
    solver = getattr(model, "solver", None)
    if isinstance(source, Recipe):
        return {"use": source.use, "solver": solver, "settings": source.settings}
    named = model.function if isinstance(model, FunctionModel | VectorizedModel) else model
    name = getattr(named, "__qualname__", type(named).__qualname__)
    return {"use": f"{name}, from a script", "solver": solver, "settings": {}}
