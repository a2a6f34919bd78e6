"""Matrices that turn true ages into lengths or observed ages. Few differ, so each is kept once."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from zoo.models.sporc.axes import compact

FEW = 4


def distinct(matrices: np.ndarray) -> dict[str, np.ndarray]:
    """The different ones among `matrices` (year, region, sex, age, bin), and where each applies."""
    cells = matrices.reshape(-1, *matrices.shape[2:])
    found: dict[bytes, int] = {}
    first = [found.setdefault(cell.tobytes(), at) for at, cell in enumerate(cells)]
    kept, which = np.unique(first, return_inverse=True)
    return {"matrices": cells[kept], "which": compact(which.reshape(*matrices.shape[:2], 1))}


def convert(values: Any, key: dict[str, Any], years: Any = ..., reverse: bool = False) -> Any:
    """`values` (year, region, sex, age) by bin or, in `reverse`, values by bin as means at age."""
    matrices = jnp.swapaxes(key["matrices"], -1, -2) if reverse else key["matrices"]
    which = key["which"] if len(key["which"]) == 1 else jnp.asarray(key["which"])[years]
    if len(matrices) > FEW:
        return (values[..., None] * jnp.asarray(matrices)[which[..., 0]]).sum(-2)
    chosen = values[:, :, None] * (which == np.arange(len(matrices)))[..., None, None]
    return jnp.einsum("yrksa,ksab->yrsb", chosen, matrices)
