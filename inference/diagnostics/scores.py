"""Normal scores: the quantile of each element given those before it, on the standard normal scale.

A distribution of your own takes part through one of three methods:

``standard_form(value) -> (distribution, lower, upper)``
    The same observation under a distribution known here. The two ends differ if it is censored.
``standardise(value)``
    For a multivariate normal: independent standard normal scores.
``cdf(value)``
    For any other continuous distribution of single numbers.
"""

import uuid
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.linalg import solve_triangular
from jax.scipy.special import ndtri
from scipy import special, stats

from inference.arrays import Array, Tree
from inference.compiler.jax_internals.computation import Computation
from inference.compiler.programs import Program
from inference.model.arguments import Run, run_traced, with_arguments
from inference.model.joint import Arguments, Joint
from inference.model.layout import Packing
from inference.model.numpyro_internals import Site, scan_step, unwrap
from inference.model.tracing import is_latent

LEAST = 1e-300
Values: TypeAlias = float | Array
Form = tuple[str, Values, Values, Values, Values, Values]
"""A law's name, its two parameters a and b, a number of trials, and the observation's two ends."""

# P(Y <= y) and P(Y > y) under each law.
Tail = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
LAWS: dict[str, tuple[Tail, Tail]] = {
    "normal": (
        lambda y, a, b, n: special.ndtr((y - a) / b),
        lambda y, a, b, n: special.ndtr((a - y) / b),
    ),
    "gamma": (
        lambda y, a, b, n: special.gammainc(a, b * y),
        lambda y, a, b, n: special.gammaincc(a, b * y),
    ),
    "beta": (
        lambda y, a, b, n: special.betainc(a, b, y),
        lambda y, a, b, n: special.betaincc(a, b, y),
    ),
    "poisson": (
        lambda y, a, b, n: stats.poisson.cdf(y, a),
        lambda y, a, b, n: stats.poisson.sf(y, a),
    ),
    "negative binomial": (
        lambda y, a, b, n: stats.nbinom.cdf(y, a, b / (1 + b)),
        lambda y, a, b, n: stats.nbinom.sf(y, a, b / (1 + b)),
    ),
    "binomial": (
        lambda y, a, b, n: stats.binom.cdf(y, n, a / (a + b)),
        lambda y, a, b, n: stats.binom.cdf(n - y - 1, n, b / (a + b)),
    ),
    "beta-binomial": (
        lambda y, a, b, n: stats.betabinom.cdf(y, n, a + LEAST, b + LEAST),
        lambda y, a, b, n: stats.betabinom.cdf(n - y - 1, n, b + LEAST, a + LEAST),
    ),
}
CONTINUOUS = ("normal", "gamma", "beta")


def form_of(distribution: dist.Distribution, lower: jax.Array, upper: jax.Array) -> Form | None:
    """Each element's law given those before it on the last axis, or None if that is unknown."""
    d = unwrap(distribution)[0]
    if hasattr(d, "standard_form"):
        return form_of(*d.standard_form(lower))
    if hasattr(d, "standardise"):
        return _scored(d.standardise(lower))
    if isinstance(d, dist.MultivariateNormal):
        error = lower - d.loc
        root = jnp.broadcast_to(d.scale_tril, (*error.shape, error.shape[-1]))
        return _scored(solve_triangular(root, error[..., None], lower=True)[..., 0])
    if isinstance(d, dist.MultinomialProbs | dist.MultinomialLogits):
        return _bin_by_bin("binomial", d.probs, lower)
    if isinstance(d, dist.DirichletMultinomial):
        return _bin_by_bin("beta-binomial", d.concentration, lower)
    if isinstance(d, dist.Dirichlet):
        share = (lower / (lower + _after(lower))).at[..., -1].set(jnp.nan)
        return "beta", d.concentration, _after(d.concentration), 0, share, share
    if isinstance(d, dist.LogNormal):
        return "normal", d.loc, d.scale, 0, jnp.log(lower), jnp.log(upper)
    if law := _law(d):
        return *law, lower, upper
    if d.event_dim or d.support.is_discrete:
        return None
    try:
        return _scored(ndtri(jnp.clip(d.cdf(lower), 1e-16, 1 - 1e-16)))
    except NotImplementedError:
        return None


def _law(d: dist.Distribution) -> tuple[str, Values, Values, Values] | None:
    if isinstance(d, dist.Normal):
        return "normal", d.loc, d.scale, 0
    if isinstance(d, dist.Gamma):
        return "gamma", d.concentration, d.rate, 0
    if isinstance(d, dist.Beta):
        return "beta", d.concentration1, d.concentration0, 0
    if isinstance(d, dist.Poisson):
        return "poisson", d.rate, 1, 0
    if isinstance(d, dist.GammaPoisson):
        return "negative binomial", d.concentration, d.rate, 0
    if isinstance(d, dist.BetaBinomial):
        return "beta-binomial", d.concentration1, d.concentration0, d.total_count
    if isinstance(d, dist.BinomialProbs | dist.BinomialLogits):
        return "binomial", d.probs, 1 - d.probs, d.total_count
    if isinstance(d, dist.BernoulliProbs | dist.BernoulliLogits):
        return "binomial", d.probs, 1 - d.probs, 1
    return None


def _scored(z: Array) -> Form:
    return "normal", -z, 1, 0, 0, 0


def _after(amounts: Array) -> Array:
    """The sum of the bins after each one."""
    return amounts @ np.tri(amounts.shape[-1], k=-1)


def _bin_by_bin(law: str, weights: Array, counts: Array) -> Form:
    """Each count among what the earlier bins left. Rounding their running sum keeps the total."""
    counts = jnp.asarray(counts, dtype=float)
    later = _after(counts)
    left = jnp.round(later + counts)
    count = left - jnp.round(later)
    return law, weights, _after(weights), left, count, count


def score(law: str, rows: np.ndarray, luck: np.ndarray) -> np.ndarray:
    """The scores for rows a, b, trials, lower and upper, or NaN where the outcome was certain.

    A count or a censored value covers a range of quantiles, and `luck` in (0, 1) picks one of them
    (Dunn and Smyth, "Randomized quantile residuals").
    """
    a, b, trials, lower, upper = rows
    with np.errstate(all="ignore"):
        if law not in CONTINUOUS:
            trials, lower, upper = np.round(trials), np.round(lower) - 1, np.round(upper)
        below, above = ([tail(y, a, b, trials) for y in (lower, upper)] for tail in LAWS[law])
        p, q = (np.maximum(first + luck * (last - first), LEAST) for first, last in (below, above))
        z = np.where(p < q, special.ndtri(p), -special.ndtri(q))
        if law == "normal":
            z = np.where(lower == upper, (lower - a) / b, z)
    return np.where(below[0] + above[1] < 1e-14, np.nan, z) if law not in CONTINUOUS else z


class Forms:
    """The laws of some sites' elements, as a compiled function of θ and u.

    Attributes
    ----------
    laws
        The law of each site that has one.
    """

    def __init__(self, joint: Joint, sites: Collection[str]) -> None:
        self._joint, self._sites = joint, sites
        with_arguments(joint.problem, self._trace)

    def _trace(self, run: Run, arrays: list[np.ndarray]) -> None:
        self.laws: dict[str, str] = {}
        shapes = {}

        def rows(latent: Mapping[str, Array], arrays: list[Array]) -> jax.Array:
            def value_of(site: Site) -> Array | None:
                return latent[site["name"]][scan_step(site)] if is_latent(site) else None

            trace, parts = run_traced(run, arrays, value_of), [jnp.zeros((5, 0))]
            for name in self._sites:
                fn, value = trace[name]["fn"], trace[name]["value"]
                value = jnp.broadcast_to(value, jnp.broadcast_shapes(jnp.shape(value), fn.shape()))
                if form := form_of(fn, value, value):
                    self.laws[name], shapes[name] = form[0], value.shape
                    parts.append(_laid_out(form, value.size))
            return jnp.concatenate(parts, axis=1)

        latent = {name: np.zeros(shape) for name, shape in self._joint.sites.latent.items()}
        self._computation = Computation.of(rows, latent, arrays).only([True])
        self._constants = self._computation.constants
        self._about = self._computation.identity or uuid.uuid4().hex
        self._packing, self._arrays = Packing(shapes), len(arrays)

    def _rows(
        self, outer: jax.Array, inner: jax.Array, constants: list[Array], arguments: Arguments
    ) -> jax.Array:
        joint, data = self._joint, arguments[0]
        values = joint.reported.unpack(joint.values(outer, inner, arguments))
        latent = {name: values[name] for name in joint.sites.latent}
        return self._computation(constants, latent, data[len(data) - self._arrays :])[0]

    @cached_property
    def _forward(self) -> Program:
        return self._joint.compile(self._rows, self._constants, about=self._about, light=True)

    @cached_property
    def _backward(self) -> Program:
        def form_gradient(
            outer: jax.Array, inner: jax.Array, weights: jax.Array, *rest: Tree
        ) -> jax.Array:
            return jax.vjp(lambda inner: self._rows(outer, inner, *rest)[:2], inner)[1](weights)[0]

        example = np.zeros((2, self._packing.size)), self._constants
        return self._joint.compile(form_gradient, *example, about=self._about, light=True)

    def at(self, theta: np.ndarray, u: np.ndarray) -> dict[str, np.ndarray]:
        """By site, the five rows that `score` takes, with a column for each element."""
        joint = self._joint
        point = joint.fixed.expand(theta), joint.random.expand(u)
        rows = np.asarray(self._forward(*point, self._constants, joint.arguments))
        return {name: rows[:, part] for name, part in self._packing.slices.items()}

    def linearise(
        self, theta: np.ndarray, u: np.ndarray, site: str, elements: np.ndarray, luck: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The scores of some elements of a site, and their derivatives in u, one to a row."""
        joint, law, rows = self._joint, self.laws[site], self.at(theta, u)[site][:, elements]
        z, slopes = score(law, rows, luck), np.zeros((2, len(elements)))
        for k in range(2):
            moved = rows.copy()
            moved[k] += 1e-5 * rows[1 if law == "normal" else k]
            with np.errstate(all="ignore"):
                slopes[k] = np.nan_to_num((score(law, moved, luck) - z) / (moved[k] - rows[k]))
        point = joint.fixed.expand(theta), joint.random.expand(u)
        gradients = np.zeros((len(elements), joint.random.packing.size))
        for i in np.flatnonzero(np.isfinite(z)):
            weights = np.zeros((2, self._packing.size))
            weights[:, self._packing.slices[site].start + elements[i]] = slopes[:, i]
            gradients[i] = self._backward(*point, weights, self._constants, joint.arguments)
        return z, joint.random.reduce(gradients)


def _laid_out(form: Form, size: int) -> jax.Array:
    """A form as five rows. Log ratios lack the last element of their composition."""
    rows = jnp.stack(jnp.broadcast_arrays(*(jnp.asarray(part, dtype=float) for part in form[1:])))
    if rows[0].size < size:
        rows = jnp.pad(rows, [(0, 0)] * (rows.ndim - 1) + [(0, 1)], constant_values=jnp.nan)
    return rows.reshape(5, size)
