"""What a paper's validation consists of, and how each row gets its verdict."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from femrel.result import Result

# Some two hundred rows are sampled: at four standard errors, a false alarm is a 1 % event.
STANDARD_ERRORS = 4.0
PAPER_STANDARD_ERRORS = 2.0
SEED = 1
# Every verdict starts with one of these.
VERDICTS = (
    "reproduced",
    "paper differs",
    "verified",
    "cross-check",
    "fitted",
    "predicted",
    "unchecked",
    "**missed**",
)


@dataclass(frozen=True)
class Effort:
    quick: bool = False

    def samples(self, full: int, quick: int) -> int:
        return quick if self.quick else full


@dataclass(frozen=True)
class Value:
    """A number with its standard error, and the `rounding` or numerical error around it."""

    value: float
    error: float = 0.0
    rounding: float = 0.0

    @classmethod
    def printed(cls, text: str, *, trials: int | None = None) -> Value:
        """A number as a paper prints it; with `trials`, a probability counted in that many."""
        digits, _, exponent = text.lower().partition("e")
        rounding = 0.5 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))
        error = cls.probability(float(text), trials).error if trials else 0.0
        return cls(float(text), error, rounding)

    @classmethod
    def probability(cls, share: float, samples: int) -> Value:
        """A counted share. Seeing no event does not make its error zero."""
        safe = (share * samples + 1) / (samples + 2)
        return cls(share, math.sqrt(safe * (1 - safe) / samples))

    @classmethod
    def pf(cls, result: Result) -> Value:
        return cls(result.pf, (result.interval[1] - result.interval[0]) / (2 * 1.96))

    @classmethod
    def beta(cls, result: Result) -> Value:
        low, high = result.beta_interval
        return cls(result.beta, (high - low) / (2 * 1.96))

    @classmethod
    def mean(cls, result: Result, output: str) -> Value:
        summary = result.outputs[output]
        return cls(summary.mean, summary.std / math.sqrt(summary.count))

    @classmethod
    def std(cls, result: Result, output: str) -> Value:
        summary = result.outputs[output]
        return cls(summary.std, summary.std * math.sqrt((summary.kurtosis - 1) / summary.count) / 2)

    def agrees_with(self, other: Value, standard_errors: float) -> bool:
        allowed = standard_errors * math.hypot(self.error, other.error)
        return abs(self.value - other.value) <= allowed + self.rounding + other.rounding


@dataclass(frozen=True)
class Row:
    """One of our figures, beside what it can be compared with.

    `independent` owes nothing to femrel; `cross_check` is femrel's own, by another solver or
    method. `inputs` says where the inputs came from, and `reason` is shown if the paper differs.
    """

    quantity: str
    ours: Value
    paper: Value | None = None
    independent: Value | None = None
    inputs: Literal["stated", "fitted", "reconstructed"] = "stated"
    reason: str = ""
    cross_check: Value | None = None

    @property
    def missed(self) -> bool:
        """Whether we miss a computed value, or differ from the paper with no reason."""
        binding = self.inputs == "stated" and not self.reason
        others = (self.independent or (self.paper if binding else None), self.cross_check)
        agrees = all(self.ours.agrees_with(other, STANDARD_ERRORS) for other in others if other)
        return not (agrees and math.isfinite(self.ours.value))

    @property
    def verdict(self) -> str:
        if self.missed:
            return "**missed**"
        if self.inputs == "fitted":
            return "fitted"
        if self.inputs == "reconstructed":
            return "predicted from reconstructed inputs" + self._distance()
        if self.paper is None:
            if self.independent:
                return "verified"
            return "cross-check" if self.cross_check else "unchecked"
        # The paper is judged by the best value there is, not by our sampling noise.
        truth = min(self.independent or self.ours, self.ours, key=lambda value: value.error)
        strictness = PAPER_STANDARD_ERRORS if self.reason else STANDARD_ERRORS
        if not truth.agrees_with(self.paper, strictness):
            return f"paper differs: {self.reason or 'cause unknown'}"
        return (
            "cross-check; the published value is matched too" if self.cross_check else "reproduced"
        )

    def _distance(self) -> str:
        if self.paper is None or not self.paper.value:
            return ""
        return f" ({100 * (self.ours.value / self.paper.value - 1):+.1f} % from the paper)"


@dataclass(frozen=True)
class Plot:
    """`name` is the picture's file name, without its ending; `draw` is called for the page only."""

    name: str
    caption: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class Input:
    """An input that the paper's text does not give."""

    name: str
    value: str
    ground: str


@dataclass(frozen=True)
class Case:
    """`text` is Markdown, shown before the rows."""

    title: str
    text: str = ""
    rows: Sequence[Row] = ()
    inputs: Sequence[Input] = ()
    plots: Sequence[Plot] = ()


@dataclass(frozen=True)
class Section:
    title: str
    source: str
    cases: Sequence[Case]

    @property
    def rows(self) -> list[Row]:
        return [row for case in self.cases for row in case.rows]
