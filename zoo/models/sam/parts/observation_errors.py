"""The distribution of a fleet's log observations about their prediction."""

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, sample

from zoo.arrays import Array
from zoo.distributions import normal
from zoo.distributions.completed import Completed, StandIn
from zoo.distributions.split_total import ProportionsAndTotal
from zoo.models.keys import count, look_up
from zoo.models.sam.data import SamData
from zoo.models.sam.fleets import Fleet
from zoo.models.sam.parts.shared import Parameters, errors

Spread = tuple[Array, Array | None]
"""Standard deviations, and their correlation if there is any."""


def own_sd(fleet: Fleet, p: Parameters) -> Array:
    return jnp.exp(look_up(p["logSdLogObs"], fleet.sd_key))


def own_correlation(fleet: Fleet, p: Parameters) -> Array | None:
    if fleet.correlation == "ar":
        steps = jnp.exp(look_up(p["transfIRARdist"], fleet.correlation_key))
        return normal.grid_correlation(steps)
    if fleet.correlation == "unstructured":
        lower = look_up(p["sigmaObsParUS"], fleet.correlation_key)
        return normal.unstructured_correlation(lower, len(fleet.sd_key))
    return None


def has_rules(fleet: Fleet, data: SamData) -> bool:
    """Whether anything replaces some of a fleet's standard deviations or correlations."""
    supplied = fleet.site in data["weights"] or fleet.site in data["correlations"]
    return bool(supplied or fleet.link_key.max() >= 0 or fleet.extra_key.max() >= 0)


def observe(
    fleet: Fleet, predicted: Array, p: Parameters, data: SamData, spread: Spread | None = None
) -> None:
    """One fleet's log observations, and what those that are missing would have been.

    `spread` takes the place of the fleet's own, for a fleet that has no parameters.
    """
    site = fleet.site
    observed, present = data["observed"][site], data["present"][site]
    spread = spread or (own_sd(fleet, p), own_correlation(fleet, p))
    whole = _distribution(fleet, predicted, spread, p, data)
    if gaps := count(fleet.gap_key):
        departures = look_up(sample(f"{site}_gaps", StandIn((gaps,)).to_event()), fleet.gap_key)
        sample(site, Completed(whole, present, _counted(fleet, present), departures), obs=observed)
        filled, variance = predicted + departures, 0.0
    else:
        sample(site, whole if whole.event_dim else whole.mask(present), obs=observed)
        filled, variance = predicted, 0.0
    if not fleet.has_random_gaps:
        filled, variance = whole.fill(observed) if whole.event_dim else (filled, whole.variance)
    deterministic(f"{site}_predicted", fleet.labelled(jnp.exp(predicted)))
    deterministic(f"{site}_filled", fleet.labelled(jnp.where(present, observed, filled)))
    deterministic(f"{site}_spread", fleet.labelled(jnp.where(present, 0.0, variance)))


def _distribution(
    fleet: Fleet, predicted: Array, spread: Spread, p: Parameters, data: SamData
) -> dist.Distribution:
    (sd, correlation), present = spread, data["present"][fleet.site]
    supplied = data["correlations"].get(fleet.site)
    matrix = np.eye(np.shape(sd)[-1] if sd.ndim else 1) if correlation is None else correlation
    if fleet.total_key >= 0:
        total_sd, heavy = jnp.exp(p["logSdLogTotalObs"][fleet.total_key]), fleet.heavy_tails or None
        return ProportionsAndTotal(predicted, sd, matrix, total_sd, heavy, present)
    if supplied is not None:
        correlation = jnp.where(supplied[:, :1, :1] > 0, supplied, matrix)
    sd = _changed(sd, fleet, predicted, p, data["weights"].get(fleet.site))
    markov = fleet.correlation == "ar" and supplied is None
    return errors(predicted, sd, correlation, fleet.heavy_tails, markov=markov, present=present)


def _changed(usual: Array, fleet: Fleet, predicted: Array, p: Parameters, w: Array | None) -> Array:
    """The standard deviations under the rules for single observations. Each overrides the last."""
    sd = usual
    if (linked := fleet.link_key >= 0).any():
        slope = jnp.expm1(look_up(p["predVarObs"], fleet.link_key))
        log_square_cv = look_up(p["logSdLogObs"], fleet.sd_key) + slope * predicted
        sd = jnp.where(linked, jnp.sqrt(jnp.logaddexp(0.0, log_square_cv)), sd)
    if (extra := fleet.extra_key >= 0).any():
        sd = jnp.where(extra, usual * jnp.exp(look_up(p["logXtraSd"], fleet.extra_key)), sd)
    if w is not None:
        root = jnp.sqrt(jnp.where(w > 0, w, 1.0))
        sd = jnp.where(w > 0, root if fleet.weights_are_variances else usual / root, sd)
    return sd


def _counted(fleet: Fleet, present: Array) -> Array:
    """The gaps, except in the years from which a peel or a forecast has hidden all the data."""
    years = np.arange(len(present))
    later = years >= np.minimum(years, fleet.last_seen)[:, None]
    reached = (later & present.reshape(len(years), -1).any(axis=1)).any(axis=1)
    return (fleet.gap_key >= 0) & reached.reshape(-1, *[1] * (present.ndim - 1))
