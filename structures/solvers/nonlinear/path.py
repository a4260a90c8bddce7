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
# The first and the longest step, and the longest path, as shares of the frame's size.
_FIRST, _LONGEST, _FARTHEST = 1e-6, 0.01, 0.25
# A frame whose stiffness is down to this share has become a mechanism.
_PLATEAU = 2e-3
# A path that has dropped by this share of its peak has snapped, whatever it may regain.
_DROP = 2e-3
_MOST_ATTEMPTS = 2000
_ITERATIONS = 12
# Tried in turn beyond a critical point, where fibres that yield and unload make Newton's cycle.
_FALLBACKS = ((("Newton",), 20), (("KrylovNewton",), 60), (("NewtonLineSearch",), 30))


@dataclass
class Path(Generic[Snapshot]):
    """The load factors and the displacements of all nodes, step by step.

    `peak` is the place of the highest stable point, and `at_peak` what was read there. `ending`
    is `peak`, `bifurcation`, `mechanism`, or `target` if the load asked for was carried.
    """

    factors: list[float] = field(default_factory=list)
    moves: list[Array] = field(default_factory=list)
    peak: int = 0
    at_peak: Snapshot | None = None
    ending: str = "peak"


class PathFollower(Generic[Snapshot]):
    """Raises the loads of the model's current pattern from zero.

    `scales[node, direction]` turns a displacement into a length, and is 0 for what must not be
    controlled. `size` is the frame's extent. `read` takes a snapshot of the current state.
    """

    def __init__(
        self, ops: Any, scales: Array, size: float, read: Callable[[], Snapshot], stride: float = 1
    ) -> None:
        self._ops, self._scales, self._size, self._read = ops, scales, size, read
        self._stride = _STRIDE * stride
        self._nodes = range(1, len(scales) + 1)
        self.path: Path[Snapshot] = Path([0.0], [self._displacements()])
        self._lengths = [0.0]
        self._direction = np.zeros(scales.shape)
        self._slope = self._stiffest = 0.0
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
                if self._is_mechanism():
                    return self._ended("mechanism")
                successes += 1
                step = self._next_step(step, slope) if successes > 1 else step
            elif step * max(slope, _PLATEAU * self._stiffest) > _PRECISION * path.factors[-1]:
                step, successes = step / 2, 0
            elif self._is_limit(step):
                return path
            else:
                step, successes = self._lengths[-1] - self._lengths[-2], 0
            if self._lengths[-1] > _FARTHEST * self._size:
                raise self._stopped("the frame had moved by a quarter of its size")
        raise self._stopped("the steps stayed too short")

    def without_load(self, target: float) -> Path[Snapshot]:
        """The path under loads that move nothing."""
        self.path.factors[-1] = target
        return self._ended("target")

    def descend(self, share: float) -> None:
        """Go on beyond the peak, for a picture, until the load is down to that share of it."""
        path, reach = self.path, self._lengths[self.path.peak]
        while path.factors[-1] > share * path.factors[path.peak] and self._lengths[-1] < 2 * reach:
            if not any(self._step_unstable(reach / parts) for parts in (50, 500)):
                return

    def _next_step(self, step: float, earlier_slope: float) -> float:
        """Fast while the path is straight, since nothing says how long it will be."""
        bend = abs(self._slope - earlier_slope) / self._stiffest
        growth = float(np.interp(bend, (0.005, 0.05), (10 * self._stride, self._stride)))
        return min(4 * step, growth * self._lengths[-1], _LONGEST * self._size)

    def _is_mechanism(self) -> bool:
        """Whether the last fifth of the path has gained next to nothing."""
        length = self._lengths[-1]
        earlier = np.interp(0.8 * length, self._lengths, self.path.factors)
        return bool(self.path.factors[-1] - earlier < _PLATEAU * self._stiffest * 0.2 * length)

    def _is_limit(self, shortest: float) -> bool:
        """Step over a critical point. False if the path then regains stability and its height."""
        path, is_unstable = self.path, self._turns_unstable(shortest)
        self._ended("peak")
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
        if self._lengths[-1] == length and not is_unstable:
            raise self._stopped("no further step converged")
        return True

    def _turns_unstable(self, step: float) -> bool:
        """Whether a step fails for its stiffness, and not for want of convergence."""
        self._use("BandSPD", ("Newton",), 1)
        return not self._advance(self._control(step))

    def _step(self, step: float) -> bool:
        self._use("BandSPD", ("Newton",), _ITERATIONS)
        return self._advance(self._control(step))

    def _step_load(self, increase: float) -> bool:
        self._use("BandSPD", ("Newton",), _ITERATIONS)
        return self._advance(("LoadControl", increase))

    def _step_unstable(self, step: float) -> bool:
        for algorithm, iterations in _FALLBACKS:
            self._use("BandGeneral", algorithm, iterations)
            if self._advance(self._control(step)):
                return True
        return False

    def _control(self, step: float) -> tuple[Any, ...]:
        node, direction = divmod(int(np.abs(self._direction).argmax()), self._scales.shape[1])
        increment = math.copysign(step, self._direction[node, direction])
        return (
            "DisplacementControl",
            node + 1,
            direction + 1,
            increment / self._scales[node, direction],
        )

    def _use(self, system: str, algorithm: tuple[str, ...], iterations: int) -> None:
        if self._setting != (system, algorithm, iterations):
            self._setting = system, algorithm, iterations
            ops = self._ops
            ops.wipeAnalysis()
            ops.constraints("Plain")
            ops.numberer("RCM")
            ops.system(system)
            if iterations == 1:
                ops.test("FixedNumIter", 1)
            else:
                ops.test("NormDispIncr", 1e-9 * self._size, iterations)
            ops.algorithm(*algorithm)
            ops.integrator("LoadControl", 0.0)
            ops.analysis("Static")

    def _advance(self, integrator: tuple[Any, ...]) -> bool:
        self._ops.integrator(*integrator)
        if self._ops.analyze(1):
            return False
        path = self.path
        path.factors.append(self._ops.getTime())
        path.moves.append(self._displacements())
        self._direction = (path.moves[-1] - path.moves[-2]) * self._scales
        length = float(np.abs(self._direction).max())
        if not math.isfinite(length + path.factors[-1]):
            del path.factors[-1]
            raise self._stopped("OpenSees returned numbers that are not finite")
        self._lengths.append(self._lengths[-1] + length)
        if length:
            self._slope = (path.factors[-1] - path.factors[-2]) / length
            self._stiffest = max(self._stiffest, self._slope)
        return True

    def _displacements(self) -> Array:
        return np.array(list(map(self._ops.nodeDisp, self._nodes)))

    def _ended(self, ending: str) -> Path[Snapshot]:
        path = self.path
        # A step may have crossed a small dip, and ended lower than it began.
        highest = len(path.factors) - 1 if ending == "target" else int(np.argmax(path.factors))
        path.peak, path.at_peak, path.ending = highest, self._read(), ending
        return path

    def _stopped(self, cause: str) -> UnsolvedError:
        last = f"at a load factor of {self.path.factors[-1]:.4g}"
        return UnsolvedError(f"the path stopped before a peak, {last}: {cause}")
