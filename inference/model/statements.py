"""Handlers that adjust a model's statements as it runs, or refuse those that would mislead."""

import warnings
from collections.abc import Callable, Mapping
from math import prod
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro.primitives import Messenger

from inference.errors import ModelError
from inference.model.numpyro_internals import Site, is_stacked, take_whole_plate, wrap_bodies


class ReplacePriors(Messenger):
    """Give latent sites other distributions, broadcast to the shapes that they had."""

    def __init__(self, priors: Mapping[str, dist.Distribution]) -> None:
        super().__init__()
        self.priors = priors

    def process_message(self, msg: Site) -> None:
        if msg["type"] == "sample" and not msg["is_observed"] and msg["name"] in self.priors:
            old, new = msg["fn"], self.priors[msg["name"]]
            batch = old.shape()[: len(old.shape()) - new.event_dim]
            msg["fn"] = new.expand(batch).to_event(max(old.event_dim - new.event_dim, 0))


class EachObservationOnce(Messenger):
    """Make every observation count, and count once, whatever kind of array holds it.

    Attributes
    ----------
    reached
        The names of the sites so far.
    """

    def __init__(self, reached: list[str], fn: Callable[..., Any] | None = None) -> None:
        super().__init__(fn)
        self.reached = reached

    def process_message(self, msg: Site) -> None:
        if msg["type"] == "control_flow":
            wrap_bodies(msg, lambda body: EachObservationOnce(self.reached, body))
        elif msg["type"] == "plate":
            take_whole_plate(msg)
        elif msg["type"] in ("sample", "param", "deterministic") and not is_stacked(msg):
            self.reached.append(msg["name"])
            if msg["type"] == "sample" and msg["is_observed"]:
                _as_array(msg)
                _check_shape(msg["name"], jnp.shape(msg["value"]), msg["fn"].shape())


def _as_array(site: Site) -> None:
    name, value, distribution = site["name"], site["value"], site["fn"]
    if isinstance(value, np.ma.MaskedArray):
        gaps = np.ma.getmaskarray(value)
        within = tuple(range(gaps.ndim - distribution.event_dim, gaps.ndim))
        if np.any(gaps.any(within) != gaps.all(within)):
            raise ModelError(
                f"The observations of {name!r} are masked in part of a vector, whose elements "
                "have only a joint density. Mask whole vectors, or give each element its own."
            )
        site["fn"], site["value"] = distribution.mask(~gaps.any(within)), value.filled(0)
    elif isinstance(value, list | tuple | range):
        site["value"] = jnp.asarray(value)
    elif hasattr(value, "to_numpy"):
        site["value"] = array = np.asarray(value)
        if array.dtype.kind not in "fiub":
            raise ModelError(
                f"The observations of {name!r} are not all numbers. Convert them with "
                "`.astype(float)`, and leave out any gaps with the distribution's `.mask`."
            )


def _check_shape(name: str, seen: tuple[int, ...], predicted: tuple[int, ...]) -> None:
    shapes = f"The observations of {name!r} have shape {seen}, and their distribution {predicted}"
    remedy = "Give both one shape: `.ravel()` turns a column into a vector."
    try:
        terms = prod(np.broadcast_shapes(seen, predicted))
    except ValueError:
        raise ModelError(f"{shapes}. {remedy}") from None
    if terms > prod(seen) > 1:
        message = f"{shapes}, so each would count {terms // prod(seen)} times. {remedy}"
        if terms > prod(predicted):
            raise ModelError(f"{message} If you mean to repeat them, use `jnp.broadcast_to`.")
        warnings.warn(message, stacklevel=1)
