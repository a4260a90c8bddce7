"""Limit analysis in plain NumPy: the portal's mechanisms, and the arch as its paper sets it up.

The arch takes its dimensions from the builder, and nothing from any solver. Each span's load is
gathered at equally spaced points, where the limits are checked. Forces are in MN.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from femrel.model import Array
from structures.papers.arch_bridge import CORNERS, GIRDER_MOMENT, funicular

# The arch's nodes are 0 to 6 and the girder's 7 to 15; each has x, y and a rotation.
_X = np.linspace(-40, 40, 7)
_POINTS = np.column_stack([[*_X, -62.5, *_X, 62.5], [*funicular(80, 27), *[30] * 9]])
_HELD = (0, 1, 2, 18, 19, 20, 21, 22, 25, 43, 46)
_EQUATIONS = {d: row for row, d in enumerate(sorted(set(range(48)).difference(_HELD)))}
_GIRDER = (
    GIRDER_MOMENT / 1000 * np.array([(22.5 / (80 / 6)) ** 2, *[1] * 6, (22.5 / (80 / 6)) ** 2])
)
# Table 2, by name: how many, their mean, and their standard deviation.
_NORMAL = {
    **{
        f"d{axis}_{part}": (n, 0, 0.05) for axis in "xy" for part, n in (("arch", 7), ("girder", 9))
    },
    **{"g_arch": (6, 85, 8.5), "g_girder": (8, 103, 10.3), "p": (4, 53, 21.2)},
}
_LOGNORMAL = {"k_arch": 24, "k_sagging": 8, "k_hogging": 8}
_BAY, _STOREY = 6.0, 3.5


def draw(count: int, seed: int) -> dict[str, Array]:
    """Samples of Table 2's variables: `(how many, count)` by name."""
    rng, spread = np.random.default_rng(seed), np.sqrt(np.log(1 + 0.2**2))
    return {name: rng.normal(m, s, (n, count)) for name, (n, m, s) in _NORMAL.items()} | {
        name: rng.lognormal(-(spread**2) / 2, spread, (n, count)) for name, n in _LOGNORMAL.items()
    }


def by_variable(samples: Mapping[str, Array]) -> dict[str, Array]:
    """The same samples under the study's names."""
    return {f"{name}{n}": row for name, rows in samples.items() for n, row in enumerate(rows, 1)}


class ArchPrograms:
    """Maximize the last unknown. The first `equations` rows equal `bounds`; the others are at most.

    `values[sample]` are the entries of `pattern`. The other unknowns are each beam's axial force
    and two end moments, then the walls' forces.
    """

    equations, unknowns = len(_EQUATIONS), 3 * 14 + 5 + 1

    def __init__(self, samples: Mapping[str, Array], points: tuple[int, int] = (12, 6)) -> None:
        self._count = samples["p"].shape[1]
        moved = [np.vstack([samples[f"d{a}_arch"], samples[f"d{a}_girder"]]) for a in "xy"]
        self._nodes = (_POINTS.T[..., None] + moved).swapaxes(0, 1)
        self._entries: dict[tuple[int, int], Array] = {}
        self._bounds = list(np.zeros((self.equations, self._count)))
        lines = [np.linalg.solve(CORNERS[i : i + 2], [1e3, 1e3]) for i in (0, 1)]
        sides = [(a, sense * b) for a, b in lines for sense in (1, -1)]
        for n in range(6):
            limits = [
                (*side, k) for side, k in zip(sides, samples["k_arch"][4 * n :], strict=False)
            ]
            self._add_beam(n, n, (samples["g_arch"][n] / 1e3, 0.0), limits, points[1])
        for n, moment in enumerate(_GIRDER):
            loads = samples["g_girder"][n] / 1e3, samples["p"][n] / 1e3 if n < 4 else 0.0
            limits = [(0, 1 / moment, samples["k_sagging"][n])]
            limits += [(0, -1 / moment, samples["k_hogging"][n])]
            self._add_beam(6 + n, 7 + n, loads, limits, points[0])
        for n in range(5):
            self._add_bar(42 + n, 1 + n, 9 + n)
        places = sorted(self._entries)
        self.pattern = sparse.csr_array((np.ones(len(places)), tuple(np.transpose(places))))
        self.values = np.column_stack([self._entries[place] for place in places])
        self.bounds = np.column_stack(self._bounds)
        self.largest = np.full((self._count, self.unknowns), np.inf)

    def _add(self, row: int | None, column: int, value: Array | float) -> None:
        if row is not None and np.any(value):
            old = self._entries.get((row, column), np.zeros(self._count))
            self._entries[row, column] = old + value

    def _add_bar(self, column: int, start: int, end: int) -> tuple[Array, Array, Array]:
        chord = self._nodes[end] - self._nodes[start]
        length = np.hypot(*chord)
        for node, sign in ((start, 1), (end, -1)):
            for axis in (0, 1):
                self._add(_EQUATIONS.get(3 * node + axis), column, sign * chord[axis] / length)
        return length, chord[0] / length, chord[1] / length

    def _add_beam(self, number: int, start: int, loads: tuple, limits: list, points: int) -> None:
        """Moments are positive when sagging. A limit is a N + b M <= k."""
        axial, factor, (dead, live) = 3 * number, self.unknowns - 1, loads
        length, cosine, sine = self._add_bar(axial, start, start + 1)
        for end, sign in enumerate((1, -1)):
            x, y, turn = (_EQUATIONS.get(3 * (start + end) + d) for d in range(3))
            for column, slope in ((axial + 1, -1 / length), (axial + 2, 1 / length)):
                self._add(x, column, sign * slope * sine)
                self._add(y, column, -sign * slope * cosine)
            self._add(turn, axial + 1 + end, sign)
            self._add(y, factor, -live * length / 2)
            if y is not None:
                self._bounds[y] = self._bounds[y] + dead * length / 2
        for t in np.linspace(0, 1, points + 1):
            for a, b, k in limits:
                of_load = a * sine * length * (t - 0.5) + b * cosine * length**2 * t * (1 - t) / 2
                for column, value in enumerate((a, b * (1 - t), b * t), axial):
                    self._add(len(self._bounds), column, value)
                self._add(len(self._bounds), factor, live * of_load)
                self._bounds.append(k - dead * of_load)


def storey_frame(bays: int, storeys: int, *, loaded: bool = True) -> dict[str, Any]:
    """The keywords of a regular plane frame, in kN and m, under wind and its beams' loads.

    Each member has a factor `k` on its strength, and each beam a factor `q` on its live load.
    """
    members: dict[str, Any] = {}
    loads: list[dict[str, Any]] = []
    for floor, line in product(range(1, storeys + 1), range(bays + 1)):
        column = (200 + 30 * (storeys - floor), f"{line}_{floor - 1}")
        beam = (200 + 15 * (storeys - floor), f"{line - 1}_{floor}")
        for moment, start in (column, beam) if line else (column,):
            number = len(members) + 1
            members[f"m{number}"] = {"nodes": [start, f"{line}_{floor}"]}
            members[f"m{number}"]["Mp"] = f"{moment} * k{number}"
        if not line:
            loads.append({"node": f"0_{floor}", "fx": f"{10 * bays} * wind"})
        elif loaded:
            loads.append({"member": f"m{number}", "wy": -20, "kind": "dead"})
            loads.append({"member": f"m{number}", "wy": f"-15 * q{number}"})
    lines = range(bays + 1)
    return {
        "nodes": {f"{i}_{j}": [_BAY * i, _STOREY * j] for j in range(storeys + 1) for i in lines},
        "supports": {f"{line}_0": "fixed" for line in lines},
        "members": members,
        "loads": loads,
        "analysis": "collapse",
    }


def storey_samples(members: int, count: int) -> dict[str, Array]:
    rng = np.random.default_rng(1)
    spreads = {
        f"{name}{n}": s for name, s in (("k", 0.1), ("q", 0.25)) for n in range(1, members + 1)
    }
    return {name: rng.lognormal(0, s, count) for name, s in (spreads | {"wind": 0.3}).items()}


class StoreyPrograms:
    """The same frame's programs, laid out as those of the arch, with `largest` as the bounds on
    the unknowns: each member's two end moments, counter-clockwise, and its axial force.

    A loaded beam's sagging moment is limited at `points` places, which overstates the load factor
    by less than one per cent.
    """

    def __init__(
        self, bays: int, storeys: int, samples: Mapping[str, Array], points: int = 7
    ) -> None:
        count, lines = len(samples["wind"]), bays + 1
        self.equations, self.unknowns = 3 * lines * storeys, 3 * (2 * bays + 1) * storeys + 1
        factor, one = self.unknowns - 1, np.ones(count)
        entries: dict[tuple[int, int], Array] = defaultdict(lambda: 0 * one)
        bounds, largest = [0 * one] * self.equations, list[Array]()

        def add_member(start: int, end: int, moment: float, length: float, along: int) -> None:
            """`start` and `end` are its joints' first equations, negative at the ground."""
            first, across = len(largest), (2 * along - 1) / length
            largest.extend([moment * samples[f"k{first // 3 + 1}"]] * 2 + [np.inf * one])
            for side, (joint, sign) in enumerate(((start, -1), (end, 1))):
                if joint >= 0:
                    entries[joint + 2, first + side], entries[joint + along, first + 2] = (
                        one,
                        sign * one,
                    )
                    for column in (first, first + 1):
                        entries[joint + 1 - along, column] = sign * across * one

        for floor, line in product(range(storeys), range(lines)):
            joint, above = 3 * (floor * lines + line), storeys - 1 - floor
            add_member(joint - 3 * lines, joint, 200 + 30 * above, _STOREY, along=1)
            if not line:
                entries[joint, factor] = -10 * bays * samples["wind"]
                continue
            start = len(largest)
            add_member(joint - 3, joint, 200 + 15 * above, _BAY, along=0)
            live = 15 * samples[f"q{start // 3 + 1}"]
            for row in (joint - 2, joint + 1) if points else ():
                entries[row, factor] += live * _BAY / 2
                bounds[row] = bounds[row] - 20 * _BAY / 2
            for t in np.linspace(0, 1, points + 2)[1:-1]:
                arm, row = _BAY**2 * t * (1 - t) / 2, len(bounds)
                entries[row, start], entries[row, start + 1] = (t - 1) * one, t * one
                entries[row, factor] = live * arm
                bounds.append(largest[start] - 20 * arm)
        places = sorted(entries)
        self.pattern = sparse.csr_array((np.ones(len(places)), tuple(np.transpose(places))))
        self.values = np.column_stack([entries[place] for place in places])
        self.bounds, self.largest = (
            np.column_stack(bounds),
            np.column_stack([*largest, np.inf * one]),
        )


def by_highspy(programs: ArchPrograms | StoreyPrograms) -> Iterator[float]:
    """Each load factor, starting from the basis of the one before."""
    import highspy

    highs, basis = highspy.Highs(), None
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("presolve", "off")
    pattern, size = programs.pattern, programs.unknowns
    starts, columns = pattern.indptr.astype(np.int32), pattern.indices.astype(np.int32)
    costs, real = -np.eye(1, size, size - 1)[0], np.zeros(size, np.int32)
    lowest = np.where(np.arange(pattern.shape[0]) < programs.equations, programs.bounds, -np.inf)
    head = size, pattern.shape[0], pattern.nnz, int(highspy.MatrixFormat.kRowwise), 1, 0.0
    numbers = zip(programs.values, lowest, programs.bounds, programs.largest, strict=True)
    for values, low, high, free in numbers:
        highs.passModel(*head, costs, -free, free, low, high, starts, columns, values, real)
        if basis is not None:
            highs.setBasis(basis)
        highs.run()
        basis = highs.getBasis()
        is_optimal = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        yield -highs.getObjectiveValue() if is_optimal else np.nan


def portal_samples(samples: int) -> Array:
    """A row for each: the five plastic moments, then H and V."""
    spread = np.sqrt(np.log(1 + np.square([0.1] * 5 + [0.3] * 2)))
    factors = np.random.default_rng(1).lognormal(-(spread**2) / 2, spread, (samples, 7))
    return factors * [*[134.9] * 5, 50, 40]


def portal_factors(samples: Array) -> Array:
    """By virtual work, a column for each mechanism: sway, beam, and the two combined."""
    rotations = np.array([[1, 1, 0, 1, 1], [0, 1, 2, 1, 0], [1, 0, 2, 2, 1]])
    movements = np.array([[5, 0], [0, 5], [5, 5]])
    return samples[:, :5] @ rotations.T / (samples[:, 5:] @ movements.T)
