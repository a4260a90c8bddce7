"""Sobol indices: the share of an output's variance that each variable causes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

import numpy as np
from scipy.special import stdtrit

from femrel.dependence import Joint
from femrel.errors import InputError, as_list, located, unknown
from femrel.execution.evaluator import Evaluator
from femrel.execution.problem import Problem
from femrel.methods.base import Method
from femrel.methods.common.plans import Sobol
from femrel.methods.common.tally import Tally, count_warnings
from femrel.model import Array
from femrel.result import Estimate, Result
from femrel.result.presentation import Plot
from femrel.statistics.intervals import TAIL
from femrel.tables.table import MOST_ROWS, Table

_FEWEST_POINTS = 128
_MOST_FIGURES = 3
_MOST_EVALUATIONS = 50_000_000


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Method):
    r"""Sobol indices: the share of an output's variance that each variable causes.

    .. math:: S_i = \frac{V[E(Y \mid X_i)]}{V[Y]}, \qquad
              S_{Ti} = \frac{E[V(Y \mid X_{\sim i})]}{V[Y]}

    The first-order index is a variable's share alone, and the total one includes its interactions.
    They describe the body of the distribution, not its tail. Correlated variables count as one
    factor, since their shares cannot be told apart.

    Parameters
    ----------
    samples : int, default 100,000
        The budget of model evaluations: at least 128 times two more than the number of factors.
    outputs : sequence of str
        The outputs to analyse; by default, all.

    Notes
    -----
    The result's `sobol[output][variable]` holds `first`, `total` and their 95 % intervals,
    `first_interval` and `total_interval`.

    References
    ----------
    Saltelli, A. et al. (2010). Variance based sensitivity analysis of model output. Design and
    estimator for the total sensitivity index. Computer Physics Communications 181, 259-270.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"R": fr.Normal(mean=10, std=1.2), "S": fr.Normal(mean=5, std=1.6)}
    >>> study = fr.Study(variables=variables, failure="R < S")
    >>> result = study.run(fr.Sensitivity(samples=20_000), seed=1)
    >>> round(result.sobol["margin"]["S"]["first"], 2)
    0.64
    """

    name = "sensitivity"
    summary = (
        "Sobol indices: each variable's share of an output's variance, from scrambled Sobol "
        "samples. pf is the share of the base samples that fail."
    )

    outputs: Sequence[str] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        with located("outputs"):
            names = [self.outputs] if isinstance(self.outputs, str) else as_list(self.outputs)
        self._set(outputs=tuple(map(str, names)))

    def prepare(self, study: Problem) -> None:
        super().prepare(study)
        least = _FEWEST_POINTS * (len(_factors(study.joint)) + 2)
        if not least <= self.budget <= _MOST_EVALUATIONS:
            cause = f"Sobol indices of this study take {least:,} to {_MOST_EVALUATIONS:,} samples"
            raise InputError(cause, "method.samples")
        import_module("scipy.stats")

    @classmethod
    def tables(cls, result: Result) -> Iterator[Table]:
        def cell(entry: Any, kind: str) -> str:
            low, high = entry[f"{kind}_interval"]
            error = "" if low is None or high is None else f" +- {(high - low) / 2:.4f}"
            return f"{entry[kind]:.4f}{error}"

        for name, factors in result.details.get("sobol", {}).items():
            rows = [(factor, cell(x, "first"), cell(x, "total")) for factor, x in factors.items()]
            header = ("variable", "first order (95 %)", "total (95 %)")
            yield Table(f"Sobol indices of {name}", rows, header, brief=MOST_ROWS)

    @classmethod
    def figures(cls, result: Result) -> Iterator[Plot]:
        yield from super().figures(result)
        for name in list(result.details.get("sobol", ()))[:_MOST_FIGURES]:
            yield Plot("sobol", f"The sources of the scatter in {name}.", (name,))

    def estimate(self, evaluator: Evaluator, seed: int) -> Estimate:
        joint, factors = evaluator.joint, _factors(evaluator.joint)
        for name in self.outputs:
            if evaluator.nominal.outputs and name not in evaluator.nominal.outputs:
                with located("method.outputs"):
                    raise unknown("output", name, evaluator.nominal.outputs)
        points = 1 << (self.budget // (len(factors) + 2)).bit_length() - 1
        tally = Tally(np.zeros((3, Sobol.replicates), np.int64))
        values: dict[str, list[Array]] = {}
        for block in Sobol(2 * joint.dimension, points, seed).blocks():
            a, b = np.hsplit(block, 2)
            mixed = (np.where(columns, b, a) for columns in factors.values())
            answers = [evaluator.evaluate(a), evaluator.evaluate(b), *evaluator.stream(mixed)]
            tally.add(a, answers[0], joint)
            for name in self.outputs or answers[0].outputs:
                missing = np.full(len(a), np.nan)
                rows = [responses.outputs.get(name, missing) for responses in answers]
                values.setdefault(name, []).append(np.array(rows))
        indices, warnings = {}, []
        for name, blocks in values.items():
            table = np.hstack(blocks)
            if table.shape[1] == points and np.isfinite(table).all() and np.ptp(table[:2]) > 0:
                indices[name] = _indices(table, list(factors))
            else:
                warnings.append(
                    f"{name} has no Sobol indices: it is constant, or not always finite."
                )
        return tally.estimate(
            joint.names,
            status="ok" if indices else "no-answer",
            warnings=(*warnings, *count_warnings(tally)),
            details={"sobol": indices},
        )


def _factors(joint: Joint) -> Mapping[str, np.ndarray]:
    """The columns of each independent factor."""
    groups = joint.independent_sets()
    return {" + ".join(group): np.isin(joint.names, group) for group in groups}


def _indices(table: Array, factors: Sequence[str]) -> dict[str, dict[str, Any]]:
    """From the rows A, B and each mix; the errors come from the plan's replicates."""
    step = Sobol.replicates
    whole = _saltelli(table)
    scatter = np.std([_saltelli(table[:, start::step]) for start in range(step)], axis=0, ddof=1)
    margins = stdtrit(step - 1, 1 - TAIL) * scatter / np.sqrt(step)
    low, high = whole - margins, whole + margins
    return {
        factors[i]: {
            "first": whole[0, i],
            "total": whole[1, i],
            "first_interval": (low[0, i], high[0, i]),
            "total_interval": (low[1, i], high[1, i]),
        }
        for i in np.argsort(-whole[1], kind="stable").tolist()
    }


def _saltelli(table: Array) -> Array:
    from scipy.stats import sobol_indices

    values = {"f_A": table[:1].copy(), "f_B": table[1:2].copy(), "f_AB": table[2:, None].copy()}
    if len(table) == 3:
        # A lone factor causes all the variance; SciPy's result has no axis for it.
        return np.ones((2, 1))
    with np.errstate(all="ignore"):
        found = sobol_indices(func=values, n=table.shape[1])
    return np.array([found.first_order, found.total_order])
