"""Reliability over time: a corroding girder with evidence, and loads that vary at two rates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial

import numpy as np
from scipy import stats
from scipy.special import ndtri

import femrel as fr
from femrel.model import Array
from validation.section import SEED, Case, Effort, Plot, Row, Section, Value

_RESISTANCE = "R * (1 - k * maximum(t - 20, 0))"
_AGE, _HORIZON, _PROOF = 30, 60, 1250
EVIDENCE = {
    "no evidence": None,
    "it stood until year 30": fr.Evidence(survived=_AGE),
    "it carried G + 1250 in year 30": fr.Evidence(
        holds=f"{_RESISTANCE} > G + Q", with_={"Q": _PROOF}, at=_AGE
    ),
    "R was measured as 3000 ± 200 in year 30": fr.Evidence(
        measured="R", values=3000, std=200, at=_AGE
    ),
}
_YEARS = (1, 20, 31, 40, 50, 60)
# The quadratures' own error in beta, from halving their steps.
_QUADRATURE = 0.001


def validate(effort: Effort) -> Section:
    cases = [_girder_case(known, effort) for known in EVIDENCE]
    source = "The independent values are by quadrature over the variables that last for life."
    return Section("Reliability over time", source, [*cases, _coverage(effort), _beam_case(effort)])


def girder(evidence: fr.Evidence | None, samples: int) -> fr.Study:
    return fr.Study(
        variables={
            "R": fr.Lognormal(mean=3300, cov=0.15),
            "k": fr.Lognormal(mean=0.003, cov=0.4),
            "G": fr.Normal(mean=800, cov=0.07),
            "Q": fr.Gumbel(mean=600, cov=0.15),
        },
        failure=f"{_RESISTANCE} < G + Q",
        evidence=[evidence] if evidence else [],
        method=fr.LifeCycle(
            samples=samples, horizon=_HORIZON, renewed=["Q"], target_beta=4.2, estimator="auto"
        ),
    )


@cache
def annual_pf(known: str) -> Array:
    """The girder's, for each year, given survival to its start and what was known by then."""
    evidence = EVIDENCE[known]
    # The rate of corrosion has a failure region of its own, far out in its tail.
    (r, k, g), weights = _grid([(-7, 5, 181), (-4.5, 7.5, 49), (-4.5, 4.5, 13)])
    strength, rate, permanent = _lognormal(3300, 0.15, r), _lognormal(0.003, 0.4, k), 800 + 56 * g
    found = []
    for year in range(1, _HORIZON + 1):
        reserve = strength * (1 - rate * max(year - 20, 0)) - permanent
        log_carries = _gumbel_log_cdf(600, 0.15, reserve)
        found.append(np.average(-np.expm1(log_carries), weights=weights))
        weights = weights * np.exp(log_carries)
        if year == _AGE and evidence and evidence.holds:
            weights *= np.clip(0.5 + (reserve - _PROOF) / np.gradient(reserve, axis=0), 0, 1)
        if year == _AGE and evidence and evidence.measured:
            weights *= stats.norm.pdf(strength, 3000, 200)
    return np.array(found)


def beam(estimator: str, samples: int) -> fr.Study:
    """Its resistance, as a load in kN/m, is just what the partial factors ask for."""
    return fr.Study(
        variables={
            "fy": fr.Lognormal(mean=355 * math.exp(0.14) - 20, cov=0.07),
            "thR": fr.Lognormal(mean=1, cov=0.05),
            "thE": fr.Lognormal(mean=1, cov=0.1),
            "G": fr.Normal(mean=12, cov=0.1),
            "Q": fr.Gumbel(mean=_IMPOSED[0], cov=_IMPOSED[1]),
            "S": fr.Gumbel(mean=_SNOW[0], cov=_SNOW[1]),
        },
        failure=f"thR * fy / 355 * {_DESIGN_LOAD} < thE * (G + Q + S)",
        method=fr.LifeCycle(
            samples=samples, horizon=50, renewed={"Q": 5, "S": 1}, estimator=estimator
        ),
    )


_DESIGN_LOAD = 1.35 * 12 + 1.5 * 9 + 0.75 * 4.5
_GUMBEL_SCALE = math.sqrt(6) / math.pi
# Five years' largest imposed load, from fifty years'; a year's snow, from its 98 % fractile.
_IMPOSED_MEAN = 5.4 * (1 - 0.35 * _GUMBEL_SCALE * math.log(10))
_IMPOSED = _IMPOSED_MEAN, 5.4 * 0.35 / _IMPOSED_MEAN
_SNOW = 4.5 / (1 - 0.5 * _GUMBEL_SCALE * (np.euler_gamma + math.log(-math.log(0.98)))), 0.5


def beam_pf() -> float:
    """Ten blocks of five years, each with one imposed load and five of snow."""
    (u, g, q), weights = _grid([(-7, 7, 71), (-6, 6, 25), (-6, 8, 141)])
    factors = np.log1p(np.square([0.07, 0.05, 0.1]))
    median = (355 * math.exp(0.14) - 20) * math.exp(factors @ [-0.5, -0.5, 0.5])
    reserve = median / 355 * _DESIGN_LOAD * np.exp(math.sqrt(factors.sum()) * u) - 12 - 1.2 * g
    scale = _IMPOSED[0] * _IMPOSED[1] * _GUMBEL_SCALE
    imposed = _IMPOSED[0] - scale * (np.euler_gamma + np.log(-stats.norm.logcdf(q)))
    carries = np.exp(5 * _gumbel_log_cdf(*_SNOW, reserve - imposed))
    block = np.average(carries, axis=2, weights=weights)
    return float(1 - np.average(block**10, weights=weights.sum(axis=2)))


def _grid(axes: Sequence[tuple[float, float, int]]) -> tuple[Sequence[Array], Array]:
    """The trapezoidal rule for independent standard normal variables."""
    scores = np.meshgrid(*(np.linspace(*axis) for axis in axes), indexing="ij", sparse=True)
    return scores, np.exp(-sum(x**2 for x in scores) / 2)


def _lognormal(mean: float, cov: float, score: Array) -> Array:
    variance = math.log1p(cov**2)
    return mean * np.exp(math.sqrt(variance) * score - variance / 2)


def _gumbel_log_cdf(mean: float, cov: float, value: Array) -> Array:
    reduced = (value - mean) / (mean * cov * _GUMBEL_SCALE) + np.euler_gamma
    return -np.exp(-np.maximum(reduced, -30))


def _beta(pf: float, interval: Sequence[float]) -> Value:
    return Value(-ndtri(pf), float(np.diff(ndtri(interval))[0]) / (2 * 1.96))


def _exact(pf: float) -> Value:
    return Value(-ndtri(pf), rounding=_QUADRATURE)


def _first_year(known: str) -> int:
    return _AGE if EVIDENCE[known] else 0


def _girder_case(known: str, effort: Effort) -> Case:
    result = girder(EVIDENCE[known], effort.samples(50_000, 5_000)).run(seed=SEED)
    first, exact, periods = _first_year(known), annual_pf(known), result.periods
    rows = [
        Row(
            f"annual beta in year {year}",
            _beta(periods["pf"][year - 1], periods["interval"][year - 1]),
            independent=_exact(exact[year - 1]),
        )
        for year in _YEARS
        if year > first
    ]
    whole = _exact(1 - np.prod(1 - exact[first:]))
    rows.append(Row(f"beta from year {first} to 60", Value.beta(result), independent=whole))
    error = np.abs(np.array(periods["beta"][first:]) + ndtri(exact[first:])).max()
    text = (
        f"From {result.evaluations:,} life cycles, the largest error of any year's beta is "
        f"{error:.3f}."
    )
    if first:
        return Case(f"The girder, given that {known}", text, rows)
    text = (
        f"It fails in year t if `{_RESISTANCE} < G + Q`. As (mean, c.o.v.), R is lognormal "
        "(3300, 0.15), k lognormal (0.003, 0.4), G normal (800, 0.07), and each year's Q Gumbel "
        f"(600, 0.15). {text} The annual beta falls below 4.2 in year "
        f"{result.target_beta['lost']['time']:g}; by quadrature, in year "
        f"{1 + np.argmax(-ndtri(exact) < 4.2)}."
    )
    plot = Plot("girder-in-time", "The girder's beta", partial(fr.plots.over_time, result))
    return Case("A corroding girder", text, rows, plots=[plot])


def _coverage(effort: Effort) -> Case:
    seeds, samples = effort.samples(25, 1), 5_000
    shares = np.array([list(_covered(known, seeds, samples)) for known in EVIDENCE])
    text = (
        f"Each of the four cases was run with {seeds} seeds, at {samples:,} life cycles. The 95 % "
        f"intervals held the quadrature's value for {100 * shares[..., 0].mean():.1f} % of the "
        f"years, and for pf in {100 * shares[..., 1].mean():.0f} % of the runs."
    )
    # An interval may be cautious, so only a shortfall counts.
    held = Value.probability(min(shares[..., 1].mean(), 0.95), shares[..., 1].size)
    row = Row("share of pf's intervals that hold it, up to 0.95", held, independent=Value(0.95))
    return Case("The girder's intervals", text, [row])


def _covered(known: str, seeds: int, samples: int) -> Iterator[tuple[float, bool]]:
    exact = annual_pf(known)[(first := _first_year(known)) :]
    for seed in range(seeds):
        result = girder(EVIDENCE[known], samples).run(seed=SEED + seed)
        low, high = np.array(result.periods["interval"][first:]).T
        holds_pf = result.interval[0] <= 1 - np.prod(1 - exact) <= result.interval[1]
        yield float(np.mean((low <= exact) & (exact <= high))), holds_pf


def _beam_case(effort: Effort) -> Case:
    budgets = {"counting": effort.samples(500_000, 50_000), "auto": effort.samples(50_000, 5_000)}
    rows = [
        Row(
            f"beta over 50 years, by `{estimator}`",
            Value.beta(beam(estimator, samples).run(seed=SEED)),
            independent=_exact(beam_pf()),
        )
        for estimator, samples in budgets.items()
    ]
    text = (
        "A steel beam is designed exactly to 1.35 G + 1.5 Q + 0.75 S. Its imposed load Q changes "
        "every five years and its snow S every year: `renewed = { Q = 5, S = 1 }`."
    )
    return Case("Ferry Borges and Castanheta's loads", text, rows)
