from itertools import product

import numpy as np
import pytest

from femrel.errors import InputError
from structures import Frame
from tests.structures.frames import beam, panel


def stability(keys):
    return Frame(**keys | {"outputs": {}}, analysis="stability", removable=True)


def test_a_braced_panel_survives_any_one_loss_and_no_two():
    states = np.array(list(product([0.0, 1.0], repeat=5)))
    keys = panel()
    found = stability(keys).response_batch(dict(zip(keys["members"], states.T, strict=True)))
    assert found["stable"].tolist() == (states.sum(axis=1) >= 4).tolist()


def test_a_support_that_has_lost_every_member_is_unstable():
    frame = stability(beam({0: "fixed", 2: "fixed"}, pieces=2, sections={"s": {}}))
    assert frame.response({"m1": 1, "m2": 1}) == {"stable": 1}
    assert frame.response({"m1": 1, "m2": 0}) == {"stable": 0}


def test_other_outputs_are_refused():
    with pytest.raises(InputError, match="only the output 'stable'"):
        Frame(**panel(), analysis="stability").prepare()
