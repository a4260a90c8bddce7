"""The 16-bar truss of Juan et al.: three cross-braced storeys on a pin and a roller.

The paper gives the topology alone. Dimensions, sections and loads are assumed (kN, m).
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from femrel.errors import InputError, located, shown
from femrel.expressions import is_name
from femrel.model import BatchResponse, Sample, Samples, as_batch
from structures.frame.batch import Batch
from structures.model import Frame
from structures.solvers.registry import ANALYSES, analysis_name

_WIDTH, _STOREY_HEIGHT, _STOREYS = 4.0, 3.0, 3
_SECTION = {"type": "truss", "E": 2.1e8, "A": 2e-3}
_TENSION, _COMPRESSION = 500.0, 300.0


def truss_16(
    *,
    analysis: str = "progressive",
    solver: str | None = None,
    load: float | str = 50.0,
    strengths: str | None = None,
    material: str = "ductile",
    rule: str = "event",
    removable: object = False,
) -> Frame:
    """Members m1 to m16: m1 is the base, and m6 and m11 are the floors that storeys share.

    `load` acts sideways at the top of each storey. `strengths = "R"` multiplies the members'
    strengths by the variables R1 to R16. Every analysis but `kinematic` gives a `load_factor`:
    that of first failure when it is `linear`, and of collapse otherwise.

    Parameters
    ----------
    analysis
        "progressive", "collapse", "linear" or "kinematic".
    load
        In kN.
    strengths
        The name of a group of 16 variables.
    material, rule
        Those of a progressive analysis.
    removable
        As for `Frame`.
    solver
        One of its analysis's solvers, by default the fastest.

    Examples
    --------
    >>> truss_16(analysis="kinematic").response({})
    {'stable': 1.0}
    """
    with located("analysis"):
        analysis = analysis_name(analysis)
    if strengths is not None and not (isinstance(strengths, str) and is_name(strengths)):
        cause = f"expected the name of a group of variables, got {shown(strengths)}"
        raise InputError(cause, "strengths")
    members = {}
    for number, ends in enumerate(_member_ends(), 1):
        factor = f"{strengths}{number}" if strengths else 1
        limits = {"Nt": f"{_TENSION} * {factor}", "Nc": f"{_COMPRESSION} * {factor}"}
        members[f"m{number}"] = {"nodes": ends, **_SECTION, **limits}
    outputs: dict[str, Any] = {}
    if ANALYSES[analysis].elastic:
        outputs["sway"] = {"node": f"L{_STOREYS}", "displacement": "ux"}
    if analysis == "linear":
        outputs |= {f"N_{name}": {"member": name, "force": "axial"} for name in members}
    return (_CheckedFrame if analysis == "linear" else Frame)(
        nodes={
            f"{side}{level}": [x, level * _STOREY_HEIGHT]
            for level in range(_STOREYS + 1)
            for side, x in (("L", 0.0), ("R", _WIDTH))
        },
        supports={"L0": "pinned", "R0": ["uy"]},
        members=members,
        loads=[{"node": f"L{level}", "fx": load} for level in range(1, _STOREYS + 1)],
        outputs=outputs,
        analysis=analysis,
        solver=solver,
        material=material,
        rule=rule,
        removable=removable,
    )


def _member_ends() -> Iterator[list[str]]:
    yield ["L0", "R0"]
    for top in range(1, _STOREYS + 1):
        for start, end in itertools.product("LR", repeat=2):
            yield [f"{start}{top - 1}", f"{end}{top}"]
        yield [f"L{top}", f"R{top}"]


class _CheckedFrame(Frame):
    """Checks the elastic forces against the strengths, so that one limit state serves all."""

    def response(self, sample: Sample) -> dict[str, float]:
        outputs = super().response(sample)
        factor = self._load_factor(as_batch(sample), as_batch(outputs))
        return outputs | {"load_factor": float(factor[0])}

    def response_batch(self, samples: Samples) -> BatchResponse:
        outputs = super().response_batch(samples)
        outputs["load_factor"] = self._load_factor(samples, outputs)
        return outputs

    def _load_factor(self, samples: Samples, outputs: Samples) -> Any:
        forces = np.column_stack([outputs[f"N_{m.name}"] for m in self.structure.members])
        batch = Batch(self.layout, samples, len(forces))
        strengths = np.where(forces > 0, batch.property("Nt"), batch.property("Nc"))
        with np.errstate(divide="ignore"):
            return (strengths.clip(0) / np.abs(forces)).min(axis=1)
