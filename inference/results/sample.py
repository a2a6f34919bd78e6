"""Draws from a posterior, by chain."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from inference.problem import Problem
from inference.results.estimates import Frozen


@dataclass(frozen=True, eq=False)
class Sample:
    """The fields and draws of a `Posterior`, which documents them."""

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
