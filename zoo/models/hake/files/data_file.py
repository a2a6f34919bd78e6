"""Stock Synthesis's data file: years, ages, fleets, catches, indices and age compositions."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from zoo.files.limits import LIMITS, MAX_YEAR
from zoo.models.hake.files.stream import Record, Stream
from zoo.wording import quoted

EQUILIBRIUM = -999
SWITCHED_OFF = "A negative year or fleet switches a row off."
BY_FLEET_AND_YEAR = (
    *("catch", "catch_sd", "index", "index_sd", "index_month"),
    *("ages_size", "ages_month", "ages_definition"),
)


def read_data(stream: Stream) -> xr.Dataset:
    """The file's contents. Its years run one past the last, for the stock that is left then."""
    data = _dimensions(stream)
    blank = np.full((data.sizes["fleet"], data.sizes["year"]), np.nan)
    data = data.assign({name: (("fleet", "year"), blank.copy()) for name in BY_FLEET_AND_YEAR})
    _catches(stream, data)
    _indices(stream, data)
    stream.switch("the number of fleets with discards", [0], "discard data")
    stream.switch("the mean body size switch", [0], "mean body size data")
    _lengths(stream, data.sizes["fleet"])
    data = _ages(stream, data)
    for feature in (
        "mean size at age",
        "environmental data",
        "size frequency data",
        "tagging data",
        "morph compositions",
        "selectivity priors",
    ):
        stream.switch("its switch", [0], feature)
    end = stream.record(1, "its closing 999")
    end.check(end.values[0] == 999, "Expected the closing 999.", "Look above for a stray value.")
    return data


def _dimensions(stream: Stream) -> xr.Dataset:
    first = stream.integer("first year", 0, MAX_YEAR)
    last = stream.integer("last year", first + 1, min(first + LIMITS["years"], MAX_YEAR))
    stream.switch("the number of seasons", [1], "more than one season")
    stream.switch("the number of months", [12], "a year of another length")
    stream.number("the number of subseasons")
    stream.switch("the spawning month", [1], "spawning later in the year")
    stream.switch("the number of sexes", [1], "two sexes, or a female-only biomass")
    oldest = stream.integer("oldest age", 2, LIMITS["ages"])
    stream.switch("the number of areas", [1], "more than one area")
    names: list[str] = []
    kinds, whole_year = [], []
    for _ in range(stream.integer("number of fleets", 1, LIMITS["fleets"])):
        fleet = stream.record(5, "a fleet's type, timing, area, units and multiplier", extra=1)
        fishes = fleet.only(0, "the fleet type", [1, 3], "bycatch or predator fleets") == 1
        fleet.only(2, "the fleet's area", [1], "more than one area")
        fleet.only(4, "need_catch_mult", [0], "catch multipliers")
        if fishes:
            fleet.only(3, "the catch's unit", [1], "catch in numbers")
        name, row = stream.word("a fleet's name")
        if name in names:
            raise row.error(f"Two fleets are called {quoted(name)}.", "Rename one.")
        names.append(name)
        kinds.append("catch" if fishes else "survey")
        whole_year.append(int(fishes and fleet.values[1] < 0))
    fleet.check("catch" in kinds, "No fleet has a catch.", "Give the fishery the fleet type 1.")
    return xr.Dataset(
        {"kind": ("fleet", kinds), "whole_year": ("fleet", whole_year)},
        {"year": np.arange(first, last + 2), "age": np.arange(oldest + 1), "fleet": names},
    )


def _fitted(
    records: Iterator[Record], data: xr.Dataset, what: str
) -> Iterator[tuple[Record, tuple[int, int]]]:
    """The rows that count, each with the position of its fleet and year."""
    first, last = data["year"].values[[0, -2]].tolist()
    fleets, seen = data.sizes["fleet"], dict[tuple[int, int], int]()
    for record in records:
        year, fleet = record.whole(0, "year"), record.whole(2, "fleet")
        cause = f"There is no fleet {fleet}."
        record.check(0 < abs(fleet) <= fleets, cause, f"They are numbered from 1 to {fleets}.")
        if what == "catch" and year == EQUILIBRIUM:
            record.only(3, "the catch of year -999", [0], "an initial equilibrium catch")
            continue
        if year < 0 or fleet < 0:
            record.leave_out(SWITCHED_OFF)
            continue
        if not first <= year <= last:
            record.leave_out(f"The model's years are {first} to {last}.")
            continue
        place = fleet - 1, year - first
        if place in seen:
            twice = f"a second {what} of fleet {fleet} in {year} (see line {seen[place]})"
            raise record.unsupported(twice, "Keep one row")
        seen[place] = record.row.line
        yield record, place


def _month(record: Record) -> float:
    month = float(record.values[1])
    if not 1 <= month < 13:
        feature = f"super-periods or timing codes (the month is {month:g})"
        raise record.unsupported(feature, "Give a month from 1 to 12")
    return month


def _catches(stream: Stream, data: xr.Dataset) -> None:
    rows = stream.table(5, "a catch's year, season, fleet, weight and standard error")
    catch, catch_sd, kind = (data[name].values for name in ("catch", "catch_sd", "kind"))
    for record, place in _fitted(rows, data, "catch"):
        record.only(1, "the season", [1], "more than one season")
        weight, sd = record.values[3:]
        record.check(weight >= 0, f"A catch cannot be {weight:g}.")
        record.check(sd > 0 or not weight, f"A catch's standard error cannot be {sd:g}.")
        if kind[place[0]] == "catch":
            catch[place], catch_sd[place] = weight, sd
        else:
            record.check(not weight, "This fleet is a survey, so it can have no catch.")
    given = np.isfinite(catch).any(axis=0)[:-1]
    gaps = data["year"].values[:-1][~given & (np.cumsum(given) > 0 if given.any() else True)]
    if len(gaps):
        remedy = "Add its row, with 0 if nothing was caught."
        raise stream.error(f"The catches end here, with none for {gaps[0]}.", remedy)
    unfished = np.isnan(catch) & (kind == "catch")[:, None]
    unfished[:, -1] = False
    catch[unfished], catch_sd[unfished | (catch_sd <= 0)] = 0.0, 1.0


def _indices(stream: Stream, data: xr.Dataset) -> None:
    kinds = [
        stream.record(4, "a fleet's number, index units, error type and report switch")
        for _ in range(data.sizes["fleet"])
    ]
    rows = stream.table(5, "an index's year, month, fleet, value and standard error")
    for record, place in _fitted(rows, data, "index"):
        kinds[place[0]].only(1, "the index's unit", [1], "indices other than biomass")
        kinds[place[0]].only(2, "the error type", [0], "index errors other than lognormal")
        index, sd = record.values[3:]
        remedy = "Correct it, or make its fleet negative to leave it out."
        record.check(index > 0, f"An index cannot be {index:g}.", remedy)
        record.check(sd > 0, f"An index's standard error cannot be {sd:g}.", remedy)
        _put(data, place, index=index, index_sd=sd, index_month=_month(record))


def _put(data: xr.Dataset, place: tuple[int, int], **values: float | np.ndarray) -> None:
    for name, value in values.items():
        data.variables[name].values[place] = value


def _lengths(stream: Stream, fleets: int) -> None:
    """Pass over the length bins, which empirical weights leave unused."""
    method = stream.integer("length bin method", 1, 3)
    for _ in range(stream.integer("number of bins", 1, 9999) if method == 3 else 3 * (method - 1)):
        stream.number("a population length bin")
    if not stream.switch("the length data switch", [0, 1], "length compositions"):
        return
    for _ in range(fleets):
        options = stream.record(7, "a fleet's length composition options")
        options.only(4, "the length error type", [0], "length compositions")
    bins = stream.integer("number of length bins", 1, 9999)
    stream.record(bins, "the length bins")
    for record in stream.table(6 + bins, "a length composition"):
        if record.values[0] >= 0 and record.values[2] > 0:
            raise record.unsupported("length compositions", "Remove these rows")
        record.leave_out(SWITCHED_OFF)


def _ageing(stream: Stream, data: xr.Dataset) -> xr.Dataset:
    """The age bins, and the mean and standard deviation of the age read at each true age."""
    ages = data["age"].values
    count = stream.record(1, "the number of age bins")
    if not 2 <= count.whole(0, "number of age bins") <= len(ages):
        feature = f"{count.values[0]:g} age bins"
        raise count.unsupported(feature, f"Give from 2 to {len(ages)}")
    bins = stream.record(int(count.values[0]), "the age bins")
    in_order = np.isin(bins.values, ages).all() and (np.diff(bins.values) > 0).all()
    bins.check(in_order, f"The age bins must be whole ages from 0 to {ages[-1]}, youngest first.")
    means, sds = [], []
    for _ in range(stream.integer("number of ageing error definitions", 1, LIMITS["years"])):
        mean = stream.record(len(ages), "the mean age read at each true age").values
        sd = stream.record(len(ages), "the standard deviation of the age read at each true age")
        if sd.values[0] < 0:
            raise sd.unsupported("ageing error from parameters", "Give the standard deviations")
        sd.check((sd.values > 0).all(), "Ageing error needs standard deviations above zero.")
        means.append(np.where(mean == -1, ages + 0.5, mean))
        sds.append(sd.values)
    axes = ("definition", "age")
    data = data.assign(ageing_mean=(axes, np.array(means)), ageing_sd=(axes, np.array(sds)))
    return data.assign_coords(bin=bins.values.astype(int), definition=np.arange(len(sds)) + 1)


def _ages(stream: Stream, data: xr.Dataset) -> xr.Dataset:
    data = _ageing(stream, data)
    fleets, years, bins = (data.sizes[dim] for dim in ("fleet", "year", "bin"))
    options, thetas = [], []
    for _ in range(fleets):
        options.append(fleet := stream.record(7, "a fleet's age composition options"))
        if fleet.values[0] >= 0:
            raise fleet.unsupported("tail compression", "Set mintailcomp to -1")
        fleet.check(fleet.values[1] > 0, "The constant added to proportions must be above zero.")
        fleet.only(3, "CompressBins", [0], "tail compression")
        dirichlet = fleet.only(4, "CompError", [0, 1], "this composition likelihood")
        thetas.append(fleet.whole(5, "ParmSelect") if dirichlet else 0)
        remedy = "Number the Dirichlet-multinomial parameters from 1."
        fleet.check(dirichlet <= thetas[-1] <= fleets, f"ParmSelect is {thetas[-1]}.", remedy)
    used = set(thetas) - {0}
    fleet.check(len(used) == max(thetas), "The values of ParmSelect have a gap.", remedy)
    data = data.assign(
        ages=(("fleet", "year", "bin"), np.full((fleets, years, bins), np.nan)),
        ages_added=("fleet", [option.values[1] for option in options]),
        ages_theta=("fleet", thetas),
    )
    stream.number("the length bin method for ages")
    rows = stream.table(9 + bins, f"an age composition's 9 descriptors and {bins} bins")
    for record, place in _fitted(rows, data, "age composition"):
        record.only(3, "the sex", [0, 1], "compositions by sex")
        record.only(4, "the partition", [0, 2], "compositions of discards")
        definition, size, counts = (
            record.whole(5, "ageing error"),
            record.values[8],
            record.values[9:],
        )
        known = 1 <= definition <= data.sizes["definition"]
        record.check(known, f"There is no ageing error definition {definition}.")
        if record.values[6] > 1 or record.values[7] > 0:
            raise record.unsupported("conditional age at length", "Set Lbin_lo and Lbin_hi to -1")
        remedy = "Correct it, or make its fleet negative to leave it out."
        record.check(size > 0, f"A sample size cannot be {size:g}.", remedy)
        usable = counts.min() >= 0 and 0 < counts.sum() < np.inf
        record.check(usable, "An age composition needs fish, and no negative values.", remedy)
        _put(data, place, ages=counts / counts.sum(), ages_definition=definition)
        _put(data, place, ages_size=max(size, options[place[0]].values[6]))
        _put(data, place, ages_month=_month(record))
    return data
