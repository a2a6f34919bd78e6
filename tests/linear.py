"""A simulated linear Gaussian model, and its exact marginal likelihood by a Kalman filter.

A random walk is seen by two series. The second has a bias, which in one year has its own extra.
"""

from functools import cache

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, sample
from scipy import special, stats

import inference

YEARS, ODD = np.arange(2001, 2015), 5
RNG = np.random.default_rng(7)
DATA = np.cumsum(RNG.normal(0, 0.4, len(YEARS)))[:, None] + RNG.normal([0, 0.5], 0.3, (14, 2))
SEEN = np.ones(DATA.shape, bool)
SEEN[3, 0] = False
TIME = np.indices(DATA.shape)[0]


def model(data, seen):
    step = jnp.exp(sample("log_step", dist.Normal(-1.0, 0.5)))
    noise = sample("noise", dist.LogNormal(-1.0, 0.5))
    bias, extra = sample("bias", dist.Normal()), sample("extra", dist.Normal(0.0, 3.0))
    level = deterministic("level", sample("moves", dist.Normal(0, step).expand([14])).cumsum())
    offset = bias + extra * (np.arange(14) == ODD)
    sample("y", dist.Normal(jnp.stack([level, level + offset], 1), noise).mask(seen), obs=data)


def problem(data=DATA, **options):
    labels = {"dims": {"y": ["year", "series"], "level": ["year"]}, "coords": {"year": YEARS}}
    args = np.where(SEEN, data, 0.0), SEEN
    return inference.Problem(model, args, random=["moves"], **labels, **options)


@cache
def fitted(method="Laplace"):
    chosen = inference.NUTS(chains=2, draws=500) if method == "NUTS" else inference.Laplace()
    return chosen.fit(problem())


def kalman(step, noise, seen, data=DATA, variances=(1.0, 9.0)):
    """The log likelihood of what is seen, and the mean and variance of the last level."""
    mean, total = np.zeros((*np.shape(step), 3)), 0.0  # the level, the bias and the extra
    covariance = np.zeros((*np.shape(step), 3, 3)) + np.diag([0.0, *variances])
    for year, row in enumerate(data):
        covariance[..., 0, 0] += step**2
        for series in np.flatnonzero(seen[year]):
            h = np.array([1.0, series, series * (year == ODD)])
            across, error = covariance @ h, row[series] - mean @ h
            variance = across @ h + noise**2
            total = total + stats.norm.logpdf(error, 0, np.sqrt(variance))
            gain = across / variance[..., None]
            mean = mean + gain * error[..., None]
            covariance = covariance - gain[..., None] * across[..., None, :]
    return total, mean[..., 0], covariance[..., 0, 0]


def exact(seen, data=DATA):
    """The log marginal likelihood but for a constant, and the last level's mean and sd."""
    logs = np.array(np.meshgrid(*[np.linspace(-4, 2, 60)] * 2)).reshape(2, -1)
    likelihood, mean, variance = kalman(*np.exp(logs), seen, data)
    joint = likelihood + stats.norm.logpdf(logs, -1.0, 0.5).sum(axis=0)
    share = special.softmax(joint)
    spread = np.sqrt(share @ (variance + mean**2) - (share @ mean) ** 2)
    return special.logsumexp(joint), share @ mean, spread
