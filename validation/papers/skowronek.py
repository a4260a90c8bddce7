"""Skowronek's colonnade: the limit multiplier of two correlated wind loads."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

import femrel as fr
from femrel.result import Result
from femrel.study.study import Study
from structures.papers import colonnade
from validation.papers import skowronek_reference as reference
from validation.section import SEED, Case, Effort, Input, Plot, Row, Section, Value

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SOURCE = (
    "M. Skowronek, *Probabilistic limit state analysis of monumental structure by Monte Carlo "
    "simulation*. The structure is a two-storey circular colonnade under a dome, with a wind load "
    "on each storey, W1 and W2, which are correlated by r. The limit multiplier is the factor on "
    "both at which the top deck reaches its allowed sway."
)
# Table 1, by correlation: mean, standard deviation, least and greatest multiplier.
_TABLE = {
    1.0: ("3.6128", "1.0540", "1.0135", "7.5443"),
    0.62: ("3.8755", "1.1748", "1.0427", "8.3317"),
    0.0: ("4.8133", "1.6106", "1.1804", "11.2338"),
}
# The paper's accuracy of 1e-4 is the reciprocal of its number of trials.
_TAIL = 1e-4
_QUADRATURE_ERROR = 2e-4


def validate(effort: Effort) -> Section:
    study = fr.load("colonnade").with_method(samples=effort.samples(2_000_000, 100_000))
    sways, parameters = reference.unit_sways(), study.parameter_values
    scale = parameters["pressure"] / reference.ALLOWED_SWAY
    exact = reference.Multiplier(parameters["offset"], (scale * sways[0], scale * sways[1]))
    results = {r: study.with_parameters(correlation=r).run(seed=SEED) for r in _TABLE}
    cases = [_fit(study, sways), _table(results, exact), _recipe(study, results[0.62], exact)]
    return Section("Skowronek: colonnade", _SOURCE, cases)


def _fit(study: Study, sways: tuple[float, float]) -> Case:
    parameters = study.parameter_values
    offset, pressure = reference.fit(float(_TABLE[1][0]), float(_TABLE[1][1]), sways)
    rows = [
        Row(name, Value.printed(str(parameters[key])), independent=Value(found), inputs="fitted")
        for name, key, found in (
            ("offset of the wind speed", "offset", offset),
            ("wind pressure at W = 1, kPa", "pressure", pressure),
        )
    ]
    for loaded, sway in zip(("W1", "W2"), sways, strict=True):
        sample = {"E1": 1.0, "W1": 0.0, "W2": 0.0, loaded: 1.0}
        ours = Value(1000 * study.check(sample)["deflection"])
        plain = Value(1000 * sway * parameters["pressure"], rounding=1e-8)
        rows.append(Row(f"sway under {loaded} = 1 alone, mm", ours, independent=plain))
    text = (
        "Taken literally (W = V², V Gumbel with u = 0.2, alpha = 8), V passes through zero and the "
        "multiplier has no finite mean. The text calls its variables bounded, and V a speed within "
        "an interval; so here W = (offset + V)², with V truncated to [0, 1]. The offset and the "
        "pressure are fitted to the mean and the standard deviation at r = 1, and the fit is "
        "repeated below. The independent values on this structure take the two unit sways from a "
        "plain OpenSeesPy script, and integrate over the variables by quadrature."
    )
    return Case("The structure and the two fitted inputs", text, rows, list(_inputs(parameters)))


def _inputs(parameters: Mapping[str, float]) -> Iterator[Input]:
    radii = ", ".join(f"{radius:g}" for radius in colonnade.RADII.values())
    yield Input("rings", "three below, two above", "Figure 4's caption and the text's middle ring")
    yield Input(
        "members",
        "80 columns; 80 ring, 48 radial and 48 diagonal beams; fixed feet",
        "assumed, to make up the stated 256",
    )
    yield Input("radii; lower storey", f"{radii} m; {colonnade.LEVELS['deck']:g} m", "assumed")
    yield Input(
        "sections",
        f"round columns of {colonnade.COLUMN_DIAMETER} m; beams of {colonnade.BEAM_WIDTH} by "
        f"{colonnade.BEAM_DEPTH} m; modulus {colonnade.MODULUS / 1e6:g} GPa",
        "assumed",
    )
    yield Input(
        "wind round the ring",
        f"a cosine series with the coefficients {colonnade.PRESSURE_SERIES}",
        "assumed; pressure to windward and suction at the sides, as on a cylinder",
    )
    yield Input(
        "dome",
        f"weight {colonnade.DOME_WEIGHT:,.0f} kN; drag area {colonnade.DOME_DRAG_AREA:g} m², "
        f"{colonnade.DOME_DRAG_HEIGHT:g} m above the top deck",
        "assumed; dead load causes no sway, by symmetry",
    )
    fitted = f"{parameters['offset']}; {parameters['pressure']} kPa"
    yield Input("offset; pressure", fitted, "fitted; the pressure absorbs the assumed stiffness")


def _table(results: Mapping[float, Result], exact: reference.Multiplier) -> Case:
    rows = []
    for r, result in results.items():
        moments = _moment_rows(f"r = {r:g}", result, exact.moments(reference.gaussian, r), r)
        rows += [replace(row, inputs="fitted") for row in moments] if r == 1 else moments
        rows += _tail_rows(r, result, exact)
    failure = Value(exact.below(1.0), rounding=1e-8)
    rows.append(Row("r = 1: pf (paper: below 1e-4)", Value.pf(results[1]), independent=failure))
    implied = ", ".join(
        f"{(1 + (float(std) / float(mean)) ** 2) / float(mean):.2f} at r = {r:g}"
        for r, (mean, std, *_) in _TABLE.items()
    )
    text = (
        "No linear structure can match all three columns. The reciprocal of the multiplier is "
        "linear in W1 and W2, so its mean cannot depend on their correlation; to second order the "
        f"table implies {implied}. Only r = 1 is fitted, and the others are shown as they come. "
        "The paper's least and greatest values stand beside our 1e-4 quantiles."
    )
    plot = Plot("colonnade", "The limit multiplier (the paper's Figure 7)", lambda: _draw(results))
    return Case("Table 1: the limit multiplier", text, rows, plots=[plot])


def _moment_rows(label: str, result: Result, exact: tuple[float, float], r: float) -> list[Row]:
    ours = (Value.mean(result, "multiplier"), Value.std(result, "multiplier"))
    return [
        Row(
            f"{label}: {name}",
            ours[i],
            Value.printed(_TABLE[r][i]),
            Value(exact[i], rounding=_QUADRATURE_ERROR),
            "reconstructed",
        )
        for i, name in enumerate(("mean", "standard deviation"))
    ]


def _tail_rows(r: float, result: Result, exact: reference.Multiplier) -> Iterator[Row]:
    summary = result.outputs["multiplier"]
    spread = Value.probability(_TAIL, summary.count).error
    for name, share, printed in zip(
        ("lower", "upper"), (_TAIL, 1 - _TAIL), _TABLE[r][2:], strict=True
    ):
        error = (summary.quantile(share + spread) - summary.quantile(share - spread)) / 2
        yield Row(
            f"r = {r:g}: {name} 1e-4 quantile",
            Value(summary.quantile(share), error),
            Value.printed(printed),
            Value(exact.quantile(share)) if r == 1 else None,
            "reconstructed",
        )


def _recipe(study: Study, gaussian: Result, exact: reference.Multiplier) -> Case:
    mixed = [replace(entry, recipe="uniform-mix") for entry in study.correlation]
    result = replace(study, correlation=mixed).with_parameters(correlation=0.62).run(seed=SEED)
    rows = [
        *_moment_rows("Gaussian copula", gaussian, exact.moments(reference.gaussian, 0.62), 0.62),
        *_moment_rows("paper's recipe", result, exact.moments(reference.uniform_mix, 0.62), 0.62),
    ]
    text = (
        "The paper mixes two uniform variables and takes the mix for triangular. It is trapezoidal "
        "unless h = 0.707, and equation 12 has a wrong sign, so the second marginal comes out "
        'distorted. `recipe = "uniform-mix"` uses the exact trapezoid. Both are set to a Pearson '
        "coefficient of 0.62 between the wind loads."
    )
    return Case("The correlation recipe", text, rows)


def _draw(results: Mapping[float, Result]) -> Figure:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    axes = figure.subplots()
    styles = (("#0072B2", "-"), ("#D55E00", "--"), ("#009E73", ":"))
    for (r, result), (colour, dashes) in zip(results.items(), styles, strict=True):
        summary = result.outputs["multiplier"]
        edges, counts = summary.histogram["edges"], summary.histogram["counts"]
        density = np.divide(counts, np.diff(edges)) / summary.count
        axes.stairs(density, edges, color=colour, linestyle=dashes, lw=1.5, label=f"r = {r:g}")
    axes.axvline(1, color="black", linewidth=1, label="the limit")
    axes.set(xlabel="limit multiplier of the wind loads", ylabel="probability density")
    axes.legend()
    return figure
