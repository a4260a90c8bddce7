"""The second-order reliability method."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from femrel.methods.common.design_points.design_values import mean_depth
from femrel.methods.common.design_points.gradient import Gradient
from femrel.methods.common.design_points.sqp import DesignPoint, multipliers_of
from femrel.methods.form import Form
from femrel.methods.form.approximation import approximation, first_order
from femrel.methods.form.multistart import Multistart
from femrel.model import Array
from femrel.result import Estimate
from femrel.tables.table import probability_text

NOT_APPLICABLE = "not-applicable"
_STEP = 0.01
# A design point whose squared beta exceeds the nearest one's by this adds a thousandth to pf.
_MINOR = 14.0
# Below this, one direction alone would multiply pf by more than three.
_LEAST_TERM = 0.1
_ROWS = 2048


@dataclass(frozen=True, kw_only=True)
class Sorm(Form):
    r"""The second-order reliability method: FORM, corrected for the limit state's curvatures.

    .. math:: p_f \approx \Phi(-\beta) \prod_i
              \left(1 + \kappa_i \, \varphi(\beta) / \Phi(-\beta)\right)^{-1/2}

    The principal curvatures cost about the square of the number of variables in evaluations, at
    each design point. Where the limit state bends far around the origin, `NoAnswerError` is raised.

    Parameters
    ----------
    samples : int, default 100,000
        A limit on the model evaluations.
    starts, iterations, tolerance, step, check, fractiles
        As for `Form`.

    Notes
    -----
    The result has the keys of `Form`, and `curvatures`, `form_pf`, `form_beta` and `breitung_pf`.

    References
    ----------
    Hohenbichler, M. and Rackwitz, R. (1988). Improvement of second-order reliability estimates by
    importance sampling. Journal of Engineering Mechanics 114, 2195-2199.

    Breitung, K. (1984). Asymptotic approximations for multinormal integrals. Journal of
    Engineering Mechanics 110, 357-366.

    Examples
    --------
    >>> import femrel as fr
    >>> variables = {"x": fr.Normal(mean=0, std=1), "y": fr.Normal(mean=0, std=1)}
    >>> result = fr.Study(variables=variables, failure="x > 3 + 0.1*y**2").run(fr.Sorm(), seed=1)
    >>> round(result.form_beta, 2), round(result.curvatures[0], 2), round(result.beta, 2)
    (3.0, 0.2, 3.08)
    """

    name = "sorm"
    summary = (
        "SORM: the limit state is replaced by a paraboloid at each design point that was found, in "
        "standard normal space. This is an approximation, whose error is not measured."
    )
    default_samples = 100_000

    @classmethod
    def _approximation_rows(cls, details: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
        yield from super()._approximation_rows(details)
        if "form_pf" in details:
            first = f"{probability_text(details['form_pf'])}, beta {details['form_beta']:.3f}"
            yield "first-order pf", first
        if "breitung_pf" in details:
            yield "pf by Breitung's formula", probability_text(details["breitung_pf"])

    def _approximated(self, multistart: Multistart) -> tuple[Estimate, list[float]]:
        linear, ones = super()._approximated(multistart)
        search, design_points = multistart.search, multistart.design_points
        known = {"form_pf": linear.pf, "form_beta": linear.beta}
        major = [x for x in design_points if x.distance**2 < search.nearest**2 + _MINOR]
        gradient = search.sqp.gradient
        paraboloids: list[Paraboloid] = []
        with multistart.performance.allowance(multistart.performance.remaining):
            paraboloids.extend(
                paraboloid_at(x, gradient, max(_STEP, 10 * gradient.step)) for x in major
            )
        if refusal := _refusal(paraboloids, len(major)):
            return replace(
                linear,
                pf=math.nan,
                beta=math.nan,
                status=NOT_APPLICABLE,
                warnings=(f'{refusal} FORM gives beta {linear.beta:.3f}; "auto" gives pf itself.',),
                details={**linear.details, **known},
            ), ones
        minor = len(design_points) - len(major)
        factors = [paraboloid.factor for paraboloid in paraboloids] + [1.0] * minor
        extras = [{"curvatures": paraboloid.curvatures} for paraboloid in paraboloids] + [
            {}
        ] * minor
        estimate = approximation(search, design_points, self.fractiles or {}, factors, extras)
        breitung = [paraboloid.breitung_factor for paraboloid in paraboloids] + [1.0] * minor
        more = {
            "curvatures": estimate.details["design_points"][0].get("curvatures", ()),
            "breitung_pf": first_order(search, design_points, breitung).probability,
        }
        return replace(estimate, details={**estimate.details, **known, **more}), factors


def _refusal(paraboloids: list[Paraboloid], wanted: int) -> str:
    if len(paraboloids) < wanted:
        return "The budget ran out while the curvatures were measured."
    for paraboloid in paraboloids:
        place = f"the design point at beta {paraboloid.distance:.3f}"
        if np.isnan(paraboloid.curvatures).any():
            return f"The margin is unsolved or infinite next to {place}, so it has no curvatures."
        if not paraboloid.is_usable:
            return (
                f"SORM does not hold at {place}: the limit state bends around the origin "
                f"(curvature {paraboloid.curvatures.min():.3g})."
            )
    return ""


@dataclass(frozen=True)
class Paraboloid:
    """`curvatures` are positive where the region is smaller than its linearisation."""

    distance: float
    curvatures: Array
    is_corner: bool

    @property
    def terms(self) -> Array:
        """Hohenbichler and Rackwitz's terms; at a corner, Breitung's."""
        return (
            1 + (self.distance if self.is_corner else mean_depth(self.distance)) * self.curvatures
        )

    @property
    def factor(self) -> float:
        return float(np.exp(-np.log(self.terms).sum() / 2))

    @property
    def breitung_factor(self) -> float:
        return float(np.exp(-np.log1p(self.distance * self.curvatures).sum() / 2))

    @property
    def is_usable(self) -> bool:
        return bool(np.all(self.terms > _LEAST_TERM)) and self.factor * ndtr(-self.distance) < 1


def paraboloid_at(design: DesignPoint, gradient: Gradient, step: float) -> Paraboloid:
    """The curvatures are NaN if the margin is undefined next to the point."""
    active = design.gaps > -1e-2
    normals = design.normals[active]
    _, sizes, axes = np.linalg.svd(normals)
    tangents = axes[np.count_nonzero(sizes > 1e-6) :]
    is_corner = len(tangents) < len(design.point) - 1
    # The parts' margins, mixed into one whose gradient has unit length.
    mix = np.zeros(len(gradient.performance.parts.comparisons))
    shares = multipliers_of(design.point, normals) if is_corner else np.ones(len(normals))
    shares /= max(float(np.linalg.norm(shares @ normals)), 1e-300)
    parts = np.array(design.domain.parts)[active]
    mix[parts] = design.domain.sign * shares / design.gradient_norms[active]
    differenced = _from_gradient if gradient.cost == 1 else _from_margins
    hessian = differenced(gradient, design.point, step * tangents, mix) / step**2
    if not np.isfinite(hessian).all():
        return Paraboloid(design.distance, np.full(len(tangents), np.nan), is_corner)
    return Paraboloid(design.distance, np.linalg.eigvalsh(hessian).astype(float), is_corner)


def _from_gradient(gradient: Gradient, point: Array, moves: Array, mix: Array) -> Array:
    def slope(move: Array) -> Array:
        return moves @ (
            mix[mix != 0] @ gradient.at(gradient.performance.evaluate(point + move))[mix != 0]
        )

    rows = np.array([slope(move) - slope(-move) for move in moves]).reshape(len(moves), len(moves))
    return (rows + rows.T) / 4


def _from_margins(gradient: Gradient, point: Array, moves: Array, mix: Array) -> Array:
    def margin(points: Array) -> Array:
        return gradient.performance.evaluate(points).margins[:, mix != 0] @ mix[mix != 0]

    first, second = np.triu_indices(len(moves))
    gradient.performance.require(2 * len(first) + 1)
    centre, along = margin(point), np.zeros((len(moves), len(moves)))
    with np.errstate(invalid="ignore"):
        for start in range(0, len(first), _ROWS):
            i, j = first[start : start + _ROWS], second[start : start + _ROWS]
            move = (moves[i] + moves[j]) / 2
            along[i, j] = along[j, i] = margin(point + move) + margin(point - move) - 2 * centre
        return 2 * along - np.add.outer(along.diagonal(), along.diagonal()) / 2
