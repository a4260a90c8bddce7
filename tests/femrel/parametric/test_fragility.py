import numpy as np
import pytest
from scipy import optimize, stats

import femrel as fr

LEVELS = {"x": [0, 0.2, 0.7, 0.9, 1.2, 1.6, 9]}


def swept(capacity, method, levels=LEVELS):
    study = fr.Study(variables={"R": capacity}, parameters={"x": 1}, failure="R < x")
    return fr.sweep(study, levels, method, seed=1)


def test_the_fit_maximises_the_binomial_likelihood():
    found = swept(fr.Lognormal(log_mean=0.1, log_std=0.3), fr.MonteCarlo(samples=200))
    x, counts = np.array(LEVELS["x"][1:]), [run.failures for run in found.runs[1:]]

    def cost(p):
        return -stats.binom.logpmf(counts, 200, stats.lognorm.cdf(x, p[1], scale=p[0])).sum()

    best = optimize.minimize(cost, [1, 0.4], method="Nelder-Mead", tol=1e-8).x
    (curve,) = found.fragility()
    assert (curve.median, curve.dispersion) == pytest.approx(best, rel=1e-3)
    assert not curve.rejected


def test_an_exact_method_gives_the_capacitys_own_parameters():
    (curve,) = swept(
        fr.Lognormal(log_mean=0.1, log_std=0.3), "form", {"x": [0.4, 0.6, 0.9]}
    ).fragility()
    assert (curve.median, curve.dispersion) == pytest.approx((np.exp(0.1), 0.3), rel=1e-3)


def test_a_curve_that_the_runs_contradict_says_so():
    levels = {"x": [0.05, 0.2, 0.6, 1.0, 1.4]}
    found = swept(
        fr.Uniform(low=0, high=1.5), fr.MonteCarlo(samples=5_000), levels
    ).with_fragility()
    assert any("use the runs, not the curve" in warning for warning in found.warnings)


def test_a_step_from_none_to_all_fixes_no_curve():
    with pytest.raises(fr.NoAnswerError, match="two levels"):
        swept(fr.Normal(mean=1.05, std=0.001), fr.MonteCarlo(samples=100)).fragility()


def test_a_level_without_failures_is_a_bound_off_the_line():
    found = swept(fr.Lognormal(log_mean=0.1, log_std=0.3), fr.MonteCarlo(samples=200))
    line = fr.plots.sweep(found, "pf").axes[0].lines[0]
    assert list(np.isnan(line.get_ydata())) == [run.pf in (0, 1) for run in found.runs]
