"""From a Lowestoft data set to what the model function takes, and to its starting values."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from zoo.biology.guess import TYPICAL_F, numbers_from_catch
from zoo.models.cod_growth.settings import CodGrowthSettings


@dataclass(frozen=True)
class Fleet:
    """One source of data: the catch, a survey, a biomass index or the catch's weights.

    Attributes
    ----------
    ages, q, errors
        Its columns of the tables, its part of ``log_q``, and each column's place in ``sigma_obs``.
    """

    site: str
    name: str
    kind: str
    time: float
    ages: slice
    q: slice
    errors: tuple[int, ...]


@dataclass(frozen=True)
class Form:
    """What shapes the model, as opposed to the numbers that pass through it.

    Attributes
    ----------
    caught, fbar
        The columns that are in the catch, and in mean F.
    f_years, f_of_year
        The years that have a catch and so a level of F, and which level each year takes.
    """

    fleets: tuple[Fleet, ...]
    ages: range
    caught: slice
    fbar: slice
    errors: int
    f_years: tuple[int, ...]
    f_of_year: tuple[int, ...]


def design(data: xr.Dataset, settings: CodGrowthSettings) -> Form:
    ages = range(data["age"].values[0], data["age"].values[-1] + 1)

    def columns(first: int, last: int) -> slice:
        return slice(int(first) - ages.start, int(last) + 1 - ages.start)

    caught = columns(data["first_age"].values[0], ages[-1])
    sources = []
    for i, (name, kind) in enumerate(zip(data["fleet"].values, data["kind"].values, strict=True)):
        own = columns(data["first_age"].values[i], data["last_age"].values[i])
        site, time = f"log_survey_{i}" if i else "log_catch", data["time"].values[i].item()
        sources.append(
            (site, str(name), str(kind), time, slice(0, 1) if kind == "biomass" else own)
        )
    sources.append(("log_catch_weight", "Catch weights", "weight", 0.0, slice(caught.start, -1)))
    fleets, q, errors = [], 0, 0
    for site, name, kind, time, own in sources:
        width = len(ages[own])
        places = tuple(errors + min(column, 1) for column in range(width))
        end = q + width * (kind in ("survey", "biomass"))
        fleets.append(Fleet(site, name, kind, time, own, slice(q, end), places))
        q, errors = end, places[-1] + 1
    fished = np.isfinite(data["observed"].values[0]).any(axis=1)
    return Form(
        fleets=tuple(fleets),
        ages=ages,
        caught=caught,
        fbar=columns(*settings.fbar_ages or (ages[0], ages[-1])),
        errors=errors,
        f_years=tuple(data["year"].values[fished].tolist()),
        f_of_year=tuple(np.maximum(np.cumsum(fished) - 1, 0).tolist()),
    )


def table_of(data: xr.Dataset, form: Form, fleet: Fleet) -> xr.DataArray:
    """A source's data by year and age, with NaN where missing."""
    if fleet.kind == "weight":
        return data["catch_weight"].where(data["catch_weight"] > 0).isel(age=fleet.ages)
    return data["observed"].isel(fleet=form.fleets.index(fleet), age=fleet.ages, drop=True)


def arrays(data: xr.Dataset, form: Form) -> dict[str, Any]:
    """The numbers that the model reads, none of which is NaN."""
    logs = {fleet.site: np.log(table_of(data, form, fleet).values) for fleet in form.fleets}
    tables = "maturity", "f_before_spawning", "m_before_spawning"
    return {
        "m": data["natural_mortality"].values,
        **{name: data[name].values for name in tables},
        "observed": {site: np.nan_to_num(values) for site, values in logs.items()},
        "present": {site: np.isfinite(values) for site, values in logs.items()},
        "centre": _guess(data, form, logs),
    }


def _guess(data: xr.Dataset, form: Form, logs: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Rough values from the data, at a typical F. They are the starts, and the priors' centres."""
    m = data["natural_mortality"].values
    log_n = numbers_from_catch(np.log(data["observed"].values[0]), np.full(m.shape, TYPICAL_F), m)
    # The first age that is caught has larger fish than the stock's, so the line starts after it.
    weights, columns = logs["log_catch_weight"][:, 1:], np.arange(m.shape[1])
    places = np.broadcast_to(columns[form.caught][1:-1], weights.shape)[np.isfinite(weights)]
    line = np.polyval(np.polyfit(places, np.exp(weights[np.isfinite(weights)] / 3), 1), columns)
    length = np.maximum(line, line.max() / 10)
    log_ssb = np.log((np.exp(log_n) * data["maturity"].values * length**3).sum(1, keepdims=True))
    log_q = [
        _mean(logs[fleet.site] - (log_ssb if fleet.kind == "biomass" else log_n[:, fleet.ages]))
        for fleet in form.fleets[1:-1]
    ]
    return {
        "log_weight": 3 * np.log(length[[0, -1]]),
        "log_selectivity": np.zeros(len(columns[form.caught]) - 2),
        "log_F": np.full(len(form.f_years), np.log(TYPICAL_F)),
        "log_R": np.array(log_n[:, 0].mean()),
        "log_N_first": log_n[0, 1:],
        "log_q": np.concatenate([np.zeros(0), *log_q]),
    }


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
