"""Draws from a posterior, and the fit that summarises them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inference.problem import Problem
from inference.results.fit import Fit, Frozen, Verdict


@dataclass(frozen=True, eq=False)
class Posterior:
    """The joint uncertainty of any method that samples.

    Attributes
    ----------
    samples
        Every latent and deterministic site on its natural scale, as (chain, draw, ...).
    statistics
        The sampler's own records, as (chain, draw), under ArviZ's names such as ``diverging``.
    """

    samples: Mapping[str, np.ndarray]
    statistics: Mapping[str, np.ndarray] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "samples", Frozen(self.samples))
        object.__setattr__(self, "statistics", Frozen(self.statistics))

    def _pooled(self) -> dict[str, np.ndarray]:
        return {
            name: chains.reshape(len(chains) * chains.shape[1], *chains.shape[2:])
            for name, chains in self.samples.items()
        }

    def draws(self, problem: Problem, count: int, seed: int) -> dict[str, np.ndarray]:
        """`count` of the draws at random, repeating some only if there are too few."""
        pooled = self._pooled()
        total = len(next(iter(pooled.values())))
        chosen = np.random.default_rng(seed).choice(total, count, replace=count > total)
        return {name: values[chosen] for name, values in pooled.items()}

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
