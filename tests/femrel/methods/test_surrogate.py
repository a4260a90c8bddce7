"""The surrogate method, and auto on the budgets at which it uses one."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, special, stats

import femrel as fr
from femrel.methods.surrogate.check import Check
from femrel.methods.surrogate.design import screening_design
from femrel.methods.surrogate.kriging import Features, Kriging, Posterior
from femrel.methods.surrogate.metamodel import Prediction
from femrel.methods.surrogate.population import Population
from tests.femrel.methods.cases import assert_near, black_box, formula, outcome, run


def features(points):
    return Features(points, [np.ones((len(points), 1)), points])


def wavy(points):
    return np.exp(points[:, :1] / 2) + np.sin(points[:, 1:2]) - 1


def test_the_gradient_of_the_posterior_is_that_of_its_value():
    points = np.random.default_rng(0).standard_normal((25, 3))
    posterior = Posterior(features(points), np.hstack([wavy(points), points[:, 2:] ** 2 - 1]))
    at = np.array([0.7, 1.4, -5, -0.5, -1, -2, 0.2, 0.9, 0.5])
    differences = optimize.approx_fprime(at, lambda x: posterior.objective(x)[0], 1e-6)
    assert posterior.objective(at)[1] == pytest.approx(differences, rel=1e-3, abs=1e-3)


def test_kriging_predicts_new_points_within_its_own_error():
    known, new = np.split(np.random.default_rng(1).uniform(-2, 2, (260, 3)), [60])
    posterior = Posterior(features(known), wavy(known))
    kriging = Kriging(features(known), wavy(known), posterior.mode([posterior.start(2.0)])[1])
    means, stds = kriging.predict(features(new))
    errors = (kriging.warped(wavy(new)) - means)[:, 0]
    assert np.abs(errors).max() < 0.05
    assert np.mean(np.abs(errors) < 2 * stds) > 0.9
    assert kriging.covariance(features(new)).diagonal() == pytest.approx(stds**2, rel=0.05)


@pytest.mark.parametrize("shift", [0.0, 0.15, -0.15])
def test_the_check_corrects_a_wrong_surrogate_and_knows_its_error(shift):
    """The surrogate's plane is off by one and a half of its standard deviations, or not at all."""
    random, runs, estimates, stds = np.random.default_rng(2), 150, [], []
    for _ in range(runs):
        u = 3 + random.standard_normal(1000)
        means, spread = (3 + shift - u)[:, None], np.full((1000, 1), 0.1)
        prediction = Prediction(means, spread, means[:, 0] / 0.1, np.zeros(1000))
        population = Population(u[:, None], np.exp(4.5 - 3 * u) / 1000, prediction, 0.0)
        check, predicted = Check.of(population, 30, 1.0, random), population.failure(1.0)
        estimate, std = check.corrected(predicted, u[check.rows] > 3, predicted)
        estimates.append(estimate), stds.append(std)
    pf = special.ndtr(-3)
    assert np.mean(estimates) == pytest.approx(pf, abs=4 * stats.sem(estimates))
    covered = np.count_nonzero(np.abs(np.array(estimates) - pf) < 2 * np.array(stds))
    assert covered >= stats.binom.ppf(1e-3, runs, 0.95)


@settings(max_examples=30)
@given(dimension=st.integers(1, 60), most=st.integers(2, 150))
def test_screening_takes_every_variable_to_both_ends(dimension, most):
    points = screening_design(dimension, most, 5.0)
    assert len(points) <= most
    assert (points.max(axis=0) == 5).all()
    assert (points.min(axis=0) == -5).all()


def test_a_tiny_pf_costs_no_more_and_comes_with_forms_design_values():
    variables = {"R": fr.Lognormal(mean=4, cov=0.1), "S": fr.Lognormal(mean=1, cov=0.2)}
    study, (r, s) = fr.Study(variables=variables, failure="R < S"), np.log1p([0.01, 0.04])
    result, form = run(study, fr.Auto(samples=70)), run(study, fr.Form())
    assert_near(result, special.ndtr(-(math.log(4) - r / 2 + s / 2) / math.sqrt(r + s)))
    assert (result.estimator, result.warnings) == ("surrogate", ())
    assert result.cov < 0.02
    assert result.partial_factors == pytest.approx(form.partial_factors, rel=0.01)
    assert sum(step["evaluations"] for step in result.steps) == result.evaluations
    assert "pf before the check" in str(result)


def test_parts_in_series_and_in_parallel_are_learned_each_on_its_own():
    result = run(formula("(x1 > 2 and x2 > 2.2) or x3 < -3.5", 3), fr.Surrogate(samples=70))
    assert_near(result, special.ndtr(-2) * special.ndtr(-2.2) + special.ndtr(-3.5))
    assert {x["limit_state"] for x in result.design_points} == {"x1 > 2 and x2 > 2.2", "x3 < -3.5"}


def test_a_rare_load_is_no_step_for_the_surrogate():
    variables = {"R": fr.Normal(mean=7, std=1), "A": fr.Normal(mean=4, std=0.75, occurs=1e-3)}
    result = run(fr.Study(variables=variables, failure="R < 2 + A"), fr.Surrogate(samples=70))
    assert_near(result, 0.999 * special.ndtr(-5) + 1e-3 * special.ndtr(-1 / 1.25))


def test_many_variables_cost_about_one_evaluation_each():
    study = black_box(lambda x: np.exp(1.5) - np.exp(x.sum(axis=1) / 15), 25)
    result = run(study, fr.Surrogate(samples=110))
    assert_near(result, special.ndtr(-4.5))
    assert result.cov < 0.1


def test_a_target_leaves_the_budget_unspent_and_batches_have_their_size():
    sizes = []

    def margin(x):
        sizes.append(len(x))
        return 3 - x[:, 0] + np.abs(x[:, 1]) / 2

    result = run(black_box(margin), fr.Surrogate(samples=200, target_cov=0.02, batch=5))
    assert result.cov <= 0.02
    assert result.evaluations < 150
    assert 5 in sizes


@pytest.mark.parametrize(
    ("margin", "count", "budget", "cause"),
    [
        (lambda x: 3 - x[:, 0], 80, 100, "needs a budget of 120"),
        (lambda x: np.where(x[:, 0] > 2.5, -1.0, 1.0), 2, 100, "too few values"),
        (lambda x: 4.5 - x.max(axis=1), 30, 120, "does not fit"),
        (lambda x: np.where(x[:, 0] > 3, np.nan, 3 - x[:, 0]), 2, 60, "No solved sample failed"),
    ],
)
def test_a_surrogate_that_does_not_fit_is_refused_with_the_cause(margin, count, budget, cause):
    result = outcome(black_box(margin, count), fr.Surrogate(samples=budget))
    assert result.status == "unreliable"
    assert math.isnan(result.pf)
    assert cause in result.warnings[0]


def test_auto_samples_with_what_a_refused_surrogate_leaves():
    study = black_box(lambda x: np.where(x[:, 0] > 2, -1.0, 1.0))
    result = run(study, fr.Auto(samples=1500))
    assert_near(result, special.ndtr(-2))
    assert "it does not fit" in [step["found"] for step in result.steps]
    assert sum(step["evaluations"] for step in result.steps) == result.evaluations


def test_an_interrupted_run_resumes_to_the_same_result(tmp_path):
    def interrupt(done, budget):
        if done > 25:
            raise KeyboardInterrupt

    study, method = formula("x1 + x2**2 / 5 > 3"), fr.Surrogate(samples=50)
    with pytest.raises(KeyboardInterrupt):
        study.run(method, seed=1, out=tmp_path / "run", progress=interrupt)
    resumed = study.run(method, seed=1, out=tmp_path / "run")
    assert resumed.interval == run(study, method).interval


def test_a_bad_batch_is_named():
    with pytest.raises(fr.InputError, match="batch"):
        fr.Surrogate(batch=0)
