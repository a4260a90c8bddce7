"""Variables as standards state them: load combination, a steel beam, a field and a few tests."""

from __future__ import annotations

import numpy as np
from scipy import stats

import femrel as fr
from femrel.model import Array
from validation.section import SEED, Case, Effort, Plot, Row, Section, Value

_DESIGN_LOAD = 1.35 * 12 + 1.5 * 9 + 0.75 * 4.5
_MEAN_FY = 355 * np.exp(0.14) - 20
_MEMBERS, _SPAN, _TIP_LOAD, _LIMIT, _LENGTH = 50, 5.0, 20.0, 0.13, 2.0
CORES = (31.2, 35.8, 29.5, 33.9, 32.4)
# FORM's search stops within this distance of the design point.
_FORM_TOLERANCE = 1e-4


def validate(effort: Effort) -> Section:
    source = (
        "The published values are those of Pystra's tutorial on load combinations, after "
        "Sorensen (2004), which was not opened. The independent values are by quadrature or in "
        "closed form."
    )
    cases = [_load_combination(), _steel_beam(effort), random_field(), _few_tests(effort)]
    return Section("Variables and random fields", source, cases)


def _form_beta(study: fr.Study) -> Value:
    return Value(study.run("form", seed=SEED).beta, rounding=_FORM_TOLERANCE)


def _load_combination() -> Case:
    def beta(first: float, second: float) -> Value:
        variables = {
            "R": fr.Lognormal(mean=2, std=0.15),
            "G": fr.Normal(mean=1, std=0.1),
            "Q1": fr.Gumbel(mean=first, std=0.2),
            "Q2": fr.Gumbel(mean=second, std=0.4),
        }
        correlation = [fr.Correlation(between=["Q1", "Q2"], value=0.8)]
        failure = "R < 0.4 * G + 0.8 * Q1 + 0.2 * Q2"
        return _form_beta(fr.Study(variables=variables, correlation=correlation, failure=failure))

    rows = [
        Row("FORM's beta, both maxima", beta(1, 1), Value.printed("1.95403")),
        Row("FORM's beta, Q1 leading", beta(1, 0.77), Value.printed("2.06157")),
        Row("FORM's beta, Q2 leading", beta(0.89, 1), Value.printed("2.15677")),
    ]
    text = (
        "The margin is R - (0.4 G + 0.8 Q1 + 0.2 Q2). As (mean, std), R is lognormal (2, 0.15) and "
        "G normal (1, 0.1). The maxima of Q1 and Q2 are Gumbel (1, 0.2) and (1, 0.4); at a point "
        "in time their means are 0.89 and 0.77. They are correlated by 0.8."
    )
    return Case("Two correlated loads", text, rows)


def _steel_beam(effort: Effort) -> Case:
    def row(label: str, q_years: int, s_years: int, blocks: int = 1) -> Row:
        imposed = fr.Gumbel(mean=5.4, cov=0.35, maximum_of=q_years / 50)
        snow = fr.Gumbel(characteristic=4.5, fractile=0.98, cov=0.5, maximum_of=s_years)
        study = fr.Study(
            variables={
                "fy": fr.Lognormal(mean=_MEAN_FY, cov=0.07),
                "theta_R": fr.Lognormal(mean=1, cov=0.05),
                "theta_E": fr.Lognormal(mean=1, cov=0.10),
                "G": fr.Normal(mean=12, cov=0.10),
                "Q": fr.Many(imposed, count=blocks),
                "S": fr.Many(snow, count=blocks),
            },
            failure=f"theta_R * fy / 355 * {_DESIGN_LOAD} < theta_E * (G + maximum(Q + S))",
        )
        result = study.run(fr.Auto(samples=effort.samples(400_000, 20_000)), seed=SEED)
        exact = Value(_beam_by_quadrature(q_years, s_years, blocks), rounding=1e-4)
        return Row(f"beta, {label}", Value.beta(result), independent=exact)

    rows = [
        row("the 50-year Q with the 5-year S", 50, 5),
        row("the 5-year Q with the 50-year S", 5, 50),
        row("both 50-year maxima", 50, 50),
        row("ten blocks of five years", 5, 5, blocks=10),
    ]
    text = (
        "The beam is designed exactly to 1.35 x 12 + 1.5 x 9 + 0.75 x 4.5 kN/m with a yield "
        "strength of 355 MPa. As (mean, c.o.v.), the strength is lognormal (388.3, 0.07), the "
        "model factors on resistance and load lognormal (1, 0.05) and (1, 0.10), G normal "
        "(12, 0.10), and the 50-year maximum of Q Gumbel (5.4, 0.35). The annual maximum of S is "
        "Gumbel with a c.o.v. of 0.5 and a 98 % fractile of 4.5. The method is `auto`."
    )
    return Case("A steel beam over 50 years", text, rows)


def _beam_by_quadrature(q_years: int, s_years: int, blocks: int) -> float:
    def gumbel(mean: float, cov: float, periods: float) -> stats.gumbel_r:
        scale = mean * cov * np.sqrt(6) / np.pi
        return stats.gumbel_r(mean + scale * (np.log(periods) - np.euler_gamma), scale)

    imposed = gumbel(5.4, 0.35, q_years / 50)
    snow = gumbel(4.5 / gumbel(1, 0.5, 1).ppf(0.98), 0.5, s_years)
    loads, step = np.linspace(-15, 75, 1801, retstep=True)
    one_block = imposed.sf(loads[:, None] - loads) @ snow.pdf(loads) * step
    exceeded = -np.expm1(blocks * np.log1p(-np.minimum(one_block, 1 - 1e-16)))
    # The resistance over the load's model factor is lognormal.
    variances = np.log1p(np.array([0.07, 0.05, 0.10]) ** 2)
    median = _DESIGN_LOAD * _MEAN_FY / 355 * np.exp(variances @ [-0.5, -0.5, 0.5])
    u, weights = np.polynomial.hermite_e.hermegauss(60)
    room = median * np.exp(np.sqrt(variances.sum()) * u)[:, None] - (12 + 1.2 * u)
    tail = np.exp(np.interp(room, loads, np.log(exceeded)))
    return float(stats.norm.isf(weights @ tail @ weights / (2 * np.pi)))


def random_field() -> Case:
    ends = np.linspace(0, _SPAN, _MEMBERS + 1)
    middles = (ends[1:] + ends[:-1]) / 2
    # Each member's share of the tip deflection, per unit of 1/EI, by virtual work.
    shares = -_TIP_LOAD * np.diff((_SPAN - ends) ** 3) / 3

    def study(kernel: str) -> fr.Study:
        along = fr.Correlation(between=["f"], kernel=kernel, length=_LENGTH, positions=middles)
        frame = fr.use(
            "frame",
            nodes={f"n{i}": [x, 0] for i, x in enumerate(ends.tolist())},
            members={
                f"m{i}": {"nodes": [f"n{i - 1}", f"n{i}"], "E": f"1 / f{i}", "I": 1, "A": 1}
                for i in range(1, _MEMBERS + 1)
            },
            supports={"n0": "fixed"},
            loads=[{"node": f"n{_MEMBERS}", "fy": -_TIP_LOAD}],
            outputs={"tip": {"node": f"n{_MEMBERS}", "displacement": "uy"}},
        )
        variables = {"f": fr.Many(fr.Normal(mean=1e-4, cov=0.2), count=_MEMBERS)}
        failure = f"-tip > {_LIMIT}"
        return fr.Study(variables=variables, correlation=[along], model=frame, failure=failure)

    def exact(power: int) -> Value:
        matrix: Array = np.exp(-((np.abs(middles[:, None] - middles) / _LENGTH) ** power))
        return Value((_LIMIT - 1e-4 * shares.sum()) / (2e-5 * np.sqrt(shares @ matrix @ shares)))

    results = {name: study(name).run("form", seed=SEED) for name in ("exponential", "gaussian")}
    rows = [
        Row(f"beta, {name} kernel", Value(x.beta, rounding=_FORM_TOLERANCE), None, exact(power))
        for power, (name, x) in enumerate(results.items(), start=1)
    ]
    text = (
        "A cantilever of length 5 with a tip load of 20 fails at a deflection of 0.13. Its "
        "flexibility 1/EI is a normal field with a mean of 1e-4, a c.o.v. of 0.2 and a correlation "
        "length of 2, taken at the middles of 50 members of a frame. The deflection is linear in "
        "the field, so FORM is exact."
    )
    caption = "The influence lies near the support, where the moment is largest."
    plot = Plot("random-field", caption, lambda: fr.plots.field(results["gaussian"]))
    return Case("A cantilever with a random stiffness", text, rows, plots=[plot])


def _few_tests(effort: Effort) -> Case:
    """The independent value counts how often a new specimen falls below the fitted fractile."""
    logs = np.log(CORES)
    annex_d = np.exp(logs.mean() + stats.t.ppf(0.05, 4) * logs.std(ddof=1) * np.sqrt(1 + 1 / 5))
    fitted = fr.Lognormal(values=CORES, fractile=0.05).characteristic_value or np.nan
    truth, random = stats.weibull_min(8, scale=35), np.random.default_rng(SEED)
    campaigns = truth.rvs((effort.samples(1000, 30), 5), random_state=random)
    below = np.array([truth.cdf(fr.Weibull(values=x).from_normal(-1.6448536)) for x in campaigns])
    rows = [
        Row("lognormal 5 % fractile", Value(fitted, rounding=1e-9), independent=Value(annex_d)),
        Row(
            "share of specimens below a Weibull's fitted 5 % fractile",
            Value(below.mean(), below.std(ddof=1) / np.sqrt(len(below))),
            independent=Value(0.05),
        ),
    ]
    text = (
        "Five cores of 31.2, 35.8, 29.5, 33.9 and 32.4 MPa give a fractile by Student's t. For a "
        f"Weibull, {len(campaigns):,} series of five tests are drawn from a known distribution and "
        "fitted; averaged over them, the true probability below the fitted fractile must be 5 %."
    )
    return Case("A family fitted to five tests", text, rows)
