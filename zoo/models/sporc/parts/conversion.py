"""From true ages to lengths or observed ages, and back."""

from types import EllipsisType

import jax.numpy as jnp
import numpy as np

from zoo.arrays import Array
from zoo.models.sporc.design import Conversion

Years = Array | EllipsisType
FEW = 4


def convert(values: Array, key: Conversion, years: Years = ..., reverse: bool = False) -> Array:
    """`values` (year, region, sex, age) by bin or, in `reverse`, values by bin as means at age."""
    matrices = jnp.swapaxes(key["matrices"], -1, -2) if reverse else key["matrices"]
    which = key["which"] if len(key["which"]) == 1 else jnp.asarray(key["which"])[years]
    if len(matrices) > FEW:
        return (values[..., None] * jnp.asarray(matrices)[which[..., 0]]).sum(-2)
    chosen = values[:, :, None] * (which == np.arange(len(matrices)))[..., None, None]
    return jnp.einsum("yrksa,ksab->yrsb", chosen, matrices)
