"""The stock of a fit: at its estimates, or for joint draws from it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import cast
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

import inference
from inference import JointNormal, Problem
from inference.model import replay
from inference.results.estimates import unnamed_axes
from zoo.advice.stock import Stock
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError

STEP = 2.0**-7
"""A power of two, so that a shortened draw has exactly the direction of the whole one."""


_best: "WeakKeyDictionary[AssessmentFit, Stock]" = WeakKeyDictionary()
_latest: "WeakKeyDictionary[AssessmentFit, tuple[tuple[int, int], Stock]]" = WeakKeyDictionary()


def estimated(result: AssessmentFit) -> Stock:
    """The stock at the estimates, as a single draw."""
    if result not in _best:
        _best[result] = stock_of(result, {name: x[None] for name, x in result.estimate.items()})
    stock = _best[result]
    if not np.isfinite(stock.ssb).all():
        cause = "The fit has no finite estimates of the stock, so it can give no advice."
        raise InputError(cause, str(result.verdict))
    return stock


def drawn(result: AssessmentFit, count: int, seed: int) -> Stock | None:
    """The stock for joint draws from the fit, if it has any. The latest are kept for reuse."""
    if result.fit.uncertainty is None or not count:
        return None
    if result not in _latest or _latest[result][0] != (count, seed):
        stock = stock_of(result, result.fit.draws(count, seed))
        if _needs_straightening(result, stock):
            stock = _straightened(result, stock, count, seed)
        _latest[result] = (count, seed), stock
    return _latest[result][1]


def _needs_straightening(result: AssessmentFit, stock: Stock) -> bool:
    """Whether the fit is a normal approximation, and its numbers are not effects within it."""
    normal = isinstance(result.fit.uncertainty, JointNormal)
    return normal and not np.any(np.asarray(stock.population.survival_sd))


def _straightened(result: AssessmentFit, stock: Stock, count: int, seed: int) -> Stock:
    """`stock` with its numbers, SSB and level of F drawn by the delta method on the log scale.

    Normal draws of the parameters leave the curved ridge that the data allow. Decades of known
    catches then collapse the stock in some of them, which would count as risk. So each draw is
    taken a short way from the estimates, and the logs carry on from there in a straight line.
    """
    normal = cast(JointNormal, result.fit.uncertainty)
    covariance, hessian = normal.covariance * STEP**2, normal.inner_hessian / STEP**2
    short = replace(normal, covariance=covariance, inner_hessian=hessian)
    best, near = estimated(result), stock_of(result, short.draws(result.fit.problem, count, seed))

    def onwards(centre: np.ndarray, moved: np.ndarray) -> np.ndarray:
        return centre * _ratio(moved, centre) ** (1 / STEP)

    centre, moved = (one.population.numbers.transpose("draw", ...) for one in (best, near))
    pressure = onwards(best.pressure, near.pressure)
    change = xr.DataArray(_ratio(pressure, stock.pressure), {"year": stock.years}, ("year", "draw"))
    population = replace(
        stock.population,
        numbers=moved.copy(data=onwards(centre.values, moved.values)),
        fishing_mortality=stock.population.fishing_mortality * change,
    )
    return Stock(population, onwards(best.ssb, near.ssb), pressure)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.ones(top.shape), where=bottom > 0)


def fitted_problem(result: AssessmentFit) -> Problem:
    """The model that was fitted, with the roles and labels that its family gives."""
    problem, own = result.assessment.problem, result.fit.problem
    if result.assessment.difference:
        return problem
    return problem.replace(model=own.model, args=own.args, kwargs=own.kwargs)


def _on_demand(problem: Problem, values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The sites that the fit left out, at these values. One that is plain data is not repeated."""
    if not (names := [name for name in problem.on_demand if name not in values]):
        return {}
    latent = {name: values[name] for name in inference.sites(problem).latent}
    return replay.derived(problem, latent, names, repeat=False)


def stock_of(result: AssessmentFit, values: Mapping[str, np.ndarray]) -> Stock:
    """The stock at these draws of the sites."""
    assessment, problem = result.assessment, fitted_problem(result)
    coords = {**problem.coords, **result.fit.problem.coords}
    sites = {}
    for name, value in {**_on_demand(problem, values), **values}.items():
        unnamed = unnamed_axes(name, value.ndim - 1)
        dims = result.fit.problem.dims.get(name) or problem.dims.get(name, unnamed)
        labels = {dim: np.asarray(coords[dim]) for dim in dims if dim in coords}
        sites[name] = xr.DataArray(value, dims=("draw", *dims), coords=labels)
    population = assessment.family.population(assessment.data, assessment.settings, sites)
    years = population.numbers["year"].values
    ssb, pressure = (
        sites[name].reindex(year=years).transpose("year", "draw").values
        for name in ("ssb", population.pressure)
    )
    return Stock(population, ssb, pressure)
