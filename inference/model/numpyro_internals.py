"""The only code that uses parts of NumPyro which may change without notice.

``tests/inference/model/test_numpyro_internals.py`` tests each thing that it assumes of them. The
keys ``type``, ``name``, ``fn``, ``value``, ``is_observed`` and ``scale`` of a site are those of
NumPyro's documented traces, and are read anywhere.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from types import EllipsisType
from typing import Any, TypeAlias

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from numpyro.distributions import constraints
from numpyro.primitives import _PYRO_STACK, Messenger

from inference.arrays import Array, Shape, Tree

Site: TypeAlias = dict[str, Any]
"""What NumPyro records of one statement of a model."""

Trace: TypeAlias = Mapping[str, Site]


def scan_step(site: Site) -> jax.Array | EllipsisType:
    """What picks a site's part of its whole value: the step, if it is within NumPyro's ``scan``."""
    step = site.get("infer", {}).get("_scan_current_index")
    return ... if step is None else step


def is_stacked(site: Site) -> bool:
    """Whether a site of a ``scan`` or ``cond`` is being shown again, with all its steps."""
    return site.get("_control_flow_done", False)


def wrap_bodies(statement: Site, handler: Callable[[Callable[..., Any]], object]) -> None:
    """Put a handler around the functions of a ``scan`` or ``cond``, which hide from other ones."""
    statement["args"] = tuple(handler(x) if callable(x) else x for x in statement["args"])


def take_whole_plate(plate: Site) -> None:
    """Give a plate all its indices, where it would draw some at random."""
    if plate["value"] is None:
        size = plate["args"][0]
        plate["args"], plate["value"] = (size, None), jnp.arange(size)


def sample_shape(site: Site) -> Shape:
    """The axes that a ``sample`` statement puts before those of its distribution."""
    return site["kwargs"]["sample_shape"]


@contextmanager
def outside(handler: Messenger) -> Iterator[None]:
    """Within this, statements pass neither `handler` nor the plates and weights inside it."""
    at = _PYRO_STACK.index(handler)
    within, _PYRO_STACK[at:] = _PYRO_STACK[at:], []
    try:
        yield
    finally:
        _PYRO_STACK[at:] = within


def answer(site: Site, value: Array) -> None:
    """Give a statement its value, and keep it from the handlers further out."""
    site["value"], site["stop"] = value, True


def support_of(site: Site) -> constraints.Constraint:
    """The values that a ``sample`` or ``param`` site can take."""
    if site["type"] == "param":
        return site["kwargs"].get("constraint", constraints.real)
    return site["fn"].support


def initial_value(param: Site) -> Array | float | None:
    """The value that a ``param`` statement gives, unless that is a function."""
    return param["args"][0] if param["args"] else None


def gaps_of(site: Site) -> str | None:
    """If ``obs_mask`` made this latent site for the gaps in some data, the name of those data."""
    name, _, ending = site["name"].rpartition("_")
    distribution = site["fn"]
    while isinstance(distribution, dist.ExpandedDistribution):
        distribution = distribution.base_dist
    masked = isinstance(distribution, dist.MaskedDistribution)
    return name if masked and ending == "unobserved" else None


def unwrap(distribution: dist.Distribution) -> tuple[dist.Distribution, Array | bool]:
    """A distribution without its wrappers, and which of its elements count."""
    if isinstance(distribution, dist.MaskedDistribution):
        base, inner = unwrap(distribution.base_dist)
        outer = jnp.asarray(distribution._mask)
        return base, inner & outer.reshape(outer.shape + (1,) * distribution.event_dim)
    if isinstance(distribution, dist.ExpandedDistribution | dist.Independent):
        return unwrap(distribution.base_dist)
    return distribution, getattr(distribution, "present", True)


def in_fixed_order(tree: Tree) -> Tree:
    """`tree`, to be flattened alike in every process. Unflattening gives the original kinds.

    NumPyro lists a distribution's parameters in the order of a set, which differs by process.
    """

    def plain(node: object) -> bool:
        if not isinstance(node, dist.Distribution):
            return False
        return len(node.tree_flatten()[0]) == len(node.gather_pytree_data_fields())

    return jax.tree.map(lambda x: _InOrder(x) if plain(x) else x, tree, is_leaf=plain)


@jax.tree_util.register_pytree_node_class
class _InOrder:
    def __init__(self, distribution: dist.Distribution) -> None:
        self.distribution = distribution

    def tree_flatten(self) -> tuple[list[Tree], tuple[type, object]]:
        kind, (values, fixed) = type(self.distribution), self.distribution.tree_flatten()
        by_name = dict(zip(kind.gather_pytree_data_fields(), values, strict=True))
        return [in_fixed_order(by_name)], (kind, fixed)

    @staticmethod
    def tree_unflatten(about: tuple[Any, object], parts: list[Tree]) -> dist.Distribution:
        (kind, fixed), (by_name,) = about, parts
        values = tuple(by_name[name] for name in kind.gather_pytree_data_fields())
        return kind.tree_unflatten(fixed, values)
