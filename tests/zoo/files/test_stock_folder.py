"""Which file a table is taken from, whatever the system or the working group has called it."""

import shutil
import unicodedata

import pytest
import xarray as xr

import zoo
from zoo.models import catalogue

RECOGNISED = [name for name in catalogue.BUILT_IN if name != "cod-growth"]


def with_prefix(folder, prefix):
    for path in list(folder.iterdir()):
        if path.name != "assessment.toml":
            path.rename(folder / f"{prefix}{path.name}")
    return folder


@pytest.mark.parametrize("model", RECOGNISED)
@pytest.mark.parametrize("prefix", ["", "Cod.27.3a-"])
def test_tidy_tables_are_recognised_and_read_under_a_prefix(tidy, model, prefix):
    folder, expected = with_prefix(tidy(model), prefix), zoo.load(f"example-{model}")
    assert catalogue.recognise(folder).name == model
    stock = zoo.load(folder)
    xr.testing.assert_allclose(stock.data, expected.data)
    assert stock.notes == ()


def test_native_files_are_read_under_a_prefix(stock):
    expected = zoo.load(stock("pop")).data
    xr.testing.assert_equal(zoo.load(with_prefix(stock("pop"), "5ABC_")).data, expected)


def test_two_sets_of_files_are_refused(tidy):
    folder = with_prefix(tidy("pop"), "north_")
    shutil.copytree(with_prefix(tidy("pop"), "south_"), folder, dirs_exist_ok=True)
    with pytest.raises(zoo.InputError, match=r'"north_", "south_"'):
        zoo.load(folder)


def test_two_layouts_are_refused(tidy, stock):
    shutil.copytree(stock("pop"), folder := tidy("pop"), dirs_exist_ok=True)
    with pytest.raises(zoo.InputError, match=r"stock_at_age\.csv and with Ct\.txt"):
        zoo.load(folder)


@pytest.mark.parametrize("name", ["Age Comps.CSV", "age_comps.csv.csv", "age-comps.csv.txt"])
def test_a_name_is_read_as_it_was_meant(tidy, name):
    (folder := tidy("pop")).joinpath("age_comps.csv").rename(folder / name)
    assert zoo.load(folder).data["proportions"].count() == 800


@pytest.mark.parametrize("name", ["agecomps.csv", "age_comps_2024.csv", "age_comps.txt"])
def test_a_near_miss_is_named_with_its_remedy(tidy, name):
    (folder := tidy("pop")).joinpath("age_comps.csv").rename(folder / name)
    assert zoo.load(folder).notes == (f"Not read: {name}. To have it read, call it age_comps.csv.",)


def test_names_that_differ_only_in_case_are_refused(tidy):
    folder = tidy("sam")
    if (folder / "Surveys.csv").exists():
        pytest.skip("This disk does not tell letter case apart.")
    shutil.copy(folder / "surveys.csv", folder / "Surveys.csv")
    with pytest.raises(zoo.InputError, match="differ only in letter case"):
        zoo.load(folder)


def test_what_systems_leave_in_a_folder_makes_no_noise(tidy):
    folder = tidy("spam")
    for name in (".DS_Store", "._survey_spring.csv", "~$stock.xlsx", "Thumbs.db", "desktop.ini"):
        (folder / name).write_bytes(b"\0\5\26\7")
    assert zoo.load(folder).notes == ()


def test_an_accent_that_macos_keeps_apart_is_one_letter(tidy):
    name = unicodedata.normalize("NFD", "survey_été.csv")
    (folder := tidy("spam")).joinpath("survey_spring.csv").rename(folder / name)
    assert set(zoo.load(folder).data["survey"].values) == {"autumn", "\u00e9t\u00e9"}


def test_a_frame_that_no_reader_wants_is_named():
    frames = zoo.load("example-pop").frames()
    frames["age_comp"] = frames.pop("age_comps")
    (note,) = zoo.from_frames("pop", frames).notes
    assert note == "Not read: table 'age_comp'. To have it read, call it age_comps."
