"""The estimate that design points give, each with a factor for its curvatures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri_exp

from femrel.methods.common.design_points.design_values import (
    described,
    design_point_details,
    mean_depth,
)
from femrel.methods.common.design_points.search import DesignPointSearch
from femrel.methods.common.design_points.sqp import DesignPoint
from femrel.methods.form.union import Polyhedron, Union, union_of
from femrel.result import Estimate
from femrel.statistics.influence import InfluenceTally


def first_order(
    search: DesignPointSearch, design_points: Sequence[DesignPoint], factors: Sequence[float]
) -> Union:
    pairs = list(zip(design_points, factors, strict=True))
    regions = [Polyhedron(x.normals, x.offsets, factor) for x, factor in pairs if x.domain.sign > 0]
    # A region that holds the origin is what the safe half-spaces around it leave.
    for domains in search.around_origin:
        edges = [(x, factor) for x, factor in pairs if x.domain in domains]
        if edges:
            normals = -np.vstack([x.normals for x, _ in edges])
            offsets = np.array([-_generalised(x.offsets[0], factor) for x, factor in edges])
            regions.append(Polyhedron(normals, offsets))
    return union_of(regions)


def approximation(
    search: DesignPointSearch,
    design_points: Sequence[DesignPoint],
    fractiles: Mapping[str, float],
    factors: Sequence[float],
    extras: Sequence[Mapping[str, Any]],
) -> Estimate:
    """It has no interval: nothing here measures the error of the approximation."""
    union = first_order(search, design_points, factors)
    points = []
    for design, factor, extra in zip(design_points, factors, extras, strict=True):
        point = described(design, search.performance, fractiles)
        points.append({**point, "pf": probability_alone(design, factor), **extra})
    points.sort(key=lambda point: point["pf"], reverse=not search.around_origin)
    details = design_point_details(points)
    is_plane = len(design_points) == len(design_points[0].offsets) == 1
    if not is_plane:
        details["bounds"] = union.bounds
    # Far from zero, beta still has digits that pf has lost.
    beta = design_points[0].domain.sign * _generalised(design_points[0].offsets[0], factors[0])
    return Estimate(
        pf=union.probability,
        beta=beta + 0.0 if is_plane else np.nan,
        influence=_influence(points),
        details=details,
    )


def _generalised(beta: float, factor: float) -> float:
    return float(beta if factor == 1 else -ndtri_exp(log_ndtr(-beta) + np.log(factor)))


def probability_alone(design: DesignPoint, factor: float) -> float:
    if design.domain.sign < 0:
        return float(ndtr(_generalised(design.offsets[0], factor)))
    return union_of([Polyhedron(design.normals, design.offsets, factor)]).probability


def _influence(points: Sequence[Mapping[str, Any]]) -> dict[str, dict[str, float]]:
    """One design point's importance factors; for several, the measure that sampling uses."""
    names = list(points[0]["alpha"])
    alphas = np.array([list(point["alpha"].values()) for point in points])
    betas = np.array([point["beta"] for point in points])
    depths = mean_depth(betas)
    weights = np.array([point["pf"] + 1e-300 for point in points])
    weights /= weights.sum()
    shifts = (weights * depths) @ alphas
    if len(points) > 1:
        squares = 1 + (weights * betas * depths) @ alphas**2
        return InfluenceTally(1.0, 1e-30, shifts, squares).ranking(names)
    return {
        names[i]: {"share": float(alphas[0, i] ** 2), "shift": float(shifts[i])}
        for i in np.argsort(-(alphas[0] ** 2), kind="stable")
    }
