"""Run a NumPyro model once, abstractly, and keep the computation for every later use."""

from collections.abc import Callable, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.extend import core
from jax.interpreters import partial_eval
from numpyro.distributions import constraints
from numpyro.distributions.transforms import biject_to

from inference.compiler.fingerprint import fingerprint
from inference.errors import ModelError, require_sites
from inference.model.arguments import Run, run_traced
from inference.model.trace_cache import traced
from inference.problem import Problem

Shape = tuple[int, ...]
Arrays = Mapping[str, Any]
SMALL_ARRAY = 200
# The range of a deterministic site whose last step is one of these operations.
RANGES = {"exp": (0.0, np.inf), "logistic": (0.0, 1.0), "tanh": (-1.0, 1.0)}


@dataclass
class Sites:
    """The sites of a model, in the order in which it reaches them, each with its shape.

    Attributes
    ----------
    latent, derived, observed
        Unobserved ``sample`` and ``param`` sites, ``deterministic`` sites, and observations.
    penalties
        ``factor`` sites.
    unconstrained
        The shape of each latent site on the real line.
    constrained
        The latent sites whose support is not the real line.
    """

    latent: dict[str, Shape] = field(default_factory=dict)
    derived: dict[str, Shape] = field(default_factory=dict)
    observed: dict[str, Shape] = field(default_factory=dict)
    penalties: list[str] = field(default_factory=list)
    unconstrained: dict[str, Shape] = field(default_factory=dict)
    constrained: list[str] = field(default_factory=list)


def is_latent(site: Mapping[str, Any]) -> bool:
    return site["type"] == "param" or (site["type"] == "sample" and not site["is_observed"])


def support_of(site: Mapping[str, Any]) -> Any:
    if site["type"] == "param":
        return site["kwargs"].get("constraint", constraints.real)
    return site["fn"].support


def _elementwise(support: Any) -> Any:
    while isinstance(support, constraints.independent):
        support = support.base_constraint
    return support


def bounds_of(support: Any) -> tuple[Any, Any]:
    """The least and greatest value of an element."""
    support = _elementwise(support)
    if support is constraints.simplex:
        return 0.0, 1.0
    if support is constraints.corr_matrix or support is constraints.corr_cholesky:
        return -1.0, 1.0
    return getattr(support, "lower_bound", -np.inf), getattr(support, "upper_bound", np.inf)


def _unwrap(distribution: Any) -> tuple[Any, Any]:
    """A distribution without its wrappers, and which of its elements count."""
    if isinstance(distribution, dist.MaskedDistribution):
        base, inner = _unwrap(distribution.base_dist)
        outer = jnp.asarray(distribution._mask)
        return base, inner & outer.reshape(outer.shape + (1,) * distribution.event_dim)
    if isinstance(distribution, dist.ExpandedDistribution | dist.Independent):
        return _unwrap(distribution.base_dist)
    return distribution, getattr(distribution, "present", True)


def present(site: Mapping[str, Any]) -> jax.Array:
    """Which elements of an observed site are real observations, and not gaps or padding."""
    shape = jnp.broadcast_shapes(jnp.shape(site["value"]), site["fn"].shape())
    return jnp.broadcast_to(_unwrap(site["fn"])[1], shape)


def sites(problem: Problem) -> Sites:
    """The names and shapes of the sites of a problem's model."""
    return deepcopy(traced(problem, find_sites)[0])


def find_sites(run: Run, arrays: list[np.ndarray]) -> Sites:
    found = Sites()

    def placeholder(site: dict[str, Any]) -> Any:
        if site["type"] != "sample" or site["is_observed"]:
            return None
        if site["fn"].support.is_discrete:
            raise ModelError(
                f"The latent site {site['name']!r} is discrete, so it has no gradient. "
                "Sum it out of the model, or give it an observed value."
            )
        return jnp.ones(site["kwargs"]["sample_shape"] + site["fn"].shape())

    def look(arrays: list[Any]) -> None:
        for name, site in run_traced(run, arrays, placeholder).items():
            if is_latent(site):
                found.latent[name] = shape = jnp.shape(site["value"])
                found.unconstrained[name] = biject_to(support_of(site)).inverse_shape(shape)
                if _elementwise(support_of(site)) is not constraints.real:
                    found.constrained.append(name)
            elif site["type"] == "deterministic":
                found.derived[name] = jnp.shape(site["value"])
            elif site["type"] == "sample" and isinstance(_unwrap(site["fn"])[0], dist.Unit):
                found.penalties.append(name)
            elif site["type"] == "sample":
                found.observed[name] = jnp.shape(site["value"])

    jax.eval_shape(look, arrays)
    return found


def _describe(run: Run, found: Sites, free: Arrays, given: Arrays, arrays: list[Any]) -> Any:
    """Everything that a method may ask of one run, keyed by (what, site)."""

    def value_of(site: dict[str, Any]) -> Any:
        name = site["name"]
        if name not in free or not is_latent(site):
            return None
        if name not in given:
            return free[name]
        step = site.get("infer", {}).get("_scan_current_index", ...)
        value = biject_to(support_of(site))(free[name][step])
        return jnp.where(jnp.isnan(given[name][step]), value, given[name][step])

    out: dict[tuple[str, str], Any] = {}
    for name, site in run_traced(run, arrays, value_of).items():
        value = site["value"]
        if site["type"] == "sample":
            scale = 1.0 if site["scale"] is None else site["scale"]
            out["density", name] = jnp.sum(scale * site["fn"].log_prob(value))
        if name in found.observed:
            out["count", name] = present(site).sum()
        if name in found.latent or name in found.derived:
            out["value", name] = jnp.asarray(value, dtype=float)
        if name in given:
            transform = biject_to(_elementwise(support_of(site)))
            out["jacobian", name] = transform.log_abs_det_jacobian(free[name], value)
            out["free", name] = transform.inv(value)
            out["lower", name], out["upper", name] = bounds_of(support_of(site))
        if name in found.latent:
            out["guess", name] = jnp.broadcast_to(_guess(site), found.unconstrained[name])
    return out


def _guess(site: Mapping[str, Any]) -> Any:
    """A default start on the real line: a parameter's initial value, or the prior's location."""
    if site["type"] == "param":
        initial = site["args"][0]
        return 0.0 if callable(initial) else biject_to(support_of(site)).inv(jnp.asarray(initial))
    base = _unwrap(site["fn"])[0]
    located = _elementwise(base.support) is constraints.real or isinstance(base, dist.LogNormal)
    return getattr(base, "loc", 0.0) if located else 0.0


def lift_constants(closed: Any) -> tuple[Any, list[np.ndarray]]:
    """A computation that takes the arrays it closed over as its first inputs, and those arrays."""
    jaxpr = closed.jaxpr
    inputs, names = [*jaxpr.constvars, *jaxpr.invars], jaxpr.debug_info.with_unknown_names()
    lifted = jaxpr.replace(constvars=[], invars=inputs, debug_info=names)
    return lifted, [np.asarray(constant) for constant in closed.consts]


def _work(jaxpr: Any) -> tuple[int, int]:
    """How many elements a computation makes, loops included, and with how many operations."""
    elements = operations = 0
    for equation in jaxpr.eqns:
        inner = [_work(part) for part in core.jaxprs_in_params(equation.params)]
        made, steps = np.sum(inner or [(sum(v.aval.size for v in equation.outvars), 1)], axis=0)
        elements, operations = (
            elements + made * equation.params.get("length", 1),
            operations + steps,
        )
    return elements, operations


class _Trace:
    """The part of a `TracedModel` that is the same for all data of one shape."""

    def __init__(self, run: Run, arrays: list[np.ndarray]) -> None:
        self.sites = found = find_sites(run, arrays)
        free = {name: np.zeros(shape) for name, shape in found.unconstrained.items()}
        given = {name: np.zeros(found.latent[name]) for name in found.constrained}
        closed, shapes = jax.make_jaxpr(
            lambda *inputs: _describe(run, found, *inputs), return_shape=True
        )(free, given, arrays)
        self.jaxpr, self.constants = lift_constants(closed)
        self.outputs: dict[tuple[str, str], Shape] = {
            key: shapes[key].shape for key in sorted(shapes)
        }
        digest = fingerprint(self.jaxpr)
        self.identity = digest and repr((digest, found, len(self.constants)))
        last_step = {eqn.outvars[0]: eqn.primitive.name for eqn in self.jaxpr.eqns if eqn.outvars}
        self.ranges = {
            name: RANGES[last_step[variable]]
            for (what, name), variable in zip(self.outputs, self.jaxpr.outvars, strict=True)
            if what == "value"
            and not hasattr(variable, "val")
            and last_step.get(variable) in RANGES
        }
        densities = [what == "density" for what, _ in self.outputs]
        elements, operations = _work(partial_eval.dce_jaxpr(self.jaxpr, densities)[0])
        self.small = elements < SMALL_ARRAY * operations


class TracedModel:
    """A model as a function of its latent sites on the real line, and of its data.

    Attributes
    ----------
    sites
        The model's sites.
    data
        The arrays that it reads, whether they were arguments or found in its closure.
    outputs
        What it can give, as (what, site): ``value``, ``density``, ``jacobian``, the ``count`` of
        observations, a latent value back on the real line (``free``), its ``lower`` and ``upper``
        bounds and a ``guess`` at it.
    ranges
        The bounds of deterministic sites, where their last step shows them.
    identity
        A digest of the computation, or None if it has parts that cannot be seen.
    small
        Whether its arrays are so small that calling an operation costs more than doing it.
    """

    def __init__(self, problem: Problem) -> None:
        trace, arrays = traced(problem, _Trace)
        self.sites, self.outputs, self.ranges = trace.sites, trace.outputs, trace.ranges
        self.identity, self.small, self._jaxpr = trace.identity, trace.small, trace.jaxpr
        self._constants = len(trace.constants)
        self.data = jax.device_put([*trace.constants, *arrays])
        require_sites("priors", problem.priors, self.sites.latent)

    def select(self, wanted: Iterable[tuple[str, str]]) -> Callable[..., dict[Any, jax.Array]]:
        """A function of ``(free, given, data)`` that computes the wanted outputs and no others.

        `free` has every latent site on the real line. `given` has each constrained site on its
        natural scale, where any value but NaN takes the place of the free one.
        """
        keep = set(wanted)
        keys = [key for key in self.outputs if key in keep]

        def function(free: Arrays, given: Arrays, data: list[Any]) -> dict[Any, jax.Array]:
            used = [key in keep for key in self.outputs]
            jaxpr, _ = partial_eval.dce_jaxpr(self._jaxpr, used, instantiate=True)
            latent = jax.tree.leaves((dict(free), dict(given)))
            inputs = *data[: self._constants], *latent, *data[self._constants :]
            return dict(zip(keys, jax.core.eval_jaxpr(jaxpr, [], *inputs), strict=True))

        return function
