"""A study over a list, a range or a grid of parameter values."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice, product
from typing import Any, Unpack

import numpy as np

from femrel.errors import InputError, as_table, located, shown
from femrel.execution.backends import workers_kept
from femrel.execution.options import RunOptions
from femrel.methods.base import Method
from femrel.parametric.fragility import Fragility
from femrel.parametric.series import Series, point_text, study_at
from femrel.parametric.tables import Tabulated, labelled_warnings, runs_table
from femrel.plain import freeze_fields, nan_for_none, plain
from femrel.result import FORMAT, Result
from femrel.study.study import Study
from femrel.tables.csv_export import write_csv
from femrel.tables.table import Table, cell_text, exact_text

MAX_POINTS = 10_000


@dataclass(frozen=True)
class Sweep(Tabulated):
    """What `sweep` returns. A run without a trustworthy answer is kept, with its status.

    Attributes
    ----------
    varied : tuple of str
        The parameters that were varied.
    points : tuple of dict
        Their values in each run.
    runs : tuple of Result

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean="strength", std=3), "S": fr.Normal(mean=20, std=4)}
    >>> study = fr.Study(variables=variables, parameters={"strength": 35}, failure="R < S")
    >>> list(fr.sweep(study, {"strength": [30, 35]}, "form").rows()[0])[:4]
    ['strength', 'pf', 'pf_low', 'pf_high']
    """

    varied: tuple[str, ...]
    points: tuple[Mapping[str, Any], ...]
    runs: tuple[Result, ...]
    # The curves that `with_fragility` has fitted, one for each of the `lines`.
    curves: tuple[Fragility, ...] = ()

    def __post_init__(self) -> None:
        freeze_fields(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        misfits = (
            f"The lognormal curve{curve.label and f' for {curve.label}'} misses a run's interval "
            f"by {curve.misfit:.2f} in beta: use the runs, not the curve."
            for curve in self.curves
            if curve.rejected
        )
        runs = dict(zip(map(point_text, self.points), self.runs, strict=True))
        return (*labelled_warnings(runs), *misfits)

    @property
    def leading(self) -> tuple[Mapping[str, Any], Result]:
        return self.points[0], self.runs[0]

    def lines(self) -> dict[str, list[tuple[Any, Result]]]:
        """The runs over the first parameter: for each mix of the others, and each limit state."""
        first, *others = self.varied
        found: dict[str, list[tuple[Any, Result]]] = {}
        for point, run in zip(self.points, self.runs, strict=True):
            fixed = [f"{name} = {cell_text(point[name])}" for name in others]
            for name in self._limit_states or [""]:
                label = ", ".join(filter(None, [name, *fixed]))
                found.setdefault(label, []).append((point[first], _part(run, name)))
        return found

    def fragility(self) -> tuple[Fragility, ...]:
        """A lognormal `Fragility` curve for each of the `lines`, over the first parameter."""
        return tuple(
            Fragility.of(label, *zip(*line, strict=True)) for label, line in self.lines().items()
        )

    def with_fragility(self) -> Sweep:
        """The sweep with its fragility curves, which its tables, JSON and plot then show."""
        return replace(self, curves=self.fragility())

    @property
    def _limit_states(self) -> list[str]:
        return list(
            {name: None for run in self.runs for name in run.details.get("limit_states", ())}
        )

    def rows(self) -> list[dict[str, Any]]:
        """The tidy table: the parameters, then the answer, then each output's statistics."""
        answers = [_answer(result) for result in self.runs]
        columns = dict.fromkeys(column for answer in answers for column in answer)
        # A parameter may be called `beta` too.
        names = {name: f"{name}_parameter" if name in columns else name for name in self.varied}
        return [
            {names[name]: value for name, value in point.items()}
            | {column: answer.get(column, math.nan) for column in columns}
            for point, answer in zip(self.points, answers, strict=True)
        ]

    def to_csv(self, path: str | os.PathLike[str]) -> None:
        """Write the table of `rows` to a file."""
        rows = self.rows()
        write_csv(path, list(rows[0]), [list(row.values()) for row in rows])

    def to_dataframe(self) -> Any:
        """The table of `rows` as a pandas DataFrame."""
        try:
            import pandas
        except ImportError:
            raise InputError("a DataFrame needs pandas; install it, or use rows()") from None
        return pandas.DataFrame(self.rows())

    def to_dict(self) -> dict[str, Any]:
        """Strict JSON data, as the command prints it."""
        runs = [result.to_dict() for result in self.runs]
        return {
            "format": FORMAT,
            **plain({"varied": self.varied, "points": self.points}),
            **({"fragility": plain(self.curves)} if self.curves else {}),
            "runs": runs,
        }

    def tables(self) -> list[Table]:
        first = self.runs[0]
        labels = [tuple(map(exact_text, point.values())) for point in self.points]
        note = f"{first.method}, seed {first.seed} for every run."
        runs = replace(
            runs_table(first.title or "Sweep", self.varied, labels, self.runs), note=note
        )
        fitted = [(curve.label or "pf", curve.median, curve.dispersion) for curve in self.curves]
        header = ("curve", f"median {self.varied[0]}", "dispersion")
        fits = Table("Lognormal fragility, by maximum likelihood", fitted, header)
        return [runs, *([fits] if fitted else [])]


def sweep(
    study: Study,
    vary: Mapping[str, Iterable[Any]],
    method: Method | str | None = None,
    *,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> Sweep:
    """Run a study for every combination of some parameters' values, on common random numbers.

    Parameters
    ----------
    study : Study
    vary : dict
        For each parameter, its values.
    method : Method or str, optional
        In place of the study's own.
    seed : int, optional
        One seed serves every run; it is drawn if left out.
    **options
        As for `Study.run`. With `out`, each run has a folder of its own inside that one.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean="strength", std=3), "S": fr.Normal(mean=20, std=4)}
    >>> study = fr.Study(variables=variables, parameters={"strength": 35}, failure="R < S")
    >>> [round(run.beta, 2) for run in fr.sweep(study, {"strength": [30, 35, 40]}, "form").runs]
    [2.0, 3.0, 4.0]
    """
    study, points = study.with_method(method), _grid(vary)
    # A slip in the last point should not wait for all the others to run.
    for point in points:
        study_at(study, point)
    series = Series.of(study, seed, options)
    with workers_kept():
        runs = tuple(series.run(study_at(study, point), point) for point in points)
    return series.kept(Sweep(tuple(vary), tuple(points), runs))


def _grid(vary: object) -> list[dict[str, Any]]:
    axes = {}
    with located("vary"):
        for name, values in as_table(vary).items():
            if isinstance(values, str) or not isinstance(values, Iterable):
                raise InputError(f"expected a list of values, got {shown(values)}", name)
            taken = islice(values, MAX_POINTS + 1)
            axes[name] = [x.item() if isinstance(x, np.generic) else x for x in taken]
        if not axes or not all(axes.values()):
            raise InputError("give at least one parameter, with at least one value")
        if math.prod(map(len, axes.values())) > MAX_POINTS:
            raise InputError(f"more runs than the limit of {MAX_POINTS:,}")
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


def _part(run: Result, limit_state: str) -> Result:
    return (
        run.limit_state(limit_state) if limit_state in run.details.get("limit_states", ()) else run
    )


def _answer(result: Result) -> dict[str, Any]:
    answer: dict[str, Any] = {"pf": result.pf}
    answer["pf_low"], answer["pf_high"] = result.interval
    answer["beta"] = result.beta
    answer["beta_low"], answer["beta_high"] = result.beta_interval
    for key in ("status", "evaluations", "unsolved", "seconds", "seed"):
        answer[key] = getattr(result, key)
    if "verdict" in result.details:
        answer["verdict"] = result.verdict
    for key in ("prior", "governing"):
        if key in result.details:
            answer |= {f"{key}_{x}": nan_for_none(result.details[key][x]) for x in ("pf", "beta")}
    for name in result.details.get("limit_states", ()):
        own = _answer(result.limit_state(name))
        answer |= {
            f"{name}_{key}": own[key] for key in own if key.startswith(("pf", "beta", "verdict"))
        }
    if "mttf" in result.details:
        answer["mttf"] = result.mttf
    for name, output in result.outputs.items():
        answer |= {f"{name}_{key}": output[key] for key in ("nominal", "mean", "std")}
    return answer
