"""Biondini's beam and arch bridge, and two textbook cases of plastic collapse."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import ndtr

import femrel as fr
from structures import Frame
from structures.solvers.registry import ANALYSES
from validation.papers import biondini_arch
from validation.papers.biondini_fits import fits_table, fitted_beta
from validation.plain_collapse import portal_factors, portal_samples
from validation.section import SEED, Case, Effort, Plot, Row, Section, Value

_SOURCE = (
    "F. Biondini, *Use of simulation in structural reliability*, Structures Congress 2008. The "
    "paper finds the collapse multiplier, the factor on the live loads at which a plastic "
    "mechanism forms, for random samples of a beam and of an arch bridge. Two textbook cases of "
    "collapse close this page: Madsen's example 5.9 and Popov's three bars, both as quoted in "
    "OpenSees' examples."
)
_SOLVERS = tuple(ANALYSES["collapse"].solvers)
_SOLVER_ERROR = 1e-6


def validate(effort: Effort) -> Section:
    cases = [_beam(effort), *biondini_arch.cases(effort), _portal(effort), _three_bars()]
    return Section("Biondini: beam and arch bridge", _SOURCE, cases)


def _exact(value: float) -> Value:
    return Value(value, rounding=_SOLVER_ERROR * value)


def _beam(effort: Effort) -> Case:
    method = fr.MonteCarlo(samples=effort.samples(10_000_000, 300_000))
    study, printed = fr.load("beam"), Value.printed
    result, formula = study.run(method, seed=SEED), fr.load("beam-formula").run(method, seed=SEED)
    mean, cov = 2.8 * (1 + 0.3**2), math.sqrt((1 + 0.3**2) * (1 + 0.15**2) - 1)
    spread = math.sqrt(math.log(1 + cov**2))
    beta = math.log(mean) / spread - spread / 2
    std, pf = Value.std(result, "load_factor"), Value(float(ndtr(-beta)))
    summary = result.outputs["load_factor"]
    rows = [
        Row(
            f"nominal multiplier, {name}", Value(found["load_factor"]), printed("2.80"), _exact(2.8)
        )
        for name, found in ((name, study.with_solver(name).check()) for name in _SOLVERS)
    ]
    misprint = "in the fourth digit"
    rows += [
        Row("mean", Value.mean(result, "load_factor"), printed("3.05"), Value(mean)),
        Row("standard deviation", std, printed("1.03"), Value(mean * cov)),
        Row("c.o.v.", Value(summary.cov, std.error / mean), printed("0.338"), Value(cov)),
        Row("pf", Value.pf(result), printed("6.3233e-4"), pf, reason=misprint),
        Row("pf of `beam-formula`", Value.pf(formula), printed("6.3233e-4"), pf, reason=misprint),
        Row("beta", Value.beta(result), printed("3.22"), Value(beta)),
        Row("beta of the fitted lognormal", fitted_beta(result), printed("3.22"), Value(beta)),
    ]
    text = (
        "The paper's Figure 1 was not available, but its Table 1 fixes the study `beam`. It is a "
        "propped cantilever of span 2l with a load F at midspan. F has a c.o.v. of 0.30, the "
        "plastic moment Mp has one of 0.15, and the nominal multiplier is 2.80. The multiplier "
        "3 Mp / (F l) is then exactly lognormal, which gives the independent values. The first "
        f"form of the paper's equation 4 is a misprint: it gives {math.log(2.8) / spread:.3f}.\n\n"
        + fits_table(result)
    )
    plots = [
        Plot(
            "beam",
            "The beam's multiplier (the paper's Figure 3)",
            lambda: fr.plots.histogram(result),
        ),
        Plot(
            "beam-convergence",
            "Its mean as the samples grow (the paper's Figure 4)",
            lambda: fr.plots.convergence(result, "load_factor", statistic="mean"),
        ),
    ]
    return Case("Table 1: the beam", text, rows, plots=plots)


def _portal(effort: Effort) -> Case:
    study, samples = fr.load("portal-frame"), effort.samples(4_000_000, 200_000)
    result = study.run(fr.MonteCarlo(samples=samples), seed=SEED)
    factors = portal_factors(portal_samples(samples))
    nominal = _exact(float(portal_factors(np.array([[*[134.9] * 5, 50, 40]])).min()))
    rows = [
        Row(f"factor at the means, {name}", Value(found["load_factor"]), independent=nominal)
        for name, found in ((name, study.with_solver(name).check()) for name in _SOLVERS)
    ]
    plain = Value.probability(float(np.mean(factors.min(axis=1) < 1)), samples)
    rows.append(Row("pf", Value.pf(result), independent=plain))
    for index, (name, nodes) in enumerate(
        {"sway": "ABDE", "beam": "BCD", "combined": "ACDE"}.items()
    ):
        share = sum(
            entry["probability"]
            for entry in result.census["mechanism"]
            if {node for node in "ABCDE" if f" at {node} " in entry["label"]} == set(nodes)
        )
        plain = Value.probability(float(np.mean(factors.argmin(axis=1) == index)), samples)
        rows.append(
            Row(f"share of the {name} mechanism", Value.probability(share, samples), None, plain)
        )
    text = (
        "The study `portal-frame` has five random plastic moments and two random loads. The "
        "independent values take the least factor of its three mechanisms, in plain NumPy."
    )
    return Case("Madsen's portal frame", text, rows)


def _three_bars() -> Case:
    reach = 200 * math.tan(math.pi / 6)
    bars = Frame(
        nodes={"L": [-reach, 200], "C": [0, 200], "R": [reach, 200], "tip": [0, 0]},
        members={top: {"nodes": [top, "tip"], "type": "truss", "Nt": 600} for top in "LCR"},
        supports=dict.fromkeys("LCR", "pinned"),
        loads=[{"node": "tip", "fy": -1}],
        analysis="collapse",
    )
    known = Value.printed("1639.230485"), _exact(600 * (1 + math.sqrt(3)))
    rows = [
        Row(
            f"collapse load, {name}",
            Value(bars.with_solver(name).response({})["load_factor"]),
            *known,
        )
        for name in _SOLVERS
    ]
    text = "A load hangs from a vertical bar and from two at 30° to it. Each yields at 600."
    return Case("Popov's three bars", text, rows)
