import pytest

from validation.references.pynite import differences

pytest.importorskip("Pynite")


@pytest.mark.parametrize(("seed", "dimensions"), [(0, 2), (3, 3)])
def test_both_solvers_agree_with_pynite(seed, dimensions):
    found = [difference for *_, difference in differences("linear", seed, dimensions)]
    assert len(found) == 14
    assert max(found) < 1e-6
