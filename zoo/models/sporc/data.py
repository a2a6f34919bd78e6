"""The data of a SPoRC stock, whichever files they came from.

Every table by age has the axes `CELL`, and the model keeps that order. The dataset holds:

- ``weight``, ``maturity`` and perhaps ``natural_mortality``, by cell; perhaps ``fleet_weight``;
- by fleet, its ``kind``, and by year and region ``catch``, ``index`` and ``index_se``, and perhaps
  ``catch_log_sd``;
- perhaps ``catch_pooled``, which is 1 for a fleet and year of which only the sum over regions is
  known. The regions that were fished then hold parts of that sum;
- perhaps ``age_comps`` and ``length_comps``, each with a ``_size`` and the ``_structure`` in which
  it was sampled. Pooled samples sit in the first region or sex;
- perhaps ``ageing_error``, ``size_at_age`` and ``covariate``;
- perhaps ``released`` tags by cell, and ``recaptured`` ones, whose ``year`` is that of release;
- perhaps ``option``, the choices of the original program that came with the data, and ``unread``,
  the names of the entries of an R list that were not used.
"""

from typing import TypeVar, cast

import numpy as np
import xarray as xr

from zoo.arrays import Array
from zoo.errors import InputError
from zoo.models.sporc.settings import SporcSettings

CELL = ("year", "region", "sex", "age")
BY_FLEET = ("fleet", "year", "region")
RECAPTURE = ("liberty", "year", "release_region", "region", "sex", "age")
COMPOSITIONS = {"age_comps": "age", "length_comps": "length"}
TYPICAL_M = 0.2
Variables = dict[str, tuple[str | tuple[str, ...], np.ndarray]]
A = TypeVar("A", bound=Array)


def modelled(data: xr.Dataset, settings: SporcSettings) -> xr.Dataset:
    """The data that the model sees: labelled, cut at the last year, and without what is unused."""
    if settings.first_year is not None:
        data = data.assign_coords(year=settings.first_year + np.arange(data.sizes["year"]))
    if settings.lengths is not None:
        data = data.assign_coords(length=list(settings.lengths))
    data = data.sel(year=slice(None, settings.last_year))
    for name, fleet in settings.fleets.items():
        for source in ("index", *COMPOSITIONS):
            if source in data and not getattr(fleet, source).use:
                data[source] = data[source].where(data["fleet"] != name)
    unused = [] if settings.ageing_error else ["ageing_error"]
    if not (settings.tags.use and "released" in data and data["released"].values.any()):
        unused += ["released", "recaptured"]
    return data.drop_vars(unused, errors="ignore")


def labels(data: xr.Dataset, dim: str) -> list[str]:
    return [str(label) for label in data[dim].values]


def of_fleet(data: xr.Dataset, variable: str, fleet: str) -> np.ndarray:
    return data[variable].values[labels(data, "fleet").index(fleet)]


def has(data: xr.Dataset, variable: str, fleet: str) -> bool:
    """Whether the fleet has any such data."""
    return variable in data and bool((of_fleet(data, variable, fleet) > 0).any())


def pooled_years(data: xr.Dataset, fleet: str) -> np.ndarray:
    """Whether only the sum of the fleet's catch over regions is known, as (year, 1)."""
    if "catch_pooled" not in data:
        return np.zeros((data.sizes["year"], 1), bool)
    return of_fleet(data, "catch_pooled", fleet)[:, None] > 0


def shared_years(data: xr.Dataset, settings: SporcSettings, fleet: str) -> np.ndarray:
    """Whether the fleet has one F for all regions, as (year, 1)."""
    return pooled_years(data, fleet) & (settings.fleets[fleet].fishing.pooled == "shared")


def as_fitted(data: xr.Dataset, source: str, fleet: str) -> np.ndarray:
    """A catch or an index as (year, region), NaN if absent. A pooled one is in the first region."""
    values = np.nan_to_num(of_fleet(data, source, fleet))
    if source == "catch":
        values = pool(values, pooled_years(data, fleet))
    return np.where(values > 0, values, np.nan)


def pool(catch: A, pooled: Array) -> A:
    """Catches (year, region), with the sum of each `pooled` year in the first region alone."""
    first = np.arange(catch.shape[1]) == 0
    return cast(A, catch * ~pooled + catch.sum(1, keepdims=True) * (pooled & first))


def sampled_structure(size: np.ndarray) -> str:
    """How compositions with these sample sizes (year, region, sex) were taken, if sexed."""
    if size.shape[1:] == (1, 1):
        return "aggregated"
    return "split" if (size[..., 1:] > 0).any() else "joint"


def modelled_fleets(data: xr.Dataset, settings: SporcSettings) -> list[str]:
    """The fleets that have data, and any whose selectivity those take."""
    sources = ("catch", "index", *COMPOSITIONS)
    used = {fleet for fleet in settings.fleets if any(has(data, s, fleet) for s in sources)}
    used |= {settings.fleets[fleet].selectivity.same_as or fleet for fleet in used}
    return [fleet for fleet in settings.fleets if fleet in used]


def known_mortality(data: xr.Dataset, settings: SporcSettings) -> np.ndarray:
    """M in every cell, or where its estimate starts."""
    shape, value = tuple(data.sizes[dim] for dim in CELL), settings.mortality.value
    if value is None and "natural_mortality" in data:
        return data["natural_mortality"].values
    return positive("mortality.value", TYPICAL_M if value is None else value, shape)


def positive(name: str, value: object, shape: tuple[int, ...]) -> np.ndarray:
    """A setting's positive numbers, broadcast to `shape`."""
    try:
        array = np.broadcast_to(np.asarray(value, dtype=float), shape)
    except (TypeError, ValueError):
        several = f", or a list that broadcasts to {' by '.join(map(str, shape))}" if shape else ""
        raise InputError(f"{name} has the wrong shape.", f"Give one number{several}.") from None
    if not (np.isfinite(array) & (array > 0)).all():
        raise InputError(f"{name} is not positive throughout.", "Give numbers above zero.")
    return array
