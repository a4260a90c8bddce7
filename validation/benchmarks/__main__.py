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

# Each is a module whose `benchmarks()` yields races to run, or figures that it measured itself,
# and a table of the speed page. Beside it are the packages whose versions matter to that table.
GROUPS = {
    "formula": ("openturns",),
    "linear": ("numba", "openseespy"),
    "frames": ("numba", "scipy", "openseespy"),
    "nonlinear": ("openseespy",),
    "collapse": ("numba", "cvxpy", "highspy", "openseespy"),
    "progressive": ("numba", "openseespy"),
    "lifetime": ("numba",),
    "workers": (),
    "scaling": ("numba",),
}
_HEADER = ("work", "against", "femrel", "baseline", "measured", "target", "met")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = ArgumentParser(prog="python -m validation.benchmarks", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of {', '.join(GROUPS)}; all by default")
    parser.add_argument("--seconds", type=float, default=1.0, help="the length of one round")
    parser.add_argument("--no-page", action="store_true", help="only print the figures")
    options = parser.parse_args(arguments)
    if strangers := set(options.groups) - set(GROUPS):
        parser.error(f"unknown group {min(strangers)}; choose from {', '.join(GROUPS)}")
    if find_spec("openturns") is None:
        parser.error('the peers are not installed; run: pip install ".[bench]"')
    # One core for everybody; this must be set before NumPy loads.
    for library in ("OMP", "OPENBLAS", "MKL", "OPENTURNS", "NUMBA"):
        os.environ[f"{library}_NUM_THREADS"] = "1"
    missed = 0
    # A process for each group: one that has grown is slower, and its children count its memory.
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        for group in options.groups or GROUPS:
            figures = pool.submit(measured, group, options.seconds).result()
            missed += sum(not figure.met for figure in figures)
            rows = table(_HEADER, map(_cells, figures))
            text = f"{rows}\n\n*Measured on {machine(('numpy', *GROUPS[group]))}.*"
            print(f"{text}\n", flush=True)
            if not options.no_page:
                replace_generated(DOCS / "speed.md", group, text)
    print(f"{missed} targets missed")
    return 1 if missed else 0


def _cells(figure: Figure) -> list[str]:
    costs = [_duration(cost) for cost in figure.cost or ()] or ["", ""]
    value, slower = figure.value, figure.at_most
    if figure.unit != "x":
        words = f"{_rounded(value)}{figure.unit}"
    elif slower or value >= 1:
        words = f"{_rounded(value)}x {'the cost' if slower else 'faster'}"
    else:
        words = f"{_rounded(1 / value)}x the cost"
    measurement = [figure.work, figure.against, *costs, words]
    if figure.target is None:
        return [*measurement, "", ""]
    target = f"{'at most' if figure.at_most else 'at least'} {figure.target:g}{figure.unit}"
    return [*measurement, target, "yes" if figure.met else "**no**"]


def _rounded(value: float) -> str:
    return f"{float(f'{value:.3g}'):,g}"


def _duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{_rounded(seconds * scale)} {unit}"


if __name__ == "__main__":
    sys.exit(main())
