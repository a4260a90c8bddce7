"""Curves over time, and the components that cause collapse."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr, ndtri

from femrel.errors import InputError, keyword, located
from femrel.plots import bars, canvas
from femrel.plots.canvas import BLACK, BLUE, GREEN, GREY, ORANGE, floats
from femrel.result import Result

Curve = Mapping[str, Any]
_KEYS = ("values", "low", "high")
_MOST_DOTS = 30
# A survival curve that stays above this is a flat line to the eye.
_FLAT = 0.95


def survival(result: Result, *, ax: Axes | None = None) -> Figure:
    """The probability of no collapse, and of no damage, by each time, with 95 % bands.

    The exact curve and the effect of uncertain lifetime parameters are added where known. If
    collapse is rare, the plot shows the probabilities of failure on a logarithmic scale instead.

    Parameters
    ----------
    result : Result
        Of the method "life-cycle".
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> result = fr.load("three-cables").run(samples=2_000, seed=1)
    >>> figure = fr.plots.survival(result)
    """
    curves = _curves(result)
    ax = canvas.new_axes(ax, 4.4)
    is_rare = np.nanmin(floats(curves["survival"]["values"])) > _FLAT
    if is_rare:
        kinds = ("survival", "undamaged", "exact", "parameter_band")
        since = result.details.get("survived") or 0
        curves = {
            name: _in_terms_of("pf", _after(_complement(curve), since))
            for name in kinds
            if (curve := curves.get(name))
        }
        _set_scale(ax, list(curves.values()), "pf", [])
        curves = {name: _clipped(curve, *ax.get_ylim()) for name, curve in curves.items()}
    else:
        ax.set(ylabel="probability", ylim=(-0.02, 1.02))
    no = "" if is_rare else "no "
    entries = [_draw(ax, curves["survival"], f"{no}collapse, with 95 % band", BLUE, "-")]
    if curve := curves.get("undamaged"):
        entries.append(_draw(ax, curve, f"{no}damage, with 95 % band", ORANGE, "--"))
    if curve := curves.get("exact"):
        (line,) = ax.plot(curve["times"], floats(curve["values"]), ":", color=BLACK)
        entries.append((line, f"{no}collapse, exact"))
    if curve := curves.get("parameter_band"):
        area = canvas.band(ax, curve["times"], curve["low"], curve["high"], GREY)
        entries.append((area, "uncertain parameters: 5 % to 95 %"))
    canvas.add_legend_below(ax, entries)
    ax.set(xlabel="time", xlim=(0, None))
    return canvas.finished(ax, "Failure up to each time" if is_rare else "Survival", result)


def availability(result: Result, *, ax: Axes | None = None) -> Figure:
    """The probability that a repaired system works at each time, with its 95 % band.

    Parameters
    ----------
    result : Result
        Of the method "life-cycle".
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> pump = fr.Component(fr.Exponential(mean=10), repair=1)
    >>> system = fr.System(components={"pump": pump}, works="pump")
    >>> method = fr.LifeCycle(samples=1_000, horizon=20)
    >>> figure = fr.plots.availability(fr.Study(system=system).run(method, seed=1))
    """
    curve = _curves(result).get("availability")
    if not curve:
        raise InputError("this run has no availability curve; its components need a repair")
    ax = canvas.new_axes(ax)
    canvas.add_legend_below(ax, [_draw(ax, curve, "estimate, with 95 % band", GREEN, "-")])
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel="time", ylabel="probability of working", xlim=(0, None))
    return canvas.finished(ax, "Availability", result)


def over_time(result: Result, quantity: str = "beta", *, ax: Axes | None = None) -> Figure:
    """The reliability up to each time and, where there are periods, within each.

    It has the target, and with evidence also the curves as they were without it.

    Parameters
    ----------
    result : Result
        Of the method "life-cycle".
    quantity : {"beta", "pf"}, default "beta"
        What to plot.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> result = fr.load("three-cables").run(samples=2_000, seed=1)
    >>> figure = fr.plots.over_time(result, "pf")
    """
    with located("quantity"):
        quantity = keyword(quantity, ("beta", "pf"))
    stored, present = _curves(result), result.details.get("survived") or 0
    curves = {**stored, "pf": _complement(stored["survival"])}
    shown = {
        name: _in_terms_of(quantity, _after(curves[name], 0 if "prior" in name else present))
        for name in ("pf", "period_pf", "prior_pf", "prior_period_pf")
        if curves.get(name)
    }
    target = result.details.get("target_beta") or {}
    levels = [target["beta"] if quantity == "beta" else ndtr(-target["beta"])] if target else []
    ax = canvas.new_axes(ax, 4.4)
    _set_scale(ax, list(shown.values()), quantity, levels)
    since, entries = f"from time {present:g} on" if present else "up to that time", []
    for name, text, colour, dash in (
        ("pf", since, BLUE, "-"),
        ("period_pf", "within one period", ORANGE, "--"),
    ):
        if curve := shown.get(name):
            curve = _clipped(curve, *ax.get_ylim())
            entries.append(_draw(ax, curve, f"{text}, with 95 % band", colour, dash))
        if curve := shown.get(f"prior_{name}"):
            (line,) = ax.plot(curve["times"], curve["values"], ":", color=colour)
            entries.append((line, f"{'from time 0' if name == 'pf' else text}, without evidence"))
    for level in levels:
        length = target.get("reference_period") or result.settings["period"]
        text = f"target β = {target['beta']:g} for a period of {length:g}"
        # In the colour of the curve that it is for, if that is shown.
        colours = {result.pf_time - present: BLUE, result.settings["period"]: ORANGE}
        entries.append((ax.axhline(level, color=colours.get(length, BLACK), linewidth=1), text))
    canvas.add_legend_below(ax, entries)
    ax.set(xlabel="time", xlim=(0, None))
    title = "Reliability index" if quantity == "beta" else "Failure probability"
    return canvas.finished(ax, f"{title} over time", result)


def causes(result: Result, *, most: int = 12, ax: Axes | None = None) -> Figure:
    """How often each component's failure is the one that brings collapse, and is the first.

    Parameters
    ----------
    result : Result
        Of the method "life-cycle".
    most : int, default 12
        How many components to show.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default, in a new figure.

    Examples
    --------
    >>> import femrel as fr
    >>> result = fr.load("three-cables").run(samples=2_000, seed=1)
    >>> figure = fr.plots.causes(result)
    """
    cause = canvas.require_result(result).details.get("cause")
    if not cause or not any(cause.values()):
        raise InputError(f"this {result.method} run has no collapses caused by components")
    first = result.details.get("first_failure") or {}
    ranked = sorted(cause, key=lambda name: -max(cause[name], first.get(name, 0)))
    top, rest = bars.split(ranked, most)
    kinds = {"causes the collapse": cause} | ({"fails first": first} if first else {})
    lengths = {text: [shares.get(name, 0) for name in top] for text, shares in kinds.items()}
    ax, _ = bars.paired(ax, top, lengths)
    bars.percent_axis(ax, "share of the collapses, or of the first failures")
    return canvas.finished(ax, f"Causes of collapse{bars.how_many(top, rest)}", result)


def _curves(result: Result) -> Mapping[str, Curve]:
    curves = canvas.require_result(result).details.get("curves")
    if not curves:
        raise InputError(f'this {result.method} run has no curves in time; "life-cycle" gives them')
    return curves


def _draw(ax: Axes, curve: Curve, text: str, colour: str, dash: str) -> tuple[Any, str]:
    area = canvas.band(ax, curve["times"], curve["low"], curve["high"], colour)
    dots = "." if len(curve["times"]) <= _MOST_DOTS else ""
    (line,) = ax.plot(curve["times"], floats(curve["values"]), dash, color=colour, marker=dots)
    return (area, line), text


def _complement(curve: Curve) -> Curve:
    columns = (1 - floats(curve[key]) for key in ("values", "high", "low"))
    return {"times": curve["times"], **dict(zip(_KEYS, columns, strict=True))}


def _after(curve: Curve, time: float) -> Curve:
    return {key: floats(column)[floats(curve["times"]) > time] for key, column in curve.items()}


def _in_terms_of(quantity: str, curve: Curve) -> Curve:
    """Where no failure, or no survival, was seen, there is a bound but no value."""
    pf, low, high = (floats(curve[key]) for key in _KEYS)
    if quantity == "beta":
        columns = np.where((pf > 0) & (pf < 1), -ndtri(pf), np.nan), -ndtri(high), -ndtri(low)
    else:
        columns = np.where(pf > 0, pf, np.nan), low, high
    return {"times": curve["times"], **dict(zip(_KEYS, columns, strict=True))}


def _set_scale(ax: Axes, curves: list[Curve], quantity: str, target: list[float]) -> None:
    """To the values and their cautious ends; the other end of a band may have no bound."""
    cautious = "low" if quantity == "beta" else "high"
    seen = np.concatenate([target, *(c[key] for c in curves for key in ("values", cautious))])
    seen = seen[np.isfinite(seen) & ((seen > 0) | (quantity == "beta"))]
    if quantity == "beta":
        ends = (seen.min() - 0.3, seen.max() + 0.5) if seen.size else (0, 1)
        ax.set(ylim=ends, ylabel="reliability index β")
    else:
        ends = (seen.min() / 3, min(seen.max() * 2, 1.2)) if seen.size else (0.1, 1)
        ax.set(yscale="log", ylim=ends, ylabel="failure probability")
        canvas.add_beta_axis(ax)


def _clipped(curve: Curve, bottom: float, top: float) -> Curve:
    return {**curve, **{key: np.clip(curve[key], bottom, top) for key in ("low", "high")}}
