"""The marginal density of one element of a site, by any fit or by the prior, as a curve."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from inference.errors import ModelError
from inference.marginal.standard_errors import Z_95, interval
from inference.model.joint import Joint
from inference.model.replay import prior_draws
from inference.model.tracing import bounds_of
from inference.problem import Problem
from inference.results.fit import Fit
from inference.results.normal import JointNormal
from inference.results.posterior import Posterior

DRAWS, PRIOR_DRAWS = 2000, 1000


class Densities:
    """Curves for fits of one problem. An element is a site and a position in it, flattened."""

    def __init__(self, problem: Problem, seed: int = 0) -> None:
        self._problem, self._seed = problem, seed
        self._draws: dict[Fit, Mapping[str, np.ndarray]] = {}

    @cached_property
    def _bounds(self) -> Mapping[str, tuple[ArrayLike, ArrayLike]]:
        bounds = {site: bounds_of(support) for site, support in self._problem.supports.items()}
        with suppress(ModelError):  # a saved fit may have been opened without its model
            joint = Joint(self._problem)
            found = joint.describe(*joint.start)
            bounds = joint.model.ranges | bounds
            bounds |= {s: (found["lower", s], found["upper", s]) for s in joint.sites.constrained}
        return bounds

    @cached_property
    def _prior(self) -> Mapping[str, np.ndarray]:
        try:
            return prior_draws(self._problem, PRIOR_DRAWS, self._seed)
        except ModelError:
            return {}

    def _range(self, site: str, shape: tuple[int, ...], at: int) -> tuple[float, float]:
        lower, upper = self._bounds.get(site, (-np.inf, np.inf))
        return np.broadcast_to(lower, shape).flat[at], np.broadcast_to(upper, shape).flat[at]

    def of_fit(self, fit: Fit, site: str, at: int, x: np.ndarray) -> np.ndarray:
        """The density at `x`: of the normal behind a Wald interval, or else of the fit's draws."""
        ends = self._range(site, np.shape(fit.estimate[site]), at)
        if isinstance(fit.uncertainty, Posterior):
            draws = fit.uncertainty.samples[site]
            return smoothed(draws.reshape(draws.shape[0] * draws.shape[1], -1)[:, at], x, *ends)
        if fit.uncertainty is None or isinstance(fit.uncertainty, JointNormal):
            return wald(np.ravel(fit.estimate[site])[at], np.ravel(fit.se[site])[at], x, *ends)
        if fit not in self._draws:
            self._draws[fit] = fit.draws(DRAWS, self._seed)
        return smoothed(np.reshape(self._draws[fit][site], (DRAWS, -1))[:, at], x, *ends)

    def of_prior(self, site: str, at: int, x: np.ndarray) -> np.ndarray:
        """The prior's density at `x`, or NaN if it cannot be drawn from."""
        if site not in self._prior:
            return np.full(len(x), np.nan)
        draws = self._prior[site]
        ends = self._range(site, draws.shape[1:], at)
        return smoothed(draws.reshape(len(draws), -1)[:, at], x, *ends)


def wald(estimate: float, se: float, x: np.ndarray, least: float, most: float) -> np.ndarray:
    """The density whose central intervals are the Wald intervals of every level."""
    if not 0 < se < np.inf:
        return np.full(len(x), np.nan)
    z = np.linspace(-6, 6, 2401)
    quantiles = interval(np.float64(estimate), se * z / Z_95, least, most)[1]
    with np.errstate(all="ignore"):
        heights = np.gradient(special.ndtr(z)) / np.gradient(quantiles)
    known = np.isfinite(quantiles + heights)
    return np.interp(x, quantiles[known], heights[known], 0.0, 0.0) if known.any() else np.nan * x


def smoothed(draws: np.ndarray, x: np.ndarray, least: float, most: float) -> np.ndarray:
    """A kernel estimate, made where the range is the real line so that none of it spills over."""

    def stretch(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        sides = [(1, values - least)] * int(least > -np.inf)
        sides += [(-1, most - values)] * int(most < np.inf)
        if not sides:
            return values, np.ones(len(values))
        return sum(s * np.log(d) for s, d in sides), sum(1 / d for _, d in sides)  # type: ignore[return-value]

    with np.errstate(all="ignore"):
        sample, (points, slope) = stretch(draws)[0], stretch(x)
        sample = sample[np.isfinite(sample)]
        spread = np.diff(np.quantile(sample, (0.25, 0.75)))[0] / 1.349 if len(sample) else 0.0
        if not spread > 1e-12 * np.abs(sample).max(initial=0.0) / len(draws):
            return np.full(len(x), np.nan)
        width = 1.06 * min(spread, sample.std()) * len(sample) ** -0.2
        kernels = np.exp(-(((points[:, None] - sample) / width) ** 2) / 2)
        return np.nan_to_num(
            slope * kernels.sum(axis=1) / (len(draws) * width * np.sqrt(2 * np.pi))
        )
