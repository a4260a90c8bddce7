"""FORM and SORM against published values."""

from __future__ import annotations

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ndtri

import femrel as fr
from validation.section import SEED, Case, Effort, Row, Section, Value


def validate(effort: Effort) -> Section:
    source = (
        "The Warren truss is from Marelli and Sudret (2018), as quoted by Pystra's documentation. "
        "The second case is example 1 of the CalRel manual, as quoted by OpenSees' examples."
    )
    return Section("FORM and SORM", source, [_warren(effort), _calrel()])


def _warren(effort: Effort) -> Case:
    study = fr.load("warren-truss")
    form, sorm = (study.run(method, seed=SEED) for method in (fr.Form(), fr.Sorm()))
    auto = study.run(fr.Auto(), seed=SEED)
    direct = study.run(fr.MonteCarlo(samples=effort.samples(4_000_000, 200_000)), seed=SEED)
    rows = [
        Row("beta by FORM", Value(form.beta), Value.printed("3.17")),
        Row("pf by SORM", Value(sorm.pf), Value.printed("1.63e-3")),
        Row("pf by auto", Value.pf(auto), Value.printed("1.52e-3"), cross_check=Value.pf(direct)),
    ]
    text = (
        "The study `warren-truss` has 23 bars and ten variables, and fails if its midspan deflects "
        "by more than 0.12 m. The cross-check is femrel's own Monte Carlo. FORM's pf, "
        f"{form.pf:.2e}, is {form.pf / auto.pf:.0%} of the sampled one, because the limit state is "
        "curved."
    )
    return Case("Warren truss", text, rows)


def _calrel() -> Case:
    variables = {"x1": fr.Uniform(low=0, high=100), "x2": fr.Exponential(rate=0.05)}
    form = fr.Study(variables=variables, failure="x1 < x2").run(fr.Form(), seed=SEED)
    # On the limit state both variables have one value, so the search is along a line.
    least = minimize_scalar(
        lambda x: np.hypot(ndtri(x / 100), ndtri(np.exp(-0.05 * x))),
        bounds=(1, 99),
        options={"xatol": 1e-8},
    )
    reason = "by 2e-5, probably the tolerance of its search"
    printed, exact = Value.printed("0.877621"), Value(least.fun, rounding=1e-6)
    rows = [Row("beta by FORM", Value(form.beta), printed, exact, reason=reason)]
    rows += [
        Row(
            f"{name} at the design point", Value(x), Value.printed("24.07"), Value(least.x, 0, 5e-3)
        )
        for name, x in form.design_point.items()
    ]
    text = (
        "A uniform strength resists an exponential load. The independent values come from a "
        "search along the limit state with SciPy."
    )
    return Case("CalRel, example 1", text, rows)
