"""SPoRC's sites: those of the stock here, and each fleet's in `fleet_parameters.py`."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions import constraints

from zoo import declarations
from zoo.declarations import Derived, Parameter, Site
from zoo.distributions.beta import SteepnessBeta, SymmetricBeta
from zoo.errors import InputError
from zoo.models.sporc.axes import Axes, Dim, block_of, blocks, compact
from zoo.models.sporc.data import CELL, known_mortality, modelled_fleets, of_fleet, positive
from zoo.models.sporc.design import axes_of
from zoo.models.sporc.fleet_parameters import observed_by, of_one_fleet
from zoo.models.sporc.labels import labelled
from zoo.models.sporc.pooling import Recaptures
from zoo.models.sporc.priors import (
    SCALAR,
    deviations,
    known_or_estimated,
    logged,
    prior,
    rough_numbers,
    spread,
)
from zoo.models.sporc.settings import SporcSettings
from zoo.wording import quoted, suggestion

POSITIVE, SHARE = constraints.positive, constraints.unit_interval
SERIES = {
    "ssb": "Spawning biomass (units of catch)",
    "recruitment": "Recruitment (units of catch / weight)",
    "fishing_mortality": "Fishing mortality (per year)",
    "total_biomass": "Total biomass (units of catch)",
}


def declare(data: xr.Dataset, settings: SporcSettings) -> list[Site]:
    """Every site, for the data that `modelled` returns."""
    sites = [*_modelled(data, settings), *_life_history(data, settings), *_results(data, settings)]
    sites = [labelled(site, data, settings) for site in sites]
    return [_as_site(data, site) if isinstance(site, Parameter) else site for site in sites]


def parameters(data: xr.Dataset, settings: SporcSettings) -> list[Parameter]:
    """The latent sites alone, which are quicker to find."""
    return [_as_site(data, site) for site in declarations.parameters(_modelled(data, settings))]


def _modelled(data: xr.Dataset, settings: SporcSettings) -> Iterator[Site]:
    """A saved fit holds its covariances in the order of these parameters."""
    yield from _recruitment(data, settings)
    yield from _mortality(data, settings)
    if data.sizes["region"] > 1 and settings.movement.use:
        yield from _movement(data, settings)
    if "released" in data:
        yield from _tags(data, settings)
    for fleet in modelled_fleets(data, settings):
        yield from of_one_fleet(data, settings, fleet)


def _recruitment(data: xr.Dataset, settings: SporcSettings) -> Iterator[Site]:
    options, initial, regions = settings.recruitment, settings.initial, Axes.of(data, "region")
    guess = np.log(rough_numbers(data, settings)[0]).round()
    yield logged("log_R0", "The log of mean or unfished recruitment", SCALAR, guess, 2.0)
    yield Derived("R0", "Mean or unfished recruitment", support=POSITIVE, reported=True)
    if (count := data.sizes["region"]) > 1:
        given = options.region_prior
        alpha = positive("recruitment.region_prior", 2.0 if given is None else given, (count,))
        yield Parameter(
            "recruitment_share",
            "Each region's share of the recruits",
            regions,
            start=1 / count,
            prior=prior(dist.Dirichlet, alpha),
            penalty=given is not None,
        )
    if options.model == "beverton_holt":
        beta = options.steepness_prior
        mean, sd = (beta.mean, beta.sd) if beta else (0.7, 0.15)
        yield known_or_estimated(
            "steepness",
            "The share of R0 that recruits at a fifth of unfished SSB",
            Axes.of(data, options.density_dependence == "local" and "region"),
            options.steepness,
            start=mean,
            prior=prior(SteepnessBeta, mean, sd),
            penalty=beta is not None,
        )
        yield Derived("ssb0", "Unfished spawning biomass", regions, support=POSITIVE)
    yield spread("sigma_R", "log recruitment", SCALAR, options.sigma, 0.6)
    if options.early_sigma is not None:
        yield spread("sigma_R_early", "early log recruitment", SCALAR, options.early_sigma, 0.6)
    if initial.sigma is not None:
        yield spread("sigma_init", "the first year's log numbers", SCALAR, initial.sigma, 0.6)
    if initial.deviations != "none":
        ages = data["age"].values[1 : None if initial.deviations == "all_ages" else -1]
        axes = Axes.of(data, initial.by_region and "region", None, ("initial_age", ages))
        meaning = "The deviations of the first year's log numbers from equilibrium"
        yield deviations("init_age_dev", meaning, axes, initial)
    years = data["year"].sel(year=slice(None, options.last_deviation_year)).values
    year: Dim = "year" if len(years) == data.sizes["year"] else ("recruitment_year", years)
    axes = Axes.of(data, year, options.by_region and "region")
    yield deviations("recruitment_dev", "The deviations of log recruitment", axes, options)


def _mortality(data: xr.Dataset, settings: SporcSettings) -> Iterator[Site]:
    options, known = settings.mortality, known_mortality(data, settings)
    if not options.estimate:
        yield _table(data, "natural_mortality", "Natural mortality", known)
        return
    years = blocks("M_year", data["year"], options.year_blocks)
    within: list[Dim] = [options.by_region and "region", options.by_sex and "sex"]
    axes = Axes.of(data, years, *within, blocks("M_age", data["age"], options.age_blocks))
    block = block_of(data["age"].values, options.age_blocks)
    start = np.bincount(block, np.log(known).mean((0, 1, 2))) / np.bincount(block)
    yield logged("log_M", "The log of M", axes, start, 0.5, options.prior, "mortality.prior")
    yield Derived("M", "Natural mortality in each block", axes, support=POSITIVE, reported=True)
    axes = Axes.of(data, axes.full[0] > 1 and "year", *within, "age")
    yield Derived("natural_mortality", "Natural mortality", axes, support=POSITIVE)


def _movement(data: xr.Dataset, settings: SporcSettings) -> Iterator[Site]:
    options, regions = settings.movement, data["region"].values
    years = blocks("movement_year", data["year"], options.year_blocks)
    ages, to = blocks("movement_age", data["age"], options.age_blocks), ("destination", regions)
    sex: Dim = options.by_sex and "sex"
    axes = Axes.of(data, years, ages, sex, "region", to)
    alpha = positive("movement.prior", 1.5 if options.prior is None else options.prior, axes.shape)
    yield Parameter(
        "movement",
        "The share of each region's fish that go to each destination",
        axes,
        start=0.5 * np.eye(len(regions)) + 0.5 / len(regions),
        prior=prior(dist.Dirichlet, alpha),
        penalty=options.prior is not None,
    )
    if changes := options.deviations:
        axes = Axes.of(data, None, ages, sex, "region", None)
        yield spread("movement_sigma", "the changes in movement", axes, changes.sigma, 0.3)
        axes = Axes.of(data, "year", ages, sex, "region", ("other_destination", regions[1:]))
        meaning = "The changes in the log odds of each destination against the first"
        yield deviations("movement_dev", meaning, axes, changes)
    year: Dim = bool(len(years[1]) > 1 or changes) and "year"
    axes = Axes.of(data, year, ages, sex, "region", to)
    yield Derived("movement_rate", "The shares that move in each year", axes, support=SHARE)
    axes = Axes.of(data, year, "region", to, sex, "age")
    yield Derived("movement_at_age", "The shares that move at each age", axes, on_demand=True)


def _tags(data: xr.Dataset, settings: SporcSettings) -> Iterator[Parameter]:
    options, reporting = settings.tags, settings.tags.reporting
    for name, meaning, value in (
        ("tag_mortality", "The mortality of being tagged", options.initial_mortality),
        ("tag_shedding", "The yearly rate at which tags are shed", options.shedding),
    ):
        weak = prior(dist.LogNormal, np.log(0.05), 1.0)
        yield known_or_estimated(name, meaning, SCALAR, value, 0.05, weak)
    if given := reporting.prior:
        beta = prior(dist.Beta, given.mean / given.sd**2, (1 - given.mean) / given.sd**2)
    elif reporting.symmetric_prior:
        beta = prior(SymmetricBeta, reporting.symmetric_prior)
    else:
        beta = prior(dist.Beta, 2.0, 2.0)
    years = blocks("reporting", data["year"], reporting.year_blocks)
    yield known_or_estimated(
        "tag_reporting",
        "The share of recaptured tags that is reported",
        Axes.of(data, years, reporting.by_region and "region"),
        reporting.rate,
        start=0.5,
        prior=beta,
        penalty=bool(given or reporting.symmetric_prior),
    )
    if options.likelihood.startswith(("negative", "dirichlet")):
        meaning = "The log of the precision of the recaptures"
        yield logged("tag_log_dispersion", meaning, SCALAR, 0.0, 2.0)


def _life_history(data: xr.Dataset, settings: SporcSettings) -> Iterator[Derived]:
    weight, maturity = data["weight"].values, data["maturity"].values[:, :, :1]
    yield _table(data, "stock_weight", "The weight of a fish in the stock", weight)
    yield _table(data, "maturity", "The share of the first sex that is mature", maturity)
    varying = np.maximum(compact(weight).shape, compact(maturity).shape) > 1
    axes = Axes.of(data, bool(varying[0]) and "year", bool(varying[1]) and "region", None, "age")
    yield Derived("fecundity", "What a fish of the first sex adds to SSB", axes, on_demand=True)
    if "fleet_weight" not in data:
        yield _table(data, "catch_weight", "The weight of a fish in the catch", weight)
        return
    for fleet in modelled_fleets(data, settings):
        own = of_fleet(data, "fleet_weight", fleet)
        yield _table(data, f"{fleet}.catch_weight", f"The weight of a fish in {fleet}", own)


def _table(data: xr.Dataset, name: str, meaning: str, values: np.ndarray) -> Derived:
    """A table of the data, by age and whichever other axes it changes along."""
    sizes = zip(CELL, compact(values).shape, strict=True)
    axes = Axes.of(data, *(size > 1 and dim for dim, size in sizes))
    return Derived(name, meaning, axes, on_demand=True)


def _results(data: xr.Dataset, settings: SporcSettings) -> Iterator[Site]:
    by_region = Axes.of(data, "year", "region")
    for name, meaning in SERIES.items():
        yield Derived(name, meaning, Axes.of(data, "year"), support=POSITIVE)
        yield Derived(f"{name}_by_region", f"{meaning} in each region", by_region, support=POSITIVE)
    meaning = "Numbers after recruitment and movement"
    yield Derived("numbers", meaning, Axes.of(data, *CELL), support=POSITIVE)
    for fleet in settings.fleets:
        yield from observed_by(data, settings, fleet)
    if "released" in data:
        yield Site("tags", "The recaptures", Recaptures.of(data, settings).site)
        yield Derived("tags_predicted", "Their predicted totals", by_region, support=POSITIVE)
        axes = Axes.of(data, "release_region", "liberty", "region")
        meaning = "Their predicted totals, by route and years at liberty"
        yield Derived("tags_by_liberty", meaning, axes, support=POSITIVE)


def _as_site(data: xr.Dataset, parameter: Parameter) -> Parameter:
    """`parameter` with its start and holds in the shape of its site."""
    axes, held = axes_of(parameter), after_last_year(data, parameter) | np.array(parameter.held)
    start = axes.squeeze(np.array(parameter.start, dtype=float))
    return replace(parameter, start=start, held=axes.squeeze(np.array(held)))


def after_last_year(data: xr.Dataset, parameter: Parameter) -> np.ndarray:
    """Which elements are in a block of years, their first axis, that starts after the last."""
    axes = axes_of(parameter)
    if not (axes.every and axes.every[0][0].endswith("_block")):
        return np.array(False)
    later = np.greater(axes.every[0][1], data["year"].item(-1))
    return later.reshape(-1, *[1] * len(axes.full[1:]))


def shared(settings: SporcSettings, sites: Iterable[Site]) -> dict[str, np.ndarray]:
    """The `share` setting with a number for each label."""
    table = {site.name: axes_of(site) for site in declarations.parameters(sites)}
    numbers, found = {"": -1}, {}
    for name, given in settings.share.items():
        if name not in table:
            cause = f"share names {quoted(name)}, which is not a parameter of this model."
            raise InputError(cause, suggestion(name, table))
        try:
            labels = np.broadcast_to(np.array(given, dtype=str), table[name].shape)
        except ValueError:
            sizes = " by ".join(f"{len(at)} ({dim})" for dim, at in table[name].items()) or "1"
            cause = f"share.{name} has the wrong shape."
            raise InputError(cause, f"Give one label, or a list of {sizes}.") from None
        keys = [numbers.setdefault(label, len(numbers)) for label in labels.ravel().tolist()]
        found[name] = np.reshape(keys, labels.shape)
    return found
