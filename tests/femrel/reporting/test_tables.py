import femrel as fr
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


def test_a_census_lists_the_commonest_and_then_what_fails():
    # Class k holds the x between the squares of k and k + 1, so higher classes are commoner.
    study = fr.Study(
        variables={"x": fr.Uniform(low=0, high=36)},
        model=lambda sample: {"y": sample["x"], "mode": f"class {int(sample['x'] ** 0.5)}"},
        failure="y < 1",
    )
    tables = result_tables(study.run(samples=5000, seed=1))
    census = next(table for table in tables if table.title == "Census: mode")
    assert [row[0] for row in census.rows] == [f"class {k}" for k in (5, 4, 3, 0, 2, 1)]


def test_sequences_in_another_order_are_shown_whole():
    steps = [f"then cable{number} yields" for number in range(6)]
    names = [", ".join(steps), ", ".join(steps[::-1])]
    assert told_apart(names, 20, "...") == (names, "")


def test_a_summary_shows_only_what_tells_long_lists_apart():
    hinges = ", ".join(f"column{floor} at N{floor} (+)" for floor in range(9))
    rows = [(f"{hinges}, beam at {node} (-)", 1) for node in "AB"]
    text = as_text([Table("Census", rows, ("mechanism", "failed"), lists=True)])
    assert [line.split() for line in text.splitlines()[2:4]] == [
        ["...,", "beam", "at", node, "(-)", "1"] for node in "AB"
    ]
    assert " ".join(text.split()).endswith(f"... is what these share: {hinges}")
