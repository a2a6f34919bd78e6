"""The one kind of result that every method returns."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from inference.results import overview, writer
from inference.results.estimates import Estimates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Estimates):
    """An immutable, labelled result.

    Attributes
    ----------
    method, problem, seed
        What was fitted, and how.
    traits
        What that method does.
    objective
        The negative log marginal likelihood with every constant. NaN if the method has none.
    verdict
        Whether the fit converged, and why not.
    estimate, se, lower, upper
        For every latent and deterministic site, on its natural scale: the estimate, its standard
        error, and the ends of a 95% interval.
    statistics
        Counts and criteria, such as ``n_fixed``, ``n_random``, ``aic`` and ``bic``.
    timings
        Seconds spent in each stage.
    uncertainty
        The joint distribution behind `draws`, if the method has one.
    details
        Labelled tables that only this method has.
    """

    def _repr_html_(self) -> str:
        return overview.of_plain_fit(self)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write one netCDF file, whole or not at all, that `open_fit` opens."""
        return writer.save(self, path)

    def to_arviz(
        self,
        *,
        sites: Sequence[str] | None = None,
        group_by: str | Sequence[str] | None = None,
        draws: int = 2000,
        seed: int = 0,
    ) -> Any:
        """This fit as an ``InferenceData`` for ArviZ 0.23, or a ``DataTree`` for ArviZ 1.x.

        Parameters
        ----------
        sites
            The sites of the posterior and the prior. By default, all.
        group_by
            ``site`` or names of axes. The log-likelihood is summed over observations that agree
            in all of them, so that ``loo`` leaves those out together.
        draws, seed
            How many draws to make, if the fit is not a sample already, and the seed of all draws.
        """
        from inference.results.arviz import to_arviz  # xarray and pandas are slow to import

        return to_arviz(self, sites=sites, group_by=group_by, draws=draws, seed=seed)
