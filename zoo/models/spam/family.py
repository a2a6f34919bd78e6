"""SPAM as a member of the zoo."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpyro.distributions import constraints

from inference import Fit, Problem
from zoo.biology.catch import proportions_from_logits
from zoo.biology.population import Population
from zoo.biology.states import FIRST_STATES, STATE_DIMS, STATES
from zoo.errors import InputError
from zoo.family import Family
from zoo.models.spam import defaults, plain, published
from zoo.models.spam.design import (
    CATCH,
    LANDINGS,
    PER_THOUSAND,
    Design,
    arrays,
    catch_at_age,
    design,
    index_at_age,
    modelled,
)
from zoo.models.spam.model import spam
from zoo.models.spam.parameters import unused
from zoo.models.spam.population import population
from zoo.models.spam.settings import SpamSettings
from zoo.models.spam.starts import starts
from zoo.observations import Observation
from zoo.released_hooks import Route

SOFTER = (0.2, 0.07)
# A bend in recruitment can make the Hessian singular. These moves of log beta or delta remove it.
STRAIGHT = {"beverton-holt": -8.0, "ricker": -8.0, "smooth-hockey-stick": 3.0}
AT_AGE = ("numbers", "fishing_mortality", "selectivity", "catch_proportions")


class Spam(Family[SpamSettings]):
    name = "spam"
    title = "State-space assessment of catch proportions, bounded landings and censored surveys"
    settings = SpamSettings
    series: ClassVar[Mapping[str, str]] = {
        "ssb": "Spawning biomass (kt)",
        "recruitment": "Recruitment (millions)",
        "fbar": "Mean F (per year)",
        "landings": "Landings (kt)",
    }

    def recognises(self, folder: Path) -> bool:
        return published.recognises(folder) or plain.recognises(folder)

    def read(self, folder: Path, *, simulated: bool = False) -> xr.Dataset:
        if not published.recognises(folder):
            return plain.read(folder, simulated)
        if plain.recognises(folder):
            cause = "This folder has both the published files of 3Ps cod and the plain layout."
            raise InputError(cause, "Move one set to a folder of its own.", folder)
        return published.read(folder, simulated)

    def write(self, data: xr.Dataset, folder: Path) -> None:
        plain.write(data, folder)

    def resolve(self, data: xr.Dataset, settings: SpamSettings) -> SpamSettings:
        return defaults.resolve(data, settings)

    def routes(self, data: xr.Dataset, settings: SpamSettings) -> list[list[Route]]:
        softer: Route = [{"landings_sd": sd} for sd in SOFTER if sd > settings.landings_sd]
        rounds: list[list[Route]] = [[[], softer]] if settings.soften else [[[]], [softer]]
        if settings.recruitment in STRAIGHT and "rec_parm" not in settings.hold:
            bend = self.problem(data, settings).start["rec_parm"]
            held = {"hold.rec_parm": np.add(bend, [np.nan, STRAIGHT[settings.recruitment]])}
            rounds.append([[held | changes for changes in softer or [{}]]])
        return rounds

    def notes(self, data: xr.Dataset, settings: SpamSettings) -> list[str]:
        surveys = design(modelled(data, settings), settings).surveys
        notes = [
            "Mean F is over ages {} to {}, weighted by numbers.".format(*settings.fbar_ages or ()),
            f"Survey parameters are in the order {', '.join(surveys)}.",
        ]
        if settings.recruitment != "random-walk" and not settings.spawning_lag:
            notes.append("Recruits depend on the same year's SSB. Set spawning_lag to change that.")
        if not settings.soften:
            notes.append("There may be several minima. soften = true often finds a lower one.")
        if settings.smooth:
            notes.append("Weights and maturities were smoothed by functional principal components.")
        return notes

    def problem(self, data: xr.Dataset, settings: SpamSettings) -> Problem:
        data = modelled(data, settings)
        form = design(data, settings)
        numbers = arrays(data, settings, form)
        start = {n: value for n, value in starts(numbers, form).items() if form.sizes.get(n, 1)}
        numbers["centre"] = {name: start[name] for name in ("log_qparm", "rec_parm", *FIRST_STATES)}
        hold = {name: start[name] for name in unused(form, settings) if name in start}
        years, ages = data["year"].values, data["age"].values
        coords = {"year": years, "later_year": years[1:], "age": ages, "logit_age": ages[:-1]}
        tables = [*AT_AGE, *(f"{fleet.site}_predicted" for fleet in form.fleets)]
        dims: dict[str, Any] = {
            **dict.fromkeys((*self.series, LANDINGS), ("year",)),
            **dict.fromkeys(tables, ("year", "age")),
            **STATE_DIMS,
            CATCH: ("year", "logit_age"),
            "correlation_F": ("f_state", "other_f_state"),
        }
        for fleet in form.fleets:
            coords[f"{fleet.site}_year"] = years[fleet.span]
            dims[fleet.site] = (f"{fleet.site}_year", "age")
        supports = dict.fromkeys([*self.series, "sigma_R", *tables], constraints.positive)
        return Problem(
            spam,
            (numbers, form),
            random=STATES,
            flat=(*FIRST_STATES, *(name for name, size in form.sizes.items() if size)),
            hyper=[n for n in start if n.startswith(("log_s", "tRho")) and n not in hold],
            start=start,
            hold=hold | _unobserved_q(numbers, form),
            supports=supports | {"catch_proportions": constraints.unit_interval},
            dims=dims,
            coords=coords,
        )

    def parameters(self, data: xr.Dataset, settings: SpamSettings) -> list[str]:
        form = design(modelled(data, settings), settings)
        return [name for name in form.sizes if name not in unused(form, settings)] + ["sigma_R"]

    def observations(self, data: xr.Dataset, settings: SpamSettings) -> list[Observation]:
        data, limit = modelled(data, settings), settings.detection_limit
        catch, landings = catch_at_age(data, settings), data["landings"] * PER_THOUSAND
        bounds = landings * data["lower"], landings * data["upper"]
        shares = catch / catch.sum("age", skipna=False)
        found = [
            Observation(LANDINGS, "Landings", "catch", landings, "landings", bounds=bounds),
            Observation(CATCH, "Catch", "composition", shares, "catch_proportions"),
        ]
        for fleet in design(data, settings).fleets:
            index, predicted = index_at_age(data, fleet), f"{fleet.site}_predicted"
            shown, censored = index.clip(min=limit), index <= limit
            found.append(Observation(fleet.site, fleet.name, "index", shown, predicted, censored))
        return found

    def with_observations(
        self, data: xr.Dataset, settings: SpamSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        used = modelled(data, settings)
        years = np.isin(data["year"].values, used["year"].values)
        new = {name: np.full(data[name].shape, np.nan) for name in ("catch", "landings", "index")}
        tonnes = np.exp(values[LANDINGS]) / PER_THOUSAND
        shares = proportions_from_logits(np.asarray(values[CATCH]))
        thousands = tonnes / (shares * used["catch_weight"].values).sum(axis=1)
        new["landings"][years], new["catch"][years] = tonnes, shares * thousands[:, None]
        for fleet in design(used, settings).fleets:
            logs = np.asarray(values[fleet.site])[fleet.years - fleet.years[0]]
            detected = logs > np.log(settings.detection_limit)
            new["index"][fleet.cruises] = np.exp(logs) * detected
        drawn = {name: data[name].copy(data=new[name]).where(data[name].notnull()) for name in new}
        cruises = np.isin(data["cruise_year"].values, used["year"].values)
        return data.assign(drawn | {"drawn": 1}).isel(year=years, cruise=cruises)

    def population(
        self, data: xr.Dataset, settings: SpamSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        return population(modelled(data, settings), settings, sites)

    def tables(self, data: xr.Dataset, settings: SpamSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        return {name: fit.table(name) for name in ("numbers", "fishing_mortality")}


def _unobserved_q(numbers: dict[str, Any], form: Design) -> dict[str, np.ndarray]:
    """Hold the catchabilities of ages that a survey never reports."""
    held = np.zeros(form.sizes["log_qparm"])
    for fleet in form.fleets:
        held[form.q_keys(fleet)[numbers["present"][fleet.site].any(axis=0)]] = np.nan
    return {} if np.isnan(held).all() else {"log_qparm": held}
