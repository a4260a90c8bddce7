import numpy as np
import pytest
from scipy import stats

import femrel as fr
from tests.femrel.plots.examples import (
    LOG_STD,
    chain_study,
    legend,
    log_median,
    ratio_result,
    ratio_study,
)


def exact(strength=200):
    return stats.lognorm(LOG_STD, scale=np.exp(log_median(strength)))


def test_histogram_and_fit_follow_the_exact_density():
    figure = fr.plots.histogram(ratio_result(), fit="lognormal")
    (ax,) = figure.axes
    density, edges, _ = ax.patches[0].get_data()
    shares, expected = density * np.diff(edges), np.diff(exact().cdf(edges))
    assert shares.sum() == pytest.approx(1)
    assert np.all(abs(shares - expected) < 5 * np.sqrt(expected / 20_000))
    fitted, limit = ax.lines
    assert fitted.get_ydata() == pytest.approx(exact().pdf(fitted.get_xdata()), abs=0.02)
    assert list(limit.get_xdata()) == [1, 1]
    assert legend(figure)[-1] == "limit: fails below 1"


def test_a_distant_limit_does_not_squeeze_the_histogram():
    figure = fr.plots.histogram(ratio_result(), above=1e6)
    assert figure.axes[0].get_xlim()[1] < 20
    assert "off the scale" in legend(figure)[-1]


def test_whole_numbers_get_a_bar_each():
    figure = fr.plots.histogram(chain_study().run(seed=1))
    heights = [bar.get_height() for bar in figure.axes[0].patches]
    assert heights == pytest.approx([0.72, 0.26, 0.02], abs=4 * np.sqrt(0.25 / 20_000))


@pytest.mark.parametrize(("side", "beyond"), [("lower", "cdf"), ("upper", "sf")])
def test_the_sampled_tail_is_the_exact_one(side, beyond):
    dots = fr.plots.tail(ratio_result(), fit=(), side=side).axes[0].lines[0]
    expected = 20_000 * getattr(exact(), beyond)(dots.get_xdata())
    assert np.all(abs(20_000 * dots.get_ydata() - expected) < 4 * np.sqrt(expected) + 2)


def test_a_fit_is_dotted_from_the_last_sample_to_past_the_limit():
    result = ratio_result(700)
    figure = fr.plots.tail(result, fit="lognormal")
    _, seen, unseen, _ = figure.axes[0].lines
    assert (seen.get_linestyle(), unseen.get_linestyle()) == ("-", ":")
    x, y = unseen.get_data()
    assert seen.get_xdata()[-1] == x[0] == result.outputs["ratio"].min
    assert x[-1] < 1 < x[0]
    beta = -np.interp(1, x[::-1], stats.norm.ppf(y[::-1]))
    assert beta == pytest.approx(log_median(700) / LOG_STD, rel=0.03)
    assert "past the last sample: extrapolated" in legend(figure)


def test_the_tail_of_a_negative_output_is_that_of_its_size():
    _, seen, *_ = fr.plots.tail(ratio_result(), "sag", fit="lognormal", below=-300).axes[0].lines
    spread = np.sqrt(np.log(1.09))
    expected = stats.lognorm(spread, scale=100 / np.sqrt(1.09)).isf(seen.get_ydata())
    assert -seen.get_xdata() == pytest.approx(expected, rel=0.03)


def test_the_safe_tail_claims_no_beta():
    assert not any("β" in text for text in legend(fr.plots.tail(ratio_result(), side="upper")))


def test_beta_marks_stand_at_their_probabilities():
    (axis,) = fr.plots.tail(ratio_result()).axes[0].child_axes
    betas = [float(text.get_text()) for text in axis.get_yticklabels()]
    assert len(betas) > 3
    assert axis.get_yticks() == pytest.approx(stats.norm.sf(betas))


def test_infinite_values_are_owned_up_to():
    study = ratio_study(outputs={"some": "R / where(S > 100, 0, 1)"})
    figure = fr.plots.histogram(study.run(seed=1), "some")
    assert "infinite ones are left out" in figure.axes[0].get_title("left")


def test_convergence_ends_at_the_result():
    result = ratio_result()
    ax = fr.plots.convergence(result).axes[0]
    assert ax.lines[0].get_xydata()[-1].tolist() == [20_000, result.pf]
    outline = ax.collections[0].get_paths()[0].vertices
    assert set(outline[outline[:, 0] == 20_000, 1]) == set(result.interval)


def test_convergence_without_a_failure_shows_only_bounds():
    figure = fr.plots.convergence(ratio_result(700))
    (bounds,) = figure.axes[0].lines
    assert bounds.get_ydata()[-1] == pytest.approx(1 - 0.025 ** (1 / 20_000))
    assert legend(figure) == ["95 % interval", "no failure yet: upper bound"]


@pytest.mark.parametrize(("statistic", "variance"), [("mean", 1), ("std", 0.5)])
def test_an_outputs_band_has_the_normal_theory_width(statistic, variance):
    study = fr.Study(variables={"X": fr.Normal(mean=5, std=2)}, outputs={"y": "X"}, failure="y < 0")
    ax = fr.plots.convergence(study.run(seed=1), "y", statistic=statistic).axes[0]
    outline = ax.collections[0].get_paths()[0].vertices
    width = np.ptp(outline[outline[:, 0] == 100_000, 1])
    assert width == pytest.approx(2 * 1.96 * 2 * np.sqrt(variance / 100_000), rel=0.03)


@pytest.mark.parametrize(
    ("plot", "keys", "message"),
    [
        ("histogram", {"output": "ration"}, "did you mean 'ratio'"),
        ("histogram", {"fit": "cauchy"}, "unknown distribution"),
        ("histogram", {"below": 1, "above": 2}, "not both"),
        ("histogram", {"ax": 1}, "expected matplotlib axes"),
        ("tail", {"side": "left"}, "side: unknown"),
        ("convergence", {"output": "ratio", "statistic": "median"}, "statistic: unknown"),
        ("failure_paths", {}, "no failure modes to count"),
        ("sobol", {}, "no Sobol indices"),
        ("sweep", {}, "expected a sweep"),
        ("structure", {}, "expected a study"),
    ],
)
def test_a_plot_that_cannot_be_given_says_why(plot, keys, message):
    with pytest.raises(fr.InputError, match=message):
        getattr(fr.plots, plot)(ratio_result(), **keys)


def test_outputs_without_a_density_are_refused():
    result = ratio_study(outputs={"half": "0.5"}, failure="ratio < sag + 101").run(seed=1)
    with pytest.raises(fr.InputError, match="name the output: one of ratio, sag, half"):
        fr.plots.histogram(result)
    with pytest.raises(fr.InputError, match=r"half is 0\.5 in every sample"):
        fr.plots.histogram(result, "half")
    with pytest.raises(fr.InputError, match="not continuous"):
        fr.plots.tail(chain_study().run(seed=1))


def test_a_margin_of_both_signs_gets_no_lognormal_fit_and_owns_up_to_unsolved_samples():
    study = fr.Study(
        variables={"X": fr.Normal(mean=4, std=2)}, outputs={"g": "sqrt(X) - 1"}, failure="g < 0"
    )
    result = study.run(fr.MonteCarlo(samples=2_000), seed=1)
    figure = fr.plots.histogram(result)
    assert not any("lognormal" in text for text in legend(figure))
    assert f"{result.unsolved} unsolved" in figure.axes[0].get_title("left")
