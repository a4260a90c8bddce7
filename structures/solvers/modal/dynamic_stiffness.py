"""The exact stiffness of members that vibrate, in natural coordinates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from femrel.model import Array
from structures.frame import geometry
from structures.frame.batch import Batch
from structures.mechanics.arrays import Values, samples_last
from structures.mechanics.beam_column import Flexure, Symmetric, condense
from structures.mechanics.members import MemberMatrices, flexure, joint_flexibility, product
from structures.mechanics.stiffness_matrix import StiffnessTerms

# Below this m omega^2 L^4 / EI the closed forms cancel, so inertia is taken to be linear in it.
_SLOW = 1e-3


@dataclass(frozen=True)
class Rod:
    """For stretching or twisting: EA / L and the mass, or GJ / L and the polar inertia."""

    stiffness: Array
    inertia: Array
    joints: list[Array]


@dataclass(frozen=True)
class Vibration:
    """A batch's members and nodes; arrays are `(members, samples)`, or by the nodes' terms.

    `inertia` is m L^3, for coordinates that have no unit.
    """

    inertia: Array
    planes: list[Flexure]
    rods: list[Rod]
    springs: Array
    masses: Array

    @classmethod
    def of(cls, batch: Batch, terms: StiffnessTerms) -> Vibration:
        layout, lengths, size = (
            batch.layout,
            samples_last(batch.lengths),
            batch.layout.space.dimensions,
        )
        mass, everyone = product(batch, "density", "A") * lengths, np.arange(len(lengths))
        rods = [Rod(product(batch, "E", "A") / lengths, mass, [])]
        if size == 3:
            polar = (product(batch, "density", "Iy") + product(batch, "density", "Iz")) * lengths
            joints = (
                list(joint_flexibility(batch, 3).swapaxes(0, 1))
                if layout.is_semi_rigid.any()
                else []
            )
            rods.append(
                Rod(product(batch, "G", "J") / lengths, polar * layout.carries[:, 5:], joints)
            )
        planes = [
            flexure(batch, plane, everyone, bends=~layout.is_bar) for plane in range(size - 1)
        ]
        moves = np.arange(len(layout.space.directions)) < size
        masses = (batch.values(layout.masses)[..., None] * moves)[:, terms.grounded].T
        return cls(mass * lengths**2, planes, rods, terms.ground_springs(batch), masses)

    def stiffness(self, terms: StiffnessTerms, squared: Array) -> tuple[Array, MemberMatrices]:
        """Of the terms, at these squared circular frequencies, with the members' own counts."""
        found, size, everyone = MemberMatrices(), len(self.planes) + 1, slice(None)
        for pair, rod in zip(
            (geometry.STRETCHING[size], geometry.TWISTING), self.rods, strict=False
        ):
            found.add(pair, everyone, _rod(rod, squared, found))
        for coordinates, plane in zip(geometry.BENDING[size], self.planes, strict=True):
            found.add(coordinates, everyone, _beam(plane, squared * self.inertia, found))
        return terms.stiffness(found, self.springs - squared * self.masses), found


def _rod(rod: Rod, squared: Array, found: MemberMatrices) -> Symmetric:
    """Over the difference of its ends' movements, and their mean."""
    waves = np.sqrt(squared * rod.inertia / np.where(rod.stiffness > 0, rod.stiffness, np.inf))
    sinc = np.sinc(waves / np.pi)
    found.add_inertia(waves // np.pi, np.log(np.abs(sinc)))
    near = np.cos(waves) / sinc
    ends: Symmetric = {(0, 0): near, (0, 1): -1 / sinc, (1, 1): near}
    for end, flexibility in enumerate(rod.joints):
        pivot = condense(ends, [], end, (np.ones(()), flexibility * rod.stiffness))
        found.add_inertia(pivot < 0, np.log(np.abs(pivot)))
    a, b, d = (rod.stiffness * entry for entry in ends.values())
    return {(0, 0): (a + d - 2 * b) / 4, (0, 1): (d - a) / 2, (1, 1): a + d + 2 * b}


def _beam(plane: Flexure, inertia: Array, found: MemberMatrices) -> Symmetric:
    """Over the two end rotations, the chord's rotation and the mean translation.

    The member solves v'''' + s b v'' = b v, where b = m omega^2 L^4 / EI and s is its flexibility
    in shear. Its symmetric and antisymmetric movements are independent.
    """
    actual, shear = inertia * plane.flexibility, plane.shear
    b = np.maximum(actual, _SLOW / (1 + 50 * shear))
    beta2 = (np.sqrt((shear * b) ** 2 + 4 * b) + shear * b) / 2
    alpha2 = b / beta2
    alpha, beta, both = np.sqrt(alpha2), np.sqrt(beta2), alpha2 + beta2
    cos, sin, tanh = np.cos(beta / 2), np.sin(beta / 2) / beta, np.tanh(alpha / 2) / alpha
    even = (beta2 * cos * tanh + alpha2 * sin) / both
    odd = (sin * beta2 / alpha2 - cos * tanh * alpha2 / beta2) / both
    bow, sway = cos / even, sin * tanh / odd
    # Those of a pinned member, less one for each way in which clamping its ends raises them.
    found.add_inertia(beta // np.pi - (bow < 0) - (sway < 0), np.log(np.abs(even * odd)))
    lift = b * (sin - cos * tanh) / (even * both)
    tilt = -(alpha2 * cos * tanh + beta2 * sin) / (odd * both)
    share, static = actual / b, 6 / (1 + 12 * shear)
    bow, sway_now = 2 + share * (bow - 2), static + share * (sway - static)
    coupling = share * (tilt / 2 + sway)
    matrix: Symmetric = {
        (0, 0): (sway_now + bow) / 2,
        (0, 1): (sway_now - bow) / 2,
        (1, 1): (sway_now + bow) / 2,
        (0, 2): coupling,
        (1, 2): coupling,
        (2, 2): share * (cos / odd / 2 + 2 * (tilt + sway)),
        (0, 3): -share * lift,
        (1, 3): share * lift,
        (2, 3): 0.0,
        (3, 3): -2 * actual * sin * tanh / even,
    }
    for end, joint in enumerate(plane.ends):
        if joint:
            pivot = condense(matrix, [], end, joint)
            found.add_inertia(pivot < 0, np.log(np.abs(pivot)))
    matrix = {entry: value * plane.stiffness for entry, value in matrix.items()}
    straight: Values = inertia * (plane.stiffness == 0)
    return matrix | {(2, 2): matrix[2, 2] - straight / 12, (3, 3): matrix[3, 3] - straight}
