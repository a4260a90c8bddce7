"""How each member is modelled, and which descriptions a nonlinear analysis refuses."""

from __future__ import annotations

from typing import Literal

import numpy as np

from femrel.errors import InputError, located
from structures.frame.batch import Batch
from structures.frame.description import Member, Structure
from structures.frame.table import Flags, Indices
from structures.mechanics.opensees_mesh import point_load_counts, span_loaded

Kind = Literal["fibres", "elastic", "bar"]

# An element's length over the radius of gyration. Straight elements overrate a steel member's
# Euler load by up to 1.5 % at this value, and the time grows with their number.
_SLENDERNESS = 10
_FEWEST, _FEWEST_LOADED, _MOST = 4, 8, 20


def member_kinds(structure: Structure) -> list[Kind]:
    kinds = []
    for member in structure.members:
        with located(f"members.{member.name}"):
            kinds.append(_kind(member))
    return kinds


def _kind(member: Member) -> Kind:
    if "brittle" in (member.material, member.buckling):
        raise InputError("a nonlinear analysis takes ductile members; use the progressive one")
    given, shape = member.properties, member.shape
    if not member.is_truss and member.meant_unlimited and not _has_bending_strength(member):
        if "fy" in given or "Nt" in given or "Nc" in given:
            raise InputError("a nonlinear analysis cannot limit a beam's axial force alone")
        return "elastic"
    if shape is None or "fy" not in given:
        if member.is_truss and (member.meant_unlimited or "bow" not in given):
            return "bar"
        raise InputError(
            "a nonlinear analysis needs its section's 'shape' and 'fy'; for a member that stays "
            'elastic, write Mp = "unlimited"'
        )
    implied = shape.properties() | shape.strengths(given["fy"])
    own = [key for key in ("A", "Iy", "Iz", "Nt", "Nc") if given.get(key) != implied.get(key)]
    if member.is_truss and (own or member.one_way):
        return "bar"
    if member.plastic_moments or not (member.has_shape_domain or member.is_truss):
        own.append("bending strength")
    if own:
        raise InputError(
            "a nonlinear analysis takes the section from its shape, so it cannot follow the "
            f"{own[0]} that is given beside it"
        )
    return "fibres"


def _has_bending_strength(member: Member) -> bool:
    return bool(member.plastic_moments or member.domain)


def element_counts(batch: Batch, is_bar: Flags) -> Indices:
    """For one sample. They follow the geometry alone, so that no load changes the mesh."""
    layout = batch.layout
    inertia = np.minimum(batch.given("Iz"), batch.given("Iy"))[0]
    slenderness = batch.lengths[0] * np.sqrt(batch.property("A")[0] / inertia)
    pairs = np.ceil(np.minimum(np.nan_to_num(slenderness) / _SLENDERNESS, _MOST) / 2)
    fewest = np.where(span_loaded(layout) | (batch.given("bow")[0] != 0), _FEWEST_LOADED, _FEWEST)
    counts = np.maximum(2 * pairs, fewest) + 2 * (point_load_counts(layout) // 2)
    return np.where(is_bar, 1, counts).astype(np.intp)
