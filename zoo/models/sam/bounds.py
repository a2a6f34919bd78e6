"""The bounds that users give to parameters, as the supports of their priors."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from zoo.declarations import Parameter, Site, parameters
from zoo.distributions.bounded import BoundedNormal
from zoo.errors import InputError
from zoo.wording import quoted, suggestion

Bounds = Mapping[str, float | list[float]]


def bounded(sites: Sequence[Site], lower: Bounds, upper: Bounds) -> list[Site]:
    """`sites` with these bounds. Every prior of SAM's is a normal, which is cut to them."""
    known = {p.name: p for p in parameters(sites) if p.role != "random"}
    for option, given in (("lower", lower), ("upper", upper)):
        for name in given.keys() - known.keys():
            cause = f"{option} names {quoted(name)}, which is not a parameter of this model."
            raise InputError(cause, suggestion(name, known), setting=f"{option}.{name}")
    return [
        _cut(known[site.name], lower, upper) if site.name in {*lower, *upper} else site
        for site in sites
    ]


def _cut(site: Parameter, lower: Bounds, upper: Bounds) -> Parameter:
    normal = getattr(site.prior, "base_dist", site.prior)
    assert normal is not None
    low = np.fmax(_given("lower", lower, site), getattr(site.support, "lower_bound", -np.inf))
    high = np.fmin(_given("upper", upper, site), getattr(site.support, "upper_bound", np.inf))
    if np.any(low >= high):
        remedy = "Put each lower bound below its upper one. To fix a value, use hold."
        raise InputError(f"The bounds of {site.name} leave it no room.", remedy)
    start = np.asarray(normal.loc if site.start is None else site.start)
    margin = np.minimum((high - low) / 4, 0.5)
    with np.errstate(invalid="ignore"):
        start = np.where(start <= low, low + margin, np.where(start >= high, high - margin, start))
    held_at = None if site.held_at is None else np.clip(np.asarray(site.held_at), low, high)
    prior = BoundedNormal(normal.loc, normal.scale, np.asarray(low), np.asarray(high))
    return replace(site, prior=prior, start=start, held_at=held_at)


def _given(option: str, bounds: Bounds, site: Parameter) -> np.ndarray:
    values = np.array(bounds.get(site.name, np.nan), dtype=float)
    if values.size != 1 and values.shape != site.shape:
        several = f", or a list of {site.shape[0]} with nan for none" if site.shape else ""
        cause, setting = f"has {values.size} values.", f"{option}.{site.name}"
        raise InputError(f"{setting} {cause}", f"Give one number{several}.", setting=setting)
    return np.broadcast_to(values.squeeze(), site.shape)
