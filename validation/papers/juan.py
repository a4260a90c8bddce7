"""Juan et al.: SURESIM on the 16-bar truss; dependence, repair and equation 2."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

import femrel as fr
from femrel.result import Result
from validation.papers import juan_reference as reference
from validation.section import SEED, Case, Effort, Input, Plot, Row, Section, Value

_PAPER_RUNS = 1_000_000
_QUADRATURE = 1e-5
_RATES, _REPAIR_RATE, _EXTRA_WEAR = (0.02, 0.01, 0.03), 0.2, 0.5


def validate(effort: Effort) -> Section:
    cases = [_paper_logic(effort), _kinematic_logic(effort), _markov(effort), _corrosion(effort)]
    source = (
        "A. A. Juan, J. Faulin, C. Serrat, M. Sorroche and A. Ferrer, *A Simulation-based "
        "Algorithm to Predict Time-dependent Structural Reliability*. The paper gives each bar of "
        "a truss a random lifetime, and simulates the time until the truss collapses."
    )
    return Section("Juan et al.: life cycles of a 16-bar truss", source, cases)


def _truss(effort: Effort, logic: str) -> Result:
    study = fr.load("truss-16", parameters={"logic": logic})
    return study.with_method(samples=effort.samples(_PAPER_RUNS, 50_000)).run(seed=SEED)


def _share(result: Result, share: float) -> Value:
    return Value.probability(share, result.evaluations)


def _life_rows(
    result: Result, truss: reference.Truss, paths: Value | None, mttf: Value | None
) -> Iterator[Row]:
    area = Value(truss.mttf(), rounding=_QUADRATURE)
    yield Row("minimal paths", Value(result.minimal_paths), paths, Value(truss.minimal_paths))
    yield Row("mean time to collapse", Value.mean(result, "time_to_collapse"), mttf, area)
    yield Row("the same, by decision diagram", Value(result.exact["mttf"]), mttf, area)
    for time, survival in zip(result.times, result.survival, strict=True):
        exact = Value(truss.survival(time))
        yield Row(f"survival at {time:g} years", _share(result, survival), independent=exact)


def _paper_logic(effort: Effort) -> Case:
    result, truss = _truss(effort, "paper"), reference.Truss(reference.storeys_stand)
    # The paper's mean has the sampling error of its million runs.
    error = result.outputs["time_to_collapse"].std / math.sqrt(_PAPER_RUNS)
    rows = [
        *_life_rows(result, truss, Value(110), Value(95.08, error, 0.005)),
        Row(
            "mean time to first damage",
            Value.mean(result, "time_to_damage"),
            independent=Value(reference.mean_time_to_damage()),
        ),
        *(
            Row(
                f"share of collapses caused by member {member}",
                _share(result, result.cause[f"m{member}"]),
                Value.printed("0.088", trials=_PAPER_RUNS),
                Value(truss.cause(member - 1)),
            )
            for member in (6, 11)
        ),
    ]
    plots = [
        Plot(
            "juan-survival", "Survival (the paper's Figure 5)", partial(fr.plots.survival, result)
        ),
        Plot("juan-causes", "The members to blame", partial(fr.plots.causes, result)),
    ]
    text = (
        "In the study `truss-16`, each of three storeys needs five of its six members. A minimal "
        "path is a least set of members that keeps the truss standing. The independent values "
        "sum over every standing state, and integrate over time."
    )
    return Case("The paper's logic", text, rows, plots=plots)


def _kinematic_logic(effort: Effort) -> Case:
    rows = _life_rows(_truss(effort, "kinematic"), reference.Truss(reference.is_rigid), None, None)
    text = (
        "`truss-16 --set logic=kinematic` asks the frame which states are stable. The paper's "
        "logic is conservative: the truss survives the loss of members 2 and 6, for one. The "
        "independent values use the rank of a rigidity matrix."
    )
    layout = Input(
        "geometry",
        "three cross-braced storeys on a pin and a roller",
        "16 members, three of them redundant, and storeys that share members 6 and 11",
    )
    return Case("The logic of the geometry", text, list(rows), [layout])


def _markov(effort: Effort) -> Case:
    rows = []
    for label, repair_rate in (("dependence", 0.0), ("with repair", _REPAIR_RATE)):
        repair = fr.Exponential(rate=repair_rate) if repair_rate else None
        lifetimes = fr.Many(fr.Exponential(rate=_RATES), count=3)
        system = fr.System(
            components={"c": fr.Component(lifetimes, repair=repair)},
            works="k_of_n(2, c)",
            dependence=[fr.Dependence(failure_of="c", accelerates="c", by=_EXTRA_WEAR)],
        )
        method = fr.LifeCycle(samples=effort.samples(1_000_000, 20_000), times=[50])
        result = fr.Study(system=system, method=method).run(seed=SEED)
        chain = reference.Markov(
            lambda up: up.sum() >= 2, _RATES, [repair_rate] * 3, np.full((3, 3), _EXTRA_WEAR)
        )
        pairs = {
            "mean time to collapse": (
                Value.mean(result, "time_to_collapse"),
                sum(chain.sojourns()),
            ),
            "survival at 50": (_share(result, result.survival[0]), chain.survival(50)),
            "collapses caused by c1": (_share(result, result.cause["c1"]), chain.causes()[0]),
        }
        if repair:
            pairs |= {
                "availability at 50": (
                    _share(result, *result.availability),
                    chain.availability(50),
                ),
                "repairs by 50": (Value.mean(result, "repairs"), chain.repairs(50)),
            }
        rows += [
            Row(f"{label}: {name}", ours, independent=Value(exact))
            for name, (ours, exact) in pairs.items()
        ]
    text = (
        f"The paper gives no figures for these. Two of three exponential components are needed, "
        f"with rates {_RATES}; each failure adds {_EXTRA_WEAR:.0%} to the others' pace of ageing, "
        f"and repairs have the rate {_REPAIR_RATE}. The independent values solve the Markov chain."
    )
    return Case("Dependence and repair", text, rows)


def _corrosion(effort: Effort) -> Case:
    study = fr.load("corroding-girder")
    result = study.with_method(samples=effort.samples(200_000, 4_000)).run(seed=SEED)
    exact = reference.corroding_girder_pf(50)
    rows = [
        Row(
            f"collapse by year {time:g}",
            _share(result, 1 - ours),
            None,
            Value(exact[int(time) - 1]),
        )
        for time, ours in list(zip(result.times, result.survival, strict=True))[::2]
    ]
    annual = Value((exact[-1] - exact[-2]) / (1 - exact[-2]))
    rows.append(Row("collapse in year 50", _share(result, result.periods["pf"][-1]), None, annual))
    text = (
        "The study `corroding-girder` is our own example. It makes a limit analysis every year, "
        "under that year's load. The independent values use the collapse load's closed form, and "
        "quadrature."
    )
    plot = Plot("juan-corrosion", "Annual and cumulative beta", partial(fr.plots.over_time, result))
    return Case("Equation 2: a strength that decays", text, rows, plots=[plot])
