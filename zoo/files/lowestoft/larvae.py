"""Indices of larvae by spawning component and period: SAM's ``lai.txt``, or a tidy table."""

from dataclasses import replace

import numpy as np

from zoo.errors import InputError
from zoo.files import account
from zoo.files.columns import Columns, folded, headings_of, read_columns
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.lowestoft.dataset import Fleet
from zoo.files.lowestoft.recipe import Larvae
from zoo.files.numbers import parse, spell
from zoo.files.rows import leave_out, read_rows, with_blanks
from zoo.files.sheets import Sheet
from zoo.wording import quoted, suggestion

COLUMNS = ("component", "year", "period", "index")
CENTURY = 1900
"""What ``lai.txt`` takes from each year."""
_PLACES = {"year": 0, "period": 1, "component": 2, "index": 4}


def read(sheet: Sheet, asked: Larvae) -> tuple[list[Fleet], Columns]:
    """A fleet for each component, in order of first mention unless `asked`, and the rows used."""
    is_tidy = len({"component", "period"} & {*headings_of(sheet, COLUMNS)}) == 2
    table = read_columns(sheet, COLUMNS, row_names=True) if is_tidy else _by_place(sheet)
    names, years = table.names("component"), table.whole("year", MAX_YEAR)
    known = {folded(name): name for name in names}
    chosen = [folded(name) for name in asked.components or names]
    for at, name in enumerate(asked.components):
        if chosen[at] not in known:
            cause = f"{sheet.name} has no component {quoted(name)}."
            raise asked.error(cause, suggestion(name, names))
        if chosen[at] in chosen[:at]:
            raise asked.error(f"The component {quoted(name)} is listed twice.", "Keep one.")
    if len(chosen) < 2:
        remedy = "Give the others too, or give this one among the surveys as an index of biomass."
        raise InputError("Larvae need two components or more, but there is one.", remedy, sheet)
    check_count(len(chosen), "fleets", sheet)
    wanted = np.isin([*map(folded, table.cells["component"])], chosen)
    wanted &= np.isin(years, asked.years(range(years.min(), years.max() + 1)))
    table = table.without(~wanted, "The assessment file leaves those larvae out.")
    components = np.array([*map(folded, table.cells["component"])])
    fleets = [_component(known[key], table.where(components == key)) for key in chosen]
    seen = table.numbers("index", missing=True, least=-np.inf) > 0
    return fleets, table.without(~seen, "An index of larvae counts only if it is above 0.")


def _by_place(sheet: Sheet) -> Columns:
    """The columns of ``lai.txt``, whose headings mean nothing."""
    rows = read_rows(sheet)
    start = next((at for at, row in enumerate(rows) if _has_numbers(row.fields)), len(rows))
    leave_out(
        (row for row in rows[: max(start - 1, 0)] if row.leading_numbers), account.ABOVE_HEADER
    )
    what = "the year less 1900, the period, the component, the dates and the index"
    if not (body := with_blanks(rows[start:], 5)):
        raise InputError("There are no rows of larvae.", f"Give {what} in each.", sheet)
    header = [name for name in rows[start - 1].fields if name] if start else []
    if len(header) == 5 and all(len(row.fields) == 6 for row in body):  # R's row names
        body = [replace(row, fields=row.fields[1:]) for row in body]
    for row in body:
        if len(row.fields) != 5:
            cause = f"Expected 5 values ({what}), but found {len(row.fields)}."
            raise row.error(cause, "Complete the row, and put any name with spaces in quotes.")
    account.took(sheet, (row.line for row in body))
    cells = {name: [row.fields[at] for row in body] for name, at in _PLACES.items()}
    table = Columns(sheet, np.array([row.line for row in body]), cells, decimal_commas=False)
    years = table.numbers("year", least=-CENTURY)
    cells["year"] = [spell(year + CENTURY * (year < 1000)) for year in years]
    return table


def _has_numbers(fields: tuple[str, ...]) -> bool:
    return len(fields) > 2 and any(
        end and parse(end) is not None for end in (fields[0], fields[-1])
    )


def _component(name: str, table: Columns) -> Fleet:
    """Its years are those from its first index to its last."""
    index = table.numbers("index", missing=True, least=-np.inf)
    if not (seen := index > 0).any():
        cause = f"The component {quoted(name)} has no index above 0."
        raise InputError(cause, "Leave it out.", table.file)
    periods, years = table.names("period"), table.whole("year", MAX_YEAR)
    if len(periods) > LIMITS["ages"]:
        cause = f"The component {quoted(name)} has {len(periods)} periods."
        raise InputError(cause, "Give each period the same code in every year.", table.file)
    columns = table.positions("period", periods, table.file.name)
    table.check_unique([years, columns], ["component", "year", "period"])
    own = range(years[seen].min(), years[seen].max() + 1)
    values = np.full((len(own), len(periods)), np.nan)
    values[years[seen] - own[0], columns[seen]] = index[seen]
    return Fleet(name, "larvae", own, range(0), values, periods=tuple(periods))


def rows(fleet: Fleet) -> list[tuple[str, int, str, float]]:
    """A component's values for `COLUMNS`. Its first year has every period, to keep their order."""
    return [
        (fleet.name, year, period, value)
        for year, values in zip(fleet.years, fleet.values.tolist(), strict=True)
        for period, value in zip(fleet.periods, values, strict=True)
        if value > 0 or year == fleet.years[0]
    ]


def lines(fleets: list[Fleet]) -> list[str]:
    """The lines of ``lai.txt``, without the dates, which have no use."""
    found = ["Year LAIUnit Area Fortnight Index"]
    for name, year, period, value in (row for fleet in fleets for row in rows(fleet)):
        labels = ('"' + label.replace('"', "'") + '"' for label in (period, name))
        found.append(f"{year - CENTURY} {' '.join(labels)} NA {spell(value)}")
    return found
