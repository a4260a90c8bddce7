"""How a method has its results shown, by layers that know no method by name."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING, Any, ClassVar

from femrel.limit_state import LimitState
from femrel.tables.table import Table

if TYPE_CHECKING:
    from femrel.result import Result

_METHODS = "femrel.methods"
_MOST_OUTPUTS = 3


@dataclass(frozen=True)
class Plot:
    """A figure that a method chooses for its report. One that a result cannot give is left out.

    Parameters
    ----------
    function : str
        The name of a function of `femrel.plots`.
    caption : str
        A sentence to stand below the figure.
    arguments : tuple
        What the function gets after the result.

    Examples
    --------
    >>> import femrel as fr
    >>> plot = fr.Plot("histogram", "The distribution of the sway.", ("sway",))
    """

    function: str
    caption: str
    arguments: tuple[Any, ...] = ()


class Presenter:
    """The part of a method that shows its results. A stored result finds it by its `name`."""

    name: ClassVar[str]
    # The method's paragraph in the report.
    summary: ClassVar[str] = ""

    _by_name: ClassVar[dict[str, type[Presenter]]] = {}

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if "name" in vars(cls):
            Presenter._by_name[cls.name] = cls

    @classmethod
    def tables(cls, result: Result) -> Iterable[Table]:
        """What only this method found, to follow the answer."""
        return ()

    @classmethod
    def figures(cls, result: Result) -> Iterable[Plot]:
        """The report's figures; by default, those of samples of the variables' own distribution."""
        outputs = main_outputs(result)
        for name in outputs:
            yield Plot("histogram", f"The distribution of {name}.", (name,))
            if result.outputs[name].limit:
                caption = (
                    f"The tail of {name}. The fitted curves are for comparison: pf is counted."
                )
                yield Plot("tail", caption, (name,))
        for name in outputs[:1]:
            yield Plot("convergence", f"How the mean of {name} settled.", (name,))
        yield from failure_plots(result)


@cache
def registered_methods() -> dict[str, EntryPoint]:
    """The methods that installed packages bring, femrel's own among them."""
    return {entry.name: entry for entry in entry_points(group=_METHODS)}


def presenter_of(result: Result) -> type[Presenter]:
    """The result's method; a plain presenter if that is not installed here."""
    if entry := registered_methods().get(result.method):
        return entry.load()
    return Presenter._by_name.get(result.method, Presenter)


def failure_plots(result: Result) -> Iterator[Plot]:
    """How pf settled, and what drives failure."""
    yield Plot("convergence", "How the estimate of pf settled.")
    if len(result.influence) > 1:
        yield Plot("importance", "The variables that drive failure.")
    for name, entries in (result.census or result.details.get("failure_modes") or {}).items():
        if len(entries) > 1:
            yield Plot(
                "failure_paths", f"The commonest kinds of {name.replace('_', ' ')}.", (name,)
            )


def main_outputs(result: Result) -> list[str]:
    """A few of the outputs that vary: first the ones that decide failure."""
    deciding = LimitState.of(result.failure).names if result.failure else ()
    varying = {name: output for name, output in result.outputs.items() if output.std > 0}

    def rank(name: str) -> tuple[bool, ...]:
        output = varying[name]
        is_yes_or_no = len(output.distribution.get("values", ())) == 2
        return is_yes_or_no, not output.limit, name not in deciding

    return sorted(varying, key=rank)[:_MOST_OUTPUTS]
