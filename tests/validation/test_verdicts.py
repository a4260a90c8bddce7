"""The validation can fail, and says so."""

import math
import sys
from types import SimpleNamespace

import pytest

from validation import __main__ as command
from validation.benchmarks.timing import Race
from validation.markdown import replace_generated
from validation.section import Case, Input, Row, Section, Value

OURS = Value(0.500, 0.001)


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ({"independent": Value(0.503)}, "verified"),
        ({"independent": Value(0.503), "paper": Value.printed("0.5")}, "reproduced"),
        ({"cross_check": Value(0.503)}, "cross-check"),
        ({"cross_check": Value(0.505)}, "**missed**"),
        ({"cross_check": Value(0.5), "paper": Value.printed("0.52")}, "**missed**"),
        ({}, "unchecked"),
        ({"independent": Value(0.505)}, "**missed**"),
        ({"independent": Value(0.505), "inputs": "fitted"}, "**missed**"),
        ({"paper": Value.printed("0.5")}, "reproduced"),
        ({"paper": Value.printed("0.52")}, "**missed**"),
        ({"paper": Value.printed("0.52", trials=500)}, "reproduced"),
        ({"paper": Value.printed("0.52"), "reason": "a misprint"}, "paper differs: a misprint"),
        ({"paper": Value.printed("0.5"), "inputs": "fitted"}, "fitted"),
        (
            {"paper": Value.printed("0.4"), "inputs": "reconstructed"},
            "predicted from reconstructed inputs (+25.0 % from the paper)",
        ),
    ],
)
def test_verdicts(keys, verdict):
    assert Row("p", OURS, **keys).verdict == verdict


@pytest.mark.parametrize("keys", [{}, {"independent": Value(0.5)}, {"inputs": "reconstructed"}])
def test_no_answer_is_a_miss(keys):
    assert Row("p", Value(math.nan), **keys).missed


@pytest.mark.parametrize(("independent", "code"), [(0.5, 0), (0.6, 1)])
def test_a_miss_fails_the_command_and_shows_on_the_page(independent, code, tmp_path, monkeypatch):
    row = Row("a | b", OURS, independent=Value(independent))
    case = Case("case", rows=[row], inputs=[Input("span", "80 m", "fitted to the mean")])
    paper = SimpleNamespace(validate=lambda _: Section("Yang", "", [case]))
    monkeypatch.setitem(sys.modules, "validation.papers.yang", paper)
    overview = tmp_path / "validation.md"
    overview.write_text("<!-- counts --><!-- /counts -->")
    assert command.main(["yang", "--out", str(tmp_path)]) == code
    page = (tmp_path / "validation" / "yang.md").read_text("utf-8")
    assert f"| a &#124; b | {independent} | 0.5 ± 0.001 | {row.verdict} |" in page
    counts = f"| [Yang](validation/yang.md) | 0 | 0 | {1 - code} | 0 | 0 | 0 | 0 | {code} |"
    assert counts in overview.read_text("utf-8")


def test_only_the_generated_part_of_a_page_is_rewritten(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- x -->\nold\n<!-- /x -->\nafter\n")
    replace_generated(page, "x", "new")
    assert page.read_text() == "before\n<!-- x -->\nnew\n<!-- /x -->\nafter\n"


@pytest.mark.parametrize(("at_most", "ratio", "met"), [(False, 4, False), (True, 0.25, True)])
def test_a_race_compares_the_cost_of_a_sample(at_most, ratio, met):
    spent = []
    ours, baseline = (lambda n, cost=cost: spent.append(cost * n) for cost in (1e-3, 4e-3))
    figure = Race("", "", ours, baseline, 5, at_most, clock=lambda: sum(spent)).measure(1.0)
    assert (figure.value, figure.met) == (pytest.approx(ratio), met)


def test_a_race_is_not_sized_by_fixed_or_one_off_costs():
    spent, sizes = [], []

    def ours(samples):
        compiling = samples > 100 and max(sizes) <= 100
        sizes.append(samples)
        spent.append(0.3 + 1e-5 * samples + 20 * compiling)

    Race("", "", ours, ours, None, clock=lambda: sum(spent)).measure(1.0)
    assert sizes[-1] == pytest.approx(1e5, rel=0.01)
