"""Follows the equilibrium path of the OpenSees model, and finds the highest stable point on it.

Each step controls the displacement that moved most in the step before, so that no user has to
choose one. Steps are solved by Cholesky's method, which fails where the tangent stiffness stops
being positive definite: at a peak, and also at a bifurcation, which a general solver would pass
without notice. OpenSees undoes a failed step, so halving it closes in on that point to many
digits, and the load found is a smooth function of the inputs.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

import numpy as np

from femrel.errors import UnsolvedError
from femrel.model import Array

Snapshot = TypeVar("Snapshot")

# The share of the load to which a critical point is found. FORM's differences change it by 1e-5.
_PRECISION = 2e-8
# A step as a share of the path so far. Longer steps are cheaper, and misjudge unloading fibres.
_STRIDE = 0.3
# A step shorter than this share fails only at a critical point, so it pays to bisect.
_SHORT = 0.005
# The first and the longest step, and the longest path, as shares of the frame's size.
_FIRST, _LONGEST, _FARTHEST = 1e-5, 0.01, 0.25
# A frame whose stiffness is down to the first share has become a mechanism. So has one that is down
# to the second before it stiffens, since what it gains from then on is membrane action.
_PLATEAU, _NEARLY_FLAT = 2e-3, 0.02
# A path that has dropped by this share of its peak has snapped, whatever it may regain.
_DROP = 2e-3
_MOST_ATTEMPTS = 2000
_ITERATIONS, _LEAP = 12, 10
# Tried in turn beyond a critical point, where fibres that yield and unload make Newton's cycle.
_FALLBACKS = (("Newton", 20), ("KrylovNewton", 60), ("NewtonLineSearch", 30))


class StuckError(UnsolvedError):
    """No step converges, although the path has not reached a limit."""


@dataclass
class Path(Generic[Snapshot]):
    """The load factors and the displacements of all nodes, step by step.

    `peak` is the place of the highest stable point, and `at_peak` what was read there. `ending`
    is `peak`, `bifurcation`, `plateau`, or `target` if the load asked for was carried.
    """

    factors: list[float] = field(default_factory=list)
    moves: list[Array] = field(default_factory=list)
    peak: int = 0
    at_peak: Snapshot | None = None
    ending: str = "peak"


class PathFollower(Generic[Snapshot]):
    """Raises the loads of the model's current pattern from zero.

    `loads[node, direction]` are those, and `scales` turns each displacement into a length.
    `size` is the frame's extent. `read` takes a snapshot of the current state.
    """

    def __init__(
        self,
        ops: Any,
        loads: Array,
        scales: Array,
        size: float,
        read: Callable[[], Snapshot],
        stride: float = 1,
    ) -> None:
        self._ops, self._scales, self._size, self._read = ops, scales, size, read
        self._loads, self._stride = loads, _STRIDE * stride
        self._nodes = range(1, len(scales) + 1)
        self.path: Path[Snapshot] = Path([0.0], [self._displacements()])
        self._lengths, self._travels = [0.0], [0.0]
        # The node and direction to control; its movement, and the largest, in a step of length 1.
        self._control = 0, 0, 0.0, 0.0
        self._slope = self._stiffest = 0.0
        self._flattest = math.inf
        self._setting: object = None

    def follow(self, small_factor: float, target: float = math.inf) -> Path[Snapshot]:
        """Up to the `target`, or the peak before it. `small_factor` must be well within reach."""
        path = self.path
        if not self._step_load(min(small_factor, target)):
            return self._ended("bifurcation")
        if not self._lengths[-1]:
            return self.without_load(target)
        step, successes = _FIRST * self._size, 2
        for _ in range(_MOST_ATTEMPTS):
            slope, left = self._slope, target - path.factors[-1]
            if slope * step >= left:
                if self._step_load(left):
                    return self._ended("target")
                step, successes = abs(left) / slope / 2, 0
            elif self._step(step):
                if self._lengths[-1] > _FARTHEST * self._size:
                    raise self._stopped("the frame had moved by a quarter of its size")
                is_short = step < _SHORT * self._lengths[-1]
                if not is_short and self._is_plateau():
                    return path
                successes += 1
                if successes > 1 + 4 * is_short:
                    step = self._next_step(step, slope)
                elif is_short and successes < 4:
                    step /= 2
            elif step * max(slope, _PLATEAU * self._stiffest) > _PRECISION * path.factors[-1]:
                step, successes = step / 2, 0
            elif self._is_limit(step):
                return path
            else:
                step, successes = self._lengths[-1] - self._lengths[-2], 0
        raise self._stopped("the steps stayed too short")

    def without_load(self, target: float) -> Path[Snapshot]:
        """The path under loads that move nothing."""
        self.path.factors[-1] = target
        return self._ended("target")

    def ends_abruptly(self) -> bool:
        """Whether the path is still steep just below its limit, which a smooth peak is not."""
        rising = np.maximum.accumulate(self.path.factors[: self.path.peak + 1])
        lengths = self._lengths[: self.path.peak + 1]
        near, nearer = np.interp(rising[-1] * np.array([0.999, 0.9999]), rising, lengths)
        return bool(nearer - near < 4 * 0.0009 * nearer)

    def descend(self, share: float) -> None:
        """Go on beyond the peak, for a picture, until the load is down to that share of it."""
        path, reach = self.path, self._lengths[self.path.peak]
        while path.factors[-1] > share * path.factors[path.peak] and self._lengths[-1] < 2 * reach:
            if not any(self._step_unstable(reach / parts) for parts in (50, 500)):
                return

    def _next_step(self, step: float, earlier_slope: float) -> float:
        """Fast while the path is straight, since nothing says how long it will be."""
        bend = abs(self._slope - earlier_slope) / max(abs(self._slope), _PLATEAU * self._stiffest)
        growth = float(np.interp(bend, (0.005, 0.05), (10 * self._stride, self._stride)))
        return min(4 * step, growth * self._lengths[-1], _LONGEST * self._size)

    def _flatness(self) -> float:
        """The slope over the last fifth of the path, as a share of the steepest.

        It is taken against the loads' own movement, which hardly changes when a member buckles
        and sheds its force.
        """
        travel, factors = np.cumsum(self._travels), self.path.factors
        steepest = np.max(np.divide(factors[1:], np.maximum(travel[1:], 1e-300)))
        gain = factors[-1] - np.interp(0.8 * travel[-1], travel, factors)
        return float(gain / (0.2 * travel[-1] * steepest))

    def _is_plateau(self) -> bool:
        """Whether the path has flattened out. Its flattest point is kept as the limit."""
        slope = self._flatness()
        if slope < min(self._flattest, _NEARLY_FLAT):
            self._flattest = slope
            self._ended("plateau")
        return slope < _PLATEAU or slope > 2 * self._flattest

    def _is_limit(self, shortest: float) -> bool:
        """Step over a critical point. False if the path then regains stability and its height."""
        path, self._flattest = self._ended("peak"), math.inf
        peak, length = path.factors[path.peak], self._lengths[-1]
        for share in (1e-4, 1e-3, 4e-3, 0.01, 0.02, 0.04, 0.08):
            is_stable = share > 1e-4 and self._step(share * length)
            if not (is_stable or self._step_unstable(share * length)):
                continue
            if is_stable and path.factors[-1] > peak:
                return False
            if path.factors[-1] < (1 - _DROP) * peak:
                return True
            if path.factors[-1] > (1 + _DROP) * peak and share > 1e-4:
                path.ending = "bifurcation"
                return True
        if self._lengths[-1] > length:
            return True
        # Newton's method may cycle for ever between the two sides of a mechanism's hinge.
        if self._flatness() < _NEARLY_FLAT:
            path.ending = "plateau"
        elif not self._turns_unstable(shortest):
            raise self._stopped("no further step converged", StuckError)
        return True

    def _turns_unstable(self, step: float) -> bool:
        """Whether a step fails for its stiffness, not for convergence. This spoils the model."""
        node, direction, own, _ = self._control
        failed = []
        for system in ("BandSPD", "BandGeneral"):
            self._use(system, "Newton", 1, 0.0)
            self._ops.integrator("DisplacementControl", node + 1, direction + 1, own * step)
            failed.append(self._ops.analyze(1) != 0)
        return failed == [True, False]

    def _step_unstable(self, step: float) -> bool:
        return any(self._step(step, "BandGeneral", *fallback) for fallback in _FALLBACKS)

    def _step(
        self,
        step: float,
        system: str = "BandSPD",
        algorithm: str = "Newton",
        iterations: int = _ITERATIONS,
    ) -> bool:
        node, direction, own, largest = self._control
        # A correction far beyond the step would land on some other branch.
        reach = _LEAP * largest * max(step, 0.02 * self._lengths[-1])
        self._use(system, algorithm, iterations, reach)
        return self._advance(("DisplacementControl", node + 1, direction + 1, own * step))

    def _step_load(self, increase: float) -> bool:
        self._use("BandSPD", "Newton", _ITERATIONS, _LONGEST * self._size + 0.1)
        return self._advance(("LoadControl", increase))

    def _use(self, system: str, algorithm: str, iterations: int, reach: float) -> None:
        ops = self._ops
        if self._setting != (system, algorithm):
            self._setting = system, algorithm
            ops.wipeAnalysis()
            ops.constraints("Plain")
            ops.numberer("RCM")
            ops.system(system)
            ops.test("FixedNumIter", 1)
            ops.algorithm(algorithm)
            ops.integrator("LoadControl", 0.0)
            ops.analysis("Static")
        if iterations == 1:
            ops.test("FixedNumIter", 1)
        else:
            ops.test("NormDispIncr", 1e-9 * self._size, iterations, 0, 0, reach)

    def _advance(self, integrator: tuple[Any, ...]) -> bool:
        self._ops.integrator(*integrator)
        if self._ops.analyze(1):
            return False
        path, factor, moves = self.path, self._ops.getTime(), self._displacements()
        change = moves - path.moves[-1]
        sizes = np.abs(change)
        place = divmod(int((sizes * self._scales).argmax()), sizes.shape[1])
        length = float(sizes[place] * self._scales[place])
        if not math.isfinite(length + factor):
            raise self._stopped("OpenSees returned numbers that are not finite")
        if length:
            own, largest = float(change[place]) / length, float(sizes.max()) / length
            self._control = place[0], place[1], own, largest
            self._slope = (factor - path.factors[-1]) / length
            self._stiffest = max(self._stiffest, self._slope)
        self._travels.append(abs(float(np.vdot(self._loads, change))))
        path.factors.append(factor)
        path.moves.append(moves)
        self._lengths.append(self._lengths[-1] + length)
        return True

    def _displacements(self) -> Array:
        return np.array(list(map(self._ops.nodeDisp, self._nodes)))

    def _ended(self, ending: str) -> Path[Snapshot]:
        path = self.path
        # A step may have crossed a small dip, and ended lower than it began.
        highest = len(path.factors) - 1 if ending == "target" else int(np.argmax(path.factors))
        path.peak, path.at_peak, path.ending = highest, self._read(), ending
        return path

    def _stopped(self, cause: str, kind: type[UnsolvedError] = UnsolvedError) -> UnsolvedError:
        last = f"at a load factor of {self.path.factors[-1]:.4g}"
        return kind(f"the path stopped before a peak, {last}: {cause}")
