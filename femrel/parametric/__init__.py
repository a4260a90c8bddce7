"""Many runs of one study: across solvers, over parameters, or towards a target."""

from femrel.parametric.comparison import Comparison, compare
from femrel.parametric.fragility import Fragility
from femrel.parametric.sweeps import Sweep, sweep
from femrel.parametric.target import Design, design

__all__ = ["Comparison", "Design", "Fragility", "Sweep", "compare", "design", "sweep"]
