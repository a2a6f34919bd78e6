"""SPoRC's settings checked against the data, with every default filled in."""

from typing import Any

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.models.sporc.arrays import sex_ratio
from zoo.models.sporc.checks import check_blocks, refuse, with_sigma
from zoo.models.sporc.data import labels, modelled
from zoo.models.sporc.fleet_settings import Fleet
from zoo.models.sporc.problem import parameters, shared
from zoo.models.sporc.resolve_fleet import resolve_fleet
from zoo.models.sporc.settings import Initial, Movement, Recruitment, SporcSettings, Tags
from zoo.models.sporc.tags import Recaptures
from zoo.wording import quoted, suggestion

FEWEST_YEARS = 3


def resolve(data: xr.Dataset, settings: SporcSettings) -> SporcSettings:
    """`settings` with every default filled in, if they make a model of `data`."""
    _check_labels(data, settings)
    data = modelled(data, settings)
    refuse(not (data["catch"].values > 0).any(), "There is no catch by last_year.", "Add catches.")
    _check_mortality(data, settings)
    fleets = {name: settings.fleets.get(name, Fleet()) for name in labels(data, "fleet")}
    recruitment = _recruitment(data, settings.recruitment)
    filled = {
        "last_year": data["year"].item(-1),
        "female_fraction": settings.female_fraction or (0.5 if data.sizes["sex"] == 1 else 1.0),
        "recruitment": recruitment,
        "initial": _initial(settings.initial, recruitment),
        "movement": _movement(data, settings.movement),
        "tags": _tags(data, settings.tags),
        "fleets": {name: resolve_fleet(data, name, fleets) for name in fleets},
    }
    settings = settings.model_copy(update=filled)
    sex_ratio(data, settings)
    shared(settings, parameters(data, settings))
    if "released" in data and not Recaptures.of(data, settings).counts.any():
        cause = "No recapture falls in the years at liberty that the tags settings fit."
        raise InputError(cause, "Widen them, or set tags.use = false.")
    return settings


def _check_labels(data: xr.Dataset, settings: SporcSettings) -> None:
    for name in settings.fleets:
        known = labels(data, "fleet")
        cause = f"fleets names {quoted(name)}, which is not in the data."
        refuse(name not in known, cause, suggestion(name, known))
    first = data["year"].item(0) if settings.first_year is None else settings.first_year
    allowed = range(first + FEWEST_YEARS - 1, first + data.sizes["year"])
    if settings.last_year is not None and settings.last_year not in allowed:
        remedy = f"Choose one from {allowed[0]} to {allowed[-1]}."
        raise InputError(f"last_year is {settings.last_year}.", remedy)
    if (lengths := settings.lengths) is not None:
        count = data.sizes.get("length", 0)
        cause = f"lengths has {len(lengths)} values, and the data have {count} length bins."
        refuse(len(lengths) != count or not count, cause, "Give one for each bin.")
        refuse((np.diff(lengths) <= 0).any(), "lengths do not rise.", "Put them in order.")


def _check_mortality(data: xr.Dataset, settings: SporcSettings) -> None:
    options = settings.mortality
    check_blocks("mortality", data, options)
    if options.estimate:
        return
    refuse(
        options.value is None and "natural_mortality" not in data,
        "The data have no natural mortality.",
        "Set mortality.value, or mortality.estimate = true.",
    )
    for name in ("prior", "year_blocks", "age_blocks", "by_sex", "by_region"):
        cause = f"mortality.{name} is set, but M is not estimated."
        refuse(getattr(options, name), cause, "Set mortality.estimate = true, or remove it.")


def _recruitment(data: xr.Dataset, options: Recruitment) -> Recruitment:
    first, last = data["year"].values[[0, -1]].tolist()
    if options.integrate is None and options.early_sigma == "estimate":
        options = options.model_copy(update={"integrate": True})
    filled: dict[str, Any] = {}
    if options.model == "beverton_holt":
        filled = {
            "steepness": options.steepness or "estimate",
            "lag": options.lag or max(1, data["age"].item(0)),
        }
    if prior := options.steepness_prior:
        refuse(
            prior.sd**2 >= (prior.mean - 0.2) * (1 - prior.mean),
            f"recruitment.steepness_prior has a mean of {prior.mean} and an sd of {prior.sd}.",
            "Give a mean above 0.2, and a variance below (mean - 0.2) (1 - mean).",
        )
    refuse(
        options.bias_ramp and sorted(options.bias_ramp) != list(options.bias_ramp),
        "The years of recruitment.bias_ramp are out of order.",
        "Give those in which it starts to rise, is full, starts to fall, and is zero.",
    )
    refuse(
        options.first_late_year is not None and options.early_sigma is None,
        "recruitment.first_late_year is set, but there is no early sigma.",
        "Set recruitment.early_sigma.",
    )
    refuse(
        options.last_deviation_year is not None and options.last_deviation_year < first,
        f"recruitment.last_deviation_year is {options.last_deviation_year}.",
        f"Choose one from {first} to {last}.",
    )
    return with_sigma(options, 1.0).model_copy(update=filled)


def _initial(options: Initial, recruitment: Recruitment) -> Initial:
    if options.deviations == "none":
        return options.model_copy(update={"sigma": None, "integrate": False})
    sigma = options.sigma or recruitment.early_sigma or recruitment.sigma
    integrate = sigma == "estimate" if options.integrate is None else options.integrate
    if options.integrate is None and options.sigma is None:
        integrate &= bool(recruitment.integrate)
    return options.model_copy(update={"integrate": integrate})


def _movement(data: xr.Dataset, options: Movement) -> Movement:
    check_blocks("movement", data, options, later=False)
    changes = options.deviations and with_sigma(options.deviations, 0.3)
    return options.model_copy(update={"deviations": changes})


def _tags(data: xr.Dataset, options: Tags) -> Tags:
    if "released" not in data:
        return options
    reporting, known = options.reporting, data.sizes["liberty"]
    check_blocks("tags.reporting", data, reporting)
    check_blocks("tags", data, options)
    longest = options.max_years_at_liberty or known
    refuse(
        longest > known,
        f"tags.max_years_at_liberty is {longest}, but the data go only to {known}.",
        "Lower it. If none were recaptured after longer, add a row of 0 recaptures for that time.",
    )
    refuse(
        options.first_fitted_year_at_liberty > longest,
        f"tags.first_fitted_year_at_liberty is {options.first_fitted_year_at_liberty}.",
        f"Choose one from 1 to {longest}.",
    )
    refuse(
        reporting.prior and reporting.symmetric_prior,
        "tags.reporting has both a prior and a symmetric_prior.",
        "Keep one.",
    )
    cancels = options.likelihood.endswith("recapture") and not reporting.by_region
    filled = {
        "max_years_at_liberty": longest,
        "age_pools": tuple(labels(data, "age")) if options.age_pools is None else options.age_pools,
        "reporting": reporting.model_copy(
            update={"rate": reporting.rate or (1.0 if cancels else "estimate")}
        ),
    }
    return options.model_copy(update=filled)
