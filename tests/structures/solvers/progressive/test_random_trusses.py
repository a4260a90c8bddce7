"""Seeded random trusses in 2D and 3D, against textbook solutions and each other."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from structures import Frame
from structures.solvers.progressive import base
from tests.structures.random_frames import VARIABLES, all_outputs, random_frame, random_samples
from tests.structures.solvers.progressive.plain_truss import PlainTruss

seeds = st.integers(0, 10_000)
spaces = st.sampled_from([2, 3])
rules = st.sampled_from(["event", "together"])
materials = st.sampled_from(["ductile", "brittle"])
few = settings(max_examples=15)


def near_collapse(seed, dimensions, varying=VARIABLES):
    """A truss loaded so that its samples range from unharmed to collapsed."""
    keys = random_frame(seed, dimensions, truss=True, strengths=True, varying=varying)
    rng = np.random.default_rng(seed)
    for member in keys["members"].values():
        for key in ("Nt", "Nc"):
            member[key] = f"({member[key]}) * {rng.uniform(0.2, 1)}"
    limit = PlainTruss.of(keys, dict.fromkeys(VARIABLES, 1.0)).limit_load()
    for load in (load for load in keys["loads"] if load["kind"] == "live"):
        for key in set(load) - {"node", "kind"}:
            load[key] = f"({load[key]}) * {0.7 * limit or 1} * wind"
    return keys


def each(keys, samples):
    rows = zip(*samples.values(), strict=True)
    return [PlainTruss.of(keys, dict(zip(samples, row, strict=True))) for row in rows]


def solve(keys, samples, **options):
    response = Frame(analysis="progressive", **keys, **options).response_batch(samples)
    assert not response.reasons
    return response


def told(response, name="failure_sequence"):
    return [response.labels[name].names[code] for code in response.labels[name].codes]


@few
@given(seeds, spaces)
def test_ductile_collapse_is_that_of_limit_analysis(seed, dimensions):
    keys, samples = near_collapse(seed, dimensions), random_samples(seed, 4)
    expected = [truss.limit_load() for truss in each(keys, samples)]
    assert solve(keys, samples)["load_factor"] == pytest.approx(expected, rel=1e-7)


@few
@given(seeds, spaces)
def test_brittle_collapse_is_that_of_removing_members_one_by_one(seed, dimensions):
    keys, samples = near_collapse(seed, dimensions), random_samples(seed, 4)
    keys["loads"] = [load for load in keys["loads"] if load["kind"] == "live"]
    expected = [truss.brittle_collapse_load() for truss in each(keys, samples)]
    found = solve(keys, samples, material="brittle")["load_factor"]
    assert found == pytest.approx(expected, rel=1e-7)


@few
@given(seeds, spaces, materials)
def test_the_papers_rule_is_that_of_solving_again(seed, dimensions, material):
    keys, samples = near_collapse(seed, dimensions), random_samples(seed, 6)
    expected = [truss.by_stages(ductile=material == "ductile") for truss in each(keys, samples)]
    response = solve(keys, samples, material=material, rule="together")
    failed, collapsed = zip(*expected, strict=True)
    np.testing.assert_array_equal(response.events["member_failure"].happened.T, failed)
    np.testing.assert_array_equal(response["collapsed"], collapsed)


@few
@given(seeds, spaces, rules, materials)
def test_the_measures_are_below_one_exactly_when_it_fails(seed, dimensions, rule, material):
    keys = near_collapse(seed, dimensions)
    response = solve(keys, random_samples(seed, 100), rule=rule, material=material)
    np.testing.assert_array_equal(response["load_factor"] < 1, response["collapsed"])
    np.testing.assert_array_equal(response["first_failure"] < 1, response["failed_members"] > 0)
    assert (response["first_failure"] <= response["load_factor"] * (1 + 1e-9)).all()


@few
@given(seeds, spaces, rules)
def test_the_solvers_agree_on_mixed_materials(seed, dimensions, rule):
    pytest.importorskip("openseespy")
    keys, samples = near_collapse(seed, dimensions), random_samples(seed, 5)
    rng = np.random.default_rng(seed)
    for member in keys["members"].values():
        member["material"], member["buckling"] = rng.choice(["ductile", "brittle"], 2, p=[0.7, 0.3])
    keys |= {"rule": rule, "outputs": all_outputs(keys, rotations=False)}
    ours, theirs = (solve(keys, samples, solver=name) for name in ("stiffness", "opensees"))
    assert told(ours) == told(theirs)
    for name, values in ours.items():
        floor = 1e-11 if name.startswith("displacement") else 1e-7
        assert theirs[name] == pytest.approx(values, rel=1e-8, abs=floor), name


@pytest.mark.parametrize("varying", [("strength",), ("strength", "area"), VARIABLES])
def test_a_batch_does_not_depend_on_what_was_solved_before(varying):
    frame = Frame(analysis="progressive", **near_collapse(3, 3, varying))
    first = frame.response_batch(random_samples(1, 200))
    frame.response_batch(random_samples(2, 77))
    frame.response(dict.fromkeys(VARIABLES, 1.1))
    again = frame.response_batch(random_samples(1, 200))
    np.testing.assert_equal(dict(again), dict(first))
    assert told(again) == told(first)


def test_chunks_of_a_batch_join_up(monkeypatch):
    keys, samples = near_collapse(5, 2), random_samples(5, 50)
    whole = solve(keys, samples)
    monkeypatch.setattr(base, "_NUMBERS_IN_A_CHUNK", 7 * len(keys["members"]) ** 2)
    chunked = solve(keys, samples)
    assert chunked["load_factor"] == pytest.approx(whole["load_factor"], rel=1e-12)
    assert told(chunked) == told(whole)
    assert len(set(told(whole))) > 2


@few
@given(seeds, spaces)
def test_one_way_bars_collapse_at_the_limit_load_on_both_solvers(seed, dimensions):
    keys, samples = near_collapse(seed, dimensions), random_samples(seed, 3)
    rng = np.random.default_rng(seed)
    for member in keys["members"].values():
        if rng.random() < 0.3:
            kind, key = [("tension-only", "Nc"), ("compression-only", "Nt")][rng.integers(2)]
            member |= {"type": kind, key: 0}
    expected = [truss.limit_load() for truss in each(keys, samples)]
    found, checked = (solve(keys, samples, solver=name) for name in ("stiffness", "opensees"))
    assert found["load_factor"] == pytest.approx(expected, rel=1e-7, abs=1e-9)
    assert checked["first_failure"] == pytest.approx(found["first_failure"], rel=1e-7, abs=1e-9)
    assert told(checked) == told(found)
