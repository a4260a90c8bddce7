"""Pictures of studies and results.

Each function returns a matplotlib figure that pyplot knows nothing of; with `ax`, it draws on
those axes instead. A picture that the result cannot give is an `InputError`.
"""

from femrel.plots.drawing import structure
from femrel.plots.fields import field
from femrel.plots.files import check_target, save
from femrel.plots.fits import fit
from femrel.plots.history import convergence
from femrel.plots.lifetimes import availability, causes, over_time, survival
from femrel.plots.outputs import histogram
from femrel.plots.posterior import posterior
from femrel.plots.rankings import failure_paths, importance, sobol
from femrel.plots.sweeps import sweep
from femrel.plots.tails import tail

__all__ = [
    "availability",
    "causes",
    "check_target",
    "convergence",
    "failure_paths",
    "field",
    "fit",
    "histogram",
    "importance",
    "over_time",
    "posterior",
    "save",
    "sobol",
    "structure",
    "survival",
    "sweep",
    "tail",
]
