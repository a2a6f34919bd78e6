"""The stock's parameters under given settings, with their priors and starting values.

Where the settings give no prior a weak one stands in, which only Bayesian methods use.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import numpyro.distributions as dist
import xarray as xr

from zoo.distributions.beta import SteepnessBeta, SymmetricBeta
from zoo.errors import InputError
from zoo.models.sporc.axes import Axes, block_of, blocks
from zoo.models.sporc.data import CELL
from zoo.models.sporc.design import Parameter
from zoo.models.sporc.options import Deviations, LogNormalPrior
from zoo.models.sporc.settings import SporcSettings

Named = Iterator[tuple[str, Parameter]]
Normal, LogNormal, Beta, Dirichlet, Uniform = (
    partial(kind, validate_args=False)
    for kind in (dist.Normal, dist.LogNormal, dist.Beta, dist.Dirichlet, dist.Uniform)
)
SCALAR = Axes()
TYPICAL_M, TYPICAL_F = 0.2, 0.1


def positive(name: str, value: Any, shape: tuple[int, ...]) -> np.ndarray:
    """A setting's positive numbers, broadcast to `shape`."""
    try:
        array = np.broadcast_to(np.asarray(value, dtype=float), shape)
    except (TypeError, ValueError):
        several = f", or a list that broadcasts to {' by '.join(map(str, shape))}" if shape else ""
        raise InputError(f"{name} has the wrong shape.", f"Give one number{several}.") from None
    if not (np.isfinite(array) & (array > 0)).all():
        raise InputError(f"{name} is not positive throughout.", "Give numbers above zero.")
    return array


def logged(name: str, axes: Axes, start: Any, sd: float, prior: LogNormalPrior | None) -> Parameter:
    """A parameter on the real line, with the `prior` of the setting `name` or else a weak one."""
    if prior is None:
        return Parameter(axes, start, Normal, (axes.squeeze(np.asarray(start)), sd))
    median = positive(f"{name}.median", prior.median, axes.shape)
    log_sd = positive(f"{name}.log_sd", prior.log_sd, axes.shape)
    centre = np.log(median)
    return Parameter(axes, centre.reshape(axes.full), Normal, (centre, log_sd), "penalised")


def spread(axes: Axes, value: Any, typical: float) -> Parameter:
    """The standard deviation of some deviations: a number, or to be estimated."""
    known = value != "estimate"
    start = value if known else typical
    return Parameter(axes, start, LogNormal, (np.log(typical), 0.75), "variance", known)


def correlation(axes: Axes, value: Any, lowest: float = -1.0) -> Parameter:
    known = value != "estimate"
    return Parameter(axes, value if known else 0.1, Uniform, (lowest, 1.0), "variance", known)


def deviations(axes: Axes, options: Deviations, **more: Any) -> Parameter:
    return Parameter(axes, 0.0, role="integrated" if options.integrate else "penalised", **more)


def known_mortality(data: xr.Dataset, settings: SporcSettings) -> np.ndarray:
    """M in every cell, or where its estimate starts."""
    shape, value = tuple(data.sizes[dim] for dim in CELL), settings.mortality.value
    if value is None and "natural_mortality" in data:
        return data["natural_mortality"].values
    return positive("mortality.value", TYPICAL_M if value is None else value, shape)


def rough_numbers(data: xr.Dataset, settings: SporcSettings) -> np.ndarray:
    """Numbers at age, over all regions and sexes, that would give the mean catch at a typical F."""
    m = known_mortality(data, settings).mean((0, 1, 2))
    alive = np.exp(m - np.cumsum(m))
    alive[-1] /= -np.expm1(-m[-1])
    catch = np.nansum(data["catch"].values) / data.sizes["year"]
    return alive * 2 * catch / TYPICAL_F / (alive @ data["weight"].values.mean((0, 1, 2)))


def of_stock(data: xr.Dataset, settings: SporcSettings) -> Named:
    """Every parameter that belongs to no fleet."""
    yield from _recruitment(data, settings)
    yield from _mortality(data, settings)
    if data.sizes["region"] > 1 and settings.movement.use:
        yield from _movement(data, settings)
    if "released" in data:
        yield from _tags(data, settings)


def _recruitment(data: xr.Dataset, settings: SporcSettings) -> Named:
    options, initial, regions = settings.recruitment, settings.initial, data.sizes["region"]
    yield "log_R0", logged("", SCALAR, np.log(rough_numbers(data, settings)[0]).round(), 2.0, None)
    if regions > 1:
        given = options.region_prior
        alpha = positive("recruitment.region_prior", 2.0 if given is None else given, (regions,))
        role: Any = "flat" if given is None else "penalised"
        axes = Axes.of(data, "region")
        yield "recruitment_share", Parameter(axes, 1 / regions, Dirichlet, (alpha,), role)
    if options.model == "beverton_holt":
        axes = Axes.of(data, options.density_dependence == "local" and "region")
        prior, known = options.steepness_prior, options.steepness != "estimate"
        moments = (prior.mean, prior.sd) if prior else (0.7, 0.15)
        start, role = options.steepness if known else moments[0], "penalised" if prior else "flat"
        yield "steepness", Parameter(axes, start, SteepnessBeta, moments, role, known)
    yield "sigma_R", spread(SCALAR, options.sigma, 0.6)
    for name, sigma in (("sigma_R_early", options.early_sigma), ("sigma_init", initial.sigma)):
        if sigma is not None:
            yield name, spread(SCALAR, sigma, 0.6)
    if initial.deviations != "none":
        ages = data["age"].values[1 : None if initial.deviations == "all_ages" else -1]
        axes = Axes.of(data, initial.by_region and "region", None, ("initial_age", ages))
        yield "init_age_dev", deviations(axes, initial, weight=options.weight)
    years = data["year"].sel(year=slice(None, options.last_deviation_year)).values
    year = "year" if len(years) == data.sizes["year"] else ("recruitment_year", years)
    axes = Axes.of(data, year, options.by_region and "region")
    yield "recruitment_dev", deviations(axes, options, weight=options.weight)


def _mortality(data: xr.Dataset, settings: SporcSettings) -> Named:
    options = settings.mortality
    if options.estimate:
        years = blocks("M_year", data["year"], options.year_blocks)
        ages = blocks("M_age", data["age"], options.age_blocks)
        axes = Axes.of(data, years, options.by_region and "region", options.by_sex and "sex", ages)
        logs = np.log(known_mortality(data, settings)).mean((0, 1, 2))
        block = block_of(data["age"].values, options.age_blocks)
        start = np.bincount(block, logs) / np.bincount(block)
        yield "log_M", logged("mortality.prior", axes, start, 0.5, options.prior)


def _movement(data: xr.Dataset, settings: SporcSettings) -> Named:
    options, regions = settings.movement, data["region"].values
    years = blocks("movement_year", data["year"], options.year_blocks)
    within = blocks("movement_age", data["age"], options.age_blocks), options.by_sex and "sex"
    axes = Axes.of(data, years, *within, "region", ("destination", regions))
    alpha = positive("movement.prior", 1.5 if options.prior is None else options.prior, axes.shape)
    start = 0.5 * np.eye(len(regions)) + 0.5 / len(regions)
    role: Any = "flat" if options.prior is None else "penalised"
    yield "movement", Parameter(axes, start, Dirichlet, (alpha,), role, weight=options.prior_weight)
    if changes := options.deviations:
        axes = Axes.of(data, None, *within, "region", None)
        yield "movement_sigma", spread(axes, changes.sigma, 0.3)
        axes = Axes.of(data, "year", *within, "region", ("other_destination", regions[1:]))
        yield "movement_dev", deviations(axes, changes)


def _tags(data: xr.Dataset, settings: SporcSettings) -> Named:
    options, reporting = settings.tags, settings.tags.reporting
    losses = {"tag_mortality": options.initial_mortality, "tag_shedding": options.shedding}
    for name, value in losses.items():
        known = value != "estimate"
        start = value if known else 0.05
        yield name, Parameter(SCALAR, start, LogNormal, (np.log(0.05), 1.0), held=known)
    years = blocks("reporting", data["year"], reporting.year_blocks)
    axes, known = (
        Axes.of(data, years, reporting.by_region and "region"),
        reporting.rate != "estimate",
    )
    prior: Any = Beta, (2.0, 2.0), "flat"
    if given := reporting.prior:
        prior = Beta, (given.mean / given.sd**2, (1 - given.mean) / given.sd**2), "penalised"
    elif reporting.symmetric_prior:
        prior = SymmetricBeta, (reporting.symmetric_prior,), "penalised"
    yield (
        "tag_reporting",
        Parameter(axes, reporting.rate if known else 0.5, prior[0], prior[1], prior[2], known),
    )
    if options.likelihood.startswith(("negative", "dirichlet")):
        yield "tag_log_dispersion", logged("", SCALAR, 0.0, 2.0, None)
