"""Natural mortality, movement and fishing mortality in every year."""

import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, handlers, sample

from zoo.arrays import Array
from zoo.models.sporc.axes import independent, unblock
from zoo.models.sporc.design import ByCell, ByYearRegion, Design, Moves, Parameters, SporcData


def natural_mortality(p: Parameters, data: SporcData, design: Design) -> ByCell:
    """M as it is given, or as it is estimated in blocks of years and ages."""
    m, options, labels = data["natural_mortality"], design.settings.mortality, design.labels
    if options.estimate:
        axes = design.axes["M"]
        m = axes.restore(deterministic("M", axes.squeeze(jnp.exp(p["log_M"]))))
        m = unblock(m, labels["year"], options.year_blocks)
        m = unblock(m, labels["age"], options.age_blocks, axis=-1)
    axes = design.axes["natural_mortality"]
    return axes.restore(deterministic("natural_mortality", axes.squeeze(m)))


def movement_rates(p: Parameters, design: Design) -> Moves | None:
    """The share of each region's fish that go to each region, unless all stay."""
    if "movement" not in p:
        return None
    options, labels = design.settings.movement, design.labels
    shares = unblock(p["movement"], labels["year"], options.year_blocks)
    if options.deviations:
        axes = design.axes["movement_dev"]
        deviations = axes.restore(sample("movement_dev", independent(axes, p["movement_sigma"])))
        shares *= jnp.exp(jnp.pad(deviations, [(0, 0)] * 4 + [(1, 0)]))
        shares /= shares.sum(-1, keepdims=True)
    axes = design.axes["movement_rate"]
    shares = axes.restore(deterministic("movement_rate", axes.squeeze(shares)))

    shares = unblock(shares, labels["age"], options.age_blocks, axis=1).transpose(0, 3, 4, 2, 1)
    stay = (labels["age"] == labels["age"][0]) & (not options.recruits_move)
    shares = jnp.where(stay, np.eye(len(labels["region"]))[..., None, None], shares)
    axes = design.axes["movement_at_age"]
    return axes.restore(deterministic("movement_at_age", axes.squeeze(shares)))


def fishing_mortality(p: Parameters, data: SporcData, design: Design, fleet: str) -> ByYearRegion:
    """F about its mean in each region, and zero wherever there is no catch.

    In years whose catch is pooled, the regions may share one F that has a mean of its own.
    """

    def log_f(stem: str, present: Array) -> ByYearRegion:
        axes, sigma = design.axes[f"{stem}_dev"], p[f"{fleet}.F_sigma"]
        with handlers.scale(scale=design.settings.fleets[fleet].fishing.weight):
            deviations = sample(f"{stem}_dev", independent(axes, sigma, present))
        return p[f"{stem}_mean"] + axes.restore(deviations)

    fished, axes = data["fished"][fleet], design.axes[f"{fleet}.F"]
    if f"{fleet}.log_F_pooled_mean" in p:
        pooled = data["pooled"][fleet]
        own = log_f(f"{fleet}.log_F", fished & ~pooled)
        logs: Array = jnp.where(pooled, log_f(f"{fleet}.log_F_pooled", pooled), own)
    else:
        logs = log_f(f"{fleet}.log_F", fished)
    return axes.restore(deterministic(f"{fleet}.F", axes.squeeze(jnp.exp(logs) * fished)))
