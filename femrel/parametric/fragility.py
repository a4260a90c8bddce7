"""A lognormal fragility curve through a sweep's failure probabilities."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc, entr, log_ndtr, ndtr, ndtri

from femrel.errors import InputError, NoAnswerError
from femrel.model import Array
from femrel.result import ANSWERED, Result

# A misfit is reported when it is both beyond chance and this large in beta.
_UNLIKELY, _LARGE_MISFIT = 1e-3, 0.1


@dataclass(frozen=True)
class Fragility:
    """A lognormal fragility curve, from `Sweep.fragility`.

    pf(x) = Phi(ln(x / median) / dispersion), fitted by maximum likelihood to the failures at each
    load level as binomial counts (Shinozuka et al., 2000; Baker, 2015).

    Attributes
    ----------
    label : str
        The other parameters' values and the limit state, where the sweep has several curves.
    median, dispersion : float
        The level at which pf is a half, and the standard deviation of its logarithm.
    misfit : float
        The largest distance in beta by which the curve lies outside a run's interval.
    rejected : bool
        Whether the runs contradict the lognormal form.

    Examples
    --------
    >>> import femrel as fr
    >>> capacity = {"R": fr.Lognormal(log_mean=0, log_std=0.3)}
    >>> study = fr.Study(variables=capacity, parameters={"x": 1}, failure="R < x")
    >>> (curve,) = fr.sweep(study, {"x": [0.6, 0.9, 1.2, 1.5]}, seed=1).fragility()
    >>> round(curve.median, 1), round(curve.dispersion, 1)
    (1.0, 0.3)
    """

    label: str
    median: float
    dispersion: float
    misfit: float
    rejected: bool

    def pf(self, level: ArrayLike) -> Array:
        """The fitted probability of failure at these load levels."""
        with np.errstate(divide="ignore"):
            return ndtr(np.log(np.asarray(level, float) / self.median) / self.dispersion)

    @classmethod
    def of(cls, label: str, levels: Sequence[object], runs: Sequence[Result]) -> Fragility:
        from scipy.optimize import minimize

        if not all(
            isinstance(x, int | float) and not isinstance(x, bool) and x >= 0 for x in levels
        ):
            raise InputError("a fragility curve needs load levels that are numbers, none negative")
        if any(run.status != ANSWERED for run in runs):
            raise NoAnswerError("a fragility curve needs a trustworthy answer at every level")
        # The curve is zero at zero whatever its parameters.
        pairs = [(float(x), run) for x, run in zip(levels, runs, strict=True) if x]  # type: ignore[arg-type]
        logs, pf = np.log([x for x, _ in pairs]), np.array([run.pf for _, run in pairs])
        trials = np.array([_trials(run) for _, run in pairs])
        between = (pf > 0) & (pf < 1)
        if len(set(logs[between])) < 2:
            raise NoAnswerError(
                "a fragility curve needs two levels at which only some samples fail"
            )
        centre = logs[between].mean()

        def deviance(line: Array) -> float:
            z = line[0] * (logs - centre) + line[1]
            return -2 * float(trials @ (pf * log_ndtr(z) + (1 - pf) * log_ndtr(-z)))

        start = np.polyfit(logs[between] - centre, ndtri(pf[between]), 1)
        tolerances = {"xatol": 1e-9, "fatol": math.inf}
        slope, intercept = best = minimize(
            deviance, start, method="Nelder-Mead", options=tolerances
        ).x
        if slope <= 0:
            raise NoAnswerError("pf falls as the parameter rises, so it is no load level")
        saturated = 2 * float(trials @ (entr(pf) + entr(1 - pf)))
        beyond_chance = chdtrc(max(len(pf) - 2, 1), deviance(best) - saturated) < _UNLIKELY
        misfit = max(
            map(_misfit, -(slope * (logs - centre) + intercept), (run for _, run in pairs))
        )
        approximate = any(math.isnan(run.interval[1]) for run in runs)
        rejected = bool(misfit > _LARGE_MISFIT and (beyond_chance or approximate))
        return cls(label, math.exp(centre - intercept / slope), float(1 / slope), misfit, rejected)


def _trials(run: Result) -> float:
    """The number of independent samples that would be as precise as this run."""
    if math.isnan(run.interval[1]):
        return 1.0
    if 0 < run.pf < 1 and 0 < run.cov < math.inf:
        return (1 - run.pf) / (run.pf * run.cov**2)
    # With no sample, or every sample, failed, the interval's width is 3.7 over their number.
    return 3.7 / max(run.interval[1] - run.interval[0], 1e-12)


def _misfit(beta: float, run: Result) -> float:
    low, high = (run.beta, run.beta) if math.isnan(run.interval[1]) else run.beta_interval
    return float(max(low - beta, beta - high, 0.0)) if low < math.inf and high > -math.inf else 0.0
