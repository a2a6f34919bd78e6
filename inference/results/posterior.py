"""Draws from a posterior, and the fit that summarises them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.problem import Problem
from inference.results.estimates import Traits, Verdict
from inference.results.fit import Fit
from inference.results.sample import Sample

AT_ONCE = 500  # elements, so that no copy is made of a large site's draws


@dataclass(frozen=True, eq=False)
class Posterior(Sample):
    """The joint uncertainty of any method that samples.

    Attributes
    ----------
    samples
        Every latent and deterministic site on its natural scale, as (chain, draw, ...).
    statistics
        The sampler's own records, as (chain, draw), under ArviZ's names such as ``diverging``.
    """

    def summarise(self, method: str, problem: Problem, verdict: Verdict, **fields: Any) -> Fit:
        """A fit with posterior means, standard deviations and central 95% intervals."""
        figures = {name: _figures(values) for name, values in self._pooled().items()}
        estimate, se, lower, upper = (
            {name: np.asarray(rows[at]) for name, rows in figures.items()} for at in range(4)
        )
        fields.setdefault("traits", Traits(samples=True))
        return Fit(
            method=method,
            problem=problem,
            verdict=verdict,
            estimate=estimate,
            se=se,
            lower=lower,
            upper=upper,
            uncertainty=self,
            **fields,
        )


def _figures(draws: np.ndarray) -> np.ndarray:
    """The mean, the standard deviation and the ends of the interval, along a new first axis."""
    flat = draws.reshape(len(draws), draws[0].size)
    figures = np.empty((4, flat.shape[1]))
    for first in range(0, flat.shape[1], AT_ONCE):
        part = slice(first, first + AT_ONCE)
        values = np.ascontiguousarray(flat[:, part].T)
        held = (values == values[:, :1]).all(axis=1)  # rounding would give it a spread
        figures[0, part] = np.where(held, values[:, 0], values.mean(axis=1))
        figures[1, part] = np.where(held, 0.0, values.std(axis=1, ddof=1))
        figures[2:, part] = np.quantile(values, (0.025, 0.975), axis=1)
    return figures.reshape(4, *draws.shape[1:])
