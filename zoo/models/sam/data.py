"""SAM's data, arranged as the model function reads them."""

from typing import NotRequired, TypedDict

import numpy as np
import xarray as xr

from zoo.arrays import Array, ByYear, ByYearAge
from zoo.declarations import Priors
from zoo.distributions.squeezed_beta import squeezed
from zoo.files.lowestoft import dataset
from zoo.models.sam.coverage import covered
from zoo.models.sam.design import Design, Field
from zoo.models.sam.fleets import Fleet
from zoo.models.sam.settings import TOTALS, SamSettings

FISH_IN_A_UNIT = 1000
"""Tags take the numbers at age to be in thousands."""


class Tags(TypedDict):
    """By row: its year and its cell of the flattened table of numbers, the fish released times
    those scanned, and 1 if it is at the model's ages."""

    cell: Array
    exposure: Array
    year: Array
    counted: Array


class SamData(TypedDict):
    """The model's numbers. Observations are by site, with a harmless value where not `present`.

    `catch_year` marks the years that have any catch weight, and `unweighed` the fished ages whose
    weight is unknown: it is missing, or is 0 beside the catch of a single fleet. With several catch
    fleets that table, `catch_weight` and `f_before_spawning` have a first axis for them. A site's
    `weights` and `correlations` are 0 where none is supplied.
    """

    stock_weight: ByYearAge
    maturity: ByYearAge
    natural_mortality: ByYearAge
    f_before_spawning: Array
    m_before_spawning: ByYearAge
    catch_weight: Array
    catch_year: ByYear
    unweighed: Array
    observed: dict[str, Array]
    present: dict[str, Array]
    weights: dict[str, Array]
    correlations: dict[str, Array]
    landed_weight: NotRequired[Array]
    tags: NotRequired[Tags]
    priors: Priors


def modelled(data: xr.Dataset, settings: SamSettings) -> xr.Dataset:
    """The data at the model's ages, without the catches at ages that have no F."""
    ages = slice(settings.min_age, settings.max_age)
    cut = data.sel({axis: ages for axis in ("age", "other_age") if axis in data.dims})
    yearly, fished = data["kind"].values == "biomass", covered(data, settings).present
    for name in {"observed", "observation_weight"} & set(data):
        values = cut[name].values.copy()
        values[yearly, :, 0] = data[name].values[yearly, :, 0]
        cut[name] = cut[name].copy(data=np.where(fished | (name != "observed"), values, np.nan))
    return cut


def arrays(data: xr.Dataset, design: Design) -> SamData:
    """The model's numbers, as yet without its priors."""
    weight, fished = dataset.by_catch_fleet(data, "catch_weight"), design.f_state[:, None] >= 0
    caught = ~np.isnan(data["observed"].values[: len(weight)])
    unweighed = fished & (np.isnan(weight) | (caught & (weight == 0) & (len(weight) == 1)))
    numbers = SamData(
        stock_weight=data["stock_weight"].values,
        maturity=data["maturity"].values,
        natural_mortality=data["natural_mortality"].values,
        f_before_spawning=data["f_before_spawning"].values,
        m_before_spawning=data["m_before_spawning"].values,
        catch_weight=data["catch_weight"].values,
        catch_year=np.any(fished & (weight > 0), axis=(0, 2)),
        unweighed=unweighed.reshape(data["catch_weight"].shape),
        observed={},
        present={},
        weights={},
        correlations={},
        priors={},
    )
    for index, fleet in enumerate(design.fleets):
        if fleet.kind == "tags":
            _add_tags(numbers, data, fleet.site)
        else:
            _add_fleet(numbers, data, fleet, index)
    for field in design.fields:
        values = table_of(data, field)
        values = squeezed(values) if field.table == "maturity" else np.log(values)
        numbers["present"][field.names.observed] = ~np.isnan(values)
        numbers["observed"][field.names.observed] = np.nan_to_num(values, nan=0.5)
    if design.fields_of("catch_weight"):
        numbers["catch_year"] = dataset.catch_years(data)
        numbers["unweighed"] = np.zeros(data["catch_weight"].shape, dtype=bool)
    if any(fleet.index_of == "total-landings" for fleet in design.fleets):
        numbers["landed_weight"] = _landed_weight(data)
    return numbers


def table_of(data: xr.Dataset, field: Field) -> np.ndarray:
    """The table that is observed of a field."""
    return data[field.table].values.reshape(-1, *data["observed"].shape[1:])[field.place]


def without_gaps(table: np.ndarray) -> np.ndarray:
    """A table in which each gap has its age's mean, or else the mean of the others."""
    known = np.ma.masked_invalid(table)
    means = known.mean(axis=-2, keepdims=True).filled(known.mean() if known.count() else 0.0)
    return np.where(np.isnan(table), means, table)


def _add_fleet(numbers: SamData, data: xr.Dataset, fleet: Fleet, index: int) -> None:
    logs = np.log(data[fleet.source].values[index][fleet.cells])
    numbers["observed"][fleet.site] = np.nan_to_num(logs)
    numbers["present"][fleet.site] = ~np.isnan(logs)
    if fleet.total_key >= 0 or fleet.index_of in TOTALS or fleet.kind == "larvae":
        return
    if not np.isnan(weights := dataset.weights(data)[index][fleet.cells]).all():
        numbers["weights"][fleet.site] = np.nan_to_num(weights)
    if fleet.axis and (supplied := dataset.correlations(data, index)) is not None:
        numbers["correlations"][fleet.site] = np.nan_to_num(supplied[*fleet.cells, fleet.ages])


def _add_tags(numbers: SamData, data: xr.Dataset, site: str) -> None:
    """Fish above the oldest age count as of that age, and those below the first are left out."""
    year = data["tag_release_year"].values - data["year"].values[0]
    age = data["tag_release_year"].values - data["tag_year_class"].values - data["age"].values[0]
    cell = year * data.sizes["age"] + np.clip(age, 0, data.sizes["age"] - 1)
    exposure = data["tag_released"].values / FISH_IN_A_UNIT * data["tag_scanned"].values
    numbers["tags"] = Tags(cell=cell, exposure=exposure, year=year, counted=(age >= 0) * 1.0)
    numbers["observed"][site] = data["tag_recaptured"].values.astype(float)
    numbers["present"][site] = age >= 0


def _landed_weight(data: xr.Dataset) -> np.ndarray:
    """The weight landed for each fish caught. A year with none, which no index sees, has 1."""
    parts = (data[name].values.clip(min=0) for name in ("landed_fraction", "landing_weight"))
    weight = np.nan_to_num(np.multiply(*parts))
    some = (weight > 0).any(axis=-1).reshape(-1, data.sizes["year"]).any(axis=0)
    return np.where(some[:, None], weight, 1.0)
