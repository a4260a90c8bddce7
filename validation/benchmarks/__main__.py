"""Measure speed against the peers, and write the figures on the speed page."""

from __future__ import annotations

import os
import sys
from argparse import ArgumentParser
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib.util import find_spec

from validation.benchmarks.timing import Figure, measured
from validation.markdown import DOCS, machine, replace_generated, table

# Each is a module whose `benchmarks()` yields races to run, or figures that it measured itself.
GROUPS = (
    "formula",
    "linear",
    "collapse",
    "progressive",
    "nonlinear",
    "lifetime",
    "workers",
    "scaling",
)
_PEERS = ("numpy", "numba", "openturns", "openseespy", "cvxpy", "highspy")
_HEADER = ("work", "against", "femrel, a sample", "baseline, a sample", "measured", "target", "met")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m validation.benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of {', '.join(GROUPS)}; writes no page")
    parser.add_argument("--seconds", type=float, default=1.0, help="the length of one round")
    options = parser.parse_args(arguments)
    if strangers := set(options.groups) - set(GROUPS):
        parser.error(f"unknown group {min(strangers)}; choose from {', '.join(GROUPS)}")
    if find_spec("openturns") is None:
        parser.error('the peers are not installed; run: pip install ".[bench]"')
    # One core for everybody; this must be set before NumPy loads.
    for library in ("OMP", "OPENBLAS", "MKL", "OPENTURNS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    figures = []
    # A process for each group: one that has grown is slower, and its children count its memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for group in options.groups or GROUPS:
            for figure in pool.submit(measured, group, options.seconds).result():
                figures.append(figure)
                print(" | ".join(_cells(figure)), flush=True)
    if not options.groups:
        text = f"{table(_HEADER, map(_cells, figures))}\n\nMeasured on {machine(_PEERS)}."
        replace_generated(DOCS / "speed.md", "figures", text)
    return 0 if all(figure.met for figure in figures) else 1


def _cells(figure: Figure) -> list[str]:
    costs = [f"{float(f'{cost * 1e6:.3g}'):g} µs" for cost in figure.cost or ()] or ["", ""]
    sense = ("the cost" if figure.at_most else "faster") if figure.unit == "x" else ""
    value = f"{float(f'{figure.value:.3g}'):,g}{figure.unit} {sense}".strip()
    measurement = [figure.work, figure.against, *costs, value]
    if figure.target is None:
        return [*measurement, "", ""]
    target = f"{'at most' if figure.at_most else 'at least'} {figure.target:g}{figure.unit}"
    return [*measurement, target, "yes" if figure.met else "**no**"]


if __name__ == "__main__":
    sys.exit(main())
