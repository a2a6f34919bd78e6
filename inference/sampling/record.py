"""What is kept of the transitions after warm-up, however long the chains run."""

import numpy as np

from inference.sampling.chains import joined
from inference.sampling.journal import Stretch

RECORDS = {
    "lp": float,
    "energy": float,
    "acceptance_rate": float,
    "step_size": float,
    "n_steps": int,
    "n_halved": int,
    "tree_depth": int,
    "diverging": bool,
}
SPARE = 4  # times the draws wanted that are held, so that those can be spaced evenly


class Record:
    """Evenly spaced transitions, of which `draws` from each chain are given out.

    Attributes
    ----------
    length, divergences
        How many transitions each chain has made, and how many of them all diverged.
    edges
        The effects beside each divergence.
    """

    def __init__(self, draws: int) -> None:
        self._draws, self._stride = draws, 1
        self._held: list[Stretch] = []
        self.length = self.divergences = 0
        self.edges: list[np.ndarray] = []

    def add(self, stretch: Stretch) -> None:
        wanted = slice(-self.length % self._stride, None, self._stride)
        held = joined([*self._held, {n: stretch[n][:, wanted] for n in ("effects", *RECORDS)}])
        self.length += stretch["lp"].shape[1]
        self.divergences += int(stretch["diverging"].sum())
        self.edges += list(stretch["edges"][0])
        while held["lp"].shape[1] > SPARE * self._draws:
            held, self._stride = {n: x[:, ::2] for n, x in held.items()}, 2 * self._stride
        self._held = [held]

    def kept(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The effects as (chain, draw, effect), and the sampler's records as (chain, draw)."""
        (held,) = self._held
        count = held["lp"].shape[1]
        chosen = np.rint(np.linspace(0, count - 1, min(self._draws, count))).astype(int)
        kept = {name: values[:, chosen] for name, values in held.items()}
        return kept["effects"], {name: kept[name].astype(kind) for name, kind in RECORDS.items()}
