import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import femrel as fr

POINTS = np.random.default_rng(1).standard_normal((40_000, 6))


def study_of(variables, *correlations, **keys):
    failure = f"{next(iter(variables))} < 20"
    return fr.Study(
        **{"variables": variables, "correlation": correlations, "failure": failure} | keys
    )


def sampled(study):
    return study.joint.from_normal(POINTS[:, : study.joint.dimension])


@pytest.mark.parametrize("recipe", ["gaussian", "uniform-mix"])
@pytest.mark.parametrize("second", [fr.Frechet(shape=1, scale=1), fr.Bernoulli(p=0.3)])
def test_spearmans_coefficient_is_that_of_the_ranks(recipe, second):
    ranks = fr.Correlation(between=["a", "b"], value=0.6, space="rank", recipe=recipe)
    values = sampled(study_of({"a": fr.Lognormal(mean=1, cov=1), "b": second}, ranks))
    error = (1 - 0.6**2) / np.sqrt(len(POINTS))
    assert stats.spearmanr(values["a"], values["b"])[0] == pytest.approx(0.6, abs=4 * error)


@pytest.mark.parametrize(("kernel", "power"), [("exponential", 1), ("gaussian", 2)])
def test_a_lognormal_field_of_hundreds_has_its_kernel(kernel, power):
    x = np.sort(np.random.default_rng(2).uniform(0, 30, 200))
    field = fr.Correlation(between=["R"], kernel=kernel, length="L", positions=x)
    group = fr.Many(fr.Lognormal(mean=30, cov=0.2), count=200)
    study = study_of({"R": group}, field, parameters={"L": 4}, failure="minimum(R) < 20")
    factor = study.joint.copulas[0].factor
    pearson = np.expm1(np.log1p(0.04) * factor @ factor.T) / 0.04
    assert pearson == pytest.approx(np.exp(-((abs(x[:, None] - x) / 4) ** power)), abs=1e-4)
    assert not study.warnings
    assert not study.with_parameters(L=0).joint.copulas


def test_a_kernel_that_the_distributions_cannot_follow_is_adjusted_aloud():
    field = fr.Correlation(between=["R"], kernel="gaussian", length=2, positions=range(40))
    group = {"R": fr.Many(fr.Lognormal(mean=30, cov=1), count=40)}
    assert "were changed by up to" in study_of(group, field, failure="mean(R) < 20").warnings[0]


def test_a_sweep_through_zero_scatter_keeps_the_other_variables_samples():
    variables = {"R": fr.Lognormal(mean=30, cov="v"), "S": fr.Gumbel(mean=12, cov=0.3)}
    tied = fr.Correlation(between=["R", "S"], value=0.5)
    fixed = study_of(variables, tied, parameters={"v": 0}, failure="R < S")
    assert set(sampled(fixed)["R"]) == {30}
    assert np.array_equal(sampled(fixed)["S"], variables["S"].from_normal(POINTS[:, 1]))
    scale = 3.6 * np.sqrt(6) / np.pi
    exact = stats.gumbel_r(12 - np.euler_gamma * scale, scale).sf(30)
    assert fixed.run("form", seed=1).pf == pytest.approx(exact, rel=1e-4)


def test_a_conditional_variable_has_the_compound_distribution():
    variables = {"R": fr.Normal(mean="k * M", std=3, fractile=0.05), "M": fr.Normal(mean=15, std=2)}
    study, exact = study_of(variables, parameters={"k": 2}), stats.norm(30, 5)
    marginal = pickle.loads(pickle.dumps(study.joint)).marginals["R"]
    assert study.run("form", seed=1).beta == pytest.approx(2, abs=1e-4)
    assert (marginal.mean, marginal.std) == pytest.approx((30, 5))
    assert marginal.characteristic_value == pytest.approx(exact.ppf(0.05), rel=1e-3)
    assert marginal.describe()["mean"] == "k * M"
    assert not study.warnings


def test_a_truncated_conditional_matches_quadrature():
    variables = {"R": fr.Normal(mean="M", std=5, lower=15), "M": fr.Uniform(low=20, high=30)}
    result = study_of(variables).run(samples=40_000, seed=1)
    given = lambda m: (1 - stats.norm(m, 5).sf(20) / stats.norm(m, 5).sf(15)) / 10  # noqa: E731
    exact = integrate.quad(given, 20, 30)[0]
    assert result.pf == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 40_000))


def test_members_follow_their_own_parents_and_may_have_no_scatter():
    variables = {
        "Q": fr.Many(fr.Gumbel(mean="10 * on", cov=0.2), count=2),
        "on": fr.Many(fr.Bernoulli(p=0.3), count=2),
        "total": fr.Constant(value="sum(Q)"),
    }
    study = study_of(variables, failure="total > 20")
    values, acting = sampled(study), fr.Gumbel(mean=10, cov=0.2).from_normal(POINTS[:, 1])
    assert values["Q2"] == pytest.approx(acting * (POINTS[:, 3] > special.ndtri(0.7)))
    assert values["total"] == pytest.approx(values["Q1"] + values["Q2"])
    assert study.joint.part(["Q2"]).names == ("Q2", "on2")
    assert study.nominal["Q1"] == pytest.approx(3)


def test_a_parent_without_a_mean_leaves_the_median_as_the_nominal_value():
    study = study_of({"R": fr.Normal(mean="M", std=1), "M": fr.Lognormal(values=[30, 32, 29, 35])})
    assert study.nominal["R"] == pytest.approx(study.nominal["M"], rel=0.01)


def test_rarely_invalid_keys_leave_the_variable_undefined_and_say_so():
    study = study_of({"R": fr.Normal(mean=30, std="s"), "s": fr.Normal(mean=4, std=1)})
    values = study.joint.from_normal(np.array([[1.0, -5.0], [1.0, 0.0]]))
    assert values["R"] == pytest.approx([np.nan, 34], nan_ok=True)
    assert "undefined with a probability of 3e-05" in study.warnings[0]


@pytest.mark.parametrize(
    ("keys", "correlation", "message"),
    [
        ({"std": "S"}, {}, r"R.std: must be positive.*probability of 0.16; bound S"),
        ({"mean": "R"}, {}, "R needs R: that is a circle"),
        ({"mean": "Sx"}, {}, "variables.R.mean: unknown name 'Sx'"),
        ({}, {"between": ["R", "T"], "value": 0.3}, 'conditional.*space = "normal"'),
        ({}, {"between": ["R", "S"], "value": 0.3, "space": "normal"}, "correlated with it too"),
        ({}, {"between": ["S", "T"], "kernel": "gaussian", "length": 1}, "go together"),
        (
            {},
            {"between": ["S", "T"], "kernel": "gaussian", "length": 1, "positions": [0]},
            "positions: has 1 positions for 2",
        ),
    ],
)
def test_what_has_no_joint_distribution_is_refused(keys, correlation, message):
    unit = fr.Normal(mean=1, std=1)
    variables = {"R": fr.Normal(**{"mean": "S", "std": 1} | keys), "S": unit, "T": unit}
    with pytest.raises(fr.InputError, match=message):
        study_of(variables, *[correlation] * bool(correlation))
