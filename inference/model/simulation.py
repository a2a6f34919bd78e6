"""Run a model forwards, to draw its random effects and its data."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import ArrayLike

from inference.arrays import Array
from inference.compiler.jax_internals.computation import Computation
from inference.compiler.programs import Clock, Program
from inference.compiler.runtime import numerics
from inference.errors import ModelError, require_sites
from inference.model.arguments import Run, run_traced, with_arguments
from inference.model.joint import Joint
from inference.model.layout import by_site
from inference.model.numpyro_internals import Site, sample_shape, scan_step
from inference.model.tracing import is_latent, sites
from inference.problem import Problem


class Simulator:
    """Draws data sets from one problem, compiling once for all of them."""

    @numerics()
    def __init__(self, problem: Problem) -> None:
        self._joint = Joint(problem, fitting=False)
        self._undrawn: set[str] = set()
        self._params: set[str] = set()
        latent = self._joint.sites.latent
        self._example = np.int64(0), {name: np.zeros(shape) for name, shape in latent.items()}
        whole, self._arrays = with_arguments(problem, self._trace)
        self._names, self._constants = sorted(whole.shapes), whole.constants
        example = whole.constants, *self._example, self._arrays
        self._program = Program(whole.__call__, example, whole.identity, Clock(), light=True)

    def _trace(self, run: Run, arrays: list[np.ndarray]) -> tuple[Computation, list[np.ndarray]]:
        found = self._joint.sites

        def draw(
            seed: jax.Array, kept: Mapping[str, Array], arrays: list[Array]
        ) -> dict[str, jax.Array]:
            names = [*found.latent, *found.observed]
            keys = jax.random.split(jax.random.key(seed), len(names))

            def value_of(site: Site) -> Array | None:
                name = site["name"]
                if site["type"] == "param":
                    self._params.add(name)
                    return kept[name]
                if site["type"] != "sample" or name not in names:
                    return None
                key, step = keys[names.index(name)], scan_step(site)
                key = key if step is ... else jax.random.fold_in(key, step)
                if not is_latent(site):
                    shape = jnp.broadcast_shapes(jnp.shape(site["value"]), site["fn"].shape())
                    batch = shape[: len(shape) - site["fn"].event_dim]
                    try:
                        return site["fn"].expand(batch).sample(key)
                    except NotImplementedError:
                        raise ModelError(
                            f"The distribution of the observations {name!r} cannot be drawn from. "
                            "Give its class a `sample` method."
                        ) from None
                known = kept[name][step]
                if name not in self._drawn:
                    return known
                try:
                    fresh = site["fn"].sample(key, sample_shape(site))
                except NotImplementedError:
                    self._undrawn.add(name)
                    return known
                return jnp.where(jnp.isnan(known), fresh, known)

            trace = run_traced(run, arrays, value_of)
            return {name: trace[name]["value"] for name in (*names, *found.derived)}

        return Computation.of(draw, *self._example, arrays), arrays

    @property
    def _drawn(self) -> list[str]:
        return self._joint.problem.process

    @cached_property
    def _defaults(self) -> dict[str, np.ndarray]:
        """What stands for a value that is not given: NaN where it is to be drawn."""
        joint, drawn = self._joint, set(self._drawn) - self._params
        started = joint.describe(*joint.start)
        return {n: held if n in drawn else started["value", n] for n, held in joint.held.items()}

    @numerics()
    def __call__(self, values: Mapping[str, ArrayLike], seed: int = 0) -> dict[str, np.ndarray]:
        """One draw of every latent, deterministic and observed site, as in `simulate`."""
        found = self._joint.sites
        require_sites("values", values, found.latent | found.derived)
        latent = {name: value for name, value in values.items() if name in found.latent}
        kept = by_site("values", latent, found, np.nan)
        for name, value in kept.items():
            kept[name] = np.where(np.isnan(value), self._defaults[name], value)
            if name in self._undrawn and np.isnan(kept[name]).any():
                raise ModelError(
                    f"The distribution of {name!r} cannot be drawn from, as an improper prior "
                    "cannot. Give that site a value, or a proper distribution."
                )
        drawn = self._program(self._constants, np.int64(seed), kept, self._arrays)
        return dict(zip(self._names, map(np.asarray, drawn), strict=True))


def simulate(
    problem: Problem, values: Mapping[str, ArrayLike] | None = None, seed: int = 0
) -> dict[str, np.ndarray]:
    """Draw a data set, and return every latent, deterministic and observed site.

    Latent sites in `values` keep those values. Of the others, the random effects that have a
    density are drawn, and the rest stay where the problem holds or starts them. Elements under a
    mask are drawn too.
    """
    return Simulator(problem)(values or {}, seed)


class Forwards:
    """Draws every site of a problem that it is not given, parameters too, compiling once."""

    def __init__(self, problem: Problem) -> None:
        found = sites(problem)
        self._simulator = Simulator(problem.replace(random=list(found.latent), flat=(), share={}))
        self._shared, self._labels = set(problem.share), by_site("share", problem.share, found, -1)

    def __call__(
        self,
        kept: Mapping[str, np.ndarray],
        seeds: Sequence[int],
        wanted: Collection[str] | None = None,
    ) -> dict[str, np.ndarray]:
        """For each seed, a draw of the `wanted` sites (by default, all), along a first axis.

        The latent sites in `kept` take their values from it, a row for each seed. Held elements
        keep their values, and elements that are shared take the draw of the first.
        """
        rows = []
        for at, seed in enumerate(seeds):
            given = {name: values[at] for name, values in kept.items()}
            drawn = self._simulator(given, seed)
            if self._shared - set(kept):
                drawn = self._simulator(_tied(drawn, self._labels) | given, seed)
            rows.append(drawn if wanted is None else {name: drawn[name] for name in wanted})
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _tied(
    drawn: Mapping[str, np.ndarray], labels: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The first value drawn under each label, and NaN where nothing is shared."""
    first: dict[float, float] = {}
    tied = {name: np.full(label.shape, np.nan) for name, label in labels.items()}
    for name, label in labels.items():
        for at in map(tuple, np.argwhere(label >= 0)):
            tied[name][at] = first.setdefault(label[at], drawn[name][at])
    return tied
