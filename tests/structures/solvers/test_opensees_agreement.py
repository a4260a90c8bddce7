"""OpenSees against `stiffness`, on seeded random frames that have every feature."""

import numpy as np
import pytest

from femrel.errors import UnsolvedError
from structures import Frame
from tests.structures.random_frames import all_outputs, detailed_frame, random_samples

ALONG = {
    "stress": {"member": "all", "stress": "normal", "extreme": "abs"},
    "sag": {"member": "all", "displacement": "uy", "extreme": "min"},
}
KINDS = ("displacement", "reaction", "force", *ALONG, "critical", "buckling", "frequency")
TOLERANCES = {"linear": 1e-6, "modal": 2e-4, "buckling": 1e-3, "second-order": 2e-3}


def loaded_frame(analysis, seed, dimensions):
    keys = detailed_frame(seed, dimensions, one_way=analysis != "modal")
    down = {"f" + "xyz"[dimensions - 1]: -300}
    keys["loads"] += [{"node": n, **down} for n in keys["nodes"] if n not in keys["supports"]]
    for member in list(keys["members"].values())[::3]:
        member["bow"] = 0.01
    outputs = all_outputs(keys, rotations=False) | ALONG
    return Frame(**keys, outputs=outputs, analysis=analysis, modes=4)


@pytest.mark.parametrize("analysis", TOLERANCES)
@pytest.mark.parametrize(("seed", "dimensions", "size"), [(1, 2, 2), (14, 3, 1)])
def test_outputs_agree(analysis, seed, dimensions, size):
    frame, samples = loaded_frame(analysis, seed, dimensions), random_samples(seed, size)
    ours, theirs = (frame.with_solver(x).response_batch(samples) for x in ("stiffness", "opensees"))
    assert ours.reasons == theirs.reasons == {}
    for kind in KINDS:
        if names := [name for name in ours if name.startswith(kind)]:
            a, b = (np.array([found[name] for name in names]) for found in (ours, theirs))
            assert np.abs(a - b).max() <= TOLERANCES[analysis] * np.abs(a).max(), kind


@pytest.mark.parametrize("analysis", ["buckling", "modal"])
def test_mode_shapes_agree(analysis):
    frame = loaded_frame(analysis, 3, 2)
    sample = {name: values[0] for name, values in random_samples(3, 1).items()}
    ours, theirs = (frame.with_solver(x).state(sample).modes for x in ("stiffness", "opensees"))
    assert len(ours) == len(theirs) > 0
    for a, b in zip(ours, theirs, strict=True):
        assert np.abs(a.along - np.sign(np.vdot(a.along, b.along)) * b.along).max() < 0.02


def test_a_post_on_a_spring_buckles():
    """OpenSees' Cholesky solver overlooks a failure of its first pivot."""
    post = Frame(
        nodes={"foot": [0, 0], "top": [0, 2]},
        members={"post": {"nodes": ["foot", "top"], "type": "truss", "E": 1e6, "A": 1}},
        supports={"foot": "pinned"},
        springs={"top": {"ux": 7}},
        loads=[{"node": "top", "fy": -1}],
        analysis="buckling",
        solver="opensees",
    )
    assert post.response({})["critical_factor"] == pytest.approx(14, rel=1e-5)


def test_a_slack_bar_that_leaves_a_mechanism_is_named():
    hanger = Frame(
        nodes={"top": [0, 1], "end": [0, 0]},
        members={"rope": {"nodes": ["top", "end"], "type": "tension-only", "E": 10, "A": 1}},
        supports={"top": "pinned", "end": ["ux"]},
        loads=[{"node": "end", "fy": "P"}],
        outputs={"drop": {"node": "end", "displacement": "uy"}},
        solver="opensees",
    )
    assert hanger.response({"P": -1})["drop"] == pytest.approx(-0.1)
    with pytest.raises(UnsolvedError, match=r"mechanism once these bars are slack: .?rope"):
        hanger.response({"P": 1})
