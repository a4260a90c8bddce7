"""The frame as a model: one description, and a solver chosen by name."""

from __future__ import annotations

import copy
import importlib
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from femrel.errors import InputError, UnsolvedError, located
from femrel.expressions import Groups, text_with_groups
from femrel.model import Array, BatchResponse, Events, Sample, Samples
from structures.frame.batch import Batch
from structures.frame.checks import (
    check_masses,
    check_span_outputs,
    check_stiffness,
    check_structure,
)
from structures.frame.faults import FaultFinder
from structures.frame.input_warnings import joint_warnings, strength_warnings
from structures.frame.layout import Layout
from structures.frame.reader import read_structure
from structures.frame.state import State
from structures.solvers.base import Solver
from structures.solvers.registry import ANALYSES, analysis_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from structures.mechanics.range_checks import RangeChecks


class Frame:
    """A plane or space structure of bars and beams, as a model.

    The keywords are the keys of a study's `[model]`. Any number may be an expression, as text, of
    the variables and parameters.

    Parameters
    ----------
    nodes
        By name, two or three coordinates.
    members
        By name: `nodes`, and `section`, `type`, `releases`, `springs`, `bow` or section keys.
    supports
        By node: "fixed", "pinned", the held directions, or `directions` with an `angle`.
    sections
        By name: properties such as `E`, `A` and `I`, or a `shape` with its dimensions.
    loads
        A list of loads, each on a `node` or a `member`.
    outputs
        By name: a `displacement`, `reaction`, `force` or `stress`, and its place.
    ties
        A list of `nodes` that move together in some `directions`.
    analysis
        "linear", "second-order", "buckling", "modal", "collapse", "progressive", "nonlinear" or
        "kinematic".
    solver
        One of that analysis, by default its fastest.
    material, rule, to_collapse
        The options of a progressive analysis.
    removable
        True, or a list of the members that read their presence from the sample by their own names.
    gravity
        The acceleration that turns each section's `density` into a dead load.
    springs
        By node, the stiffness to the ground in some directions.
    masses
        By node, a mass for a modal analysis.
    modes
        How many frequencies a modal analysis finds.

    Examples
    --------
    >>> from structures import Frame
    >>> cantilever = Frame(
    ...     nodes={"wall": [0, 0], "tip": [2, 0]},
    ...     supports={"wall": "fixed"},
    ...     members={"arm": {"nodes": ["wall", "tip"], "E": 200, "A": 10, "I": 1}},
    ...     loads=[{"node": "tip", "fy": "-P"}],
    ...     outputs={"sag": {"node": "tip", "displacement": "uy"}},
    ... )
    >>> round(cantilever.response({"P": 3})["sag"], 9)
    -0.04
    """

    writes_files = False

    def __init__(
        self,
        *,
        nodes: object,
        members: object,
        supports: object = (),
        sections: object = (),
        loads: object = (),
        outputs: object = (),
        ties: object = (),
        analysis: str = "linear",
        solver: str | None = None,
        material: str = "ductile",
        rule: str = "event",
        to_collapse: bool = True,
        removable: object = False,
        gravity: object = None,
        springs: object = (),
        masses: object = (),
        modes: int = 3,
    ) -> None:
        with located("analysis"):
            self.analysis = analysis_name(analysis)
        self.solver = ANALYSES[self.analysis].solver_name(solver)
        tables = {"nodes": nodes, "members": members, "supports": supports, "sections": sections}
        tables |= {"loads": loads, "outputs": outputs, "ties": ties, "removable": removable}
        tables |= {"gravity": gravity, "springs": springs, "masses": masses}
        options = {"material": material, "rule": rule, "to_collapse": to_collapse, "modes": modes}
        self._tables = tables | options
        self._read()

    def _read(self) -> None:
        self.structure = read_structure(self._tables)
        check_structure(self.layout)
        if ANALYSES[self.analysis].elastic:
            check_stiffness(self.structure)
        check_span_outputs(self.structure, bowed=self.analysis == "second-order")
        if self.analysis == "modal":
            check_masses(self.structure)
        self._check_outputs()

    def _check_outputs(self) -> None:
        is_modal = self.analysis == "modal"
        added = self.structure.frequency_names if is_modal else ANALYSES[self.analysis].outputs
        if not added and not self.structure.outputs:
            raise InputError(f"a {self.analysis} analysis needs at least one output", "outputs")
        for output in self.structure.outputs:
            if output.name in added:
                cause = f"a {self.analysis} analysis has an output of this name already"
                raise InputError(cause, f"outputs.{output.name}")

    def __getstate__(self) -> dict[str, Any]:
        return {key: vars(self)[key] for key in ("structure", "analysis", "solver")}

    def __repr__(self) -> str:
        sizes = f"{len(self.structure.nodes)} nodes, {len(self.structure.members)} members"
        return f"<Frame: {sizes}, {self.analysis} by {self.solver}>"

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.structure)

    @cached_property
    def _engine(self) -> Solver:
        solver = ANALYSES[self.analysis].solver_class(self.solver)
        solver.check_features(self.structure, f"{self.analysis} analysis by {self.solver!r}")
        return solver(self.layout)

    @cached_property
    def _find_faults(self) -> FaultFinder:
        analysis = ANALYSES[self.analysis]
        flexure = analysis.flexure or any(output.members for output in self.structure.outputs)
        return FaultFinder(self.structure, elastic=analysis.elastic, flexure=flexure)

    @cached_property
    def input_names(self) -> dict[str, str]:
        return self.structure.input_names()

    def input_warnings(self, sample: Sample) -> list[str]:
        batch = self._batch(sample, 1)
        has_strengths = "load_factor" in ANALYSES[self.analysis].outputs
        ignores = self._engine.ignores
        ignored = [
            f"The {self.analysis} analysis ignores {feature} ({key})"
            + (f": {ignores[feature]}." if isinstance(ignores, Mapping) else ".")
            for feature, key in self.structure.features().items()
            if feature in ignores
        ]
        strengths = strength_warnings(batch) if has_strengths else ()
        return [*self.structure.warnings, *ignored, *joint_warnings(batch), *strengths]

    def range_warnings(self, samples: Mapping[str, Sample]) -> list[str]:
        """Where the analysis is outside its range, at samples named by what they are."""
        warnings = []
        if own := getattr(self._engine, "range_warnings", None):
            for place, sample in samples.items():
                with suppress(UnsolvedError):
                    warnings += own(self._checked(sample), place)
        return [*self._stability_warnings(samples), *warnings]

    @cached_property
    def _range_checks(self) -> tuple[RangeChecks, FaultFinder] | None:
        """None for an analysis that has none, and for a frame whose stiffness is not given."""
        if theory := ANALYSES[self.analysis].theory:
            with suppress(InputError):
                check_stiffness(self.structure)
                from structures.mechanics.range_checks import RangeChecks

                faults = FaultFinder(self.structure, elastic=True, flexure=True)
                return RangeChecks(self.layout, theory), faults
        return None

    def _stability_warnings(self, samples: Mapping[str, Sample]) -> Iterable[str]:
        if self._range_checks is None or not samples:
            return ()
        checks, find_faults = self._range_checks
        columns = {name: np.array([x[name] for x in samples.values()]) for name in self.input_names}
        batch = Batch(self.layout, columns, len(samples))
        sound = np.delete(np.arange(batch.size), list(find_faults(batch)))
        places = [list(samples)[row] for row in sound]
        return checks(batch.take(sound), places) if places else ()

    @property
    def intrinsic_failures(self) -> dict[str, str]:
        buckles = "buckling_ratio" in ANALYSES[self.analysis].outputs
        return {"buckling": "buckling_ratio >= 1"} if buckles else {}

    @property
    def assumptions(self) -> tuple[str, ...]:
        return ANALYSES[self.analysis].assumptions

    @property
    def packages(self) -> tuple[str, ...]:
        return self._engine.packages

    @property
    def isolate(self) -> bool:
        return self.solver == "opensees"

    @property
    def splittable(self) -> bool:
        # Preparing a batch costs these two as much as ten samples, so theirs stay whole.
        return self.solver == "opensees" and self.analysis not in ("linear", "progressive")

    @property
    def batch_size(self) -> int:
        return self._engine.batch_size

    @property
    def views(self) -> tuple[str, ...]:
        return tuple(importlib.import_module("structures.drawing").views(self))

    def __getattr__(self, name: str) -> Callable[[Sample], Mapping[str, Mapping[str, float]]]:
        # Only some solvers have a gradient, and the reliability layer asks by `hasattr`.
        if name == "gradient" and (gradient := getattr(self._engine, name, None)):
            return lambda sample: gradient(self._checked(sample))
        raise AttributeError(f"this frame has no attribute {name!r}")

    def prepare(self) -> None:
        self._engine.prepare()

    def with_solver(self, solver: str) -> Frame:
        other = self._copy()
        other.solver = ANALYSES[self.analysis].solver_name(solver)
        return other

    def with_groups(self, groups: Groups) -> Frame:
        """With sums and extremes over groups of variables written out."""
        if groups.keys().isdisjoint(self.input_names) or "_tables" not in vars(self):
            return self
        other = self._copy()
        other._tables = text_with_groups(self._tables, groups)
        other._read()
        return other

    def _copy(self) -> Frame:
        """Without what is cached. The tables as written are not pickled, so they are added."""
        other = copy.copy(self)
        vars(other).update({key: vars(self)[key] for key in ("_tables",) if key in vars(self)})
        return other

    def response(self, sample: Sample) -> dict[str, float]:
        response = self._engine.solve(self._checked(sample))
        if response.reasons:
            raise UnsolvedError(response.reasons[0])
        return {name: float(values[0]) for name, values in response.items()}

    def response_batch(self, samples: Samples) -> BatchResponse:
        size = _size(samples)
        batch = self._batch(samples, size)
        faults = self._find_faults(batch)
        if len(faults) == size:
            blank = {name: np.full(size, np.nan) for name in self._engine.output_names}
            return BatchResponse(blank, reasons=faults)
        if not faults:
            return self._engine.solve(batch)
        # A sound sample stands in for each faulty one, so that solvers never meet bad numbers.
        sound = np.ones(size, bool)
        sound[list(faults)] = False
        response = self._engine.solve(batch.take(np.where(sound, np.arange(size), sound.argmax())))
        return BatchResponse(
            {name: np.where(sound, values, np.nan) for name, values in response.items()},
            reasons=response.reasons | faults,
            labels=response.labels,
            events={k: Events(v.names, v.happened & sound) for k, v in response.events.items()},
        )

    def response_and_slope(
        self, samples: Samples, names: Collection[str]
    ) -> tuple[BatchResponse, dict[str, Array]] | None:
        """The outputs, and their change for a unit of a common factor on some inputs, if linear."""
        solve = getattr(self._engine, "solve_with_slope", None)
        # A subclass may add outputs that are not linear.
        if solve is None or type(self).response_batch is not Frame.response_batch:
            return None
        batch = self._batch(samples, _size(samples))
        return None if self._find_faults(batch) else solve(batch, names)

    def state(self, sample: Sample) -> State:
        """The displacements or the mechanism, and every member's end forces, at one sample."""
        return self._engine.state(self._checked(sample))

    def draw(
        self, sample: Sample, view: str = "structure", colours: Mapping[str, float] | None = None
    ) -> Figure:
        return importlib.import_module("structures.drawing").draw(self, sample, view, colours)

    def _batch(self, samples: Mapping[str, Any], size: int) -> Batch:
        used = {name: samples[name] for name in self.input_names if name in samples}
        return Batch(self.layout, used if len(used) == len(self.input_names) else samples, size)

    def _checked(self, sample: Sample) -> Batch:
        batch = self._batch(sample, 1)
        if faults := self._find_faults(batch):
            raise UnsolvedError(faults[0])
        return batch


def _size(samples: Samples) -> int:
    return next((len(values) for values in samples.values() if np.ndim(values)), 1)
