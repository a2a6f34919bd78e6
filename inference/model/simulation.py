"""Run a model forwards, to draw its random effects and its data."""

from collections.abc import Mapping
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from inference.compiler.fingerprint import fingerprint
from inference.compiler.programs import Clock, Program
from inference.compiler.runtime import numerics
from inference.errors import require_sites
from inference.model.arguments import Run, run_traced, with_arguments
from inference.model.joint import Joint
from inference.model.layout import by_site
from inference.model.tracing import is_latent, lift_constants
from inference.problem import Problem


class Simulator:
    """Draws data sets from one problem, compiling once for all of them."""

    @numerics()
    def __init__(self, problem: Problem) -> None:
        self._joint = Joint(problem)
        with_arguments(problem, self._compile)

    def _compile(self, run: Run, arrays: list[np.ndarray]) -> None:
        sites = self._joint.sites

        def draw(seed: Any, kept: Mapping[str, Any], arrays: list[Any]) -> dict[str, jax.Array]:
            names = [*sites.latent, *sites.observed]
            keys = jax.random.split(jax.random.key(seed), len(names))

            def value_of(site: dict[str, Any]) -> Any:
                name = site["name"]
                if site["type"] == "param":
                    return kept[name]
                if site["type"] != "sample" or name not in names:
                    return None
                key, step = keys[names.index(name)], site["infer"].get("_scan_current_index", ...)
                key = key if step is ... else jax.random.fold_in(key, step)
                if not is_latent(site):
                    shape = jnp.broadcast_shapes(jnp.shape(site["value"]), site["fn"].shape())
                    batch = shape[: len(shape) - site["fn"].event_dim]
                    return site["fn"].expand(batch).sample(key)
                known = kept[name][step]
                if name not in self._drawn:
                    return known
                fresh = site["fn"].sample(key, site["kwargs"]["sample_shape"])
                return jnp.where(jnp.isnan(known), fresh, known)

            trace = run_traced(run, arrays, value_of)
            return {name: trace[name]["value"] for name in (*names, *sites.derived)}

        example = np.int64(0), {n: np.zeros(shape) for n, shape in sites.latent.items()}, arrays
        closed, shapes = jax.make_jaxpr(draw, return_shape=True)(*example)
        jaxpr, constants = lift_constants(closed)
        self._names, self._constants, self._arrays = sorted(shapes), constants, arrays

        def simulation(*inputs: Any) -> list[jax.Array]:
            return jax.core.eval_jaxpr(jaxpr, [], *jax.tree.leaves(inputs))

        self._program = Program(
            simulation, (constants, *example), fingerprint(jaxpr), Clock(), light=True
        )

    @property
    def _drawn(self) -> list[str]:
        return self._joint.problem.process

    @numerics()
    def __call__(self, values: Mapping[str, Any], seed: int = 0) -> dict[str, np.ndarray]:
        """One draw of every latent, deterministic and observed site, as in `simulate`."""
        joint, sites = self._joint, self._joint.sites
        require_sites("values", values, sites.latent | sites.derived)
        latent = {name: value for name, value in values.items() if name in sites.latent}
        kept = by_site("values", latent, sites, np.nan)
        started = joint.describe(*joint.start)
        for name, value in kept.items():
            default = joint.held[name] if name in self._drawn else started["value", name]
            kept[name] = np.where(np.isnan(value), default, value)
        drawn = self._program(self._constants, np.int64(seed), kept, self._arrays)
        return dict(zip(self._names, map(np.asarray, drawn), strict=True))


def simulate(
    problem: Problem, values: Mapping[str, Any] | None = None, seed: int = 0
) -> dict[str, np.ndarray]:
    """Draw a data set, and return every latent, deterministic and observed site.

    Latent sites in `values` keep those values. Of the others, the random effects that have a
    density are drawn, and the rest stay where the problem holds or starts them. Elements under a
    mask are drawn too.
    """
    return Simulator(problem)(values or {}, seed)
