"""SPAM as a member of the zoo."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit, Problem
from zoo import declarations
from zoo.biology.catch import proportions_from_logits
from zoo.biology.population import Population
from zoo.declarations import Site
from zoo.family import FamilyWithFiles
from zoo.models import gaps
from zoo.models.spam import defaults, easier, files
from zoo.models.spam.design import (
    CATCH,
    LANDINGS,
    PER_THOUSAND,
    arrays,
    catch_at_age,
    design,
    index_at_age,
    modelled,
)
from zoo.models.spam.model import spam
from zoo.models.spam.parameters import SERIES, declare
from zoo.models.spam.population import population
from zoo.models.spam.settings import SpamSettings
from zoo.observations import Observation


class Spam(FamilyWithFiles[SpamSettings]):
    name = "spam"
    title = "State-space assessment of catch proportions, bounded landings and censored surveys"
    settings = SpamSettings
    files = files
    series: ClassVar[Mapping[str, str]] = SERIES

    def resolve(self, data: xr.Dataset, settings: SpamSettings) -> SpamSettings:
        return defaults.resolve(data, settings)

    def notes(self, data: xr.Dataset, settings: SpamSettings) -> list[str]:
        data = modelled(data, settings)
        form = design(data, settings)
        notes = [
            "Mean F is over ages {} to {}, weighted by numbers.".format(*settings.fbar_ages or ()),
            f"Survey parameters are in the order {', '.join(form.surveys)}.",
        ]
        if settings.recruitment != "random-walk" and not settings.spawning_lag:
            notes.append("Recruits depend on the same year's SSB. Set spawning_lag to change that.")
        if not (settings.search or settings.soften):
            notes.append("SPAM can have several minima, and search = true may find a lower one.")
        if settings.smooth:
            notes.append("Weights and maturities were smoothed by functional principal components.")
        # An index below the detection limit only sets a ceiling, so it does not count.
        seen = data["catch"].notnull().values
        for fleet in form.fleets:
            seen[fleet.span] |= index_at_age(data, fleet).values > settings.detection_limit
        return [
            *notes,
            *gaps.unseen_cohorts(data, seen, from_age=int(settings.recruitment == "random-walk")),
            *gaps.spawners(data, data["stock_weight"].values),
            *gaps.zero_catch_weights(data, data["catch_weight"].values == 0),
        ]

    def declare(self, data: xr.Dataset, settings: SpamSettings) -> list[Site]:
        data = modelled(data, settings)
        form = design(data, settings)
        return declare(data, settings, form, arrays(data, settings, form))

    def problem(self, data: xr.Dataset, settings: SpamSettings) -> Problem:
        sites, data = self.declare(data, settings), modelled(data, settings)
        form = design(data, settings)
        numbers = arrays(data, settings, form) | {"priors": declarations.priors(sites)}
        problem = declarations.problem(spam, (numbers, form), sites)
        several = settings.search or settings.soften
        return problem.replace(several_minima=several, easier=easier.routes)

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
        return population(settings, sites)

    def tables(self, data: xr.Dataset, settings: SpamSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        return {name: fit.table(name) for name in ("numbers", "fishing_mortality")}
