import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import femrel as fr
from femrel.result.tables import result_tables
from tests.femrel.methods.cases import black_box, formula, outcome, run

R_AND_S = {"R": fr.Normal(mean=10, std=1.2), "S": fr.Normal(mean=5, std=1.6)}


def test_the_warren_truss_gives_the_published_values():
    """Marelli and Sudret (2018)."""
    study = fr.load("warren-truss")
    form, sorm = run(study, fr.Form()), run(study, fr.Sorm())
    assert form.beta == pytest.approx(3.17, abs=0.005)
    assert sorm.pf == pytest.approx(1.63e-3, abs=0.005e-3)
    assert study.check(form.design_point)["deflection"] == pytest.approx(-0.12, rel=1e-5)
    assert np.isnan([*form.interval, *sorm.interval]).all()


@settings(max_examples=20)
@given(
    slopes=st.lists(st.integers(-5, 5), min_size=1, max_size=6).filter(any),
    beta=st.floats(-5, 9),
    scale=st.sampled_from([1e-9, 1, 1e9]),
)
def test_any_plane_is_exact_in_any_units(slopes, beta, scale):
    alpha = np.array(slopes) / np.linalg.norm(slopes)
    result = run(black_box(lambda x: scale * (beta - x @ alpha), len(alpha)), fr.Form())
    assert result.beta == pytest.approx(beta, abs=1e-6)
    assert list(result.design_point.values()) == pytest.approx(beta * alpha, abs=1e-3)
    assert list(result.importance.values()) == pytest.approx(alpha**2, abs=1e-6)


def test_partial_factors_lead_from_characteristic_values_to_the_design_point():
    study = fr.Study(variables=R_AND_S, failure="R < S")
    result = run(study, fr.Form(fractiles={"R": 0.05}))
    assert result.design_point == pytest.approx({"R": 8.2, "S": 8.2}, abs=1e-4)
    expected = {"R": stats.norm.ppf(0.05, 10, 1.2) / 8.2, "S": 8.2 / 5}
    assert result.partial_factors == pytest.approx(expected, abs=1e-4)
    assert "partial factor" in str(result)
    with pytest.raises(fr.InputError, match="fractiles"):
        run(study, fr.Form(fractiles={"Q": 0.05}))


@pytest.mark.parametrize("order", ["RST", "TSR"])
def test_importance_under_correlation_ignores_the_order_and_unused_variables(order):
    known = R_AND_S | {"T": fr.Normal(mean=0, std=1)}
    study = fr.Study(
        variables={name: known[name] for name in order},
        correlation=[fr.Correlation(between=["R", "S", "T"], value=0.5)],
        failure="R < S",
    )
    result = run(study, fr.Form())
    assert result.beta == pytest.approx(5 / math.sqrt(4 - 1.2 * 1.6))
    assert result.importance == pytest.approx({"R": 0.36, "S": 0.64, "T": 0}, abs=1e-6)


def test_perfectly_correlated_variables_share_the_importance_of_one():
    tie = fr.Correlation(between=["x1", "x2"], value=1)
    result = run(formula("x1 + 2*x2 + x3 > 12", 3, correlation=[tie]), fr.Form())
    assert result.importance == pytest.approx({"x1": 0.45, "x2": 0.45, "x3": 0.1}, abs=1e-6)


def test_a_variable_that_plays_no_part_has_no_partial_factor():
    study = fr.Study(
        variables=R_AND_S | {"T": fr.Normal(mean=3, std=1)},
        correlation=[fr.Correlation(between=["S", "T"], value=0.5)],
        failure="R < S",
    )
    factors = run(study, fr.Form()).partial_factors
    assert [name for name in factors if math.isnan(factors[name])] == ["T"]


def test_influence_is_shown_only_where_it_adds_to_the_design_points_importance():
    one, two = (result_tables(run(formula(x), fr.Form())) for x in ("x1 > 3", "x1 > 3 or x2 > 3.1"))
    assert "What drives failure" not in [table.title for table in one]
    assert any("all the design points" in table.note for table in two)


def test_a_zero_gradient_at_the_means_gives_both_design_points():
    result = run(black_box(lambda x: 3 - x[:, 0] * x[:, 1]), fr.Form())
    found = sorted(point["design_point"]["x1"] for point in result.design_points)
    assert found == pytest.approx([-math.sqrt(3), math.sqrt(3)], abs=1e-3)
    assert result.pf == pytest.approx(2 * special.ndtr(-math.sqrt(6)), rel=1e-4)


def test_modes_that_differ_in_one_variable_are_all_found():
    def margin(x):
        return 6 - 0.94 * x[:, 2:].sum(axis=1) / math.sqrt(18) - 0.34 * x[:, :2].max(axis=1)

    for seed in range(5):
        assert len(run(black_box(margin, 20), fr.Form(), seed).design_points) == 2


def test_the_line_search_tames_a_limit_state_on_which_plain_steps_oscillate():
    variables = {"a": fr.Normal(mean=10, std=5), "b": fr.Normal(mean=9.9, std=5)}
    result = run(fr.Study(variables=variables, failure="a**3 + b**3 < 18"), fr.Form())
    a = np.linspace(-5, 5, 200_001)
    least = np.hypot(a - 10, np.cbrt(18 - a**3) - 9.9).min() / 5
    assert result.design_points[0]["beta"] == pytest.approx(least, abs=1e-5)


@pytest.mark.parametrize("joint", ["and", "or"])
def test_a_system_of_planes_gets_the_binormal_probability_within_its_bounds(joint):
    result = run(formula(f"x1 > 3 {joint} 0.6*x1 + 0.8*x2 > 3.2"), fr.Form())
    both = integrate.quad(
        lambda x: stats.norm.pdf(x) * special.ndtr((0.6 * x - 3.2) / 0.8), 3, 12, epsabs=0
    )[0]
    pf = both if joint == "and" else special.ndtr(-3) + special.ndtr(-3.2) - both
    assert result.pf == pytest.approx(pf, rel=2e-3)
    assert result.bounds[0] <= result.pf <= result.bounds[1] < 25 * pf
    if joint == "and":
        simple = special.ndtr(-3) * special.ndtr(-3.2), special.ndtr(-3.2)
        assert result.bounds == pytest.approx(simple, rel=1e-4)


def test_the_bounds_of_a_series_system_are_ditlevsens():
    angles, betas = [0.0, 0.5, 0.2], [3.0, 3.1, 3.15]
    planes = [
        f"{math.cos(a)}*x1 + {math.sin(a)}*x2 + 0.2*x{3 + i} > {b * math.sqrt(1.04)}"
        for i, (a, b) in enumerate(zip(angles, betas, strict=True))
    ]

    def both(i, j):
        rho = math.cos(angles[i] - angles[j]) / 1.04

        def density(x):
            return stats.norm.pdf(x) * special.ndtr((rho * x - betas[j]) / math.sqrt(1 - rho**2))

        return integrate.quad(density, betas[i], 12, epsabs=0)[0]

    first_two = special.ndtr(-3) + special.ndtr(-3.1) - both(0, 1)
    low = first_two + max(special.ndtr(-3.15) - both(0, 2) - both(1, 2), 0)
    high = first_two + special.ndtr(-3.15) - max(both(0, 2), both(1, 2))
    result = run(formula(" or ".join(planes), 5), fr.Form())
    assert result.bounds == pytest.approx((low, high), rel=3e-3)
    assert 1.01 * low < result.pf < high / 1.01


@pytest.mark.parametrize("failure", ["x1 > 4 and k > 0", "x1 > 4 or k < 0"])
def test_a_part_that_only_parameters_decide_changes_nothing(failure):
    result = run(formula(failure, parameters={"k": 1}), fr.Form())
    assert (result.beta, result.warnings) == (pytest.approx(4), ())


def test_limit_analysis_lends_its_own_gradient():
    study = fr.load("portal-frame")
    own = run(study, fr.Form(starts=1, check=0))
    differenced = fr.Study(variables=study.variables, model=study.check, failure=study.failure)
    other = run(differenced, fr.Form(starts=1, check=0))
    assert (own.gradients, other.gradients) == ("model", "differences")
    assert own.beta == pytest.approx(other.beta, abs=1e-5)
    assert own.evaluations < other.evaluations / 2


@pytest.mark.parametrize(
    "margin",
    [
        pytest.param(lambda x: np.where(x[:, 0] > 3, -1.0, 1.0), id="flat"),
        pytest.param(lambda x: np.where(x[:, 0] > 3, -1.0, 9 - x[:, 0]), id="jump"),
        pytest.param(lambda x: np.exp(-x[:, 0]), id="never zero"),
        pytest.param(lambda x: (3 - x[:, 0]) ** 2, id="touches zero"),
        pytest.param(lambda x: np.where(x[:, 0] > 2, np.nan, 3 - x[:, 0]), id="unsolved"),
    ],
)
def test_no_design_point_is_claimed_where_there_is_none(margin):
    result = outcome(black_box(margin), fr.Form(iterations=30))
    assert result.status == "not-converged"
    assert math.isnan(result.pf)


def test_an_output_rounded_to_four_digits_still_converges():
    result = run(black_box(lambda x: np.round(3 - 0.6 * x[:, 0] - 0.8 * x[:, 1], 4)), fr.Form())
    assert result.beta == pytest.approx(3, abs=0.01)


def test_a_models_wrong_gradient_is_not_believed():
    class Mistaken:
        def response(self, sample):
            return {"g": 3 - 0.6 * sample["x1"] - 0.8 * sample["x2"]}

        def gradient(self, sample):
            return {"g": {"x1": -0.6, "x2": 0.0}}

    result = run(formula("g < 0", model=Mistaken()), fr.Form())
    assert (result.beta, result.gradients) == (pytest.approx(3), "differences")


def test_a_poor_approximation_is_called_poor_and_a_good_one_is_not():
    assert "poor" in run(formula("x1 > 3 + x2**2 + x3**2", 3), fr.Form()).warnings[0]
    assert not run(formula("x1 > 3 + 0.01*x2**2"), fr.Form()).warnings


def test_a_warning_gives_the_checks_interval_for_a_region_much_smaller_than_its_plane():
    ball, pf = formula("(x1 - 3)**2 + (x2 - 3)**2 < 0.25"), stats.ncx2.cdf(0.25, 2, 18)
    warnings = [run(ball, fr.Form(), seed).warnings[0] for seed in range(10)]
    ends = [map(float, re.search(r"at (\S+) to (\S+)", text).groups()) for text in warnings]
    assert sum(low <= pf <= high for low, high in ends) >= 7


def test_endless_design_points_are_not_passed_off_as_all():
    result = run(black_box(lambda x: 50 - (x**2).sum(axis=1), 8), fr.Form())
    assert any("far too low" in warning for warning in result.warnings)


def test_a_thin_curved_band_is_always_called_poor_and_a_flat_one_never():
    band = formula("y > 3 and y < 3.03", 4, outputs={"y": "x4 - x1**2 - x2**2 - x3**2"})
    pf = integrate.quad(
        lambda q: stats.chi2.pdf(q, 3) * (special.ndtr(-3 - q) - special.ndtr(-3.03 - q)), 0, 9
    )[0]
    warnings = [run(band, fr.Form(), seed).warnings[0] for seed in range(10)]
    ends = [map(float, re.search(r"thin.* at (\S+) to (\S+)", text).groups()) for text in warnings]
    assert sum(low <= pf <= high for low, high in ends) >= 7
    corrected = run(band, fr.Sorm())
    assert (corrected.pf, corrected.warnings) == (pytest.approx(pf, rel=0.1), ())
    for flat in ("x1 + x2 > 5 and x1 + x2 < 5.05", "x1 > 3 and x1 - 0.05*x2 < 2.9"):
        assert not any(run(formula(flat), fr.Form(), seed).warnings for seed in range(4))


def test_a_formulas_second_design_point_is_found_as_a_models_is():
    for failure in ("x1*x2 > 5", "x1**2 + 0.1*x2 > 12", "x1 + maximum(x2, 0.9*x3) > 5"):
        assert len(run(formula(failure, 3 if "x3" in failure else 2), fr.Form()).design_points) == 2


def test_unsolved_points_are_said_to_be_left_out():
    result = run(black_box(lambda x: np.where(x[:, 1] > 1, np.nan, 3 - x[:, 0])), fr.Form())
    assert result.beta == pytest.approx(3)
    assert "takes no account" in result.warnings[0]


@pytest.mark.parametrize("sign", [1, -1])
def test_sorm_finds_the_curvatures_of_a_paraboloid(sign):
    bowl = f"x1 {'>' if sign > 0 else '<'} 4 + 0.1*x2**2 - 0.04*x3**2"
    result = run(formula(bowl, 3), fr.Sorm())
    u, weights = special.roots_hermitenorm(60)
    edge = 4 + np.add.outer(0.1 * u**2, -0.04 * u**2)
    beyond = weights @ special.ndtr(-edge) @ weights / (2 * math.pi)
    breitung = special.ndtr(-4) / math.sqrt((1 + 4 * 0.2) * (1 - 4 * 0.08))
    assert result.curvatures == pytest.approx([-0.08, 0.2], abs=1e-3)
    assert special.ndtr(-sign * result.beta) == pytest.approx(beyond, rel=0.02)
    assert min(result.breitung_pf, 1 - result.breitung_pf) == pytest.approx(breitung, rel=1e-3)


def test_sorm_refuses_a_limit_state_that_bends_around_the_origin():
    with pytest.raises(fr.NoAnswerError, match="bends around the origin") as refusal:
        run(formula("x1**2 + x2**2 > 16"), fr.Sorm())
    assert math.isnan(refusal.value.result.pf)
    assert "first-order pf" in str(refusal.value.result)
