"""The design points of a series system of many members under common loads, from few evaluations.

A search costs a gradient for each member, which is the square of their number in all. But if each
member fails by a variable of its own and by those that all share, two slopes give its plane.
"""

from __future__ import annotations

import numpy as np

from femrel.methods.common.design_points.search import DesignPointSearch
from femrel.methods.common.design_points.sqp import DesignPoint, Outcome

# Evaluations for each variable, at most: both its ends, two slopes, and a correction.
COST = 5
# How far past a known member's design value an end lies: weaker members must fail there.
_BEYOND = 1.5
_STEP = 0.05


def like_members(search: DesignPointSearch) -> list[DesignPoint]:
    """Design points that differ from the nearest known ones in one variable each."""
    performance, nearest = search.performance, min(search.found, key=lambda x: x.distance)
    domain = nearest.domain
    known = np.array([design.point for design in search.of(domain)])
    if len(known) < 2 or len(domain.parts) > 1 or domain.sign < 0:
        return []
    # What the known members have in common.
    shared = np.maximum(known.min(axis=0), 0) + np.minimum(known.max(axis=0), 0)
    common = shared / (np.linalg.norm(shared) or 1.0)
    axes = np.vstack([np.eye(len(shared)), -np.eye(len(shared))])
    ends = performance.evaluate(shared + (np.linalg.norm(nearest.point - shared) + _BEYOND) * axes)
    is_own = np.abs(axes @ common) < 0.3
    is_new = is_own & domain.reached(ends) & (search.depth(ends.points, domain) < 0)
    if not is_new.any():
        return []
    points, margins = ends.points[is_new], domain.excess(ends)[is_new]
    own = axes[is_new] - np.outer(axes[is_new] @ common, common)
    own /= np.linalg.norm(own, axis=1, keepdims=True)
    descents = np.zeros_like(points)
    for directions in (own, common)[: 1 + shared.any()]:
        inward = domain.excess(performance.evaluate(points - _STEP * directions))
        descents += (inward - margins) / _STEP * directions
    norms = np.linalg.norm(descents, axis=1)
    if not (rows := np.isfinite(norms) & (norms > 0)).any():
        return []
    norms, normals = norms[rows], descents[rows] / norms[rows, None]
    betas = np.sum(normals * points[rows], axis=1) + margins[rows, 0] / norms
    betas += domain.excess(performance.evaluate(betas[:, None] * normals))[:, 0] / norms
    return [
        DesignPoint(
            domain, Outcome.CONVERGED, beta * x, x[None], np.array([beta]), np.array([norm])
        )
        for beta, x, norm in zip(betas, normals, norms, strict=True)
        if beta > nearest.distance - _BEYOND
    ]
