"""What every modal solver must do."""

import math
from functools import partial

import numpy as np
import pytest
from pytest import approx  # noqa: PT013

from femrel.errors import InputError
from structures import Frame
from structures.solvers.registry import ANALYSES
from tests.structures.frames import beam, upright

# With a mass of 2 a length, circular frequencies of bending are multiples of this.
UNIT = math.sqrt(600 / 2) / 4**2
SECTION = {"E": 200, "A": 1e6, "I": 3, "density": 2e-6}


@pytest.fixture(params=ANALYSES["modal"].solvers)
def frame(request):
    return partial(Frame, analysis="modal", solver=request.param)


@pytest.fixture
def close(frame):
    return partial(approx, rel=1e-6 if frame.keywords["solver"] == "stiffness" else 1e-3)


def circular(frame, keys, modes):
    return 2 * np.pi * np.array([*frame(**keys, modes=modes).response({}).values()])


@pytest.mark.parametrize(
    ("supports", "member", "roots"),
    [
        ({0: "fixed"}, {}, [1.8751041, 4.6940911, 7.8547574, 10.9955407]),
        ({0: "pinned", 1: "pinned"}, {}, np.pi * np.arange(1, 7)),
        ({0: "pinned", 1: "pinned"}, {"releases": "both"}, np.pi * np.arange(1, 4)),
        ({0: "fixed", 1: "fixed"}, {}, [4.7300407, 7.8532046]),
        ({0: "fixed", 1: "fixed"}, {"releases": "end"}, [3.9266023, 7.0685827]),
    ],
)
def test_beams(frame, close, supports, member, roots):
    keys = upright(supports, SECTION)
    keys["members"]["m1"] |= member
    assert circular(frame, keys, len(roots)) == close(np.square(roots) * UNIT)


def test_shear_deformation(frame, close):
    keys = upright({0: "pinned", 1: "pinned"}, SECTION | {"G": 80, "As": 20})
    waves = np.pi * np.arange(1, 4)
    assert circular(frame, keys, 3) == close(
        waves**2 * UNIT / np.sqrt(1 + waves**2 * 600 / (1600 * 16))
    )


def test_waves_along_a_bar(frame, close):
    keys = upright({0: "pinned", 1: ["ux"]}, {"E": 200, "A": 10, "density": 2})
    keys["members"]["m1"]["type"] = "truss"
    assert circular(frame, keys, 2) == close(np.array([1, 3]) * np.pi / 8 * 10)


def test_a_mass_on_a_weightless_column_has_two_frequencies(frame, close):
    keys = upright({0: "fixed"}, masses={1: 5}, springs={1: {"ux": 4}})
    assert circular(frame, keys, 3) == close(np.sqrt([(4 + 3 * 600 / 64) / 5, 500 / 5, np.inf]))


def test_equal_frequencies_and_twist_in_space(frame, close):
    section = {"E": 200, "G": 80, "A": 1e6, "Iy": 3, "Iz": 3, "J": 6e-5, "density": 2e-6}
    twist = np.pi / 8 * math.sqrt(80 * 6e-5 / (2e-6 * 6))
    sway = 1.8751041**2 * UNIT
    assert circular(frame, upright({0: "fixed"}, section), 3) == close([sway, sway, twist])


def test_the_frame_of_bathe_and_wilson(frame):
    """As in OpenSees' verification, with half of each member's mass at each of its ends."""
    nodes = {f"{i} {j}": [20 * i, 10 * j] for i in range(11) for j in range(10)}
    ends = [(f"{i} {j - 1}", f"{i} {j}", 15) for i in range(11) for j in range(1, 10)]
    ends += [(f"{i - 1} {j}", f"{i} {j}", 30) for i in range(1, 11) for j in range(1, 10)]
    keys = {
        "nodes": nodes,
        "members": {n: {"nodes": x[:2], "E": 432000, "A": 3, "I": 1} for n, x in enumerate(ends)},
        "supports": {f"{i} 0": "fixed" for i in range(11)},
        "masses": {node: sum(x[2] for x in ends if node in x) for node in nodes},
    }
    assert circular(frame, keys, 3) ** 2 == approx([0.589541, 5.52695, 16.5878], rel=1e-5)


def test_mode_shapes(frame):
    modes = frame(**upright({0: "pinned", 1: "pinned"}, SECTION), modes=2).state({}).modes
    for number, mode in enumerate(modes, 1):
        wave = np.sin(np.linspace(0, number * np.pi, mode.along.shape[1]))
        assert np.abs(mode.along[0, :, 0]) == approx(np.abs(wave), abs=3e-3)
    assert len(modes) == 2


def test_what_has_no_frequencies(frame):
    with pytest.raises(InputError, match="needs mass"):
        frame(**beam({0: "fixed"}))
    found = frame(**upright({0: "pinned"}, SECTION)).response_batch({})
    assert "mechanism" in found.reasons[0]
    keys = upright({0: "pinned", 1: ["ux"]}, SECTION)
    keys["members"]["m1"]["type"] = "tension-only"
    with pytest.raises(InputError, match="does not cover one-way bars"):
        frame(**keys).prepare()
