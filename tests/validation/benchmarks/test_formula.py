import math

import pytest

import femrel as fr
from validation.benchmarks.formula import femrel_betas, openturns_betas, openturns_pf


def test_the_baseline_solves_the_beam():
    pytest.importorskip("openturns")
    samples, exact = 1_000_000, 6.3227e-4
    assert openturns_pf(samples) == pytest.approx(exact, abs=4 * math.sqrt(exact / samples))


def test_both_sides_of_the_calibration_find_the_same_betas():
    pytest.importorskip("openturns")
    assert femrel_betas(9, fr.Form()) == pytest.approx(openturns_betas(9), abs=1e-3)
