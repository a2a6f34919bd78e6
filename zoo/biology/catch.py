"""The make-up of a catch. Age is the last axis."""

from types import ModuleType

import jax.numpy as jnp
import numpy as np

from zoo.arrays import ByAge


def continuation_logits(log_catch: ByAge, xp: ModuleType = jnp) -> ByAge:
    """The log odds that a fish is of an age and not older, at all ages but the last.

    `xp` is the array library: NumPy for data, and JAX within a model.
    """
    ages = np.arange(log_catch.shape[-1])
    older = (ages[:, None] > ages[:-1]) * 1.0
    return log_catch[..., :-1] - xp.log(xp.exp(log_catch) @ older)


def proportions_from_logits(logits: np.ndarray) -> np.ndarray:
    """The proportions at all ages that have these continuation logits."""
    ends = np.zeros((*logits.shape[:-1], 1))
    reached = np.concatenate([ends, -np.cumsum(np.logaddexp(0, logits), axis=-1)], axis=-1)
    return np.exp(reached - np.concatenate([np.logaddexp(0, -logits), ends], axis=-1))
