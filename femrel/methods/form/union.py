"""The probability of a union of polyhedra in standard normal space, with bounds.

Each polyhedron is integrated by Genz's sequential conditioning on fixed quasi-random points, which
keeps its relative accuracy in the far tail. The same points give the overlaps.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from femrel.model import Array

_POINTS = 2**13
_INDEPENDENT = 1e-6


@dataclass(frozen=True)
class Polyhedron:
    """Where `normals @ u >= offsets`. Its probability is multiplied by `factor`."""

    normals: Array
    offsets: Array
    factor: float = 1.0


@dataclass(frozen=True)
class Union:
    probability: float
    bounds: tuple[float, float]


def union_of(regions: Sequence[Polyhedron]) -> Union:
    """The bounds are Ditlevsen's; for a single polyhedron, those of a parallel system."""
    regions = [_without_constants(region) for region in regions]
    if len(regions) == 1 and len(regions[0].offsets) == 1:
        alone = regions[0].factor * float(ndtr(-regions[0].offsets[0]))
        return Union(alone, (alone, alone))
    regions = _in_own_span(regions)
    uniforms = _uniforms(regions[0].normals.shape[1])
    normals = ndtri(uniforms)
    each = np.array([r.factor * _conditioned(r, uniforms, normals)[1].mean() for r in regions])
    total = low = high = 0.0
    earlier: list[Polyhedron] = []
    for index in np.argsort(-each, kind="stable"):
        points, weights = _conditioned(regions[index], uniforms, normals)
        weights = weights * regions[index].factor / _POINTS
        inside = [(points @ r.normals.T >= r.offsets - 1e-9).all(axis=1) for r in earlier]
        overlaps = [float(weights @ mask) for mask in inside]
        total += each[index] - (weights @ np.any(inside, axis=0) if inside else 0)
        low += max(each[index] - sum(overlaps), 0)
        high += each[index] - max(overlaps, default=0)
        earlier.append(regions[index])
    if len(regions) == 1:
        low, high = (regions[0].factor * bound for bound in _parallel_bounds(regions[0]))
    total = min(float(total), 1.0)
    return Union(total, (min(float(low), total), min(max(float(high), total), 1.0)))


def _without_constants(region: Polyhedron) -> Polyhedron:
    """A part that has failed whatever the variables are has no normal, and bounds nothing."""
    kept = region.normals.any(axis=1)
    return Polyhedron(region.normals[kept], region.offsets[kept], region.factor)


def _parallel_bounds(region: Polyhedron) -> tuple[float, float]:
    each = ndtr(-region.offsets)
    # Slepian's inequality.
    if (region.normals @ region.normals.T >= -_INDEPENDENT).all():
        return float(each.prod()), float(each.min())
    return max(float(1 - ndtr(region.offsets).sum()), 0.0), float(each.min())


def _in_own_span(regions: Sequence[Polyhedron]) -> list[Polyhedron]:
    _, sizes, axes = np.linalg.svd(np.vstack([r.normals for r in regions]), full_matrices=False)
    span = axes[sizes > _INDEPENDENT].T
    return [Polyhedron(r.normals @ span, r.offsets, r.factor) for r in regions]


def _uniforms(dimension: int) -> Array:
    from scipy.stats import qmc

    return qmc.Sobol(dimension, rng=np.random.default_rng(0)).random(_POINTS) + 2.0**-31


def _conditioned(region: Polyhedron, uniforms: Array, normals: Array) -> tuple[Array, Array]:
    """Points in the polyhedron, with weights whose mean is its probability."""
    axes = _axes(region)
    loads = region.normals @ axes.T
    # A plane bounds the last coordinate that it involves.
    last = (np.abs(loads) > _INDEPENDENT).cumsum(axis=1).argmax(axis=1)
    lead, weights = np.zeros((len(uniforms), len(axes))), np.ones(len(uniforms))
    for axis in range(len(axes)):
        rows = last == axis
        limits = (region.offsets[rows] - lead @ loads[rows].T) / loads[rows, axis]
        is_lower = loads[rows, axis] > 0
        beyond = ndtr(-limits[:, ~is_lower].min(axis=1, initial=np.inf))
        mass = np.maximum(ndtr(-limits[:, is_lower].max(axis=1, initial=-np.inf)) - beyond, 0)
        lead[:, axis] = -ndtri(np.clip(beyond + mass * uniforms[:, axis], 1e-300, 1 - 1e-16))
        weights *= mass
    rest = np.linalg.qr(axes.T, mode="complete")[0][:, len(axes) :]
    return lead @ axes + normals[:, len(axes) :] @ rest.T, weights


def _axes(region: Polyhedron) -> Array:
    """Gram-Schmidt on the normals, the least likely plane first."""
    axes = np.zeros((0, region.normals.shape[1]))
    for normal in region.normals[np.argsort(-region.offsets, kind="stable")]:
        rest = normal - (axes @ normal) @ axes
        if np.linalg.norm(rest) > 10 * _INDEPENDENT:
            axes = np.vstack([axes, rest / np.linalg.norm(rest)])
    return axes
