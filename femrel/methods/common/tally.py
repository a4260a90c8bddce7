"""All that is counted of samples drawn from the variables' own distribution."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from femrel.dependence import Joint
from femrel.execution import multiplier
from femrel.execution.responses import Responses
from femrel.model import Array
from femrel.result import Estimate
from femrel.statistics.census import EventTally, LabelTally
from femrel.statistics.influence import InfluenceTally
from femrel.statistics.intervals import beta_of, binomial_interval, effective_trials
from femrel.statistics.output_tally import OutputTally

_HISTORY_GROWTH = 1.2
FEW_FAILURES = 10
_ADVICE = 'Use more samples, or a method for rare events such as "auto".'


@dataclass
class Tally:
    """`asdict` of a tally is its checkpoint, which `restored` reads."""

    # Rows: samples, failed and unsolved; a column for each replicate of the plan.
    counts: np.ndarray = field(default_factory=lambda: np.zeros((3, 1), np.int64))
    outputs: dict[str, OutputTally] = field(default_factory=dict)
    labels: dict[str, LabelTally] = field(default_factory=dict)
    events: dict[str, EventTally] = field(default_factory=dict)
    influence: InfluenceTally = field(default_factory=InfluenceTally)
    history: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> Tally:
        return cls(
            np.array(state["counts"]),
            {name: OutputTally(**keys) for name, keys in state["outputs"].items()},
            {name: LabelTally(**keys) for name, keys in state["labels"].items()},
            {name: EventTally(**keys) for name, keys in state["events"].items()},
            InfluenceTally(**state["influence"]),
            list(state["history"]),
        )

    @property
    def samples(self) -> int:
        return int(self.counts[0].sum())

    @property
    def failures(self) -> int:
        return int(self.counts[1].sum())

    @property
    def solved(self) -> int:
        return self.samples - int(self.counts[2].sum())

    @property
    def pf(self) -> float:
        return self.failures / self.solved if self.solved else math.nan

    @property
    def cov(self) -> float:
        if not self.failures:
            return math.inf
        return math.sqrt((1 - self.pf) / (self.pf * self._worth(self.counts[1])))

    @property
    def interval(self) -> tuple[float, float]:
        """Its lower end takes the unsolved samples for safe, its upper end for failed."""
        ends = []
        for end, hits in enumerate((self.counts[1], self.counts[1] + self.counts[2])):
            trials = self._worth(hits)
            ends.append(binomial_interval(hits.sum() / self.samples * trials, trials)[end])
        return ends[0], ends[1]

    def add(self, points: Array, responses: Responses, joint: Joint) -> None:
        """Take in a block that starts at a multiple of the number of replicates."""
        failed, replicates = np.flatnonzero(responses.failed), self.counts.shape[1]
        unsolved = np.array(list(responses.reasons), np.intp)
        self.counts[0] += (len(responses) + np.arange(replicates)[::-1]) // replicates
        self.counts[1] += np.bincount(failed % replicates, minlength=replicates)
        self.counts[2] += np.bincount(unsolved % replicates, minlength=replicates)
        for name, values in responses.outputs.items():
            tally = self.outputs.get(name) or self.outputs.setdefault(name, OutputTally())
            # Where the model fails by itself, as by buckling, a solved sample may have no value.
            tally.add(values[~np.isnan(values)] if unsolved.size or responses.intrinsic else values)
        for name, labels in responses.labels.items():
            census = self.labels.setdefault(name, LabelTally())
            census.add(labels, responses.solved, responses.failed)
        for name, events in responses.events.items():
            self.events.setdefault(name, EventTally()).add(events, responses.solved)
        if failed.size:
            self.influence.add(joint.correlate(points[failed]))
        if not self.history or self.samples >= _HISTORY_GROWTH * self.history[-1]["samples"]:
            self.history.append(self._snapshot())

    def estimate(self, names: Sequence[str], **more: Any) -> Estimate:
        history = [entry for entry in self.history if entry["samples"] < self.samples]
        history.append(self._snapshot())
        solved = max(self.solved, 1)
        return Estimate(
            pf=self.pf,
            interval=self.interval,
            cov=self.cov,
            outputs={
                name: tally.summary(convergence=_output_history(name, history))
                for name, tally in self.outputs.items()
            },
            influence=self.influence.ranking(names),
            convergence={
                key: tuple(entry[key] for entry in history)
                for key in ("samples", "pf", "low", "high")
            },
            census={name: tuple(tally.summary(solved)) for name, tally in self.labels.items()},
            events={name: tally.summary(solved) for name, tally in self.events.items()},
            **more,
        )

    def _worth(self, hits: np.ndarray) -> float:
        return effective_trials(hits, self.counts[0]) if hits.size > 1 else self.samples

    def _snapshot(self) -> dict[str, Any]:
        low, high = self.interval
        moments = {name: [tally.mean, tally.std] for name, tally in self.outputs.items()}
        return {
            "samples": self.samples,
            "pf": self.pf,
            "low": low,
            "high": high,
            "moments": moments,
        }


def _output_history(name: str, history: Sequence[Mapping[str, Any]]) -> dict[str, list[float]]:
    rows = [(e["samples"], *e["moments"][name]) for e in history if name in e["moments"]]
    return dict(zip(("samples", "mean", "std"), map(list, zip(*rows, strict=True)), strict=True))


def count_warnings(tally: Tally, advice: str = _ADVICE) -> Iterator[str]:
    """What a reader of these counts should be warned of."""
    low, high = tally.interval
    if not tally.failures:
        yield (
            f"No failure in {tally.solved:,} samples: pf is below {high:.3g} "
            f"(beta above {beta_of(high):.3g}). {advice}"
        )
    elif tally.failures == tally.solved:
        yield f"Every sample failed: pf is above {low:.6g}. Check the limit state's sign."
    elif tally.failures < FEW_FAILURES:
        yield f"Only {tally.failures} of the samples failed: trust the interval, not pf. {advice}"
    for name, output in tally.outputs.items():
        if output.infinite:
            yield (
                f"{name} is infinite in {output.infinite:,} samples, "
                "which count for pf but not for its own statistics."
            )
    searches = tally.labels.get(multiplier.CENSUS)
    for outcome in multiplier.OUTCOMES[1:]:
        if searches and outcome in searches.counts:
            count = searches.counts[outcome][0]
            yield f"In {count:,} samples, scaling the dominant variables {outcome}."
