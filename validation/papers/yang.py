"""Yang: lifetime functions with uncertain parameters, for systems and a girder bridge."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cache, partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import ndtr

import femrel as fr
from femrel.result import Result
from validation.section import SEED, Case, Effort, Input, Plot, Row, Section, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LOW, _HIGH = 0.00413, 0.00586
_TIME, _TIMES = 50, (50, 100)
_QUADRATURE = 1e-8

# Each system's logic, its number of components, and its reliability from theirs.
_SYSTEMS: dict[str, tuple[str, int, Callable[[Any], Any]]] = {
    "one component": ("c1", 1, lambda p: p[0]),
    **{f"{n} in series": ("series(c)", n, lambda p: p.prod(axis=0)) for n in (2, 3, 4)},
    **{
        f"{n} in parallel": ("parallel(c)", n, lambda p: 1 - (1 - p).prod(axis=0))
        for n in (2, 3, 4)
    },
    "the three-component system": (
        "parallel(series(c1, c2), c3)",
        3,
        lambda p: 1 - (1 - p[0] * p[1]) * (1 - p[2]),
    ),
    "the four-component system": (
        "parallel(c1, series(c2, parallel(c3, c4)))",
        4,
        lambda p: 1 - (1 - p[0]) * (1 - p[1] * (1 - (1 - p[2]) * (1 - p[3]))),
    ),
}
_CORRELATED = ("4 in series", "4 in parallel", "the four-component system")
_CORRELATIONS = (-0.3, 0.3)


def validate(effort: Effort) -> Section:
    source = (
        "S.-I. Yang, *The Prediction of Failure Probability of Bridges using Monte Carlo "
        "Simulation and Lifetime Functions*, 2003. Its results are in figures only, so every row "
        "is checked against quadrature. *Exact* rows come from the decision diagram, averaged "
        "over Sobol points of the uncertain rates."
    )
    run = cache(partial(_run, effort))
    return Section("Yang: lifetime functions", source, [*_systems(run), _bridge(effort)])


def _run(effort: Effort, name: str, correlation: float) -> Result:
    works, count, _ = _SYSTEMS[name]
    components = {"c": fr.Many(fr.Exponential(rate="rate"), count=count)}
    study = fr.Study(
        variables={"rate": fr.Many(fr.Uniform(low=_LOW, high=_HIGH), count=count)},
        correlation=[fr.Correlation(between=["rate"], value=correlation)] if correlation else [],
        system=fr.System(components=components, works=works),
        method=fr.LifeCycle(samples=effort.samples(1_000_000, 10_000), times=_TIMES),
    )
    return study.run(seed=SEED)


def _by_quadrature(name: str, correlation: float) -> Value:
    _, count, reliability = _SYSTEMS[name]
    nodes, weights = np.polynomial.hermite_e.hermegauss(20)
    grid = np.array(list(product(range(nodes.size), repeat=count))).T
    # For uniform variables, the copula's coefficient has this closed form.
    normal = 2 * np.sin(np.pi * correlation / 6)
    scores = np.linalg.cholesky(normal + (1 - normal) * np.eye(count)) @ nodes[grid]
    survival = reliability(np.exp(-_TIME * (_LOW + (_HIGH - _LOW) * ndtr(scores))))
    pf = 1 - np.average(survival, weights=weights[grid].prod(axis=0))
    return Value(float(pf), rounding=_QUADRATURE)


def _exact(result: Result, time: float) -> Value:
    place = result.times.index(time)
    return Value(result.exact["collapsed"][place], result.exact["error"][place] / 2)


def _simulated(result: Result, time: float) -> Value:
    return Value.probability(1 - result.survival[result.times.index(time)], result.evaluations)


def _systems(run: Callable[[str, float], Result]) -> list[Case]:
    rows = []
    for name in _SYSTEMS:
        truth = _by_quadrature(name, 0)
        rows.append(Row(f"{name}, exact", _exact(run(name, 0), _TIME), None, truth))
        if name in _CORRELATED:
            rows.append(Row(f"{name}, simulated", _simulated(run(name, 0), _TIME), None, truth))
    curves = {name: run(name, 0) for name in _SYSTEMS}
    families = {
        kind: {name: x for name, x in curves.items() if kind in name or "one" in name.split()}
        for kind in ("series", "parallel")
    }
    plots = [
        Plot(f"yang-{kind}", f"Components in {kind} (Figure {n})", partial(_plot, families[kind]))
        for kind, n in (("series", 3), ("parallel", 4))
    ]
    text = (
        f"Each component has an exponential lifetime, whose rate is uniform on ({_LOW}, {_HIGH}) a "
        f"year. Each row is a system's probability of failure by {_TIME} years. The paper's "
        "equation 9 is misprinted, so its equation 4 is used."
    )
    return [Case("Independent rates", text, rows, plots=plots), _correlated(run)]


def _correlated(run: Callable[[str, float], Result]) -> Case:
    rows = [
        Row(f"{name}, {rho:+g}", _exact(run(name, rho), _TIME), None, _by_quadrature(name, rho))
        for name in _CORRELATED
        for rho in _CORRELATIONS
    ]
    text = (
        "Here every two rates have the same correlation, which ends each row's name. The paper's "
        "remarks on its effect contradict each other. Positive correlation lowers a series "
        "system's failure probability and raises a parallel one's; with rates as close as these, "
        "the effect is slight."
    )
    caption = "The effect of correlation (Figures 6 to 8)"
    plot = Plot("yang-correlation", caption, partial(_plot_correlation, run))
    return Case("Correlated rates", text, rows, plots=[plot])


def _bridge_by_quadrature(adjacent: int, time: float) -> Value:
    nodes, weights = np.polynomial.legendre.leggauss(20)
    deck, girder = (
        weights @ np.exp(-((time * (low + (0.012 - low) * (1 + nodes) / 2)) ** shape)) / 2
        for low, shape in ((0.0084, 2.91), (0.0087, 2.86))
    )
    rows = ("".join(states) for states in product("01", repeat=5))
    lost = [row.count("0") for row in rows if "0" * adjacent not in row]
    standing = sum(girder ** (5 - count) * (1 - girder) ** count for count in lost)
    return Value(float(1 - deck * standing), rounding=_QUADRATURE)


def _bridge(effort: Effort) -> Case:
    rows, results = [], {}
    for adjacent in (2, 3):
        study = fr.load("girder-bridge", parameters={"adjacent": adjacent})
        label = f"the deck or {adjacent} adjacent girders"
        samples = effort.samples(1_000_000, 10_000)
        result = results[label] = study.with_method(samples=samples).run(seed=SEED)
        for time, (way, ours) in product((50, 75), (("exact", _exact), ("simulated", _simulated))):
            truth = _bridge_by_quadrature(adjacent, time)
            rows.append(Row(f"{label}, {time} years, {way}", ours(result, time), None, truth))
    girders = Input("girders", "5", "the number is in a drawing only; five is assumed")
    plot = Plot("yang-bridge", "The two failure modes (Figure 12)", partial(_plot, results))
    text = (
        "The study `girder-bridge` fails when its deck does, or when enough adjacent girders have "
        "failed. The lifetimes are the Weibull ones of Table 2, and each row is a probability of "
        "failure."
    )
    return Case("The girder bridge", text, rows, [girders], [plot])


def _pf(result: Result) -> tuple[Any, Any]:
    curve = result.curves["exact"]
    return np.array(curve["times"]), 1 - np.array(curve["values"])


def _plot(results: Mapping[str, Result]) -> Figure:
    return _lines({name: _pf(result) for name, result in results.items()}, "failure probability")


def _plot_correlation(run: Callable[[str, float], Result]) -> Figure:
    lines = {}
    for name, rho in product(_CORRELATED, _CORRELATIONS):
        (times, pf), (_, independent) = _pf(run(name, rho)), _pf(run(name, 0))
        lines[f"{name}, {rho:+g}"] = times[1:], 100 * (pf[1:] / independent[1:] - 1)
    return _lines(lines, "change in failure probability, %")


def _lines(lines: Mapping[str, tuple[Any, Any]], quantity: str) -> Figure:
    from femrel.plots import canvas

    ax = canvas.new_axes(None, 4.4)
    entries = []
    for index, (name, line) in enumerate(lines.items()):
        style: dict[str, Any] = {**canvas.series_style(index), "marker": ""}
        entries.append((ax.plot(*line, **style)[0], name))
    canvas.add_legend_below(ax, entries)
    ax.set(xlabel="years", ylabel=quantity, xlim=(0, None))
    return canvas.finished(ax, "")
