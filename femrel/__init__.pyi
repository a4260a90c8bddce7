"""The public names. `__init__.py` loads each when it is first used."""

from . import plots
from .dependence import Correlation
from .distributions import (
    Bernoulli,
    Beta,
    Constant,
    Discrete,
    Distribution,
    Exponential,
    ExponentialPower,
    Frechet,
    Gamma,
    Gev,
    Gumbel,
    GumbelMin,
    Histogram,
    LogLogistic,
    Lognormal,
    Many,
    Measured,
    Normal,
    Rayleigh,
    Scipy,
    Student,
    Triangular,
    Uniform,
    Weibull,
)
from .errors import FemrelError, InputError, NoAnswerError, UnsolvedError
from .inputs.evidence import Evidence
from .inputs.recipe import use
from .lifetime.description.components import Component
from .lifetime.description.dependence import Dependence
from .lifetime.description.system import System
from .lifetime.life_cycle import LifeCycle
from .methods.auto import Auto
from .methods.base import Method
from .methods.form import Form
from .methods.importance import Importance
from .methods.monte_carlo import MonteCarlo
from .methods.sensitivity import Sensitivity
from .methods.sorm import Sorm
from .methods.subset import Subset
from .methods.surrogate import Surrogate
from .model import BatchResponse, Events, Labels, Model, vectorized
from .parametric import Comparison, Design, Fragility, Sweep, compare, design, sweep
from .reporting import report
from .result import Estimate, Result
from .result.presentation import Plot
from .study.bundled import bundled_studies
from .study.folder.stored import open_run
from .study.reader import load
from .study.study import Study
from .tables.table import Table

__version__: str

__all__ = [
    "Auto",
    "BatchResponse",
    "Bernoulli",
    "Beta",
    "Comparison",
    "Component",
    "Constant",
    "Correlation",
    "Dependence",
    "Design",
    "Discrete",
    "Distribution",
    "Estimate",
    "Events",
    "Evidence",
    "Exponential",
    "ExponentialPower",
    "FemrelError",
    "Form",
    "Fragility",
    "Frechet",
    "Gamma",
    "Gev",
    "Gumbel",
    "GumbelMin",
    "Histogram",
    "Importance",
    "InputError",
    "Labels",
    "LifeCycle",
    "LogLogistic",
    "Lognormal",
    "Many",
    "Measured",
    "Method",
    "Model",
    "MonteCarlo",
    "NoAnswerError",
    "Normal",
    "Plot",
    "Rayleigh",
    "Result",
    "Scipy",
    "Sensitivity",
    "Sorm",
    "Student",
    "Study",
    "Subset",
    "Surrogate",
    "Sweep",
    "System",
    "Table",
    "Triangular",
    "Uniform",
    "UnsolvedError",
    "Weibull",
    "bundled_studies",
    "compare",
    "design",
    "load",
    "open_run",
    "plots",
    "report",
    "sweep",
    "use",
    "vectorized",
]
