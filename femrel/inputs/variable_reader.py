"""A study file's tables of variables and correlations."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields

from femrel.dependence import Correlation
from femrel.distributions import Distribution, Many, family_named, read_distribution
from femrel.errors import InputError, as_list, known_keys, located, split_keys
from femrel.inputs import sheets
from femrel.inputs.sheets import Sheets, refers_to_sheet


def read_variables(tables: object, files: Sheets) -> dict[str, Distribution | Many]:
    variables = {}
    with located("variables"):
        for name, table in files.named_tables(tables).items():
            with located(name):
                variables[name] = read_variable(table, files)
    return variables


def read_variable(table: object, files: Sheets) -> Distribution | Many:
    if not isinstance(table, Mapping):
        raise InputError('expected {distribution = "...", ...}; constants go under [parameters]')
    group, declaration = split_keys(table, ("count", "each"))
    if refers_to_sheet(declaration):
        reference, declaration = split_keys(declaration, sheets.KEYS)
        family = family_named(split_keys(declaration, ["distribution"])[0].get("distribution"))
        if not family.data_keys:
            raise InputError('csv goes with the distributions "measured" and "histogram"')
        declaration |= files.data(reference, family.family)
    distribution = read_distribution(files.substitute(declaration))
    return Many(distribution, **group) if group else distribution


def read_correlations(tables: object, files: Sheets) -> tuple[Correlation, ...]:
    with located("correlation"):
        listed = [tables] if isinstance(tables, Mapping) else as_list(tables)
    correlations = []
    for number, table in enumerate(listed, start=1):
        with located(f"correlation[{number}]"):
            if refers_to_sheet(table):
                reference, table = split_keys(table, sheets.KEYS)
                table = known_keys(table, ("space", "recipe")) | files.matrix(reference)
            keys = known_keys(table, [field.name for field in fields(Correlation)], ["between"])
            correlations.append(Correlation(**keys))
    return tuple(correlations)
