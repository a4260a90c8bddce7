"""What is known of a structure that already stands."""

from __future__ import annotations

import math
import numbers
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from femrel.errors import InputError, as_list, as_table, as_text, known_keys, located, unknown
from femrel.expressions import Expression, Quantity, constant
from femrel.limit_state import LimitState
from femrel.model import Array
from femrel.plain import FrozenDict

_KINDS = ("holds", "measured", "survived")
_KEYS = (*_KINDS, "values", "std", "with", "at", "description")


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """One thing that is known of the structure: a test it passed, a measurement, or its age.

    The run then gives pf conditional on all the evidence, by Bayes' rule. Any number may be an
    expression of the parameters, so that a sweep can vary it.

    Parameters
    ----------
    holds : str, optional
        A comparison of variables and outputs that is known to be true.
    measured : str, optional
        An expression of variables and outputs, of which `values` are measurements.
    values : number or list of numbers
        The measurements, each with an independent normal error.
    std : number
        The standard deviation of the error of one measurement.
    with_ : dict, optional
        The inputs during the test, by name; a study file calls this key `with`. A value may be an
        expression of the other inputs. The model is solved once more for each sample.
    at : number, optional
        In a study with time, when the test was made.
    survived : number, optional
        In a study with time, a time until which the structure is known to have stood.
    description : str, optional
        Text for tables and the report.

    Examples
    --------
    >>> import femrel as fr
    >>> proof_load = fr.Evidence(holds="R > S", with_={"S": 25})
    >>> cores = fr.Evidence(measured="R", values=[31.2, 29.5, 33.9], std=3)
    >>> print(proof_load)
    R > S held, with S = 25
    """

    holds: str | None = None
    measured: str | None = None
    values: Sequence[Quantity] | Quantity = ()
    std: Quantity | None = None
    with_: Mapping[str, Quantity] = field(default_factory=FrozenDict)
    at: Quantity | None = None
    survived: Quantity | None = None
    description: str = ""

    def __post_init__(self) -> None:
        if sum(getattr(self, kind) is not None for kind in _KINDS) != 1:
            raise InputError("give exactly one of the keys holds, measured and survived")
        single = isinstance(self.values, str | numbers.Real)
        with located("values"):
            values = (self.values,) if single else tuple(as_list(self.values))
        with located("with"):
            object.__setattr__(self, "with_", FrozenDict(as_table(self.with_)))
        object.__setattr__(self, "values", values)
        as_text(self.description, "description")
        for key, given in (("values", bool(values)), ("std", self.std is not None)):
            if self.measured is None and given:
                raise InputError("goes with the key measured", key)
            if self.measured is not None and not given:
                raise InputError(f"the key {key!r} is missing")
        if self.survived is not None and (self.with_ or self.at is not None):
            raise InputError("is a time, and takes neither at nor with", "survived")
        # Reading the expressions checks them.
        _ = self.names, self.test_inputs

    @classmethod
    def of(cls, table: object) -> Evidence:
        """Evidence as it is, or from its table in a study file."""
        if isinstance(table, Evidence):
            return table
        keys = known_keys(table, _KEYS)
        return cls(with_=keys.pop("with", {}), **keys)

    @cached_property
    def condition(self) -> LimitState | None:
        """What `holds`; its margin is zero or less where it is true."""
        with located("holds"):
            return None if self.holds is None else LimitState.of(self.holds)

    @cached_property
    def quantity(self) -> Expression | None:
        """What was `measured`."""
        with located("measured"):
            return None if self.measured is None else Expression.of(as_text(self.measured))

    @cached_property
    def test_inputs(self) -> dict[str, Expression]:
        inputs = {}
        for name, value in self.with_.items():
            with located(f"with.{name}"):
                inputs[name] = Expression.of(value)
        return inputs

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs and outputs that it speaks of."""
        stated = self.condition or self.quantity
        return stated.names if stated else ()

    def resolved(self, parameters: Mapping[str, Any], inputs: Collection[str]) -> Evidence:
        """The evidence with plain numbers for `values`, `std`, `at` and `survived`."""
        for name, expression in self.test_inputs.items():
            with located(f"with.{name}"):
                if name not in inputs:
                    raise unknown("variable or parameter", name, inputs)
                expression.require_names(inputs)
        with located("values"):
            found: dict[str, Any] = {"values": [constant(x, parameters) for x in self._values]}
        found["with_"] = {
            name: constant(value, parameters) if set(value.names) <= set(parameters) else value.text
            for name, value in self.test_inputs.items()
        }
        for key in ("std", "at", "survived"):
            with located(key):
                if (given := getattr(self, key)) is not None:
                    found[key] = constant(given, parameters)
                    if found[key] < 0 or (key == "std" and not found[key]):
                        raise InputError(f"must be positive, got {found[key]:g}")
        return replace(self, **found)

    def changed_inputs(self, sample: Mapping[str, Any]) -> dict[str, Any]:
        """The inputs that were different during the test, for these samples."""
        return {name: value.evaluate(sample) for name, value in self.test_inputs.items()}

    def residual(self, values: Mapping[str, Any]) -> Array:
        """Of resolved measurements: the prediction's distance from their mean, in standard errors.

        The likelihood is proportional to exp(-residual^2 / 2).
        """
        assert self.quantity is not None and self.std is not None  # noqa: PT018
        error = float(self.std) / math.sqrt(len(self._values))
        return (self.quantity.evaluate(values) - np.mean(np.array(self._values, float))) / error

    def describe(self) -> dict[str, Any]:
        """The evidence as a study file's table has it."""
        stated = {key: getattr(self, "with_" if key == "with" else key) for key in _KEYS}
        return {key: value for key, value in stated.items() if value not in (None, (), {}, "")}

    @property
    def _values(self) -> Sequence[Quantity]:
        assert isinstance(self.values, tuple)
        return self.values

    def __str__(self) -> str:
        if self.survived is not None:
            return f"it survived until {_text(self.survived)}"
        readings = ", ".join(map(_text, self._values))
        measured = f"{self.measured} was measured as {readings} (error {_text(self.std)})"
        test = " and ".join(f"{name} = {_text(value)}" for name, value in self.with_.items())
        when = "" if self.at is None else f", at time {_text(self.at)}"
        return (
            (f"{self.holds} held" if self.holds else measured) + (test and f", with {test}") + when
        )


def _text(value: Quantity | None) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
