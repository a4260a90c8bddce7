"""Biondini's arch bridge: the reconstruction, what it predicts, and how much that depends on it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq
from scipy.stats import kurtosis

import femrel as fr
from femrel.result import Result
from femrel.study.study import Study
from structures.papers.arch_bridge import CORNERS, GIRDER_MOMENT, arch_bridge
from validation.markdown import table
from validation.papers.biondini_fits import fits_table, fitted_beta
from validation.papers.biondini_tail import tail_case
from validation.plain_collapse import ArchPrograms, by_highspy, by_variable, draw
from validation.section import SEED, Case, Effort, Input, Plot, Row, Value

_NOMINAL = 4.28
_MANY_POINTS = (200, 200)
_AFTER = "**chosen after seeing results**"


def cases(effort: Effort) -> list[Case]:
    study = fr.load("arch-bridge")
    result = study.run(fr.MonteCarlo(samples=effort.samples(1_000_000, 10_000)), seed=SEED)
    return [
        _structure(study),
        _multiplier(result, effort),
        tail_case(effort),
        _census(result),
        _variants(study, effort),
    ]


def _structure(study: Study) -> Case:
    samples = draw(20, SEED)
    ours = arch_bridge().response_batch(by_variable(samples))["load_factor"]
    fine, coarse = (
        np.fromiter(by_highspy(ArchPrograms(samples, points)), float)
        for points in (_MANY_POINTS, (12, 6))
    )
    nominal = Value(study.check()["load_factor"])
    rows = [Row("nominal multiplier", nominal, Value.printed("4.28"), inputs="fitted")]
    rows += [
        Row(
            f"nominal multiplier, {name}",
            Value(study.with_solver(name).check()["load_factor"]),
            cross_check=replace(nominal, rounding=5e-5),
        )
        for name in ("cvxpy", "opensees")
    ]
    worst = int(np.abs(ours / fine - 1).argmax())
    plain = Value(fine[worst], rounding=3e-5 * fine[worst])
    rows.append(Row("the furthest apart of 20 common samples", Value(ours[worst]), None, plain))
    text = (
        "The study `arch-bridge` is a concrete arch that carries a girder on five walls. The text "
        "says that the walls never fail, that the girder only bends, and that the arch has a "
        "four-sided domain of axial force N and moment M. Its Table 2 gives the variables, of "
        f"which there are {study.joint.dimension} here. Every dimension, load and strength was in "
        "a figure, so these are reconstructed as listed below.\n\nfemrel takes each span's "
        "load as uniform and finds the hinges inside it; the paper's 12 and 6 load points a span "
        f"give multipliers {100 * np.mean(coarse / ours - 1):.1f} % higher on average. The "
        "independent value of a sample is a linear program in plain NumPy with 200 points a span. "
        "The cross-checks compare femrel's other solvers with its `simplex`."
    )
    plot = Plot(
        "arch-mechanism",
        "The nominal mechanism (the paper's Figure 7)",
        lambda: fr.plots.structure(study, "mechanism"),
    )
    return Case("The arch bridge and its one fitted input", text, rows, list(_inputs()), [plot])


def _inputs() -> Iterator[Input]:
    corners = ", ".join(f"({axial / 1e3:.1f}, ±{moment / 1e3:.1f})" for axial, moment in CORNERS)
    yield Input(
        "span", "80 m, fixed at both springings", "about that in public sources; assumed fixed"
    )
    yield Input("rise; girder", "27 m; 125 m long, 3 m above the crown", "assumed")
    yield Input(
        "arch's shape",
        "six straight segments of equal span: the funicular of the nominal dead loads",
        "the five walls give six spans; the shape is assumed",
    )
    yield Input("dead loads", "arch 85 kN/m, girder 103 kN/m; weightless walls", "assumed")
    yield Input(
        "live load",
        "53 kN/m on the left half of the girder, which is four spans",
        f"the size is assumed. The half, which is what bends an arch, was {_AFTER}",
    )
    yield Input(
        "arch's domain",
        f"corners (N, M) at {corners.replace('±0.0', '0')} MN and MNm",
        "assumed: a slab of 6 by 0.57 m at 20 MPa, with 1 % of steel at 300 MPa. Counting the "
        f"steel in the peak moment was {_AFTER}",
    )
    yield Input(
        "girder's supports",
        "its ends, the walls, and a pier above each springing",
        f"the piers were {_AFTER}: without them, side spans of 36 m needed an implausible girder",
    )
    yield Input(
        "side spans' strength",
        "that of the inner spans, times the square of the ratio of their lengths",
        f"the text says only that the strength varies along the girder. The rule was {_AFTER}: "
        "with one strength throughout, a side span collapsed alone in half the samples",
    )
    yield Input(
        "inner spans' strength", f"±{GIRDER_MOMENT:,.0f} kNm", "**fitted** to the nominal 4.28"
    )


def _multiplier(result: Result, effort: Effort) -> Case:
    count = effort.samples(10_000, 1_000)
    # A program with no solution is a collapse under the dead loads.
    plain = np.nan_to_num(np.fromiter(by_highspy(ArchPrograms(draw(count, SEED))), float))
    error = plain.std() / np.sqrt(count)
    mean = Value(plain.mean(), error)
    std = Value(plain.std(), error * np.sqrt(kurtosis(plain, fisher=False) - 1) / 2)
    ours, summary = Value.std(result, "load_factor"), result.outputs["load_factor"]
    cov = Value(summary.cov, ours.error / summary.mean)
    rows = [
        Row(name, value, Value.printed(printed), independent, "reconstructed")
        for name, value, printed, independent in (
            ("mean", Value.mean(result, "load_factor"), "4.04", mean),
            ("standard deviation", ours, "0.74", std),
            ("c.o.v.", cov, "0.183", None),
            ("beta of the fitted lognormal, an extrapolation", fitted_beta(result), "7.62", None),
        )
    ]
    text = (
        f"Of {result.evaluations:,} samples, {result.failures} collapsed and {result.unsolved} "
        f"were unsolved; the least multiplier was {summary.min:.2f}. The independent values come "
        f"from {count:,} other samples of the plain program, with the paper's load points.\n\n"
        "The scatter differs from the paper's, and beta with it, because the mechanism here is "
        "driven by the live loads of three spans. Each has a c.o.v. of 0.40, so even their plain "
        "mean has 0.23, before any strength varies. The paper's 0.183 needs five independent live "
        "loads or more in one mechanism, or many mechanisms that compete; its figures would tell "
        "which. No input was fitted to these figures.\n\n" + fits_table(result) + "\n\n"
        "A million samples reject any fit that is not exact, so the distance says more than the "
        "p-value. The next section estimates the tail without a fit."
    )
    plots = [
        Plot("arch", "The multiplier (the paper's Figure 8)", lambda: fr.plots.histogram(result)),
        Plot(
            "arch-tail", "Its lower tail, as sampled and as fitted", lambda: fr.plots.tail(result)
        ),
    ]
    return Case("The arch bridge's multiplier", text, rows, plots=plots)


def _census(result: Result) -> Case:
    named = [entry for entry in result.census["mechanism"] if entry["label"] != "(others)"]
    rows = ([entry["label"], f"{entry['probability']:.1%}"] for entry in named[:5])
    text = (
        f"The {len(named)} commonest mechanisms make up "
        f"{sum(entry['probability'] for entry in named):.1%} of the samples. Many differ only in "
        "which of two members yields at a joint. A1 to A7 are the arch's nodes and G1 to G9 the "
        "girder's; side 1 of the arch's domain is sagging, and side 2 hogging.\n\n"
    )
    return Case("The arch bridge's mechanisms", text + table(("hinges", "share"), rows))


def _variants(study: Study, effort: Effort) -> Case:
    method = fr.MonteCarlo(samples=effort.samples(50_000, 2_000))

    def row(
        name: str, spans: int, *, uniform: bool = False, fixed_loads: bool = False
    ) -> list[str]:
        def built(moment: float) -> Study:
            keys = {"girder_moment": moment, "side_moment": moment if uniform else None}
            loads = {f"p{n}": 53.0 for n in range(1, spans + 1) if fixed_loads}
            variables = {k: v for k, v in study.variables.items() if not (loads and k == "p")}
            parameters = {"loaded_spans": spans, **loads}
            model = arch_bridge(loaded_spans=spans, **keys)  # type: ignore[arg-type]
            return replace(study, model=model, variables=variables, parameters=parameters)

        moment = brentq(lambda m: built(m).check()["load_factor"] - _NOMINAL, 4e3, 2e4, xtol=0.1)
        result = built(moment).run(method, seed=SEED)
        summary = result.outputs["load_factor"]
        figures = (summary.mean, summary.std, fitted_beta(result).value)
        return [name, f"{moment:,.0f}", *(f"{figure:.2f}" for figure in figures)]

    rows = [
        row("as above", 4),
        row("one strength along the whole girder", 4, uniform=True),
        row("live load on all eight spans", 8),
        row("as above, with the live loads at their means", 4, fixed_loads=True),
    ]
    header = ("variant", "fitted moment, kNm", "mean", "standard deviation", "extrapolated beta")
    text = f"Each variant is fitted to 4.28 again, and has {method.samples:,} samples.\n\n"
    return Case("How much the reconstruction matters", text + table(header, rows))
