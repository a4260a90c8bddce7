"""Design values, sensitivity factors and partial factors, in the user's own variables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.special import log_ndtr, ndtri

from femrel.dependence import Joint
from femrel.methods.common.design_points.sqp import DesignPoint
from femrel.methods.common.performance import PerformanceFunction
from femrel.model import Array
from femrel.result import Estimate

DECLARED, MEAN = "declared", "mean"
_LEADING = (
    *("design_point", "alpha", "importance"),
    *("partial_factors", "characteristic", "characteristic_basis", "design_units"),
)
_STEP = 1e-5
# A smaller alpha prints as zero, and may be the error of the differences.
_LEAST_ALPHA = 5e-4
# Directions in which correlated variables vary less than this share count as fixed. A sampled
# direction is noisy, and the noise is divided by that share.
_LEAST_VARIATION, _LEAST_SAMPLED_VARIATION = 1e-6, 0.1
# The failed samples' centre stands for a design point if it lies this share as far out as it would
# beyond one plane, and its scatter is at most this share of that distance.
_ONE_MODE, _MOST_SCATTER = 0.9, 0.2


def design_values(
    joint: Joint,
    point: Array,
    towards_failure: Array,
    fractiles: Mapping[str, float] | None = None,
    least_variation: float = _LEAST_VARIATION,
) -> dict[str, Any]:
    """A result's keys for one point of standard normal space."""
    gamma = _sensitivities(joint, point, towards_failure, least_variation)
    alphas = dict(zip(joint.names, gamma.tolist(), strict=True))
    values = {name: float(x[0]) for name, x in joint.from_normal(point[None]).items()}
    characteristic, basis = _characteristic(joint, fractiles or {})
    # The mean of a load that seldom acts is nothing to put a factor on.
    unfit = {x for x, one in joint.marginals.items() if one.is_discrete and basis[x] == MEAN}
    return {
        "design_point": values,
        "alpha": alphas,
        "importance": {name: alpha**2 for name, alpha in alphas.items()},
        "characteristic": characteristic,
        "characteristic_basis": basis,
        "partial_factors": {
            name: math.nan
            if name in unfit
            else _partial_factor(values[name], characteristic[name], alpha)
            for name, alpha in alphas.items()
        },
        "design_units": {name: unit for name, x in joint.marginals.items() if (unit := x.unit)},
    }


def described(
    design: DesignPoint,
    performance: PerformanceFunction,
    fractiles: Mapping[str, float] | None = None,
) -> dict[str, Any]:
    """An entry of a result's `design_points`."""
    joint, sign = performance.evaluator.joint, design.domain.sign
    is_plane = len(design.offsets) == 1
    point = np.where(design.normals.any(axis=0), design.point, 0.0)
    towards_failure = sign * (design.normals[0] if is_plane else point)
    parts = (performance.parts.comparisons[part] for part in design.domain.parts)
    stratum, given = performance.stratum, {}
    if stratum.intervals:
        # The way into the stratum is part of the way to failure.
        move = stratum.place(point) - point
        towards_failure = (design.distance if is_plane else 1) * towards_failure + move
        point, given = point + move, {"given": str(stratum)}
    values = design_values(joint, point, towards_failure, fractiles)
    # A variable that only switches between strata is neither a load nor a resistance.
    is_flat = np.abs(design.normals).max(axis=0) < _LEAST_ALPHA
    for index in np.flatnonzero(is_flat) if given and not joint.copulas else ():
        values["partial_factors"][joint.names[index]] = math.nan
    return {
        "limit_state": " and ".join(map(str, parts)),
        **given,
        "beta": sign * (float(design.offsets[0]) if is_plane else design.distance) + 0.0,
        "normal_scores": dict(zip(joint.names, joint.correlate(point[None])[0], strict=True)),
        **values,
    }


def design_point_details(points: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The keys of a result that has these design points, the leading one first."""
    if not points:
        return {}
    return {**{key: points[0][key] for key in _LEADING}, "design_points": points}


def with_sampled_design_values(estimate: Estimate, joint: Joint, failures: float) -> Estimate:
    """The estimate with design values at beta, in the direction of the failed samples' centre.

    `failures` is how many independent ones they are worth. The estimate stays as it is if they are
    too few, or lie in several directions.
    """
    if not estimate.influence or not 0 < estimate.pf < 0.5:
        return estimate
    depth, noise = mean_depth(estimate.beta), joint.dimension / failures
    if noise > (_MOST_SCATTER * depth) ** 2:
        return estimate
    centre = np.array([estimate.influence[name]["shift"] for name in joint.names])
    if joint.copulas:
        centre = np.linalg.lstsq(score_gradients(joint).T, centre, rcond=_LEAST_VARIATION)[0]
    if centre @ centre - noise < (_ONE_MODE * depth) ** 2:
        return estimate
    point = estimate.beta * centre / np.linalg.norm(centre)
    found = design_values(joint, point, centre, least_variation=_LEAST_SAMPLED_VARIATION)
    return replace(estimate, details={**found, **estimate.details})


def mean_depth(beta: Any) -> Any:
    """How far the failures beyond a plane lie from the origin, on average."""
    return np.exp(-(beta**2) / 2 - log_ndtr(-beta)) / np.sqrt(2 * np.pi)


def score_gradients(joint: Joint, point: Array | float = 0.0) -> Array:
    """A column for each variable: the gradient of its own normal score."""
    moves = _STEP * np.eye(joint.dimension)
    return (joint.correlate(point + moves) - joint.correlate(point - moves)) / (2 * _STEP)


def _characteristic(
    joint: Joint, fractiles: Mapping[str, float]
) -> tuple[dict[str, float], dict[str, str]]:
    """The values that partial factors refer to, and what each of them is."""
    values, basis = dict(joint.nominal), dict.fromkeys(joint.names, MEAN)
    for name, marginal in joint.marginals.items():
        if name in fractiles:
            values[name] = float(marginal.from_normal(ndtri(fractiles[name])))
            basis[name] = f"{100 * fractiles[name]:g} % fractile"
        elif (declared := marginal.characteristic_value) is not None:
            values[name], basis[name] = float(declared), DECLARED
    return values, basis


def _sensitivities(joint: Joint, point: Array, direction: Array, least_variation: float) -> Array:
    """Der Kiureghian's gamma: the unit gradient in the variables' own normal scores.

    Unlike the direction in independent space, it does not depend on the variables' order.
    Perfectly correlated variables count as one, whose importance they share equally.
    """
    if joint.copulas:
        jacobian = score_gradients(joint, point)
        inverse = np.linalg.pinv(jacobian, rcond=least_variation)
        # One over the number of variables that move as one with each.
        own = np.maximum(np.einsum("ij,ji->i", inverse, jacobian), 1e-12)
        direction = inverse @ direction * np.linalg.norm(jacobian, axis=0) / np.sqrt(own)
    return direction / (np.linalg.norm(direction) or 1.0) + 0.0


def _partial_factor(design: float, characteristic: float, alpha: float) -> float:
    """Loads are multiplied by their factor and resistances divided by it."""
    if design * characteristic <= 0 or abs(alpha) < _LEAST_ALPHA:
        return math.nan
    is_resistance = alpha * characteristic < 0
    return characteristic / design if is_resistance else design / characteristic
