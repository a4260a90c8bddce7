"""The output that a plot is about, with its limit and the distributions fitted to it."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from femrel.errors import InputError, as_list, as_number, located, unknown
from femrel.lettering import label
from femrel.plots.canvas import BLACK, require_result
from femrel.result import Result
from femrel.statistics.fitting import Fit, fit
from femrel.statistics.summary import OutputSummary

_USUAL_FAMILIES = ("normal", "lognormal")
Families = str | Sequence[str] | None


@dataclass(frozen=True)
class Sampled:
    result: Result
    name: str
    # {"below": x} or {"above": x}; empty if failure is not this output passing a fixed value.
    limit: dict[str, float]

    @classmethod
    def of(
        cls,
        result: Result,
        output: str | None,
        below: float | None = None,
        above: float | None = None,
    ) -> Sampled:
        name = _main_output(require_result(result)) if output is None else output
        if not isinstance(name, str) or name not in result.outputs:
            raise unknown("output", name, result.outputs)
        if not result.outputs[name].count:
            raise InputError(
                f"this {result.method} run has no finite sampled values of {name}; "
                "Monte Carlo gives an output's distribution"
            )
        if below is not None and above is not None:
            raise InputError("give below or above, not both")
        sides = {"below": below, "above": above}
        given = {side: as_number(x, side) for side, x in sides.items() if x is not None}
        return cls(result, name, given or dict(result.outputs[name].limit))

    @property
    def summary(self) -> OutputSummary:
        return self.result.outputs[self.name]

    @property
    def heading(self) -> str:
        count, infinite = self.summary.count, self.summary.infinite
        kinds = {"infinite": infinite, "unsolved": self.result.unsolved}
        missing = " and ".join(f"{number:,} {kind}" for kind, number in kinds.items() if number)
        left_out = f"\n{missing} ones are left out" if missing else ""
        return f"{label(self.name, 36, 1)}, {count:,} samples{left_out}"

    def fits(self, families: Families) -> list[Fit]:
        """The families asked for; else the run's own; else the usual ones, where they apply."""
        if families is not None:
            names = [families] if isinstance(families, str) else as_list(families)
            return list(map(self._fit, names))
        # A lognormal law never crosses zero, so it would call such a limit perfectly safe.
        usual = ("normal",) if self.summary.min < 0 < self.summary.max else _USUAL_FAMILIES
        fits = []
        for name in self.result.settings.get("fit") or usual:
            with suppress(InputError):
                fits.append(self._fit(name))
        return fits

    def mark_limit(self, ax: Axes) -> list[tuple[Line2D, str]]:
        """The limit's line, with its entry in the legend."""
        entries = []
        for side, value in self.limit.items():
            low, high = ax.get_xlim()
            where = "" if low <= value <= high else " (off the scale)"
            line = ax.axvline(value, color=BLACK, linewidth=1.2)
            ax.set_xlim(low, high)
            entries.append((line, f"limit: fails {side} {value:.5g}{where}"))
        return entries

    def _fit(self, family: str) -> Fit:
        with located(self.name):
            return fit(self.summary, family, self.limit)


def _main_output(result: Result) -> str:
    """The output that decides failure, or the only one."""
    if not result.outputs:
        raise InputError("this result has no outputs; a study names more under [outputs]")
    deciding = [name for name, output in result.outputs.items() if output.limit]
    if not deciding and len(result.outputs) > 1:
        raise InputError(f"name the output: one of {', '.join(list(result.outputs)[:12])}")
    return (deciding or list(result.outputs))[0]
