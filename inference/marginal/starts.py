"""Other places from which to search, made by seeded rules that serve any model."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from inference.errors import ModelError
from inference.marginal.naming import sites_of
from inference.marginal.objective import Marginal, Point
from inference.marginal.optimise import positive
from inference.marginal.units import units_at
from inference.model.joint import Joint
from inference.model.replay import prior_draws

Start: TypeAlias = Mapping[str, ArrayLike]
"""Values of latent sites, on their natural scale."""

HOPS = (1.5, 3.0)  # in turn, the standard errors by which a hop moves each direction
JITTER = 1.0  # the standard deviation of a jitter, on the real line
PRIOR_DRAWS = 31


def latent(joint: Joint, point: Point) -> Start:
    """The latent sites at `point`, from which any problem with the same sites can start."""
    found = joint.describe(point.theta, point.u)
    return {site: found["value", site] for site in joint.sites.latent}


class Starts:
    """Each rule gives the objective at a new start, or None if it has no value there."""

    def __init__(self, marginal: Marginal, rng: np.random.Generator) -> None:
        self._marginal, self._joint = marginal, marginal.joint
        self._rng, joint = rng, marginal.joint
        self._fixed = {*joint.fixed.packing.shapes, *sites_of(joint.random, marginal.once_fixed)}
        self._states = ~np.isin(np.arange(joint.random.size), marginal.once_fixed)

    def scattered(self) -> Iterator[Point | None]:
        """Starts without end, which need no knowledge of any minimum.

        First come the random effects at zero, a jitter, and the priors' medians. Draws from the
        priors and jitters then take turns.
        """
        theta, u = self._joint.start
        if np.abs(u[self._states]).max(initial=0.0) > 1e-9:
            zero = self._rng.uniform(1e-13, 2e-13, len(u))  # just off it, as in `Joint.start`
            yield self._marginal.afresh(theta, np.where(self._states, zero, u))
        yield self.jittered()
        if self._draws:
            yield self.at({site: np.median(draws, axis=0) for site, draws in self._draws.items()})
        while True:
            yield self._drawn() or self.jittered()
            yield self.jittered()

    def at(self, values: Start) -> Point | None:
        """From these values, and the problem's own start for other sites."""
        with suppress(ModelError):  # a value that has rounded to a bound of its support
            return self._marginal.afresh(
                *self._joint.locate({**self._joint.problem.start, **values})
            )
        return None

    def hop(self, point: Point, size: float) -> Point | None:
        """From `point`, moved at random by about `size` standard errors in each direction."""
        if not len(point.theta):
            return None
        curvature, units = self._marginal.sensitivity(point)[1], units_at(self._marginal, point)
        root = linalg.cholesky(positive(curvature * np.outer(units, units), floor=1.0))
        move = size * units * linalg.solve_triangular(root, self._rng.normal(size=len(root)))
        trials = (self._marginal.at(point.theta + part * move, point) for part in (1.0, 0.5))
        return next(filter(None, trials), None)

    def jittered(self) -> Point | None:
        """The fixed effects moved, and states with no start of their own run forward from them."""
        theta, u = self._joint.start
        theta, u = self._rng.normal(theta, JITTER), self._rng.normal(u, JITTER)
        found = self._joint.describe(theta, u)
        moved = {site: found["value", site] for site in self._fixed}
        return (self.at(moved) if moved else None) or self._marginal.afresh(theta, u)

    def _drawn(self) -> Point | None:
        """A draw from the priors. States with no start of their own are simulated from it."""
        if not self._draws:
            return None
        row, kept = self._rng.integers(PRIOR_DRAWS), set(self._joint.problem.start) - self._fixed
        return self.at({n: draws[row] for n, draws in self._draws.items() if n not in kept})

    @cached_property
    def _draws(self) -> dict[str, np.ndarray]:
        try:
            drawn = prior_draws(self._joint.problem, PRIOR_DRAWS, int(self._rng.integers(2**31)))
        except ModelError:  # an improper prior
            return {}
        return {site: drawn[site] for site in self._joint.sites.latent}
