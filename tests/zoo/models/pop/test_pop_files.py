import numpy as np
import pytest
from numpy.testing import assert_array_equal
from pydantic import ValidationError
from xarray.testing import assert_equal, assert_identical

from zoo.errors import InputError
from zoo.models.pop.family import Pop
from zoo.models.pop.settings import PopSettings

NAN = np.nan
resolve = Pop().resolve


def test_values(stock):
    data = Pop().read(stock("pop"))
    assert data["fleet"].values.tolist() == ["C", "S1", "S2"]
    assert_array_equal(data["catch"], [10.5, 0, 30, 40])
    assert_array_equal(data["index"], [[NAN] * 4, [NAN, 500, NAN, 400], [70.5, NAN, NAN, NAN]])
    assert_array_equal(data["index_sd"][1], [NAN, 0.25, NAN, 0.3])
    assert_array_equal(data["proportions"][0, 1], [[0, 0.25, 0.25], [0.1, 0.2, 0.2]])
    assert_array_equal(data["trips"][0], [NAN, 5, 7, NAN])
    assert_array_equal(data["weight"].sel(sex="male"), [0.2, 0.4, 0.6])
    assert_array_equal(data["fixed_mu"], [NAN, 13.3, 2.5])
    assert_array_equal(data["fixed_delta"], [NAN, 0.22, -0.1])
    assert data["sigma_r"] == 0.2


def test_many_surveys(stock, texts):
    more = {f"S{number}t.txt": f"2003 {number} 0.1" for number in range(3, 12)}
    aged = {"patS101.txt": "patC1.txt", "patS102.txt": "patC2.txt", "ntS10.txt": "ntC.txt"}
    data = Pop().read(stock("pop", more | {new: texts["pop"][old] for new, old in aged.items()}))
    assert data["index"].sel(year=2003).values[3:].tolist() == list(range(3, 12))
    assert data["fleet"][data["trips"].notnull().any("year")].values.tolist() == ["C", "S10"]
    assert data["fixed_mu"].sel(fleet="S10").isnull()


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("S1t.txt", "2004 400 0.3\n2002 500 0.25"),
        ("S1t.txt", "2001 NA NA\n2002 500 0.25\n2003 -1 -1\n2004 400 0.3"),
        ("S1t.txt", "2002,500,0.25\n2003,,\n2004,400,0.3"),
        ("S1t.txt", "2004 survey results\nSD,YEAR,Index\n0.25,2002,500\n0.3,2004,400"),
        ("S1t.txt", "year,index,sd,vessel\n2002,500,0.25,Old boat\n2004,400,0.3,New boat"),
        ("S1t.txt", '"","V1","V2","V3"\n"1",2002,500,0.25\n"2",2004,400,0.3'),
        ("patC1.txt", ("2002", "year 1 2 3\n2002")),
        ("wa1.txt", "0.25 0.5 0.75"),
        ("wa1.txt", "age,weight\n3,0.75\n1,0.25\n2,0.5"),
        ("wa1.txt", "weight age\n0.25 1\n0.5 2\n0.75 3"),
        ("MiscFixedParam.txt", "sigmaR = 0.2\nMUS2 = 2.5\ndeltaS2 = -0.1"),
        ("MiscFixedParam.txt", "name;value\nsigmaR;0,2\nmuS2;2,5\ndeltaS2;-0,1"),
    ],
)
def test_equivalent_files(stock, name, change):
    assert_identical(Pop().read(stock("pop", {name: change})), Pop().read(stock("pop")))


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("Ct.txt", ("2002 0\n", ""), "Ct.txt, line 2: There is no row for year 2002"),
        ("Ct.txt", ("2003", "2002"), "Ct.txt, line 3: The year 2002 is also on line 2"),
        ("Ct.txt", ("2001", "2OO1"), 'Ct.txt, line 1: .* Did you mean "2001"'),
        ("Ct.txt", ("2001", "first"), "Ct.txt, line 1: .* not a number"),
        ("Ct.txt", ("10.5", "ten"), "Ct.txt, line 1: .* not a number"),
        ("Ct.txt", ("10.5", "about 10"), "Ct.txt, line 1: .* not a number"),
        ("Ct.txt", ("10.5", "not known"), "Ct.txt, line 1: .* not a number"),
        ("Ct.txt", ("30", "NA"), "Ct.txt, line 3: .* missing"),
        ("Ct.txt", ("2004", "9004"), "limit is 1000"),
        ("S1t.txt", None, "S1t.txt: The file is missing"),
        ("S99t.txt", "", "fleets, and the limit"),
        ("S1t.txt", ("2004", "2005"), "S1t.txt, line 2: 2005 is outside"),
        ("S1t.txt", ("0.3", "0"), "S1t.txt, line 2: .* above 0"),
        ("S1t.txt", ("400 0.3", "400"), "S1t.txt, line 2: Expected 3"),
        ("ntC.txt", None, "ntC.txt: The file is missing"),
        ("ntC.txt", ("2003 7\n", ""), "patC1.txt, line 2: 2003 .* ntC.txt has no row"),
        ("patC2.txt", ("2003", "2004"), "patC1.txt, line 2: 2003 .* patC2.txt has no row"),
        ("patC2.txt", ("0.1 0.1 0.2", "0.5 0.3 0.2"), "line 2: .* sum to 1.6"),
        ("patC2.txt", ("0.1 0.1 0.2", "0.1 NA 0.2"), "line 2: Each age needs"),
        ("wa2.txt", ("0.6\n", ""), "wa2.txt, line 2: There are 2 ages"),
        ("wa2.txt", "age,weight\n1\n2\n3", "wa2.txt, line 1: The ages have no values"),
        ("ma.txt", ("0\n", "O\n"), "Line 1 is not a number"),
        ("ma.txt", ("0.5", "50"), "ma.txt, line 2: .* above 1"),
        ("MiscFixedParam.txt", ("sigmaR", "sigmR"), "Did you mean sigmaR"),
        ("MiscFixedParam.txt", ("0.2", "0"), "sigmaR must be above 0"),
        ("MiscFixedParam.txt", ("2.5", "two"), 'line 2: "two" in column 1'),
    ],
)
def test_refusals(stock, name, change, message):
    with pytest.raises(InputError, match=message):
        Pop().read(stock("pop", {name: change}))


def test_simulated_proportions(stock, tmp_path):
    data = Pop().read(stock("pop"))
    data["proportions"] -= 0.125
    Pop().write(data.assign_attrs(simulated=True), tmp_path)
    assert_identical(Pop().read(tmp_path, simulated=True), data)
    assert all("Simulated" in path.read_text() for path in tmp_path.iterdir())
    with pytest.raises(InputError, match="negative"):
        Pop().read(tmp_path)
    with pytest.raises(InputError, match="binomial cannot"):
        resolve(data, PopSettings(composition="binomial"))


def test_real_stock(shared, tmp_path):
    folder = shared / "data" / "pop"
    data = Pop().read(folder)
    males = np.loadtxt(folder / "patS12.txt")
    found = data["proportions"].sel(fleet="S1", sex="male", year=males[:, 0].astype(int))
    assert_array_equal(found, males[:, 1:])
    Pop().write(data, tmp_path / "all")
    assert_identical(Pop().read(tmp_path / "all"), data)
    early = data.sel(year=slice(None, 2000))
    Pop().write(early, tmp_path / "early")
    assert_equal(Pop().read(tmp_path / "early")["index"], early["index"])


def test_default_settings(stock):
    data = Pop().read(stock("pop"))
    found = resolve(data, PopSettings(fixed_at_start=["h", "sigmaR", "qS2"]))
    assert (found.last_year, found.sigma_r, found.sigma_r_start) == (2004, 0.2, 0.2)
    assert found.fixed_at_start == ("h", "sigma_R", "qS2")
    assert resolve(data, found) == found
    assert resolve(data, PopSettings(sigma_r="estimate")).sigma_r_start > 0
    with pytest.raises(ValidationError):
        PopSettings(sigma_r=0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"last_year": 2005}, "from 2002 to 2004"),
        ({"add_variance": False}, "2002, female, age 1.*Set add_variance = true"),
        ({"fixed_at_start": ["muc"]}, "Did you mean muC"),
        ({"fixed_at_start": ["muS2"]}, "does not estimate"),
    ],
)
def test_settings_that_do_not_fit_the_data(stock, values, message):
    with pytest.raises(InputError, match=message):
        resolve(Pop().read(stock("pop")), PopSettings(**values))
