"""The same samples through several solvers."""

from __future__ import annotations

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Unpack

from femrel.errors import InputError, as_list, located
from femrel.execution.backends import workers_kept
from femrel.execution.options import RunOptions
from femrel.methods.base import Method
from femrel.methods.monte_carlo import MonteCarlo
from femrel.parametric.differences import Differences
from femrel.parametric.series import Series
from femrel.parametric.tables import ANSWER_HEADER, Tabulated, answer_cells, labelled_warnings
from femrel.plain import freeze_fields, plain
from femrel.result import FORMAT, Result
from femrel.study.study import Study
from femrel.tables.table import Table

# Methods that choose their own points part ways, so their solvers meet on samples like these.
_SHARED_SAMPLES = MonteCarlo(samples=1_000)


@dataclass(frozen=True)
class Comparison(Tabulated):
    """What `compare` returns: each solver against the first, on common samples.

    Attributes
    ----------
    solvers, runs : tuple
        The solvers, and the result of each.
    samples : int
        The number of samples compared.
    differences : dict
        By solver and output: the largest `absolute` difference, that as a share of the output's
        largest size (`relative`), and the `index` of its sample.
    disagreements : dict
        By solver, the number of samples that it calls failed and the first safe, or the reverse.
    disagreeing_samples : tuple of dict
        The first of those samples, with `index`, `inputs` and `verdicts`.

    Examples
    --------
    >>> import femrel as fr
    >>> study, method = fr.load("portal-frame"), fr.MonteCarlo(samples=5)
    >>> found = fr.compare(study, ["cvxpy", "opensees"], method, seed=1)
    >>> found.differences["opensees"]["load_factor"]["relative"] < 1e-4
    True
    """

    solvers: tuple[str, ...]
    runs: tuple[Result, ...]
    samples: int
    differences: Mapping[str, Mapping[str, Mapping[str, float]]]
    disagreements: Mapping[str, int]
    disagreeing_samples: tuple[Mapping[str, Any], ...]

    def __post_init__(self) -> None:
        freeze_fields(self)

    @property
    def warnings(self) -> tuple[str, ...]:
        own = (
            f"{solver} and {self.solvers[0]} give different verdicts on {count:,} samples."
            for solver, count in self.disagreements.items()
            if count
        )
        return (*own, *labelled_warnings(dict(zip(self.solvers, self.runs, strict=True))))

    @property
    def seconds_per_sample(self) -> dict[str, float]:
        pairs = zip(self.solvers, self.runs, strict=True)
        return {solver: run.seconds / max(run.evaluations, 1) for solver, run in pairs}

    @property
    def leading(self) -> tuple[Mapping[str, Any], Result]:
        return {"solver": self.solvers[0]}, self.runs[0]

    def to_dict(self) -> dict[str, Any]:
        own = {key: value for key, value in vars(self).items() if key != "runs"}
        own |= {"seconds_per_sample": self.seconds_per_sample, "warnings": self.warnings}
        return {"format": FORMAT, **plain(own), "runs": [run.to_dict() for run in self.runs]}

    def tables(self) -> list[Table]:
        first, reference = self.runs[0], self.solvers[0]
        costs = (f"{seconds * 1e3:.3g} ms" for seconds in self.seconds_per_sample.values())
        answers = [
            (solver, *answer_cells(run), cost, self.disagreements.get(solver))
            for solver, run, cost in zip(self.solvers, self.runs, costs, strict=True)
        ]
        gaps = [
            (solver, name, *(f"{gap[key]:.2g}" for key in ("absolute", "relative")), gap["index"])
            for solver, outputs in self.differences.items()
            for name, gap in outputs.items()
        ]
        split = [
            (sample["index"], ", ".join(f"{k}: {v}" for k, v in sample["verdicts"].items()))
            for sample in self.disagreeing_samples
        ]
        header = ("solver", *ANSWER_HEADER, "time a sample", "verdicts differ")
        tables = [
            Table(first.title or "Solvers", answers, header, f"{first.method}, seed {first.seed}."),
            Table(
                f"Largest differences from {reference} in {self.samples:,} samples",
                gaps,
                ("solver", "output", "absolute", "relative", "at sample"),
            ),
            Table("Samples whose verdicts differ", split, ("sample", "verdicts"), brief=10),
        ]
        return [table for table in tables if table.rows]


def compare(
    study: Study,
    solvers: Sequence[str],
    method: Method | str | None = None,
    *,
    seed: int | None = None,
    **options: Unpack[RunOptions],
) -> Comparison:
    """Run a study on several solvers with one seed, and compare them sample by sample.

    Parameters
    ----------
    study : Study
    solvers : list of str
        Two or more; the first is the reference.
    method : Method or str, optional
        In place of the study's own.
    seed : int, optional
        One seed serves every run; it is drawn if left out.
    **options
        As for `Study.run`. With `out`, each run has a folder of its own inside that one.

    Returns
    -------
    Comparison

    Examples
    --------
    >>> import femrel as fr
    >>> study, method = fr.load("portal-frame"), fr.MonteCarlo(samples=5)
    >>> found = fr.compare(study, ["cvxpy", "opensees"], method, seed=1)
    >>> found.disagreements
    {'opensees': 0}
    """
    with located("solvers"):
        if len(set(as_list(solvers))) != len(solvers) or len(solvers) < 2:
            raise InputError("give two or more solvers, all different")
    study = study.with_method(method)
    studies = {solver: study.with_solver(solver) for solver in solvers}
    for each in studies.values():
        with each.located():
            each.task.prepare()
    series, runs = Series.of(study, seed, options), []
    with tempfile.TemporaryFile() as spool, workers_kept():
        differences = Differences(solvers[0], spool)
        for solver, each in studies.items():
            if isinstance(each.method, MonteCarlo):
                runs.append(
                    series.run(each, {"solver": solver}, observe=differences.observer(solver))
                )
                continue
            runs.append(series.run(each, {"solver": solver}))
            if not each.has_life_cycles:
                shared = each.with_method(_SHARED_SAMPLES)
                series.run(shared, {"shared": solver}, observe=differences.observer(solver))
    listed = tuple(differences.listed[index] for index in sorted(differences.listed))
    found = Comparison(
        tuple(solvers),
        tuple(runs),
        differences.compared,
        differences.largest(),
        differences.disagreements,
        listed,
    )
    return series.kept(found)
