"""The keys that every family shares, the newer families, and fits to tests."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import femrel as fr

CORES = np.array([31.2, 35.8, 29.5, 33.9, 32.4])
SCORES = np.linspace(-3, 3, 13)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (fr.GumbelMin(location=3, scale=2), stats.gumbel_l(3, 2)),
        (fr.Frechet(shape=5, scale=2, shift=1), stats.invweibull(5, 1, 2)),
        (fr.Gev(location=1, scale=2, shape=0.2), stats.genextreme(-0.2, 1, 2)),
        (fr.Gev(location=1, scale=2, shape=-0.3), stats.genextreme(0.3, 1, 2)),
        (fr.Gev(location=1, scale=2, shape=0), stats.gumbel_r(1, 2)),
        (fr.Rayleigh(location=1, scale=2), stats.rayleigh(1, 2)),
        (fr.Student(location=1, scale=2, dof=5), stats.t(5, 1, 2)),
        (fr.Exponential(rate=1, shift=2, upper=5), stats.truncexpon(3, 2)),
        (fr.Uniform(low=0, high=1, maximum_of=7), stats.beta(7, 1)),
        (fr.Weibull(shape=2, scale=8, minimum_of=16), stats.weibull_min(2, scale=2)),
        (fr.Gumbel(location=0, scale=1, maximum_of=0.1), stats.gumbel_r(np.log(0.1))),
        # The extreme is of the transformed draws.
        (fr.Uniform(low=0, high=1, transform="1 - x", maximum_of=3), stats.beta(3, 1)),
    ],
)
def test_quantiles_and_moments_match_scipy(ours, theirs):
    x = theirs.ppf(special.ndtr(SCORES))
    assert ours.from_normal(SCORES) == pytest.approx(x, rel=1e-9)
    assert ours.to_normal(x) == pytest.approx(SCORES, abs=1e-8)
    assert (ours.mean, ours.std) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-7)
    assert not ours.is_discrete


@pytest.mark.parametrize(
    ("family", "keys"),
    [
        *((fr.GumbelMin, {}), (fr.Frechet, {}), (fr.Rayleigh, {})),
        *((fr.Gev, {"shape": 0.1}), (fr.Student, {"dof": 9})),
    ],
)
def test_declared_moments_are_met(family, keys):
    u, step = np.linspace(-14, 14, 561, retstep=True)
    weights, x = step * stats.norm.pdf(u), family(mean=4, cov=0.25, **keys).from_normal(u)
    assert (weights @ x, weights @ (x - 4) ** 2) == pytest.approx((4, 1), rel=1e-6)


@pytest.mark.parametrize("u", [-30, -9, 0, 9, 30])
def test_extremes_keep_their_digits_far_into_both_tails(u):
    ours, exact = fr.Gumbel(location=0, scale=1, maximum_of=1e6), -np.log(-special.log_ndtr(u))
    assert ours.from_normal(u) == pytest.approx(exact + np.log(1e6), rel=1e-11)
    weakest = fr.Exponential(rate=1, minimum_of=1e6)
    assert weakest.from_normal(u) == pytest.approx(-special.log_ndtr(-u) / 1e6, rel=1e-10, abs=0)


@settings(max_examples=40)
@given(
    family=st.sampled_from([fr.Normal, fr.Lognormal, fr.Gumbel, fr.Gamma, fr.Weibull]),
    scatter=st.sampled_from([{"cov": 0.2}, {"std": 4}]),
    fractile=st.floats(0.001, 0.999),
)
def test_a_characteristic_value_is_its_fractile(family, scatter, fractile):
    ours = family(characteristic=30, fractile=fractile, **scatter)
    assert ours.cdf(30) == pytest.approx(fractile, rel=1e-7)
    assert ours.std == pytest.approx(scatter.get("std") or 0.2 * ours.mean)


def test_the_characteristic_value_follows_the_variables_scale():
    wind = fr.Gumbel(characteristic=25, bias=0.8, cov=0.1, shift=5, transform="x**2", maximum_of=50)
    assert (wind.characteristic_value, wind.unmodified().mean) == pytest.approx((900, 20))
    assert fr.Normal(mean=3, std=1, fractile="50%").characteristic_value == 3
    assert fr.Normal(mean=3, std=1).characteristic_value is None


def test_a_load_that_may_not_occur_has_an_atom_at_zero():
    ours, parent, x = fr.Normal(mean=1, std=2, occurs=1e-3), stats.norm(1, 2), np.array([-9, 0, 20])
    assert ours.sf(x) == pytest.approx(1e-3 * parent.sf(x) + 0.999 * (x < 0), rel=1e-9, abs=0)
    assert ours.from_normal(ours.to_normal([-9, 20])) == pytest.approx([-9, 20])
    assert (ours.from_normal(0), ours.mean, ours.std**2) == pytest.approx((0, 1e-3, 5e-3 - 1e-6))
    assert special.ndtr(ours.atom_edges) == pytest.approx(1e-3 * parent.cdf(0) + np.r_[0, 0.999])


def test_each_of_many_draws_occurs_on_its_own():
    ours = fr.Uniform(low=2, high=3, occurs=0.01, maximum_of=50)
    above = integrate.quad(lambda x: 1 - (1 - 0.01 * (3 - x)) ** 50, 2, 3)[0]
    assert (ours.cdf(0), ours.mean) == pytest.approx((0.99**50, 2 * (1 - 0.99**50) + above))


def test_discrete_values_have_their_probabilities_however_small():
    ours = fr.Discrete(values=[5, "2 * a", 9], probabilities=["1 - p", 0, "p"])
    ours = ours.bind({"a": 1, "p": 1e-18})
    assert ours.sf([2, 5, 9]) == pytest.approx([1, 1e-18, 0], rel=1e-9, abs=0)
    assert list(ours.from_normal([-40, 8.7, 8.8])) == [5, 5, 9]
    assert fr.Bernoulli(p=0.2, maximum_of=3).mean == pytest.approx(1 - 0.8**3)


@pytest.mark.parametrize(
    "stepped",
    [
        *(fr.Bernoulli(p=0.1), fr.Constant(value=3, occurs=0.5)),
        *(fr.Scipy(frozen=stats.poisson(3)), fr.Normal(mean=0, std=1, transform="maximum(x, 0)")),
    ],
)
def test_what_has_atoms_says_so(stepped):
    assert stepped.is_discrete


@pytest.mark.parametrize(
    "fixed",
    [
        *(fr.Constant(value=2), fr.Weibull(mean=1, cov=0, shift=1), fr.Uniform(low=2, high=2)),
        *(fr.Lognormal(log_mean=np.log(2), log_std=0), fr.Bernoulli(p=1, transform="2 * x")),
        fr.Gumbel(characteristic=2, fractile=0.98, cov=0, maximum_of=50, lower=0),
    ],
)
def test_zero_scatter_is_a_constant(fixed):
    assert (fixed.is_constant, fixed.is_discrete, fixed.std) == (True, False, 0)
    assert fixed.from_normal([-9, 9]) == pytest.approx([2, 2])


def test_a_transform_takes_parameters_and_may_turn_where_x_hardly_lies():
    wind = fr.Normal(mean=25, cov="v", transform="c * x^2")
    calm, gusty = (wind.bind({"c": 0.02, "v": v, "x": 99}) for v in (0.15, 0.3))
    assert calm.sf(30) == pytest.approx(stats.norm(25, 3.75).sf(np.sqrt(1500)))
    assert gusty.mean == pytest.approx(0.02 * (25**2 + 7.5**2))
    assert not calm.warnings
    assert "turns back with a probability of 0.0004" in gusty.warnings[0]


@pytest.mark.parametrize(
    ("location", "scale", "doubted"), [(355, 0.5, 1), (12, 2, 1), (3.4, 0.1, 0)]
)
def test_a_lognormal_given_its_moments_as_location_and_scale_is_doubted(location, scale, doubted):
    assert len(fr.Lognormal(location=location, scale=scale).warnings) == doubted


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"characteristic": 5, "cov": 0.1}, "needs fractile or bias"),
        ({"characteristic": 5, "fractile": 5, "cov": 0.1}, "fractile: .*0.05 or 0.98, got 5"),
        ({"characteristic": 5, "fractile": 0.05, "cov": 0.7}, "no mean puts this fractile"),
        ({"characteristic": 5, "bias": 1, "mean": 5, "cov": 0.1}, "leave mean out"),
        ({"mean": 5, "cov": 0.1, "fractile": 0.5, "bias": 1}, "either fractile or bias"),
        ({"mean": 5, "cov": 0.1, "occurs": 2}, "occurs: must be a probability"),
        ({"mean": 5, "cov": 0.1, "maximum_of": 2, "minimum_of": 2}, "either maximum_of"),
        ({"mean": 5, "std": "10 %"}, "std: .*write it as cov"),
        ({"mean": 5, "std": 2, "transform": "sqrt(x)"}, "must be defined"),
        ({"values": [1, 2]}, "at least 3 tests"),
    ],
)
def test_what_cannot_be_meant_is_refused(keys, message):
    with pytest.raises(fr.InputError, match=message):
        fr.Normal(**keys)


def test_a_normal_fit_is_students_or_with_a_known_scatter_normal():
    p, widened = special.ndtr(SCORES), np.sqrt(1 + 1 / 5)
    unknown = CORES.mean() + stats.t.ppf(p, 4) * CORES.std(ddof=1) * widened
    assert fr.Normal(values=CORES).from_normal(SCORES) == pytest.approx(unknown)
    assert fr.Lognormal(values=np.exp(CORES)).to_normal(np.exp(unknown)) == pytest.approx(SCORES)
    assert fr.Normal(values=CORES, std=3).std == pytest.approx(3 * widened)


@pytest.mark.parametrize(
    ("family", "member"),
    [
        (fr.Gumbel, lambda a, s: stats.gumbel_r(32 + 2 * a * s, 2 * s)),
        (fr.GumbelMin, lambda a, s: stats.gumbel_l(33 + 2 * a * s, 2 * s)),
        (fr.Weibull, lambda a, s: stats.weibull_min(15 / s, scale=33 * np.exp(a * s / 15))),
        (fr.Frechet, lambda a, s: stats.invweibull(15 / s, scale=32 * np.exp(a * s / 15))),
        (fr.Gamma, lambda a, s: stats.gamma(200 / s**2, scale=np.exp(a * s / 15) * s**2 / 6.15)),
    ],
)
def test_a_fit_is_the_family_averaged_over_the_posterior_of_its_parameters(family, member):
    a, s = np.meshgrid(np.linspace(-6, 6, 121), np.exp(np.linspace(-2.5, 3.5, 91)))
    # The location's step is in units of the scale, whose prior is flat in its logarithm.
    with np.errstate(all="ignore"):
        members = member(a, s)
        weights = s * np.nan_to_num(np.prod([members.pdf(x) for x in CORES], axis=0))
        exact = [np.nansum(weights * members.cdf(x)) / weights.sum() for x in (24, 32, 40)]
    assert family(values=CORES).cdf([24, 32, 40]) == pytest.approx(exact, rel=1e-3)


def test_an_exponential_fit_is_lomaxs_far_into_the_tail():
    exact = stats.lomax(5, scale=CORES.sum()).isf(special.ndtr(-7))
    assert fr.Exponential(values=CORES).from_normal(7) == pytest.approx(exact, rel=1e-6)


def test_a_poor_fit_is_said():
    tests = stats.norm(30, 2).ppf(np.linspace(0.02, 0.98, 25))
    assert not fr.Normal(values=tests).warnings
    assert "fits its 26 tests poorly" in fr.Normal(values=[*tests, 3.1]).warnings[0]
