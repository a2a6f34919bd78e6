"""The stock of a fit: at its estimates, or for joint draws from it."""

from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np
import xarray as xr

import inference
from inference import JointNormal, Posterior, Problem
from inference.diagnostics.linearised import STEP, shortened
from inference.model import replay
from inference.results.estimates import unnamed_axes
from zoo.advice.stock import Stock
from zoo.assessment.core import AssessmentFit
from zoo.errors import InputError

T = TypeVar("T")
AT_ONCE = 2000
"""The most draws of every site that `about_estimates` holds at a time."""
PARAMETERS = (
    "recruitment_curve",
    "recruitment_sd",
    "survival_sd",
    "survival_shift",
    "fishing_steps",
)
"""The fields of a population that govern its future noise and recruits."""

_best: "WeakKeyDictionary[AssessmentFit, Stock]" = WeakKeyDictionary()
_latest: "WeakKeyDictionary[AssessmentFit, tuple[tuple[int, ...], Stock]]" = WeakKeyDictionary()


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
        _latest[result] = (count, seed), _draw(result, count, seed)
    return _latest[result][1]


def about_estimates(result: AssessmentFit, count: int, seed: int, since: int) -> Stock | None:
    """Draws of the stock from the year `since` on, with its `PARAMETERS` at their estimates."""
    if result.fit.uncertainty is None or not count:
        return None
    if result not in _latest or _latest[result][0] != (count, seed, since):
        parts = [_since(_draw(result, *lot), since) for lot in _lots(count, seed)]
        best = estimated(result).population
        joined = {
            name: getattr(best, name)
            if name in PARAMETERS
            else _joined([getattr(part.population, name) for part in parts])
            for name in (field.name for field in fields(best))
        }
        ssb, pressure = np.concatenate([[part.ssb, part.pressure] for part in parts], axis=-1)
        _latest[result] = (count, seed, since), Stock(replace(best, **joined), ssb, pressure)
    return _latest[result][1]


def batches(
    result: AssessmentFit, count: int, seed: int, number: int, *, in_lots: bool = False
) -> np.ndarray:
    """Which of a `number` of batches each draw is in, for Monte Carlo errors by batch means.

    Draws that were neighbours in a Markov chain share a batch, so their correlation counts.
    `in_lots` is for the draws of `about_estimates`.
    """
    order, sample = np.arange(count), result.fit.uncertainty
    if isinstance(sample, Posterior):
        shape = next(iter(sample.samples.values())).shape[:2]
        places = Posterior({"at": np.arange(np.prod(shape)).reshape(shape)})
        lots = _lots(count, seed) if in_lots else [(count, seed)]
        at = np.concatenate([places.draws(result.fit.problem, *lot)["at"] for lot in lots])
        order = np.argsort(np.argsort(at, kind="stable"))
    return order * min(number, count) // count


def _lots(count: int, seed: int) -> list[tuple[int, int]]:
    """The size and the seed of each lot of draws."""
    sizes = [len(lot) for lot in np.array_split(np.arange(count), -(-count // AT_ONCE))]
    seeds = [seed, *np.random.SeedSequence(seed).generate_state(len(sizes) - 1).tolist()]
    return list(zip(sizes, seeds, strict=True))


def _since(stock: Stock, year: int) -> Stock:
    start = int(np.searchsorted(stock.years, year))

    def cut(table: xr.DataArray) -> xr.DataArray:
        if "year" in table.indexes:
            return table.sel(year=slice(year, None)).copy()
        return table.isel(year=slice(start, None), missing_dims="ignore").copy()

    p = stock.population
    tables = {name: cut(x) for name, x in vars(p).items() if isinstance(x, xr.DataArray)}
    projected = {name: cut(table) for name, table in p.projected.items()}
    population = replace(p, **tables, projected=projected, recruitment_curve=None)  # type: ignore[arg-type]
    return Stock(population, stock.ssb[start:].copy(), stock.pressure[start:].copy())


def _joined(parts: list[T]) -> T:
    """One field of a population, from that of each lot of draws."""
    first = parts[0]
    if isinstance(first, Mapping):
        tables = cast(list[Mapping[str, xr.DataArray]], parts)
        return cast(T, {name: _joined([one[name] for one in tables]) for name in first})
    if isinstance(first, xr.DataArray) and first.sizes.get("draw", 1) > 1:
        return cast(T, xr.concat(cast(list[xr.DataArray], parts), "draw"))
    return first


def _draw(result: AssessmentFit, count: int, seed: int) -> Stock:
    stock = stock_of(result, result.fit.draws(count, seed))
    if _needs_straightening(result, stock):
        return _straightened(result, stock, count, seed)
    return stock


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
    short = shortened(cast(JointNormal, result.fit.uncertainty))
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
