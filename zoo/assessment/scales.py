"""From an observed site, which a model has on its own scale, to the data as the user knows them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from zoo.biology.catch import proportions_from_logits
from zoo.observations import Observation

WAYS: tuple[Callable[[np.ndarray], np.ndarray], ...] = (np.asarray, np.exp, proportions_from_logits)


@dataclass(frozen=True, eq=False)
class Link:
    """How a site gives the values of a source.

    Attributes
    ----------
    way
        One of `WAYS`, which takes values of the site to the source's scale.
    taken, shown
        The cells of what that gives, and the cells of the source that they are, in order.
    """

    way: Callable[[np.ndarray], np.ndarray]
    taken: np.ndarray
    shown: np.ndarray

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """The `shown` cells of the source, along the last axis."""
        with np.errstate(all="ignore"):
            return self.way(values)[..., self.taken]


def link(source: Observation, value: np.ndarray, present: np.ndarray) -> Link | None:
    """The way in which the site's `value` gives the source's data, if any does.

    None does where the source shows only totals of the site, as it does of tags.
    """
    data, value = source.observed.values, np.where(present, value, 0.0)
    for way in WAYS if value.ndim else ():
        with np.errstate(all="ignore"):
            natural = way(value)
        whole = np.broadcast_to(present.all(axis=-1, keepdims=True), natural.shape)
        taken = present if natural.shape == present.shape else whole
        for shown in (np.isfinite(data), data > 0):
            same = shown.sum() == taken.sum() > 0
            if same and np.allclose(natural[taken], data[shown], rtol=1e-6, atol=0.0):
                return Link(way, taken, shown)
    return None
