"""Tables 1 and 2, and Figures 3 and 4."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import femrel as fr
from femrel.model import Array
from femrel.result import Result
from validation.markdown import table
from validation.papers.hoshiya import reference
from validation.papers.hoshiya.common import (
    BEYOND_ITS_TRIALS,
    bound_rows,
    failures,
    no_failure_row,
    run,
)
from validation.section import SEED, Case, Effort, Plot, Row, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TRIALS = 2000
# In ten-thousandths, for 0, 1, ... failed cables.
_PRINTED = {
    "ductile": {
        2: (9385, 470, 145),
        4: (8905, 740, 205, 10, 50),
        6: (8545, 800, 335, 225, 65, 0, 30),
        8: (8145, 1135, 325, 155, 110, 65, 15, 10, 40),
        10: (7810, 1265, 450, 160, 70, 75, 60, 50, 20, 5, 35),
        12: (7575, 1305, 470, 265, 105, 55, 50, 60, 35, 20, 5, 0, 55),
        14: (7730, 1145, 405, 200, 155, 80, 50, 60, 35, 45, 0, 20, 0, 10, 65),
    },
    "brittle": {
        2: (9385, 75, 540),
        4: (8905, 305, 20, 0, 770),
        6: (8545, 385, 0, 0, 0, 0, 1070),
        8: (8145, 645, 115, 45, 0, 0, 0, 0, 1050),
        10: (7810, 780, 170, 60, 5, 0, 0, 0, 0, 0, 1175),
        12: (7575, 795, 245, 75, 15, 5, 0, 0, 0, 0, 0, 0, 1290),
        14: (7730, 720, 225, 165, 15, 10, 0, 0, 0, 0, 0, 0, 0, 0, 1135),
    },
}
_UPPER_BOUND = "0.9693"
_LOWER_BOUNDS = ("0.9386", "0.8772", "0.8158", "0.7544", "0.6930", "0.6316", "0.5702")
_SIZES = tuple(_PRINTED["ductile"])
_INTACT = """In the study `cable-system`, m parallel cables share one random load. The paper's
probabilities that no cable fails are all lower than quadrature of the model that it states. Its
bounds on that probability rest on p, the probability that one given cable fails. Its formula for
the lower bound is the product of the cables' reliabilities, but what it prints is 1 - m p; a run
reports both."""
_TABLE = """The first table gives the probability of each number of failed cables, as paper /
femrel. The second checks the probability that the bundle survives, and the mean number of failed
cables, against {}."""
_TABLES = {
    "ductile": (
        "Table 1",
        _TABLE.format("plain NumPy sampling")
        + " The paper's column for four cables sums to 0.991, so its 0.0010 is likely 0.0100.",
    ),
    "brittle": ("Table 2", _TABLE.format("Daniels' recursion, integrated over the load")),
}


def cable_cases(effort: Effort) -> Iterator[Case]:
    samples = effort.samples(150_000, 4_000)
    results = {
        material: {m: run("cable-system", samples, cables=m, material=material) for m in _SIZES}
        for material in _PRINTED
    }
    caption = "Figure 3: the probability that none of four cables fails, as the run goes on."
    plot = Plot("hoshiya-convergence", caption, lambda: _convergence(samples))
    yield Case("Cables: first failure", _INTACT, list(_intact_rows(results["ductile"])), (), [plot])
    caption = "Figure 4: how many of 14 cables fail. Zeros are left out."
    paths = Plot("hoshiya-paths", caption, lambda: _paths({k: r[14] for k, r in results.items()}))
    for material, (name, text) in _TABLES.items():
        yield Case(
            f"{material.capitalize()} cables ({name})",
            f"{text}\n\n{_whole_table(material, results[material])}",
            [row for m in _SIZES for row in _path_rows(material, m, results[material][m])],
            plots=[paths] if material == "brittle" else [],
        )


def _printed(material: str, cables: int) -> Array:
    return np.array(_PRINTED[material][cables]) / 10_000


def _counted(share: float) -> Value:
    return Value.printed(f"{share:.4f}", trials=_TRIALS)


def _intact_rows(results: Mapping[int, Result]) -> Iterator[Row]:
    for m in _SIZES:
        yield no_failure_row(results[m], f"{m} cables", m, _counted(_printed("ductile", m)[0]))
    for m, lower in zip(_SIZES, _LOWER_BOUNDS, strict=True):
        yield from bound_rows(results[m], f"{m} cables", (_UPPER_BOUND if m == 2 else None, lower))


def _path_rows(material: str, cables: int, result: Result) -> Iterator[Row]:
    samples, paper = result.evaluations, _printed(material, cables)
    if material == "brittle":
        shares = reference.brittle_cables(cables)
        survives, mean = Value(1 - shares[-1]), _mean(shares, math.inf)
    else:
        shares = reference.ductile_cables(cables, 2 * samples)
        survives, mean = Value.probability(1 - shares[-1], 2 * samples), _mean(shares, 2 * samples)
    ours = Value.probability(1 - failures(result).get(cables, 0.0), samples)
    place, reason = f"{cables} cables", BEYOND_ITS_TRIALS
    yield Row(f"{place}: survives", ours, _counted(1 - paper[-1]), survives, reason=reason)
    ours = Value.mean(result, "failed_members")
    yield Row(f"{place}: mean number failed", ours, _mean(paper, _TRIALS), mean, reason=reason)


def _mean(shares: Array, samples: float) -> Value:
    counts = np.arange(len(shares))
    mean = float(shares @ counts)
    return Value(mean, math.sqrt(shares @ (counts - mean) ** 2 / samples))


def _whole_table(material: str, results: Mapping[int, Result]) -> str:
    def cell(m: int, k: int) -> str:
        if k > m:
            return ""
        return f"{_printed(material, m)[k]:.4f} / {failures(results[m]).get(k, 0):.4f}"

    rows = ([str(k), *(cell(m, k) for m in _SIZES)] for k in range(max(_SIZES) + 1))
    return table(["failed", *(f"{m} cables" for m in _SIZES)], rows)


def _convergence(budget: int) -> Figure:
    from matplotlib.figure import Figure

    study = replace(fr.load("cable-system"), failure="failed_members > 0")
    history = study.run(fr.MonteCarlo(samples=budget), seed=SEED).convergence
    samples, pf, low, high = (np.array(history[key]) for key in ("samples", "pf", "low", "high"))
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    axes.fill_between(samples, 1 - high, 1 - low, color="#0072B2", alpha=0.2, linewidth=0)
    axes.plot(samples, 1 - pf, color="#0072B2", label="femrel, with its 95 % interval")
    axes.axhline(reference.none_fails(4), color="black", linestyle="--", label="quadrature")
    paper = _counted(_printed("ductile", 4)[0])
    label = "the paper, with its 95 % interval"
    axes.errorbar(_TRIALS, paper.value, 1.96 * paper.error, fmt="s", color="#D55E00", label=label)
    axes.set(xscale="log", xlabel="samples", ylabel="probability that no cable fails")
    axes.set(xlim=(100, None), ylim=(0.85, 0.98))
    axes.legend(loc="lower right")
    return figure


def _paths(results: Mapping[str, Result]) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    for (material, result), colour, marker in zip(
        results.items(), ("#0072B2", "#D55E00"), "os", strict=True
    ):
        ours = np.array([failures(result).get(k, np.nan) for k in range(15)])
        paper = _printed(material, 14)
        axes.plot(ours, marker=marker, color=colour, markersize=4, label=f"{material}: femrel")
        label = f"{material}: the paper"
        axes.plot(
            np.where(paper, paper, np.nan), marker, color=colour, fillstyle="none", label=label
        )
    axes.set(yscale="log", xlabel="failed cables", ylabel="probability", xticks=range(15))
    axes.legend(ncols=2, loc="upper center")
    return figure
