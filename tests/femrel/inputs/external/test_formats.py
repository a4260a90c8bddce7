"""Numbers into templates, and out of the files that programs write."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import femrel as fr
from femrel.inputs.external.output_files import FileOutput
from femrel.inputs.external.template import Template


def filled(text, **sample):
    return Template(text.encode("cp1250"), "deck").filled(sample).decode("cp1250")


def read(text, **keys):
    return FileOutput.of({"file": "out", **keys}).number_in(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("łuk {{E}},{{ 2 * E }}\r\n", "łuk 3.0,6.0\r\n"),
        ("{{ n }} {{ n + 1 }} {{ n / 8 }} {{ steel }}", "4 5 0.5 S355"),
        ("{{ E:10.3E }}{{ n:3d }}{{ E : 4d }}{{ n:6.1f }}", " 3.000E+00  4   3   4.0"),
        ("set x [expr {{{ E }} * $y}]", "set x [expr {3.0 * $y}]"),
    ],
)
def test_a_template_is_filled_and_otherwise_untouched(text, expected):
    assert filled(text, E=3.0, n=4, steel="S355") == expected


@given(st.floats(allow_nan=False, min_value=-1e307, max_value=1e307))
def test_a_number_fits_twenty_letters_and_comes_back(x):
    text = filled("{{ x }}", x=x)
    assert len(text) <= 20
    assert read(text, row=1, column=1) == pytest.approx(x, rel=1e-12, abs=0)


def test_a_number_too_wide_for_its_field_is_not_written():
    with pytest.raises(fr.UnsolvedError, match=r"does not fit the format 6\.2f"):
        filled("{{ x:6.2f }}", x=1234.5)


@pytest.mark.parametrize("field", ["{{ x", "{{ x + }}", "{{ x:%d }}", "{{}}"])
def test_a_bad_field_is_named_by_its_line(field):
    with pytest.raises(fr.InputError, match="deck, line 2"):
        filled("first\n" + field)


@pytest.mark.parametrize(
    ("text", "value"),
    [("1.0D-3", 1e-3), ("-.5d+02", -50), ("1.5-103", 1.5e-103), ("2.E 03", 2e3), ("7", 7)],
)
def test_fortrans_numbers_are_read_at_the_last_match(text, value):
    assert read(f"u = 9\nu = {text}\nend\n", pattern="^u = (.*)$") == value


@pytest.mark.parametrize(
    "line",
    [
        "1 -2.5 3",
        "1,-2.5,3",
        "1; -2,5; 3;",
        "1\t-2,5\t3",
        " 1.0E+00-2.5E+00 3",
        "a b,-2.5,3",
        "1,0 -2,5 3",
        "1\t-2.5 3",
    ],
)
def test_a_cell_is_found_from_either_end(line):
    text = f"time u v\n\n{line}\n4 5 6\n\n"
    assert read(text, row=2, column=2) == read(text, row=-2, column=-2) == -2.5


@pytest.mark.parametrize(
    ("text", "keys", "cause"),
    [
        ("u = 1.0D-3", {"pattern": r"u = ([-+.\dE]+)"}, "takes only '1.0' of '1.0D-3'"),
        ("u = 1.0\nu = *****", {"pattern": r"u = (\S+)"}, "not a number"),
        ("u = NaN", {"pattern": r"u = (\S+)"}, "not a number"),
        ("v = 1", {"pattern": r"u = (\S+)"}, "does not match"),
        ("1,,3", {"row": 1, "column": 2}, "not a number"),
        ("a,b,c\n1,2,", {"row": -1, "column": -1}, "not a number"),
        ("1 2", {"row": -2, "column": 1}, "no row -2"),
        ("1", {"row": 0, "column": 1}, "count from 1"),
        ("1", {"pattern": "u"}, "brackets"),
        ("1", {"pattern": "(u"}, "not a regular expression"),
        ("1", {"row": 1}, "row and column"),
        ("1", {"file": "../out", "row": 1, "column": 1}, "outside the sample's folder"),
    ],
)
def test_no_number_is_guessed(text, keys, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **keys)
