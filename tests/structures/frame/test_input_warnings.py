import pytest

import femrel as fr
from structures import Frame

NODES = {"A": [0, 0], "B": [0, 4], "C": ["span", 4], "D": ["span", 0]}


def portal(column, beam=None, nodes=NODES, more=None):
    members = {
        "left": {"nodes": ["A", "B"], **column},
        "beam": {"nodes": ["B", "C"], **(beam or {"Mp": "M"})},
        "right": {"nodes": ["D", "C"], **column},
    }
    frame = Frame(
        analysis="collapse",
        nodes=nodes,
        members=members | (more or {}),
        sections={"steel": {"Mp": 1}},
        supports={"A": "pinned", "D": "pinned"},
        loads=[{"node": "B", "fx": 10}],
    )
    variables = {"M": fr.Lognormal(mean=100, cov=0.1)}
    return fr.Study(
        variables=variables, parameters={"span": 6}, model=frame, failure="load_factor < 1"
    )


def test_a_forgotten_strength_is_named_in_every_run():
    warnings = portal({}).run(samples=10, seed=1).warnings
    assert any("never fail: left, right." in warning for warning in warnings)


def test_unlimited_overrides_the_section_and_draws_no_warning():
    study = portal({"section": "steel", "Mp": "unlimited"})
    assert study.warnings == ()
    # Two hinges in the beam, against 10 at a height of 4.
    assert study.check()["load_factor"] == pytest.approx(2 * 100 / 40)


@pytest.mark.parametrize(("more", "count"), [({}, 1), ({"type": "truss"}, 0), ({"Mp": 1}, 0)])
def test_a_brace_left_as_a_beam_is_named(more, count):
    study = portal({"Mp": "M"}, more={"brace": {"nodes": ["A", "C"], "Nt": 50, **more}})
    assert ["carry any moment: brace." in text for text in study.warnings] == [True] * count


def test_a_strength_of_the_wrong_sign_is_named():
    (warning,) = portal({"Mp": "M"}, {"Mp": "M", "Nc": "-5 * M"}).warnings
    assert "negative strength at the means, which counts as zero: beam." in warning


@pytest.mark.parametrize(("height", "passes"), [(4, True), (3.99, False)])
def test_a_member_through_a_node_is_named(height, passes):
    nodes = NODES | {"mid": ["span / 3", height]}
    study = portal({"Mp": "M"}, nodes=nodes, more={"prop": {"nodes": ["A", "mid"], "Mp": 1}})
    assert ["beam passes through node mid" in text for text in study.warnings] == [True] * passes


@pytest.mark.parametrize("name", fr.bundled_studies())
def test_no_bundled_study_draws_a_warning(name):
    assert fr.load(name).warnings == ()
