"""Age and length compositions: how samples are pooled, what is expected, and the likelihoods."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import jax.numpy as jnp
import numpy as np
import xarray as xr

from zoo.distributions.compositions import DirichletMultinomial, Multinomial, proportions
from zoo.distributions.logistic_normal import LogisticNormal
from zoo.models.sporc.axes import Axes
from zoo.models.sporc.conversion import convert
from zoo.models.sporc.data import COMPOSITIONS, of_fleet
from zoo.models.sporc.design import Sites, observe
from zoo.models.sporc.fleet_settings import Compositions

POOLED = {"aggregated": (1, 2), "unsexed": (2,), "split": (), "joint": ()}
HYPERPARAMETERS = {
    "multinomial": (),
    "dirichlet_multinomial": ("log_theta",),
    "logistic_normal_iid": ("log_theta",),
    "logistic_normal_ar1": ("log_theta", "rho_bin"),
    "logistic_normal_2d": ("log_theta", "rho_bin", "rho_sex"),
}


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
        region, sex = 1 not in pooled and "region", 2 not in pooled and "sex"
        bin_: Any = COMPOSITIONS[source]
        cells = Axes.of(data, "year", region, sex, bin_)
        if structure == "joint":
            sex, bin_ = False, (f"joint_{bin_}", np.tile(data[bin_].values, data.sizes["sex"]))
        year = f"{fleet}.{source}_year", data["year"].values[years]
        return cls(years, values, size, cells, Axes.of(data, year, region, sex, bin_))

    def arrays(self, options: Compositions) -> dict[str, np.ndarray]:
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


def expected_shares(amounts: Any, structure: str, misread: Callable[[Any], Any] | None) -> Any:
    """Proportions from `amounts` (year, region, sex, bin), after any ageing error."""
    amounts = amounts.sum(POOLED[structure], keepdims=True)
    read = misread(amounts) if misread else amounts
    if structure == "split":
        return read / amounts.sum(-1, keepdims=True)
    return read / read.sum((2, 3) if structure == "joint" else 3, keepdims=True)


def likelihood(
    options: Compositions, expected: Any, size: Any, *given: Any, groups: Any = None
) -> Any:
    """The distribution of observed proportions, `given` its `HYPERPARAMETERS`."""
    added = options.added_constant
    if options.likelihood == "multinomial":
        return Multinomial(expected, size, added=added, renormalise=False, constant="saturated")
    theta, *rho = jnp.exp(given[0]), *given[1:]
    if options.likelihood == "dirichlet_multinomial":
        return DirichletMultinomial(expected + added, size, theta)
    if options.likelihood == "logistic_normal_2d":
        return LogisticNormal(expected, theta, rho[0], groups=groups, rho_group=rho[1])
    return LogisticNormal(expected, theta, *rho)


def sex_and_place(sexes: int, bins: int, swapped: bool = False) -> tuple[tuple[int, ...], ...]:
    """Each element of a joint vector as the covariance sees it."""
    order = np.indices((bins, sexes))[::-1] if swapped else np.indices((sexes, bins))
    return tuple(tuple(labels.ravel().tolist()) for labels in order)


def observe_compositions(sites: Sites, data: dict[str, Any], fleet: str, numbers: Any) -> None:
    """The ages and the lengths of the `numbers` that the fleet samples."""
    for source in COMPOSITIONS:
        if not (seen := data.get(site := f"{fleet}.{source}")):
            continue
        options = getattr(sites.settings.fleets[fleet], source)
        sites.report(f"{site}_predicted", _expected(data, source, options, numbers, ...))
        expected = _expected(data, source, options, numbers, seen["years"])
        rows = seen["size"].shape
        given = [sites[f"{site}_{name}"] for name in HYPERPARAMETERS[options.likelihood]]
        if options.likelihood != "multinomial":
            given.append(np.array(options.weight))
        by_row = (*expected.shape[:2], 1 if options.structure == "joint" else expected.shape[2])
        given = [jnp.broadcast_to(value, by_row).reshape(rows) for value in given]
        weight = given.pop() if given else 1.0
        swapped = "kronecker_order" in sites.settings.as_original
        groups = sex_and_place(expected.shape[2], expected.shape[3], swapped)
        expected = expected.reshape(*rows, -1)
        errors = likelihood(options, expected, seen["size"], *given, groups=groups)
        observe(site, errors, seen, weight)


def _expected(data: Any, source: str, options: Compositions, numbers: Any, years: Any) -> Any:
    amounts, misread = numbers[years], None
    if source == "length_comps":
        amounts = convert(amounts, data["size_at_age"], years)
    elif "ageing_error" in data:
        misread = partial(convert, key=data["ageing_error"], years=years)
    return expected_shares(amounts, str(options.structure), misread)
