"""From SPAM's data and settings to the arguments of its model function."""

import re
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import xarray as xr

from zoo.biology.catch import continuation_logits
from zoo.models.keys import count
from zoo.models.spam.bounds import multipliers
from zoo.models.spam.settings import Correlation, Recruitment, SpamSettings

CATCH, LANDINGS = "catch_logits", "log_landings"
PER_THOUSAND = 1e-3  # from thousands of fish and tonnes, to millions and kilotonnes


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

    @property
    def sizes(self) -> dict[str, int]:
        """The length of each parameter vector, whether or not the chosen forms use it."""
        return {
            "log_std_log_R": 1,
            "log_sdS": 1,
            "rec_parm": 2,
            "log_std_logF": count(self.f_state),
            "tRhoF": count(self.f_rho_key),
            "tRhoF_all": 1,
            "log_qparm": len(self.surveys) * count(self.q_key),
            "log_std_index": len(self.surveys),
            "log_std_CRL": count(self.crl_sd_key),
            "tRhoCRL": count(self.crl_rho_key),
            "tRhoCRL_all": 1,
        }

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


def arrays(data: xr.Dataset, settings: SpamSettings, design: Design) -> dict[str, Any]:
    """Everything that may change without compiling the model again."""
    log_limit, years = np.log(settings.detection_limit), np.arange(data.sizes["year"])
    observed = {
        CATCH: continuation_logits(np.log(catch_at_age(data, settings).values), np),
        LANDINGS: np.log(data["landings"].values * PER_THOUSAND),
    }
    times = {}
    for fleet in design.fleets:
        with np.errstate(divide="ignore"):
            observed[fleet.site] = np.maximum(np.log(index_at_age(data, fleet).values), log_limit)
        times[fleet.site] = np.interp(years, fleet.years, data["time"].values[fleet.cruises])
    present = {site: ~np.isnan(values) for site, values in observed.items()}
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
        "fecundity": data["stock_weight"].values * data["maturity"].values,
        "recruitment": _choice(settings.recruitment, Recruitment),
        "f_correlation": _choice(settings.f_correlation, Correlation),
        "crl_correlation": _choice(settings.crl_correlation, Correlation),
    }


def _choice(chosen: str, options: Any) -> dict[str, np.ndarray]:
    """A weight of 1 for the chosen form, and for the others one that is lost in rounding.

    An exact 0 would give each form a sparsity pattern of its own, and so a program of its own.
    """
    return {name: np.array(1.0 if name == chosen else 1e-40) for name in get_args(options)}
