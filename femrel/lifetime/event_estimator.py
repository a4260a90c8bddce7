"""Counting the collapses of life cycles that are simulated event by event."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from femrel.errors import NoAnswerError
from femrel.execution.evaluator import Evaluator
from femrel.lifetime.logic.diagram import Diagram
from femrel.lifetime.results.counting import CountingEstimate
from femrel.lifetime.results.periods import Target
from femrel.lifetime.results.system_analysis import SystemAnalysis
from femrel.lifetime.results.tally import LifeTally
from femrel.lifetime.simulation.model_logic import ModelLogic
from femrel.lifetime.simulation.renewal import Streams
from femrel.lifetime.simulation.schedule import Schedule, round_times
from femrel.lifetime.simulation.simulator import FIRST_BATCH, Simulator
from femrel.methods.common.plans import random_stream
from femrel.result import Estimate

_BATCHES, _PILOT = 0, 1


class EventEstimator:
    """With `rare`, a system's exact figures take the place of the counted ones."""

    def __init__(
        self,
        evaluator: Evaluator,
        simulator: Simulator,
        intervals: Mapping[str, float],
        target: Target | None,
        *,
        rare: bool,
    ) -> None:
        self._evaluator, self._target, self._rare = evaluator, target, rare
        self._logic = "model" if simulator.system.structure.asks_model else "written"
        if simulator.system.structure.asks_model:
            simulator = _with_model(
                simulator, ModelLogic(evaluator, simulator.system.names, intervals)
            )
        self._simulator = simulator

    def estimate(self, budget: int, seed: int) -> Estimate:
        simulator = self._simulator
        diagram, warnings = None, list(simulator.system.warnings())
        try:
            if simulator.model is None:
                diagram = Diagram(simulator.system.structure, simulator.system.names)
        except NoAnswerError as error:
            warnings.append(f"There are no exact figures, paths or cuts: {error}.")
        if not simulator.schedule.end:
            simulator = replace(simulator, schedule=self._chosen_schedule(seed))
            end = simulator.schedule.end
            warnings.append(f"No times or horizon were given; pf is by the chosen time {end:g}.")
        simulator = replace(simulator, snapshots=diagram is not None)
        tally = self._simulate(simulator, diagram, budget, seed)
        analysis = SystemAnalysis(simulator, diagram, budget, seed)
        exact = self._rare and analysis.exact is not None
        if self._rare and not exact:
            warnings.append(
                'These life cycles were counted: "auto" has no exact figures for this system, and '
                "its importance sampling does not cover components."
            )
        estimate = CountingEstimate(tally, simulator, analysis, self._target, exact).estimate()
        details = {**estimate.details, "logic": self._logic}
        return replace(estimate, warnings=(*estimate.warnings, *warnings), details=details)

    def _chosen_schedule(self, seed: int) -> Schedule:
        random = random_stream(seed, _PILOT)
        points = random.standard_normal((FIRST_BATCH, self._simulator.joint.dimension))
        histories = self._simulator.histories(points, Streams([random], [FIRST_BATCH]))
        return Schedule(round_times(histories.collapse))

    def _simulate(
        self, simulator: Simulator, diagram: Diagram | None, budget: int, seed: int
    ) -> LifeTally:
        evaluator = self._evaluator
        state, model = evaluator.restore(), simulator.model
        tally = LifeTally.restored(state) if state else LifeTally()
        if state and model:
            model.restore(state["mechanics"])

        def checkpoint() -> dict[str, Any]:
            return {**tally.checkpoint(), "mechanics": model and model.checkpoint()}

        for *starts, end in simulator.batch_groups(tally.samples.samples):
            if not (starts := [start for start in starts if start < budget]):
                break
            sizes = np.diff([*starts, min(end, budget)]).tolist()
            streams = Streams([random_stream(seed, _BATCHES, start) for start in starts], sizes)
            points = streams.drawn(np.random.Generator.standard_normal, simulator.joint.dimension).T
            histories = simulator.histories(points, streams, tally.repair_times)
            evaluator.ledger.record(tally.add(points, histories, simulator, diagram), 0)
            evaluator.progress(min(end, budget))
            if not tally.samples.solved:
                raise NoAnswerError(evaluator.nothing_solved())
            if end <= budget:
                evaluator.save(checkpoint)
        return tally


def _with_model(simulator: Simulator, model: ModelLogic) -> Simulator:
    """The model's minimal cuts stand in for it, if it has such a logic."""
    system, schedule = simulator.system, simulator.schedule
    if cuts := model.minimal_cuts():
        return replace(
            simulator, system=replace(system, structure=system.structure.with_model_as(cuts))
        )
    # A model that changes with time is followed as far as the periods go, and no further.
    if model.changes_with_time:
        schedule = replace(schedule, horizon=schedule.end)
    return replace(simulator, schedule=schedule, model=model)
