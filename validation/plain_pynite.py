"""Seeded random frames, each written twice: as the keywords of `Frame`, and as a PyNite model."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from Pynite import FEModel3D  # type: ignore[import-untyped]

_GRAVITY = 9.81
_COMBINATION = "Combo 1"
_MOST_ROUNDS, _P_DELTA_ROUNDS = 20, 3
_PYNITE_MOVES = dict(
    zip(("ux", "uy", "uz", "rx", "ry", "rz"), ("DX", "DY", "DZ", "RX", "RY", "RZ"), strict=True)
)


class TwinFrame:
    """Skewed storeys with y up, in a plane or in space, with each kind of load that both know.

    For any `analysis` but the linear one, PyNite's members are cut into pieces, and there are no
    releases, springs, settlements, varying loads or one-way bars. The frame is more slender.
    """

    def __init__(self, seed: int, dimensions: int, analysis: str = "linear") -> None:
        self._analysis, simple = analysis, analysis != "linear"
        cut, weight = (6, 300) if simple else (1, 20)
        self._rng, self._size = np.random.default_rng(seed), dimensions
        self._directions = ("ux", "uy", "rz") if dimensions == 2 else tuple(_PYNITE_MOVES)
        self.model = FEModel3D()
        self.keys: dict[str, Any] = {"nodes": {}, "members": {}, "supports": {}, "springs": {}}
        self.keys |= {"loads": [], "outputs": {}, "gravity": [0, -_GRAVITY, 0][:dimensions]}
        self._readers: dict[str, Callable[[], float]] = {}
        shape = (self._rng.integers(2, 4), self._rng.integers(2, 4), dimensions - 1)
        grid = {point: "n" + "".join(map(str, point)) for point in np.ndindex(*shape)}
        for point, name in grid.items():
            self._add_node(name, 3.5 * np.array(point) + self._rng.uniform(-0.5, 0.5, 3))
            if point[1]:
                self._load_node(name, weight)
            else:
                self._support(name, simple=simple)
        for (a, start), (b, end) in combinations(grid.items(), 2):
            step = np.abs(np.subtract(a, b))
            if step.sum() == 1 and a[1] + b[1]:
                self._add_beam(start, end, cut, may_be_hinged=not step[1] and not simple)
            elif step.tolist() == [1, 1, 0] and not simple and self._rng.random() < 0.5:
                self._add_tie(start, end)

    def results(self) -> dict[str, float]:
        """PyNite's value of each output. A name begins with its kind."""
        if self._analysis == "modal":
            # PyNite takes its masses from a load combination.
            self.model.add_load_combo("mass", {"self-weight": 1.0})
            self.model.analyze_modal(3, "mass", "Y", _GRAVITY)
            return {f"frequency{n}": float(f) for n, f in enumerate(self.model.frequencies, 1)}
        self.model.add_load_combo(_COMBINATION, {"Case 1": 1.0, "self-weight": 1.0})
        (self._settle_ties if self._analysis == "linear" else self._settle_axial_forces)()
        return {name: float(read()) for name, read in self._readers.items()}

    def _settle_ties(self) -> None:
        """PyNite never takes a slack bar up again, so one that ends up stretched is kept taut."""
        ties = [member for member in self.model.members.values() if member.tension_only]
        for _ in range(_MOST_ROUNDS):
            self.model.analyze()
            wrong = [tie for tie in ties if tie.active[_COMBINATION] != (_stretch(tie) > 0)]
            if not wrong:
                return
            wrong[0].tension_only = not wrong[0].tension_only

    def _settle_axial_forces(self) -> None:
        """PyNite takes the first-order axial forces. It gets those of its last solution instead."""
        geometric = self.model.Kg
        for _ in range(_P_DELTA_ROUNDS):
            self.model.analyze_PDelta()
            last = geometric(_COMBINATION, first_step=False)
            self.model.Kg = lambda *_, matrix=last: matrix

    def _output(self, name: str, read: Callable[[], float], **keys: Any) -> None:
        self.keys["outputs"][name], self._readers[name] = keys, read

    def _add_node(self, name: str, point: Any, *, is_joint: bool = True) -> None:
        self.model.add_node(name, *point[:2], point[2] * (self._size == 3))
        if self._size == 2:
            self.model.def_support(name, False, False, True, True, True, False)
        if is_joint:
            self.keys["nodes"][name] = point[: self._size].tolist()

    def _load_node(self, name: str, weight: float) -> None:
        node = self.model.nodes[name]
        for direction in self._directions:
            force = _force(direction)
            value = self._rng.uniform(-10, 10) - weight * (force == "fy")
            self.keys["loads"].append({"node": name, force: value})
            self.model.add_node_load(name, force.upper(), value)
            self._output(
                f"{'displacement' if direction[0] == 'u' else 'rotation'} {name} {direction}",
                partial(_result, node, _PYNITE_MOVES[direction]),
                node=name,
                displacement=direction,
            )

    def _support(self, name: str, *, simple: bool) -> None:
        rng, node = self._rng, self.model.nodes[name]
        sprung = [d for d in self._directions if not simple and rng.random() < 0.25]
        held = self.keys["supports"][name] = [d for d in self._directions if d not in sprung]
        self.model.def_support(name, *(direction not in sprung for direction in _PYNITE_MOVES))
        for direction in sprung:
            stiffness = rng.uniform(5e3, 5e4)
            self.keys["springs"].setdefault(name, {})[direction] = stiffness
            self.model.def_support_spring(name, _PYNITE_MOVES[direction], stiffness)
        for direction in held:
            if not simple and rng.random() < 0.2:
                settlement = rng.uniform(-2e-3, 2e-3)
                self.keys["loads"].append({"node": name, direction: settlement})
                self.model.def_node_disp(name, _PYNITE_MOVES[direction], settlement)
            self._output(
                f"reaction {name} {direction}",
                partial(_result, node, f"Rxn{_force(direction).upper()}"),
                node=name,
                reaction=_force(direction),
            )

    def _add_member(self, start: str, end: str, density: float, **options: Any) -> str:
        rng, name = self._rng, f"{start}-{end}"
        modulus, area = rng.uniform(1e8, 3e8), rng.uniform(2e-3, 9e-3)
        iy, iz, j = rng.uniform(3e-5, 2e-4, 3) / (1 if self._analysis == "linear" else 3)
        self.model.add_material(name, modulus, modulus / 2.6, 0.3, density * _GRAVITY)
        self.model.add_section(name, area, iy, iz, j)
        self.model.add_member(name, start, end, name, name, **options)
        member = self.model.members[name]
        keys = {"nodes": [start, end], "E": modulus, "A": area}
        if self._size == 3:
            member.rotation = rng.uniform(0, 360)
            keys |= {"G": modulus / 2.6, "Iy": iy, "Iz": iz, "J": j}
            keys["orientation"] = member.T()[2, :3].tolist()
        else:
            # PyNite keeps local y upwards, so it turns z over on a member that runs left.
            member.rotation = 180.0 * (member.T()[2, 2] < 0)
            keys["I"] = iz
        self.keys["members"][name] = keys | ({"density": density} if density else {})
        return name

    def _add_tie(self, start: str, end: str) -> None:
        name = self._add_member(start, end, 0, tension_only=True)
        self.keys["members"][name]["type"] = "tension-only"
        self.model.def_releases(name, Ryi=True, Rzi=True, Rxj=True, Ryj=True, Rzj=True)

    def _add_beam(self, start: str, end: str, cut: int, *, may_be_hinged: bool) -> None:
        rng, name = self._rng, self._add_member(start, end, 7.85)
        member = self.model.members[name]
        member_weight = 7.85 * _GRAVITY * member.section.A
        self.model.add_member_dist_load(
            name, "FY", -member_weight, -member_weight, case="self-weight", self_weight=True
        )
        if may_be_hinged and rng.random() < 0.3:
            self.keys["members"][name]["releases"] = {"end": ["rz"]}
            self.model.def_releases(name, Rzj=True)
        first, last = (np.array([n.X, n.Y, n.Z]) for n in (member.i_node, member.j_node))
        for piece in range(1, cut):
            self._add_node(f"{name}.{piece}", first + (last - first) * piece / cut, is_joint=False)
        for _ in range(rng.integers(3)):
            self._load_member(name, member.L())
        piece = int(rng.integers(1, cut)) if cut > 1 else 0
        at = member.L() * (piece / cut if piece else rng.random())
        # PyNite counts compression and a hogging moment as positive.
        self._output(f"axial {name}", lambda: -member.axial(at), member=name, force="axial", at=at)
        moment = {"member": name, "force": "moment" if self._size == 2 else "moment_z"}
        if piece:
            # Under P-delta, PyNite's moment diagrams stray from its own end forces.
            self._output(
                f"moment {name}",
                lambda: -[*member.sub_members.values()][piece].f()[5, 0],
                **moment,
                at=at,
            )
        else:
            self._output(f"moment {name}", lambda: -member.moment("Mz", at), **moment, at=at)
            self._output(
                f"extreme {name}", lambda: -member.min_moment("Mz"), **moment, extreme="max"
            )
        self._output(
            f"deflection {name}",
            lambda: member.T()[:3, 1] @ [member.deflection(d, at) for d in ("dx", "dy", "dz")],
            member=name,
            displacement="uy",
            at=at,
        )

    def _load_member(self, name: str, length: float) -> None:
        rng = self._rng
        is_local, force = rng.random() < 0.5, _force(rng.choice(self._directions))
        keys: dict[str, Any] = {"member": name, "axes": "local" if is_local else "global"}
        theirs = force.capitalize() if is_local else force.upper()
        (near, far), (first, last) = np.sort(rng.uniform(0, length, 2)), rng.uniform(-8, 8, 2)
        if force[0] == "m" or rng.random() < 0.4:
            keys |= {force: first, "at": near}
            self.model.add_member_pt_load(name, theirs, first, near)
        else:
            # PyNite 3.2 misplaces a varying load when it cuts a member.
            last = last if self._analysis == "linear" else first
            keys |= {"w" + force[1]: [first, last], "from": near, "to": far}
            self.model.add_member_dist_load(name, theirs, first, last, near, far)
        self.keys["loads"].append(keys)


def _result(node: Any, key: str) -> float:
    return float(getattr(node, key)[_COMBINATION])


def _stretch(member: Any) -> float:
    moves = [
        _result(member.j_node, key) - _result(member.i_node, key) for key in ("DX", "DY", "DZ")
    ]
    return float(member.T()[0, :3] @ moves)


def _force(direction: str) -> str:
    return {"u": "f", "r": "m"}[direction[0]] + direction[1]
