"""Every file and row of a stock's folder is read, refused, or named as unused."""

import random
import re

import pandas as pd
import pytest
import xarray as xr

import zoo
from zoo.assessment.loading import load_with_account
from zoo.files.account import recording, spans
from zoo.models import catalogue
from zoo.models.sam.family import Sam

VALUES = ("index", "catch", "proportion", "stock_weight", "weight", "fecundity", "landings")


def replace(path, old, new, count=1):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, count))


def said(folder, **options):
    return " ".join(zoo.load(folder, **options).notes)


def edit_at_random(folder, draw):
    """One slip of the kind that people make, in a table that keeps its header on line 1."""
    path = draw.choice(sorted(folder.glob("*.csv")))
    lines = path.read_text().splitlines()
    at, header = draw.randrange(1, len(lines)), lines[0].split(",")
    cells = lines[at].split(",")
    slip = draw.choice(["year", "year", "age", "mark", "mark", "insert", "insert", "file", "gap"])
    if slip in header and cells[header.index(slip) :] and cells[header.index(slip)].isdigit():
        cells[header.index(slip)] = str(int(cells[header.index(slip)]) + draw.choice([-40, -1, 90]))
        lines.insert(at, ",".join(cells))
    elif slip == "mark":
        lines.insert(at, draw.choice(["#", "# ", "## "]) + lines[at])
    elif slip == "insert":
        lines.insert(at, draw.choice([lines[0], lines[at], "", ",,", "# checked", "#REF!"]))
    elif slip == "file":
        name = draw.choice(["{} - Copy.csv", "old {}.csv", "{}2.csv", "{}.txt"]).format(path.stem)
        (folder / name).write_text(path.read_text())
    else:
        lines = [f"{lines[0]},remark{at}", *(line and f"{line},x" for line in lines[1:])]
    path.write_text("\n".join([*lines, ""]))


def rows_in(path):
    lines = enumerate(path.read_text().splitlines(), 1)
    return {number for number, line in lines if number > 1 and line.strip(",")}


def rows_named(notes, path):
    """The rows that the notes name as unused, as a person would read them."""
    unread = [note.split(". ")[0].removesuffix(".") for note in notes if "Not read:" in note]
    if any(path.name in re.split(": |, ", names) for names in unread):
        return rows_in(path)
    parts = re.findall(rf"lines? ([-0-9, ]+) of {re.escape(path.name)}", " ".join(notes))
    ends = [run.split("-") for part in parts for run in part.split(", ")]
    return {line for run in ends for line in range(int(run[0]), int(run[-1]) + 1)}


def counts(family, folder, path, line, data):
    """Whether the value in this row matters: another one changes the data, or is refused."""
    text = path.read_text()
    lines = [row.split(",") for row in text.splitlines()]
    column = next(lines[0].index(name) for name in VALUES if name in lines[0])
    lines[line - 1][column] = "0.123"
    path.write_text("\n".join(map(",".join, lines)))
    try:
        return not family.read(folder, simulated=True).equals(data)
    except zoo.InputError:
        return True
    finally:
        path.write_text(text)


@pytest.mark.parametrize("model", [name for name in catalogue.BUILT_IN if name != "cod-growth"])
def test_the_rows_read_and_those_named_are_the_rows_in_the_folder(tidy, model):
    family, accepted = catalogue.find(model), 0
    for seed in range(16):
        folder, draw = tidy(model), random.Random(seed)
        for _ in range(draw.randint(1, 3)):
            edit_at_random(folder, draw)
        try:
            with recording() as account:
                data = family.read(folder, simulated=True)
        except zoo.InputError as error:
            assert error.file.parent == folder, error
            continue
        accepted += 1
        read = {place.file: account.rows_read(place) for place in account.found}
        for path in (path for path in folder.iterdir() if path.suffix != ".toml"):
            used, named = read.get(path, set()), rows_named(account.notes(), path)
            assert used | named == rows_in(path) and not used & named, (seed, path.name)
        valued = [path for path in read if {*VALUES} & {*path.read_text().split()[0].split(",")}]
        path = draw.choice(sorted(valued))
        assert counts(family, folder, path, draw.choice(sorted(read[path])), data), (seed, path)
    assert accepted >= 5


def test_runs_of_numbers_are_joined():
    assert spans([9, 2, 3, 4, 7, 10, 3]) == "2-4, 7, 9-10"


@pytest.mark.parametrize("model", catalogue.BUILT_IN)
def test_an_example_leaves_nothing_to_name(tidy, model):
    assert zoo.load(tidy(model)).notes == ()


def test_check_and_fit_show_what_was_read_and_left(tidy, run, tmp_path):
    folder = tidy("sam")
    (folder / "tags.csv").write_text("year,tags\n2001,5\n")
    replace(folder / "surveys.csv", "Spring survey,2015,2", "#Spring survey,2015,2")
    status, shown, _ = run("check", folder)
    assert status == 0 and "surveys.csv (229 rows)" in shown and "Not read: tags.csv" in shown
    status, fitted, _ = run("fit", folder, "--no-plots", "--out", folder / "results")
    for text in (shown, fitted):
        assert "In all, 405 values, in a model of the years 1991 to 2020." in text
        assert re.search(r"Autumn survey +index +year 2001-2020", text)
    assert "Not read: tags.csv." in (folder / "results" / "summary.json").read_text()
    assert "results" not in said(folder)


def test_a_family_that_reads_through_a_built_in_one_keeps_the_account(tidy):
    class Doubled(Sam):
        def read(self, folder, *, simulated=False):
            data = super().read(folder, simulated=simulated)
            return data.assign(natural_mortality=2 * data["natural_mortality"])

    (folder := tidy("sam")).joinpath("tags.csv").write_text("year,tags\n2001,5\n")
    stock, plain = zoo.load(folder, model=Doubled()), zoo.load(folder)
    assert stock.notes == ("Not read: tags.csv.",)
    frames = plain.frames()
    xr.testing.assert_allclose(zoo.from_frames(Doubled(), frames).data, stock.data)
    frames["stock_at_age"].loc[5, "maturity"] = 95
    with pytest.raises(zoo.InputError, match="Table 'stock_at_age', row 5: The maturity"):
        zoo.from_frames(Doubled(), frames)


def test_a_family_with_its_own_reader_is_not_said_to_leave_files(folder):
    assert zoo.load(folder).notes == ()


@pytest.mark.parametrize("name", ["#7 gillnet", "#north", "#DIV/0!", "#N/A", "#####"])
def test_a_fleet_that_starts_with_a_hash_is_never_lost(tidy, name):
    replace((folder := tidy("sam")) / "surveys.csv", "Autumn survey", name, -1)
    with pytest.raises(zoo.InputError, match=r"surveys.csv, line \d+: .*" + re.escape(name)):
        zoo.load(folder)


def test_such_a_fleet_in_a_frame_is_kept_and_written_so_that_it_reads_back(tmp_path):
    frames = zoo.load("example-sam").frames()
    frames["surveys"] = frames["surveys"].replace("Autumn survey", "#7 gillnet")
    stock = zoo.from_frames("sam", frames)
    assert stock.data["observed"].count() == 406
    stock.family.write_tables(stock.data, tmp_path)
    xr.testing.assert_equal(stock.family.read(tmp_path), stock.data)


@pytest.mark.parametrize(
    ("model", "file", "old", "new", "words"),
    [
        ("sam", "surveys", "Autumn survey,2010,2", "Autumn survey,1910,2", "1910.*start at 1991"),
        ("sam", "surveys", "Autumn survey,2010,2", "Autumn survey,2010,22", "22.*end at 6"),
        ("sam", "surveys", "Autumn survey,2012,2", "Autumn survey,2022,2", "2022.*stands apart"),
        ("sam", "catch_at_age", "2010,2,", "2100,2,", "2100.*end at 2020"),
        ("sporc", "catch", "trawl,2010", "trawl,2030", "2030.*end at 2020"),
        ("pop", "catch", "2010,", "201,", "201.*start at"),
        ("hake", "catch", ",2010,", ",2100,", "2100.*end at 2020"),
        ("spam", "catch_at_age", "2010,2,", "2100,2,", "2100.*end at 2020"),
        ("sam", "catch_at_age", "2010,5,", "2010,5+,", "plus group.*oldest age is 6"),
    ],
)
def test_a_mistyped_year_or_age_is_refused_on_its_line(tidy, model, file, old, new, words):
    replace(path := tidy(model) / f"{file}.csv", old, new)
    line = path.read_text().split(new)[0].count("\n") + 1
    with pytest.raises(zoo.InputError, match=words) as caught:
        zoo.load(path.parent)
    assert (caught.value.file, caught.value.line) == (path, line)


def test_a_lone_row_just_past_the_catch_is_pointed_out(tidy):
    replace((folder := tidy("sam")) / "surveys.csv", "Spring survey,2012,1", "Spring survey,2021,1")
    stock = zoo.load(folder)
    assert "year 2021, where there are few data" in stock.notes[0]
    assert "values of 2020 are carried forward" in stock.notes[1]
    weight = stock.data["stock_weight"]
    assert weight.sel(year=2021).values.tolist() == weight.sel(year=2020).values.tolist()


@pytest.mark.parametrize("model", catalogue.BUILT_IN)
def test_the_oldest_age_may_be_labelled_as_a_plus_group(tidy, model):
    expected = zoo.load(folder := tidy(model)).data
    for path in folder.glob("*_*.csv"):
        table = pd.read_csv(path, dtype=str, keep_default_na=False)
        if path.stem in ("catch_at_age", "stock_at_age", "age_comps"):
            oldest = str(table["age"].astype(int).max())
            table.assign(age=table["age"].replace(oldest, f"{oldest}+")).to_csv(path, index=False)
    xr.testing.assert_equal(zoo.load(folder).data, expected)


@pytest.mark.parametrize("name", ["survey_autumn (1).csv", "survey_fall.csv"])
def test_a_copied_survey_is_refused_even_if_it_was_edited(tidy, name):
    lines = ((folder := tidy("spam")) / "survey_autumn.csv").read_text().splitlines()
    (folder / name).write_text("\n".join(lines[:-9]))
    with pytest.raises(zoo.InputError, match=r"count twice") as caught:
        zoo.load(folder)
    assert {caught.value.place.name, caught.value.also.name} == {name, "survey_autumn.csv"}


def test_native_rows_and_columns_that_are_passed_over_are_named(stock):
    changes = {
        "S1t.txt": "year cv index sd\n2002 9 500 0.25\n#2003 9 450 0.3\n2004 9 400 0.3\n",
        "MiscFixedParam.txt": "sigmaR\n0.9\nmuS2 muS7 sigmaR\n2.5 3 0.2\n",
        "S2t.old": "2001 70.5 0.5\n",
    }
    _, account = load_with_account(stock("pop", changes))
    for words in ("line 3 of S1t", '"cv" of S1t', "line 2 of Misc", "muS7 of Misc", "S2t.old"):
        assert words in " ".join(account.notes())
