"""SAM's data from tidy tables: three that every stock has, and more for some."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import replace
from functools import reduce
from itertools import combinations

import numpy as np
import xarray as xr

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.columns import Columns, folded, is_blank
from zoo.files.grid import Grid, are_alike, refuse_strays, span
from zoo.files.limits import LIMITS, MAX_YEAR, check_count
from zoo.files.lowestoft import joining, recipe, tidy_supplied
from zoo.files.lowestoft.dataset import Fleet, spanned
from zoo.files.lowestoft.roles import CATCH_TABLES, FLEET_TABLES, MODELLED, ROLES, STOCK_TABLES
from zoo.files.lowestoft.tidy_supplied import COVARIANCES, OBSERVATION_WEIGHT, own_grid
from zoo.files.stock_folder import Folder
from zoo.files.vocabulary import CATCH, CATCH_AT_AGE, STOCK_AT_AGE, SURVEYS, Tidy
from zoo.wording import quoted

TABLES = (CATCH_AT_AGE, SURVEYS, STOCK_AT_AGE)
SUMMED_FLEETS, FLEET_AT_AGE = "summed_fleets", "fleet_at_age"
CELL = ("year", "age")
MOST = {"year": MAX_YEAR, "age": LIMITS["ages"]}


def recognises(folder: Folder) -> bool:
    """Other models have tables of these names too, beside a total catch or landings."""
    tables = Tidy(folder, [*TABLES, CATCH, "landings"])
    if tables.holds(CATCH_AT_AGE):
        return tables.holds(SURVEYS) or not tables.holds("landings")
    return tables.holds(STOCK_AT_AGE) and not tables.holds(CATCH, "landings")


def read(folder: Folder) -> xr.Dataset:
    """Read and check the files, into the data set that `dataset` describes."""
    weight, *others = CATCH_TABLES
    needed, before_spawning = list(STOCK_TABLES)[:3], list(STOCK_TABLES)[3:]
    joiner = joining.Joiner.of(folder, recipe.current())
    tidy = Tidy(folder, [*TABLES, SUMMED_FLEETS, FLEET_AT_AGE, COVARIANCES])
    content = "the catch in numbers and its weight, by year and age"
    optional = [*others, "fleet", OBSERVATION_WEIGHT]
    catch = tidy.require(CATCH_AT_AGE, content, [*CELL, "catch", weight], optional)
    surveys, files = {}, catch.file.name
    if tidy.holds(SURVEYS) or not joiner.fleets:
        content, columns = "the indices, by fleet, year and age", ["fleet", *CELL, "index", "time"]
        indices = tidy.require(SURVEYS, content, columns, [OBSERVATION_WEIGHT])
        surveys, files = _by_fleet(indices), f"{files} or {indices.file.name}"
    content = "weight, maturity and natural mortality at age"
    stock = tidy.require(STOCK_AT_AGE, content, ["age", *needed], ["year", *before_spawning])

    more = tidy.find(FLEET_AT_AGE, ["fleet", "age"], ["year", *FLEET_TABLES])
    name = more.names("fleet")[0] if more else sole_name(surveys)
    catches, summed, members = _catches(catch, tidy.find(SUMMED_FLEETS, ["fleet", "member"]), name)
    years, ages = (_extent(dim, catch, list(surveys.values()), stock) for dim in CELL)
    known = stock.whole("year", MAX_YEAR) if "year" in stock else None
    years = joiner.reach(years, None if known is None else range(known.min(), known.max() + 1))
    grid = Grid({"year": years, "age": ages}, dict.fromkeys(CELL, files))

    rows = [*catches.items(), *surveys.items(), *summed.items()]
    fleets = [_fleet(name, table, grid) for name, table in rows]
    for at, own in enumerate(members, len(rows) - len(summed)):
        fleets[at] = replace(fleets[at], kind="summed", members=own)
        joining.check_sum(fleets[at], fleets, Place.of(catch.file, int(rows[at][1].lines[0])))
    of_catch = [*fleets[: len(catches)], *fleets[len(rows) - len(summed) :]]
    extent = spanned(fleet.years for fleet in of_catch), spanned(fleet.ages for fleet in of_catch)
    tables = _stock_tables(grid, stock, extent[0][-1])
    tables |= _fleet_tables(grid, catches, more, tables["f_before_spawning"], extent)
    given = tidy_supplied.read(tidy, fleets, [table for _, table in rows])
    data = joiner.join(fleets, given, tables, years, ages)
    _note_twins(dict(zip(surveys, data["observed"].values[len(catches) :], strict=False)))
    return data


def sole_name(others: Iterable[str]) -> str:
    """What the only catch fleet is called, unless `FLEET_AT_AGE` names it."""
    return "Catch" if "catch" not in map(str.lower, others) else "Catch (all fleets)"


def _catches(
    table: Columns, sums: Columns | None, if_alone: str
) -> tuple[dict[str, Columns], dict[str, Columns], list[tuple[int, ...]]]:
    """The rows of each catch fleet and of each summed fleet, and the members of the latter."""
    fleets = {if_alone: table}
    if "fleet" in table and len({*map(folded, table.cells["fleet"])}) > 1:
        fleets = _split(table)
    elif "fleet" in table:
        account.unused_columns(table.file, [quoted("fleet")])
    if sums is None:
        return fleets, {}, []
    places = sums.positions("fleet", list(fleets), table.file.name)
    summed = {name: own for at, (name, own) in enumerate(fleets.items()) if at in places}
    catches = {name: own for name, own in fleets.items() if name not in summed}
    nested = np.isin(sums.positions("member", list(fleets), table.file.name), places)
    sums.refuse(nested, "member", "is itself a summed fleet.", "List its members instead.")
    members = sums.positions("member", list(catches), table.file.name)
    sums.check_unique([places, members], ["fleet", "member"])
    for name, own in summed.items():
        if any(not is_blank(cell) for key in CATCH_TABLES for cell in own.cells.get(key, ())):
            part = f"the weights and landed fractions of {quoted(name)}, in its rows"
            account.unused_part(table.file, part, f"Give its members' in {FLEET_AT_AGE}.")
    return (
        catches,
        summed,
        [tuple(sorted(members[places == at].tolist())) for at in np.unique(places)],
    )


def _split(table: Columns) -> dict[str, Columns]:
    """Each fleet's rows, in order of first mention."""
    names = table.names("fleet")
    check_count(len(names) + 1, "fleets", table.file)
    places = table.positions("fleet", names, table.file.name)
    return {name: table.where(places == place) for place, name in enumerate(names)}


def _by_fleet(table: Columns) -> dict[str, Columns]:
    """Each survey's rows. One with no ages is an index of one number a year."""
    surveys = _split(table)
    for own in surveys.values():
        ageless = np.array([is_blank(cell) or cell == "-1" for cell in own.cells["age"]])
        remedy = "Give an age in all of its rows, or in none for an index of spawning biomass."
        own.refuse(ageless != ageless[0], "fleet", "has rows with and without an age.", remedy)
        if ageless[0]:
            del own.cells["age"]
    return surveys


def _extent(dim: str, catch: Columns, surveys: list[Columns], stock: Columns) -> range:
    """The years or ages that the catch and the surveys span together."""
    most, surveys = MOST[dim], [table for table in surveys if dim in table]
    own, given = span(catch, dim, most, 1), [table.whole(dim, most) for table in surveys]
    every = np.concatenate([own, *given])
    confirmed = stock.whole(dim, most) if dim in stock else every[:0]
    for table, values in zip(surveys, given, strict=True):
        # A stray age is one that the biology lacks, and so is a year if the biology has years.
        beyond = ~np.isin(values, [*own, *confirmed])
        refuse_strays(table.where(beyond), dim, every, np.array(own))
        counts = np.bincount(values)
        few = beyond & (2 * counts[values] <= counts.max())
        alone = beyond & ~np.isin(values - 1, every) & ~np.isin(values + 1, every)
        remedy = f"Correct it. If it is right, add rows for the {dim}s between."
        table.refuse(few & alone, dim, f"stands apart from the other {dim}s.", remedy)
        if (few := few | alone).any():
            rows = account.lines_in_words(table.file, table.lines[few])
            account.note(
                f"The model reaches beyond the catch to {dim} {account.spans(values[few])}, where "
                f"there are few data. Check that there is no typing mistake in {rows}."
            )
    check_count(int(np.ptp(every)) + 1, f"{dim}s", (surveys or [catch])[0].file)
    return range(every.min(), every.max() + 1)


def _note_twins(surveys: dict[str, np.ndarray]) -> None:
    for one, other in combinations(surveys, 2):
        if are_alike(surveys[one], surveys[other]):
            names = f"{quoted(one)} and {quoted(other)}"
            account.note(f"Surveys {names} share most of their values, which so count twice.")


def _fleet(name: str, table: Columns, grid: Grid) -> Fleet:
    """A catch or a survey, over the years and ages of its rows. A catch needs a row for each."""
    column = "catch" if "catch" in table else "index"
    given = {dim: table.whole(dim, MOST[dim]) for dim in CELL if dim in table}
    own = {dim: range(values.min(), values.max() + 1) for dim, values in given.items()}
    time = 0.0
    if column == "index":
        times = table.measures("time", most=1)
        if "age" not in table:
            times = np.nan_to_num(times)
        table.refuse(np.isnan(times), "time", "is missing.", "Give it as a fraction of the year.")
        remedy = "SAM has one time for each survey. Give their mean, or split the survey."
        table.refuse(times != times[0], "time", "differs from this survey's first.", remedy)
        time = times[0]
    kind = "catch" if column == "catch" else "survey" if "age" in table else "biomass"
    for dim in given:
        grid.positions(table, dim)  # which refuses a plus group below the stock's
    cells = own_grid(own["year"], own.get("age", range(0)))
    values = cells.array(table, CELL, table.measures(column), repeat=True)
    if column == "catch":
        cells.require_all(table, CELL, np.isnan(cells.array(table, CELL, table.lines)))
    return Fleet(name, kind, own["year"], own.get("age", range(0)), values, float(time))


def _stock_tables(grid: Grid, table: Columns, last_catch: int) -> dict[str, np.ndarray]:
    """Without a column of years, every year is the same. Years that the model lacks are cut."""
    first, last, carried = int(grid.labels["year"][0]), int(grid.labels["year"][-1]), False
    if "year" in table:
        years = table.whole("year", MAX_YEAR)
        inside, carried = np.isin(years, grid.labels["year"]), last_catch <= years.max() == last - 1
        if not inside.any():
            raise InputError("None of these years is the catch's.", "Check them.", table.file)
        table = table.without(~inside, f"The model's years are {first} to {last}.")
    if carried:
        account.note(
            f"The surveys run to {last}, a year past {table.file.name}, so its values of "
            f"{years.max()} are carried forward."
        )
    absent = np.isnan(grid.array(table, CELL, table.lines, repeat=True))
    grid.require_all(table, CELL, absent[: -1 if carried else None])
    tables = {}
    for name, source in STOCK_TABLES.items():
        values = np.zeros(len(table.lines))
        if name in table:
            values = table.measures(name, most=1 if source.is_fraction else np.inf)
            with account.gaps_allowed(name) if name in MODELLED else nullcontext():
                table.refuse(np.isnan(values), name, "is missing.", "Fill it in.")
        tables[name] = grid.array(table, CELL, values, repeat=True)
        if carried:
            tables[name][-1] = tables[name][-2]
    return tables


def _fleet_tables(
    grid: Grid,
    catches: dict[str, Columns],
    more: Columns | None,
    before_spawning: np.ndarray,
    extent: tuple[range, range],
) -> dict[str, np.ndarray]:
    """Each of `FLEET_TABLES` by catch fleet. Values beside a catch come before those of `more`.

    Where a column is absent, everything is landed, and at the catch's weight.
    """
    inside = np.outer(
        *(np.isin(grid.labels[dim], own) for dim, own in zip(CELL, extent, strict=True))
    )
    places = more.positions("fleet", list(catches), "the catch fleets") if more else np.zeros(0)
    found: dict[str, list[np.ndarray]] = {name: [] for name in FLEET_TABLES}
    for at, table in enumerate(catches.values()):
        sources = [table, more.where(places == at)] if more else [table]
        for name, column in found.items():
            most = 1 if ROLES[name].is_fraction else np.inf
            layers = [
                grid.array(rows, CELL, rows.measures(name, most=most), repeat=True)
                for rows in sources
                if name in rows
            ]
            if name not in CATCH_TABLES:
                layers.append(before_spawning)
            elif name not in table:
                layers.append(np.ones(inside.shape) if most == 1 else found["catch_weight"][-1])
            values = reduce(lambda over, under: np.where(np.isnan(over), under, over), layers)
            column.append(np.where(inside | (name not in CATCH_TABLES), values, np.nan))
        cells = tuple(grid.positions(table, dim) for dim in CELL)
        unknown = np.isnan(found["catch_weight"][-1][cells]) & (table.measures("catch") > 0)
        with account.gaps_allowed("catch_weight"):
            table.refuse(unknown, "catch_weight", "is missing, though there is a catch.")
    return {name: np.array(values) for name, values in found.items()}
