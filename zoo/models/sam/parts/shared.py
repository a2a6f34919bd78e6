"""What the parts of the model have in common."""

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add

import numpy as np
import numpyro.distributions as dist

from zoo.arrays import Array, ByYearAge, Values
from zoo.distributions import normal
from zoo.distributions.heavy_tails import CorrelatedHeavyTailed, HeavyTailed
from zoo.distributions.shapes import Matrices, Present

Parameters = Mapping[str, Array]


def total(parts: Iterable[Array]) -> Array:
    """The sum over the catch fleets, which for one fleet is no work at all."""
    return reduce(add, parts)


def by_fleet(table: Array) -> list[ByYearAge]:
    """Each catch fleet's table. That of a single fleet has no axis for it."""
    return [table] if table.ndim == 2 else list(table)


def errors(
    loc: Array,
    sd: Array,
    correlation: Matrices | None = None,
    heavy_tails: Values = 0.0,
    *,
    markov: bool = False,
    present: Present = True,
) -> dist.Distribution:
    """Normal errors, which may be correlated, as a `markov` chain or not, and have heavy tails.

    Only correlated ones take the mask `present`.
    """
    heavy = np.any(heavy_tails)
    if correlation is None:
        return HeavyTailed(loc, sd, heavy_tails) if heavy else dist.Normal(loc, sd)
    if heavy:
        return CorrelatedHeavyTailed(loc, sd, correlation, heavy_tails, present, markov=markov)
    kind = normal.MarkovNormal if markov else normal.normal_for(correlation)
    return kind(loc, sd, correlation, present)
