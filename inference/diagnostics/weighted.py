"""Draws of θ that can be weighted to its posterior given any subset of the observations."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import LinAlgError
from scipy import special

from inference.diagnostics.subsets import Peak, Subsets, started
from inference.errors import ModelError
from inference.marginal.objective import Point
from inference.model.joint import Joint
from inference.pareto import MOST_K, smooth
from inference.progress import Progress
from inference.results.fit import Fit
from inference.results.sample import Sample
from inference.sampling.nuts import NUTS

LEAST_DRAWS = 100
# A Student t that is a little wider than the posterior keeps the tail of the weights short.
FREEDOM, WIDER = 30.0, 1.05
# Weights will not do if their logs spread more than this, or they are worth under this share.
MOST_SPREAD, LEAST_WORTH = 2.0, 0.1
MOST_LOST = 0.01
"""The share of a sampler's draws at which the states may have no mode, with no harm done."""
Visit = Callable[[Point], np.ndarray]


@dataclass(frozen=True)
class Weights:
    """Pareto-smoothed importance weights.

    Attributes
    ----------
    share
        The weights, which sum to one.
    log_total
        The log of their sum before that: the log marginal likelihood, but for a constant.
    """

    share: np.ndarray
    log_total: float
    k: float

    @classmethod
    def of(cls, log_weights: np.ndarray) -> "Weights":
        logs, k = np.where(np.isnan(log_weights), -np.inf, log_weights), -np.inf
        if len(logs) > 1:
            logs, k = smooth(logs)
        if not np.isfinite(total := float(special.logsumexp(logs))):
            return cls(np.zeros(len(logs)), np.nan, np.inf)
        return cls(np.exp(logs - total), total, k)

    @property
    def worth(self) -> float:
        """The size of an unweighted sample that is as good, as a share of this one's."""
        return float(1 / (len(self.share) * (self.share @ self.share) or np.inf))

    @property
    def reliable(self) -> bool:
        return self.k <= MOST_K and np.isfinite(self.log_total)

    def hold_up(self, before: "Weights") -> bool:
        """Whether these, from a refit, are reliable, or much like the weights `before` it.

        Weights that are nearly equal can have any k, since k takes no account of their scale.
        """
        return self.reliable or self.worth > before.worth / 2


@dataclass(frozen=True)
class Draws:
    """Values of θ, one to a row, and the log density that they came from, but for a constant."""

    theta: np.ndarray
    log_density: np.ndarray

    def first(self, count: int) -> "Draws":
        return Draws(self.theta[:count], self.log_density[:count])

    def moved(self, old: Peak, new: Peak) -> "Draws":
        """The draws, shifted and stretched as the posterior's peak was. They keep their skew."""
        relative = np.linalg.solve(old.root, new.root)
        left, stretches, _ = np.linalg.svd(relative)
        matrix = old.root @ (left * stretches) @ left.T @ np.linalg.inv(old.root)
        theta = new.point.theta + (self.theta - old.point.theta) @ matrix.T
        return Draws(theta, self.log_density - np.log(stretches).sum())


@dataclass(frozen=True)
class Weighed:
    """Draws under one subset of the observations.

    Attributes
    ----------
    value
        At each draw, the negative log of the posterior before it is normalised. It is infinite
        where the states have no mode.
    found
        What was asked for at each draw, or None there.
    """

    draws: Draws
    value: np.ndarray
    found: list[np.ndarray | None]

    @property
    def log_weights(self) -> np.ndarray:
        return -self.value - self.draws.log_density

    def stacked(self) -> np.ndarray:
        """What was found, along a first axis, with NaN for the draws that have no mode."""
        gap = np.nan * next(one for one in self.found if one is not None)
        return np.array([gap if one is None else one for one in self.found])


def weigh(
    subsets: Subsets, draws: Draws, centre: Point, progress: Progress, visit: Visit | None = None
) -> Weighed:
    """Integrate the states out at each draw, with the observations that `subsets` shows."""
    value, found = np.full(len(draws.theta), np.inf), list[np.ndarray | None]()
    for at, theta in enumerate(draws.theta):
        if at % 50 == 0:
            progress(f"draw {at + 1} of {len(value)}")
        if point := subsets.at(theta, centre):
            value[at] = point.value
        found.append(visit(point) if visit and point else None)
    return Weighed(draws, value, found)


def is_chain(fit: Fit) -> bool:
    """Whether a fit's draws are from the posterior itself, and not from an approximation."""
    sampled = isinstance(fit.uncertainty, Sample) and fit.traits.samples
    return sampled and "max_rhat" in fit.verdict.checks


class Whole:
    """The posterior given all the observations, from a fit by any method.

    A sampler's draws serve as they are. Otherwise draws are made about the posterior's mode and
    weighted, and if no such weights will do, the posterior is sampled by NUTS.

    Attributes
    ----------
    centre
        A point in the bulk of the posterior.
    notes, sound
        What is worth knowing of the draws, and whether they can be trusted.
    """

    def __init__(self, fit: Fit, subsets: Subsets, progress: Progress) -> None:
        assert subsets.start is not None
        self._fit, self._subsets, self._progress = fit, subsets, progress
        self._peak: list[Peak | None] = []
        self.centre, self.notes, self.sound = subsets.start, list[str](), True
        if not is_chain(fit) and (peak := self.peak()):
            self.centre = peak.point

    def peak(self) -> Peak | None:
        """The mode. Finding it shows all the observations again."""
        if not self._peak:
            self._progress("Finding the mode of the posterior")
            self._subsets.show({})
            self._peak = [self._subsets.peak(self.centre)]
        return self._peak[0]

    def draw(self, count: int, seed: int, visit: Visit | None = None) -> Weighed:
        fit, rng = self._fit, np.random.default_rng(seed)
        if not len(self.centre.theta):
            return self._weigh(Draws(np.zeros((1, 0)), np.zeros(1)), visit)
        if not is_chain(fit):
            if (peak := self.peak()) and (draws := self._proposed(peak, count, rng)):
                weighed = self._weigh(draws, visit)
                weights = Weights.of(weighed.log_weights)
                if weights.reliable and weights.worth > LEAST_WORTH:
                    self.notes.append(
                        f"The {count} draws were made about the mode of the posterior, with all "
                        f"its priors, and weighted (Pareto k {weights.k:.2f}, "
                        f"{weights.worth * count:.0f} effective draws)."
                    )
                    return weighed
            sampler = NUTS(draws=max(count // 2, 500))
            fit = sampler.fit(started(fit), seed=seed, progress=self._progress)
            self.sound = fit.converged
            self.notes.append(
                "The posterior is too far from normal to be reached by weights, so it was sampled "
                "by NUTS." + f" That sample is marked {fit.verdict}" * (not fit.converged)
            )
        return self._of_sampler(fit, count, rng, visit)

    def _weigh(self, draws: Draws, visit: Visit | None) -> Weighed:
        def progress(words: str) -> None:
            self._progress(f"Integrating the states out: {words}")

        return weigh(self._subsets, draws, self.centre, progress, visit)

    def _of_sampler(
        self, fit: Fit, count: int, rng: np.random.Generator, visit: Visit | None
    ) -> Weighed:
        theta = _fixed_effects(fit, self._subsets.joint, count, rng)
        weighed = self._weigh(Draws(theta, np.zeros(len(theta))), visit)
        kept = np.isfinite(weighed.value)
        if kept.sum() < min(LEAST_DRAWS, len(kept) / 2):
            raise ModelError("At most of this fit's draws, the random effects have no mode.")
        if lost := int((~kept).sum()):
            self.sound &= lost <= MOST_LOST * len(kept)
            self.notes.append(f"The states have no mode at {lost} of the {len(kept)} draws.")
        return replace(weighed, draws=Draws(theta, np.where(kept, -weighed.value, 0.0)))

    def _proposed(self, peak: Peak, count: int, rng: np.random.Generator) -> Draws | None:
        """Draws from a t distribution that matches the posterior's mean slope and curvature."""
        self._progress("Matching a distribution to the posterior")
        size = len(peak.root)
        z = rng.standard_normal((max(2 * size, 20), size))
        z = np.vstack([z, -z])
        points = [
            self._subsets.at(peak.point.theta + peak.root @ row, peak.point, gradient=True)
            for row in z
        ]
        found = [point for point in points if point]
        if len(found) < 0.75 * len(z):
            return None
        z = z[[point is not None for point in points]]
        slopes = np.array([point.gradient @ peak.root for point in found])
        fitted = np.linalg.lstsq(np.column_stack([np.ones(len(z)), z]), slopes)[0]
        choices = [(np.zeros(size), np.eye(size))]
        with suppress(LinAlgError):
            curvature = (fitted[1:] + fitted[1:].T) / 2
            choices.append((-np.linalg.solve(curvature, fitted[0]), np.linalg.cholesky(curvature)))
        values = np.array([point.value for point in found])
        spreads = [np.std(values - (((z - m) @ c) ** 2).sum(axis=1) / 2) for m, c in choices]
        if min(spreads) > MOST_SPREAD:
            return None
        mean, factor = choices[int(np.argmin(spreads))]
        t = rng.standard_normal((count, size)) / np.sqrt(
            rng.chisquare(FREEDOM, (count, 1)) / FREEDOM
        )
        theta = peak.point.theta + (mean + WIDER * t @ np.linalg.inv(factor)) @ peak.root.T
        return Draws(theta, -(FREEDOM + size) / 2 * np.log1p((t**2).sum(axis=1) / FREEDOM))


def _fixed_effects(fit: Fit, joint: Joint, count: int, rng: np.random.Generator) -> np.ndarray:
    """θ at up to `count` of a sampler's draws, evenly spaced along its chains and then shuffled."""
    if not isinstance(fit.uncertainty, Sample):
        raise ModelError(f"The posterior could not be sampled. {fit.verdict}")
    samples = {name: fit.uncertainty.samples[name] for name in joint.sites.latent}
    chains, length = next(iter(samples.values())).shape[:2]
    places = np.linspace(0, chains * length, min(count, chains * length), False).astype(int)
    fixed, rows = joint.fixed, []
    for place in rng.permutation(places):
        values = {name: draws[divmod(place, length)] for name, draws in samples.items()}
        if fixed.packing.shapes.keys().isdisjoint(joint.sites.constrained):
            rows.append(fixed.packing.pack(values)[fixed.first])
            continue
        with suppress(ModelError):  # it was rounded to the very end of its range
            rows.append(joint.locate(values)[0])
    return np.array(rows)


def resampled(share: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The positions of `count` draws, each taken as nearly in proportion to its share as can be."""
    total = np.cumsum(share)
    return np.searchsorted(total, total[-1] * (np.arange(count) + rng.uniform()) / count, "right")
