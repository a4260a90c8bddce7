import pytest

import femrel as fr
from structures import Frame
from tests.structures.frames import move, panel, portal

CRITICAL = 7.37915 * 600 / 16


def warnings(analysis, section=None, **loads):
    keys = portal("fixed", "-P", section or {"E": 200, "A": 1e7, "I": 3, "Mp": 1, "Nc": 1e9})
    outputs = {"sway": move("B", "ux")} if analysis == "linear" else {}
    frame = Frame(**keys, outputs=outputs, analysis=analysis)
    found = frame.range_warnings({place: {"P": CRITICAL / x} for place, x in loads.items()})
    return [text for text in found if "critical factor" in text]


@pytest.mark.parametrize(
    ("analysis", "least", "remedy"), [("linear", 10, "second-order"), ("collapse", 15, "nonlinear")]
)
def test_the_least_critical_factor(analysis, least, remedy):
    assert not warnings(analysis, here=least * 1.01, there=-1)
    [text] = warnings(analysis, here=30, there=least * 0.9)
    assert f"is {least * 0.9:g} at there, where" in text
    assert f'analysis = "{remedy}"' in text


def test_without_stiffness_nothing_is_said():
    assert not warnings("collapse", {"Mp": 1}, here=0.5)


def test_a_bar_is_held_only_against_its_own_euler_load():
    keys = panel(["AC", "BD", "CD", "AD"], loads=[{"node": "C", "fy": "-P"}])
    keys["members"]["AC"]["I"] = 1e-4
    frame = Frame(**keys)
    assert not frame.range_warnings({"the means": {"P": 9.8e-4}})
    [text] = frame.range_warnings({"the means": {"P": 9.9e-4}})
    assert "past their Euler load at the means" in text
    assert ": AC." in text


def test_a_run_past_the_euler_load_says_so():
    frame = Frame(**portal("fixed", "-P"), outputs={"sway": move("B", "ux")})
    study = fr.Study(
        variables={"P": fr.Gumbel(mean=2 * CRITICAL, cov=0.1)}, model=frame, failure="sway > 1"
    )
    found = study.run(fr.MonteCarlo(samples=100), seed=1).warnings
    assert any("The frame buckles" in text and "0.5 at the means" in text for text in found)
