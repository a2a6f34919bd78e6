"""The parameters of one fishery or survey. Each is named ``<fleet>.<parameter>``."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from zoo.models.sporc.axes import Axes, block_of, blocks
from zoo.models.sporc.compositions import HYPERPARAMETERS
from zoo.models.sporc.data import COMPOSITIONS, has, of_fleet
from zoo.models.sporc.parameters import (
    SCALAR,
    TYPICAL_F,
    Named,
    correlation,
    deviations,
    logged,
    rough_numbers,
    spread,
)
from zoo.models.sporc.selectivity import curve_sites
from zoo.models.sporc.settings import SporcSettings


def of_one_fleet(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Named:
    options = settings.fleets[fleet]
    if has(data, "catch", fleet):
        catch = np.nan_to_num(of_fleet(data, "catch", fleet))
        share = catch.sum() / np.nansum(data["catch"].values)
        start = np.log(TYPICAL_F * share).round()
        mean = logged("", Axes.of(data, "region"), start, 2.0, None)
        yield f"{fleet}.log_F_mean", replace(mean, held=~catch.any(0))
        yield f"{fleet}.F_sigma", spread(SCALAR, options.fishing.sigma, 1.0)
        more = {"held": catch == 0, "weight": options.fishing.weight}
        axes = Axes.of(data, "year", "region")
        yield f"{fleet}.log_F_dev", deviations(axes, options.fishing, **more)
    if not options.selectivity.same_as:
        yield from _selectivity(data, settings, fleet)
    if has(data, "index", fleet):
        yield from _catchability(data, settings, fleet)
    for source in COMPOSITIONS:
        if has(data, source, fleet):
            comps = getattr(options, source)
            axes = Axes.of(data, comps.by_region and "region", comps.by_sex and "sex")
            for name in HYPERPARAMETERS[comps.likelihood]:
                lowest = -1 / (data.sizes["sex"] - 1) if name == "rho_sex" else -1.0
                rho = replace(correlation(axes, "estimate", lowest), role="flat")
                theta = logged("", axes, 0.0, 2.0, None)
                yield f"{fleet}.{source}_{name}", theta if name == "log_theta" else rho


def _curve_starts(bins: np.ndarray) -> dict[str, float]:
    """A curve that rises over the first quarter of the bins, on the scale of its sites."""
    step = (bins[-1] - bins[0]) / (len(bins) - 1)
    rise = step * min(len(bins) / 4, 3.0) if step == 1 else (bins[-1] - bins[0]) / 4
    natural = {"b50": bins[0] + rise, "k": 3 / rise, "b95": rise, "phi": 0.5}
    natural |= {"bmax": bins[0] + 2 * rise, "gamma": 2 * rise, "p3": rise**2, "p4": 9 * rise**2}
    logs = {name: float(np.log(value)) for name, value in natural.items()}
    return logs | {"p1": -0.5, "p2": -1.0, "p5": -3.0, "p6": 0.0}


def _selectivity(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Named:
    options = settings.fleets[fleet].selectivity
    within = options.by_region and "region", options.by_sex and "sex"
    axes = Axes.of(
        data, blocks(f"{fleet}.selectivity", data["year"], options.year_blocks), *within, None
    )
    starts, names = _curve_starts(data[options.over].values), curve_sites(fleet, options.form)
    for name, site in names.items():
        setting, sd = f"fleets.{fleet}.selectivity.prior.{name}", 1.0 if "log_" in site else 2.0
        yield site, logged(setting, axes, starts[name], sd, options.prior.get(name))
    if not (changes := options.deviations):
        return
    each: Any = changes.on_parameters and (f"{options.form}_parameter", list(names))
    yield f"{fleet}.selectivity_sigma", spread(Axes.of(data, *within, each), changes.sigma, 0.2)
    for rho in changes.correlations:
        yield (
            f"{fleet}.selectivity_{rho}",
            correlation(Axes.of(data, *within), getattr(changes, rho)),
        )
    axes = Axes.of(data, *within, *((each, "year") if each else ("year", options.over)))
    yield f"{fleet}.selectivity_dev", deviations(axes, changes)


def _catchability(data: xr.Dataset, settings: SporcSettings, fleet: str) -> Named:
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
    q = logged(f"fleets.{fleet}.index.prior", axes, start, 2.0, options.prior)
    yield f"{fleet}.log_q", replace(q, held=count == 0)
    if options.covariates:
        terms = [
            name if degree == 1 else f"{name}_{power + 1}"
            for name, degree in options.covariates.items()
            for power in range(degree)
        ]
        yield (
            f"{fleet}.q_effect",
            logged("", Axes.of(data, (f"{fleet}.term", terms)), 0.0, 2.0, None),
        )
