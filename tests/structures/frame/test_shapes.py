"""Shapes against a fine grid of their material, and against tables of rolled profiles."""

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from femrel.expressions import Expression
from structures.frame.shapes import DIMENSIONS, Shape

ONE = Expression.of(1.0)
share = st.floats(0.05, 0.95)


def shape(kind, in_space=True, **sizes):
    return Shape(kind, {key: Expression.of(size) for key, size in sizes.items()}, in_space)


def numbers(expressions, sample=None):
    return {key: float(value.evaluate(sample or {})) for key, value in expressions.items()}


def dimensions(kind, width, first, second, third):
    h, b = 1.0, 2 * width
    tw, tf = first * b / 2, second / 4
    sizes = {"h": h, "b": b, "d": 1.0, "tw": tw, "tf": tf, "t": first * min(b, h) / 2}
    sizes["r"] = third * min(b - tw, h - 2 * tf, 4 * tf) / 2
    return {key: sizes[key] for key in DIMENSIONS[kind]}


def material(kind, h=1.0, b=1.0, d=1.0, t=0.5, tw=0.0, tf=0.0, r=0.0):
    """Depth, width and area of small cells, whose edges lie on the plates' faces."""

    def cells(half, *faces):
        edges = np.union1d(np.linspace(0, half, 90), [face for face in faces if 0 < face < half])
        edges = np.union1d(edges, -edges)
        return (edges[1:] + edges[:-1]) / 2, np.diff(edges)

    if kind in ("tube", "circle"):
        radius, angle = np.meshgrid(d / 2 - t * (np.arange(40) + 0.5) / 40, np.arange(360) + 0.5)
        area, angle = radius * t / 40 * np.radians(1), np.radians(angle)
        return (radius * np.cos(angle)).ravel(), (radius * np.sin(angle)).ravel(), area.ravel()
    (y, dy), (z, dz) = cells(h / 2, h / 2 - tf, h / 2 - t), cells(b / 2, tw / 2, b / 2 - t)
    y, z, area = *np.meshgrid(y, z), np.outer(dz, dy)
    inside = np.ones(y.shape, bool)
    if kind == "box":
        inside = (abs(y) > h / 2 - t) | (abs(z) > b / 2 - t)
    if kind == "I":
        up, out = abs(y) - (h / 2 - tf - r), tw / 2 + r - abs(z)
        fillet = (up > 0) & (out > 0) & (np.hypot(up, out) > r)
        inside = (abs(y) > h / 2 - tf) | (abs(z) < tw / 2) | fillet
    return y[inside], z[inside], area[inside]


@pytest.mark.parametrize("kind", DIMENSIONS)
@settings(max_examples=3, derandomize=True, deadline=None, phases=[Phase.generate])
@given(share, share, share, share)
def test_properties_and_domain_agree_with_the_material(kind, width, first, second, third):
    sizes = dimensions(kind, width, first, second, third)
    depth, across, area = material(kind, **sizes)
    section = shape(kind, **{key: key for key in sizes})
    found = numbers(section.properties() | section.strengths(ONE) | section.elastic_moduli(), sizes)
    expected = {"A": area.sum(), "Iy": area @ depth**2, "Iz": area @ across**2}
    expected |= {"Mpy": area @ abs(depth), "Mpz": area @ abs(across), "Wy": 2 * area @ depth**2}
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=4e-3)
    assert all(holds.evaluate(sizes) for holds, _ in section.conditions())

    domains = [shape(kind, in_space, **sizes).domain(ONE) for in_space in (False, True)]

    def use(in_space, angle):
        """Of the domain, by fully plastic states whose neutral axes lie at that angle."""
        order = np.argsort(depth * np.cos(angle) + across * np.sin(angle), kind="stable")
        levers = {"N": 1, "My": depth, "Mz": across} if in_space else {"N": 1, "Mz": depth}
        sums = {key: np.cumsum((lever * area)[order]) for key, lever in levers.items()}
        forces = {key: total[-1] - 2 * total[::37] for key, total in sums.items()}
        sides = domains[in_space]
        return np.max(
            [
                sum(value * forces[key] for key, value in numbers(side).items()) / k.evaluate({})
                for side, k in sides
            ],
            axis=0,
        )

    in_plane = use(False, 0.0)
    assert in_plane.min() > 0.996
    # Two chords of a parabola lose 1/16, which is the worst case: a nearly solid box.
    assert in_plane.max() < 1.07
    assert min(use(True, angle).min() for angle in (0, 0.3, 0.8, 1.2, 1.5, np.pi / 2)) > 0.996


def test_rolled_profiles_have_their_tabulated_properties():
    heb300 = shape("I", h=30, b=30, tw=1.1, tf=1.9, r=2.7)
    found = numbers(heb300.properties() | heb300.strengths(ONE) | heb300.elastic_moduli())
    table = {
        "A": 149.1,
        "Iy": 25170,
        "Iz": 8563,
        "J": 185.0,
        "Mpy": 1869,
        "Mpz": 870.1,
        "Wz": 570.9,
    }
    assert {key: found[key] for key in table} == pytest.approx(table, rel=5e-4)


def test_torsion_and_shear_have_their_classical_values():
    square, bar = shape("rectangle", b=2, h=2), shape("circle", d=2)
    assert numbers(square.properties())["J"] == pytest.approx(0.1406 * 16, rel=2e-3)
    assert numbers(square.strengths(ONE))["Tp"] == pytest.approx(8 / 3 / np.sqrt(3))
    assert numbers(bar.strengths(ONE))["Tp"] == pytest.approx(2 * np.pi / 3 / np.sqrt(3))
    assert numbers(bar.shear_areas())["Asy"] == pytest.approx(6 / 7 * np.pi)
    thin = shape("box", b=1, h=1, t=1e-4)
    assert numbers(thin.properties())["J"] == pytest.approx(1e-4, rel=1e-3)


def test_an_impossible_shape_says_what_is_wrong():
    section = shape("I", h=1, b=0.5, tw="tw", tf=0.1)
    faults = [fault for holds, fault in section.conditions() if not holds.evaluate({"tw": 0.6})]
    assert faults[0] == "its web is thicker than its flanges are wide"
