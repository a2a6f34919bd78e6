"""SAM's starting values, read roughly from the data so that their units do not matter."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from zoo.biology.guess import fishing_from_catch, numbers_from_catch
from zoo.files.lowestoft import dataset
from zoo.models.sam.data import without_gaps
from zoo.models.sam.design import Design
from zoo.models.sam.fleets import Fleet


class Guess(NamedTuple):
    """Log F by state, log numbers by year and age, log catchabilities, and a typical log SSB."""

    log_f: np.ndarray
    log_n: np.ndarray
    log_q: np.ndarray
    log_ssb: float


def guess(data: xr.Dataset, design: Design) -> Guess:
    """States that give the catches at a moderate F, and the parameters that suit those states."""
    m, weight, mature = (
        without_gaps(data[name].values)
        for name in ("natural_mortality", "stock_weight", "maturity")
    )
    log_catch, log_share = _catches(data, design)
    by_cell = fishing_from_catch(log_catch, m, np.arange(m.shape[1])) + log_share
    log_f = np.array([by_cell[design.f_state == k].mean() for k in range(design.states)])
    f = (np.exp(log_f[design.f_state]) * (design.f_state >= 0)).sum(axis=0)
    log_n = numbers_from_catch(log_catch, f, m)
    ssb = np.maximum((np.exp(log_n) * mature * weight).sum(axis=1), 1e-30)
    catch_weight = without_gaps(dataset.by_catch_fleet(data, "catch_weight")).mean(axis=0)

    def seen_by(fleet: Fleet) -> np.ndarray:
        alive = log_n - fleet.time * (f + m)
        if fleet.kind == "survey":
            return alive[:, fleet.ages]
        if fleet.kind == "larvae":
            parts = fleet.ages.stop * len(design.of_kind("larvae"))
            return np.log(ssb / parts)[fleet.years, None]
        factors = {
            "catch": f * catch_weight,
            "fishable-biomass": f * catch_weight / f.sum(),
            "total-biomass": weight,
            "total-numbers": 1.0,
        }
        if fleet.index_of in factors:
            return np.log((np.exp(alive) * factors[fleet.index_of]).sum(axis=1).clip(1e-30))
        return np.log(f[design.fbar_ages].mean() if fleet.index_of == "fbar" else ssb)

    totals, counts = np.zeros((2, design.sizes["logFpar"] + 1))
    for index, fleet in enumerate(design.fleets):
        if fleet.q_key.max() >= 0:
            ratio = np.log(data[fleet.source].values[index][fleet.cells]) - seen_by(fleet)
            axis = 0 if fleet.q_key.ndim else None
            np.add.at(totals, fleet.q_key, np.nansum(ratio, axis=axis))
            np.add.at(counts, fleet.q_key, np.isfinite(ratio).sum(axis=axis))
    return Guess(log_f, log_n, (totals / np.maximum(counts, 1))[:-1], np.log(ssb).mean())


def _catches(data: xr.Dataset, design: Design) -> tuple[np.ndarray, np.ndarray]:
    """The log catch of all fleets by year and age, and each one's usual log share of it by age."""
    observed, catches = data["observed"].values, len(design.f_state)
    apart = np.ma.masked_invalid(observed[:catches])
    usual = np.ma.exp(np.ma.log(apart).mean(axis=1))
    share = np.ma.log(usual / usual.sum(axis=0)).filled(-np.log(catches))
    caught = np.nansum(observed[np.isin(data["kind"].values, ("catch", "summed"))], axis=0)
    return np.log(np.where(caught > 0, caught, np.nan)), share
