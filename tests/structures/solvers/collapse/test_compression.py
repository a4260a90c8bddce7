"""The warning for a heavily compressed member that has a plastic moment and no axial strength."""

import pytest

from structures import Frame
from tests.structures.solvers.collapse.plastic_frames import span

# Its squash load is 1,840 kN.
SECTION = {"A": 78.1e-4, "I": 5696e-8, "Mp": 151}


def warnings(weight, push=10, **section):
    loads = [{"node": "B", "fx": -weight, "fy": push}]
    model = Frame(**span({"A": "fixed"}, loads, **section), analysis="collapse")
    return [text for text in model.range_warnings({"the means": {}}) if "compressed" in text]


@pytest.mark.parametrize("section", [SECTION, {"Mp": 151}, SECTION | {"fy": 235e3}])
def test_it_is_given_for_a_heavy_column_and_not_for_a_light_one_or_a_tie(section):
    (text,) = warnings(250, **section)
    assert all(words in text for words in ("AB", "the means", "shape with fy"))
    assert not warnings(50, **section)
    assert not warnings(-400, **section)


def test_a_column_that_never_collapses_is_judged_by_its_load():
    assert warnings(1500, push=0, **SECTION)
    assert not warnings(100, push=0, **SECTION)


@pytest.mark.parametrize("strength", [{"Nc": 1840}, {"Nc": "unlimited"}])
def test_an_axial_strength_silences_it(strength):
    assert not warnings(400, **SECTION, **strength)
