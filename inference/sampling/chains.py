"""Run chains side by side, and tune them together.

Each transition has its own random numbers, and chains exchange what they learn only when all have
finished a window. So the draws depend neither on how many run at once, nor on where a run paused.
"""

import threading
import time
from collections.abc import Sequence
from concurrent.futures import Executor, wait
from contextlib import suppress
from copy import deepcopy

import numpy as np

from inference.sampling import metric
from inference.sampling.countdown import Countdown
from inference.sampling.journal import Journal, Stretch
from inference.sampling.kernel import VECTORS, Kernel, State
from inference.sampling.tuning import StepSize, windows

FIGURES = State._fields[VECTORS:]
FIRST_STRETCH, STRETCH_SECONDS = 4, 2.0
WARMING, SAMPLING = "Warming up", "Sampling"


class Chains:
    """The current state of each chain, with the map and the step size that they share.

    Attributes
    ----------
    made, planned
        The transitions that each chain has made so far, and is expected to make in all.
    resumed
        How many of those were read from the `journal`.
    """

    def __init__(
        self,
        kernel: Kernel,
        starts: Sequence[State],
        seed: int,
        pool: Executor,
        journal: Journal,
        progress: Countdown,
    ) -> None:
        self.kernel, self.states, self.step_size = kernel, list(starts), kernel.size**-0.25
        self._seed, self._pool, self._journal, self._progress = seed, pool, journal, progress
        self.made = self.planned = self.resumed = self.gradients = 0
        self._pace, self._stretch = 0.0, FIRST_STRETCH

    def warm_up(self, length: int, target: float, trusted: bool, seconds: float) -> None:
        """Tune the map, which is `trusted` if it is nearly right already, and the step size.

        It is cut short once the fit has taken these `seconds`.
        """
        seen: list[tuple[np.ndarray, np.ndarray]] = []
        for count, learn in windows(length, trusted):
            settled = not learn and self.made > 0
            tuners = [StepSize(self.step_size, target, settled) for _ in self.states]
            run = self._advance(count, WARMING, (0, length), seconds, tuners)
            self.step_size = float(np.exp(np.median([tuner.log_average for tuner in tuners])))
            if self.spent(seconds):
                return
            if learn:
                old = self.kernel.transport["metric"]
                z, slopes = (np.concatenate(run[name]) for name in ("z", "gradient"))
                seen = [*seen[: len(seen) * trusted], (old.stretched(z), old.slopes(slopes))]
                positions, slopes = map(np.concatenate, zip(*seen, strict=True))
                with np.errstate(all="ignore"), suppress(ValueError):  # a chain that has run away
                    self._use(metric.learn(positions, slopes, trusted))

    def spent(self, seconds: float) -> bool:
        """Whether the time is up. What the journal holds is read all the same."""
        return self.made > self.resumed and self._progress.elapsed > seconds

    def _use(self, new: metric.Metric) -> None:
        old, transport = self.kernel.transport["metric"], self.kernel.transport.copy()
        transport["metric"] = new
        kernel = self.kernel.using(transport)
        places = (new.unstretched(old.stretched(state.z)) for state in self.states)
        moved = [state for z in places if (state := kernel.at(z))]
        if len(moved) == len(self.states):
            self.kernel, self.states = kernel, moved

    def sample(self, count: int, done: int, seconds: float) -> Stretch:
        """`count` transitions after the `done`, or fewer if the fit has taken these `seconds`.

        ``edges`` has the effects at each point beside a divergence.
        """
        span = self.made - done, done + count
        return self._advance(count, SAMPLING, span, seconds, None)

    def _advance(
        self,
        count: int,
        stage: str,
        span: tuple[int, int],
        seconds: float,
        tuners: list[StepSize] | None,
    ) -> Stretch:
        """`span` is the transition at which this `stage` began, and its length."""
        parts: list[Stretch] = []
        first, end = self.made, self.made + count
        while self.made < end and (self.made < first + 8 or not self.spent(seconds)):
            name = f"{stage[0]}{self.made}-{end}"
            if part := self._journal.read(name):
                self._progress(f"Resuming a run that was stopped, after {self.made} transitions")
                self.resumed = self.made + part["lp"].shape[1]
            else:
                part = self._run(min(self._stretch, end - self.made), stage, span, deepcopy(tuners))
                self._journal.write(name, part)
            ends = (part[field][:, -1] for field in ("z", "gradient", "potential"))
            self.states = [State(z, g, potential=value) for z, g, value in zip(*ends, strict=True)]
            for tuner, rates in zip(tuners or [], part["acceptance_rate"], strict=False):
                for rate in rates:
                    tuner.update(rate)
            self.made += part["lp"].shape[1]
            self.gradients += int(part["n_steps"].sum())
            parts.append(part)
        return joined(parts)

    def _run(
        self, count: int, stage: str, span: tuple[int, int], tuners: list[StepSize] | None
    ) -> Stretch:
        runs: list[list[State]] = [[] for _ in self.states]
        stop, began = threading.Event(), time.monotonic()

        def run(chain: int) -> None:
            state = self.states[chain]
            while len(runs[chain]) < count and not stop.is_set():
                rng = np.random.default_rng([self._seed, chain, self.made + len(runs[chain]) + 1])
                if tuners:
                    state = self.kernel(state, tuners[chain].value, rng)
                    tuners[chain].update(state.acceptance_rate)
                else:
                    state = self.kernel.draw(state, self.step_size, rng)
                runs[chain].append(state)

        try:
            waiting = {self._pool.submit(run, chain) for chain in range(len(runs))}
            while waiting:
                finished, waiting = wait(waiting, timeout=0.5)
                for future in finished:
                    future.result()
                done = self.made + sum(map(len, runs)) // len(runs)
                if not waiting:
                    self._time((time.monotonic() - began) / count, done)
                self._progress(
                    f"{stage}: {done - span[0]} of {span[1]} in each of {len(runs)} chains"
                )
        finally:
            stop.set()
        return self._packed(runs, warming=tuners is not None)

    def _time(self, pace: float, done: int) -> None:
        """Take note of the seconds that a transition of every chain has just taken."""
        self._pace = (self._pace + pace) / 2 if self._pace else pace
        self._stretch = int(np.clip(STRETCH_SECONDS / pace, 1, 4 * self._stretch))
        self._progress.expect(self._pace * (self.planned - done), measured=True)

    def _packed(self, runs: list[list[State]], warming: bool) -> Stretch:
        def field(name: str, first: int = 0) -> np.ndarray:
            return np.array([[getattr(state, name) for state in run[first:]] for run in runs])

        part = {name: field(name) for name in FIGURES}
        part |= {name: field(name, 0 if warming else -1) for name in ("z", "gradient")}
        if not warming:
            edges = (self.kernel.at(state.edge) for run in runs for state in run if state.diverging)
            part["edges"] = np.reshape([e.effects for e in edges if e], (1, -1, self.kernel.size))
            part["effects"] = field("effects")
        return part


def joined(parts: Sequence[Stretch]) -> Stretch:
    """Stretches of the same chains, end to end."""
    return {name: np.concatenate([part[name] for part in parts], axis=1) for name in parts[0]}
