import sys

import pytest

import femrel as fr
from femrel.expressions import Expression

GROUPS = {"R": ("R_a", "R_b"), "S": ("S_b", "S_a"), "w": ("w1",)}
VALUES = {"R_a": 5.0, "R_b": 9.0, "S_a": 1.0, "S_b": 7.0, "w1": 4.0, "k": 2.0}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *(("sum(R)", 14), ("mean(R, k, w)", 5), ("min(R, 3)", 3), ("maximum(w)", 4)),
        *(("minimum(R - S)", 2), ("sum(k * R * S)", 136), ("sum((R - mean(R))^2)", 8)),
        *(("sum(R > 6)", 1), ("sum(k, 1)", 3)),
    ],
)
def test_a_group_stands_for_its_members(text, value):
    assert Expression.of(text).with_groups(GROUPS).evaluate(VALUES) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [("sum(R * w)", "same count or each"), ("sum(maximum(R - S, 0))", "is a single value")],
)
def test_groups_that_do_not_pair_up_are_refused(text, message):
    with pytest.raises(fr.InputError, match=message):
        Expression.of(text).with_groups(GROUPS)


def test_groups_reach_a_frames_numbers_the_outputs_and_the_limit_state():
    frame = fr.use(
        "frame",
        nodes={"A": [0, 0], "B": [2, 0]},
        members={"bar": {"nodes": ["A", "B"], "type": "truss", "E": "mean(E)", "A": 1}},
        supports={"A": "pinned", "B": ["uy"]},
        loads=[{"node": "B", "fx": "sum(P)"}],
        outputs={"u": {"node": "B", "displacement": "ux"}},
    )
    study = fr.Study(
        variables={
            "E": fr.Many(fr.Normal(mean=[10, 30], cov=0.1), count=2),
            "P": fr.Many(fr.Normal(mean=5, std=1), count="n"),
        },
        parameters={"n": 3},
        model=frame,
        outputs={"ratio": "u / maximum(E)"},
        failure="u > minimum(P)",
    )
    assert study.check() == pytest.approx({"u": 1.5, "ratio": 0.05})
    assert study.with_parameters(n=1).check()["u"] == pytest.approx(0.5)


def test_the_names_in_conditions_act_by_a_step():
    expression = Expression.of("where(a, b, c * (d > 1 or e)) + maximum(f, abs(g))")
    assert expression.step_names == ("a", "d", "e")


@pytest.mark.parametrize("text", ["2024-05-01", "1/5/2024"])
def test_a_date_is_not_arithmetic(text):
    with pytest.raises(fr.InputError, match="is a date"):
        Expression.of(text)


def test_groups_reach_a_programs_input_deck(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "deck.txt").write_text("{{ sum(P) }}")
    outputs = {"total": {"file": "deck.txt", "row": 1, "column": 1}}
    model = fr.use(
        "command", run=[sys.executable, "-c", "0"], templates=["deck.txt"], outputs=outputs
    )
    loads = {"P": fr.Many(fr.Normal(mean=5, std=1), count=3)}
    assert fr.Study(variables=loads, model=model, failure="total > 20").check() == {"total": 15}
