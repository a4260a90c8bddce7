"""A study file's tables of variables and correlations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields

from femrel.dependence import Correlation
from femrel.distributions import Distribution, Many, family_named, read_distribution
from femrel.distributions.predictive import FITTED_TO_TESTS
from femrel.errors import InputError, as_list, known_keys, located, split_keys
from femrel.inputs import sheets
from femrel.inputs.sheets import Sheets, refers_to_sheet

_FROM_DATA = ("measured", "histogram", "discrete", *FITTED_TO_TESTS)


def read_variables(tables: object, files: Sheets) -> dict[str, Distribution | Many]:
    variables = {}
    with located("variables"):
        for name, table in files.named_tables(tables, described=True).items():
            is_made = isinstance(table, Many) or hasattr(table, "cdf")
            with located(name):
                variables[name] = table if is_made else read_variable(table, files)
    return variables


def read_variable(table: object, files: Sheets) -> Distribution | Many:
    if not isinstance(table, Mapping):
        raise InputError('expected {distribution = "...", ...}; constants go under [parameters]')
    group, declaration = split_keys(table, ("count", "each"))
    if refers_to_sheet(declaration):
        reference, declaration = split_keys(declaration, sheets.KEYS)
        own, _ = split_keys(declaration, ["distribution"])
        with located("distribution"):
            family = family_named(
                known_keys(own, ["distribution"], ["distribution"])["distribution"]
            )
        if family.family not in _FROM_DATA:
            raise InputError(f"csv goes with the distributions {', '.join(_FROM_DATA)}")
        data = files.data(reference, family.family)
        for key in split_keys(declaration, data)[0]:
            raise InputError(f"give either csv or {key}")
        declaration |= data
    distribution = read_distribution(files.substitute(declaration))
    return Many(distribution, **group) if group else distribution


def read_correlations(tables: object, files: Sheets) -> tuple[Correlation, ...]:
    with located("correlation"):
        listed = [tables] if isinstance(tables, Mapping | Correlation) else as_list(tables)
    correlations = []
    for number, table in enumerate(listed, start=1):
        with located(f"correlation[{number}]"):
            correlations.append(
                table if isinstance(table, Correlation) else _correlation(table, files)
            )
    return tuple(correlations)


def _correlation(table: object, files: Sheets) -> Correlation:
    if refers_to_sheet(table):
        reference, table = split_keys(table, sheets.KEYS)
        table = known_keys(table, ("space", "recipe")) | files.matrix(reference)
    keys = known_keys(table, [field.name for field in fields(Correlation)], ["between"])
    if refers_to_sheet(keys.get("positions")):
        with located("positions"):
            keys["positions"] = list(map(_coordinates, files.substitute(keys["positions"])))
    return Correlation(**keys)


def _coordinates(row: object) -> object:
    """A row of a table of positions, which go by their order; or else a lone column's number."""
    if not isinstance(row, Mapping):
        return row
    axes = known_keys(row, ("x", "y", "z"), ["x"])
    return [axes[axis] for axis in sorted(axes)]
