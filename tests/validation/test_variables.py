from validation.references import variables
from validation.section import Effort


def test_the_references_for_variables_are_met():
    rows = variables.validate(Effort(quick=True)).rows
    assert len(rows) == 11
    assert [row.quantity for row in rows if row.missed] == []
