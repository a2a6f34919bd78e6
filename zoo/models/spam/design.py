"""From SPAM's data and settings to the arguments of its model function."""

import re
from dataclasses import dataclass
from typing import TypedDict, get_args

import numpy as np
import xarray as xr

from zoo.arrays import Array, ByYear, ByYearAge, Scalar
from zoo.biology.catch import continuation_logits
from zoo.declarations import Priors
from zoo.models.keys import count
from zoo.models.spam.bounds import multipliers
from zoo.models.spam.settings import Correlation, Recruitment, SpamSettings

CATCH, LANDINGS = "catch_logits", "log_landings"
PER_THOUSAND = 1e-3  # from thousands of fish and tonnes, to millions and kilotonnes
Choice = dict[str, Scalar]
"""A weight for each form, which is 1 for the one that is chosen."""


class SpamData(TypedDict):
    """The model's numbers, which may all change without compiling it again.

    Attributes
    ----------
    observed, present
        By site: logs or logits, with zero where there is no observation.
    time
        By a survey's site: when in each year it took place.
    log_limit, log_lower, log_upper
        The logs of the detection limit, and of the multipliers that bound the landings.
    fecundity
        Stock weight times maturity, for the starting values. The model reads its two factors.
    """

    observed: dict[str, Array]
    present: dict[str, Array]
    time: dict[str, ByYear]
    log_limit: Scalar
    log_lower: ByYear
    log_upper: ByYear
    landings_sd: Scalar
    natural_mortality: ByYearAge
    stock_weight: ByYearAge
    maturity: ByYearAge
    fecundity: ByYearAge
    catch_weight: ByYearAge
    recruitment: Choice
    f_correlation: Choice
    crl_correlation: Choice
    priors: Priors


@dataclass(frozen=True, eq=False)
class Fleet:
    """A survey's first cruise of each year, or its second, and so on.

    Attributes
    ----------
    survey
        Which survey's catchabilities and standard deviation it has.
    cruises, years
        Its positions among the data's cruises and among the model's years.
    """

    name: str
    site: str
    survey: int
    cruises: np.ndarray
    years: np.ndarray

    @property
    def span(self) -> slice:
        """The model's years from its first cruise to its last."""
        return slice(int(self.years[0]), int(self.years[-1]) + 1)


@dataclass(frozen=True, eq=False)
class Design:
    """What fixes the shape of the computation. The recruitment and correlation forms do not."""

    surveys: tuple[str, ...]
    fleets: tuple[Fleet, ...]
    f_state: np.ndarray
    q_key: np.ndarray
    crl_sd_key: np.ndarray
    f_rho_key: np.ndarray
    crl_rho_key: np.ndarray
    spawning_lag: int
    fbar_ages: slice

    def q_keys(self, fleet: Fleet) -> np.ndarray:
        """For each age, the fleet's element of ``log_qparm``."""
        return fleet.survey * count(self.q_key) + self.q_key


def modelled(data: xr.Dataset, settings: SpamSettings) -> xr.Dataset:
    """The data in the chosen years, with whatever the settings put in their place."""
    if settings.smooth:
        from zoo.models.spam.smoothed import smoothed

        data = smoothed(data)
    data = data.sel(year=slice(*settings.years or ()))
    if settings.landings_bounds is not None:
        lower, upper = multipliers(settings.landings_bounds, data["year"].values).T
        data = data.assign(lower=("year", lower), upper=("year", upper))
    if settings.natural_mortality is not None:
        m = np.full(data["catch"].shape, settings.natural_mortality)
        data = data.assign(natural_mortality=(("year", "age"), m))
    return data


def design(data: xr.Dataset, settings: SpamSettings) -> Design:
    """The design for the data that `modelled` returns."""
    years, names = data["year"].values, data["survey"].values
    row = data["cruise_year"].values - years[0]
    used = (row >= 0) & (row < len(years))
    surveys = tuple(dict.fromkeys(names[used].tolist()))
    fleets: list[Fleet] = []
    sites = {"catch", "landings"}
    for survey, name in enumerate(surveys):
        cruises = np.flatnonzero(used & (names == name))
        turn = np.arange(len(cruises)) - np.searchsorted(row[cruises], row[cruises])
        for nth in range(turn.max() + 1):
            label, own = name + f" (cruise {nth + 1})" * (nth > 0), cruises[turn == nth]
            site = re.sub("[^0-9a-z]+", "_", label.lower()).strip("_") or "survey"
            while site in sites:
                site += f"_{len(fleets)}"
            sites.add(site)
            fleets.append(Fleet(label, f"log_index_{site}", survey, own, row[own]))
    first, last = np.subtract(settings.fbar_ages or (), data["age"].values[0])
    return Design(
        surveys=surveys,
        fleets=tuple(fleets),
        f_state=np.array(settings.f_state_by_age),
        q_key=np.array(settings.q_key_by_age),
        crl_sd_key=np.array(settings.crl_sd_key_by_age),
        f_rho_key=np.array(settings.f_rho_key_by_state),
        crl_rho_key=np.array(settings.crl_rho_key_by_age),
        spawning_lag=settings.spawning_lag,
        fbar_ages=slice(int(first), int(last) + 1),
    )


def catch_at_age(data: xr.Dataset, settings: SpamSettings) -> xr.DataArray:
    """The catch with its zeros raised to the detection limit, so that every logit is finite.

    Simulated catches are exact, however small.
    """
    catch, limit = data["catch"], settings.detection_limit
    return catch.where(~(catch == 0 if data["drawn"] else catch < limit), limit)


def index_at_age(data: xr.Dataset, fleet: Fleet) -> xr.DataArray:
    """A fleet's index over its span of years, with NaN in any that it missed."""
    table = np.full(data["catch"].shape, np.nan)
    table[fleet.years] = data["index"].values[fleet.cruises]
    return data["catch"].copy(data=table)[fleet.span]


def arrays(data: xr.Dataset, settings: SpamSettings, design: Design) -> SpamData:
    """The model's numbers, as yet without its priors."""
    log_limit, years = np.log(settings.detection_limit), np.arange(data.sizes["year"])
    observed = {
        CATCH: continuation_logits(np.log(catch_at_age(data, settings).values), np),
        LANDINGS: np.log(data["landings"].values * PER_THOUSAND),
    }
    times: dict[str, ByYear] = {}
    for fleet in design.fleets:
        with np.errstate(divide="ignore"):
            observed[fleet.site] = np.maximum(np.log(index_at_age(data, fleet).values), log_limit)
        times[fleet.site] = np.interp(years, fleet.years, data["time"].values[fleet.cruises])
    present: dict[str, Array] = {site: ~np.isnan(values) for site, values in observed.items()}
    return {
        "observed": {site: np.nan_to_num(values) for site, values in observed.items()},
        "present": present | {CATCH: present[CATCH][:, 0]},
        "time": times,
        "log_limit": np.array(log_limit),
        "log_lower": np.log(np.where(present[LANDINGS], data["lower"].values, 0.5)),
        "log_upper": np.log(np.where(present[LANDINGS], data["upper"].values, 2.0)),
        "landings_sd": np.array(settings.landings_sd),
        "natural_mortality": data["natural_mortality"].values,
        "catch_weight": data["catch_weight"].values,
        "stock_weight": data["stock_weight"].values,
        "maturity": data["maturity"].values,
        "fecundity": data["stock_weight"].values * data["maturity"].values,
        "recruitment": _choice(settings.recruitment, Recruitment),
        "f_correlation": _choice(settings.f_correlation, Correlation),
        "crl_correlation": _choice(settings.crl_correlation, Correlation),
        "priors": {},
    }


def _choice(chosen: str, options: object) -> Choice:
    """A weight of 1 for the chosen form, and for the others one that is lost in rounding.

    An exact 0 would give each form a sparsity pattern of its own, and so a program of its own.
    """
    return {name: np.array(1.0 if name == chosen else 1e-40) for name in get_args(options)}
