"""A model named by `use`, built when the study's parameters are known."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from femrel.errors import InputError, as_text, known_keys, located, shown, split_keys, unknown
from femrel.expressions import Expression, Groups, text_with_groups
from femrel.inputs.external.command import Command
from femrel.inputs.external.files import ModelFiles, listed_files
from femrel.inputs.external.script import Script
from femrel.inputs.parameters import expression_of, resolved
from femrel.inputs.user_code import describe_exception, load_entry
from femrel.inputs.user_file import load_from_file, takes_argument
from femrel.model import FunctionModel, Model, Sample

MODELS = "femrel.models"
_EXTERNAL: dict[str, type[Script | Command]] = {"script": Script, "command": Command}


@dataclass(frozen=True)
class Recipe:
    """`use` is "script", "command", a registered name or "file.py:name".

    The `settings` go to what it names: a model, a class or function that makes one from them, or
    a function of a sample and the settings.
    """

    use: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    folder: Path = field(default_factory=Path.cwd)
    # The names that a setting may refer to, sample by sample.
    inputs: Collection[str] = ()
    # What each sample's folder holds, if it has one; `bind` reads it.
    files: ModelFiles | None = field(default=None, repr=False)
    # Where the folder of a single sample is to stay.
    keep: Path | None = None
    # The groups of variables that a setting or a template may name.
    groups: Groups = field(default_factory=dict, repr=False)

    @property
    def file(self) -> Path | None:
        """The user's Python file, if the recipe names one."""
        path, _, _ = self.use.rpartition(":")
        return self.folder / path if path.lower().endswith(".py") else None

    @property
    def runs_code(self) -> bool:
        return self.file is not None or self._external is not None

    def bind(
        self, parameters: Mapping[str, Any], inputs: Collection[str], groups: Groups
    ) -> Recipe:
        """The recipe with each setting that depends on parameters alone evaluated."""
        settings = {}
        # A script's outputs are Python, in which a group is a list.
        written = text_with_groups(self.settings, {} if self._external is Script else groups)
        for key, value in written.items():
            with located(key):
                settings[key] = value if key == "solver" else resolved(value, parameters)
        files = self._read_files(settings)
        if files and not self._external:
            settings = split_keys(settings, ["files"])[1]
        files = files and replace(files, keep=self.keep)
        return replace(self, settings=settings, inputs=inputs, files=files, groups=groups)

    def build(self) -> Model:
        if self._external is Command and self.files:
            return Command(self.settings, self.files, self.groups)
        if self._external is Script and self.files:
            return Script(self.settings, self.files, self.inputs, self.groups)
        with located("use"):
            target = self._target()
        if not inspect.isclass(target) and hasattr(target, "response"):
            return with_solver(target, **known_keys(self.settings, ["solver"]))
        if not callable(target):
            raise InputError(f"{self.use} is {shown(target)}, not a model or a function", "use")
        settings, takes_sample = _arguments(target, self.settings)
        if takes_sample:
            return FunctionModel(_with_settings(target, settings, self.inputs))
        try:
            return as_model(target(**settings))
        except InputError:
            raise
        except (Exception, SystemExit) as error:
            raise InputError(f"building {self.use} raised {describe_exception(error)}") from error

    @property
    def _external(self) -> type[Script | Command] | None:
        return _EXTERNAL.get(self.use.strip().casefold())

    def _read_files(self, settings: Mapping[str, Any]) -> ModelFiles | None:
        if self._external:
            return self._external.read_files(settings, self.folder)
        own = split_keys(settings, ["files"])[0]
        # A function with an argument of that name gets it, as it gets any other key.
        if not own or not self.file or takes_argument(self.file, self._name, "files"):
            return None
        with located("files"):
            return ModelFiles.read(listed_files(own["files"], self.folder), self.folder)

    @property
    def _name(self) -> str:
        return self.use.rpartition(":")[2]

    def _target(self) -> Any:
        if self.file is not None:
            return load_from_file(self.file, self._name)
        if self.use.lower().endswith(".py"):
            function, script = f'"{self.use}:response"', f'use = "script" with file = "{self.use}"'
            raise InputError(f"name the function too, as in {function}; or write {script}")
        registered = {entry.name.casefold(): entry for entry in entry_points(group=MODELS)}
        if (name := self.use.casefold().replace("_", "-")) in registered:
            return load_entry(registered[name])
        if self.use.casefold() in registered:
            return load_entry(registered[self.use.casefold()])
        raise unknown("model", self.use, [*registered, *_EXTERNAL])


def use(name: str, /, **settings: Any) -> Recipe:
    """A study file's `[model]` table, for a study that is made in Python.

    Parameters
    ----------
    name : str
        The key `use`: "frame" or another registered model, "script", "command", or
        "file.py:function". Paths start from the current folder.
    **settings
        The table's other keys. They may be expressions of the study's parameters.

    Examples
    --------
    >>> import femrel as fr
    >>> model = fr.use("script", file="frame.py", outputs={"sway": "roof_ux"})
    >>> model.settings["outputs"]
    {'sway': 'roof_ux'}
    """
    return Recipe(as_text(name, "use"), settings)


def as_model(model: object) -> Model:
    if isinstance(model, Model) and not inspect.isclass(model):
        return model
    if callable(model) and not inspect.isclass(model):
        return FunctionModel(model)
    raise InputError(f"expected a function, or an object with `response`, got {shown(model)}")


def with_solver(model: Any, solver: str | None = None) -> Any:
    """A model or a recipe on another solver."""
    if solver is None:
        return model
    if isinstance(model, Recipe):
        others = {key: value for key, value in model.settings.items() if key.lower() != "solver"}
        return replace(model, settings={**others, "solver": solver})
    if not hasattr(model, "with_solver"):
        raise InputError("this study has no model with a choice of solvers", "solver")
    return model.with_solver(solver)


def _arguments(
    target: Callable[..., Any], settings: Mapping[str, Any]
) -> tuple[dict[str, Any], bool]:
    """The settings checked against the signature, and whether a sample comes first."""
    parameters = list(inspect.signature(target).parameters.values())
    first = parameters[0] if parameters else None
    takes_sample = (
        not inspect.isclass(target)
        and first is not None
        and first.kind in (first.POSITIONAL_ONLY, first.POSITIONAL_OR_KEYWORD)
        and first.default is first.empty
        and first.name not in settings
    )
    if any(parameter.kind == parameter.VAR_KEYWORD for parameter in parameters):
        return dict(settings), takes_sample
    named = [p for p in parameters[takes_sample:] if p.kind != p.VAR_POSITIONAL]
    required = [p.name for p in named if p.default is p.empty]
    return known_keys(settings, [p.name for p in named], required), takes_sample


def _with_settings(
    function: Callable[..., Mapping[str, float]],
    settings: Mapping[str, Any],
    inputs: Collection[str],
) -> Callable[[Sample], Mapping[str, float]]:
    if not settings:
        return function
    varying: dict[str, Expression] = {
        key: expression
        for key, value in settings.items()
        if key != "solver" and (expression := expression_of(value, inputs))
    }

    def response(sample: Sample) -> Mapping[str, float]:
        values = {key: float(expression.evaluate(sample)) for key, expression in varying.items()}
        return function(sample, **{**settings, **values})

    return response
