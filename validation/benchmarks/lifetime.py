"""A million life cycles of `truss-16`, with every statistic, against a plain NumPy script.

The script draws the sixteen lifetimes and finds the collapse time alone, as the earliest of the
storeys' second failures. It has no dependence, so it is the same in both races; ours then takes
each life cycle event by event, with every failure adding half to the others' pace of ageing.

A row of repaired hangers shows how the cost grows with the number of components.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import femrel as fr
from validation.benchmarks.timing import Race, Workload
from validation.papers.juan_reference import SCALES, SHAPES, STOREYS

_LIFE_CYCLES = 1_000_000


def benchmarks() -> Iterator[Race]:
    for work, extra_wear, target in (
        ("`truss-16`, a million life cycles", 0.0, 2),
        ("the same with dependence", 0.5, 5),
    ):
        ours, against = _run(extra_wear), "NumPy, the collapse time alone"
        yield Race(work, against, ours, collapse_times, target, at_most=True, samples=_LIFE_CYCLES)
    work, many, few = "life cycles of 5,000 repaired components", _hangers(5_000), _hangers(500)
    yield Race(work, "500 components", many, few, 15, at_most=True, samples=1_000)


def collapse_times(samples: int) -> np.ndarray:
    lives = SCALES * np.random.default_rng(1).weibull(SHAPES, (samples, 16))
    seconds = [np.partition(lives[:, s.start : s.stop], 1, axis=1)[:, 1] for s in STOREYS]
    return np.min(seconds, axis=0)


def _run(extra_wear: float) -> Workload:
    study = fr.load("truss-16", parameters={"extra_wear": extra_wear})
    return lambda samples: study.with_method(samples=samples).run(seed=1)


def _hangers(count: int) -> Workload:
    hangers = fr.Component(fr.Many(fr.Weibull(shape=2, scale=100), count=count), repair=0.5)
    study = fr.Study(system=fr.System(components={"h": hangers}, works="consecutive(3, h)"))
    return lambda samples: study.run(fr.LifeCycle(samples=samples, horizon=25), seed=1)
