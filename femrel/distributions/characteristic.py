"""A characteristic value, as standards state a variable, and the mean that it implies."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
from scipy.special import ndtri

from femrel.distributions.laws import Law, ParameterError, require
from femrel.errors import InputError, located

KEYS = ("characteristic", "fractile", "bias")


def sets_mean(keys: Collection[str]) -> bool:
    """Whether these keys stand in the place of `mean`."""
    if "fractile" in keys and "bias" in keys:
        raise InputError("give either fractile or bias")
    return "characteristic" in keys and ("fractile" in keys or "bias" in keys)


def check(keys: Mapping[str, Any]) -> None:
    with located("fractile"):
        fractile = keys.get("fractile", 0.5)
        cause = "must be the probability below the value, such as 0.05 or 0.98"
        require((fractile > 0) & (fractile < 1), cause, fractile)
    with located("bias"):
        require(keys.get("bias", 1) > 0, "must be positive", keys.get("bias"))


def implied_mean(keys: Mapping[str, Any], law_with_mean: Callable[[Any], Law]) -> Any:
    """The mean at which the law has the characteristic value as its fractile, or by its bias."""
    value = keys["characteristic"]
    if "bias" in keys:
        return keys["bias"] * value

    def fractile_at(mean: Any) -> Any:
        return law_with_mean(mean).from_normal(ndtri(keys["fractile"]))

    def fits(mean: Any) -> Any:
        return np.abs(fractile_at(mean) - value) <= 1e-10 * (np.abs(value) + np.abs(mean))

    first = fractile_at(value)
    # With a cov, a family scales with its mean; with a std, many only move with it.
    scaled = np.where(first * value > 0, value * value / first, value)
    try:
        if np.all(fits(scaled)):
            return scaled[()]
        from scipy.optimize import newton

        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            start = np.where(scaled == value, 2 * value - first, scaled)[()]
            tolerance = 1e-13 * np.min(np.abs(value) + np.abs(start)) + 1e-300
            mean = newton(lambda mean: fractile_at(mean) - value, start, tol=tolerance, disp=False)
        found = fits(mean)
    except (ParameterError, RuntimeError):
        found = False
    with located("characteristic"):
        require(found, "no mean puts this fractile there, with so much scatter")
    return mean


def characteristic_value(keys: Mapping[str, Any], draw: Law) -> Any:
    """On the variable's own scale, for one `draw` of it; None if the keys declare none."""
    if "characteristic" in keys:
        value = keys["characteristic"] + keys.get("shift", 0.0)
        return keys["transform"].evaluate({"x": value}) if "transform" in keys else value
    if "fractile" in keys:
        return draw.from_normal(ndtri(keys["fractile"]))
    return draw.moments()[0] / keys["bias"] if "bias" in keys else None
