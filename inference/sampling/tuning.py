"""What warm-up learns: the step size, and the scales that the approximation got wrong."""

from collections.abc import Callable

import numpy as np

from inference.sampling.transport import Transport

PRIOR_DRAWS = 10  # the weight of the map as it stands, in draws


class StepSize:
    """Stochastic approximation of the step size that gives a `target` acceptance rate.

    The gain falls each time the rate crosses its target (Kesten, "Accelerated stochastic
    approximation"), so a start that is far out is soon left and a good one is not disturbed.
    """

    def __init__(self, value: float, target: float, settled: bool) -> None:
        self._logs, self._target = [np.log(value)], target
        self._crossings, self._above = 10 * settled, True

    @property
    def value(self) -> float:
        return float(np.exp(self._logs[-1]))

    @property
    def log_average(self) -> float:
        return float(np.mean(self._logs[len(self._logs) // 2 :]))

    def update(self, acceptance_rate: float) -> None:
        error = acceptance_rate - self._target
        self._crossings += (error > 0) != self._above
        self._above = error > 0
        gain = 2 / (1 + self._crossings) ** 0.6
        self._logs.append(np.clip(self._logs[-1] + gain * error, -40.0, 3.0))


def windows(length: int, trusted: bool) -> list[tuple[int, bool]]:
    """The lengths of the parts of a warm-up, and whether the map is tuned after each."""
    if length < 40:
        return [(length, False)] * (length > 0)
    first, last = length // 10, length // 4
    shares = np.array([1, 2] if trusted else [1, 1, 2, 4, 8, 16])
    ends = np.rint((length - first - last) * shares.cumsum() / shares.sum()).astype(int)
    middle = [(int(count), True) for count in np.diff(ends, prepend=0) if count]
    return [(first, not trusted), *middle, (last, False)]


def rescale(
    transport: Transport, z: np.ndarray, gradients: np.ndarray
) -> tuple[Transport, Callable[[np.ndarray], np.ndarray]]:
    """The map under which these draws and their gradients have one covariance, and z under it.

    That is exact for a normal posterior, and gradients make it far less noisy than the covariance
    of the draws alone. It minimises the Fisher divergence from a standard normal.
    """
    root, split = transport["root"], len(transport["theta"])
    z, gradients = z - z.mean(axis=0), gradients - gradients.mean(axis=0)
    gradients = _without_spikes(gradients)
    prior = PRIOR_DRAWS if "basis" in transport or root.ndim == 2 else 0
    spread, pull = (z**2).sum(axis=0) + prior, (gradients**2).sum(axis=0) + prior
    with np.errstate(all="ignore"):
        scale = np.where((spread > 0) & (pull > 0), (spread / pull) ** 0.25, 1.0)
    inner = transport["scale"] * scale[split:]
    if root.ndim == 1:
        return transport | {"root": root * scale[:split], "scale": inner}, lambda old: old / scale
    spread, pull = (x[:, :split].T @ x[:, :split] + prior * np.eye(split) for x in (z, gradients))
    half, inverse_half = _power(pull, 0.5), _power(pull, -0.5)
    turn = _power(inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half, 0.5)
    return transport | {"root": root @ turn, "scale": inner}, lambda old: np.append(
        np.linalg.solve(turn, old[:split]), (old / scale)[split:]
    )


def _without_spikes(gradients: np.ndarray) -> np.ndarray:
    """Shorten the few that are huge, as beside a wall, so that they do not set the scales alone."""
    lengths = np.linalg.norm(gradients, axis=1, keepdims=True)
    longest = 5 * np.median(lengths) + 1e-300
    return gradients * (longest / np.maximum(lengths, longest))


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, 1e-12) ** exponent) @ vectors.T
