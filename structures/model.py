"""The frame as a model: one description, and a solver chosen by name."""

from __future__ import annotations

import copy
import importlib
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from femrel.errors import InputError, UnsolvedError, located
from femrel.model import BatchResponse, Events, Sample, Samples
from structures.frame.batch import Batch
from structures.frame.checks import check_span_outputs, check_stiffness, check_structure
from structures.frame.faults import FaultFinder
from structures.frame.input_warnings import joint_warnings, strength_warnings
from structures.frame.layout import Layout
from structures.frame.reader import read_structure
from structures.frame.state import State
from structures.solvers.base import Solver
from structures.solvers.registry import ANALYSES, analysis_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Frame:
    """A 2D or 3D structure of bars and beams. The keywords are the keys of a study's `[model]`."""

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
        self.structure = read_structure(tables | options)
        check_structure(self.layout)
        if ANALYSES[self.analysis].elastic:
            check_stiffness(self.structure)
        check_span_outputs(self.structure, bowed=self.analysis == "second-order")
        self._check_outputs()

    def _check_outputs(self) -> None:
        added = ANALYSES[self.analysis].outputs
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
        ignored = [
            f"The {self.analysis} analysis ignores {feature} ({key})."
            for feature, key in self.structure.features().items()
            if feature in self._engine.ignores
        ]
        strengths = strength_warnings(batch) if has_strengths else ()
        return [*self.structure.warnings, *ignored, *joint_warnings(batch), *strengths]

    @property
    def packages(self) -> tuple[str, ...]:
        return self._engine.packages

    @property
    def isolate(self) -> bool:
        return self.solver == "opensees"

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
        other = copy.copy(self)
        other.solver = ANALYSES[self.analysis].solver_name(solver)
        return other

    def response(self, sample: Sample) -> dict[str, float]:
        response = self._engine.solve(self._checked(sample))
        if response.reasons:
            raise UnsolvedError(response.reasons[0])
        return {name: float(values[0]) for name, values in response.items()}

    def response_batch(self, samples: Samples) -> BatchResponse:
        size = next((len(v) for v in samples.values() if np.ndim(v)), 1)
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
