"""The commands that find, copy and check studies."""

from __future__ import annotations

import tomllib
from argparse import ArgumentParser, Namespace
from pathlib import Path

import femrel
from femrel.cli.command import Command, Output
from femrel.cli.options import (
    add_isolation_arguments,
    add_study_arguments,
    isolation_options,
    load_study,
)
from femrel.errors import InputError, listed, located
from femrel.tables.table import Table


def _list(options: Namespace) -> Output:
    from femrel.study.bundled import bundled_studies

    titles = {
        name: tomllib.loads(path.read_text("utf-8")).get("title", "")
        for name, path in bundled_studies().items()
    }
    data = {"studies": [{"name": name, "title": title} for name, title in titles.items()]}
    return Output(data, [Table("Bundled studies", list(titles.items()))])


def _new_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", help="a bundled study")
    parser.add_argument("file", metavar="FILE", nargs="?", help="the copy; NAME.toml by default")


def _new(options: Namespace) -> Output:
    from femrel.study.bundled import bundled_study

    original = bundled_study(options.name)
    copy = Path(options.file or original.name)
    try:
        copy = copy / original.name if copy.is_dir() else copy
        copy.parent.mkdir(parents=True, exist_ok=True)
        with copy.open("xb") as file:
            file.write(original.read_bytes())
    except OSError as error:
        raise InputError(f"cannot create {copy}: {error.strerror}; name another file") from None
    steps = [("check it", f"femrel check {copy}"), ("run it", f"femrel run {copy}")]
    return Output({"file": str(copy)}, [Table(f"Wrote {copy}", steps)])


def _check_arguments(parser: ArgumentParser) -> None:
    add_study_arguments(parser)
    add_isolation_arguments(parser)
    parser.add_argument("--draw", metavar="FILE", help="draw the structure, as .png, .svg or .pdf")
    parser.add_argument("--view", help="what --draw shows; the structure itself by default")


def _unused_variables(study: femrel.Study) -> list[str]:
    unused = [] if hasattr(study.task.model, "unused_variables") else study.unused_variables
    return [f"Nothing depends on {listed(unused)}."] if unused else []


def _draw(study: femrel.Study, options: Namespace) -> None:
    if options.draw is not None:
        with located("--draw"):
            drawing = femrel.plots.structure(study, options.view or "structure")
            femrel.plots.save(drawing, options.draw)
    elif options.view is not None:
        raise InputError("goes with --draw FILE", "--view")


def _check(options: Namespace) -> Output:
    from femrel.study.assessment import FAILS_AT_THE_MEANS, range_warnings
    from femrel.study.run import prepare

    study = load_study(options)
    # Before solving: a structure that has no answer is the one most worth seeing.
    _draw(study, options)
    with study.located():
        prepare(study)
    outputs = study.check(**isolation_options(options))
    marginals = study.joint.marginals
    variables = {
        name: {"distribution": marginal.family, "mean": marginal.mean, "std": marginal.std}
        for name, marginal in marginals.items()
    }
    limit_state = study.limit_state
    fails = bool(limit_state.evaluate(study.nominal | outputs)[1]) if limit_state else None
    warnings = [*study.warnings, *([FAILS_AT_THE_MEANS] if fails else [])]
    warnings += [*range_warnings(study, {}), *_unused_variables(study)]
    data = {
        "title": study.title,
        "parameters": study.parameter_values,
        "variables": variables,
        "outputs": {name: {"nominal": value} for name, value in outputs.items()},
        "failed": fails,
        "warnings": warnings,
    }
    facts = [("failure", study.failure_text or None), ("method", study.method.name)]
    facts += [("drawing", options.draw)] if options.draw else []
    rows = [(name, *entry.values()) for name, entry in variables.items()]
    tables = [
        Table(study.title or options.study, facts),
        Table("Parameters", list(study.parameter_values.items())),
        Table("Variables", rows, ("variable", "distribution", "mean", "std"), brief=30),
        Table("Outputs at the means", [(name, f"{value:.9g}") for name, value in outputs.items()]),
    ]
    if study.system:
        from femrel.lifetime.tables import declared_components

        assembly = study.system.assemble(study)
        tables.insert(-1, declared_components(assembly))
        warnings.extend(assembly.warnings())
    return Output(data, [table for table in tables if table.rows], warnings)


COMMANDS = (
    Command("list", "list the bundled studies", lambda parser: None, _list),
    Command("new", "copy a bundled study, to edit", _new_arguments, _new),
    Command("check", "read a study and solve it once at the means", _check_arguments, _check),
)
