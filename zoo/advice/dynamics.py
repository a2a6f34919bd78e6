"""One year in the life of a stock, and its equilibrium, for many draws at once.

Numbers are (draw, region, sex, age). Fishing has a fleet axis before those. Any axis may have
length 1. This is plain NumPy, so that advice never waits for a compiler.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

HIGHEST_F, HIGHEST_RATE = 10.0, 0.99


def total(values: np.ndarray) -> np.ndarray:
    """The sum over regions, sexes and ages."""
    return values.sum(axis=(-3, -2, -1))


def each(values: np.ndarray) -> np.ndarray:
    """One number for each draw, shaped to multiply a table."""
    return values[:, None, None, None]


def _all_fleets(f: np.ndarray) -> np.ndarray:
    return f[0] if len(f) == 1 else f.sum(axis=0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Conditions:
    """The life history that holds in one year. The fields are those of `zoo.Population`.

    The tables of the catch and `f_before_spawning` have the fleet as their first axis, `movement`
    has the destination, and `recruit_share` has one age.
    """

    natural_mortality: np.ndarray
    fecundity: np.ndarray
    catch_weight: np.ndarray
    landed_fraction: np.ndarray
    landing_weight: np.ndarray
    body_weight: np.ndarray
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

    @cached_property
    def _natural_survival(self) -> np.ndarray:
        return np.exp(-self.natural_mortality)

    @cached_property
    def _unfished_spawning(self) -> np.ndarray:
        return self.fecundity * np.exp(-self.m_before_spawning * self.natural_mortality)

    @cached_property
    def fished_before_spawning(self) -> bool:
        """Whether a year's fishing changes that year's SSB."""
        return bool(self.f_before_spawning.any())

    def survival(self, f: np.ndarray) -> np.ndarray:
        """The share that lives through the year."""
        if self.mid_year_catch:
            return self._natural_survival * (1 - _all_fleets(f))
        return np.exp(-self.natural_mortality - _all_fleets(f))

    def ssb(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """Spawning biomass at the time of spawning."""
        spawning = numbers * self._unfished_spawning
        if not self.fished_before_spawning:
            return total(spawning)
        lost = _all_fleets(self.f_before_spawning * f)
        if self.mid_year_catch:
            taken = _all_fleets(f)
            lost = -np.log1p(-taken) * lost / np.maximum(taken, 1e-300)
        return total(spawning * np.exp(-lost))

    def caught(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """The numbers that each fleet catches."""
        if self.mid_year_catch:
            return f * (numbers * np.sqrt(self._natural_survival))
        z = np.maximum(self.natural_mortality + _all_fleets(f), 1e-300)
        return f * (numbers * -np.expm1(-z) / z)

    def catch(self, numbers: np.ndarray, f: np.ndarray, *, landed: bool = False) -> np.ndarray:
        """The weight that all fleets catch, or the part of it that counts as yield."""
        weight = self.catch_weight * self.landed_fraction if landed else self.catch_weight
        return total(self.caught(numbers, f) * weight).sum(axis=0)

    def landings(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        """The weight that each fleet lands, as (fleet, draw)."""
        return total(self.caught(numbers, f) * (self.landed_fraction * self.landing_weight))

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
