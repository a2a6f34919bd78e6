"""POP's folder of text files as one data set, and back."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from zoo.files import account
from zoo.files.limits import check_count
from zoo.files.numbers import spell
from zoo.files.rows import Row, leave_out, refuse_where
from zoo.files.stock_folder import Folder
from zoo.files.tables import Table, read_by_age, read_by_name, read_by_year
from zoo.wording import quoted, suggestion

SEXES = ("female", "male")
FIXED_FILE = "MiscFixedParam.txt"
FIXED_SELECTIVITY = {"mu": 13.3, "delta": 0.22, "upsilon": 10.0}
SIGMA_R = 0.05
SUM_TOLERANCE = 0.05

_BY_AGE = {"wa1.txt": "female weight", "wa2.txt": "male weight", "ma.txt": "maturity"}
FILES = ("Ct.txt", "S1t.txt", *_BY_AGE)
_FIXED_NAME = r"(mu|delta|upsilon)(s[1-9][0-9]*)|sigma_?r"
_SURVEY_FILE = r"(?a:s([1-9]\d*)t|pats([1-9]\d*)[12]|nts([1-9]\d*))\.txt"


def recognises(folder: Folder) -> bool:
    """Whether `folder` looks like POP's files, even if some are missing."""
    return folder.under_prefix(FILES).holds(*FILES[:3])


def read(folder: Folder, simulated: bool = False) -> xr.Dataset:
    """Read and check a stock's files.

    Parameters
    ----------
    simulated
        Allow proportions that normal noise has made negative, or left not summing to one.

    Returns
    -------
    xarray.Dataset
        ``catch``, ``index``, ``index_sd``, ``proportions``, ``trips``, ``weight``, ``maturity``,
        ``sigma_r``, and ``fixed_mu``, ``fixed_delta`` and ``fixed_upsilon`` for surveys without
        proportions. NaN marks what a fleet does not have.
    """
    folder = folder.under_prefix(FILES)
    catch = _catch(folder)
    years, fleets = catch.keys, _fleets(folder)
    biology = _biology(folder)
    ages = len(biology[0])
    index = np.full((2, len(fleets), len(years)), np.nan)
    trips = np.full((len(fleets), len(years)), np.nan)
    proportions = np.full((*trips.shape, len(SEXES), ages), np.nan)
    for row, fleet in enumerate(fleets):
        if row:
            survey = _index(folder, fleet, years)
            index[:, row, survey.keys - years[0]] = survey.values.T
        if folder.holds(*_composition_files(fleet)):
            *by_sex, sampled = _composition(folder, fleet, years, ages, simulated)
            proportions[row, sampled.keys - years[0]] = np.stack([t.values for t in by_sex], axis=1)
            trips[row, sampled.keys - years[0]] = sampled.values[:, 0]
    path = folder.find(FIXED_FILE)
    named = read_by_name(path, _FIXED_NAME) if path else {}
    fixed = fixed_from(named, fleets, np.isfinite(trips).any(axis=1))
    return assemble(years, fleets, catch.values[:, 0], index, proportions, trips, biology, *fixed)


def assemble(
    years: np.ndarray,
    fleets: list[str],
    catch: np.ndarray,
    index: np.ndarray,
    proportions: np.ndarray,
    trips: np.ndarray,
    biology: list[np.ndarray],
    fixed: dict[str, np.ndarray],
    sigma_r: float,
) -> xr.Dataset:
    """The data set. `index` is the values and their errors, and `biology` ends in maturity."""
    *weight, maturity = biology
    return xr.Dataset(
        {
            "catch": ("year", catch),
            "index": (("fleet", "year"), index[0]),
            "index_sd": (("fleet", "year"), index[1]),
            "proportions": (("fleet", "year", "sex", "age"), proportions),
            "trips": (("fleet", "year"), trips),
            "weight": (("sex", "age"), np.array(weight)),
            "maturity": ("age", maturity),
            **{f"fixed_{name}": ("fleet", values) for name, values in fixed.items()},
            "sigma_r": sigma_r,
        },
        {"year": years, "age": np.arange(len(maturity)) + 1, "sex": list(SEXES), "fleet": fleets},
    )


def _catch(folder: Folder) -> Table:
    path = folder.require("Ct.txt", "the catch in each year")
    table = read_by_year(path, 1, "year and catch", ["catch|ct?$"])
    remedy = "The model needs every year's catch: write 0 if there was none."
    table.require_consecutive("year", remedy)
    rule = "A catch must be 0 or more"
    refuse_where(~(table.values >= 0), table.values, table.rows, rule, remedy)
    if len(table.keys) < 2:
        raise table.rows[0].error("There is only one year.", "The model needs at least two.")
    return table


def _fleets(folder: Folder) -> list[str]:
    """The catch, and the surveys up to the highest number in any file's name."""
    surveys = 1
    for found in folder.titles(_SURVEY_FILE, files=True):
        surveys = max(surveys, int("".join(found.groups(""))))
        check_count(surveys + 1, "fleets", folder.find(found[0]))
    return ["C", *(f"S{number + 1}" for number in range(surveys))]


def _biology(folder: Folder) -> list[np.ndarray]:
    tables = [read_by_age(folder.require(f, f"{what} at age")) for f, what in _BY_AGE.items()]
    usual = sorted(tables, key=lambda table: len(table.keys))[1]
    for table, what in zip(tables, _BY_AGE.values(), strict=True):
        values, rows = table.values, table.rows
        if len(rows) != len(usual.rows):
            cause = f"There are {len(rows)} ages, but {usual.file.name} has {len(usual.rows)}."
            if table.header and len(rows) == len(usual.rows) - 1:
                cause += f" Line {table.header.line} is not a number, and was taken for a header."
            raise rows[-1].error(cause, "Give one value for each age in both.")
        refuse_where(~(values >= 0), values, rows, f"The {what} must be 0 or more at every age")
        if len(rows) < 2 or not values.any():
            cause = f"The {what} needs at least two ages, and a value above 0."
            raise rows[0].error(cause, "Give one value for each age.")
    values, remedy = tables[-1].values, "If these are percentages, divide them by 100."
    refuse_where(values > 1, values, tables[-1].rows, "Maturity cannot be above 1", remedy)
    return [table.values[:, 0] for table in tables]


def _is_missing(values: np.ndarray) -> np.ndarray:
    return np.isnan(values) | (values == -1)


def _in_years(table: Table, years: np.ndarray) -> Table:
    for row, year in zip(table.rows, table.keys, strict=True):
        if not years[0] <= year <= years[-1]:
            cause = f"{year} is outside the years of Ct.txt, {years[0]}-{years[-1]}."
            raise row.error(
                cause, "Correct the year, or add its catch. To end early, set last_year."
            )
    return table


def _index(folder: Folder, fleet: str, years: np.ndarray) -> Table:
    path = folder.require(f"{fleet}t.txt", f"the index of survey {fleet[1:]}")
    headings = "index|biomass|estimate|it?$", "sd|se$|kappa|sigma"
    table = read_by_year(path, 2, "year, index and the standard deviation of its log", headings)
    table = _in_years(table.where(~_is_missing(table.values[:, 0])), years)
    rule = "An index and its standard deviation must be above 0"
    remedy = "Correct it, or write NA for the index to leave the year out."
    refuse_where(~(table.values > 0), table.values, table.rows, rule, remedy)
    return table


def _composition_files(fleet: str) -> list[str]:
    return [f"pat{fleet}1.txt", f"pat{fleet}2.txt", f"nt{fleet}.txt"]


def _composition(
    folder: Folder, fleet: str, years: np.ndarray, ages: int, simulated: bool
) -> list[Table]:
    """Female proportions, male proportions and trips, all for the same years."""
    *by_sex, trips_file = _composition_files(fleet)
    what = f"year, then a proportion for each of the {ages} ages in ma.txt"
    tables = [
        read_by_year(folder.require(file, f"{sex} proportions at age"), ages, what)
        for file, sex in zip(by_sex, SEXES, strict=True)
    ]
    path = folder.require(trips_file, "the number of trips sampled")
    trips = read_by_year(path, 1, "year and number of trips", ["(n.?)?trips|nt?$"])
    blank = [table.keys[_is_missing(table.values).all(axis=1)] for table in tables]
    unsampled = np.intersect1d(blank[0], blank[1])
    idle = ~np.isin(trips.keys, tables[0].keys) & ~(trips.values[:, 0] > 0)
    reason = "That year has no proportions."
    tables = [
        t.without(np.isin(t.keys, unsampled), reason)
        for t in (*tables, trips.without(idle, reason))
    ]
    tables = [_in_years(table, years) for table in tables]
    for one in tables:
        for other in tables:
            for place in np.flatnonzero(~np.isin(one.keys, other.keys)):
                cause = f"{one.keys[place]} is here, but {other.file.name} has no row for it."
                raise one.rows[place].error(cause, "Add that row, or delete this one.")
    female, male, trips = tables
    refuse_where(~(trips.values > 0), trips.values, trips.rows, "Trips must be above 0")
    for table in (female, male):
        values, rows = table.values, table.rows
        remedy = "Write 0 for an age that was not seen, or NA throughout a year without samples."
        refuse_where(_is_missing(values), values, rows, "Each age needs a proportion", remedy)
        if not simulated:
            remedy = "If these are percentages or counts, divide them by the year's total."
            refuse_where(values > 1, values, rows, "A proportion cannot be above 1", remedy)
            refuse_where(values < 0, values, rows, "A proportion cannot be negative")
    if not simulated:
        totals = female.values.sum(axis=1) + male.values.sum(axis=1)
        for at in np.flatnonzero(abs(totals - 1) > SUM_TOLERANCE):
            cause = f"With line {male.rows[at].line} of {male.file.name}, the proportions of"
            cause += f" {female.keys[at]} sum to {totals[at]:.3g}."
            raise female.rows[at].error(cause, "Both sexes together must sum to 1.", male.rows[at])
    return tables


def fixed_from(
    named: dict[str, tuple[float, Row]], fleets: list[str], aged: np.ndarray
) -> tuple[dict[str, np.ndarray], float]:
    """The selectivity of each survey without proportions, and sigma_R."""
    estimated = aged | (np.arange(len(fleets)) == 0)
    fixed = {name: np.where(estimated, np.nan, usual) for name, usual in FIXED_SELECTIVITY.items()}
    sigma_r = SIGMA_R
    for name, (value, row) in named.items():
        found = re.fullmatch(_FIXED_NAME, name)
        if not found:
            known = [f"{part}{fleet}" for fleet in fleets[1:] for part in FIXED_SELECTIVITY]
            remedy = suggestion(name, [*known, "sigmaR"])
            raise row.error(f"{quoted(name)} is not a value that this file can fix.", remedy)
        part, fleet = found[1], (found[2] or "").upper()
        label = f"{part}{fleet}" if part else "sigmaR"
        if np.isnan(value) or (part != "delta" and value <= 0):
            rule = "a number" if part == "delta" else "above 0"
            raise row.error(f"{label} must be {rule}.", "Correct it, or remove it for the default.")
        if not part:
            sigma_r = value
        elif fleet in fleets and not aged[fleets.index(fleet)]:
            fixed[part][fleets.index(fleet)] = value
        else:
            why = "has proportions to estimate it from" if fleet in fleets else "does not exist"
            if row.fields[2:]:  # It shares its line with others.
                account.unused_part(row.file, label, f"Survey {fleet} {why}.")
            else:
                leave_out([row], f"Survey {fleet} {why}.")
    return fixed, sigma_r


def write(data: xr.Dataset, folder: Path) -> None:
    """Write files that `read` turns back into `data`.

    Each starts with a comment that says it is simulated if ``data.attrs["simulated"]`` is true.
    """
    folder.mkdir(parents=True, exist_ok=True)
    title = ["# Simulated data"] if data.attrs.get("simulated") else []

    def save(file: str, lines: Iterable[str]) -> None:
        (folder / file).write_text("\n".join([*title, *lines, ""]), encoding="utf-8")

    def save_by_year(file: str, *columns: np.ndarray) -> None:
        rows = np.column_stack([data["year"].values, *columns])
        if len(rows := rows[np.isfinite(rows[:, 1])]):
            save(file, (spell(*row) for row in rows))

    save_by_year("Ct.txt", data["catch"].values)
    for file, values in zip(
        _BY_AGE, [*data["weight"].values, data["maturity"].values], strict=True
    ):
        save(file, map(spell, values))
    for fleet in data["fleet"].values.tolist():
        own = data.sel(fleet=fleet)
        if own["index"].notnull().any():
            save_by_year(f"{fleet}t.txt", own["index"].values, own["index_sd"].values)
        elif fleet != "C":
            save(f"{fleet}t.txt", [spell(data["year"].values[0], np.nan, np.nan)])
        columns = [*(own["proportions"].sel(sex=sex).values for sex in SEXES), own["trips"].values]
        for file, values in zip(_composition_files(fleet), columns, strict=True):
            save_by_year(file, values)
    fixed = fixed_values(data)
    save(FIXED_FILE, [" ".join(fixed), spell(*fixed.values())])


def fixed_values(data: xr.Dataset) -> dict[str, float]:
    """The known selectivities and sigma_R, under the names that `fixed_from` takes."""
    values = {
        f"{part}{fleet}": data[f"fixed_{part}"].loc[fleet].item()
        for fleet in data["fleet"].values
        for part in FIXED_SELECTIVITY
    }
    return {n: x for n, x in values.items() if np.isfinite(x)} | {"sigmaR": data["sigma_r"].item()}
