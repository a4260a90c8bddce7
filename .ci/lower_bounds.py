"""Runs the tests on the oldest release of each dependency that pyproject.toml allows.

    python3.11 .ci/lower_bounds.py [--venv FOLDER] [arguments for pytest]

Use the oldest Python that femrel supports, since old releases have no wheels for new ones.
"""

from __future__ import annotations

import argparse
import os
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]


def oldest_releases() -> list[str]:
    """What a user may install. Each bound must be a release, so that exactly that one is tested."""
    requirements = [*PROJECT["dependencies"], *EXTRAS["dask"]]
    if unbounded := [line for line in requirements if ">=" not in line.partition(";")[0]]:
        sys.exit(f"these have no lower bound: {', '.join(unbounded)}")
    return [line.replace(">=", "==", 1) for line in requirements]


def check(folder: Path, arguments: list[str]) -> int:
    venv.create(folder, with_pip=True)
    python = str(folder / ("Scripts" if os.name == "nt" else "bin") / "python")
    # Without the validation extra, since PyNite needs a recent NumPy; its tests are skipped.
    tools = [line for line in EXTRAS["test"] if not line.startswith("femrel")]
    # Later ones warn of how the oldest matplotlib calls them, which tests take for our warning.
    tools.append("pyparsing<3.3")
    install = [python, "-m", "pip", "install", "-q", "--prefer-binary", "-e", str(ROOT), *tools]
    if status := subprocess.call([*install, *oldest_releases()]):
        return status
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "numba")}
    return subprocess.call([python, "-m", "pytest", *arguments], cwd=ROOT, env=environment)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0], allow_abbrev=False)
    parser.add_argument("--venv", type=Path, help="keep the environment in this folder")
    options, rest = parser.parse_known_args()
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(check((options.venv or Path(scratch)).resolve(), rest))
