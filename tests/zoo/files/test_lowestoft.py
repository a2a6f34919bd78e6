import numpy as np
import pytest
from numpy.testing import assert_array_equal
from xarray.testing import assert_identical

from zoo.errors import InputError
from zoo.files.lowestoft import native as lowestoft

NAN = np.nan


def test_values(stock):
    data = lowestoft.read(stock("sam"))
    assert data["year"].values.tolist() == [2001, 2002, 2003, 2004]
    assert data["fleet"].values.tolist() == ["Catch", "Trawl", "Eggs"]
    assert data["kind"].values.tolist() == ["catch", "survey", "biomass"]
    assert data["time"].values.tolist() == [0, 0.625, 0]
    assert data["last_age"].values.tolist() == [3, 2, -1]
    assert data["last_year"].values.tolist() == [2003, 2004, 2002]
    catch, trawl, eggs = data["observed"].values
    assert_array_equal(catch, [[10.5, 20, 30], [11, NAN, 31.25], [12, 22, 32], [NAN] * 3])
    assert_array_equal(trawl, [[NAN] * 3, [2, 3, NAN], [NAN, 5.5, NAN], [2, 0.5, NAN]])
    assert_array_equal(eggs[:, 0], [100, 120, NAN, NAN])
    assert_array_equal(data["maturity"], [[0, 0.5, 1]] * 4)
    assert_array_equal(data["natural_mortality"].T, [[0.2, 0.25, 0.3, 0.35]] * 3)
    assert_array_equal(data["m_before_spawning"], np.full((4, 3), 0.25))
    assert_array_equal(data["landing_weight"], [[0.5, 1.5, 2.5]] * 3 + [[NAN] * 3])
    assert_array_equal(data["landed_fraction"][:, 0], [1, 1, 1, NAN])


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("cn.dat", ("11 0 31.25", "11 NA 31.25")),
        ("cn.dat", ("11 0 31.25", "11 -1 31.25")),
        ("cn.dat", ("11 0 31.25", "11\t\t31.25")),
        ("cn.dat", ("10.5 20 30\n11 0 31.25\n12 22 32", "10.5,20,30\n11,,31.25\n12,22,32")),
        ("cn.dat", ("30\n11 0 31.25\n12 22 32", "30 7\n11 0 31.25 8\n12 22 32 9")),
        ("cn.dat", ("30\n11 0 31.25\n12 22 32", "30 7\n11\t\t31.25\t8\n12 22 32 9")),
        ("cn.dat", ("12 22 32", "12 22 32 revised")),
        ("cn.dat", ("Catch\n", "\n")),
        ("cn.dat", ("Catch\n", "2003\n")),
        ("nm.dat", ("0.2\n0.25\n0.3\n0.35", "0.2 0.25 0.3 0.35")),
        ("survey.dat", ("2 4 6", "1 2 3")),
        ("survey.dat", ("Surveys\n", "")),
    ],
)
def test_equivalent_files(stock, name, change):
    assert_identical(lowestoft.read(stock("sam", {name: change})), lowestoft.read(stock("sam")))


@pytest.mark.parametrize("effort", ["0", "-1", "NA"])
def test_a_year_without_effort_is_missing(stock, effort):
    data = lowestoft.read(stock("sam", {"survey.dat": ("1 -1 5.5", f"{effort} -1 5.5")}))
    assert data["observed"].sel(fleet="Trawl", year=2003).isnull().all()


@pytest.mark.parametrize(
    ("written", "name"),
    [
        ("Trawl", "Trawl (2)"),
        ("1999", "1999"),
        ('"Eggs, Q1",,', "Eggs, Q1"),
        ("Net #2", "Net #2"),
        ("#2 net", "#2 net"),
    ],
)
def test_survey_names(stock, written, name):
    assert lowestoft.read(stock("sam", {"survey.dat": ("Eggs", written)}))["fleet"][2] == name


EGGS = "Eggs\n2001 2002\n1 1 0 0\n-1 -1\n1 100\n1 120\n"
TRAWL = "Copy\n2002 2004\n1 1 0.5 0.75\n1 2\n1 2 3\n1 -1 5.5\n1 2 0.5\n"


def table(rows):
    return f"Title\n1 2\n2001 2003\n1 3\n1\n{rows}\n"


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("mo.dat", None, "mo.dat: The file is missing"),
        ("CN.dat", "", "differ only in letter case"),
        ("cn.dat", ("11 0 31.25", "11 0"), "cn.dat, line 7: Expected 3 values"),
        ("cn.dat", ("31.25", "3 1.25"), "cn.dat, line 7: Expected 3 values"),
        ("cn.dat", ("31.25", "many"), 'cn.dat, line 7: "many" in column 3'),
        ("cn.dat", ("12 22 32", "12 22 32\n12 22 32"), "line 3: .* need 3 rows, but has 4"),
        ("cn.dat", ("2001 2003", "2001 9000"), "line 3: .* limit is 1000"),
        ("cn.dat", ("1 3\n", "1 30000000\n"), "line 4: Ages"),
        ("cn.dat", ("1 3\n", "1 2\n"), "sw.dat, line 4: .* ages 1-3, but cn.dat has 1-2"),
        ("cn.dat", ("1 3\n1\n", "1 3\n4\n"), "line 5: .* not a layout code"),
        ("cn.dat", ("10.5 20 30\n11 0 31.25\n12", "2001 1 2 3\n2002 1 2 3\n2003 1"), "the years"),
        ("mo.dat", ("2005", "2002"), "mo.dat, line 3: .* cn.dat has 2001-2003"),
        ("mo.dat", ("1 3\n", "1 2\n"), "mo.dat, line 4: .* ages 1-2, but cn.dat has 1-3"),
        ("mo.dat", ("0.5 1", "50 100"), "mo.dat, line 6: .* above 1.* percentages"),
        ("mo.dat", ("\n2\n", "\n3\n"), "mo.dat, line 6: Layout 3 has one value"),
        ("nm.dat", ("0.3\n", "-0.3\n"), "nm.dat, line 8: .* negative"),
        ("pm.dat", ("0.25", "NA"), "pm.dat, line 6: The fraction of M .* must be known"),
        ("survey.dat", ("2002 2004", "2001 2004"), 'line 4: Survey "Trawl" .* but has 3'),
        ("survey.dat", ("2002 2004", "2003 2004"), 'line 4: Survey "Trawl" .* but has 3'),
        ("survey.dat", ("0.5 0.75", "6 9"), "line 5: .* fractions of a year"),
        ("survey.dat", ("4 8 2", "4 8"), "line 9: Expected 3 values"),
        ("survey.dat", ("100\n1 120", "1 100\n1 920"), "line 14: .* space inside a number"),
        ("survey.dat", ("1 100\n1 120", "1\t1 100\n1\t1 120"), "line 14: .* space inside"),
        ("survey.dat", (EGGS, EGGS * 2), "line 17: .* repeats .* line 11"),
        ("survey.dat", (EGGS, EGGS + TRAWL), 'line 17: Survey "Copy" repeats "Trawl"'),
        ("survey.dat", ("2002 2004", "2004 2006"), "sw.dat, line 3: .* survey.dat has 2004-2006"),
        ("survey.dat", ("2002 2004", "2102 2104"), "survey.dat, line 7: .* 2102, .* end at 2003"),
        ("cn.dat", ("22 32", "22 32\nMore\n1 2\n2001 2001\n1 3\n1\n1 2 3"), "line 11: A second"),
        ("cn.dat", ("22 32", "22 32\n#'@weight\n##' c(4, NA)"), "cn.dat, line 9: .* 3 years by"),
        ("cn.dat", ("22 32", "22 32\n ## ' x\n##' @sumof\n##' 1:2"), "line 10: .* summed"),
        (
            "survey.dat",
            ("Eggs", "#'@cov\n##' list()\nEggs"),
            "survey.dat, line 10: .* cannot stand",
        ),
        ("lf.dat", table("1 10 15\n1 0 15\n6 11 160"), "lf.dat, line 8: .* exceed .* cn.dat"),
        ("lf.dat", table("80 80 80\n80 80 80\n80 80 80"), "percentages.* numbers landed.* cn.dat"),
        ("lf.dat", table("1 1 1\n1 1 1\n1 1 8"), "lf.dat, line 8: .* above 1"),
        ("survey.dat", (EGGS, "".join(f"S{n}{EGGS}" for n in range(60))), "fleets, and the limit"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_refusals(stock, name, change, message):
    folder = stock("sam", {name: change})
    if name == "CN.dat" and len(list(folder.iterdir())) == 8:
        pytest.skip("this file system ignores letter case")
    with pytest.raises(InputError, match=message):
        lowestoft.read(folder)


def test_simulated_files_say_so(stock, tmp_path):
    data = lowestoft.read(stock("sam"))
    lowestoft.write(data.assign_attrs(simulated=True), tmp_path)
    assert_identical(lowestoft.read(tmp_path), data)
    assert all("simulated" in path.read_text().splitlines()[0] for path in tmp_path.iterdir())


@pytest.mark.parametrize("name", ["nscod", "nsher", "mackerel", "cod-greenland-inshore"])
def test_real_stocks(shared, tmp_path, name):
    folder = shared / "data" / name
    data = lowestoft.read(folder)
    catch = np.loadtxt(folder / "cn.dat", skiprows=5)
    assert_array_equal(data["observed"][0, : len(catch)].fillna(0), catch.clip(0))
    lowestoft.write(data, tmp_path)
    assert_identical(lowestoft.read(tmp_path), data)
