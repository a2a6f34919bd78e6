"""One year in the life of a stock, and its equilibrium, for many draws at once.

Numbers are (draw, region, sex, age). Fishing has a fleet axis before those. Any axis may have
length 1. This is plain NumPy, so that advice never waits for a compiler.
"""

from dataclasses import dataclass

import numpy as np

HIGHEST_F, HIGHEST_RATE = 10.0, 0.99


def total(values: np.ndarray) -> np.ndarray:
    """The sum over regions, sexes and ages."""
    return values.sum(axis=(-3, -2, -1))


def each(values: np.ndarray) -> np.ndarray:
    """One number for each draw, shaped to multiply a table."""
    return values[:, None, None, None]


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditions:
    """The life history that holds in one year. The fields are those of `zoo.Population`.

    `movement` has the destination as its first axis, and `recruit_share` has one age.
    """

    natural_mortality: np.ndarray
    fecundity: np.ndarray
    catch_weight: np.ndarray
    landed_fraction: np.ndarray
    f_before_spawning: np.ndarray
    m_before_spawning: np.ndarray
    recruit_share: np.ndarray
    movement: np.ndarray | None
    plus_group: bool
    mid_year_catch: bool

    def ceiling(self, pattern: np.ndarray) -> np.ndarray:
        """The greatest multiple of a fishing `pattern` that is ever tried."""
        highest = HIGHEST_RATE if self.mid_year_catch else HIGHEST_F
        return highest / pattern.sum(axis=0).max(axis=(1, 2, 3))

    def _rate(self, f: np.ndarray) -> np.ndarray:
        """The instantaneous mortality of all fleets together."""
        return -np.log1p(-f.sum(axis=0)) if self.mid_year_catch else f.sum(axis=0)

    def survival(self, f: np.ndarray) -> np.ndarray:
        """The share that lives through the year."""
        return np.exp(-self.natural_mortality - self._rate(f))

    def ssb(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """Spawning biomass at the time of spawning."""
        lost = self.m_before_spawning * self.natural_mortality
        if self.f_before_spawning.any():
            lost = lost + self.f_before_spawning * self._rate(f)
        return total(numbers * (self.fecundity * np.exp(-lost)))

    def catch(self, numbers: np.ndarray, f: np.ndarray, *, landed: bool = False) -> np.ndarray:
        """The weight that all fleets catch, or the part of it that they land."""
        if self.mid_year_catch:
            exposed = np.exp(-self.natural_mortality / 2)
        else:
            z = np.maximum(self.natural_mortality + self._rate(f), 1e-300)
            exposed = -np.expm1(-z) / z
        weight = self.catch_weight * self.landed_fraction if landed else self.catch_weight
        return total((f * weight).sum(axis=0) * exposed * numbers)

    def older(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """The survivors at the start of the next year, once they have moved. None are recruits."""
        alive = numbers * self.survival(f)
        older = np.zeros_like(alive)
        older[..., 1:] = alive[..., :-1]
        if self.plus_group:
            older[..., -1] += alive[..., -1]
        if self.movement is None:
            return older
        return np.moveaxis((self.movement * older).sum(axis=2), 0, 1)

    def per_recruit(self, f: np.ndarray) -> np.ndarray:
        """The numbers at equilibrium under `f`, for one recruit a year."""
        survival, share = np.broadcast_arrays(self.survival(f), self.recruit_share)
        numbers = share.copy()
        if self.movement is None:
            numbers[..., 1:] *= np.cumprod(survival[..., :-1], axis=-1)
            if self.plus_group:
                numbers[..., -1] /= 1 - survival[..., -1]
            return numbers
        movement = np.broadcast_to(self.movement, (len(self.movement), *numbers.shape))
        for age in range(1, numbers.shape[-1]):
            alive = numbers[..., age - 1] * survival[..., age - 1]
            numbers[..., age] = np.einsum("tdrs,drs->dts", movement[..., age], alive)
        if self.plus_group:
            kept = np.einsum("tdrs,drs->dstr", movement[..., -1], survival[..., -1])
            entering = numbers[..., -1].swapaxes(1, 2)[..., None]
            group = np.linalg.solve(np.eye(len(movement)) - kept, entering)
            numbers[..., -1] = group[..., 0].swapaxes(1, 2)
        return numbers
