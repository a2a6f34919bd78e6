"""Compositions and recaptures, pooled into the rows in which they are fitted."""

from dataclasses import dataclass
from typing import TypedDict

import jax.numpy as jnp
import numpy as np
import xarray as xr

from zoo.arrays import Array
from zoo.distributions.compositions import proportions
from zoo.models.sporc.axes import Axes, Dim, block_of
from zoo.models.sporc.data import COMPOSITIONS, of_fleet
from zoo.models.sporc.settings import Compositions, SporcSettings

POOLED = {"aggregated": (1, 2), "unsexed": (2,), "split": (), "joint": ()}
TINY = 1e-10


class SampleData(TypedDict):
    """The proportions of each sample, its size, and the positions of the years that have any."""

    years: Array
    observed: Array
    size: Array
    present: Array


class TagData(TypedDict):
    """Releases as (year, cohort, region, sex, age), and the rows of `Recaptures`.

    `rows` picks them from all predicted recaptures. `year` and `path` are their places in the
    totals by year, and by release region and time at liberty.
    """

    released: Array
    pools: Array
    rows: Array
    fitted: Array
    year: Array
    path: Array
    size: Array
    observed: Array
    present: Array


@dataclass(frozen=True, eq=False)
class Samples:
    """One fleet's compositions in the structure in which they are fitted.

    Attributes
    ----------
    years
        The positions of the years that have any.
    values, size
        The amounts (year, region, sex, bin) in those years, and the size of each sample, which is
        zero where there is none. A joint sample has one size for all sexes.
    cells, site
        The axes of the expected proportions in all years, and those of the observed site.
    """

    years: np.ndarray
    values: np.ndarray
    size: np.ndarray
    cells: Axes
    site: Axes

    @classmethod
    def of(cls, data: xr.Dataset, fleet: str, source: str, options: Compositions) -> "Samples":
        values = np.nan_to_num(of_fleet(data, source, fleet))
        size = np.nan_to_num(of_fleet(data, f"{source}_size", fleet))
        years = np.flatnonzero(values.any((1, 2, 3)))
        values, size, structure = values[years], size[years], str(options.structure)
        totals = values.sum(-1)
        if structure == "joint":
            size = size[..., :1] * totals.any(-1, keepdims=True)
        else:
            if of_fleet(data, f"{source}_structure", fleet) == "joint":
                size = size[..., :1] * _shares(totals)
            size = size * (totals > 0)
        if pooled := POOLED[structure]:
            values = (_shares(values) * size[..., None]).sum(pooled, keepdims=True)
            size = size.sum(pooled, keepdims=True)
        region: Dim = 1 not in pooled and "region"
        sex: Dim = 2 not in pooled and "sex"
        bin_: Dim = COMPOSITIONS[source]
        cells = Axes.of(data, "year", region, sex, bin_)
        if structure == "joint":
            sex, bin_ = (
                False,
                (f"joint_{bin_}", np.tile(data[COMPOSITIONS[source]].values, data.sizes["sex"])),
            )
        year = f"{fleet}.{source}_year", data["year"].values[years]
        return cls(years, values, size, cells, Axes.of(data, year, region, sex, bin_))

    def arrays(self, options: Compositions) -> SampleData:
        """What the model takes. A multinomial's weight scales its sample, so that draws obey it."""
        values, rows = self.values.reshape(self.site.full), self.site.shape[:-1]
        if options.likelihood == "dirichlet_multinomial":
            values = values + options.added_constant
        present = self.size > 0
        size = self.size * (np.array(options.weight) if options.likelihood == "multinomial" else 1)
        return {
            "years": self.years,
            "observed": self.site.squeeze(proportions(np.where(present[..., None], values, 1.0))),
            "size": np.where(present, size, 1.0).reshape(rows),
            "present": present.reshape(rows),
        }

    def labelled(self) -> xr.DataArray:
        """The observed proportions, with NaN where there is no sample."""
        shares = _shares(self.values.reshape(self.site.full))
        values = np.full(self.cells.full, np.nan)
        values[self.years] = np.where(self.size[..., None] > 0, shares, np.nan).reshape(
            self.values.shape
        )
        return self.cells.label(values).isel(year=self.years)


def _shares(amounts: np.ndarray) -> np.ndarray:
    return amounts / np.maximum(amounts.sum(-1, keepdims=True), 1e-300)


@dataclass(frozen=True, eq=False)
class Recaptures:
    """The recaptures as they are fitted.

    A row of the observed site is one cohort in one year at liberty or, if the likelihood is
    conditioned on releases, in all its years.

    Attributes
    ----------
    years, pools
        The positions of the years of release, and which (sex, age, pool) are counted together.
    cells, fitted
        For each (row, year at liberty), its place in (liberty, release year, release region), and
        whether it is fitted.
    counts, size
        The recaptures (row, year at liberty, region, pool), and the tags released for each row.
    site
        The axes of the observed site.
    """

    years: slice
    pools: np.ndarray
    cells: tuple[np.ndarray, ...]
    fitted: np.ndarray
    counts: np.ndarray
    size: np.ndarray
    site: Axes

    @classmethod
    def of(cls, data: xr.Dataset, settings: SporcSettings) -> "Recaptures":
        options, (years, _, sexes, _) = settings.tags, data["released"].shape
        released, ages = data["released"].values.sum((2, 3)), data["age"].values
        first_ages = sorted({int(ages[0]), *(options.age_pools or ())})
        sex = np.zeros(sexes, int) if options.pool_sexes else np.arange(sexes)
        pool = sex[:, None] * len(first_ages) + block_of(ages, first_ages)
        pools = np.eye(pool.max() + 1)[pool]
        later = np.arange(options.first_fitted_year_at_liberty - 1, options.max_years_at_liberty)
        year, region = np.nonzero(released[: max(years - later[0], 0)])
        cells = tuple(np.broadcast_arrays(later, year[:, None], region[:, None]))
        fitted = cells[0] + cells[1] < years
        counts = np.tensordot(data["recaptured"].values[cells], pools, 2) * fitted[..., None, None]
        if options.likelihood.endswith("recapture"):
            fitted = counts.any((2, 3))
        if not options.likelihood.endswith("release") or "tags_by_year" in settings.as_original:
            cells, counts = tuple(part[fitted][:, None] for part in cells), counts[fitted][:, None]
            fitted = np.ones(cells[0].shape, bool)
        last = "tags_year", data["year"].values[((cells[0] + cells[1]) * fitted).max(1, initial=0)]
        within: list[Dim] = ["region", not options.pool_sexes and "sex", ("tags_age", first_ages)]
        if "multinomial" in options.likelihood:
            count = np.prod(counts.shape[1:]) + options.likelihood.endswith("release")
            within = [("tags_cell", np.arange(count))]
        size = released[cells[1][:, 0], cells[2][:, 0]] + TINY * pool.size
        span = slice(int(year.min(initial=years)), int(year.max(initial=0)) + 1)
        return cls(span, pools, cells, fitted, counts, size, Axes.of(data, last, *within))

    def arrays(self, data: xr.Dataset, settings: SporcSettings) -> TagData:
        released, (liberty, year, region) = data["released"].values[self.years], self.cells
        form, regions = settings.tags.likelihood, released.shape[1]
        counts = self.counts + TINY * self.pools.sum((0, 1)) * self.fitted[..., None, None]
        size = counts.sum((1, 2, 3)) if form.endswith("recapture") else self.size
        shape = self.site.shape
        return {
            "released": released[:, :, None] * np.eye(regions)[..., None, None],
            "pools": self.pools,
            "rows": (liberty * len(released) + year - self.years.start) * regions + region,
            "fitted": self.fitted,
            "year": liberty + year,
            "path": region * data.sizes["liberty"] + liberty,
            "size": size,
            "observed": np.asarray(as_observed(form, counts, size)).reshape(shape),
            "present": np.ones(shape[:1] if "multinomial" in form else shape, bool),
        }

    def totals(self, data: xr.Dataset) -> dict[str, xr.DataArray]:
        """The fitted recaptures by year and region, and by release region and years at liberty."""
        (liberty, year, region), regions = self.cells, data.sizes["region"]
        by_year = np.zeros((data.sizes["year"], regions))
        by_liberty = np.zeros((regions, data.sizes["liberty"], regions))
        counts, years = self.counts.sum(-1)[self.fitted], (liberty + year)[self.fitted]
        np.add.at(by_year, years, counts)
        np.add.at(by_liberty, (region[self.fitted], liberty[self.fitted]), counts)
        by_year[~np.isin(np.arange(len(by_year)), years)] = np.nan
        return {
            "year": Axes.of(data, "year", "region").label(by_year),
            "liberty": Axes.of(data, "release_region", "liberty", "region").label(by_liberty),
        }


def as_observed(form: str, counts: Array, size: Array) -> Array:
    """Recaptures as a likelihood sees them: counts, or the proportions of each row."""
    if "multinomial" not in form:
        return counts
    counts = counts.reshape(len(counts), -1)
    if form.endswith("recapture"):
        return proportions(counts)
    shares = counts / size[:, None]
    library = np if isinstance(shares, np.ndarray) else jnp
    return library.column_stack([shares, 1 - shares.sum(-1)])
