import tracemalloc

import numpy as np
import pytest

import femrel as fr
from structures import Frame
from structures.mechanics import banded, equations, kinematics
from tests.structures.frames import beam, building, panel
from tests.structures.random_frames import all_outputs, random_frame, random_samples


@pytest.fixture
def factorisations(monkeypatch):
    """The stiffness matrices factored one at a time."""
    made = []
    monkeypatch.setattr(equations, "BandFactor", lambda *a: made.append(1) or banded.BandFactor(*a))
    return made


def test_the_warren_truss_has_its_published_answers():
    study = fr.load("warren-truss")
    assert study.check()["deflection"] == pytest.approx(-0.0778361162, rel=1e-9)
    error = np.sqrt(1.516e-3 / 400_000)
    assert study.run(fr.MonteCarlo(samples=400_000), seed=1).pf == pytest.approx(
        1.516e-3, abs=4 * error
    )


def test_a_scaled_stiffness_is_factored_once(factorisations):
    keys = beam({0: "fixed"}, pieces=2, loads=[{"node": 2, "fy": "P"}])
    keys["members"]["m1"]["E"], keys["members"]["m2"]["E"] = "E * share", "200 * E"
    frame = Frame(**keys)
    for seed in range(3):
        moduli, loads = np.random.default_rng(seed).uniform(1, 2, (2, 50))
        found = frame.response_batch({"E": moduli, "P": loads, "share": np.broadcast_to(200.0, 50)})
        assert found["sag"] == pytest.approx(loads * 64 / (1800 * moduli), rel=1e-12)
    assert len(factorisations) == 1


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_kernel_needs_no_help_and_matches_lapack(dimensions, factorisations, monkeypatch):
    keys = random_frame(3, dimensions)
    keys["outputs"], samples = all_outputs(keys), random_samples(3, 19)
    compiled = Frame(**keys).response_batch(samples)
    assert not factorisations
    monkeypatch.setattr(equations, "_MOST_SKYLINE_ENTRIES", 0)
    plain = Frame(**keys).response_batch(samples)
    assert len(factorisations) == 19
    np.testing.assert_allclose([*compiled.values()], [*plain.values()], rtol=1e-9, atol=1e-9)


def test_more_load_cases_than_samples():
    loads = [{"node": i, "fy": f"P{i}"} for i in range(1, 41)]
    frame = Frame(**beam({0: "fixed"}, pieces=40, loads=loads))
    x = np.linspace(0.1, 4, 40)
    exact = np.arange(1, 41) @ (x**2 * (12 - x)) / 3600
    assert frame.response({f"P{i}": i for i in range(1, 41)})["sag"] == pytest.approx(exact)


def test_the_force_in_a_very_stiff_member_is_exact():
    keys = beam({0: "fixed"}, pieces=2, loads=[{"node": 2, "fy": 1}])
    keys["members"]["m2"]["E"] = "ratio"
    keys["outputs"] = {"moment": {"member": "m2", "force": "moment"}}
    found = Frame(**keys).response_batch({"ratio": 200 * 10.0 ** np.arange(13)})
    assert found["moment"] == pytest.approx(-2, rel=1e-10)


def test_an_unloaded_mechanism_does_not_hide_behind_stiff_members():
    keys = panel(["AC", "BD", "CD", "AD"], removable=["AD"], loads=[])
    keys["nodes"] |= {"C": [0.13, 1.07], "D": [1.21, 0.93]}
    keys["members"]["CD"]["E"] = "E"
    there = np.arange(200) % 2.0
    found = Frame(**keys).response_batch({"AD": there, "E": np.geomspace(1e-10, 1e10, 200)})
    assert sorted(found.reasons) == np.flatnonzero(there == 0).tolist()


def test_a_slender_chain_is_no_mechanism():
    keys = beam({0: "fixed"}, pieces=1000, loads=[{"node": 1000, "fy": 1}])
    assert Frame(**keys).response({})["sag"] == pytest.approx(64 / 1800, rel=1e-9)


def test_reasons_keep_their_rows_across_parts(monkeypatch):
    monkeypatch.setattr("structures.solvers.base._LARGEST_BATCH", 12)
    found = Frame(**panel(["AC", "BD", "CD", "AD"], removable=["AD"])).response_batch(
        {"AD": 1.0 * (np.arange(10) != 7)}
    )
    assert list(found.reasons) == [7]


def test_ten_thousand_unknowns_in_the_memory_of_their_band():
    frame = Frame(**building(4, 67, lambda storey: "2e8 * E1" if storey < 30 else "2e8 * E2"))
    assert frame.layout.size > 10_000
    frame.response({"E1": 1, "E2": 1, "P": 1})
    samples = {"E1": np.array([1.0, 2]), "E2": np.array([1.0, 0.5]), "P": np.ones(2)}
    tracemalloc.start()
    found = frame.response_batch(samples)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.15 * 8 * frame.layout.size**2
    theirs = frame.with_solver("opensees").response({"E1": 2, "E2": 0.5, "P": 1})
    assert found["sway"][1] == pytest.approx(theirs["sway"], rel=1e-8)


def test_a_band_too_large_is_refused(monkeypatch):
    monkeypatch.setattr(banded, "_MOST_BAND_ENTRIES", 10)
    with pytest.raises(fr.InputError, match="too large: 4 unknowns"):
        Frame(**panel()).prepare()


@pytest.mark.parametrize("dimensions", [2, 3])
def test_both_searches_find_the_same_mechanisms(dimensions, monkeypatch):
    keys = random_frame(2, dimensions, varying=(), truss=True)
    rng = np.random.default_rng(dimensions)
    present = {name: 1.0 * (rng.random(40) < 0.7) for name in keys["members"]}
    found = []
    for most in (0, 1000):
        monkeypatch.setattr(kinematics, "_MOST_DENSE_UNKNOWNS", most)
        found.append(
            Frame(**keys, analysis="stability", removable=True).response_batch(present)["stable"]
        )
    assert 0 < found[0].mean() < 1
    assert found[0].tolist() == found[1].tolist()
