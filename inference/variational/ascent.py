"""Where a guide starts, and its climb from there."""

from contextlib import suppress

import numpy as np

from inference.marginal.derivatives import Derivatives
from inference.marginal.objective import Marginal
from inference.marginal.search import Search
from inference.model.joint import Joint
from inference.progress import Progress
from inference.variational.guides import LONGEST, Guide

MOST_ITERATIONS, RETRIES = 500, 4
FIRST_RATE, LAST_RATE = 0.3, 0.02
AVERAGED = 0.4
"""The answer is the mean of the guides over this last share of the steps."""


def laplace_start(
    marginal: Marginal, seed: int, progress: Progress
) -> tuple[np.ndarray, np.ndarray] | None:
    """The mean of θ and u in a Laplace fit of the posterior, and a root of their covariance."""
    joint = marginal.joint
    search = Search(
        marginal, MOST_ITERATIONS, progress, lambda easier: Marginal(Joint(easier, bayesian=True))
    )
    with np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
        search.begin(marginal.at(joint.start[0]))
        search.widen(seed, retries=RETRIES)
        if (end := search.best) is None or not end.judgement.verdict.checks["positive_definite"]:
            return None
        point, outer = end.optimum.point, np.linalg.cholesky(end.judgement.covariance)
        if point.mode is None:
            return point.theta, outer
        inner = point.mode.factor.correlate(np.eye(len(point.u)))
        across = marginal.sensitivity(point)[0] @ outer
        return np.append(point.theta, point.u), np.block([[outer, 0 * across.T], [across, inner]])
    return None


def densities(derivatives: Derivatives, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The negative log density and its gradient at each row, which is θ and u end to end."""
    split = derivatives.joint.fixed.size
    found = [derivatives.slope(point[:split], point[split:]) for point in points]
    return np.array([f[0] for f in found]), np.array([np.concatenate(f[1:]) for f in found])


def climb(
    guide: Guide,
    derivatives: Derivatives,
    steps: int,
    pairs: int,
    rng: np.random.Generator,
    progress: Progress,
) -> None:
    """Move `guide` up the evidence lower bound. Each draw is paired with its mirror image."""
    first_kept = int(steps * (1 - AVERAGED))
    means, spreads = np.zeros_like(guide.mean), np.zeros_like(guide.spread)
    for step, rate in enumerate(np.geomspace(FIRST_RATE, LAST_RATE, steps)):
        if step % 50 == 0:
            progress(f"Fitting the guide: step {step} of {steps}")
        noise = rng.standard_normal((pairs, len(guide.mean)))
        offsets = guide.offsets(noise)
        values, slopes = densities(derivatives, guide.mean + np.vstack([offsets, -offsets]))
        sound = np.isfinite(values + np.square(slopes).sum(axis=1) ** 2).reshape(2, -1).all(axis=0)
        if 2 * sound.sum() > pairs:
            here, mirrored = slopes[:pairs][sound], slopes[pairs:][sound]
            _move(guide, derivatives, (here + mirrored).mean(axis=0) / 2, rate)
            guide.reshape(noise[sound], (here - mirrored) / 2, rate)
        else:  # much of the guide lies where the model has no density
            guide.spread = guide.spread * (1 - rate)
        if step >= first_kept:
            means += guide.mean
            spreads += guide.spread
    guide.mean, guide.spread = means / (steps - first_kept), spreads / (steps - first_kept)


def _move(guide: Guide, derivatives: Derivatives, slope: np.ndarray, rate: float) -> None:
    """Step the mean, but not beyond where the curvature puts the top."""
    metric, split = guide.metric, derivatives.joint.fixed.size
    white = slope @ metric
    if not (length := np.linalg.norm(white)) > 0:
        return
    direction = metric @ white / length
    bend = derivatives.curve(*np.split(guide.mean, [split]), *np.split(direction, [split]))
    curvature = np.fmax(np.concatenate(bend) @ direction, rate)
    distance = min(rate * length, length / curvature, LONGEST * np.sqrt(len(white)))
    guide.mean = guide.mean - distance * direction
