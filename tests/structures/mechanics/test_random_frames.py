"""Undivided members against a finely divided model, on frames that have every feature."""

import numpy as np
import pytest

from structures import Frame
from structures.frame.batch import Batch
from structures.mechanics.member_results import diagram
from tests.structures.divided_frames import Divided
from tests.structures.random_frames import all_outputs, detailed_frame, random_samples

CASES = [(1, 2), (2, 2), (1, 3)]


def sample_of(seed, **changes):
    return {name: x[0] for name, x in random_samples(seed, 1).items()} | changes


def assert_close(ours, theirs, tolerance):
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=tolerance * np.abs(theirs).max())


def assert_same_along(frame, sample, state, model, forces, tolerance):
    """At the start of each element, just past any point load."""
    batch, used = Batch(frame.layout, sample), model.used
    members, starts = np.array([element[:2] for element in model.elements]).T
    members = members.astype(int)
    places = np.broadcast_to(
        starts / batch.lengths[0, members] + 1e-11, (len(batch.lengths[0]), len(starts))
    )
    bends = ~frame.layout.is_bar[members]

    def along(kind, component):
        found = diagram(
            batch,
            state.end_forces,
            state.displacements,
            kind,
            component,
            places,
            second_order=state.is_second_order,
        )
        return found[members, np.arange(len(members))]

    # The force on an element's end is free of the point load at its start.
    ahead = np.flatnonzero(np.diff(members, prepend=-1) == 0)
    places = places - 2e-11
    for component, i in enumerate(used):
        theirs = forces[ahead - 1, 6 + i] * (1, -1, -1, 1, -1, 1)[i]
        kept = bends[ahead] | (i == 0)
        assert_close(along("span force", component)[ahead][kept], theirs[kept], tolerance)
    size = model.size
    moved = np.einsum("eij,ei->ej", batch.axes[0, members], model.local[:, :size])
    for component in range(size):
        assert_close(along("span displacement", component), moved[:, component], tolerance)
    turned = (
        model.local[:, 5:6]
        if size == 2
        else np.einsum("eij,ei->ej", batch.axes[0, members], model.local[:, 3:6])
    )
    known = frame.layout.carries[members, -1] | (size == 2)
    for component, theirs in enumerate(turned.T, size):
        assert_close(along("span displacement", component)[known], theirs[known], tolerance)


@pytest.mark.parametrize(("seed", "dimensions"), CASES)
def test_linear(seed, dimensions):
    keys, sample = detailed_frame(seed, dimensions, one_way=False), sample_of(seed)
    frame = Frame(**keys, outputs=all_outputs(keys, rotations=False))
    state, model = frame.state(sample), Divided(frame, sample, pieces=2).assemble()
    moved, forces = model.solve()
    assert_close(state.displacements, moved, 1e-8)
    assert_same_along(frame, sample, state, model, forces, 1e-7)


@pytest.mark.parametrize(("seed", "dimensions"), CASES[1:])
def test_buckling_and_second_order(seed, dimensions):
    keys, sample = detailed_frame(seed, dimensions, one_way=False), sample_of(seed)
    top = [name for name in keys["nodes"] if name not in keys["supports"]]
    keys["loads"] += [{"node": name, "f" + "xyz"[dimensions - 1]: "-P"} for name in top]
    frame = Frame(**keys, analysis="buckling")
    factor = frame.response(sample | {"P": 20})["critical_factor"]
    model = Divided(frame, sample | {"P": 20}, pieces=10 if dimensions == 2 else 6).assemble()
    assert factor == pytest.approx(model.critical_factor(), rel=3e-3)
    sample["P"] = 10 * factor
    frame = Frame(**keys, analysis="second-order")
    assert 0.1 < frame.response(sample)["buckling_ratio"] < 0.9
    state, model = (
        frame.state(sample),
        Divided(frame, sample, pieces=10 if dimensions == 2 else 6).assemble(),
    )
    moved, forces = model.solve(iterations=4)
    assert_close(state.displacements, moved, 2e-3)
    assert_same_along(frame, sample, state, model, forces, 3e-3)


@pytest.mark.parametrize(("seed", "dimensions"), CASES)
def test_frequencies(seed, dimensions):
    keys, sample = detailed_frame(seed, dimensions, one_way=False), sample_of(seed)
    for member in keys["members"].values():
        if member.pop("type", None):
            member["releases"] = "both"
    frame = Frame(**keys, analysis="modal", modes=5)
    theirs = Divided(frame, sample, pieces=10 if dimensions == 2 else 6).assemble().frequencies(5)
    np.testing.assert_allclose([*frame.response(sample).values()], theirs, rtol=2e-3)
