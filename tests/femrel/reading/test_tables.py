"""Tables as people keep them: nothing is dropped, and nothing else is taken for data."""

import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import femrel as fr
from femrel.inputs.sheets import Sheets
from femrel.reading.sheet import read_sheet
from tests.femrel.helpers import R_MINUS_S, write

CUBES = [41.3, 38.75, 44.1, 36.2, 40.9]
NODES = [{"name": "A", "x": -2.5, "y": 0}, {"name": "B", "x": 4, "y": 1.25}]
VARIABLES = {
    "R": {"distribution": "lognormal", "mean": 40.5, "cov": 0.1},
    "S": {"distribution": "normal", "mean": 20, "cov": 0.25},
}


def read(folder, text, **keys):
    files = Sheets(folder)
    return files.substitute({"csv": write(folder, text, "in.csv").name, **keys}), files.warnings


def variables(folder, text):
    study = fr.Study(variables={"csv": write(folder, text, "in.csv")}, failure="R < S")
    return {name: one.describe() for name, one in study.joint.marginals.items()}


def labelled(footer, labels="ABCDE"):
    return "\n".join(["cube;fc", *map("{};{}".format, labels, CUBES), footer])


@pytest.mark.parametrize("dash", "\u2212\u2013\u2014\u2011")
def test_any_dash_before_a_number_is_a_minus(dash):
    assert read_sheet(f"e\n{dash}4.5\n{dash}2\n3\n").numbers() == [-4.5, -2, 3]


@pytest.mark.parametrize(
    "text",
    ["fc\n\u224841\n38\n", "fc\nca. 41\n38\n", "41 MPa\nlost\n38\n", "4l.3\n38\n", "x41.3\n38\n"],
)
def test_a_spoilt_first_value_is_never_passed_over_in_silence(tmp_path, text):
    try:
        said = read_sheet(text).warnings[0]
    except fr.InputError as error:
        said = error.cause
    assert said.startswith("line")


@pytest.mark.parametrize(
    "footer",
    [
        *("Average (MPa);40", "n;5", "Keskiarvo;40.25", "\u5e73\u5747;40.3", "Yhteensa;201.25"),
        *("\u00c9cart type;2.96", "V;7.4%", "Kleinstwert;36.2", "\nSrednia;40.25\nOdch.;2.96"),
    ],
)
def test_a_footer_in_any_language_is_refused_by_its_line(footer):
    with pytest.raises(fr.InputError, match=r"line [78]: .* is a summary"):
        read_sheet(labelled(footer)).numbers("fc")


@pytest.mark.parametrize(
    "text",
    [
        labelled("Sollwert;37"),
        labelled(";40.25"),
        labelled("Keskiarvo;40", ["north", "south", "east", "west", "roof"]),
        "\n".join(map(str, ["fc", *CUBES, 40.25, 2.96])),
    ],
)
def test_what_may_be_a_footer_is_read_with_a_warning(tmp_path, text):
    values, (warning,) = read(tmp_path, text, column="fc")
    assert values[:5] == CUBES
    assert warning.startswith("In in.csv, line 7")


@settings(max_examples=30)
@given(
    st.lists(st.integers(1, 9), min_size=3, max_size=12), st.sampled_from(["{}", "S{}", "Core {}"])
)
def test_numbered_specimens_are_data_whatever_their_values(values, label):
    sheet = read_sheet(
        "id,fc\n" + "".join(f"{label.format(i)},{x}\n" for i, x in enumerate(values))
    )
    assert (sheet.numbers("fc"), sheet.warnings) == (values, [])


def test_three_digits_after_a_point_may_be_thousands(tmp_path):
    with pytest.raises(fr.InputError, match=r"line 2: 1\.150 could have"):
        read_sheet("id,F\nA,1.150\nB,970\n")
    assert "not as thousands" in read(tmp_path, "id\tF\nA\t1.150\nB\t2.300\n", column="F")[1][0]
    assert read(tmp_path, "id,F\nA,1.150\nB,2.300\n", column="F") == ([1.15, 2.3], [])


@pytest.mark.parametrize(
    ("text", "has_units"),
    [
        ("name,x [m],y (m)\nA,-2.5,0\nB,4,1.25\n", True),
        ("name;x in m;y / m\nA;-2,5;0\nB;4;1,25\n", True),
        ("name,x,y\n-,[m],[m]\nA,-2.5,0\nB,4,1.25\n", True),
        ("name,x,y,unit\nA,-2.5,0,m\nB,4,1.25,m\n", True),
        ("name x [m] y [m]\nA -2.5 0\nB 4 1.25\n", True),
        ("name  x     y\n      m     m\nA     -2,5  0\nB     4     1,25\n", True),
        ("The nodes\nname x y\nA -2.5 0\nB 4 1.25\n", False),
        ("description,name,x,y\nleft end,A,-2.5,0\n,B,4,1.25\n", False),
    ],
)
def test_units_and_spaces_give_the_plain_rows(tmp_path, text, has_units):
    said = ["In in.csv, the units (m) are labels only: nothing is converted."]
    assert read(tmp_path, text) == (NODES, said * has_units)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x [m],y [mm]\nA,1,2\n", "x is in m but y in mm"),
        ("name,x,y\n,m,ft\nA,1,2\n", "x is in m but y in ft"),
        ("name,A [cm2],I [mm^4]\nA,1,2\n", "A is in cm2 but I in mm"),
        ("name,x,unit\nA,1,m\nB,2,mm\n", "line 2 is in m but line 3 in mm"),
        ("name,x [m],x [mm]\nA,1,2\n", "two columns have the same name"),
        ("name x y\nA 1 2\nB 3\nC 4 5\n", "line 3: has 2 cells where others have 3"),
        ("name,x\nA,1\nB,03-05-24\n", "line 3, column x: '03-05-24' is a date"),
        ("name,x\nA,1\nB,2\nTotal,3\n", "line 4: 'Total' is a summary"),
        ("name,x\nA,1\nB,10-12\n", "line 3, column x: '10-12' is a date or a range"),
    ],
)
def test_a_table_that_contradicts_itself_is_refused(tmp_path, text, message):
    with pytest.raises(fr.InputError, match=message):
        read(tmp_path, text)


def test_a_row_that_adds_up_the_others_is_doubted_unless_it_is_numbered_like_them(tmp_path):
    assert "line 4 is read as data" in read(tmp_path, "load,F\nP1,2\nP2,5\nRazem,7\n")[1][0]
    assert not read(tmp_path, "load,F\nP1,2\nP2,5\nP3,7\n")[1]


def test_names_that_look_like_units_are_not_dropped(tmp_path):
    rows, _ = read(tmp_path, "node,member,wy\n,m2,g\n,m3,5\n")
    assert rows[0] == {"member": "m2", "wy": "g"}
    assert read(tmp_path, "Piles\nh\n3.5\n4\n", column="h")[0] == [3.5, 4]


def test_a_users_own_model_gets_its_rows_as_they_are_written(tmp_path):
    write(tmp_path, "q [kN],L [m],d [mm]\n1,2,3\n", "in.csv")
    assert Sheets(tmp_path).substitute({"csv": "in.csv"}, as_written=True) == [
        {"q [kN]": 1, "L [m]": 2, "d [mm]": 3}
    ]


@pytest.mark.parametrize(
    "text",
    [
        "Variable,Type,Mean,C.o.V.,Std. dev\nR,lognormal,40.5,0.1,-\nS,normal,20,0.25,-\n",
        "name,distribution,mean [kN],cov [%]\nR,lognormal,40.5,10\nS,normal,20,25\n",
        "name,distribution,mean,cov\n,,kN,%\nR,lognormal,40.5,10\nS,normal,20,25%\n",
    ],
)
def test_a_table_of_variables_in_other_words(tmp_path, text):
    assert variables(tmp_path, text) == VARIABLES


def test_a_table_has_every_key_of_a_variable(tmp_path):
    text = (
        "description,name,unit,distribution,characteristic,fractile,cov,values,probabilities\n"
        "Yield strength,R,MPa,lognormal,355,5%,7%,,\n,S,,discrete,,,,100 200 300,0.5; 0.25; 0.25\n"
    )
    found = variables(tmp_path, text)
    assert (found["R"]["description"], found["R"]["unit"]) == ("Yield strength", "MPa")
    assert (found["R"]["fractile"], found["S"]["values"]) == (0.05, [100, 200, 300])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,distribution,mean,std\nR,normal,40,10%\n", "write it as cov"),
        ("name,distribution,mean,std [%]\nR,normal,40,10\n", "write it as cov"),
        ("name,distribution,mean,std,sd\nR,normal,40,1,2\n", "'std' is given twice"),
        ("name,repair.mean,repair\nR,1,2\n", "the columns repair and repair.mean clash"),
    ],
)
def test_no_column_is_lost_or_misread(tmp_path, text, message):
    with pytest.raises(fr.InputError, match=message):
        variables(tmp_path, text)


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "in.xlsx")
    return book


def test_a_workbook_is_read_wherever_csv_is(tmp_path):
    rows = [
        ["name", "distribution", "mean", "cov"],
        ["R", "normal", 1.234, 0.07],
        ["S", None, 980, "0,1"],
    ]
    book = workbook(tmp_path, Variables=[["Loads"], [], *rows], Cubes=[["fc (MPa)"], *zip(CUBES)])
    book["Variables"]["D4"].number_format = "0%"
    book["Variables"].merge_cells("B4:B5")
    book.save(tmp_path / "in.xlsx")
    text = """
        limit_state = { failure = "R + fc < S" }
        [variables]
        csv = "in.xlsx"
        sheet = "variables"
        fc = { distribution = "gumbel", csv = "in.xlsx", sheet = "Cubes", column = "fc" }
    """
    found = fr.load(write(tmp_path, text)).joint.marginals
    assert (found["R"].mean, found["R"].std, found["S"].std) == (1.234, 0.07 * 1.234, 98)
    assert np.array_equal(found["fc"].tests, CUBES)


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ({"a": [["x"], [1]], "b": [["x"], [2]]}, "say which worksheet.*: a, b"),
        ({"a": [["x"], [1], ["=A2*2"]]}, "cell A3 has a formula but no value"),
        ({"a": [["x"], [1], [datetime.date(2024, 5, 1)]]}, "line 3.*'2024-05-01' is a date"),
    ],
)
def test_what_a_workbook_leaves_open_is_refused(tmp_path, sheets, message):
    workbook(tmp_path, **sheets)
    with pytest.raises(fr.InputError, match=message):
        Sheets(tmp_path).substitute({"csv": "in.xlsx"})


def test_a_damaged_workbook_is_named(tmp_path):
    with pytest.raises(fr.InputError, match=r"in\.csv: this is not a readable \.xlsx"):
        read(tmp_path, b"PK\x03\x04 and no more")


@pytest.mark.parametrize(
    ("odd", "name"), [("\u22122", "minus sign"), ("2\u00d71", "multiplication")]
)
def test_a_typographic_character_in_a_study_is_named(tmp_path, odd, name):
    with pytest.raises(fr.InputError, match=rf"U\+.... {name}"):
        fr.load(write(tmp_path, R_MINUS_S.replace("mean = 2", f"mean = {odd}")))
