"""The loads grow from one yielding spring to the next, until the springs make a mechanism."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array
from structures.solvers.collapse.kernel.arrays import DEAD, LIVE, STRENGTH, Answer
from structures.solvers.collapse.program import row_sums
from structures.solvers.collapse.pushover.hinged_model import HARDENING, HingedModel
from structures.solvers.collapse.refinement import Problem

# After each event a step of this share of the load finds the new rates of the springs' forces.
_TRIAL_STEP = 1e-7
# Rates from so small a step are rough, so the next step is at most this many times as long.
_GROWTH = 1e4
# In a mechanism the hardening takes at least this many times the work that the springs store.
_FLOWING = 1e3
_UNBALANCE = 1e-10
_LEAST_RATE = 1e-9
# Where a spring must unload, Newton's method runs far along a false mechanism. A few iterations
# with this share of the elastic stiffness added to the tangent find that spring first.
_RESTRAINTS = (1e-5, 1e-6, 1e-7, 1e-5, 1e-7, 1e-8)


class _StalledError(Exception):
    """Not even a trial step converges. It holds the last state in equilibrium."""


class _Step(NamedTuple):
    """The growth of the load and of each spring's force and strain; rates, if it is `smooth`."""

    load: float
    forces: Array
    strains: Array
    smooth: bool

    @property
    def flows(self) -> bool:
        stored = self.forces @ self.forces + self.load**2
        return self.smooth and bool(HARDENING * (self.strains @ self.strains) > _FLOWING * stored)


class Pushover:
    def __init__(self, ops: Any, problem: Problem) -> None:
        self._ops, self._problem = ops, problem
        self._model = HingedModel(ops, problem, problem.typical_strength())
        self._yield = np.array([spring.yield_force for spring in self._model.springs])
        self._weakest = self._yield[self._yield > 0].min(initial=1.0)
        self._forces, self._strains = np.zeros((2, len(self._yield)))
        self._factors = {DEAD: 0.0, LIVE: 0.0}
        self._load, self._growing, self._pattern = 0.0, DEAD, 0.0
        ops.constraints("Plain")
        ops.numberer("RCM")
        ops.system("ProfileSPD")
        ops.test("NormUnbalance", _UNBALANCE, 1)
        ops.algorithm("Newton")
        ops.integrator("LoadControl", 0.0)
        ops.analysis("Static")

    def run(self) -> Answer:
        try:
            return self._dead_then_live()
        except _StalledError as stall:
            return self._drift(*stall.args)

    def _dead_then_live(self) -> Answer:
        self._pattern = self._model.add_loads("dead", 1)
        answer = self._push()
        if self._problem.growing == DEAD or answer.state[DEAD] < 1:
            return answer
        self._ops.loadConst("-time", 0.0)
        self._growing, self._pattern = LIVE, self._model.add_loads("live", 2)
        return self._push()

    @property
    def _scale(self) -> float:
        return max(self._load, self._weakest)

    def _push(self) -> Answer:
        """Raise one kind of load until it is all there, collapses the frame, or never will."""
        wanted = 0.0
        for _ in range(100 + 20 * len(self._yield)):
            left = (1 - self._factors[DEAD]) * self._pattern if self._growing == DEAD else np.inf
            if left <= 1e-12 * self._pattern:
                self._factors[DEAD] = 1.0
                return self._answer(self._state())
            step = self._step(min(max(wanted, _TRIAL_STEP * self._scale), left))
            if step.flows and (answer := self._collapse(step)):
                return answer
            room, noise = self._yield - self._forces, _LEAST_RATE * self._scale
            loading = (step.forces > _LEAST_RATE * step.load) & (room > noise)
            wanted = step.load * np.min(room[loading] / step.forces[loading], initial=np.inf)
            if step.flows or not step.smooth or np.any((room <= noise) & (step.forces > noise)):
                wanted = 0.0
            elif wanted == np.inf and self._growing == LIVE and step.load > self._load / 2:
                before = self._state()
                self._step(step.load)
                return self._answer(self._state() - before)
            wanted = min(wanted, _GROWTH * step.load, _GROWTH * self._scale)
        raise UnsolvedError("the pushover did not reach a mechanism")

    def _step(self, load: float) -> _Step:
        """Add this much load, or less if it does not converge."""
        while (
            not (smooth := self._converges(load, _UNBALANCE)) and load > _TRIAL_STEP * self._scale
        ):
            load = max(load / 100, _TRIAL_STEP * self._scale)
        # Rounding grows with the displacements, which are large close to collapse.
        if not (smooth := smooth or self._converges(load, 20 * _UNBALANCE)):
            self._recover(load)
        self._load += load
        self._factors[self._growing] += load / (self._pattern or 1.0)
        forces, strains = map(self._model.read_springs, ("basicForce", "basicDeformation"))
        step = _Step(load, forces - self._forces, strains - self._strains, smooth)
        self._forces, self._strains = forces, strains
        return step

    def _converges(self, load: float, unbalance: float) -> bool:
        self._ops.test("NormUnbalance", unbalance * max(self._scale, load), 12, 0, 0)
        return self._analyze(load, "Newton")

    def _recover(self, load: float) -> None:
        state = self._state()
        for restraint in _RESTRAINTS:
            if self._iterate(load, restraint):
                load = 0.0
            if self._converges(load, 20 * _UNBALANCE):
                return
        raise _StalledError(state)

    def _iterate(self, load: float, restraint: float) -> bool:
        self._ops.test("FixedNumIter", 12)
        return self._analyze(load, "Newton", "-hall", restraint, 1.0)

    def _analyze(self, load: float, *algorithm: object) -> bool:
        self._ops.integrator("LoadControl", load)
        self._ops.algorithm(*algorithm)
        return self._ops.analyze(1) == 0

    def _collapse(self, overshoot: _Step) -> Answer | None:
        """One more step should be pure mechanism. It also shows how far back collapse began."""
        state, displacements = self._state(), self._model.displacements()
        step = self._step(_TRIAL_STEP * self._scale)
        if not step.flows:
            return None
        flows = _flows(step.strains)
        state -= (self._state() - state) * (overshoot.strains @ flows) / (flows @ flows)
        return self._with_mechanism(state, displacements, flows)

    def _drift(self, state: Array) -> Answer:
        """Several hinges may form within the last trial step. The restrained iterations then drift
        along the mechanism, and the certificate will say whether that is what happened."""
        displacements = self._model.displacements()
        strains = self._model.read_springs("basicDeformation")
        if not self._iterate(0.0, _RESTRAINTS[-1]):
            raise UnsolvedError("the pushover did not converge")
        flows = _flows(self._model.read_springs("basicDeformation") - strains)
        return self._with_mechanism(state, displacements, flows)

    def _with_mechanism(self, state: Array, displacements: Array, flows: Array) -> Answer:
        """The mechanism is the movement since `displacements`."""
        by_cut = np.zeros(len(self._model.cuts.places))
        for spring, flow in zip(self._model.springs, flows, strict=True):
            by_cut[spring.cut] = flow / spring.size
        return self._answer(state, displacements - self._model.displacements(), by_cut)

    def _answer(self, state: Array, velocities: Any = 0.0, flows: Any = 0.0) -> Answer:
        problem, cuts = self._problem, self._model.cuts
        state[LIVE:] = np.maximum(state[LIVE:], 0.0)
        # The reactions of the directions that are held for a spring.
        rows = np.flatnonzero(problem.program.held.any(axis=0))
        state[LIVE - len(rows) : LIVE] = -row_sums(problem.matrix, state)[rows]
        flows = flows + np.zeros(len(cuts.places))
        return problem.answer(state, velocities, cuts.constraints, cuts.places, flows)

    def _state(self) -> Array:
        state, forces = np.zeros(self._problem.matrix.forces + 3), self._model.basic_forces()
        state[: len(forces)] = forces
        state[LIVE], state[DEAD], state[STRENGTH] = self._factors[LIVE], self._factors[DEAD], 1.0
        return state


def _flows(strains: Array) -> Array:
    return np.where(strains < 1e-7 * strains.max(initial=0.0), 0.0, strains)
