"""The analyses and their solvers, which are imported only when used."""

from __future__ import annotations

import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass

from femrel.errors import InputError, keyword
from structures.solvers.base import Solver


@dataclass(frozen=True)
class Analysis:
    """`solvers` has the default first. An `elastic` analysis needs moduli and sections.

    `flexure`: members that are pinned at both ends bend too, if they have a second moment.
    `assumptions` are sentences for the report.
    """

    solvers: Mapping[str, str]
    outputs: tuple[str, ...]
    elastic: bool
    flexure: bool = False
    assumptions: tuple[str, ...] = ()

    def solver_name(self, written: object) -> str:
        if written is None:
            return next(iter(self.solvers))
        try:
            return keyword(written, self.solvers, "solver", {"openseespy": "opensees"})
        except InputError as error:
            listed = f" (this analysis has {', '.join(self.solvers)})"
            suffix = "" if "known:" in error.cause else listed
            raise InputError(error.cause + suffix, "solver") from None

    def solver_class(self, name: str) -> type[Solver]:
        return pkgutil.resolve_name(f"structures.solvers.{self.solvers[name]}")


def analysis_name(written: object) -> str:
    return keyword(written, ANALYSES, "analysis", {"stability": "kinematic"})


ANALYSES = {
    "linear": Analysis(
        {
            "stiffness": "linear.stiffness:StiffnessSolver",
            "opensees": "linear.opensees:OpenSeesSolver",
        },
        outputs=(),
        elastic=True,
    ),
    "collapse": Analysis(
        {
            "simplex": "collapse.simplex:SimplexSolver",
            "cvxpy": "collapse.cvxpy:CvxpySolver",
            "opensees": "collapse.opensees:PushoverSolver",
        },
        outputs=("load_factor",),
        elastic=False,
    ),
    "progressive": Analysis(
        {
            "stiffness": "progressive.stiffness:StiffnessProgressive",
            "opensees": "progressive.opensees:OpenSeesProgressive",
        },
        outputs=("failed_members", "collapsed", "first_failure", "load_factor"),
        elastic=True,
    ),
    "nonlinear": Analysis(
        {"opensees": "nonlinear.opensees:NonlinearSolver"},
        outputs=("load_factor",),
        elastic=True,
        flexure=True,
        assumptions=(
            "The analysis follows spreading yield and large displacements to the peak load. The "
            "steel is elastic and perfectly plastic, and its ductility is unlimited.",
            "The frame has only the imperfections and residual stresses that are described.",
            "Local buckling, warping and yield in shear are not covered, nor is the lateral-"
            "torsional buckling of a plane frame's members.",
        ),
    ),
    "kinematic": Analysis(
        {"stiffness": "kinematic.stiffness:KinematicSolver"}, outputs=("stable",), elastic=False
    ),
}
