"""The arch bridge's lower tail, estimated directly."""

from __future__ import annotations

import math

import femrel as fr
from femrel.result import Result
from validation.section import SEED, Case, Effort, Row, Value

_PAPER_BETA = "7.62"


def tail_case(effort: Effort) -> Case:
    study, paper = fr.load("arch-bridge"), Value.printed(_PAPER_BETA)
    weighted = study.run(fr.Importance(samples=effort.samples(100_000, 10_000)), seed=SEED)
    chains = study.run(fr.Subset(samples=effort.samples(500_000, 40_000)), seed=SEED)
    form = study.run(fr.Form(), seed=SEED)
    body = study.run(fr.MonteCarlo(samples=effort.samples(100_000, 10_000)), seed=SEED)
    fitted = body.fit("load_factor", "lognormal").to_dict()
    beta = fitted["extrapolated_beta"]
    # The delta method, for the mean and the standard deviation of the logarithms.
    error = math.sqrt((1 + beta**2 / 2) / body.evaluations)
    rows = [
        Row("beta by importance sampling", Value.beta(weighted), cross_check=Value.beta(chains)),
        Row("beta by subset simulation", Value.beta(chains), cross_check=Value.beta(weighted)),
        Row(f"beta by FORM, over {len(form.design_points)} design points", Value(form.beta)),
        Row("beta of the fitted lognormal", Value(beta, error), paper, inputs="reconstructed"),
    ]
    extrapolated = math.erfc(beta / math.sqrt(2)) / 2
    text = (
        "The paper's beta comes from a lognormal fitted to the body of its sample. Here two "
        "samplers go into the tail itself, and each is the other's cross-check. Importance "
        f"sampling gives pf {_with_interval(weighted)}, and subset simulation "
        f"{_with_interval(chains)}. A lognormal fitted to {body.evaluations:,} direct samples of "
        f"the same model gives {extrapolated:.1e}, which is {extrapolated / weighted.pf:,.0f} "
        "times the direct estimate. The bridge is a reconstruction, so this tests the "
        f"extrapolation, and neither confirms nor refutes the paper's {_PAPER_BETA}."
    )
    return Case("The arch bridge's beta without extrapolation", text, rows)


def _with_interval(result: Result) -> str:
    low, high = result.interval
    return f"{result.pf:.2e} (95 %: {low:.2e} to {high:.2e}; {result.evaluations:,} evaluations)"
