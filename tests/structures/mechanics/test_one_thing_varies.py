"""Arrays have one sample wherever the batch does not vary, so each number is varied on its own."""

from functools import cache

import numpy as np
import pytest

from structures import Frame

NOMINAL = {
    **{"x": 0.1, "E": 2e8, "h": 0.2, "G": 8e7, "density": 7.8, "alpha": 1e-5, "bow": 0.01},
    **{"joint": 5e3, "spring": 1e4, "mass": 2.0, "P": -40.0, "at": 1.0, "M": 5.0, "w": -3.0},
    **{"last": -6.0, "start": 0.5, "stop": 3.0, "heat": 10.0, "sink": -1e-3, "where": 2.0},
    **{"g": -9.81, "there": 1.0, "brace": 1e-4, "angle": 0.2, "push": 4.0},
}


@cache
def frame(analysis, dimensions):
    side = [0] * (dimensions - 2)
    up, about = ("y", "z") if dimensions == 2 else ("z", "y")
    section = {"E": "E", "G": "G", "shape": "tube", "d": "h", "t": 0.01, "As": "shape"}
    brace = {"type": "truss" if analysis == "modal" else "tension-only", "E": 2e8, "A": "brace"}
    inclined = {"directions": ["ux", "uy"], "angle": "angle"} if dimensions == 2 else "pinned"
    return Frame(
        nodes={"A": [0, *side, 0], "B": ["x", *side, 3], "C": [4, *side, 3], "D": [4, *side, 0]},
        supports={"A": "fixed", "D": inclined},
        sections={"s": section | {"density": "density", "alpha": "alpha"}},
        members={
            "left": {"nodes": ["A", "B"], "section": "s", "bow": "bow"},
            "beam": {
                "nodes": ["B", "C"],
                "section": "s",
                "springs": {"end": {f"r{about}": "joint"}},
            },
            "right": {"nodes": ["D", "C"], "section": "s"},
            "brace": {"nodes": ["A", "C"], "present": "there > 1.05", "density": 0} | brace,
        },
        springs={"C": {"ux": "spring"}},
        masses={"B": "mass"},
        gravity=[0, *side, "g"],
        loads=[
            {"member": "beam", f"f{up}": "P", f"m{about}": "M", "at": "at"},
            {"member": "beam", "wy": ["w", "last"], "from": "start", "to": "stop", "kind": "dead"},
            {"member": "beam", "temperature": "heat"},
            {"node": "A", f"u{up}": "sink"},
            {"node": "B", "fx": "push"},
        ],
        outputs={
            "stress": {"member": "all", "stress": "normal", "extreme": "abs"},
            "fibre": {"member": "beam", "stress": "normal", "at": "where"},
            "sag": {"member": ["beam", "left"], "displacement": f"u{up}", "extreme": "min"},
            "turn": {"member": "beam", "displacement": f"r{about}", "at": "where"},
            "shear": {"member": "beam", "force": "shear_y", "extreme": "abs"},
            "pull": {"member": "left", "force": "axial"},
            "thrust": {"node": "D", "reaction": "fx"},
        },
        analysis=analysis,
        modes=1,
    )


CASES = [("linear", 2), ("second-order", 2), ("linear", 3), ("buckling", 2), ("modal", 3)]


@pytest.mark.parametrize(("number", "name"), [*enumerate(NOMINAL)])
def test_a_batch_is_its_samples_one_by_one(number, name):
    model = frame(*CASES[number % len(CASES)])
    found = model.response_batch(NOMINAL | {name: NOMINAL[name] * np.array([1, 1.1])})
    alone = model.response(NOMINAL | {name: NOMINAL[name] * 1.1})
    assert alone == pytest.approx(
        {key: values[1] for key, values in found.items()}, rel=1e-7, abs=1e-12
    )
