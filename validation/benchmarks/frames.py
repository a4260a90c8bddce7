"""A frame of six storeys and two bays, with a random modulus for each of its 30 members, against
plain OpenSeesPy loops of the same accuracy; and a frame of 10,000 members."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import eigsh, splu

import femrel as fr
from structures import Frame, import_opensees
from validation.benchmarks.timing import Race, Workload, monte_carlo

_LOOP = "a plain OpenSeesPy loop"
_BAY, _STOREY, _MODULUS, _SCATTER = 6.0, 3.5, 2.1e8, 0.05
# Area, second moment and section modulus.
_COLUMN, _BEAM = (1.06e-2, 1.126e-4, 9.38e-4), (8.45e-3, 2.313e-4, 1.156e-3)
_FLOOR_LOAD, _POINT_LOAD, _WIND = 30.0, 40.0, 12.0
# Elements to a column and to a beam, since OpenSees' P-Delta element has no P-delta. They leave
# errors of 0.1 % in the sway and 0.6 % in the critical factor, so they favour the loops.
_SECOND_ORDER_PIECES, _BUCKLING_PIECES = (4, 4), (8, 1)
# A run starts with small batches, which cost about half a second in all, so ours is timed at the
# size of a real study.
_LONG_RUN = 50_000


class Storeys:
    """A regular plane frame. Its columns come first, then its beams."""

    def __init__(self, storeys: int = 6, bays: int = 2) -> None:
        self.points = [(_BAY * i, _STOREY * j) for j in range(storeys + 1) for i in range(bays + 1)]
        self.feet, nodes = bays + 1, len(self.points)
        columns = [(node, node + self.feet) for node in range(nodes - self.feet)]
        beams = [(node, node + 1) for node in range(self.feet, nodes) if (node + 1) % self.feet]
        self.ends, self.columns = columns + beams, len(columns)
        self.sections = [_COLUMN] * len(columns) + [_BEAM] * len(beams)
        self.windward = range(self.feet, nodes, self.feet)

    def frame(self, analysis: str, output: str | None, *, point_loads: bool = False) -> Frame:
        members = {
            f"m{i}": {"nodes": ends, "E": f"E{i + 1}", **dict(zip("AIW", section, strict=True))}
            for i, (ends, section) in enumerate(zip(self.ends, self.sections, strict=True))
        }
        beams = list(members)[self.columns :]
        loads: list[Any] = [{"member": name, "wy": f"-{_FLOOR_LOAD} * Q"} for name in beams]
        loads += [{"node": node, "fx": f"{_WIND} * W"} for node in self.windward]
        if point_loads:
            loads += [{"member": x, "fy": f"-{_POINT_LOAD} * Q", "at": _BAY / 3} for x in beams]
        outputs = {
            "sway": {"node": self.windward[-1], "displacement": "ux"},
            "stress": {"member": "all", "stress": "normal", "extreme": "abs"},
        }
        return Frame(
            nodes=dict(enumerate(self.points)),
            members=members,
            supports=dict.fromkeys(range(self.feet), "fixed"),
            loads=loads,
            outputs={output: outputs[output]} if output else {},
            analysis=analysis,
        )

    def study(self, frame: Frame, failure: str) -> fr.Study:
        modulus = fr.Lognormal(mean=_MODULUS, cov=_SCATTER)
        variables: dict[str, Any] = {f"E{i + 1}": modulus for i in range(len(self.ends))}
        variables |= {"Q": fr.Gumbel(mean=1, cov=0.2), "W": fr.Gumbel(mean=1, cov=0.3)}
        return fr.Study(variables=variables, model=frame, failure=failure)

    def _draw(self, samples: int) -> tuple[Any, Any]:
        rng = np.random.default_rng(1)
        moduli = rng.lognormal(np.log(_MODULUS), _SCATTER, (samples, len(self.ends)))
        return moduli, rng.gumbel([0.91, 0.865], [0.156, 0.234], (samples, 2))

    def loop(self, solve: Callable[[Sequence[float], float, float], float]) -> Workload:
        def run(samples: int) -> list[float]:
            moduli, loads = self._draw(samples)
            return [solve(e, *x) for e, x in zip(moduli.tolist(), loads.tolist(), strict=True)]

        return run

    def batches(self, frame: Frame) -> Workload:
        """The model alone: a run of so few samples would mostly read its 10,000 variables."""
        names = [*(f"E{i + 1}" for i in range(len(self.ends))), "Q", "W"]
        return lambda n: frame.response_batch(
            dict(zip(names, np.hstack(self._draw(n)).T, strict=True))
        )

    def _build(
        self,
        moduli: Sequence[float],
        floor: float,
        wind: float,
        pieces: tuple[int, int],
        transform: str,
    ) -> Any:
        ops = import_opensees()
        ops.wipe()
        ops.model("basic", "-ndm", 2, "-ndf", 3)
        for tag, point in enumerate(self.points):
            ops.node(tag, *point)
        for tag in range(self.feet):
            ops.fix(tag, 1, 1, 1)
        ops.geomTransf(transform, 1)
        node, element = len(self.points), 0
        for index, (start, end) in enumerate(self.ends):
            count, chain = pieces[index >= self.columns], [start]
            (x, y), (far_x, far_y) = self.points[start], self.points[end]
            for step in range(1, count):
                ops.node(node, x + (far_x - x) * step / count, y + (far_y - y) * step / count)
                chain.append(node)
                node += 1
            area, inertia, _ = self.sections[index]
            for pair in pairwise([*chain, end]):
                ops.element("elasticBeamColumn", element, *pair, area, moduli[index], inertia, 1)
                element += 1
        ops.timeSeries("Constant", 1)
        ops.pattern("Plain", 1, 1)
        beams = range(self.columns * pieces[0], element)
        ops.eleLoad("-ele", *beams, "-type", "-beamUniform", -_FLOOR_LOAD * floor)
        for tag in self.windward:
            ops.load(tag, _WIND * wind, 0.0, 0.0)
        return ops

    def stress(self, moduli: Sequence[float], floor: float, wind: float) -> float:
        """The largest: at a member's end, under a point load, or where a beam's shear is 0."""
        ops, members = self._build(moduli, floor, wind, (1, 1), "Linear"), range(len(self.ends))
        spread, point, at = _FLOOR_LOAD * floor, _POINT_LOAD * floor, _BAY / 3
        ops.eleLoad("-ele", *members[self.columns :], "-type", "-beamPoint", -point, 1 / 3)
        _analyse(ops, "Linear")
        largest = 0.0
        for tag, (area, _, modulus) in zip(members, self.sections, strict=True):
            axial, shear, start, _, _, end = ops.eleResponse(tag, "localForce")
            moment = max(abs(start), abs(end))
            if tag >= self.columns:
                x = min(shear / spread, max(at, (shear - point) / spread))
                x = min(max(x, 0.0), _BAY)
                moment = max(
                    moment, abs(shear * x - start - spread * x * x / 2 - point * max(x - at, 0))
                )
            largest = max(largest, abs(axial) / area + moment / modulus)
        return largest

    def second_order_sway(self, moduli: Sequence[float], floor: float, wind: float) -> float:
        ops = self._build(moduli, floor, wind, _SECOND_ORDER_PIECES, "PDelta")
        ops.test("NormDispIncr", 1e-8, 20)
        _analyse(ops, "Newton")
        return ops.nodeDisp(self.windward[-1], 1)

    def critical_factor(self, moduli: Sequence[float], floor: float, wind: float) -> float:
        """OpenSees has no buckling analysis: its tangents before and after loading go to ARPACK."""
        ops = self._build(moduli, floor, wind, _BUCKLING_PIECES, "PDelta")
        _analyse(ops, "Linear", "FullGeneral", steps=0)
        ops.initialize()
        size, tangents = ops.systemSize(), []
        for _ in range(2):
            tangents.append(sparse.csc_array(np.reshape(ops.printA("-ret"), (size, size))))
            if len(tangents) == 1:
                ops.analyze(1)
        largest = eigsh(
            tangents[0] - tangents[1],
            1,
            tangents[0],
            which="LA",
            tol=1e-4,
            return_eigenvectors=False,
        )
        return float(1 / largest[0])

    def linear_sway(
        self, system: str, pieces: tuple[int, int] = (1, 1)
    ) -> Callable[[Sequence[float], float, float], float]:
        def solve(moduli: Sequence[float], floor: float, wind: float) -> float:
            ops = self._build(moduli, floor, wind, pieces, "Linear")
            _analyse(ops, "Linear", system)
            return ops.nodeDisp(self.windward[-1], 1)

        return solve

    def sway_by_splu(self) -> Callable[[Sequence[float], float, float], float]:
        """All that no sample changes is worked out beforehand."""
        feet, size = 3 * self.feet, 3 * len(self.points)
        blocks = np.array([_unit_stiffness(i < self.columns) for i in range(len(self.ends))])
        places = (3 * np.array(self.ends)[..., None] + np.arange(3)).reshape(-1, 6)
        rows, columns = (
            x.ravel() - feet for x in np.broadcast_arrays(places[..., None], places[:, None])
        )
        free, floors, winds = (rows >= 0) & (columns >= 0), np.zeros(size), np.zeros(size)
        held = -_FLOOR_LOAD * _BAY / 2 * np.array([0, 1, _BAY / 6, 0, 1, -_BAY / 6])
        np.add.at(floors, places[self.columns :], held[None])
        winds[3 * np.array(self.windward)] = _WIND
        indices = rows[free], columns[free]

        def solve(moduli: Sequence[float], floor: float, wind: float) -> float:
            entries = (blocks * np.reshape(moduli, (-1, 1, 1))).ravel()[free]
            matrix = sparse.csc_array((entries, indices), (size - feet, size - feet))
            factor = splu(
                matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0.0, options={"SymmetricMode": True}
            )
            return factor.solve((floor * floors + wind * winds)[feet:])[
                3 * self.windward[-1] - feet
            ]

        return solve


def _unit_stiffness(is_column: bool) -> Any:
    (area, inertia, _), length = (_COLUMN, _STOREY) if is_column else (_BEAM, _BAY)
    (cos, sin), turn = (0, 1) if is_column else (1, 0), 1 / length
    chord = np.array([-sin, cos, 0, sin, -cos, 0]) * turn
    rows = np.array([[-cos, -sin, 0, cos, sin, 0], chord + np.eye(6)[2], chord + np.eye(6)[5]])
    basic = [[area, 0, 0], [0, 4 * inertia, 2 * inertia], [0, 2 * inertia, 4 * inertia]]
    return rows.T @ basic @ rows / length


def _analyse(ops: Any, algorithm: str, system: str = "BandSPD", steps: int = 1) -> None:
    ops.constraints("Plain")
    ops.numberer("RCM")
    ops.system(system)
    ops.algorithm(algorithm)
    ops.integrator("LoadControl", 1.0)
    ops.analysis("Static")
    if steps:
        ops.analyze(steps)


def benchmarks() -> Iterator[Race]:
    small, work = Storeys(), "30 members with a modulus each"
    for title, frame, failure, solve, target in (
        (
            "the extreme stress under span loads",
            small.frame("linear", "stress", point_loads=True),
            "stress > 3.55e5",
            small.stress,
            20,
        ),
        (
            "second order",
            small.frame("second-order", "sway"),
            "sway > 0.07",
            small.second_order_sway,
            30,
        ),
        (
            "buckling",
            small.frame("buckling", None),
            "critical_factor < 5",
            small.critical_factor,
            10,
        ),
    ):
        ours = monte_carlo(small.study(frame, failure))
        yield Race(
            f"{work}: {title}", _LOOP, ours, small.loop(solve), target, our_samples=_LONG_RUN
        )
    # The dense tangents are most of that loop's cost. No loop can do less than this one.
    least = small.loop(small.linear_sway("BandSPD", _BUCKLING_PIECES))
    against = "that loop, less its eigenproblem"
    yield Race(f"{work}: buckling", against, ours, least, 10, our_samples=_LONG_RUN)
    large = Storeys(storeys=100, bays=50)
    ours = large.batches(large.frame("linear", "sway"))
    work = f"a linear frame of {len(large.ends):,} members with a modulus each, once set up"
    for against, sway in (
        ("OpenSeesPy with UmfPack, its fastest solver here", large.linear_sway("UmfPack")),
        ("SciPy's `splu`, with assembly", large.sway_by_splu()),
    ):
        yield Race(work, against, ours, large.loop(sway), 2, samples=32)
