"""The files of 3Ps cod as Babyn published them, and the rows of them that his model uses."""

import re
from dataclasses import replace

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.files import account
from zoo.files.rows import matrix, read_rows, refuse_where
from zoo.files.stock_folder import Folder
from zoo.files.tables import Table, read_by_year
from zoo.files.wide import read_at_age, read_wide
from zoo.models.spam.bounds import multipliers
from zoo.models.spam.data import Survey, assemble
from zoo.wording import listed, quoted

AGES, PLUS_AGE = np.arange(1, 17), 14
SMOOTHED = {"stock_weight": "fStock_wt.csv", "catch_weight": "fComm_wt.csv", "maturity": "fMat.csv"}
OWN_FILES = ("RV_OFF.dat", "RV_IO.dat", "ERHAPS_res.csv", *SMOOTHED.values())
# The offshore series gives way to the one with inshore strata. The industry survey covered another
# area in 1997, and had other gear in 2007.
LAST_OFFSHORE_YEAR, GEAC_YEARS = 1995, (1998, 2005)


def recognises(folder: Folder) -> bool:
    return folder.under_prefix(OWN_FILES).holds(*OWN_FILES)


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    folder = folder.under_prefix(OWN_FILES)
    what = "the year and the catch at ages 2 to 16"
    catch = read_by_year(folder.require("catch.dat", what), len(AGES) - 1, what)
    what = "the year and the landings in tonnes"
    landings = read_by_year(folder.require("landings.dat", what), 1, what)
    bounded = np.column_stack([landings.values, multipliers("medium", landings.keys)])
    surveys = {
        "RVOff": _during(_research(folder, "RV_OFF.dat"), 0, LAST_OFFSHORE_YEAR),
        "RVInOff": _research(folder, "RV_IO.dat"),
        "geac": _during(_industry(folder), *GEAC_YEARS),
        "french": _french(folder),
    }
    biology = {
        name: read_at_age(folder.require(file, f"{name.replace('_', ' ')} by year and age"))
        for name, file in SMOOTHED.items()
    }
    if path := folder.find("comm_wt.txt"):
        biology["raw_catch_weight"] = read_at_age(path)
    if path := folder.find("mat.txt"):
        what = "the year and maturity at ages 1 to 16"
        biology["raw_maturity"] = AGES, read_by_year(path, len(AGES), what)
    return assemble(
        (AGES[1:], _blanks_as_zero(catch)),
        replace(landings, values=bounded),
        {name: replace(s, cruises=_blanks_as_zero(s.cruises)) for name, s in surveys.items()},
        biology,
        plus_age=PLUS_AGE,
        simulated=simulated,
    )


def _blanks_as_zero(table: Table) -> Table:
    """In these files a blank beside other values means that no fish were caught."""
    unknown = np.isnan(table.values).all(axis=1, keepdims=True)
    return replace(table, values=np.where(unknown, np.nan, np.nan_to_num(table.values)))


def _during(survey: Survey, first: int, last: int) -> Survey:
    used = (survey.cruises.keys >= first) & (survey.cruises.keys <= last)
    years = f"from {first} to {last}" if first else f"up to {last}"
    kept = survey.cruises.without(~used, f"The published model takes this survey {years}.")
    return Survey(survey.ages, kept, survey.times[used])


def _research(folder: Folder, name: str) -> Survey:
    what = "the year with its time, as in 1985.2, and the index at ages 1 to 16"
    path = folder.require(name, what)
    rows = read_rows(path)
    while rows and not re.match(r".?[0-9]{3}", rows[0].fields[0]):
        rows.pop(0)
    if not rows:
        raise InputError("The file has no rows of numbers.", f"Each needs {what}.", path)
    account.took(path, (row.line for row in rows))
    values = matrix(rows, len(AGES) + 1, what)
    when = values[:, 0]
    rule = "The first column must be a year with its time, as in 1985.2"
    refuse_where(~((when >= 1000) & (when < 10_000)), when, rows, rule)
    cruises = Table(path, when.astype(int), values[:, 1:], tuple(rows))
    return Survey(AGES, cruises, np.round(when % 1, 6))


def _industry(folder: Folder) -> Survey:
    path = folder.require("geac.csv", "the industry survey's year, date and index at age")
    table = read_wide(path, "Year,Date,1,2,3")
    column = table.require(".*date", "Date")
    ages, values = table.at_age(column)
    months = np.array([day.month for day in table.dates(column)])
    return Survey(ages, Table(path, table.years(), values, table.rows), months / 12)


def _french(folder: Folder) -> Survey:
    """This survey has its ages down and its years across, and its dates in a file of their own."""
    path = folder.require("ERHAPS_indices_CAN.csv", "the French survey's index by age and year")
    table = read_wide(path, "Age/year;1978;1979", key="age")
    header, columns = table.header, range(1, len(table.header.fields))
    years = replace(header, fields=tuple(f.lstrip("Xx") for f in header.fields[1:])).integers(
        len(columns), "a year above each column"
    )
    if twice := [year for year in years if years.count(year) > 1]:
        raise header.error(f"The year {twice[0]} has two columns.", "Keep one.")
    ages = table.numbers([0])[:, 0]
    order = np.argsort(ages, kind="stable")
    for expected, at in enumerate(order, 1):
        if ages[at] != expected:
            cause = f"Expected age {expected}, but found {quoted(table.rows[at].fields[0])}."
            raise table.rows[at].error(cause, "Give each age from 1 one row.")
    values = table.numbers(columns)
    refuse_where(values < 0, values, table.rows, "An index cannot be negative")

    dated = read_wide(folder.require("ERHAPS_res.csv", "its dates"), "Year,Start,End")
    start, end = (dated.dates(dated.require(name.lower(), name)) for name in ("Start", "End"))
    months = dated.by_year(
        np.array([(a + (b - a) / 2).month for a, b in zip(start, end, strict=True)])
    )
    if absent := sorted({*years} - {*months.keys}):
        raise InputError(f"There is no row for year {listed(absent)}.", "Add it.", months.file)
    times = months.values[np.searchsorted(months.keys, years)] / 12
    cruises = Table(path, np.array(years), values[order].T, (header,) * len(years))
    return Survey(ages[order].astype(int), cruises, times)
