"""SAM's settings and data, arranged as the model function reads them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypedDict

import jax.numpy as jnp
import numpy as np
import xarray as xr

from zoo.arrays import Array, ByYear, ByYearAge
from zoo.declarations import Priors
from zoo.models.keys import count
from zoo.models.sam.settings import Keys, SamSettings


class SamData(TypedDict):
    """The model's numbers. Observations are logged, by site, with zero where not `present`.

    `catch_year` marks the years that have any catch weight, and `unweighed` the fished ages whose
    weight is unknown: it is missing, or is 0 beside a catch.
    """

    stock_weight: ByYearAge
    maturity: ByYearAge
    natural_mortality: ByYearAge
    f_before_spawning: ByYearAge
    m_before_spawning: ByYearAge
    catch_weight: ByYearAge
    catch_year: ByYear
    unweighed: ByYearAge
    observed: dict[str, Array]
    present: dict[str, Array]
    priors: Priors


@dataclass(frozen=True, eq=False)
class Fleet:
    """One fleet, with a key for each of its own ages. A biomass index has single keys."""

    name: str
    site: str
    kind: str
    time: float
    ages: slice
    model_ages: int
    sums_older_ages: bool
    q_key: np.ndarray
    q_power_key: np.ndarray
    sd_key: np.ndarray
    correlation: str
    correlation_key: np.ndarray

    @property
    def columns(self) -> slice | int:
        """Where its observations are in a (year, age) table."""
        return 0 if self.kind == "biomass" else self.ages

    def labelled(self, values: Array) -> Array:
        """Values over the fleet's ages, padded with NaN to the model's."""
        if self.kind == "biomass":
            return values
        margins = (0, 0), (self.ages.start, self.model_ages - self.ages.stop)
        return jnp.pad(values, margins, constant_values=jnp.nan)


@dataclass(frozen=True, eq=False)
class Design:
    """The structure of one SAM model."""

    min_age: int
    plus_group: bool
    f_state: np.ndarray
    f_sd_key: np.ndarray
    f_correlation: str
    n_sd_key: np.ndarray
    recruitment: str
    recruitment_period: np.ndarray
    recruitment_periods: int
    scale_key: np.ndarray
    fbar_ages: slice
    fleets: tuple[Fleet, ...]


def modelled(data: xr.Dataset, settings: SamSettings) -> xr.Dataset:
    """The data at the model's ages, without the catches at ages that have no F."""
    cut = data.sel(age=slice(settings.min_age, settings.max_age))
    observed = cut["observed"].values.copy()
    biomass = data["kind"].values == "biomass"
    observed[biomass, :, 0] = data["observed"].values[biomass, :, 0]
    observed[0][:, np.less(np.asarray(settings.f_state), 0)] = np.nan
    return cut.assign(observed=cut["observed"].copy(data=observed))


def design(data: xr.Dataset, settings: SamSettings) -> Design:
    """The design for resolved `settings` and the data that `modelled` returns."""
    s, years, min_age = settings, data["year"].values, int(data["age"].values[0])
    f_state = np.asarray(s.f_state)
    first, last = (np.asarray(s.fbar_ages) - min_age).tolist()
    fleets: list[Fleet] = []
    for index in range(data.sizes["fleet"]):
        fleets.append(_fleet(data, s, index, correlations(fleets, "unstructured")))
    scale_key = np.full((len(years), len(f_state)), -1)
    for year, row in zip(s.scaled_years or (), s.scale_key or (), strict=True):
        scale_key[years == year] = row
    breaks = np.asarray(s.recruitment_breaks or ())
    youngest = [np.argmax(f_state == state) for state in range(count(f_state))]
    f_sd_key = np.asarray(s.f_sd_key)[youngest]
    return Design(
        min_age=min_age,
        plus_group=bool(np.asarray(s.plus_group)[0]),
        f_state=f_state,
        f_sd_key=f_sd_key,
        f_correlation=s.f_correlation if len(youngest) > 1 else "independent",
        n_sd_key=np.asarray(s.n_sd_key),
        recruitment=s.recruitment,
        recruitment_period=(breaks < years[:, None]).sum(axis=1),
        recruitment_periods=len(breaks) + 1,
        scale_key=scale_key,
        fbar_ages=slice(first, last + 1),
        fleets=tuple(fleets),
    )


def correlations(fleets: Iterable[Fleet], correlation: str) -> int:
    """How many parameters the fleets have for this form of correlation."""
    return max(
        (count(f.correlation_key) for f in fleets if f.correlation == correlation), default=0
    )


def _fleet(data: xr.Dataset, s: SamSettings, index: int, unstructured_before: int) -> Fleet:
    kind, model_ages = str(data["kind"].values[index]), data.sizes["age"]
    min_age = int(data["age"].values[0])
    first, last = (int(data[end].values[index]) - min_age for end in ("first_age", "last_age"))
    if kind == "catch":
        fished = np.flatnonzero(np.asarray(s.f_state) >= 0)
        first, last = max(first, int(fished[0])), min(last, int(fished[-1]))
    ages = slice(0, 1) if kind == "biomass" else slice(max(first, 0), min(last + 1, model_ages))
    columns, size = 0 if kind == "biomass" else ages, ages.stop - ages.start
    correlation = str(np.asarray(s.obs_correlation)[index]) if size > 1 else "independent"
    correlation_key = unstructured_before + np.arange(size * (size - 1) // 2)
    if correlation == "ar":
        correlation_key = np.asarray(s.obs_correlation_key)[index, ages.start : ages.stop - 1]

    def own(keys: tuple[Keys, ...] | None) -> np.ndarray:
        return np.asarray(np.asarray(keys)[index, columns])

    return Fleet(
        name=str(data["fleet"].values[index]),
        site=f"log_index_{index}" if index else "log_catch",
        kind=kind,
        time=float(data["time"].values[index]),
        ages=ages,
        model_ages=model_ages,
        sums_older_ages=bool(np.asarray(s.plus_group)[index]) and ages.stop < model_ages,
        q_key=own(s.q_key),
        q_power_key=own(s.q_power_key),
        sd_key=own(s.obs_sd_key),
        correlation=correlation,
        correlation_key=correlation_key,
    )


def arrays(data: xr.Dataset, design: Design) -> SamData:
    """The model's numbers, as yet without its priors."""
    logs = {
        fleet.site: np.log(table[:, fleet.columns])
        for fleet, table in zip(design.fleets, data["observed"].values, strict=True)
    }
    weight, fished = data["catch_weight"].values, design.f_state >= 0
    caught = ~np.isnan(data["observed"].values[0])
    return SamData(
        stock_weight=data["stock_weight"].values,
        maturity=data["maturity"].values,
        natural_mortality=data["natural_mortality"].values,
        f_before_spawning=data["f_before_spawning"].values,
        m_before_spawning=data["m_before_spawning"].values,
        catch_weight=data["catch_weight"].values,
        catch_year=np.sum(fished & (weight > 0), axis=1) > 0,
        unweighed=fished & (np.isnan(weight) | (caught & (weight == 0))),
        observed={site: np.nan_to_num(values) for site, values in logs.items()},
        present={site: ~np.isnan(values) for site, values in logs.items()},
        priors={},
    )
