"""SAM's own folder, with several fleets, tags, larvae and weights, and the same as tidy tables."""

import random
import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from xarray.testing import assert_identical

import zoo
from inference.results import netcdf
from zoo.errors import InputError
from zoo.files.lowestoft import dataset
from zoo.files.lowestoft import folder as layouts
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import write_tables

NAN = np.nan


def test_values(full, read):
    data, account = read(full())
    names = ["Catch 1", "Catch 2", "Trawl", "Eggs", "Or/Sh", "CNS", "Summed catch", "Tags"]
    assert data["fleet"].values.tolist() == names
    assert data["first_year"].values.tolist() == [2002, 2002, 2002, 2001, 2001, 2003, 2001, 2001]
    assert_array_equal(data["observed"][1, 1:3], [[NAN, 7, 8], [NAN, 9, 10]])
    assert_array_equal(data["observed"][6, :2], [[11, 12, 13], [NAN] * 3])
    assert dataset.members(data, 6).tolist() == [0, 1]
    assert dataset.catch_years(data).tolist() == [True, True, True, False]
    assert_array_equal(data["catch_weight"][0, :3], [[0.5, 1.5, 2.5]] * 3)
    assert_array_equal(data["catch_weight"][1, :, 1:], [[1.5, 2.5], [3, 4], [5, 6], [NAN, NAN]])
    assert data["f_before_spawning"][:, 3, 0].values.tolist() == [0, 0.5]
    weights = dataset.weights(data)
    assert_array_equal(weights[0, 1:3], [[1, NAN, 5], [2, 4, 6]])
    assert_array_equal(weights[2, 1:], [[4, 1, NAN]] * 3)
    assert_array_equal(weights[3, :, 0], [0.5, NAN, NAN, NAN])
    assert_array_equal(dataset.correlations(data, 2)[1:, :2, :2], [[[1, 0.5], [0.5, 1]]] * 3)
    assert dataset.correlations(data, 0) is None
    assert data["period_name"][4:6].values.tolist() == [["B2", "B1"], ["D1", ""]]
    assert_array_equal(data["larvae"][4, :2], [[5, NAN], [NAN, 6]])
    assert_array_equal(data["larvae"][5, :, 0], [NAN, NAN, 7.5, NAN])
    tags = [data[f"tag_{name}"].values.tolist() for name in dataset.TAG_COLUMNS]
    assert tags == [
        [2001, 2002],
        [2002, 2004],
        [2000, 1990],
        [1000, 2000],
        [50, 60],
        [0, 3],
        [1, 2],
    ]
    assert not account.unused_tables
    said = " ".join(account.notes())
    assert '7 "Summed catch" (the sum of 1-2)' in said
    assert "lacks 2001, catch weight comes from cw.dat" in said


def test_every_layout_holds_it_whole(whole, read, tmp_path):
    names = ["=A, b", 'Ål "2"', "3 Trawl", "Eggs", "Or kney", "#2", "Sum", "Tags"]
    data = whole.assign_coords(fleet=names, catch_fleet=names[:2])
    layouts.write(data.assign_attrs(simulated=True), tmp_path / "native")
    (tmp_path / "tidy").mkdir()
    write_tables(layouts.tables(data), tmp_path / "tidy")
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as book:
        for name, table in layouts.tables(whole).items():
            table.to_excel(book, sheet_name=name, index=False)
    for source, want in {"native": data, "tidy": data, "stock.xlsx": whole}.items():
        found, account = read(tmp_path / source)
        assert_identical(found, want)
        assert not account.unused_tables


def test_fleets_by_letter_under_a_prefix(stock, texts, full_texts, read, whole):
    files = {name: text for name, text in (texts["sam"] | full_texts).items() if text}
    moved = {
        f"cod_{name}".replace("00001", "A").replace("00002", "B"): files.pop(name)
        for name in [*files]
        if not name.startswith(("weights", "cov"))
    }
    data, _ = read(stock("sam", dict.fromkeys(texts["sam"]) | files | moved))
    names = ["Catch A", "Catch B", *whole["fleet"].values[2:].tolist()]
    assert_identical(data, whole.assign_coords(fleet=names, catch_fleet=names[:2]))


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cov_00003.dat", "4 1\n1 1\n" * 3),
        ("cov_00003.dat", '"","V1","V2"\n"a",4,1\n"b",1,1\n'),
        ("cov_00003.dat", '"1" "2"\n4 1\n1 1\n'),
        ("cov_00003.dat", "Trawl\n1 2\n1 4 1\n2 1 1\n"),
        ("cov_00003.dat", "age;1;2\n1;4,0;1\n2;1;1\n"),
        ("weights_00004.dat", "0,5\nNA\n"),
        ("weights_00004.dat", "Year,w\n2001,0.5\n2002,\n"),
        (
            "tag.dat",
            '"r" "Type" "ReleaseY" "RecaptureY" "Yearclass" "Nscan" "R"\n'
            '"7" 0 1 2001 2002 2000 1000 50\n"9" 3 2 2002 2004 1990 2000 60.9\n',
        ),
        ("cn_sum.dat", ("#'@sumof\n##' 1:2", " #' @sumof,,\n###'c(2L,,,\n#'  1L),,")),
    ],
)
def test_other_forms(full, read, whole, name, text):
    assert_identical(read(full({name: text}))[0], whole)


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("cn_sum.dat", ("1:2", "which(x > 0)"), 'cn_sum.dat, line 7: .* calls "which"'),
        ("cn_sum.dat", ("1:2", "c(1, 3)"), 'line 7: There is no fleet "3"'),
        ("cn_sum.dat", ("1:2", "c(1, 1)"), "line 7: A fleet is in this sum twice"),
        ("cn_sum.dat", ("1 3\n1\n11", "2 3\n1\n"), 'line 4: .* "Catch 1" catches age 1'),
        ("cn_00001.dat", ("c(1, 2", "c(1, 0"), "line 8: A weight must .* 2003 has 0"),
        ("cn_00001.dat", ("dim = 2:3", "dim = 3:2"), "line 8: .* 2 years by 3 ages"),
        ("cn_00001.dat", ("@weight", "@cov"), "line 8: .* list of 2 matrices"),
        ("cn_00004.dat", "x", "cn_00004.dat: There is no catch fleet 3"),
        ("cw.dat", None, "cw_00001.dat: The file is missing"),
        ("cw_00002.dat", ("2 3\n", "3 3\n"), "cw_00002.dat, line 4: The table has ages 3-3"),
        ("tag.dat", ("\tr\t", "\tR\t"), "tag.dat, line 1: .* The headings are ReleaseY"),
        ("tag.dat", ("3\t2", "3\t3"), 'line 3: The type "3" is out of sequence'),
        ("tag.dat", ("3\t2", "2.5\t2"), "line 3: .* not a whole number"),
        ("tag.dat", ("\t60", "\t0"), "line 3: .* no fish were released"),
        ("tag.dat", ("2004", "2001"), "line 3: .* before the year of release"),
        ("tag.dat", ("1990", "2002"), "line 3: .* younger at its release"),
        ("tag.dat", ("2001\t2002\t2000", "1999\t2002\t1990"), "line 2: .* biology, 2001-2004"),
        ("lai.txt", "", "lai.txt: There are no rows of larvae"),
        ("larvae.csv", "", "Several files could hold the larvae"),
        ("lai.txt", ("102 B1", "101 B2"), "lai.txt, line 4: .* same component, year, period"),
        ("lai.txt", (" 16-30Sep", ""), "line 2: Expected 5 values"),
        ("lai.txt", ("Sep 5", "Sep S"), "line 2: .* not a number"),
        ("lai.txt", ("7.5", "0"), '"CNS" has no index above 0'),
        ("lai.txt", "Year a b c d\n101 B1 North x 5\n", "two components"),
        ("cov_00003.dat", ("4 1", "4 2"), "cov_00003.dat, line 2: .* not symmetric"),
        ("cov_00003.dat", ("4 1", "0.5 1"), "line 2: .* not positive definite"),
        ("cov_00003.dat", "4 1 0\n1 1 0\n", 'line 1: This row has 3 values, but "Trawl"'),
        ("cor_00003.dat", "4 1\n1 1\n", "1 all along its diagonal"),
        ("cov_00004.dat", "1\n", '"Eggs" .* cannot have covariances'),
        ("weights_00004.dat", "1\n2\n3\n", "need 2 rows, but there are 3"),
        ("weights_00008.dat", "1\n2\n", '"Tags" .* cannot have weights'),
    ],
)
def test_refusals(full, read, name, change, message):
    with pytest.raises(InputError, match=message):
        read(full({name: change}))


def test_kinds_of_matrix(full, read):
    gap = "4 1\n1 1\n" + "2 NA\nNA 8\n" + "4 -1\n-1 1\n"
    data, _ = read(full({"cov_00003.dat": None, "cov_weight_00003.dat": gap}))
    assert_array_equal(dataset.weights(data)[2, 1:, :2], [[0.25, 1], [0.5, 0.125], [0.25, 1]])
    assert_array_equal(dataset.correlations(data, 2)[:, 0, 1], [NAN, 0.5, NAN, -0.5])
    data, _ = read(full({"weights_00003.dat": "7 NA\nNA NA\nNA NA\n"}))
    assert np.nansum(dataset.weights(data)[2]) == 7


def test_a_tidy_matrix_needs_one_triangle_and_no_years(whole):
    frames = layouts.tables(whole)
    del frames["surveys"]["observation_weight"]
    cells = {"fleet": "trawl", "age": [1, 2, 2], "other_age": [1, 1, 2], "covariance": [4, 1, 1]}
    data = layouts.read(Folder.of_frames(frames | {"covariances": pd.DataFrame(cells)}))
    for name in ("observation_weight", "observation_correlation"):
        assert_identical(data[name][2], whole[name][2])
    with pytest.raises(InputError, match="no row for age 1, other_age 2"):
        layouts.read(Folder.of_frames(frames | {"covariances": pd.DataFrame(cells).drop(index=1)}))


def test_tags_can_stand_in_for_surveys_and_lengthen_the_model(stock, full_texts, read, tmp_path):
    tags = full_texts["tag.dat"].replace("2002\t2004", "2004\t2004")
    data, _ = read(stock("sam", {"survey.dat": None, "tag.dat": tags}))
    assert data["kind"].values.tolist() == ["catch", "tags"]
    assert data["year"].values[-1] == 2004
    layouts.write(data, tmp_path)
    assert_identical(read(tmp_path)[0], data)
    assert_identical(layouts.read(Folder.of_frames(layouts.tables(data))), data)


@pytest.mark.parametrize(
    ("name", "change", "table", "place"),
    [
        ("sw.dat", ("0.3 1", "0.3 -1"), "stock_weight", "sw.dat, line 8: Stock weight"),
        (
            "cw.dat",
            ("2\n0.5 1.5", "1\n1 2 3\n1 2 3\n1 NA"),
            "catch_weight",
            "cw.dat, line 8: Catch weight",
        ),
    ],
)
def test_a_gap_is_refused_only_where_the_table_is_taken_as_known(
    stock, read, name, change, table, place
):
    folder = stock("sam", {name: change})
    data, _ = read(folder)
    assert np.isnan(data[table][2, 1])
    assert_identical(layouts.read(Folder.of_frames(layouts.tables(data))), data)
    for model in ("sam", "cod-growth"):
        with pytest.raises(InputError, match=f"{place} must be known"):
            zoo.load(folder, model=model)
    with pytest.raises(InputError, match=r"Table '\w+_at_age', row \d+: .* is missing"):
        zoo.from_frames("sam", layouts.tables(data))
    assert_identical(zoo.load(folder, settings={f"{table}_model": "field"}).data, data)
    with pytest.raises(InputError, match="missing at age 2 in 200"):
        dataset.require_known(data, table)


def test_cod_growth_refuses_what_it_cannot_use(stock, full, full_texts):
    with pytest.raises(InputError, match="summed fleets, which the cod-growth"):
        zoo.load(full(), model="cod-growth")
    for name, what in {
        "tag.dat": "tag",
        "lai.txt": "larval",
        "weights_00003.dat": "weights",
    }.items():
        with pytest.raises(InputError, match=f"These data have {what}"):
            zoo.load(stock("sam", {name: full_texts.get(name, "1\n2\n")}), model="cod-growth")


@pytest.mark.parametrize("tidy", [False, True])
def test_a_damaged_file_is_read_or_refused_with_its_place(full, full_texts, whole, tidy, tmp_path):
    folder, rng, refused = tmp_path if tidy else full(), random.Random(0), 0
    if tidy:
        write_tables(layouts.tables(whole), folder)
    files = [file for file in sorted(folder.iterdir()) if tidy or file.name in full_texts]
    for file in files * 8:
        text = file.read_text()
        word = rng.choice(list(re.finditer(r"[\w.]+", text)))
        new = rng.choice(["", "NA", "0", "-3", "1e308", "x", "2 2", "2005", "1.5", "\n", "3"])
        file.write_text(text[: word.start()] + new + text[word.end() :])
        try:
            data = layouts.read(Folder.at(folder))
            assert not np.isinf(data["observed"]).any()
        except InputError as error:
            assert error.file and error.remedy
            refused += 1
        file.write_text(text)
    assert 0 < refused < 8 * len(files)


def test_a_saved_fit_can_hold_it_whole(whole, tmp_path):
    writer = netcdf.Writer()
    writer.write(tmp_path / "fit.nc", writer.encode({"data": whole}, ""), {})
    assert_identical(netcdf.read(tmp_path / "fit.nc")["data"], whole)
