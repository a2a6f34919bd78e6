"""The sites of one fishery or survey. Each is named ``<fleet>.<site>``."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval

from zoo.declarations import Derived, Parameter, Site
from zoo.models.sporc.axes import Axes, Dim, block_of, blocks
from zoo.models.sporc.data import CELL, COMPOSITIONS, has, of_fleet, shared_years
from zoo.models.sporc.design import curve_bins
from zoo.models.sporc.parts.compositions import HYPERPARAMETERS
from zoo.models.sporc.parts.selectivity import curve_sites
from zoo.models.sporc.pooling import Samples
from zoo.models.sporc.priors import (
    SCALAR,
    TYPICAL_F,
    deviations,
    known_or_estimated,
    logged,
    prior,
    rough_numbers,
    spread,
)
from zoo.models.sporc.settings import SporcSettings

CURVE_PARAMETERS = {
    "b50": "The log of the bin at which half are selected",
    "k": "The log of the slope of selectivity",
    "b95": "The log of the distance from 50% to 95% selection",
    "bmax": "The log of the bin at which selectivity peaks",
    "gamma": "The log of the width of the dome",
    "phi": "The log of the power with which selectivity falls",
    "p1": "The logit of where the plateau of selectivity starts",
    "p2": "The logit of the width of the plateau",
    "p3": "The log of the width of the rise",
    "p4": "The log of the width of the fall",
    "p5": "The logit of selectivity in the first bin",
    "p6": "The logit of selectivity at the end of the fall",
}
BETWEEN = {
    "rho_year": "adjacent years",
    "rho_bin": "adjacent bins",
    "rho_cohort": "a cohort's adjacent years",
    "rho_sex": "the sexes",
}


def of_one_fleet(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Iterator[Site]:
    """Its parameters, and the tables that follow from them."""
    options = settings.fleets[fleet]
    if has(data, "catch", fleet):
        yield from _fishing(data, settings, fleet)
    if not options.selectivity.same_as:
        yield from _curve(data, settings, fleet)
    yield from _selectivity(data, settings, fleet)
    if has(data, "index", fleet):
        yield from _catchability(data, settings, fleet)
    for source in COMPOSITIONS:
        if has(data, source, fleet):
            yield from _dispersion(data, settings, fleet, source)


def observed_by(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Iterator[Site]:
    """Its observations, and what predicts them."""
    axes = Axes.of(data, "year", "region")
    for source in ("catch", "index"):
        if has(data, source, fleet):
            yield Site(f"{fleet}.log_{source}", f"The log of the {source} of {fleet}", axes)
            meaning = "Its prediction, not logged"
            yield Derived(f"{fleet}.{source}_predicted", meaning, axes, support=positive)
    for source, dim in COMPOSITIONS.items():
        if has(data, source, fleet):
            site = f"{fleet}.{source}"
            samples = Samples.of(data, fleet, source, getattr(settings.fleets[fleet], source))
            yield Site(site, f"The proportions at {dim} in the samples of {fleet}", samples.site)
            meaning = "Their prediction, in all years"
            yield Derived(f"{site}_predicted", meaning, samples.cells, support=unit_interval)


def _fishing(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Iterator[Site]:
    options, catch = settings.fleets[fleet].fishing, np.nan_to_num(of_fleet(data, "catch", fleet))
    start = np.log(TYPICAL_F * catch.sum() / np.nansum(data["catch"].values)).round()
    shared, axes = shared_years(data, settings, fleet), Axes.of(data, "year", "region")
    own = (catch > 0) & ~shared
    mean = logged(f"{fleet}.log_F_mean", "Mean log F", Axes.of(data, "region"), start, 2.0)
    yield replace(mean, held=~own.any(0))
    yield spread(f"{fleet}.F_sigma", "log F", SCALAR, options.sigma, 1.0)
    changes = Parameter(
        f"{fleet}.log_F_dev",
        "The deviations of log F from its mean",
        axes,
        # Their penalty only steadies the fit, so a simulation keeps the history of fishing.
        role="random" if options.integrate else "fixed",
        start=0.0,
        held=~own,
    )
    yield changes
    if shared.any():
        meaning = "Mean log F in the years whose catch is pooled"
        yield logged(f"{fleet}.log_F_pooled_mean", meaning, SCALAR, start, 2.0)
        yield replace(
            changes,
            name=f"{fleet}.log_F_pooled_dev",
            meaning="The deviations from that mean, which all regions share",
            axes=Axes.of(data, "year", None),
            held=~shared,
        )
    yield Derived(f"{fleet}.F", "F where selectivity is 1", axes, support=positive)


def _curve_starts(bins: np.ndarray) -> dict[str, float]:
    """A curve that rises over the first quarter of the bins, on the scale of its sites."""
    step = (bins[-1] - bins[0]) / (len(bins) - 1)
    rise = step * min(len(bins) / 4, 3.0) if step == 1 else (bins[-1] - bins[0]) / 4
    natural = {"b50": bins[0] + rise, "k": 3 / rise, "b95": rise, "phi": 0.5}
    natural |= {"bmax": bins[0] + 2 * rise, "gamma": 2 * rise, "p3": rise**2, "p4": 9 * rise**2}
    logs = {name: float(np.log(value)) for name, value in natural.items()}
    return logs | {"p1": -0.5, "p2": -1.0, "p5": -3.0, "p6": 0.0}


def _curve(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Iterator[Parameter]:
    options, stem = settings.fleets[fleet].selectivity, f"{fleet}.selectivity"
    within: list[Dim] = [options.by_region and "region", options.by_sex and "sex"]
    axes = Axes.of(data, blocks(stem, data["year"], options.year_blocks), *within, None)
    starts = _curve_starts(curve_bins(data, settings)[options.over])
    names = curve_sites(fleet, options.form)
    for name, site in names.items():
        given, setting = options.prior.get(name), f"fleets.{stem}.prior.{name}"
        sd = 1.0 if "log_" in site else 2.0
        yield logged(site, CURVE_PARAMETERS[name], axes, starts[name], sd, given, setting)
    if not (changes := options.deviations):
        return
    each: Dim = changes.on_parameters and (f"{options.form}_parameter", list(names))
    axes = Axes.of(data, *within, each)
    yield spread(f"{stem}_sigma", "the changes in selectivity", axes, changes.sigma, 0.2)
    for rho in changes.correlations:
        meaning = f"The correlation of those changes between {BETWEEN[rho]}"
        axes, value, weak = (
            Axes.of(data, *within),
            getattr(changes, rho),
            prior(dist.Uniform, -1, 1),
        )
        yield known_or_estimated(f"{stem}_{rho}", meaning, axes, value, 0.1, weak, "variance")
    axes = Axes.of(data, *within, *((each, "year") if each else ("year", options.over)))
    meaning = f"The changes in {'the parameters of' if each else 'log'} selectivity"
    yield deviations(f"{stem}_dev", meaning, axes, changes)


def _selectivity(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Iterator[Derived]:
    owner = settings.fleets[fleet].selectivity.same_as or fleet
    options, site = settings.fleets[owner].selectivity, f"{fleet}.selectivity"
    changes = bool(options.deviations or set(options.year_blocks) - {data["year"].item(0)})
    dims: list[Dim] = [changes and "year", options.by_region and "region", options.by_sex and "sex"]
    axes = Axes.of(data, *dims, options.over)
    if options.over == "length":
        if owner == fleet:
            yield Derived(f"{site}_at_length", "Selectivity at length", axes, support=positive)
        axes = Axes.of(data, *CELL)
    yield Derived(site, "Selectivity at age", axes, support=positive)


def _catchability(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Iterator[Site]:
    options, index = settings.fleets[fleet].index, of_fleet(data, "index", fleet)
    years = blocks(f"{fleet}.q", data["year"], options.year_blocks)
    axes = Axes.of(data, years, options.by_region and "region")
    weight = data["weight"].values.mean((0, 1, 2)) if options.units == "biomass" else 1.0
    stock = (rough_numbers(data, settings) * weight).sum() / data.sizes["region"] / 2
    block = block_of(data["year"].values, options.year_blocks)
    # By block and region: the sum of the logs of the index, and their number
    sums = np.zeros((2, *axes.full[:1], data.sizes["region"]))
    np.add.at(sums[0], block, np.nan_to_num(np.log(index / stock)))
    np.add.at(sums[1], block, index > 0)
    logs, count = sums if options.by_region else sums.sum(-1, keepdims=True)
    start = (logs / np.maximum(count, 1)).round()
    setting = f"fleets.{fleet}.index.prior"
    q = logged(f"{fleet}.log_q", "Log catchability", axes, start, 2.0, options.prior, setting)
    yield replace(q, held=count == 0)
    yield Derived(f"{fleet}.q", "Catchability", axes, support=positive, reported=True)
    if options.covariates:
        terms = [
            name if degree == 1 else f"{name}_{power + 1}"
            for name, degree in options.covariates.items()
            for power in range(degree)
        ]
        axes = Axes.of(data, (f"{fleet}.term", terms))
        yield logged(f"{fleet}.q_effect", "The effects of covariates on log q", axes, 0.0, 2.0)


def _dispersion(
    data: xr.Dataset, settings: SporcSettings, fleet: str, source: str
) -> Iterator[Parameter]:
    options = getattr(settings.fleets[fleet], source)
    axes = Axes.of(data, options.by_region and "region", options.by_sex and "sex")
    for name in HYPERPARAMETERS[options.likelihood]:
        site = f"{fleet}.{source}_{name}"
        if name == "log_theta":
            meaning = (
                "The log of the logistic-normal's sd, or of the Dirichlet's precision per fish"
            )
            yield logged(site, meaning, axes, 0.0, 2.0)
        else:
            lowest = -1 / (data.sizes["sex"] - 1) if name == "rho_sex" else -1.0
            meaning = f"The correlation of the samples' errors between {BETWEEN[name]}"
            yield Parameter(site, meaning, axes, start=0.1, prior=prior(dist.Uniform, lowest, 1.0))
