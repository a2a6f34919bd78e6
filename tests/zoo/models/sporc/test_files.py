"""The tidy CSV layout and the R package's lists."""

import gzip
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from sporc_stocks import add_comps, add_tags, bare, put

import zoo
from zoo.assessment.stocks import DATA
from zoo.models.sporc.data import BY_FLEET, CELL
from zoo.models.sporc.family import Sporc
from zoo.models.sporc.files import rda

EXAMPLE = DATA / "examples" / "example-sporc"


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "stock")


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@pytest.mark.parametrize("seed", range(6))
def test_what_is_written_is_read_back(tmp_path, seed):
    random = np.random.default_rng(seed)
    regions, sexes = 1 + seed % 3, 1 + seed // 2
    data = bare(5, regions, sexes, 4, [10, 12.5, 15], weight=random.uniform(1, 2, (5, 1, sexes, 4)))
    keys = random.dirichlet([1] * 3, (2, regions, sexes, 4))[[0, 0, 0, 1, 1]]
    put(data, "size_at_age", (*CELL, "length"), keys)
    put(data, "fleet_weight", ("fleet", *CELL), random.uniform(1, 2, (regions, sexes, 4)))
    put(data, "catch_log_sd", BY_FLEET, random.uniform(size=(5, regions)))
    data["catch"][0, 0, 0] = data["index"][0, 2] = data["index_se"][0, 2] = np.nan
    data = data.assign_coords(observed_age=data["age"].values, covariate_name=["depth"])
    put(data, "ageing_error", ("year", "age", "observed_age"), random.dirichlet([1] * 4, 4))
    put(data, "covariate", ("covariate_name", "year", "region"), random.normal(size=(5, 1)))
    sexed = "split" if sexes > 1 else "joint" if regions > 1 else "aggregated"
    add_comps(
        data, "age_comps", random.integers(0, 9, (5, regions, sexes, 4)) + np.eye(4)[0], 20, sexed
    )
    first = np.where(np.indices((regions, sexes)).sum(0) == 0, 1.0, np.nan)
    add_comps(data, "length_comps", first[..., None] * [1, 2, 3], first * 9, "aggregated")
    returned = random.poisson(0.3, (3, 5, regions, regions, sexes, 4))
    returned[2] = returned[1, -1] = 0
    add_tags(data, 50, returned)
    Sporc().write(data, tmp_path)
    xr.testing.assert_equal(Sporc().read(tmp_path), data)


@pytest.mark.parametrize("name", ["ebs-pollock", "sablefish", "sablefish-three-regions"])
def test_a_real_stock_as_csv_gives_the_model_the_same_numbers(shared, tmp_path, name):
    import jax

    stock = zoo.load(name)
    stock.write(tmp_path / "stock")
    ours, theirs = (dict(s.problem.args[0]) for s in (stock, zoo.load(tmp_path / "stock")))
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, rtol=1e-12), ours, theirs)


def test_files_as_a_european_spreadsheet_saves_them(folder):
    for path in folder.glob("*.csv"):
        table = pd.read_csv(path).rename(columns=str.upper).assign(remark="checked").iloc[:, ::-1]
        text = table.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n")
        path.write_bytes(f"Stock data;;\r\n{text};;\r\n".encode("utf-16"))
    xr.testing.assert_equal(Sporc().read(folder), Sporc().read(EXAMPLE))


@pytest.mark.parametrize(
    "file, old, new, line, message",
    [
        ("catch", "2001,central", "2001,west", 3, "same fleet, year, region as line 2"),
        ("catch", "2001,west,", "2001,west,-", 2, "is below 0"),
        ("catch", "2001,west,", "2001,west,1,", 2, "header has 4 columns"),
        ("catch", "trawl,2001", "trawl,20001", 2, "no whole number up to"),
        ("catch", "trawl,2001", "trawl.a,2001", 2, "dot or a slash"),
        ("catch", "region", "regoin", 1, "Did you mean region"),
        ("surveys", "2002,west", "2002,wets", 2, "not in catch.csv. Did you mean west"),
        ("surveys", "2002,west", "1999,west", 2, "It has 2001 to 2020"),
        ("surveys", ",0.15", ",O.15", 2, "is not a number"),
        ("surveys", ",0.15", ",NA", 2, "is not positive"),
        ("surveys", ",se", ",cv", 1, "no column called se"),
        ("stock_at_age", "0.011", "1.1", 2, "is above 1"),
        ("stock_at_age", "female,2,0.51,0.063,0.25\n", "", None, "no row for sex female, age 2"),
        ("age_comps", "150.0,joint", "150.0,", 2, "how the sexes were sampled"),
        ("age_comps", "150.0,joint", "150.0,split", 3, "different structures"),
        ("age_comps", "150.0,joint", "15.0,joint", 3, "differs from an earlier row"),
        ("tag_recaptures", "2004,west,2004", "2004,west,2003", 2, "before the release"),
        ("tag_recaptures", "2004,west,2004", "2003,west,2004", 2, "more recaptures than"),
    ],
)
def test_a_mistake_is_found_on_its_line(folder, file, old, new, line, message):
    edit(folder / f"{file}.csv", old, new)
    with pytest.raises(zoo.InputError, match=message) as caught:
        Sporc().read(folder)
    assert (caught.value.file.name, caught.value.line) == (f"{file}.csv", line)


def test_a_file_that_another_needs_is_asked_for(folder):
    (folder / "tag_releases.csv").unlink()
    with pytest.raises(zoo.InputError, match=r"tag_releases\.csv: The file is missing"):
        Sporc().read(folder)


def test_an_r_file_is_a_source(shared):
    stock = zoo.load(shared / "data/sporc/sgl_rg_ebswp_data.rda", settings={"mortality.value": 0.3})
    assert stock.data["fleet"].values.tolist() == ["fishery1", "survey1", "survey2", "survey3"]
    with pytest.raises(zoo.InputError, match="several R data files"):
        zoo.load(shared / "data/sporc")


@pytest.mark.parametrize(
    "content", [b"", b"year,catch\n", b"RDX3\nX\n\0\0", gzip.compress(b"RDX3", mtime=0)[:-4]]
)
def test_a_damaged_r_file_is_refused(tmp_path, content):
    (tmp_path / "stock.rda").write_bytes(content)
    with pytest.raises(zoo.InputError, match="not an R data file"):
        zoo.load(tmp_path)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"MatAA": np.ones((1, 4, 2, 1))}, r"MatAA has the shape \(1, 4, 2, 1\)"),
        ({"ObsCatch": np.full((1, 4, 1), np.nan)}, r"ObsCatch\[1, 1, 1\] is in use"),
        ({"UseCatch": np.zeros((1, 4, 1))}, "No catch is in use"),
        ({"UseSrvIdx": np.ones((1, 4, 2))}, "has no ObsSrvIdx"),
        ({"WAA": "heavy"}, "not an array of numbers"),
        ({"years": [1, 2, 4, 5]}, "do not go up by one"),
    ],
)
def test_an_r_list_is_checked(changes, message):
    entries = dict.fromkeys(["WAA", "MatAA"], np.ones((1, 4, 3, 1)))
    entries |= dict.fromkeys(["ObsCatch", "UseCatch"], np.ones((1, 4, 1)))
    assert rda.from_list(entries, Path("stock.rda"))["catch"].shape == (1, 4, 1)
    with pytest.raises(zoo.InputError, match=message):
        rda.from_list(entries | changes, Path("stock.rda"))
