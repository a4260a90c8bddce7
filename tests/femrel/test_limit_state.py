import numpy as np
import pytest

import femrel as fr
from femrel import InputError
from femrel.limit_state import LimitState


def test_the_margin_is_negative_exactly_where_the_system_fails():
    a, b, c = np.random.default_rng(1).standard_normal((3, 1000))
    margin, failed = LimitState.of("a > 1 or (b < 0 and c >= a)").evaluate({"a": a, "b": b, "c": c})
    assert np.array_equal(failed, (a > 1) | ((b < 0) & (c >= a)))
    assert np.array_equal(failed, margin < 0)


def test_the_comparison_decides_a_margin_of_zero():
    assert [LimitState.of(f"a {x} 1").evaluate({"a": 1.0})[1] for x in ("<", "<=", "==")] == [
        0,
        1,
        1,
    ]


@pytest.mark.parametrize(
    ("failure", "expected"),
    [
        ("-d > limit", ("below", -0.12)),
        ("limit - 2*d < 0", ("above", 0.06)),
        ("abs(d) > limit", None),
        ("d > R", None),
        ("d > 1 or d < 0", None),
    ],
)
def test_a_threshold_is_found_only_where_there_is_one(failure, expected):
    assert LimitState.of(failure).threshold("d", {"limit": 0.12}) == expected


@pytest.mark.parametrize("failure", ["R - S", "R < S or S", "1 < 2", 5])
def test_failure_must_compare_something(failure):
    with pytest.raises(InputError):
        LimitState.of(failure)


@pytest.mark.parametrize(
    ("failure", "margins"),
    [
        ("a <= 0 or sqrt(a) > 2", [-1, 1, -1]),
        ("a > 0 and sqrt(a) > 2", [1, 1, -1]),
        ("a > 4 or sqrt(a) > 2", [np.nan, 1, -5]),
        ("a < 4 and sqrt(a) < 2", [np.nan, -1, 5]),
    ],
)
def test_an_undefined_part_matters_only_where_the_others_do_not_decide(failure, margins):
    margin, failed = LimitState.of(failure).evaluate({"a": np.array([-1.0, 1.0, 9.0])})
    np.testing.assert_equal(margin, margins)
    assert np.array_equal(failed, np.less(margins, 0))


@pytest.mark.parametrize("failure", ["(S > R) > 0", "maximum(S - R, 0) > 0", "(S > R) != 0"])
def test_a_margin_that_rests_at_zero_while_safe_has_its_multiplier(failure):
    variables = {"R": fr.Lognormal(mean=2, cov=0.2), "S": fr.Lognormal(mean=1, cov=0.4)}
    study = fr.Study(variables=variables, outputs={"exact": "R / S"}, failure=failure, dominant="S")
    outputs = study.run(fr.MonteCarlo(samples=500), seed=1).outputs
    for key in ("mean", "min", "max"):
        assert outputs["multiplier"][key] == pytest.approx(outputs["exact"][key], rel=1e-8)
