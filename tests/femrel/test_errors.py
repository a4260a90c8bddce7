"""A hint mends a typing error, and never swaps one meaning for another."""

import pytest

from femrel.errors import unknown


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        *(("maen", "mean"), ("stdd", "std"), ("sqr", "sqrt"), ("rnu", "run"), ("SS", "S")),
        *(("lognomral", "lognormal"), ("weibul", "weibull"), ("gumble", "gumbel")),
        *(("dist", "distribution"), ("FY", "fy"), ("--sample", "--samples"), ("load", "lod")),
    ],
)
def test_a_typing_error_gets_its_word(written, meant):
    assert f"did you mean {meant!r}?" in str(unknown("key", written, [meant, "other"]))


@pytest.mark.parametrize(
    ("written", "known"),
    [
        *(("median", "mean"), ("gumbel-min", "gumbel"), ("binomial", "normal"), ("uy", "wy")),
        *(("Asz", "Asy"), ("weibull-max", "weibull"), ("minimum_of", "maximum_of")),
        *(("frequency3", "frequency1"), ("sinh", "sin"), ("log2", "log"), ("log_std", "std")),
        *(("logistic", "log-logistic"), ("nonlinear", "linear"), ("shear_z", "shear_y")),
        *(("log-gamma", "gamma"), ("variance", "variables"), ("Q2", "Q1"), ("cov", "cos")),
        *(("lower", "low"), ("R_d", "R_k"), ("normal", "lognormal"), ("unloaded", "loaded")),
    ],
)
def test_another_meaning_gets_the_choices_instead(written, known):
    assert str(unknown("key", written, [known])).endswith(f"; known: {known}")


def test_a_group_is_not_taken_for_its_first_member():
    assert "only inside sum, mean" in str(unknown("name", "R", ["R1", "R2", "S"]))
