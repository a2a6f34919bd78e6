"""Workbooks, written by pandas and openpyxl, against the same tables as CSV files."""

import datetime
import zipfile

import openpyxl
import pandas as pd
import pytest
import xarray as xr

import zoo
from zoo.models import catalogue


def as_workbook(folder, name="stock.xlsx", pattern="*.csv"):
    """Move tables to the sheets of a workbook."""
    with pd.ExcelWriter(folder / name) as book:
        for path in sorted(folder.glob(pattern)):
            pd.read_csv(path).to_excel(book, sheet_name=path.stem, index=False)
            path.unlink()
    return folder / name


@pytest.fixture
def edited(tidy):
    """Make SAM's example with its surveys in a workbook, changed by a function of their sheet."""

    def make(change):
        path = as_workbook(tidy("sam"), "surveys.xlsx", "surveys.csv")
        book = openpyxl.load_workbook(path)
        change(book["surveys"])
        book.save(path)
        return path

    return make


def same_data(stock, model="sam"):
    xr.testing.assert_allclose(stock.data, zoo.load(f"example-{model}").data, rtol=1e-12)


def rewrite(path, old, new):
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in part for part in parts.values())
    with zipfile.ZipFile(path, "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part.replace(old, new))


@pytest.mark.parametrize("model", catalogue.BUILT_IN)
def test_a_workbook_with_a_table_to_a_sheet_gives_the_stock(tidy, model):
    path = as_workbook(tidy(model))
    book = openpyxl.load_workbook(path)
    book.create_sheet("Sheet2")
    book.create_sheet("Notes", 0).append(["Checked by the working group"])
    book.save(path)
    same_data(stock := zoo.load(path.parent), model)
    assert stock.notes == ("Not read: sheet 'Notes' of stock.xlsx.",)


def test_a_workbook_is_a_source_of_its_own(tidy):
    same_data(zoo.load(as_workbook(tidy("sam"))))


def test_a_workbook_of_one_table_goes_by_its_own_name(edited):
    def change(sheet):
        sheet.title = "Feuil1"
        sheet.insert_rows(1, 2)
        sheet.insert_cols(1)
        sheet["A1"] = "Survey indices"
        sheet.merge_cells("A1:F1")
        sheet.merge_cells("B4:B20")
        sheet.merge_cells("C4:C8")
        sheet.row_dimensions[9].hidden = True

    same_data(stock := zoo.load(edited(change).parent))
    assert stock.notes == (
        "Hidden rows count like any other: row 9 of sheet 'Feuil1' of surveys.xlsx.",
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda sheet: sheet.cell(7, 4, "=D6*2"), "formula whose result"),
        (lambda sheet: sheet.cell(7, 4, "#DIV/0!"), "error value"),
        (lambda sheet: sheet.cell(7, 4, datetime.date(2020, 3, 1)), '"2020-03-01" is not a number'),
        (lambda sheet: sheet.cell(7, 4, True), "not a number"),
        (lambda sheet: sheet.merge_cells("D6:D7"), "merged"),
    ],
)
def test_a_cell_without_a_plain_value_is_refused_at_its_row(edited, change, words):
    path = edited(change)
    with pytest.raises(zoo.InputError, match=f"sheet 'surveys', row 7: .*{words}") as caught:
        zoo.load(path.parent)
    assert (caught.value.file, caught.value.line, caught.value.place.sheet) == (path, 7, "surveys")


def test_a_formula_gives_its_saved_result_unless_that_is_a_placeholder(edited):
    path = edited(lambda sheet: sheet.cell(2, 4, "=2*21"))
    with zipfile.ZipFile(path) as archive:
        empty = b"<v />" if b"<v />" in archive.read("xl/worksheets/sheet1.xml") else b"<v></v>"
    rewrite(path, b"</f>" + empty, b"</f><v>0</v>")
    with pytest.raises(zoo.InputError, match="formula whose result"):
        zoo.load(path.parent)
    rewrite(path, b"</f><v>0</v>", b"</f><v>42</v>")
    assert zoo.load(path.parent).frames()["surveys"]["index"][0] == 42


def test_a_csv_file_is_preferred_and_the_workbook_is_named(tidy, edited):
    path = edited(lambda sheet: sheet.cell(2, 4, 1e9))
    path.rename((folder := tidy("sam")) / path.name)
    same_data(stock := zoo.load(folder))
    assert stock.notes == ("Not read: surveys.xlsx. In its place, surveys.csv was read.",)


@pytest.mark.parametrize("name", ["age_comps.xls", "age_comps.ods", "age_comps.xlsx"])
def test_a_workbook_that_cannot_be_opened_is_refused_if_it_is_wanted(tidy, name):
    (folder := tidy("pop")).joinpath("age_comps.csv").rename(folder / name)
    with pytest.raises(zoo.InputError, match=rf"{name}: .*Excel workbook \(.xlsx\), or as CSV"):
        zoo.load(folder)
    (folder / name).rename(folder / f"budget{name[9:]}")
    assert zoo.load(folder).notes[0].startswith("Not read: budget")
