"""A design point in the user's own variables."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from femrel.dependence import Joint
from femrel.methods.common.design_points.sqp import DesignPoint
from femrel.methods.common.performance import PerformanceFunction
from femrel.model import Array

_LEADING = ("design_point", "alpha", "importance", "partial_factors", "characteristic")
_STEP = 1e-5
# A smaller alpha prints as zero, and may be the error of the differences.
_LEAST_ALPHA = 5e-4


def described(design: DesignPoint, performance: PerformanceFunction) -> dict[str, Any]:
    joint, sign = performance.evaluator.joint, design.domain.sign
    is_plane = len(design.offsets) == 1
    point = np.where(design.normals.any(axis=0), design.point, 0.0)
    towards_failure = sign * (design.normals[0] if is_plane else point)
    alphas = dict(
        zip(joint.names, _sensitivities(joint, point, towards_failure).tolist(), strict=True)
    )
    values = {name: float(x[0]) for name, x in joint.from_normal(point[None]).items()}
    parts = (performance.parts.comparisons[part] for part in design.domain.parts)
    return {
        "limit_state": " and ".join(map(str, parts)),
        "beta": sign * (float(design.offsets[0]) if is_plane else design.distance) + 0.0,
        "design_point": values,
        "normal_scores": dict(zip(joint.names, joint.correlate(point[None])[0], strict=True)),
        "alpha": alphas,
        "importance": {name: alpha**2 for name, alpha in alphas.items()},
    }


def safety_factors(
    point: Mapping[str, Any], joint: Joint, fractiles: Mapping[str, float]
) -> dict[str, dict[str, float]]:
    """The characteristic values, by default the means, and a described point's factors on them."""
    characteristic = joint.nominal | {
        name: float(joint.marginals[name].from_normal(ndtri(fractile)))
        for name, fractile in fractiles.items()
    }
    factors = {
        name: _partial_factor(point["design_point"][name], value, point["alpha"][name])
        for name, value in characteristic.items()
    }
    return {"characteristic": characteristic, "partial_factors": factors}


def _sensitivities(joint: Joint, point: Array, direction: Array) -> Array:
    """Der Kiureghian's gamma: the unit gradient in the variables' own normal scores.

    Unlike the direction in independent space, it does not depend on the variables' order.
    Perfectly correlated variables count as one, whose importance they share equally.
    """
    if joint.copulas:
        moves = _STEP * np.eye(len(point))
        jacobian = (joint.correlate(point + moves) - joint.correlate(point - moves)) / (2 * _STEP)
        inverse = np.linalg.pinv(jacobian, rcond=1e-8)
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


def design_point_details(points: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """The keys of a result that has these design points, the leading one first."""
    if not points:
        return {}
    return {
        **{key: points[0][key] for key in _LEADING if key in points[0]},
        "design_points": points,
    }
