"""Run a NumPyro model once, abstractly, and keep the computation for every later use."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro.distributions import constraints
from numpyro.distributions.transforms import biject_to

from inference.arrays import Array, Shape
from inference.compiler.jax_internals.computation import Computation
from inference.errors import ModelError, require_sites
from inference.model.arguments import Run, run_traced
from inference.model.numpyro_internals import (
    Site,
    gaps_of,
    initial_value,
    sample_shape,
    scan_step,
    support_of,
    unwrap,
)
from inference.model.trace_cache import traced
from inference.problem import Problem

Arrays = Mapping[str, Array]
Output = tuple[str, str]
"""What is asked of a site, and its name."""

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


def is_latent(site: Site) -> bool:
    return site["type"] == "param" or (site["type"] == "sample" and not site["is_observed"])


def placeholder(site: Site) -> jax.Array | None:
    """Any value of the right shape for a latent ``sample`` site."""
    if site["type"] != "sample" or site["is_observed"]:
        return None
    if site["fn"].support.is_discrete:
        if data := gaps_of(site):
            raise obs_mask_refusal(data)
        raise ModelError(
            f"The latent site {site['name']!r} is discrete, so it has no gradient. "
            "Sum it out of the model, or give it an observed value."
        )
    return jnp.ones(sample_shape(site) + site["fn"].shape())


def obs_mask_refusal(name: str) -> ModelError:
    return ModelError(
        f"The site {name!r} has an obs_mask, for which NumPyro adds a latent value beside each "
        "observation, and nothing determines those. Leave the gaps out with the distribution's "
        f".mask instead: sample({name!r}, distribution.mask(seen), obs=values)."
    )


def elementwise(support: constraints.Constraint) -> constraints.Constraint:
    """A support without the axes that only repeat it."""
    while isinstance(support, constraints.independent):
        support = support.base_constraint
    return support


def bounds_of(support: constraints.Constraint) -> tuple[float | Array, float | Array]:
    """The least and greatest value of an element."""
    support = elementwise(support)
    if support is constraints.simplex:
        return 0.0, 1.0
    if support is constraints.corr_matrix or support is constraints.corr_cholesky:
        return -1.0, 1.0
    return getattr(support, "lower_bound", -np.inf), getattr(support, "upper_bound", np.inf)


def present(site: Site) -> jax.Array:
    """Which elements of an observed site are real observations, and not gaps or padding."""
    shape = jnp.broadcast_shapes(jnp.shape(site["value"]), site["fn"].shape())
    return jnp.broadcast_to(unwrap(site["fn"])[1], shape)


def sites(problem: Problem) -> Sites:
    """The names and shapes of the sites of a problem's model."""
    return deepcopy(traced(problem, find_sites)[0][0])


def find_sites(run: Run, arrays: list[np.ndarray]) -> tuple[Sites, dict[str, str]]:
    """The sites, and for each latent one that ``obs_mask`` made, the name of its data."""
    found, gaps = Sites(), {}

    def look(arrays: list[jax.Array]) -> None:
        for name, site in run_traced(run, arrays, placeholder).items():
            if is_latent(site):
                found.latent[name] = shape = jnp.shape(site["value"])
                found.unconstrained[name] = biject_to(support_of(site)).inverse_shape(shape)
                if elementwise(support_of(site)) is not constraints.real:
                    found.constrained.append(name)
                if data := gaps_of(site):
                    gaps[name] = data
            elif site["type"] == "deterministic":
                found.derived[name] = jnp.shape(site["value"])
            elif site["type"] == "sample" and isinstance(unwrap(site["fn"])[0], dist.Unit):
                found.penalties.append(name)
            elif site["type"] == "sample":
                found.observed[name] = jnp.shape(site["value"])

    jax.eval_shape(look, arrays)
    return found, gaps


def _describe(
    run: Run, found: Sites, free: Arrays, given: Arrays, arrays: Sequence[Array]
) -> dict[Output, float | Array]:
    """Everything that a method may ask of one run, keyed by (what, site)."""

    def value_of(site: Site) -> Array | None:
        name = site["name"]
        if name not in free or not is_latent(site):
            return None
        if name not in given:
            return free[name]
        step = scan_step(site)
        value = biject_to(support_of(site))(free[name][step])
        return jnp.where(jnp.isnan(given[name][step]), value, given[name][step])

    out: dict[Output, float | Array] = {}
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
            transform = biject_to(elementwise(support_of(site)))
            out["jacobian", name] = transform.log_abs_det_jacobian(free[name], value)
            out["free", name] = transform.inv(value)
            out["lower", name], out["upper", name] = bounds_of(support_of(site))
        if name in found.latent and jnp.ndim(value) == 2 and hasattr(site.get("fn"), "departures"):
            out["departures", name] = site["fn"].departures(value)
        if name in found.latent:
            out["guess", name] = jnp.broadcast_to(_guess(site), found.unconstrained[name])
    return out


def _guess(site: Site) -> float | Array:
    """A default start on the real line: a parameter's initial value, or the prior's location."""
    if site["type"] == "param":
        initial = initial_value(site)
        return 0.0 if initial is None else biject_to(support_of(site)).inv(jnp.asarray(initial))
    base = unwrap(site["fn"])[0]
    located = elementwise(base.support) is constraints.real or isinstance(base, dist.LogNormal)
    return getattr(base, "loc", 0.0) if located else 0.0


class _Trace:
    """The part of a `TracedModel` that is the same for all data of one shape."""

    def __init__(self, run: Run, arrays: list[np.ndarray]) -> None:
        self.sites, self.gaps = found, _ = find_sites(run, arrays)
        free = {name: np.zeros(shape) for name, shape in found.unconstrained.items()}
        given = {name: np.zeros(found.latent[name]) for name in found.constrained}
        self.computation = whole = Computation.of(
            partial(_describe, run, found), free, given, arrays
        )
        self.outputs: dict[Output, Shape] = {
            key: whole.shapes[key].shape for key in sorted(whole.shapes)
        }
        about = whole.identity, found, list(self.outputs), len(whole.constants)
        self.identity = whole.identity and repr(about)
        self.ranges = {
            name: RANGES[last]
            for (what, name), last in zip(self.outputs, whole.last_operations(), strict=True)
            if what == "value" and last in RANGES
        }
        self.work = whole.only([what == "density" for what, _ in self.outputs]).work()
        self.small = self.work[0] < SMALL_ARRAY * self.work[1]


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
        bounds, a ``guess`` at it, and the ``departures`` of a process from its expected values.
    ranges
        The bounds of deterministic sites, where their last step shows them.
    identity
        A digest of the computation, or None if it has parts that cannot be seen.
    gaps
        For each latent site that ``obs_mask`` made, the name of its data.
    work
        How many elements its density makes, and with how many operations.
    small
        Whether its arrays are so small that calling an operation costs more than doing it.
    """

    def __init__(self, problem: Problem) -> None:
        trace, arrays = traced(problem, _Trace)
        self.sites, self.outputs, self.ranges = trace.sites, trace.outputs, trace.ranges
        self.identity, self.small, self.gaps = trace.identity, trace.small, trace.gaps
        self.work, self._computation = trace.work, trace.computation
        self.data: list[jax.Array] = jax.device_put([*trace.computation.constants, *arrays])
        require_sites("priors", problem.priors, self.sites.latent)

    def select(self, wanted: Iterable[Output]) -> Callable[..., dict[Output, jax.Array]]:
        """A function of ``(free, given, data)`` that computes the wanted outputs and no others.

        `free` has every latent site on the real line. `given` has each constrained site on its
        natural scale, where any value but NaN takes the place of the free one.
        """
        keep = set(wanted)
        keys = [key for key in self.outputs if key in keep]

        def function(free: Arrays, given: Arrays, data: list[Array]) -> dict[Output, jax.Array]:
            part = self._computation.only([key in keep for key in self.outputs])
            first = len(part.constants)
            values = part(data[:first], dict(free), dict(given), data[first:])
            return dict(zip(keys, values, strict=True))

        return function
