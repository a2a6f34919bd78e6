"""The data set of a stock at age: how it is made from its fleets, and how to ask it things.

Its axes are ``year``, ``age`` and ``fleet``. The fleets are in SAM's order, and their ``kind`` is
``catch``, then ``survey``, ``biomass`` (one number a year) or ``larvae``, then ``summed``, then
``tags``. Each has a ``time`` and a first and last year and age, with ages of -1 if it has none.

``observed`` is by fleet, year and age, with NaN where missing and a yearly index in the first age's
column. The tables of `STOCK_TABLES` and `CATCH_TABLES` are by year and age, the latter with NaN
outside the years and ages of the catches. With several catch fleets, those of `FLEET_TABLES` have
``catch_fleet`` as a first axis. The rest is there only if the stock has it:

===========================  =====================================================================
``sum_of``                   By fleet and catch fleet: 1 for the members of a summed fleet
``observation_weight``       Like ``observed``, with NaN where there is none
``observation_correlation``  By fleet, year, age and ``other_age``, with NaN where there is none
``larvae``                   By fleet, year and ``period``, with ``periods`` and ``period_name``
``tag_release_year``, ...    By ``tag``: each of `TAG_COLUMNS`
===========================  =====================================================================
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.files import account
from zoo.files.limits import MOST_CELLS
from zoo.files.lowestoft.cuts import joined, overlap, within
from zoo.files.lowestoft.roles import FLEET_TABLES, ROLES

TAG_COLUMNS = (
    "release_year",
    "recapture_year",
    "year_class",
    "scanned",
    "released",
    "recaptured",
    "experiment",
)
CATCHES = ("catch", "summed")
_CELL = ("year", "age")


@dataclass(frozen=True, eq=False)
class Fleet:
    """One fleet's part of the data, over its own years and ages.

    Attributes
    ----------
    values, weights
        A row for each year. The columns are its ages, its `periods`, or the one of a yearly index.
    members
        The places of the catch fleets that a summed fleet adds up.
    correlations
        A matrix for each year.
    tags
        Each of `TAG_COLUMNS`, in place of values.
    """

    name: str
    kind: str
    years: range
    ages: range
    values: np.ndarray
    time: float = 0.0
    members: tuple[int, ...] = ()
    weights: np.ndarray | None = None
    correlations: np.ndarray | None = None
    periods: tuple[str, ...] = ()
    tags: Mapping[str, np.ndarray] = field(default_factory=dict)

    def cells(self, years: range, ages: range) -> tuple[slice, slice]:
        """Where its values are in a table by year and age."""
        return within(self.years, years), within(self.ages or ages[:1], ages)


def build(
    fleets: Sequence[Fleet], tables: Mapping[str, np.ndarray], years: range, ages: range
) -> xr.Dataset:
    """The data set. Each of `FLEET_TABLES` comes with a first axis for the catch fleets."""
    names, catches = [fleet.name for fleet in fleets], [f.kind for f in fleets].count("catch")
    observed, weight = np.full((2, len(fleets), len(years), len(ages)), np.nan)
    for at, fleet in enumerate(fleets):
        if fleet.kind not in ("larvae", "tags"):
            values = np.where(fleet.values > 0, fleet.values, np.nan)
            observed[at][fleet.cells(years, ages)] = values
        if fleet.weights is not None:
            weight[at][fleet.cells(years, ages)] = fleet.weights
    data = xr.Dataset(
        {
            "observed": (("fleet", *_CELL), observed),
            "kind": ("fleet", [fleet.kind for fleet in fleets]),
            "time": ("fleet", [fleet.time for fleet in fleets]),
            "first_age": ("fleet", [min(fleet.ages, default=-1) for fleet in fleets]),
            "last_age": ("fleet", [max(fleet.ages, default=-1) for fleet in fleets]),
            "first_year": ("fleet", [fleet.years[0] for fleet in fleets]),
            "last_year": ("fleet", [fleet.years[-1] for fleet in fleets]),
        },
        {"year": list(years), "age": list(ages), "fleet": names},
    )
    for role, values in tables.items():
        if role in FLEET_TABLES and catches > 1:
            data[role] = ("catch_fleet", *_CELL), values
        else:
            data[role] = _CELL, values.reshape(len(years), len(ages))
    if any(fleet.members for fleet in fleets):
        key = [[int(at in fleet.members) for at in range(catches)] for fleet in fleets]
        data["sum_of"] = ("fleet", "catch_fleet"), key
    if "catch_fleet" in data.dims:
        data.coords["catch_fleet"] = names[:catches]
    if not np.isnan(weight).all():
        data["observation_weight"] = ("fleet", *_CELL), weight
    for more in (_correlations(fleets, years, ages), _larvae(fleets, years), _tags(fleets[-1])):
        data.update(more)
    return data


def _correlations(fleets: Sequence[Fleet], years: range, ages: range) -> xr.Dataset:
    if all(fleet.correlations is None for fleet in fleets):
        return xr.Dataset()
    shape = len(fleets), len(years), len(ages), len(ages)
    if np.prod(shape, dtype=float) > MOST_CELLS:
        cause = f"The correlations of observations make more than {MOST_CELLS:,} cells."
        raise InputError(cause, "Use fewer ages, years or fleets.")
    matrices = np.full(shape, np.nan)
    for table, fleet in zip(matrices, fleets, strict=True):
        if fleet.correlations is not None:
            table[*fleet.cells(years, ages), within(fleet.ages, ages)] = fleet.correlations
    variable = ("fleet", *_CELL, "other_age"), matrices
    return xr.Dataset({"observation_correlation": variable}, {"other_age": list(ages)})


def _larvae(fleets: Sequence[Fleet], years: range) -> xr.Dataset:
    most = max(len(fleet.periods) for fleet in fleets)
    if not most:
        return xr.Dataset()
    larvae = np.full((len(fleets), len(years), most), np.nan)
    for table, fleet in zip(larvae, fleets, strict=True):
        if fleet.periods:
            table[within(fleet.years, years), : len(fleet.periods)] = fleet.values
    names = [[*fleet.periods, *[""] * (most - len(fleet.periods))] for fleet in fleets]
    variables = {
        "larvae": (("fleet", "year", "period"), larvae),
        "periods": ("fleet", [len(fleet.periods) for fleet in fleets]),
        "period_name": (("fleet", "period"), names),
    }
    return xr.Dataset(variables, {"period": np.arange(1, most + 1)})


def _tags(fleet: Fleet) -> xr.Dataset:
    if not fleet.tags:
        return xr.Dataset()
    variables = {f"tag_{name}": ("tag", fleet.tags[name]) for name in TAG_COLUMNS}
    return xr.Dataset(variables, {"tag": np.arange(len(fleet.tags["released"]))})


def axes(data: xr.Dataset) -> tuple[range, range]:
    """The years and the ages."""
    years, ages = (range(data[dim].values[0], data[dim].values[-1] + 1) for dim in _CELL)
    return years, ages


def fleets_of(data: xr.Dataset) -> list[Fleet]:
    """The fleets from which `build` makes `data`."""
    found, (years, ages) = [], axes(data)
    for at, name in enumerate(data["fleet"].values.tolist()):
        own = data.isel(fleet=at)
        first, last = int(own["first_age"]), int(own["last_age"])
        fleet = Fleet(
            name,
            str(own["kind"].item()),
            range(int(own["first_year"]), int(own["last_year"]) + 1),
            range(first, last + 1) if first >= 0 else range(0),
            np.zeros((0, 0)),
            float(own["time"]),
            tuple(members(data, at).tolist()),
        )
        cells = fleet.cells(years, ages)
        if fleet.kind == "tags":
            fleet = replace(fleet, tags={name: data[f"tag_{name}"].values for name in TAG_COLUMNS})
        elif fleet.kind == "larvae":
            periods = tuple(own["period_name"].values[: int(own["periods"])].tolist())
            values = own["larvae"].values[cells[0], : len(periods)]
            fleet = replace(fleet, values=values, periods=periods)
        else:
            weight, matrices = weights(data)[at][cells], correlations(data, at)
            fleet = replace(
                fleet,
                values=own["observed"].values[cells],
                weights=None if np.isnan(weight).all() else weight,
                correlations=None if matrices is None else matrices[*cells, cells[1]],
            )
        found.append(fleet)
    return found


def at_ages(data: xr.Dataset, ages: range) -> xr.Dataset:
    """The data without the other ages, which are left out and not summed."""
    years, whole = axes(data)
    fleets = []
    for fleet in fleets_of(data):
        if fleet.ages:
            own = within(kept := overlap(fleet.ages, ages), fleet.ages)
            fleet = replace(
                fleet,
                ages=kept,
                values=fleet.values[:, own],
                weights=None if fleet.weights is None else fleet.weights[:, own],
                correlations=None
                if fleet.correlations is None
                else fleet.correlations[:, own, own],
            )
        fleets.append(fleet)
    tables = {role: data[role].values[..., within(ages, whole)] for role in ROLES if role in data}
    return build(fleets, tables, years, ages).assign_attrs(data.attrs)


def spanned(spans: Iterable[range]) -> range:
    """The least range that holds all of these."""
    whole, *others = filter(None, spans)
    for other in others:
        whole = joined(whole, other)
    return whole


def catch_fleets(data: xr.Dataset) -> int:
    """How many catch fleets there are. They come first, and summed fleets do not count."""
    return int(np.sum(data["kind"].values == "catch"))


def by_catch_fleet(data: xr.Dataset, name: str) -> np.ndarray:
    """A table by catch fleet, year and age, even if there is only one such fleet."""
    return np.broadcast_to(data[name].values, (catch_fleets(data), *data["observed"].shape[1:]))


def catch_years(data: xr.Dataset) -> np.ndarray:
    """By year: whether it is within the span of the catch fleets and the summed ones."""
    catches, years = np.isin(data["kind"].values, CATCHES), data["year"].values
    first, last = data["first_year"].values[catches].min(), data["last_year"].values[catches].max()
    return np.asarray((first <= years) & (years <= last))


def members(data: xr.Dataset, fleet: int) -> np.ndarray:
    """The places of the catch fleets that a fleet adds up. Only a summed fleet has any."""
    return np.flatnonzero(data["sum_of"].values[fleet] if "sum_of" in data else [])


def weights(data: xr.Dataset) -> np.ndarray:
    """Each observation's weight by fleet, year and age, with NaN where it has none."""
    if "observation_weight" not in data:
        return np.full(data["observed"].shape, np.nan)
    return data["observation_weight"].values


def correlations(data: xr.Dataset, fleet: int) -> np.ndarray | None:
    """A fleet's supplied correlations by year, age and age, if it has any."""
    if "observation_correlation" not in data:
        return None
    matrices = data["observation_correlation"].values[fleet]
    return None if np.isnan(matrices).all() else matrices


def require_known(
    data: xr.Dataset, name: str, remedy: str = "Fill it in, or have this table modelled."
) -> None:
    """Refuse a gap in a table that a model takes as known. Only a catch needs a catch weight."""
    gaps = np.isnan(data[name].values)
    if name == "catch_weight":
        gaps = (gaps & ~np.isnan(data["observed"].values[: catch_fleets(data)])).any(axis=0)
    if not gaps.any():
        return
    if found := account.gap_in(name):
        raise InputError(found.cause, remedy, found.place)
    year, age = (data[dim].values[at] for dim, at in zip(_CELL, np.argwhere(gaps)[0], strict=True))
    subject = ROLES[name].content.capitalize()
    raise InputError(f"{subject} must be known, but is missing at age {age} in {year}.", remedy)
