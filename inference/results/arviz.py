"""Any fit as ArviZ's data: an ``InferenceData`` for ArviZ 0.23, and a ``DataTree`` for 1.x."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from inference.errors import ModelError, require_sites
from inference.model import replay, tracing
from inference.problem import Problem
from inference.results.estimates import Estimates, unnamed_axes
from inference.results.sample import Sample

CHAINS, PRIOR_DRAWS = 4, 500
SAMPLE = ("chain", "draw")


@dataclass(frozen=True)
class Labels:
    """What tells one observation from another, beyond the axes of its site.

    Attributes
    ----------
    sites
        The observed sites that hold real data, each with labels that all its elements have.
    axes
        An axis named ``anything_time`` counts as ``time``, if that is among these.
    """

    sites: Mapping[str, Mapping[str, object]] = field(default_factory=dict)
    axes: Collection[str] = ()

    def common(self, dim: str) -> str:
        ending = dim.rpartition("_")[2]
        return ending if ending in self.axes else dim


def to_arviz(
    fit: Estimates,
    *,
    sites: Sequence[str] | None,
    group_by: str | Sequence[str] | None,
    draws: int,
    seed: int,
    labels: Labels | None = None,
) -> Any:
    """See `Fit.to_arviz`."""
    problem, found = fit.problem, tracing.sites(fit.problem)
    labels = labels or Labels({name: {} for name in found.observed})
    samples = _samples(fit, draws, seed)
    require_sites("sites", sites := [sites] if isinstance(sites, str) else sites or [], samples)
    names = sites or [name for name in found.latent | found.derived if name in samples]
    shown = {name: _steadied(samples[name]) for name in names}
    held = [name for name in names if _constant(shown[name])]
    groups = {
        "posterior": {name: shown[name] for name in names if name not in held},
        "sample_stats": dict(getattr(fit.uncertainty, "statistics", {})),
        "constant_data": {name: samples[name][0, 0] for name in held},
    }
    shape = next(iter(samples.values())).shape[:2]
    latent = {n: samples[n].reshape(-1, *s) for n, s in found.latent.items() if n in samples}
    seen = replay.observations(problem, latent, list(labels.sites), seed)
    seen = {key: values.reshape(shape + values.shape[1:]) for key, values in seen.items()}
    present = {name: seen["present", name][0, 0] for name in labels.sites}
    present = {name: mask for name, mask in present.items() if mask.any()}

    def real(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        kept = {name: (values[name], mask) for name, mask in present.items() if name in values}
        return {n: v if mask.all() else np.where(mask, v, np.nan) for n, (v, mask) in kept.items()}

    groups["observed_data"] = real({name: seen["value", name][0, 0] for name in present})
    groups["posterior_predictive"] = real({n: v for (k, n), v in seen.items() if k == "predicted"})
    with suppress(ModelError):  # an improper prior has no draws
        prior = {n: v[None] for n, v in replay.prior_draws(problem, PRIOR_DRAWS, seed).items()}
        groups["prior"] = {n: _steadied(prior[n]) for n in groups["posterior"] if n in prior}
        groups["prior_predictive"] = real(prior)
    datasets: dict[str, Any] = {
        group: _dataset(problem, values, () if group.endswith("_data") else SAMPLE, labels)
        for group, values in groups.items()
        if values
    }
    for group in {"posterior", "prior"} & set(datasets):
        datasets[group] = _without_blanks(datasets[group], problem)
    if present:
        terms = {name: seen["log_likelihood", name] for name in present}
        datasets["log_likelihood"] = _log_likelihood(problem, terms, present, labels, group_by)
    if not fit.converged:
        warnings.warn(f"This {fit.method} fit has {fit.verdict}", stacklevel=3)
    about = {"inference_library": "stockzoo", "method": fit.method, "verdict": str(fit.verdict)}
    datasets = {group: dataset.assign_attrs(about) for group, dataset in datasets.items()}
    if version("arviz").startswith("0."):
        import arviz

        return arviz.InferenceData(**datasets)
    return xr.DataTree.from_dict(datasets)


def _samples(fit: Estimates, draws: int, seed: int) -> Mapping[str, np.ndarray]:
    """A sampler's own chains, or independent draws dealt into chains."""
    if isinstance(fit.uncertainty, Sample):
        return fit.uncertainty.samples
    if draws < CHAINS:
        raise ModelError(f"draws is {draws}. Give {CHAINS} or more.")
    length = -(-draws // CHAINS)
    drawn = fit.draws(CHAINS * length, seed)
    return {name: np.reshape(v, (CHAINS, length, *np.shape(v)[1:])) for name, v in drawn.items()}


def _steadied(values: np.ndarray) -> np.ndarray:
    """Make constant what varies only by rounding, on which ArviZ's histograms fail."""
    with np.errstate(invalid="ignore"):
        still = np.ptp(values, axis=(0, 1)) < 1e-12 * np.abs(values[0, 0])
    return np.where(still, values[0, 0], values) if still.any() else values


def _constant(values: np.ndarray) -> bool:
    return bool(np.all((values == values[0, 0]) | np.isnan(values)))


def _dims(problem: Problem, site: str, count: int) -> list[str]:
    named = list(problem.dims.get(site, ()))
    return named if len(named) == count else unnamed_axes(site, count)


def _dataset(
    problem: Problem, values: Mapping[str, np.ndarray], leading: tuple[str, ...], labels: Labels
) -> xr.Dataset:
    variables = {
        name: ((*leading, *_dims(problem, name, v.ndim - len(leading))), v, labels.sites.get(name))
        for name, v in values.items()
    }
    sizes = xr.Dataset(variables).sizes.items()
    coords = {dim: np.asarray(problem.coords.get(str(dim), range(size))) for dim, size in sizes}
    return xr.Dataset(variables, coords)


def _without_blanks(dataset: xr.Dataset, problem: Problem) -> xr.Dataset:
    """Cut labels at which a site is never a number, since one NaN spoils ``loo``'s efficiency."""
    for name, values in list(dataset.data_vars.items()):
        for dim in values.dims[len(SAMPLE) :]:
            if 0 < (known := values.dropna(dim, how="all")).size < values.size:
                own = f"{name}_{dim}"
                values = known.rename({dim: own + "_" * (own in problem.coords)})
        dataset[name] = values
    return dataset


def _log_likelihood(
    problem: Problem,
    terms: Mapping[str, np.ndarray],
    present: Mapping[str, np.ndarray],
    labels: Labels,
    group_by: str | Sequence[str] | None,
) -> xr.Dataset:
    """One variable, which ``loo`` needs, with a term for each real observation or each group."""
    frames, columns = [], []
    for name, term in terms.items():
        mask, axes = present[name], term.ndim - len(SAMPLE)
        counted = mask.any(axis=tuple(range(axes, mask.ndim)))
        if len(terms) == 1 and counted.all() and axes == mask.ndim > 0 and not group_by:
            return _dataset(problem, terms, SAMPLE, labels)
        places, frame = np.argwhere(counted), {"site": name, **labels.sites[name]}
        for axis, dim in enumerate(_dims(problem, name, mask.ndim)[:axes]):
            ticks = np.asarray(problem.coords.get(dim, range(mask.shape[axis])))
            frame[labels.common(dim)] = ticks[places[:, axis]]
        frames.append(pd.DataFrame(frame, index=range(len(places))))
        columns.append(term[:, :, counted])
    table, values = pd.concat(frames, ignore_index=True), np.concatenate(columns, axis=2)
    if keys := [group_by] if isinstance(group_by, str) else list(group_by or ()):
        if not set(keys) <= set(table):
            raise ModelError(f"group_by cannot be {group_by!r}. Choose from: {', '.join(table)}.")
        group = table.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
        order, table = np.argsort(group, kind="stable"), table[keys].drop_duplicates()
        starts = np.flatnonzero(np.diff(group[order], prepend=-1))
        values = np.add.reduceat(values[:, :, order], starts, axis=2)
    coords = {
        str(key): ("observation", np.array((c if c.dtype.kind in "if" else c.fillna("")).tolist()))
        for key, c in table.items()
    }
    dims = (*SAMPLE, "observation")
    numbered = {dim: np.arange(size) for dim, size in zip(dims, values.shape, strict=True)}
    return xr.Dataset({"observations": (dims, values)}, numbered | coords)
