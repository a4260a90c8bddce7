"""A script takes a study file's tables as dictionaries, and gets the file's study."""

import tomllib

import pytest

import femrel as fr
from femrel.study.description import describe
from tests.femrel.helpers import answer, r_minus_s, write


@pytest.mark.parametrize("name", ["portal-frame", "girder-bridge", "corroding-girder", "beam"])
def test_a_files_tables_make_the_same_study(name):
    loaded = fr.load(name)
    assert describe(fr.Study(**tomllib.loads(loaded.source.text))) == describe(loaded)


def test_tables_and_objects_mix():
    normal = {"distribution": "normal", "mean": 2, "std": 1}
    mixed = r_minus_s(
        variables={"R": fr.Normal(mean=4, std=1), "S": normal, "x": fr.Many(normal, count=1)},
        correlation=[{"between": ["R", "S"], "value": 0.5}],
        method="form",
    )
    assert mixed.run(seed=1).beta == pytest.approx(2)
    by_table = mixed.run({"name": "monte-carlo", "samples": 99}, seed=1)
    assert answer(by_table) == answer(mixed.run(fr.MonteCarlo(samples=99), seed=1))


def test_a_scripts_sheet_keeps_its_warnings(tmp_path):
    path = write(
        tmp_path, "name,distribution,mean [kN],cov\nR,normal,4,0.1\nS,normal,2,0.1", "v.csv"
    )
    (warning,) = r_minus_s(variables={"csv": path}).with_parameters(strength=1).warnings
    assert "(kN) are labels" in warning


def test_a_key_in_a_table_and_beside_it_is_refused():
    with pytest.raises(fr.InputError, match="'failure' is given twice"):
        r_minus_s(limit_state={"failure": "R < 1"})


def test_a_restoration_in_the_repair_and_beside_it_is_refused():
    life = {"distribution": "exponential", "mean": 9}
    cable = life | {"restoration": 1, "repair": life | {"restoration": 0.5}}
    with pytest.raises(fr.InputError, match="'restoration' is given twice"):
        fr.Study(components={"cable": cable}, system={"works": "cable"})
