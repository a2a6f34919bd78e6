"""Any fit as ArviZ's data: an ``InferenceData`` for ArviZ 0.23, and a ``DataTree`` for 1.x."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import numpy as np
import xarray as xr

from inference.errors import ModelError, require_sites
from inference.model import replay, tracing
from inference.model.labels import labels_of, scale_of
from inference.model.priors import log_priors
from inference.problem import Problem
from inference.results.estimates import Estimates
from inference.results.sample import Sample
from inference.results.terms import Labels, Terms, dims_of

CHAINS, PRIOR_DRAWS = 4, 500
SAMPLE = ("chain", "draw")
FLAT, AXIS = "observations", "observation"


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

    data = {
        "observed_data": {name: seen["value", name][:1, :1] for name in present},
        "posterior_predictive": {n: v for (what, n), v in seen.items() if what == "predicted"},
    }
    with suppress(ModelError):  # an improper prior has no draws
        prior = {n: v[None] for n, v in replay.prior_draws(problem, PRIOR_DRAWS, seed).items()}
        groups["prior"] = {n: _steadied(prior[n]) for n in groups["posterior"] if n in prior}
        data["prior_predictive"] = prior
    groups |= {group: real(values) for group, values in data.items()}
    groups["observed_data"] = {name: v[0, 0] for name, v in groups["observed_data"].items()}
    priors = log_priors(problem, latent).items()
    groups["log_prior"] = {name: terms.reshape(shape + terms.shape[1:]) for name, terms in priors}
    datasets: dict[str, Any] = {
        group: _dataset(problem, values, () if group.endswith("_data") else SAMPLE, labels)
        for group, values in groups.items()
        if values
    }
    for group in {"posterior", "prior"} & set(datasets):
        datasets[group] = _in_words(_without_blanks(datasets[group], problem), problem, found)
    if present:
        densities = {name: seen["log_likelihood", name] for name in present}
        datasets |= _by_term(problem, datasets, densities, data, present, labels, group_by)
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


def _dataset(
    problem: Problem, values: Mapping[str, np.ndarray], leading: tuple[str, ...], labels: Labels
) -> xr.Dataset:
    shapes, variables = tracing.sites(problem).latent, {}
    for name, array in values.items():
        own = array.ndim - len(leading)  # a vector's log prior lacks the vector's axis
        dims = dims_of(problem, name, max(own, len(shapes.get(name, ()))))[:own]
        variables[name] = (*leading, *dims), array, labels.sites.get(name)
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


def _in_words(dataset: xr.Dataset, problem: Problem, found: tracing.Sites) -> xr.Dataset:
    """Give each parameter the label of each of its elements, and its scale, as attributes."""
    for name, shape in (found.latent | found.derived).items():
        if name in problem.labels and name in dataset and dataset[name].shape[2:] == shape:
            words = labels_of(problem, name, shape)
            dataset[name].attrs |= {"label": words, "scale": scale_of(problem, name)}
    return dataset


def _by_term(
    problem: Problem,
    datasets: Mapping[str, xr.Dataset],
    densities: Mapping[str, np.ndarray],
    data: Mapping[str, Mapping[str, np.ndarray]],
    present: Mapping[str, np.ndarray],
    labels: Labels,
    group_by: str | Sequence[str] | None,
) -> dict[str, xr.Dataset]:
    """The log-likelihood as the one variable that ``loo`` needs, and the `data` along its axis."""
    axes = {name: terms.ndim - len(SAMPLE) for name, terms in densities.items()}
    (first, mask), *others = present.items()
    if not (others or group_by) and mask.all() and axes[first] == mask.ndim > 0:
        return {"log_likelihood": _dataset(problem, densities, SAMPLE, labels)}
    drawn = data["posterior_predictive"]
    shares = [n for n in present if n in drawn and _sum_to_one(drawn[n][0, -2:], present[n])]
    terms = Terms(problem, present, axes, shares, labels, group_by)
    coords = {
        str(key): (AXIS, np.array((c if c.dtype.kind in "if" else c.fillna("")).tolist()))
        for key, c in terms.table.items()
    }

    def along(values: np.ndarray) -> xr.DataArray:
        dims = (*SAMPLE, AXIS)
        return xr.DataArray(values, dict(zip(dims, map(np.arange, values.shape), strict=True)))

    changed = {"log_likelihood": xr.Dataset({FLAT: along(terms.summed(densities))}, coords)}
    # The sites' own axes have taken names such as year.
    coords = {f"{AXIS}_{key}": labelled for key, labelled in coords.items()}
    for group, values in data.items():
        if set(present) <= set(values):
            flat, by_site = along(terms.averaged(values)), datasets[group]
            flat = flat if "chain" in by_site.dims else flat.isel(chain=0, draw=0, drop=True)
            clashes = {n: f"{n}_by_site" for n in (FLAT, AXIS, *coords) if n in by_site.variables}
            changed[group] = by_site.rename(clashes).assign({FLAT: flat}).assign_coords(coords)
    return changed


def _sum_to_one(draws: np.ndarray, present: np.ndarray) -> bool:
    return present.ndim > 0 and np.allclose(draws.sum(axis=-1)[:, present.any(axis=-1)], 1.0)
