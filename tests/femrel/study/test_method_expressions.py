"""A method's numbers follow the parameters, and what a study with time cannot mean is said."""

import tomllib

import pytest

import femrel as fr
from femrel.study.folder.copies import command
from tests.femrel.helpers import write

TIE = """
[parameters]
life = 10
v = "10%"
[variables]
R = { distribution = "normal", mean = 6, cov = "v" }
Q = { distribution = "normal", mean = 3, std = 1 }
[limit_state]
failure = "R < Q"
[method]
name = "life-cycle"
samples = 200
horizon = "life"
renewed = { Q = "life / 5" }
"""


def test_a_methods_numbers_follow_the_parameters(tmp_path):
    path = write(tmp_path, TIE)
    expected = fr.LifeCycle(samples=200, horizon=20, renewed={"Q": 4})
    for study in (fr.load(path), fr.Study(**tomllib.loads(TIE)).with_method(samples=200)):
        assert study.with_parameters(life=20).method == expected
    changed = fr.load(path, parameters={"life": 20})
    assert changed.method == expected
    assert command(changed, 1, {}).endswith("--set life=20 --seed 1")
    assert changed.with_method(horizon=40).with_parameters(life=5).method.horizon == 40


def test_a_method_without_time_says_that_its_pf_is_not_for_the_horizon(tmp_path):
    study = fr.load(write(tmp_path, TIE))
    assert "one draw of the renewed loads" in study.run("form", isolate=False).warnings[0]
    assert not study.with_method("form").with_method(study.method).warnings


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("cov =", "std =", "variables.R.std: is 10 % a share of the mean"),
        ("mean = 3", 'mean = "3 + t / 50"', "variables.Q: a distribution cannot change"),
    ],
)
def test_a_variable_that_cannot_be_meant_is_refused(old, new, said, tmp_path):
    with pytest.raises(fr.InputError, match=said):
        fr.load(write(tmp_path, TIE.replace(old, new)))


def test_a_method_without_time_is_told_why_an_output_has_none():
    with pytest.raises(fr.InputError, match=r'outputs\.loss: .*only "life-cycle" gives t'):
        fr.load("existing-bridge").with_method("form")
