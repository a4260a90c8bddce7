"""Design values and partial factors, from every method that can give them."""

import math

import numpy as np
import pytest
from scipy import stats

import femrel as fr
from tests.femrel.methods.cases import formula, run

CODE = fr.Study(
    variables={
        "R": fr.Lognormal(characteristic=250, cov=0.1, fractile=0.05, unit="MPa"),
        "Q": fr.Lognormal(characteristic=150, cov=0.2, bias=0.9, unit="MPa"),
        "theta": fr.Lognormal(mean=1, cov=0.1),
    },
    failure="R < theta*Q",
)


def closed_form():
    """The design point of a product of lognormals."""
    spreads = np.sqrt(np.log1p(np.array([0.1, 0.2, 0.1]) ** 2))
    medians = (
        np.log([250, 135, 1]) + np.r_[stats.norm.isf(0.05) * spreads[0], -(spreads[1:] ** 2) / 2]
    )
    signs, total = np.array([-1, 1, 1]), np.linalg.norm(spreads)
    alpha, beta = signs * spreads / total, -(signs @ medians) / total
    return alpha, np.exp(medians + beta * alpha * spreads)


@pytest.mark.parametrize(
    ("method", "error"),
    [
        (fr.Form(), 1e-3),
        (fr.Sorm(), 1e-3),
        (fr.Auto(samples=3000), 0.03),
        (fr.Importance(samples=3000), 0.03),
        # Four standard errors of the direction of some hundred failures.
        (fr.Subset(), 0.12),
        (fr.MonteCarlo(samples=300_000), 0.12),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_factors_refer_to_the_declared_values_and_say_where_they_do_not(method, error):
    result, (alpha, values) = run(CODE, method), closed_form()
    assert list(result.alpha.values()) == pytest.approx(alpha, abs=error)
    factors = [250 / values[0], values[1] / 150, values[2]]
    assert list(result.partial_factors.values()) == pytest.approx(factors, rel=error / 2)
    assert result.characteristic_basis == {"R": "declared", "Q": "declared", "theta": "mean"}
    assert all(text in str(result) for text in ("250 (characteristic)", "1 (mean)", "MPa"))


def test_a_fractile_overrides_the_declared_value():
    result = run(CODE, fr.Form(fractiles={"R": 0.5}))
    assert result.characteristic["R"] == pytest.approx(
        250 * math.exp(stats.norm.isf(0.05) * math.sqrt(math.log(1.01)))
    )
    assert result.characteristic_basis["R"] == "50 % fractile"


@pytest.mark.parametrize("failure", ["abs(x1) > 2.5", "x1 > 2.5 or x2 > 2.5"])
def test_failures_in_several_directions_give_no_design_point(failure):
    assert "design_point" not in run(formula(failure), fr.MonteCarlo()).details


def test_sampled_sensitivity_factors_are_forms_under_correlation():
    tie = [fr.Correlation(between=["x1", "x2"], value=0.6)]
    study = formula("x1 - 0.5*x2 + x3 > 3", 3, correlation=tie)
    assert run(study, fr.MonteCarlo()).alpha == pytest.approx(run(study, fr.Form()).alpha, abs=0.06)
