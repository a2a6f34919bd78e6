"""Where chains start: more widely than the posterior, and about each of its modes."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize

from inference.marginal.objective import Point
from inference.sampling.funnels import hessian_at
from inference.sampling.kernel import Kernel, Placer, State
from inference.sampling.transport import Transport

ATTEMPTS = 30
WIDTH = 2.0  # of the starts of guided chains, in standard deviations of the Laplace fit
SCATTER = 0.5  # the standard deviation of the starts of unguided chains, on the real line


def choose(
    kernel: Kernel, modes: Sequence[np.ndarray], count: int, seed: int
) -> list[State] | None:
    """A start for each chain, or None if the density is not finite anywhere near one."""
    states = []
    for chain in range(count):
        rng = np.random.default_rng([seed, chain, 0])
        state = _about(kernel, modes[chain % len(modes)], rng) if modes else None
        if not (state := state or _scattered(kernel, rng)):
            return None
        states.append(state)
    return states


def _about(kernel: Kernel, mode: np.ndarray, rng: np.random.Generator) -> State | None:
    """A wide draw about a `mode`, or a narrower one if that is where the density is."""
    centre = kernel.at(mode)
    for attempt in range(ATTEMPTS):
        state = kernel.at(rng.normal(mode, WIDTH * 0.8**attempt))
        if state and (not centre or state.potential < centre.potential + 5 * kernel.size + 20):
            return state
    return centre


def _scattered(kernel: Kernel, rng: np.random.Generator) -> State | None:
    """With no guide, the likeliest of a draw about each of three places.

    They are the start, the same with the random effects at zero, and zero in every effect.
    """
    theta, u = kernel.transport["theta"], kernel.transport["u"]
    origins = np.append(0 * theta, 0 * u), np.append(0 * theta, -u), np.append(-theta, -u)
    for attempt in range(ATTEMPTS):
        places = (rng.normal(origin, SCATTER * 0.7**attempt) for origin in origins)
        if states := [state for z in places if (state := kernel.at(z))]:
            return min(states, key=lambda state: state.potential)
    return kernel.at(origins[0])


def located(placer: Placer, transport: Transport, modes: Sequence[Point]) -> list[np.ndarray]:
    """The sampler's coordinates of these modes. The map was built about the first."""
    split, size = len(transport["theta"]), len(transport["theta"]) + len(transport["u"])
    found = [np.zeros(size)]
    for mode in modes[1:]:
        outer = np.linalg.solve(transport["root"], mode.theta - transport["theta"])

        def gap(inner: np.ndarray, outer: np.ndarray, mode: Point) -> tuple[float, np.ndarray]:
            z = np.append(outer, inner)
            miss = placer.place(transport, z)[1] - mode.u
            pull = np.append(np.zeros(split), hessian_at(modes[0]) @ miss)
            slope = placer.pull(transport, z, pull) - placer.pull(transport, z, 0 * pull)
            return miss @ pull[split:] / 2, slope[split:]

        inner = np.zeros(size - split)
        if len(inner):
            steps = {"maxiter": 50}
            inner = optimize.minimize(gap, inner, (outer, mode), "L-BFGS-B", True, options=steps).x
        found.append(np.append(outer, inner))
    return found
