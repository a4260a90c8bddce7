"""A declared correlation, and the matrix of coefficients that it stands for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from femrel.errors import InputError, as_list, keyword, known_keys, listed, located
from femrel.expressions import Quantity, constant
from femrel.model import Array

MAX_CORRELATED = 1_000
ROUNDING = 1e-9

# Each kernel is exp(-(distance / length)**power).
_POWERS = {"exponential": 1, "gaussian": 2}
_KERNEL_ALIASES = {"squared-exponential": "gaussian"}
_SPACES = ("physical", "rank", "normal")
_SPACE_ALIASES = {"pearson": "physical", "spearman": "rank"}
_FIELD_KEYS = ("kernel", "length", "positions")


@dataclass(frozen=True)
class Coefficients:
    """A correlation in numbers. For a random field, `positions` has a row for each variable."""

    between: str
    names: tuple[str, ...]
    matrix: Array
    space: str
    recipe: str
    positions: Array | None = None


@dataclass(frozen=True, kw_only=True)
class Correlation:
    """The correlation of some variables: one coefficient, a matrix, or a random field.

    The variables are joined by a Gaussian copula, whose own coefficients are solved for so that
    the declared ones hold (the Nataf model: Liu and Der Kiureghian 1986).

    Parameters
    ----------
    between : sequence of str
        Two or more variables, or groups of them.
    value : float or str, optional
        The coefficient of every pair.
    matrix : sequence of sequences, optional
        In place of `value`: a row of coefficients for each variable.
    kernel : {"exponential", "gaussian"}, optional
        In place of `value`: the coefficient of two variables a distance ``d`` apart is
        ``exp(-d / length)`` or ``exp(-(d / length)**2)``.
    length : float or str, optional
        The kernel's correlation length.
    positions : sequence or mapping, optional
        Where each variable lies: a number, or a list of coordinates. ``{"first": a, "last": b}``
        spaces them equally.
    space : {"physical", "rank", "normal"}
        Whether the coefficients are Pearson's, Spearman's, or the copula's own.
    recipe : {"gaussian", "uniform-mix"}
        The second joins one pair as Skowronek does, by mixing two uniform variables.

    Examples
    --------
    >>> import femrel as fr
    >>> field = fr.Correlation(between=["R"], kernel="exponential", length=2, positions=[0, 1, 2])
    >>> study = fr.Study(
    ...     variables={"R": fr.Many(fr.Lognormal(mean=30, cov=0.1), count=3)},
    ...     correlation=[field],
    ...     failure="R1 < 20 or R2 < 20 or R3 < 20",
    ... )
    """

    between: Sequence[str]
    value: Quantity | None = None
    matrix: Sequence[Sequence[Quantity]] | None = None
    space: str = "physical"
    recipe: str = "gaussian"
    kernel: str | None = None
    length: Quantity | None = None
    positions: Sequence[Any] | Array | Mapping[str, Any] | None = None

    def describe(self) -> dict[str, Any]:
        """The declaration. A run folder's fingerprint has a field's keys only if there is one."""
        keys = (f.name for f in fields(self) if self.kernel or f.name not in _FIELD_KEYS)
        return {key: getattr(self, key) for key in keys}

    def coefficients(self, names: Sequence[str], parameters: Mapping[str, Any]) -> Coefficients:
        """The coefficients of `names`, which is `between` with its groups written out."""
        with located("space"):
            space = keyword(self.space, _SPACES, "space", _SPACE_ALIASES)
        with located("recipe"):
            recipe = keyword(self.recipe, ("gaussian", "uniform-mix"), "recipe")
        # A sweep may shrink a group to one variable.
        lone_group = len(names) == 1 and names[0] not in self.between
        if (len(names) < 2 and not lone_group) or len(set(names)) < len(names):
            raise InputError("expected two or more variables, all different", "between")
        if len(names) > MAX_CORRELATED:
            raise InputError(f"more than the limit of {MAX_CORRELATED:,} variables", "between")
        if sum(x is not None for x in (self.value, self.matrix, self.kernel)) != 1:
            raise InputError("give either value or matrix, or else a kernel")
        if len({getattr(self, key) is None for key in _FIELD_KEYS}) > 1:
            raise InputError("kernel, length and positions go together")
        positions = None
        if self.kernel is not None:
            with located("positions"):
                positions = _positions(self.positions, len(names), parameters)
            matrix = self._kernel_matrix(positions, parameters)
        elif self.matrix is not None:
            with located("matrix"):
                matrix = _matrix(self.matrix, names, parameters)
        else:
            with located("value"):
                matrix = np.full((len(names), len(names)), constant(self.value, parameters))
        for i, j in np.argwhere(np.abs(np.triu(matrix, 1)) > 1 + ROUNDING):
            pair = f"{names[i]} and {names[j]}"
            raise InputError(f"the coefficient {matrix[i, j]} of {pair} is not within -1 to 1")
        between = self.between if isinstance(self.between, str) else listed(self.between)
        return Coefficients(between, tuple(names), matrix.clip(-1, 1), space, recipe, positions)

    def _kernel_matrix(self, positions: Array, parameters: Mapping[str, Any]) -> Array:
        with located("kernel"):
            power = _POWERS[keyword(self.kernel, _POWERS, "kernel", _KERNEL_ALIASES)]
        with located("length"):
            if (length := constant(self.length, parameters)) < 0:
                raise InputError(f"cannot be negative, got {length:g}")
        with np.errstate(all="ignore"):
            distances = np.linalg.norm(positions[:, None] - positions, axis=-1)
            return np.where(distances == 0, 1.0, np.exp(-((distances / length) ** power)))


def _matrix(given: object, names: Sequence[str], parameters: Mapping[str, Any]) -> Array:
    rows = [[constant(x, parameters) for x in as_list(row)] for row in as_list(given)]
    if len(rows) != len(names) or any(len(row) != len(names) for row in rows):
        raise InputError(f"expected {len(names)} rows of {len(names)} coefficients")
    matrix = np.array(rows)
    for i in np.flatnonzero(np.abs(matrix.diagonal() - 1) > ROUNDING).tolist():
        raise InputError(f"the diagonal must be 1, but is {matrix[i, i]} for {names[i]}")
    for i, j in np.argwhere(np.abs(matrix - matrix.T) > ROUNDING):
        raise InputError(f"not symmetric for {names[i]} and {names[j]}")
    return matrix


def _positions(given: object, count: int, parameters: Mapping[str, Any]) -> Array:
    is_range = isinstance(given, Mapping)
    if is_range:
        ends = known_keys(given, ("first", "last"), ("first", "last"))
        given = [ends["first"], ends["last"]]
    points = [x if isinstance(x, list | tuple | np.ndarray) else [x] for x in as_list(given)]
    if not is_range and len(points) != count:
        raise InputError(f"has {len(points)} positions for {count} variables")
    if len({len(point) for point in points}) > 1 or not 0 < len(points[0]) <= 3:
        raise InputError("each position needs the same number of coordinates, from 1 to 3")
    positions = np.array([[constant(x, parameters) for x in point] for point in points])
    return np.linspace(positions[0], positions[1], count) if is_range else positions
