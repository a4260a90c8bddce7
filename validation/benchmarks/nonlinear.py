"""The nonlinear analysis against an OpenSeesPy script written for one frame."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import femrel as fr
from structures import import_opensees
from validation.benchmarks.timing import Race, monte_carlo
from validation.plain_opensees import vogel_portal
from validation.references.stability import vogel_frame

_MEANS, _COV = {"fy": 235e3, "weight": 2800.0, "wind": 35.0}, 0.05


def benchmarks() -> Iterator[Race]:
    variables = {name: fr.Normal(mean=mean, cov=_COV) for name, mean in _MEANS.items()}
    study = fr.Study(variables=variables, model=vogel_frame(), failure="load_factor < 1")
    work, against = "`nonlinear` on Vogel's portal", "an OpenSeesPy script with fixed steps"
    yield Race(work, against, monte_carlo(study), _loop, 2, at_most=True)


def _loop(samples: int) -> float:
    ops, factors = import_opensees(), np.random.default_rng(1).normal(1, _COV, (samples, 3))
    rows = (factors * list(_MEANS.values())).tolist()
    return float(np.mean([vogel_portal(ops, *row) < 1 for row in rows]))
