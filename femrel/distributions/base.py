"""What every distribution shares: its declaration, and the map to standard normal space."""

from __future__ import annotations

import copy
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Never, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from femrel.distributions import characteristic, input_warnings, keys, predictive
from femrel.distributions.derived import PartlyConstant, one_draw, over_draws
from femrel.distributions.laws import ConstantLaw, Law, atom_edges, normal_density, require
from femrel.errors import (
    InputError,
    as_list,
    located,
    unknown,
)
from femrel.expressions import Expression, Groups, Name, Node, Number
from femrel.model import Array

MOMENTS = (("mean", "std"), ("mean", "cov"))


class Distribution:
    """The distribution of one variable: the base of all families, with the keys that they share.

    Every number may be an expression of the study's parameters, or of its other variables, which
    makes the distribution conditional. The keys act in the order of this list. Zero scatter makes
    a constant.

    Parameters
    ----------
    characteristic : float, optional
        The characteristic value, to which partial factors refer. With `fractile` or `bias` it
        stands in the place of `mean`.
    fractile : float, optional
        The probability below the characteristic value, such as 0.05 or 0.98.
    bias : float, optional
        The mean over the characteristic value.
    shift : float, optional
        Added to the value.
    lower, upper : float, optional
        Bounds that truncate. The keys before them describe the distribution before truncation.
    transform : str, optional
        A monotone expression of the value ``x``, such as ``"0.5 * rho * x**2"``.
    occurs : float, optional
        The probability that the variable acts at all. Otherwise it is 0.
    maximum_of, minimum_of : float, optional
        The variable is the extreme of this many independent draws, each of which the other keys
        describe. It need not be a whole number.
    unit, description : str, optional
        Text for tables, plots and the report. Nothing is converted.

    Examples
    --------
    The largest snow load in 50 years, from the annual maximum's 98 % fractile:

    >>> import femrel as fr
    >>> snow = fr.Gumbel(characteristic=4.5, fractile=0.98, cov=0.5, maximum_of=50, unit="kN/m")
    >>> round(snow.mean, 2), round(float(snow.sf(4.5)), 3), snow.characteristic_value
    (4.95, 0.636, 4.5)
    """

    family: ClassVar[str]
    forms: ClassVar[tuple[tuple[str, ...], ...]]
    aliases: ClassVar[Mapping[str, str]] = {}
    # Keys that hold data, where a list is not one value for each variable of a group.
    data_keys: ClassVar[tuple[str, ...]] = ("values",)
    # A warning that every run with such a variable carries.
    caveat: ClassVar[str] = ""
    # The data keys whose entries may be expressions.
    _expression_lists: ClassVar[tuple[str, ...]] = ()
    _overflow: ClassVar[str] = "these parameters overflow"
    _positive: ClassVar[tuple[str, ...]] = (
        *("std", "cov", "scale", "rate", "shape", "alpha", "beta", "log_std", "dof"),
    )

    def __init__(self, *unnamed: Never, **parameters: Any) -> None:
        forms = (*self.forms, *predictive.forms(self.family))
        if unnamed:
            raise InputError(f"{self.family} takes its values by name: {keys.forms_text(forms)}")
        self.parameters: dict[str, Any] = {}
        self._declare(self._read(keys.checked(self.family, forms, self.aliases, parameters)))

    def _parent(self, **parameters: Any) -> Law:
        """The law for one of `forms`; a `cov` arrives as `std`."""
        raise NotImplementedError

    def _fixed_value(self, given: Mapping[str, Any]) -> Any:
        """The one value that the family's own parameters leave, if they have no scatter."""
        return given.get("location") if np.all(given.get("scale", 1) == 0) else None

    @property
    def names(self) -> tuple[str, ...]:
        """The names that the parameters refer to."""
        return _once(_free_names(key, one.names) for key, one in self._expressions())

    @property
    def step_names(self) -> tuple[str, ...]:
        """Those of `names` that act on the parameters by a step."""
        return _once(_free_names(key, one.step_names) for key, one in self._expressions())

    def bind(self, values: Mapping[str, Any]) -> Self:
        """The distribution with its expressions evaluated, on numbers or arrays."""

        def evaluated(key: str, expression: Expression) -> Any:
            if key != "transform":
                return keys.read_number(key, expression.evaluate(values))
            names = _free_names(key, expression.names)
            leaves = {x: Number(Expression.from_tree(Name(x)).evaluate(values)) for x in names}
            return expression.substitute(leaves)

        return self._with_expressions(evaluated)

    def substitute(self, replacements: Mapping[str, Node], groups: Groups) -> Self:
        """The distribution with groups written out, and then some names replaced."""

        def changed(key: str, expression: Expression) -> Any:
            expression = expression.with_groups(groups)
            names = [x for x in _free_names(key, expression.names) if x in replacements]
            expression = expression.substitute({name: replacements[name] for name in names})
            return expression if key == "transform" else keys.read_number(key, expression)

        return self._with_expressions(changed)

    def require_names(self, known: Collection[str]) -> None:
        """Refuse a name in the parameters that is not among the known ones."""
        for key, expression in self._expressions():
            for name in _free_names(key, expression.names):
                if name not in known:
                    with located(key):
                        raise unknown("name", name, known)

    def replace(self, **parameters: Any) -> Self:
        """The distribution with some parameters changed."""
        return self._changed(self._read(parameters))

    def from_normal(self, u: ArrayLike) -> Array:
        """The values that have the same probability below them as standard normal `u`."""
        with np.errstate(all="ignore"):
            return self.law.from_normal(np.asarray(u, float))

    def to_normal(self, x: ArrayLike) -> Array:
        """The standard normal values that have the same probability below them as `x`."""
        with np.errstate(all="ignore"):
            return self.law.to_normal(np.asarray(x, float))

    def cdf(self, x: ArrayLike) -> Array:
        """The probability of a value up to and including `x`."""
        return ndtr(self.to_normal(x))

    def sf(self, x: ArrayLike) -> Array:
        """The probability of a value above `x`, with its digits kept far into the tail."""
        return ndtr(-self.to_normal(x))

    def pdf(self, x: ArrayLike) -> Array:
        """The density, where the variable is continuous."""
        u, step = self.to_normal(x), 1e-5
        with np.errstate(all="ignore"):
            slope = (self.from_normal(u + step) - self.from_normal(u - step)) / (2 * step)
            return np.where(slope > 0, normal_density(u) / slope, 0.0)

    def cumulative_hazard(self, x: ArrayLike) -> Array:
        """Minus the logarithm of `sf`."""
        with np.errstate(all="ignore"):
            return self.law.cumulative_hazard(np.asarray(x, float))

    def from_hazard(self, hazard: ArrayLike) -> Array:
        """The inverse of `cumulative_hazard`: unit exponential draws give samples."""
        with np.errstate(all="ignore"):
            return self.law.from_hazard(np.asarray(hazard, float))

    @property
    def law(self) -> Law:
        if self._law is None:
            raise InputError(f"{self!r} has parameters that are not single values yet")
        return self._law

    @property
    def mean(self) -> float:
        return self._moments[0]

    @property
    def std(self) -> float:
        return self._moments[1]

    @property
    def nominal(self) -> float:
        """The mean, or the median where there is no mean."""
        return self.mean if np.isfinite(self.mean) else float(self.from_normal(0.0))

    @property
    def unit(self) -> str:
        return self.parameters.get("unit", "")

    @property
    def description(self) -> str:
        return self.parameters.get("description", "")

    @property
    def characteristic_value(self) -> float | None:
        """The value that partial factors refer to, of one draw; None unless it is declared."""
        if self._draw is None:
            return None
        with np.errstate(all="ignore"):
            value = characteristic.characteristic_value(self.parameters, self._draw)
        return None if value is None else float(value)

    @property
    def is_discrete(self) -> bool:
        """Whether it moves by steps, or rests on single values, which a gradient does not see."""
        return self.law.is_discrete

    @cached_property
    def atom_edges(self) -> tuple[float, ...]:
        """The rising normal scores at which an atom (a value with a probability) starts or ends."""
        with np.errstate(all="ignore"):
            return atom_edges(self.law) if self.is_discrete else ()

    @property
    def is_constant(self) -> bool:
        """Whether it has no scatter. A constant does not count as discrete."""
        return isinstance(self._law, ConstantLaw)

    @property
    def tests(self) -> Array | None:
        """The values to which the family is fitted, if it is."""
        is_fitted = "values" in self.parameters and self.family in predictive.FITTED_TO_TESTS
        return np.array(list(self.parameters["values"]), float) if is_fitted else None

    def unmodified(self) -> Self:
        """The family alone, before any shift, bound, transform, `occurs` or extreme."""
        plain = copy.copy(self)
        plain.parameters = {}
        kept = self.parameters.keys() - {*keys.OF_ONE_DRAW, *keys.OF_MANY_DRAWS}
        return plain._changed({key: x for key, x in self.parameters.items() if key in kept})

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What a run should say of this variable, as sentences without their subject."""
        return tuple(self._warnings())

    def describe(self) -> dict[str, Any]:
        """The declaration, as a study file has it."""
        written = {key: keys.written(value) for key, value in self.parameters.items()}
        return {"distribution": self.family, **written}

    def __repr__(self) -> str:
        listed = ", ".join(
            f"{key}={keys.written(value)!r}" for key, value in self.parameters.items()
        )
        return f"{type(self).__name__}({listed})"

    def _warnings(self) -> Iterator[str]:
        if self.caveat:
            yield self.caveat
        yield from input_warnings.of_scatter(self.parameters, self._law)
        yield from input_warnings.of_transform(self._draw)
        if (tests := self.tests) is not None and not self.names:
            yield from input_warnings.of_fit(self.family, self.unmodified().to_normal(tests))

    @cached_property
    def _moments(self) -> tuple[float, float]:
        with np.errstate(all="ignore"):
            mean, std = self.law.moments()
        return float(mean), float(std if np.isfinite(mean) else np.inf)

    def _read(self, given: Mapping[str, Any]) -> dict[str, Any]:
        read = {}
        for key, value in given.items():
            with located(key):
                if key in self._expression_lists:
                    read[key] = [keys.read_number(key, entry) for entry in as_list(value)]
                else:
                    read[key] = value if key in self.data_keys else keys.read(key, value)
        keys.check_scatter(given, self.parameters | read)
        return read

    def _expressions(self) -> Iterator[tuple[str, Expression]]:
        for key, value in self.parameters.items():
            entries = value if key in self._expression_lists else [value]
            yield from ((key, entry) for entry in entries if isinstance(entry, Expression))

    def _with_expressions(self, change: Callable[[str, Expression], Any]) -> Self:
        def changed(key: str, value: Any) -> Any:
            if key in self._expression_lists and isinstance(value, list):
                return [changed(key, entry) for entry in value]
            return change(key, value) if isinstance(value, Expression) else value

        if not self.names:
            return self
        parameters = {}
        for key, value in self.parameters.items():
            with located(key):
                parameters[key] = changed(key, value)
        return self._changed(parameters)

    def _changed(self, parameters: Mapping[str, Any]) -> Self:
        changed = copy.copy(self)
        for cached in ("_moments", "atom_edges", "warnings"):
            vars(changed).pop(cached, None)
        changed._declare(self.parameters | dict(parameters))
        return changed

    def _declare(self, parameters: dict[str, Any]) -> None:
        self.parameters = parameters
        self._draw: Law | None = None
        self._law: Law | None = None
        if self.names or any(
            isinstance(x, tuple) and k not in self.data_keys for k, x in parameters.items()
        ):
            return
        # NumPy's floats overflow to infinity where Python's raise.
        given = {k: np.float64(v) if type(v) is float else v for k, v in parameters.items()}
        own = {key: value for key, value in given.items() if key not in keys.SHARED}
        with np.errstate(all="ignore"):
            characteristic.check(given)
            if characteristic.sets_mean(given):
                own["mean"] = characteristic.implied_mean(
                    given, lambda mean: self._family_law(own | {"mean": mean})
                )
            self._draw = one_draw(self._family_law(own), given)
            self._law = over_draws(self._draw, given)

    def _family_law(self, given: Mapping[str, Any]) -> Law:
        if (value := self._fixed_value(given)) is not None:
            return ConstantLaw(value)
        given = dict(given)
        is_fixed: Any = False
        for key in self._positive:
            if key in given:
                may_be_zero = key in ("std", "cov") and "mean" in given
                with located(key):
                    holds = given[key] >= 0 if may_be_zero else given[key] > 0
                    require(holds, "must be positive", given[key])
        if "values" in given and self.family in predictive.FITTED_TO_TESTS:
            return predictive.predictive_law(self.family, given)
        if "cov" in given:
            given["std"] = given.pop("cov") * np.abs(given["mean"])
        if "std" in given and np.any(is_fixed := given["std"] == 0):
            mean = given["mean"]
            if np.all(is_fixed):
                return ConstantLaw(mean)
            # Those samples borrow another's parameters, and then discard the result.
            is_fixed = is_fixed | np.zeros(np.broadcast(*given.values()).shape, bool)
            other = np.argmin(is_fixed)
            given = {k: np.where(is_fixed, (x + 0 * is_fixed)[other], x) for k, x in given.items()}
        law = self._parent(**given)
        require(np.isfinite(law.from_normal(np.zeros(()))), self._overflow)
        return PartlyConstant(law, mean, is_fixed) if np.any(is_fixed) else law


def _free_names(key: str, names: tuple[str, ...]) -> list[str]:
    """In a transform, x is the value itself, whatever else has that name."""
    return [name for name in names if (key, name) != ("transform", "x")]


def _once(lists: Iterable[list[str]]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for names in lists for name in names))
