import femrel as fr
from femrel.cli import main
from femrel.reporting.inputs import input_tables
from femrel.result.tables import result_tables
from femrel.study.description import describe
from femrel.tables.table import Table, told_apart
from femrel.tables.terminal import as_text


def test_groups_with_one_distribution_keep_their_own_names():
    steel = fr.Lognormal(mean=300, cov=0.08)
    variables = {"fb": fr.Many(steel, count=9), "fc": fr.Many(steel, count=2)}
    tables = input_tables(describe(fr.Study(variables=variables, failure="fb1 < 200")))
    (row,) = next(table.rows for table in tables if table.title == "Variables")
    assert row[0] == "fb1 to fb9 (9), fc1, fc2"


def test_a_census_lists_what_fails_and_then_the_commonest():
    # Class k holds the x between the squares of k and k + 1, so higher classes are commoner.
    study = fr.Study(
        variables={"x": fr.Uniform(low=0, high=36)},
        model=lambda sample: {"y": sample["x"], "mode": f"class {int(sample['x'] ** 0.5)}"},
        failure="y < 1",
    )
    tables = result_tables(study.run(samples=5000, seed=1))
    census = next(table for table in tables if table.title == "All samples, by mode")
    assert [row[0] for row in census.rows] == [f"class {k}" for k in (0, 5, 4, 3, 2, 1)]


def test_sequences_in_another_order_are_shown_whole():
    steps = [f"then cable{number} yields" for number in range(6)]
    names = [", ".join(steps), ", ".join(steps[::-1])]
    assert told_apart(names, 20, "...") == (names, "")


def test_a_narrow_terminal_wraps_text_and_never_a_figure(monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    hinges = ", ".join(f"column{floor} at N{floor} (+)" for floor in range(9))
    span = "1.234e-05 to 5.678e-05"
    lines = as_text([Table("", [(hinges, span, span)], ("a", "b", "c"), f"{'x ' * 35}{span}")])
    assert lines.count(span) == 3
    assert " ".join(lines.replace(span, "").split()).count(hinges) == 1
    assert max(map(len, lines.splitlines())) <= 85


def test_the_first_screen_is_short_and_the_rest_is_behind_a_flag(capfd):
    words = ["run", "portal-frame", "--seed", "1", "--samples", "20000"]
    main(words)
    first = capfd.readouterr().out
    main([*words, "--details"])
    whole = capfd.readouterr().out
    assert len(first.splitlines()) <= 30
    assert not any(word in first for word in ("Census", "Events", "...", "member failure"))
    assert "How it fails, by mechanism" in first
    assert "Probability of member failure" in whole
