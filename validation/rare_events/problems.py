"""The 13 problems on which the methods were developed.

They are from the TNO reliability challenge (Rozsas and Slobbe, 2019) and the otbenchmark
collection, under their names there. The probabilities of RP8 and RP35 are published
high-precision values; the others come from quadrature or a closed form.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

import numpy as np

import femrel as fr
from femrel.distributions import Distribution
from femrel.expressions import Expression
from femrel.model import Array
from femrel.study.study import Study


@dataclass(frozen=True)
class Problem:
    """Failure is `margin <= 0`: a formula, or a function of a column for each variable."""

    name: str
    margin: str | Callable[[Array], Array]
    variables: Mapping[str, Distribution]
    pf: float

    def study(self, *, hidden: bool = False) -> Study:
        """With `hidden`, the formula is inside a model, where no method can take it apart."""
        if isinstance(self.margin, str) and not hidden:
            return fr.Study(variables=self.variables, failure=f"{self.margin} <= 0")
        model = fr.vectorized(lambda values: {"g": self.evaluate(values)})
        return fr.Study(variables=self.variables, model=model, failure="g <= 0")

    def evaluate(self, values: Mapping[str, Array]) -> Array:
        if isinstance(self.margin, str):
            return _parsed(self.margin).evaluate(values)
        return self.margin(np.column_stack([values[name] for name in self.variables]))


_parsed = cache(Expression.of)


def numbered(*distributions: Distribution) -> dict[str, Distribution]:
    return {f"x{number}": one for number, one in enumerate(distributions, 1)}


def normal(mean: float, std: float) -> Distribution:
    return fr.Normal(mean=mean, std=std)


def lognormal(mean: float, std: float) -> Distribution:
    return fr.Lognormal(mean=mean, std=std)


def standard(count: int) -> dict[str, Distribution]:
    return numbered(*[normal(0, 1)] * count)


def total(first: int, last: int, power: str = "") -> str:
    return f"({' + '.join(f'x{number}{power}' for number in range(first, last + 1))})"


PROBLEMS = (
    Problem(
        "RP8",
        "x1 + 2*(x2 + x3) + x4 - 5*(x5 + x6)",
        numbered(*[lognormal(120, 12)] * 4, lognormal(50, 10), lognormal(40, 8)),
        7.908179e-4,
    ),
    Problem("RP22", "2.5 - (x1 + x2)/sqrt(2) + 0.1*(x1 - x2)**2", standard(2), 4.207306e-3),
    Problem("RP25", "maximum(16 + x1**2 - 8*x2, 32 - 16*x1 + x2)", standard(2), 4.148566e-5),
    Problem("RP31", "2 - x2 + (4*x1)**4", standard(2), 3.226681e-3),
    Problem(
        "RP35",
        "minimum(2 - x2 + exp(-x1**2/10) + (x1/5)**4, 4.5 - x1*x2)",
        standard(2),
        3.478946e-3,
    ),
    Problem(
        "RP53",
        "2 + sin(2.5*x1) - (x1**2 + 4)*(x2 - 1)/20",
        numbered(normal(1.5, 1), normal(2.5, 1)),
        3.132049e-2,
    ),
    Problem(
        "RP54", f"{total(1, 20)} - 8.951", numbered(*[fr.Exponential(rate=1)] * 20), 9.906031e-4
    ),
    Problem(
        "RP57",
        "minimum(maximum(3 - x1**2 + x2**3, 2 - x1 - 8*x2), (x1 + 3)**2 + (x2 + 3)**2 - 4)",
        standard(2),
        2.82375e-2,
    ),
    Problem("RP63", f"0.1*{total(2, 100, '**2')} - 4.5 - x1", standard(100), 3.769436e-4),
    Problem("RP107", f"5*sqrt(10) - {total(1, 10)}", standard(10), 2.866516e-7),
    Problem(
        "RP110",
        "minimum(where(x1 <= 3.5, 0.85 - 0.1*x1, 4 - x1), where(x2 <= 2, 2.3 - x2, 0.5 - 0.1*x2))",
        standard(2),
        3.195788e-5,
    ),
    Problem(
        "four-branch",
        "minimum(3 + 0.1*(x1 - x2)**2 - abs(x1 + x2)/sqrt(2), 7/sqrt(2) - abs(x1 - x2))",
        standard(2),
        2.222795e-3,
    ),
    Problem("R-S", "R - S", {"R": normal(4, 1), "S": normal(2, 1)}, 7.86496e-2),
)
