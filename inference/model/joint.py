"""The joint negative log density f(θ, u) of fixed effects θ and random effects u."""

import hashlib
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from inference.arrays import Array, Tree, is_key
from inference.compiler.programs import Clock, Program
from inference.errors import ModelError
from inference.model.layout import Effects, Packing, by_site, lay_out
from inference.model.tracing import Output, TracedModel, obs_mask_refusal
from inference.problem import Problem

A = TypeVar("A", np.ndarray, jax.Array)
Arguments = tuple[list[jax.Array], jax.Array, jax.Array, jax.Array]
"""The data, the held values on the real line and on their own scale, and the Jacobians' weights."""


class Joint:
    """A problem's density and sites as functions of two unconstrained vectors.

    Which elements are held or shared, and at what values, is data to the compiled programs.

    Parameters
    ----------
    problem
        Its `flat` sites add no density, and only its random effects add a Jacobian.
    bayesian
        Count every prior and every Jacobian instead, which gives the posterior density.
    outside
        By site, a mask of the elements of random sites that are fixed effects all the same.
    model
        The problem's model, if it has been traced already.
    fitting
        False if only the layout and the starts are wanted, and not a density to be fitted.

    Attributes
    ----------
    fixed, random
        The layouts of θ and u.
    start
        The starting θ and u.
    arguments
        The last argument of `density` and `values`: the data, held values and Jacobian weights.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        bayesian: bool = False,
        outside: Mapping[str, ArrayLike] | None = None,
        clock: Clock | None = None,
        model: TracedModel | None = None,
        fitting: bool = True,
    ) -> None:
        self.problem, self.clock = problem, clock or Clock()
        with self.clock.stage("trace"):
            self.model = model = model or TracedModel(problem)
        self.sites = sites = model.sites
        self.fixed, self.random, self.held = lay_out(problem, sites, outside or {})
        for latent, data in model.gaps.items():
            if fitting and latent not in problem.hold:
                raise obs_mask_refusal(data)
        self._free = Packing(sites.unconstrained)
        self._given = Packing({name: sites.latent[name] for name in sites.constrained})
        self.reported = Packing(sites.latent | sites.derived)
        # The prior of a held site is a constant, and need not be finite on a bound.
        left_out = [n for n in problem.flat if not (bayesian and np.isnan(self.held[n]).any())]
        self.counted = [n for what, n in model.outputs if what == "density" and n not in left_out]
        self._stretched = [
            name for name in sites.constrained if bayesian or name in self.random.packing.shapes
        ]
        self._identity = model.identity and repr(
            (model.identity, self.fixed.packing.shapes, self.random.packing.shapes)
        )
        self._outputs = Packing(model.outputs)
        self._survey = self._compile_survey()
        weights = self._spread(*(self._once(part) for part in (self.fixed, self.random)))
        if not bayesian:
            weights = self._spread(np.zeros(self.fixed.packing.size), self._once(self.random))
        offsets = {
            name: np.zeros(shape) if name in sites.constrained else np.nan_to_num(self.held[name])
            for name, shape in sites.unconstrained.items()
        }
        self._offsets = self._free.pack(offsets)
        packed = self._offsets, self._given.pack(self.held), self._free.pack(weights)
        self.arguments: Arguments = jax.device_put((model.data, *packed))

    @cached_property
    def design(self) -> Hashable:
        """The same for problems that differ only in their numbers, and not in zeros or masks."""
        layouts = self.fixed.free, self.random.free, self.random.parameter
        digest = hashlib.sha256(repr([len(part) for part in layouts]).encode())
        for array in (*layouts, *self.held.values(), *self.model.data):
            if not is_key(array):
                values = np.asarray(array)
                digest.update((values != 0 if values.dtype.kind == "f" else values).tobytes())
        return (self._identity, *self.counted, digest.digest()) if self._identity else object()

    @staticmethod
    def _once(effects: Effects) -> np.ndarray:
        return np.bincount(effects.first, minlength=effects.packing.size).astype(float)

    def _spread(self, outer: A, inner: A) -> dict[str, A]:
        """Each latent site from the elements of θ and u. A site may draw on both."""
        sites = self.fixed.packing.unpack(outer)
        for name, part in self.random.packing.unpack(inner).items():
            sites[name] = sites[name] + part if name in sites else part
        return sites

    def _run(
        self, wanted: list[Output], outer: jax.Array, inner: jax.Array, arguments: Arguments
    ) -> dict[Output, jax.Array]:
        data, offsets, given, _ = arguments
        free = self._spread(outer, inner)
        for name, offset in self._free.unpack(offsets).items():
            free[name] = free[name] + offset
        return self.model.select(wanted)(free, self._given.unpack(given), data)

    def density(self, outer: jax.Array, inner: jax.Array, arguments: Arguments) -> jax.Array:
        """f, for JAX to transform. It takes θ and u as `fixed` and `random` expand them."""
        wanted = [("density", name) for name in self.counted]
        wanted += [("jacobian", name) for name in self._stretched]
        terms = self._run(wanted, outer, inner, arguments)
        weights = self._free.unpack(arguments[-1])
        for name in self._stretched:
            term, weight = terms["jacobian", name], weights[name]
            weight = weight.max(axis=tuple(range(term.ndim, weight.ndim)), initial=0.0)
            terms["jacobian", name] = jnp.where(weight > 0, term, 0.0).sum()
        return -sum(terms.values(), jnp.zeros(()))

    def values(self, outer: jax.Array, inner: jax.Array, arguments: Arguments) -> jax.Array:
        """Every latent and deterministic site, packed as `reported`, for JAX to transform."""
        wanted = [("value", name) for name in self.reported.shapes]
        values = self._run(wanted, outer, inner, arguments)
        return jnp.concatenate([jnp.zeros(0), *(jnp.ravel(values[key]) for key in wanted)])

    def departures(
        self, site: str, outer: jax.Array, inner: jax.Array, arguments: Arguments
    ) -> jax.Array:
        """The noise of a process, by step and state, for JAX to transform."""
        return self._run([("departures", site)], outer, inner, arguments)["departures", site]

    @property
    def identity(self) -> str | None:
        """All that `density` and `values` depend on but their arguments, if that can be seen."""
        return self._identity and repr((self._identity, self.counted, self._stretched))

    def compile(
        self,
        function: Callable[..., Tree],
        *example: Tree,
        about: object = None,
        light: bool = False,
    ) -> Program:
        """Compile ``function(outer, inner, *example, arguments)``, built on `density` or `values`.

        It is shared with any function of the same name and shapes, so `about` must spell out
        whatever else it depends on.
        """
        identity = self.identity and repr((self.identity, about))
        vectors = np.zeros(self.fixed.packing.size), np.zeros(self.random.packing.size)
        return Program(
            function, (*vectors, *example, self.arguments), identity, self.clock, light=light
        )

    def _compile_survey(self) -> Program:
        def survey(free: jax.Array, given: jax.Array, data: list[Array]) -> jax.Array:
            run = self.model.select(self.model.outputs)
            outputs = run(self._free.unpack(free), self._given.unpack(given), data)
            return jnp.concatenate([jnp.ravel(output).astype(float) for output in outputs.values()])

        example = np.zeros(self._free.size), np.zeros(self._given.size), self.model.data
        return Program(survey, example, self.model.identity, self.clock, light=True)

    def _look(self, free: np.ndarray, given: Mapping[str, ArrayLike]) -> dict[Output, np.ndarray]:
        outputs = self._survey(free, self._given.pack(given), self.model.data)
        return self._outputs.unpack(np.asarray(outputs))

    def describe(self, theta: np.ndarray, u: np.ndarray) -> dict[Output, np.ndarray]:
        """Every output of the traced model at one point, keyed by (what, site)."""
        free = self._free.pack(self._spread(self.fixed.expand(theta), self.random.expand(u)))
        return self._look(free + self._offsets, self.held)

    @cached_property
    def start(self) -> tuple[np.ndarray, np.ndarray]:
        # Just off zero, where NumPyro's densities of logits have the wrong derivatives.
        rng = np.random.default_rng(0)
        theta, u = (
            np.where(x == 0, rng.uniform(1e-13, 2e-13, len(x)), x)
            for x in self.locate(self.problem.start)
        )
        return theta, u

    def locate(self, values: Mapping[str, ArrayLike]) -> tuple[np.ndarray, np.ndarray]:
        """The θ and u of these natural values. Sites and elements left out take their defaults."""
        wanted = by_site("start", values, self.sites, np.nan)
        wanted = {n: np.where(np.isnan(held), wanted[n], held) for n, held in self.held.items()}
        real = {n: np.nan if n in self._given.shapes else value for n, value in wanted.items()}
        known = self._free.pack(real)
        free = np.nan_to_num(known)
        # A default may depend on the sites before it, so let the defaults settle.
        for _ in range(len(wanted) + 1):
            found = self._look(free, wanted)
            guess = self._free.pack({name: found["guess", name] for name in wanted})
            before, free = (
                free,
                np.where(np.isnan(known), np.nan_to_num(guess, False, 0, 0, 0), known),
            )
            if np.array_equal(before, free):
                break
        placed = self._free.unpack(free)
        for name in self.sites.constrained:
            self._check_support(name, wanted[name], found)
            given = ~np.isnan(wanted[name])
            given = given if given.shape == placed[name].shape else given.any()
            placed[name] = np.where(given, found["free", name], placed[name])
        theta, u = (part.packing.pack(placed)[part.first] for part in (self.fixed, self.random))
        return theta, u

    def _check_support(
        self, name: str, value: np.ndarray, found: Mapping[Output, np.ndarray]
    ) -> None:
        lower, upper = found["lower", name], found["upper", name]
        started = np.isnan(self.held[name])
        bad = (value < lower) | (value > upper) | (started & ((value == lower) | (value == upper)))
        if bad.any():
            option = "start" if started[bad][0] else "hold"
            raise ModelError(
                f"{option} puts {name!r} at {value[bad][0]:g}, outside its support. "
                f"Give a value between {np.min(lower):g} and {np.max(upper):g}."
            )
