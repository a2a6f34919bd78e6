"""Run chains side by side, and tune them together.

Each chain has its own random numbers, and chains exchange what they learn only when all have
finished a window. So the draws do not depend on how many run at once.
"""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from inference.progress import Progress
from inference.sampling.kernel import Kernel, State
from inference.sampling.tuning import StepSize, rescale, windows

START_ATTEMPTS = 30
SCATTER = 0.5  # the standard deviation of the starts of unguided chains, on the real line
STRETCH = 100


class NoStart(Exception):
    """The density is not finite anywhere near the starting point."""


class Chains:
    """The current state of each chain, with the map and the step size that they share.

    Chains start at draws from the map's standard normal, or are scattered about any `origins`.
    """

    def __init__(
        self,
        kernel: Kernel,
        seeds: list[np.random.SeedSequence],
        depth: int,
        cores: int | None,
        progress: Progress,
        origins: Sequence[np.ndarray] = (),
    ) -> None:
        self.kernel, self.depth, self.progress = kernel, depth, progress
        self.rngs = [np.random.default_rng(seed) for seed in seeds]
        self.workers = min(cores or _cores(), len(seeds))
        self.states = [self._scatter(rng, origins) or self._start(rng) for rng in self.rngs]
        self.step_size = kernel.size**-0.25
        self.gradients = 0

    def _scatter(self, rng: np.random.Generator, origins: Sequence[np.ndarray]) -> State | None:
        """Of one draw about each origin, the one where the density is highest."""
        for attempt in range(START_ATTEMPTS * bool(origins)):
            places = (rng.normal(origin, SCATTER * 0.7**attempt) for origin in origins)
            if states := [state for z in places if (state := self.kernel.at(z))]:
                return min(states, key=lambda state: state.potential)
        return None

    def _start(self, rng: np.random.Generator) -> State:
        """A draw from the approximation, nearer its centre if that is where the density is."""
        centre = self.kernel.at(np.zeros(self.kernel.size))
        for attempt in range(START_ATTEMPTS):
            state = self.kernel.at(0.7**attempt * rng.standard_normal(self.kernel.size))
            if state and (not centre or state.potential < centre.potential + 5 * len(state.z) + 20):
                return state
        if centre is None:
            raise NoStart
        return centre

    def warm_up(self, length: int, target: float, trusted: bool) -> None:
        """Tune the map, which is `trusted` if it is nearly right already, and the step size."""
        done = 0
        for count, learn in windows(length, trusted):
            tuners = [
                StepSize(self.step_size, target, settled=not learn and done > 0) for _ in self.rngs
            ]

            def move(chain: int, state: State, tuners: list[StepSize] = tuners) -> State:
                state = self.kernel(state, tuners[chain].value, self.depth, self.rngs[chain])
                tuners[chain].update(state.acceptance_rate)
                return state

            runs = self._run(move, count, 1, "Warming up", done, length)
            self.step_size = float(np.exp(np.median([tuner.log_average for tuner in tuners])))
            done += count
            if learn:
                self._learn([state for run in runs for state in run])

    def _learn(self, states: list[State]) -> None:
        z, gradients = np.array([state[:2] for state in states]).transpose(1, 0, 2)
        transport, convert = rescale(self.kernel.transport, z, gradients)
        kernel = self.kernel.using(transport)
        moved = [state for old in self.states if (state := kernel.at(convert(old.z)))]
        if len(moved) == len(self.states):
            self.kernel, self.states = kernel, moved

    def sample(self, draws: int, thin: int, wary: bool) -> list[list[State]]:
        """Every `thin`-th state of each chain. If `wary`, it stops soon after a divergence."""

        def move(chain: int, state: State) -> State:
            return self.kernel(state, self.step_size, self.depth, self.rngs[chain])

        runs: list[list[State]] = [[] for _ in self.states]
        for done in range(0, draws, STRETCH):
            stretch = self._run(move, min(STRETCH, draws - done), thin, "Sampling", done, draws)
            runs = [run + more for run, more in zip(runs, stretch, strict=True)]
            if wary and any(state.diverging for run in stretch for state in run):
                break
        return runs

    def _run(
        self,
        move: Callable[[int, State], State],
        count: int,
        thin: int,
        stage: str,
        before: int,
        total: int,
    ) -> list[list[State]]:
        runs: list[list[State]] = [[] for _ in self.states]
        stop = threading.Event()

        def run(chain: int) -> None:
            while len(runs[chain]) < count and not stop.is_set():
                passed = []
                for _ in range(thin):
                    self.states[chain] = move(chain, self.states[chain])
                    passed.append(self.states[chain])
                runs[chain].append(_merge(passed))

        with ThreadPoolExecutor(self.workers, "chain") as pool:
            try:
                waiting = {pool.submit(run, chain) for chain in range(len(runs))}
                while waiting:
                    finished, waiting = wait(waiting, timeout=0.5)
                    for future in finished:
                        future.result()
                    done = before + sum(map(len, runs)) // len(runs)
                    self.progress(f"{stage}: {done} of {total} in each of {len(runs)} chains")
            finally:
                stop.set()
        self.gradients += int(sum(state.n_steps for run in runs for state in run))
        return runs


def every_other(first: list[list[State]], second: list[list[State]]) -> list[list[State]]:
    """Two stretches of the same chains, joined and thinned to the length of one."""
    joined = [early + late for early, late in zip(first, second, strict=True)]
    return [[_merge(run[i : i + 2]) for i in range(0, len(run), 2)] for run in joined]


def _merge(passed: list[State]) -> State:
    """The last of some states, which diverged or went deep if any of them did."""
    return passed[-1]._replace(
        n_steps=sum(state.n_steps for state in passed),
        tree_depth=max(state.tree_depth for state in passed),
        diverging=max(state.diverging for state in passed),
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
