"""The one shape of every answer."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from femrel.errors import InputError, located, unknown
from femrel.plain import freeze_fields, nan_for_none, plain
from femrel.statistics.fitting import Fit, fit
from femrel.statistics.intervals import beta_of
from femrel.statistics.summary import OutputSummary

FORMAT = 1
ANSWERED = "ok"
_OF_A_LIMIT_STATE = (
    "pf",
    "beta",
    "interval",
    "cov",
    "status",
    "warnings",
    "influence",
    "convergence",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate:
    """What a method finds; a run adds its own facts to make a `Result` of it.

    Parameters
    ----------
    pf : float
        The probability of failure.
    interval : (float, float), optional
        The 95 % interval of pf, which must also cover the unsolved samples. NaN where the method
        has no measure of its error.
    beta : float, optional
        The reliability index, -Phi^-1(pf) unless it is given.
    cov : float, optional
        The coefficient of variation of the estimate of pf.
    status : str
        "ok". Any other word means that the estimate is not to be trusted, for the reason in the
        first warning.
    warnings : tuple of str
        Whole sentences for the reader.
    outputs, influence, convergence, census, events : dict, optional
        As a `Result` has them.
    details : dict, optional
        What only this method knows, as plain data. Each key becomes an attribute of the result and
        a key of its JSON.

    Examples
    --------
    >>> import femrel as fr
    >>> round(fr.Estimate(pf=1e-3, interval=(8e-4, 1.2e-3)).beta, 2)
    3.09
    """

    pf: float
    interval: tuple[float, float] = (math.nan, math.nan)
    beta: float = math.nan
    cov: float = math.nan
    status: str = ANSWERED
    warnings: tuple[str, ...] = ()
    outputs: Mapping[str, OutputSummary] = field(default_factory=dict)
    # {variable: {"share", "shift"}}, the most influential first.
    influence: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    # {"samples", "pf", "low", "high"} as the run went on.
    convergence: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    census: Mapping[str, tuple[Mapping[str, Any], ...]] = field(default_factory=dict)
    events: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    details: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if math.isnan(self.beta):
            object.__setattr__(self, "beta", beta_of(self.pf))
        freeze_fields(self)

    @classmethod
    def refused(cls, cause: object) -> Estimate:
        """No answer, and why."""
        return Estimate(pf=math.nan, status="no-answer", warnings=(str(cause),))

    def brief(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("pf", "beta", "interval", "status")}

    def entry(self) -> dict[str, Any]:
        """The estimate as one of a result's `limit_states`."""
        return {**{key: getattr(self, key) for key in _OF_A_LIMIT_STATE}, **self.details}


@dataclass(frozen=True, kw_only=True, repr=False)
class Result(Estimate):
    """The answer of a run, with the facts that repeat it. It is immutable, and prints as tables.

    Attributes
    ----------
    pf, beta : float
        The probability of failure and the reliability index; given the evidence, if there is any.
    interval, beta_interval : (float, float)
        Their 95 % intervals; NaN for FORM and SORM, which have no measure of their error.
    status, warnings
        "ok" or why the answer is not to be trusted, and sentences that the reader should know.
    verdict : str
        "met", "not met" or "undecided", if the study has a target.
    limit_states : dict
        Each named limit state's own answer, if the study has any; see `limit_state`.
    prior, posterior, evidence
        With evidence: pf before it, the variables after it, and the risk of each test.
    outputs : dict
        By name, each output's `nominal` value, moments, quantiles and histogram.
    influence : dict
        By variable, its `share` in failure, the largest first.
    evaluations, unsolved : int
        The samples evaluated, and those for which the model had no answer.
    method, settings, seed, solver, parameters, versions
        What was run.

    A method adds attributes of its own, such as `design_point`.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean="strength", std=3), "S": fr.Normal(mean=20, std=4)}
    >>> study = fr.Study(variables=variables, parameters={"strength": 35}, failure="R < S")
    >>> result = study.run("form")
    >>> round(result.beta, 3), round(result.design_point["R"], 1)
    (3.0, 29.6)
    >>> fr.Result.from_dict(result.to_dict()).pf == result.pf
    True
    """

    method: str
    seed: int
    evaluations: int
    # Calls of the model: more than `evaluations` when each sample searches for a multiplier.
    solves: int
    unsolved: int
    seconds: float
    versions: Mapping[str, str]
    title: str = ""
    failure: str = ""
    solver: str | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    # The method's settings, as its table in a study file has them.
    settings: Mapping[str, Any] = field(default_factory=dict)
    unsolved_reasons: Mapping[str, int] = field(default_factory=dict)
    # The first of each kind: {"index", "inputs", "reason"} and {"index", "inputs", "outputs"}.
    unsolved_samples: tuple[Mapping[str, Any], ...] = ()
    failed_samples: tuple[Mapping[str, Any], ...] = ()

    def __getattr__(self, name: str) -> Any:
        try:
            return vars(self)["details"][name]
        except KeyError:
            raise AttributeError(f"this result has no {name!r}") from None

    @property
    def beta_interval(self) -> tuple[float, float]:
        return beta_of(self.interval[1]), beta_of(self.interval[0])

    def limit_state(self, name: str) -> Result:
        """One of the named limit states as a result of its own, to print or plot."""
        named = self.details.get("limit_states", {})
        if name not in named:
            raise unknown("limit state", name, named)
        details = dict(named[name])
        own = {key: details.pop(key) for key in (*_OF_A_LIMIT_STATE, "failure") if key in details}
        return replace(self, **_with_nan(own), title=name, outputs={}, census={}, details=details)

    def fit(
        self,
        output: str,
        family: str = "lognormal",
        *,
        below: float | None = None,
        above: float | None = None,
    ) -> Fit:
        """Fit a family to an output. Failure is the study's, or `below` or `above` a value."""
        if output not in self.outputs:
            raise unknown("output", output, self.outputs)
        if below is not None and above is not None:
            raise InputError("give below or above, not both")
        limit = {side: x for side, x in (("below", below), ("above", above)) if x is not None}
        with located(output):
            return fit(self.outputs[output], family, limit or None)

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, without the failed samples. What is not finite is None."""
        own = {f.name: getattr(self, f.name) for f in fields(self)}
        details = own.pop("details")
        del own["failed_samples"]
        head = ("title", "method", "seed", "status", "pf", "beta", "interval", "evaluations")
        return plain({"format": FORMAT, **dict.fromkeys(head), **own, **details})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Result:
        """The result that `to_dict` wrote."""
        if data.get("format") != FORMAT:
            raise InputError(f"this release reads result format {FORMAT}, not {data.get('format')}")
        names = {f.name for f in fields(cls)} - {"details"}
        own = _with_nan({key: value for key, value in data.items() if key in names})
        own["outputs"] = {name: OutputSummary(**keys) for name, keys in data["outputs"].items()}
        details = {key: value for key, value in data.items() if key not in {*names, "format"}}
        return cls(**own, details=details)

    def __repr__(self) -> str:
        low, high = self.interval
        return (
            f"Result(method={self.method!r}, pf={self.pf:.4g}, interval=({low:.4g}, {high:.4g}), "
            f"beta={self.beta:.4g}, evaluations={self.evaluations}, warnings={len(self.warnings)})"
        )

    def __str__(self) -> str:
        from femrel.result.tables import summary_tables
        from femrel.tables.terminal import as_text

        return as_text(summary_tables(self))

    def _repr_html_(self) -> str:
        from femrel.result.tables import summary_tables
        from femrel.tables.html import as_html

        return as_html(summary_tables(self), self.warnings)


def _with_nan(data: Mapping[str, Any]) -> dict[str, Any]:
    """JSON has None for what is not finite."""
    numbers = {key: nan_for_none(data.get(key)) for key in ("pf", "beta", "cov")}
    return {**data, **numbers, "interval": tuple(map(nan_for_none, data["interval"]))}
