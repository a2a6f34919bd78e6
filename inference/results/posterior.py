"""Draws from a posterior, and the fit that summarises them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inference.problem import Problem
from inference.results.estimates import Traits, Verdict
from inference.results.fit import Fit
from inference.results.sample import Sample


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
        pooled = self._pooled()
        ends = {
            name: np.quantile(values, (0.025, 0.975), axis=0) for name, values in pooled.items()
        }
        estimate, se = {}, {}
        for name, values in pooled.items():
            held = (values == values[0]).all(axis=0)  # rounding would give it a spread
            estimate[name] = np.where(held, values[0], values.mean(axis=0))
            se[name] = np.where(held, 0.0, values.std(axis=0, ddof=1))
        fields.setdefault("traits", Traits(samples=True))
        return Fit(
            method=method,
            problem=problem,
            verdict=verdict,
            estimate=estimate,
            se=se,
            lower={name: np.asarray(pair[0]) for name, pair in ends.items()},
            upper={name: np.asarray(pair[1]) for name, pair in ends.items()},
            uncertainty=self,
            **fields,
        )
