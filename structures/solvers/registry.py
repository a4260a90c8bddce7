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
    `assumptions` are sentences for the report. `theory` names the check that guards its range:
    `elastic` or `plastic` for one of first order, or `second-order`.
    """

    solvers: Mapping[str, str]
    outputs: tuple[str, ...]
    elastic: bool
    flexure: bool = False
    assumptions: tuple[str, ...] = ()
    theory: str | None = None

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


_FLEXURAL_BUCKLING = (
    "Only flexural buckling is covered: not lateral-torsional, torsional or local buckling, nor "
    "that of a plane frame out of its plane, nor that of a pinned member with no second moment."
)

ANALYSES = {
    "linear": Analysis(
        {
            "stiffness": "linear.stiffness:StiffnessSolver",
            "opensees": "linear.opensees:OpenSeesSolver",
        },
        outputs=(),
        elastic=True,
        theory="elastic",
        assumptions=(
            "The analysis is linear: the material is elastic, and equilibrium is that of the "
            "undeformed frame, so that nothing yields or buckles.",
        ),
    ),
    "second-order": Analysis(
        {
            "stiffness": "second_order.stiffness:SecondOrderSolver",
            "opensees": "second_order.opensees:OpenSeesSecondOrder",
        },
        outputs=("buckling_ratio",),
        elastic=True,
        flexure=True,
        theory="second-order",
        assumptions=(
            "The analysis is elastic and of second order: axial forces act on the sway of the "
            "frame and on the bending of its members. Rotations are small, and nothing yields.",
            "The frame has only the imperfections that are described. A sample that is loaded "
            "past buckling counts as a failure.",
            _FLEXURAL_BUCKLING,
        ),
    ),
    "buckling": Analysis(
        {
            "stiffness": "buckling.stiffness:BucklingSolver",
            "opensees": "buckling.opensees:OpenSeesBuckling",
        },
        outputs=("critical_factor",),
        elastic=True,
        flexure=True,
        assumptions=(
            "The critical factor is that of an elastic frame with straight members, under its "
            "first-order axial forces. A real frame, which yields, fails at a lower load.",
            _FLEXURAL_BUCKLING,
        ),
    ),
    "modal": Analysis(
        {"stiffness": "modal.stiffness:ModalSolver", "opensees": "modal.opensees:OpenSeesModal"},
        outputs=("frequency1",),
        elastic=True,
        flexure=True,
        assumptions=(
            "The frequencies are those of the undamped elastic frame, without the effect of its "
            "axial forces. Its mass is that of the members' density and of the added masses; "
            "loads have none.",
        ),
    ),
    "collapse": Analysis(
        {
            "simplex": "collapse.simplex:SimplexSolver",
            "cvxpy": "collapse.cvxpy:CvxpySolver",
            "opensees": "collapse.opensees:PushoverSolver",
        },
        outputs=("load_factor",),
        elastic=False,
        theory="plastic",
        assumptions=(
            "The members are rigid and perfectly plastic, with unlimited rotation capacity. All "
            "live loads grow together, once.",
            "Equilibrium is that of the undeformed frame: second-order effects, buckling and yield "
            "in shear are not covered.",
        ),
    ),
    "progressive": Analysis(
        {
            "stiffness": "progressive.stiffness:StiffnessProgressive",
            "opensees": "progressive.opensees:OpenSeesProgressive",
        },
        outputs=("failed_members", "collapsed", "first_failure", "load_factor"),
        elastic=True,
        assumptions=(
            "The bars are elastic until they reach a given strength. They then keep their force "
            "or, if brittle, lose it.",
            "Displacements are small, a bar that breaks has no dynamic effect, and any mechanism "
            "is a collapse.",
        ),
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
        {"stiffness": "kinematic.stiffness:KinematicSolver"},
        outputs=("stable",),
        elastic=False,
        assumptions=(
            "The frame counts as standing while its members leave no mechanism. Loads, "
            "strengths and buckling play no part.",
        ),
    ),
}
