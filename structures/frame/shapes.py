"""Sections by shape: their properties and strengths as expressions of their dimensions.

The depth `h` lies along local y in a plane frame. In space it lies along local z, so that a beam
with the default orientation stands upright and y is its major axis, as in the Eurocodes.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import pairwise, product

from femrel.expressions import Call, Chain, Expression, Name, Node, Number


@dataclass(frozen=True)
class _Formulas:
    """One kind of shape. A formula may read the dimensions and the other formulas.

    - `terms`: `A`, `J`, the plastic torsion modulus `Zt` and, for bending along the depth (`_h`)
      and along the width (`_b`), the second moment `I`, shear area `As` and plastic modulus `Z`.
    - `conditions`: what must hold, with the fault in words.
    - `chords`: `(s, k)` for each side s*|N| + |M| <= k*fy of a polygon whose corners lie on the
      plastic interaction curve. That curve is convex, so the polygon is on its safe side.
    - `diagonal`: the share of its strength that each moment can reach when both act equally.
    """

    dimensions: tuple[str, ...]
    terms: Mapping[str, str]
    conditions: Mapping[str, str]
    chords: tuple[tuple[str, str], ...]
    diagonal: float


def _scaled_chords(corners: list[tuple[float, float]]) -> tuple[tuple[str, str], ...]:
    """The chords through points (N / Np, M / Mp) that do not depend on the dimensions."""
    slopes = [((m0 - m1) / (n1 - n0), n0, m0) for (n0, m0), (n1, m1) in pairwise(corners)]
    return tuple((f"{s!r} * Z_h / A", f"{m + s * n!r} * Z_h") for s, n, m in slopes)


def _rectangle_torsion(long: str, short: str) -> str:
    """The plastic torsion modulus, by the sand-heap analogy, whichever side is longer."""
    thickness = f"minimum({long}, {short})"
    return f"{thickness}**2 * (3 * maximum({long}, {short}) - {thickness}) / 6"


# Five or six chords stay within about 1 % of a usual section's curve;
# each costs the collapse program four rows a hinge.
_FIFTHS = [step / 5 for step in range(6)]
_WEB_CHORDS = tuple(
    (f"{2 * i + 1} * web / 6", f"Z_h + {i * (i + 1)} * tw * web**2 / 9") for i in range(3)
)
_FLANGE_CHORDS = (
    ("h / 2 - 3 * tf / 4", "A * (h / 2 - 3 * tf / 4) + b * tf**2 / 2"),
    ("h / 2 - tf / 4", "A * (h / 2 - tf / 4)"),
)

_I = _Formulas(
    ("h", "b", "tw", "tf", "r"),
    {
        "hw": "h - 2 * tf",
        # Half of the web's straight part.
        "web": "hw / 2 - r",
        # The four fillets: their area, their centroid from the corner, and their own inertia.
        "Ar": "(4 - pi) * r**2",
        "er": "(10 - 3 * pi) / (12 - 3 * pi) * r",
        "Ir": "(4 - 5 * pi / 4) * r**4 - Ar * er**2",
        "A": "2 * b * tf + hw * tw + Ar",
        "I_h": "(b * h**3 - (b - tw) * hw**3) / 12 + Ir + Ar * (hw / 2 - er)**2",
        "I_b": "(2 * tf * b**3 + hw * tw**3) / 12 + Ir + Ar * (tw / 2 + er)**2",
        "Z_h": "b * tf * (h - tf) + tw * hw**2 / 4 + Ar * (hw / 2 - er)",
        "Z_b": "tf * b**2 / 2 + hw * tw**2 / 4 + Ar * (tw / 2 + er)",
        "As_h": "h * tw",
        "As_b": "5 / 3 * b * tf",
        # The largest circle in the junction of web and flange, which adds to the plates' J.
        "D": "minimum(((r + tw / 2)**2 + (r + tf)**2 - r**2) / (2 * r + tf), tw + tf + r)",
        "J": "(2 * (b - 0.63 * minimum(tf, b)) * tf**3 + hw * tw**3) / 3"
        " + 2 * minimum(tw / tf, tf / tw) * (0.145 + 0.1 * r / tf) * D**4",
        "Zt": f"2 * {_rectangle_torsion('b', 'tf')} + {_rectangle_torsion('hw', 'tw')}",
        # The mean distance from the axis of the material between the fillets' toes and the flange.
        "root": "(tw * (hw - r) / 2 + (2 - pi / 2) * r * (hw / 2 - er)) / (tw + (2 - pi / 2) * r)",
    },
    {
        "r >= 0": "r is negative",
        "tw <= b": "its web is thicker than its flanges are wide",
        "2 * tf < h": "its flanges are thicker than half its depth",
        "tw + 2 * r <= b": "its fillets are wider than its flanges",
        "2 * (tf + r) <= h": "its fillets are deeper than its web",
    },
    (*_WEB_CHORDS, ("root", "Z_h + tw * web * (2 * root - web)"), *_FLANGE_CHORDS),
    diagonal=0.6,
)
_BOX = _Formulas(
    ("b", "h", "t"),
    {
        "tw": "2 * t",
        "tf": "t",
        "web": "h / 2 - t",
        "A": "2 * t * (b + h - 2 * t)",
        "I_h": "(b * h**3 - (b - tw) * (h - tw)**3) / 12",
        "I_b": "(h * b**3 - (h - tw) * (b - tw)**3) / 12",
        "Z_h": "(b * h**2 - (b - tw) * (h - tw)**2) / 4",
        "Z_b": "(h * b**2 - (h - tw) * (b - tw)**2) / 4",
        "As_h": "2 * h * t",
        "As_b": "2 * b * t",
        # Bredt's closed cell, and the walls' own resistance.
        "J": "2 * t * ((b - t) * (h - t))**2 / (b + h - 2 * t) + A * t**2 / 3",
        "Zt": "2 * t * (b - t) * (h - t)",
    },
    {"2 * t <= minimum(b, h)": "its walls are thicker than half its width or depth"},
    (*_WEB_CHORDS, *_FLANGE_CHORDS),
    diagonal=0.6,
)
_RECTANGLE = _Formulas(
    ("b", "h"),
    {
        "A": "b * h",
        "I_h": "b * h**3 / 12",
        "I_b": "h * b**3 / 12",
        "Z_h": "b * h**2 / 4",
        "Z_b": "h * b**2 / 4",
        "As_h": "5 / 6 * A",
        "As_b": "5 / 6 * A",
        "ratio": "minimum(b / h, h / b)",
        "J": "A**2 * ratio * (1 / 3 - 0.21 * ratio * (1 - ratio**4 / 12))",
        "Zt": _rectangle_torsion("b", "h"),
    },
    {},
    _scaled_chords([(n, 1 - n**2) for n in _FIFTHS]),
    diagonal=2 / 3,
)
_TUBE = _Formulas(
    ("d", "t"),
    {
        "h": "d",
        "b": "d",
        "bore": "d - 2 * t",
        "A": "pi / 4 * (d**2 - bore**2)",
        "I_h": "pi / 64 * (d**4 - bore**4)",
        "I_b": "I_h",
        "Z_h": "(d**3 - bore**3) / 6",
        "Z_b": "Z_h",
        # Cowper's coefficient, without Poisson's effect: 1/2 for a thin wall, 6/7 for a solid.
        "As_h": "6 * A / (7 + 20 * (d * bore / (d**2 + bore**2))**2)",
        "As_b": "As_h",
        "J": "2 * I_h",
        "Zt": "pi / 2 * Z_h",
    },
    {"2 * t <= d": "its wall is thicker than its radius"},
    # The curve of a thin wall, which a thicker one exceeds.
    _scaled_chords([(n, math.cos(math.pi / 2 * n)) for n in _FIFTHS]),
    diagonal=math.sqrt(0.5),
)
_CIRCLE = _Formulas(
    ("d",),
    {**_TUBE.terms, "bore": "0"},
    {},
    _scaled_chords(
        [
            ((angle + math.sin(angle)) / math.pi, math.cos(angle / 2) ** 3)
            for angle in (0.0, 0.32, 0.66, 1.05, 1.55, math.pi)
        ]
    ),
    diagonal=math.sqrt(0.5),
)
_SHAPES = {"I": _I, "rectangle": _RECTANGLE, "box": _BOX, "tube": _TUBE, "circle": _CIRCLE}

# The dimensions of each kind of shape. All are required but the fillet radius `r`.
DIMENSIONS = {kind: formulas.dimensions for kind, formulas in _SHAPES.items()}


@dataclass(frozen=True, eq=False)
class Shape:
    """A doubly symmetric cross-section whose dimensions may be random or depend on time.

    Parameters
    ----------
    kind : str
        One of `DIMENSIONS`: "I", "rectangle", "box", "tube" or "circle".
    dimensions : mapping of str to Expression
        The dimensions of that kind.
    in_space : bool
        Whether the section belongs to a space frame.

    Examples
    --------
    >>> plate = Shape("rectangle", {"b": Expression.of(2), "h": Expression.of("depth")})
    >>> float(plate.properties()["Iz"].evaluate({"depth": 6}))
    36.0
    """

    kind: str
    dimensions: Mapping[str, Expression]
    in_space: bool = False

    @property
    def is_round(self) -> bool:
        """Whether the two bending stresses add as a vector, and not in a corner."""
        return "d" in self.dimensions

    def properties(self) -> dict[str, Expression]:
        """`A` and `Iz`, and in space `Iy` and `J`."""
        torsion = {"J": self.formula("J")} if self.in_space else {}
        return {"A": self.formula("A"), **self._by_axis("I{axis}", "I_{side}"), **torsion}

    def shear_areas(self) -> dict[str, Expression]:
        """`Asy`, and in space `Asz`."""
        return self._by_axis("As{across}", "As_{side}")

    def elastic_moduli(self) -> dict[str, Expression]:
        """`Wz`, and in space `Wy`: a moment over the stress that it causes in the extreme fibre."""
        return self._by_axis("W{axis}", "2 * I_{side} / {side}")

    def strengths(self, fy: Expression) -> dict[str, Expression]:
        """`Nt`, `Nc` and `Mpz`, and in space `Mpy` and `Tp`, each for that force alone."""
        formulas = {"Nt": "A", "Nc": "A"} | ({"Tp": "Zt / sqrt(3)"} if self.in_space else {})
        moduli = {key: self.formula(text) for key, text in formulas.items()}
        moduli |= self._by_axis("Mp{axis}", "Z_{side}")
        return {key: _product(modulus, fy) for key, modulus in moduli.items()}

    def domain(self, fy: Expression) -> list[tuple[dict[str, Expression], Expression]]:
        """The coefficients and the limit of each side of a safe N-M domain, in units of moment.

        In space the lower of the two axes' curves scales an octagon of the two moments.
        """
        shape = self._lying_flat() if self.in_space and self.kind == "box" else self
        moments = list(self._moment_coefficients(shape.formula("Z_h")))
        sides = []
        for slope, modulus in self._formulas.chords:
            if slope == "root" and "r" not in self.dimensions:
                continue
            limit = _product(shape.formula(modulus), fy)
            for axial in (shape.formula(slope), shape.formula(f"-1 * ({slope})")):
                sides += [({"N": axial, **coefficients}, limit) for coefficients in moments]
        return sides

    def conditions(self) -> list[tuple[Expression, str]]:
        """Comparisons that are 1 for a possible shape, each with the fault in words."""
        positive = {f"{key} > 0": f"{key} is not positive" for key in self.dimensions if key != "r"}
        conditions = positive | dict(self._formulas.conditions)
        return [(self.formula(text), fault) for text, fault in conditions.items()]

    def formula(self, text: str, **others: Expression) -> Expression:
        """An expression of the dimensions and of terms such as `A`, with constant parts folded."""
        known = self._trees | {name: other.tree for name, other in others.items()}
        return Expression.from_tree(self._substituted(_tree(text), known))

    @property
    def _formulas(self) -> _Formulas:
        return _SHAPES[self.kind]

    @cached_property
    def _trees(self) -> dict[str, Node]:
        trees: dict[str, Node] = {"r": Number(0.0)}
        trees |= {name: value.tree for name, value in self.dimensions.items()}
        for name, text in self._formulas.terms.items():
            trees[name] = self._substituted(_tree(text), trees)
        return trees

    def _substituted(self, node: Node, known: Mapping[str, Node]) -> Node:
        if isinstance(node, Name):
            return known[node.name]
        if isinstance(node, Number):
            return node
        if isinstance(node, Call):
            parts = tuple(self._substituted(part, known) for part in node.arguments)
            node = replace(node, arguments=parts)
        else:
            parts = tuple(self._substituted(part, known) for part in node.operands)
            node = replace(node, operands=parts)
        if all(isinstance(part, Number) for part in parts):
            return Number(float(Expression(node, "", ()).evaluate({})))
        return node

    def _by_axis(self, key: str, text: str) -> dict[str, Expression]:
        planes = [("z", "y", "b"), ("y", "z", "h")] if self.in_space else [("z", "y", "h")]
        return {
            key.format(axis=axis, across=across): self.formula(text.format(side=side))
            for axis, across, side in planes
        }

    def _lying_flat(self) -> Shape:
        """The same box, bent about its minor axis, for which it has the lower curve."""
        sides = {"h": self.formula("minimum(b, h)"), "b": self.formula("maximum(b, h)")}
        return replace(self, dimensions={**self.dimensions, **sides})

    def _moment_coefficients(self, modulus: Expression) -> Iterator[dict[str, Expression]]:
        if not self.in_space:
            yield from ({"Mz": Expression.of(sign)} for sign in (1.0, -1.0))
            return
        lesser = 1 / self._formulas.diagonal - 1
        for (y, z), sign_y, sign_z in product(((1, lesser), (lesser, 1)), (1, -1), (1, -1)):
            yield {
                "My": self.formula(f"{sign_y * y!r} * (Z / Z_h)", Z=modulus),
                "Mz": self.formula(f"{sign_z * z!r} * (Z / Z_b)", Z=modulus),
            }


@cache
def _tree(text: str) -> Node:
    return Expression.of(text).tree


def _product(first: Expression, second: Expression) -> Expression:
    return Expression.from_tree(Chain(("*",), (first.tree, second.tree)))
