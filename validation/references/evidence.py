"""Updating on evidence without time, and the calibration of partial factors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from scipy import stats

import femrel as fr
from femrel.model import Array
from validation.section import SEED, Case, Effort, Row, Section, Value

_SCORES = np.linspace(-8, 8, 1601)
_CORES = np.log([31.2, 35.8, 29.5, 33.9, 32.4])
_STOREYS = {"x1": (0.51024, 0.49787), "x2": (0.16958, 0.62667)}
_FREQUENCIES = {"f1": 3.13, "f2": 9.83}
# The posterior's sample is worth at least this share of the budget, in independent samples.
_WORTH = 0.02


def validate(effort: Effort) -> Section:
    method = fr.Auto(samples=effort.samples(100_000, 20_000))
    cases = [_far_from_the_prior(method), _shear_building(method), _cores(method, effort)]
    source = (
        "Published values are as ERA-Software's Overview repository and Pystra's tutorial quote "
        "them; the papers were not opened. The independent values are by quadrature."
    )
    return Section("Evidence and calibration", source, [*cases, _calibration()])


def _moment(result: fr.Result, name: str, key: str) -> Value:
    found = result.posterior[name]
    return Value(found[key], found["std"] / (_WORTH * result.settings["samples"]) ** 0.5)


def _far_from_the_prior(method: fr.Method) -> Case:
    evidence = fr.Evidence(measured="x", values=5, std=0.2)
    prior = {"x": fr.Normal(mean=0, std=1)}
    result = fr.Study(variables=prior, failure="x > 5.5", evidence=[evidence]).run(
        method, seed=SEED
    )
    exact = stats.norm(5 / 1.04, 0.2 / 1.04**0.5)
    rows = [
        Row(
            "posterior mean",
            _moment(result, "x", "mean"),
            Value.printed("4.8077"),
            Value(exact.mean()),
        ),
        Row(
            "posterior std",
            _moment(result, "x", "std"),
            Value.printed("0.19612"),
            Value(exact.std()),
        ),
        Row("P(x > 5.5)", Value.pf(result), independent=Value(exact.sf(5.5))),
    ]
    text = "A standard normal variable is measured as 5, with an error of 0.2."
    return Case("Evidence far from the prior", text, rows)


def _frequencies(sample: Mapping[str, Array]) -> dict[str, Array]:
    lower, upper = 29.7e6 * sample["x1"], 29.7e6 * sample["x2"]
    first, second = (lower + upper) / 16.5e3, upper / 16.1e3
    gap = np.sqrt((first - second) ** 2 / 4 + upper**2 / (16.5e3 * 16.1e3))
    squares = (first + second) / 2 - gap, (first + second) / 2 + gap
    return {name: np.sqrt(x) / (2 * np.pi) for name, x in zip(_FREQUENCIES, squares, strict=True)}


def _shear_building(method: fr.Method) -> Case:
    result = fr.Study(
        variables={k: fr.Lognormal(log_mean=m, log_std=s) for k, (m, s) in _STOREYS.items()},
        model=fr.vectorized(_frequencies),
        failure="x1 > 1",
        evidence=[
            fr.Evidence(measured=f"({name} / {value})^2", values=1, std=1 / 16)
            for name, value in _FREQUENCIES.items()
        ],
    ).run(method, seed=SEED)
    scores = np.meshgrid(_SCORES, _SCORES)
    grid = {k: np.exp(m + s * u) for (k, (m, s)), u in zip(_STOREYS.items(), scores, strict=True)}
    misfits = (16 * ((f / _FREQUENCIES[name]) ** 2 - 1) for name, f in _frequencies(grid).items())
    weights = np.exp(-sum(x**2 for x in (*scores, *misfits)) / 2)
    weights /= weights.sum()
    mean = float(np.sum(weights * grid["x1"]))
    std = float(np.sum(weights * (grid["x1"] - mean) ** 2)) ** 0.5
    stiffer = Value(float(weights[grid["x1"] > 1].sum()), rounding=1e-3)
    rows = [
        Row(
            "posterior mean of x1",
            _moment(result, "x1", "mean"),
            Value.printed("1.117"),
            Value(mean),
        ),
        Row(
            "posterior std of x1", _moment(result, "x1", "std"), Value.printed("0.662"), Value(std)
        ),
        Row("share of the stiffer mode", Value.pf(result), independent=stiffer),
    ]
    text = (
        "Two measured frequencies of a two-storey shear building fit two different pairs of storey "
        "stiffnesses (Straub and Papaioannou, 2015)."
    )
    return Case("Two posterior modes", text, rows)


def _cores(method: fr.Method, effort: Effort) -> Case:
    study = fr.Study(
        variables={
            "fc": fr.Lognormal(log_mean=3.65, log_std=0.16),
            "theta": fr.Lognormal(mean=1, cov=0.15),
            "N": fr.Gumbel(mean=12, cov=0.15),
        },
        failure="0.85 * fc < N",
        evidence=[
            fr.Evidence(measured="log(fc)", values=_CORES.tolist(), std=0.1),
            fr.Evidence(measured="12 * (38 / fc)^(1/3) / theta", values=13.5, std=0.3),
        ],
    )
    result = study.run(method, seed=SEED)
    strength, spread = np.exp(3.65 + 0.16 * _SCORES), np.log(1 + 0.15**2) ** 0.5
    factor = np.exp(spread * _SCORES - spread**2 / 2)[:, None]
    scale = 12 * 0.15 * 6**0.5 / np.pi
    failing = stats.gumbel_r(12 - np.euler_gamma * scale, scale).sf(0.85 * strength)
    prior = stats.norm.pdf(_SCORES)
    weights = prior * stats.norm.pdf(_CORES[:, None], np.log(strength), 0.1).prod(axis=0)
    weights *= prior @ stats.norm.pdf(13.5, 12 * (38 / strength) ** (1 / 3) / factor, 0.3)
    truth, (low, high) = float(np.average(failing, weights=weights)), result.prior["interval"]
    runs = [study.run(fr.Auto(), seed=seed) for seed in range(effort.samples(100, 0))]
    covered = sum(run.interval[0] <= truth <= run.interval[1] for run in runs)
    error = float(np.sqrt(np.mean([(run.pf / truth - 1) ** 2 for run in runs] or [0])))
    rows = [
        Row(
            "prior pf",
            Value(result.prior["pf"], (high - low) / 3.92),
            independent=Value(float(np.average(failing, weights=prior))),
        ),
        Row("posterior pf", Value.pf(result), independent=Value(truth)),
        Row(
            "posterior mean of fc",
            _moment(result, "fc", "mean"),
            independent=Value(float(np.average(strength, weights=weights))),
        ),
    ]
    text = "A concrete column's strength is known from five cores and from a measured deflection."
    if runs:
        text += (
            f" Over {len(runs)} seeds, with the default budget of 20,000 evaluations, the "
            f"posterior pf has an r.m.s. error of {100 * error:.1f} %, and {covered} of its "
            "intervals hold the truth."
        )
    return Case("Cores and a deflection", text, rows)


def _calibration() -> Case:
    variables = {
        "R": fr.Lognormal(mean=1, std=0.15),
        "G": fr.Normal(mean=1, std=0.1),
        "Q1": fr.Gumbel(mean=1, std=0.2),
        "Q2": fr.Gumbel(mean=1, std=0.4),
    }
    accompanying = {
        "Q1": {"Q2": fr.Gumbel(mean=0.77, std=0.4)},
        "Q2": {"Q1": fr.Gumbel(mean=0.89, std=0.2)},
    }
    rows = []
    for load, printed in (("Q1", ("3.04", "1.07")), ("Q2", ("3.05", "1.10"))):
        study = fr.Study(
            variables=variables | accompanying[load],
            parameters={"z": 3},
            failure="z * R < 0.4 * G + 0.6 * Q1 + 0.3 * Q2",
            method=fr.Form(fractiles={"R": 0.05, "G": 0.5, load: 0.98}),
        )
        found = fr.design(study, {"z": (2, 4)}, beta=4.3, seed=SEED)
        factor = Value(found.run.partial_factors[load], rounding=1e-3)
        rows.append(
            Row(f"z, {load} leading", Value(found.value, rounding=1e-3), Value.printed(printed[0]))
        )
        rows.append(Row(f"factor on {load}", factor, Value.printed(printed[1])))
    text = "The design and load factors that give beta 4.3 by FORM (after Sørensen, 2004)."
    return Case("Calibration", text, rows)
