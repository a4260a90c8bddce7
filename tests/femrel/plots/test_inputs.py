import numpy as np
import pytest

import femrel as fr

CORES = [31.2, 35.8, 29.5, 33.9, 32.4]


def field_study(positions):
    field = fr.Correlation(between=["R"], kernel="gaussian", length=4, positions=positions)
    variables = {"R": fr.Many(fr.Normal(mean=30, std=3), count=12), "S": fr.Normal(values=CORES)}
    return fr.Study(variables=variables, correlation=[field], failure="R1 + 2 * R7 < 2 * S")


def test_influence_stands_at_its_members_even_in_a_smooth_field():
    study = field_study({"first": 0, "last": 5.5})
    result = fr.Result.from_dict(study.run("form", seed=1).to_dict())
    x, shares = fr.plots.field(result).axes[0].lines[0].get_data()
    assert x == pytest.approx(np.arange(12) / 2)
    assert shares / shares[0] == pytest.approx(np.eye(12)[0] + 4 * np.eye(12)[6], abs=0.01)


def test_a_plane_field_is_a_map_and_both_plots_reach_the_report(tmp_path):
    study = field_study([[x, y] for x in range(4) for y in range(3)])
    result = study.run("form", seed=1)
    assert fr.plots.field(result).axes[0].collections[0].get_array().argmax() == 6
    fr.report(result, tmp_path / "report.html", study=study)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Where along R the" in page
    assert "The tests to which S is fitted" in page


def test_a_fit_shows_its_tests_and_the_wider_predictive_curve():
    tests, predictive, plain = fr.plots.fit(fr.Weibull(values=CORES)).axes[0].lines
    assert list(tests.get_xdata()) == sorted(CORES)
    assert predictive.get_xdata()[0] < plain.get_xdata()[0]
    with pytest.raises(fr.InputError, match="nothing here is fitted"):
        fr.plots.fit(fr.Measured(values=CORES))
