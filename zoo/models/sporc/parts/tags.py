"""Tag recaptures: which are fitted, how they are pooled, and the likelihoods."""

from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr

from zoo.biology.tags import recaptures
from zoo.distributions.compositions import DirichletMultinomial, Multinomial, proportions
from zoo.distributions.counts import Counts
from zoo.models.sporc.axes import Axes, block_of, unblock
from zoo.models.sporc.design import Sites, observe
from zoo.models.sporc.settings import SporcSettings

TINY = 1e-10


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
        within: Any = "region", not options.pool_sexes and "sex", ("tags_age", first_ages)
        if "multinomial" in options.likelihood:
            count = np.prod(counts.shape[1:]) + options.likelihood.endswith("release")
            within = [("tags_cell", np.arange(count))]
        size = released[cells[1][:, 0], cells[2][:, 0]] + TINY * pool.size
        span = slice(int(year.min(initial=years)), int(year.max(initial=0)) + 1)
        return cls(span, pools, cells, fitted, counts, size, Axes.of(data, last, *within))

    def arrays(self, data: xr.Dataset, settings: SporcSettings) -> dict[str, np.ndarray]:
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
            "observed": np.asarray(as_observed(form, counts, size, np)).reshape(shape),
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


def as_observed(form: str, counts: Any, size: Any, library: Any = jnp) -> Any:
    """Recaptures as a likelihood sees them: counts, or the proportions of each row."""
    if "multinomial" not in form:
        return counts
    counts = counts.reshape(len(counts), -1)
    if form.endswith("recapture"):
        return proportions(counts)
    shares = counts / size[:, None]
    return library.column_stack([shares, 1 - shares.sum(-1)])


def observe_tags(sites: Sites, data: dict[str, Any], f: Any, z: Any, movement: Any) -> None:
    """Tagged fish move and die as the others do, but also shed their tags."""
    if not (seen := data.get("tags")):
        return
    options, since = sites.settings.tags, slice(int(sites.labels["first_release"]), None)
    form, fraction = options.likelihood, options.release_year_fraction
    reporting = unblock(sites["tag_reporting"], sites.labels["year"], options.reporting.year_blocks)
    caught = recaptures(
        seen["released"] * jnp.exp(-sites["tag_mortality"]),
        (f * reporting[..., None, None])[since],
        (z + sites["tag_shedding"])[since],
        movement if movement is None or len(movement) == 1 else movement[since],
        seen["pools"],
        options.max_years_at_liberty or 1,
        fraction,
    )
    if "release_year_fishing" in sites.settings.as_original:
        caught = caught.at[0].divide(fraction)
    counts = caught.reshape(-1, *caught.shape[3:])[seen["rows"]] + TINY * seen["pools"].sum((0, 1))
    counts *= seen["fitted"][..., None, None]
    expected = as_observed(form, counts, seen["size"]).reshape(seen["observed"].shape)
    if form.startswith("multinomial"):
        errors: Any = Multinomial(expected, seen["size"], constant="none")
    elif form.startswith("dirichlet"):
        errors = DirichletMultinomial(expected, seen["size"], jnp.exp(sites["tag_log_dispersion"]))
    else:
        errors = Counts(
            expected, None if form == "poisson" else jnp.exp(sites["tag_log_dispersion"])
        )
    observe("tags", errors, seen, options.weight)

    counts = counts.sum(-1)
    if form.endswith("recapture"):
        counts = proportions(counts) * seen["size"][:, None, None]
    for name, place in (("tags_predicted", "year"), ("tags_by_liberty", "path")):
        shape = sites.design.derived[name].full
        totals = (
            jnp.zeros((np.prod(shape[:-1]), shape[-1])).at[seen[place]].add(counts, mode="drop")
        )
        sites.report(name, totals.reshape(shape))
