"""The value of a parameter at which a study reaches a target beta."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Unpack

from femrel.errors import InputError, NoAnswerError, as_list, as_number, as_table, located
from femrel.execution.backends import workers_kept
from femrel.execution.options import RunOptions
from femrel.methods.base import Method
from femrel.parametric.search import Search
from femrel.parametric.series import Series
from femrel.parametric.tables import Tabulated, runs_table
from femrel.plain import freeze_fields, plain
from femrel.result import FORMAT, Result
from femrel.study.study import Study
from femrel.tables.table import Table, exact_text


@dataclass(frozen=True)
class Design(Tabulated):
    """What `design` returns: the value of a parameter at which a target is just met.

    Attributes
    ----------
    parameter, value
        The parameter, and the value found.
    interval : (float, float)
        The values whose beta cannot be told from the target, at 95 %. It is NaN for a method with
        no measure of its error, and infinite where it leaves the range.
    target_beta, beta : float
        The target that decides the value, and the beta that is set against it.
    limit_state : str or None
        The named limit state that has this target.
    period : str or None
        In a study with time, the span that `beta` is for.
    run : Result
        The run at the value found; with `out`, it is kept in `folder`.
    trials : tuple of (float, Result)
        Every value tried, in rising order.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean="strength", std=3), "S": fr.Normal(mean=20, std=4)}
    >>> study = fr.Study(variables=variables, parameters={"strength": 35}, failure="R < S")
    >>> round(fr.design(study, {"strength": (25, 50)}, "form", beta=3.8).run.beta, 2)
    3.8
    """

    parameter: str
    target_beta: float
    value: float
    interval: tuple[float, float]
    run: Result
    trials: tuple[tuple[float, Result], ...]
    doubts: tuple[str, ...] = ()
    folder: str | None = None
    limit_state: str | None = None
    beta: float = math.nan
    period: str | None = None

    def __post_init__(self) -> None:
        freeze_fields(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self.doubts, *self.run.warnings)

    @property
    def leading(self) -> tuple[Mapping[str, Any], Result]:
        return {self.parameter: self.value}, self.run

    def to_dict(self) -> dict[str, Any]:
        keys = (
            "parameter",
            "target_beta",
            "value",
            "interval",
            "folder",
            "limit_state",
            "beta",
            "period",
            "warnings",
        )
        trials = [{"value": x, "beta": run.beta, "pf": run.pf} for x, run in self.trials]
        evaluations = sum(run.evaluations for _, run in self.trials)
        own = {**{key: getattr(self, key) for key in keys}, "evaluations": evaluations}
        return {"format": FORMAT, **plain(own), "trials": plain(trials), "run": self.run.to_dict()}

    def tables(self) -> list[Table]:
        low, high = (f"{end:.6g}" for end in self.interval)
        spread = "" if math.isnan(self.interval[0]) else f"   95 %: {low} to {high}"
        facts = [
            (self.parameter, f"{self.value:.6g}{spread}"),
            ("beta there", f"{self.beta:.3f}, for a target of {self.target_beta:g}"),
            *([("its period", self.period)] if self.period else []),
            *([("decided by", self.limit_state)] if self.limit_state else []),
            ("method", f"{self.run.method}, seed {self.run.seed} for every run"),
            *([("its run", self.folder)] if self.folder else []),
        ]
        labels, runs = [[exact_text(x)] for x, _ in self.trials], [run for _, run in self.trials]
        tried = runs_table("Values tried", [self.parameter], labels, runs)
        return [Table(self.run.title or "Design", facts), tried]


@workers_kept()
def design(
    study: Study,
    vary: Mapping[str, tuple[float, float]],
    method: Method | str | None = None,
    *,
    beta: float | None = None,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> Design:
    """Search one parameter's range for the value at which a study just reaches its target.

    Beta should rise or fall steadily over the range, which regula falsi narrows, a run at a time.
    A parameter that the study takes in whole numbers only gets the first value that is enough.

    Parameters
    ----------
    study : Study
    vary : dict
        One parameter with its range, as `{name: (low, high)}`.
    beta : float, optional
        The target for the run's own beta, which with time is the cumulative one. By default,
        every target that the study declares.
    method : Method or str, optional
        In place of the study's own.
    seed : int, optional
        One seed serves every run; it is drawn if left out.
    **options
        As for `Study.run`. With `out`, each run has a folder of its own inside that one.

    Returns
    -------
    Design

    Raises
    ------
    NoAnswerError
        If the range does not bracket the target, or the samples are too few to resolve it.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean="strength", std=3), "S": fr.Normal(mean=20, std=4)}
    >>> study = fr.Study(variables=variables, parameters={"strength": 35}, failure="R < S")
    >>> round(fr.design(study, {"strength": (25, 50)}, "form", beta=3.8).value, 2)
    39.0
    """
    name, low, high = _range(vary)
    study = study.with_method(method)
    if beta is None and not study.has_target:
        raise InputError("the study has no target_beta, so the target must be given", "beta")
    target = None if beta is None else as_number(beta, "beta")
    search = Search(study, name, target, Series.of(study, seed, options))
    whole = search.takes_whole_numbers(low, high)
    if whole:
        low, high = int(low), int(high)
    search.require_bracket(low, high)
    value = search.whole_root(int(low), int(high)) if whole else search.root(low, high)
    run, worst, doubts = search.result(value), search.worst(value), []
    if not math.isfinite(worst.run.beta):
        raise NoAnswerError(search.unresolved(value), run)
    if math.isnan(run.interval[0]):
        interval = (math.nan, math.nan)
    else:
        interval = (search.reach(value, low, whole=whole), search.reach(value, high, whole=whole))
    if math.isinf(interval[0]) or math.isinf(interval[1]):
        doubts.append("The uncertainty of the value reaches beyond the range; use more samples.")
    if not whole and search.jumps_at(value):
        doubts.append(
            f"Beta jumps across the target here, to {worst.run.beta:.3f} on its safe side."
        )
    if search.turns():
        doubts.append(
            f"Beta both rises and falls with {name}, so other values may give the target too, "
            "and those beyond this one may be unsafe; look at a sweep."
        )
    period, own = _period(worst.run, whole_time=beta is not None), _period(run, whole_time=False)
    if beta is not None and own != period:
        doubts.append(
            f"The given beta is the cumulative one, {period}, but the study's own target is "
            f"for failure {own}. To aim at that one, give no beta."
        )
    trials = tuple(sorted(search.runs.items()))
    folder = None
    if kept := search.series.folder({name: value}):
        from femrel.study.folder.series import note_design

        note_design(kept)
        folder = str(kept)
    found = Design(
        name,
        worst.target,
        value,
        interval,
        run,
        trials,
        tuple(doubts),
        folder,
        worst.name or None,
        worst.run.beta,
        period,
    )
    return search.series.kept(found)


def _period(run: Result, *, whole_time: bool) -> str | None:
    """The span of the run's own, cumulative beta, or else that of its target."""
    if not whole_time and (governing := run.details.get("governing")):
        return governing["period"]
    if not (end := run.details.get("pf_time")):
        return None
    start = run.details.get("survived")
    return f"from time {start:g} to {end:g}" if start else f"up to time {end:g}"


def _range(vary: object) -> tuple[str, float, float]:
    with located("vary"):
        if len(table := as_table(vary)) != 1:
            raise InputError("design varies exactly one parameter")
        ((name, ends),) = table.items()
        with located(name):
            numbers = sorted({as_number(end) for end in as_list(ends)})
            if len(numbers) != 2:
                raise InputError("expected the two ends of a range")
    return name, numbers[0], numbers[1]
