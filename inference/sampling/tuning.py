"""What warm-up learns: the step size, and the scales that the approximation got wrong."""

import numpy as np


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
