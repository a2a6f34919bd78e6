"""Wide tables give the same data as the Lowestoft files of the same stock."""

import io

import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from xarray.testing import assert_identical

from zoo.errors import InputError
from zoo.files.lowestoft import folder as layouts
from zoo.files.stock_folder import Folder

TABLES = {
    "catage": "Year,1,2,3+\n2001,10.5,20,30\n2002,11,0,31.25\n2003,12,22,32\n",
    "wcatch": "1,2,3+\n0.5,1.5,2.5\n",
    "wstock": "Year,1,2,3+\n2001,0.1,1,2\n2002,0.2,1,2\n2003,0.3,1,2\n2004,0.4,1,2\n",
    "maturity": "Age,Mature\n1,0\n2,0.5\n3,1\n",
    "natmort": "Year,1,2,3\n2004,.35,.35,.35\n2003,.3,.3,.3\n2002,.25,.25,.25\n2001,.2,.2,.2\n",
    "propm": "1,2,3\n0.25,0.25,0.25\n",
    "Trawl": "Year,1,2\n2002,2,3\n2003,NA,5.5\n2004,2,0.5\n",
    "Eggs": "Year,Index\n2001,100\n2002,120\n",
    "surveytime": "trawl,eggs\n0.5,0\n0.75,0\n",
}


@pytest.fixture
def wide(tmp_path):
    def make(changes=None, rename=str):
        for name, text in (TABLES | (changes or {})).items():
            if text is not None:
                text = TABLES[name].replace(*text) if isinstance(text, tuple) else text
                (tmp_path / f"{rename(name)}.csv").write_text(text)
        return tmp_path

    return make


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"catage": ("Year,1,2,3+", "Catch in thousands\nyear,X1,age2,a3")},
        {"catage": ("Year", '""')},
        {"catage": ("Year,", "")},
        {"wcatch": ("1,2,3+", "Table 3\nWeights in kg\n1,2,3+")},
        {"maturity": "Mature,Age\n1,3+\n0.5,2\n0,1\n"},
        {"surveytime": ("trawl", "Times of the surveys\ntrawl")},
        {"catage": ("Year", "Year/Age")},
        {"wcatch": '"","1","2","3"\n"1",0.5,1.5,2.5\n'},
        {"Trawl": "Year,Effort,1,2,Time\n2002,2,4,6,0.625\n2003,1,,5.5,\n2004,4,8,2,0.625\n"},
        {"catage": None, "wcatch": None, "latage": TABLES["catage"], "wlandings": TABLES["wcatch"]},
        {f"{name}_full": TABLES[name] for name in list(TABLES)[:5]},
    ],
    ids=str,
)
def test_wide_tables(wide, read, plain, changes):
    data, account = read(wide(changes))
    assert_identical(data, plain)
    assert {place.name for place in account.unused_tables} == {
        f"{name}.csv" for name in changes if name.endswith("_full")
    }
    assert "No table gives the fraction of F before spawning, so it is 0." in account.notes()


def test_a_prefix(wide, read, plain):
    data = read(wide(rename=lambda name: f"cod_{name}"))[0]
    assert_identical(data.drop_vars("fleet"), plain.drop_vars("fleet"))


def test_sheets_and_frames(tmp_path, read, plain):
    frames = {name: pd.read_csv(io.StringIO(text)) for name, text in TABLES.items()}
    assert_identical(layouts.read(Folder.of_frames(frames)), plain)
    with pd.ExcelWriter(tmp_path / "cod.xlsx") as book:
        for name, frame in frames.items():
            frame.to_excel(book, sheet_name=name, index=False)
    assert_identical(read(tmp_path)[0], plain)


def test_a_survey_can_skip_years_and_give_its_own_time(wide, read):
    data = read(wide({"survey_q1": "Year,2,time\n2004,7,0.1\n2001,9,0.1\n"}))[0]
    assert data["time"].sel(fleet="survey_q1") == 0.1
    assert_array_equal(data["observed"].sel(fleet="survey_q1", age=2).fillna(0), [9, 0, 0, 7])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"surveytime": None}, "No table is known to be a survey. Add a table surveytime"),
        ({"survey_q1": "Year,1\n2001,5\n"}, "survey_q1.csv: Nothing says when in the year"),
        ({"surveytime": ("0.75", "9")}, 'surveytime.csv, line 3: "9" .* not a time of year'),
        ({"surveytime": ("0.5,", "June,")}, 'surveytime.csv, line 2: "June"'),
        ({"surveytime": ("trawl", "acoustic")}, 'No tables .* "acoustic"'),
        ({"Trawl": "Year,1,time\n2002,2,0.1\n"}, "Trawl.csv, line 2: The time 0.1 differs"),
        ({"Trawl": ("2003", "2103")}, "Trawl.csv, line 3: This is the row of 2103"),
        ({"Trawl": ("2003", "2002")}, "line 3: The year 2002 is also on line 2"),
        ({"Trawl": ("1,2\n", "1,2+\n")}, "Trawl.csv, line 1: Age 2 is marked as a plus group"),
        ({"survey2": TABLES["Trawl"], "surveytime": "Trawl,survey2\n0,0\n"}, 'repeats "Trawl"'),
        ({"Eggs": "Year,Index,CV\n2001,100,0.2\n"}, 'there is also "CV"'),
        ({"catage": ("2002,", "2020,")}, "catage.csv, line 4: There is no row for year 2002"),
        ({"catage": "1,2,3\n10,20,30\n"}, "catage.csv, line 1: The table has no years"),
        ({"catage": "Age,2001,2002\n1,10,20\n2,5,6\n"}, "no header with a column called Year"),
        ({"natmort": None}, "natmort.csv: The file is missing"),
        ({"catch_at_age": "year,age\n"}, "two layouts"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals(wide, read, changes, message):
    with pytest.raises(InputError, match=message):
        read(wide(changes))
