"""The data as tables and plots show them, and the data with simulated values in their place."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from zoo.models.sporc.axes import Axes
from zoo.models.sporc.data import COMPOSITIONS, as_fitted, has, labels, of_fleet, pooled_years
from zoo.models.sporc.pooling import Recaptures, Samples
from zoo.models.sporc.settings import SporcSettings
from zoo.observations import Observation


def sources(data: xr.Dataset, settings: SporcSettings) -> Iterator[Observation]:
    for fleet, options in settings.fleets.items():
        for kind in ("catch", "index"):
            if has(data, kind, fleet):
                table = Axes.of(data, "year", "region").label(as_fitted(data, kind, fleet))
                site, predicted = f"{fleet}.log_{kind}", f"{fleet}.{kind}_predicted"
                yield Observation(site, fleet, kind, table, predicted)
        for source in COMPOSITIONS:
            if has(data, source, fleet):
                table = Samples.of(data, fleet, source, getattr(options, source)).labelled()
                site = f"{fleet}.{source}"
                yield Observation(site, fleet, "composition", table, f"{site}_predicted")
    if "released" in data:
        table = Recaptures.of(data, settings).totals(data)["year"]
        yield Observation("tags", "tags", "recaptures", table, "tags_predicted")


def replaced(
    data: xr.Dataset, settings: SporcSettings, values: Mapping[str, np.ndarray]
) -> xr.Dataset:
    """A copy of `data` with these values of the observed sites."""
    new = data.copy(deep=True)
    for fleet, options in settings.fleets.items():
        for kind in ("catch", "index"):
            if has(data, kind, fleet):
                old = of_fleet(data, kind, fleet)
                drawn = np.exp(values[f"{fleet}.log_{kind}"]).reshape(old.shape)
                if kind == "catch" and (pooled := pooled_years(data, fleet)).any():
                    change = (drawn / as_fitted(data, kind, fleet))[:, :1]
                    drawn = np.where(pooled, old * change, drawn)
                drawn = np.where(old > 0, drawn, old)
                of_fleet(new, kind, fleet)[:] = drawn
                if kind == "index" and options.index.se_scale == "natural":
                    of_fleet(new, "index_se", fleet)[:] *= drawn / old
        for source in COMPOSITIONS:
            if has(data, source, fleet):
                comps = getattr(options, source)
                samples = Samples.of(data, fleet, source, comps)
                _put(new, fleet, source, samples, values[f"{fleet}.{source}"])
                structures = labels(new, f"{source}_structure")
                structures[labels(data, "fleet").index(fleet)] = str(comps.structure)
                new[f"{source}_structure"] = "fleet", structures
    if "released" in data:
        new["recaptured"].values = _recaptured(data, settings, np.asarray(values["tags"]))
    return new


def _put(data: xr.Dataset, fleet: str, source: str, samples: Samples, shares: np.ndarray) -> None:
    """Store proportions as numbers of fish, in the structure in which they were drawn."""
    size = np.where(samples.size > 0, samples.size, np.nan)
    counts = np.reshape(shares, samples.values.shape) * size[..., None]
    for variable, drawn in ((source, counts), (f"{source}_size", size)):
        table = of_fleet(data, variable, fleet)
        table[:] = np.nan
        table[samples.years, : drawn.shape[1], : drawn.shape[2]] = drawn


def _recaptured(data: xr.Dataset, settings: SporcSettings, drawn: np.ndarray) -> np.ndarray:
    """Each pool's recaptures at its first sex and age, and none in years that are not fitted."""
    tags, form = Recaptures.of(data, settings), settings.tags.likelihood
    if form.endswith("release"):
        drawn = drawn[:, :-1] * tags.size[:, None]
    elif form.endswith("recapture"):
        drawn = drawn * tags.counts.sum((1, 2, 3))[:, None]
    first = tags.pools.reshape(-1, tags.pools.shape[-1]).argmax(0)
    recaptured = np.zeros(data["recaptured"].shape)
    by_cell = np.zeros((*tags.counts.shape[:-1], tags.pools[..., 0].size))
    by_cell[..., first] = drawn.reshape(tags.counts.shape).round(6)
    recaptured[tags.cells] = by_cell.reshape(*by_cell.shape[:-1], *tags.pools.shape[:2])
    return recaptured
