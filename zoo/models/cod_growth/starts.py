"""Rough values from the data at a typical F, so that the units of the data do not matter."""

from typing import NamedTuple

import numpy as np

from zoo.biology.guess import TYPICAL_F, numbers_from_catch
from zoo.models.cod_growth.design import CodGrowthData, Design


class Guess(NamedTuple):
    """Log numbers by year and age, log weight at the first and last age, and log catchabilities."""

    log_n: np.ndarray
    log_weight: np.ndarray
    log_q: np.ndarray


def guess(data: CodGrowthData, design: Design) -> Guess:
    """Numbers that give the catches, a line through the lengths, and catchabilities that suit."""
    m, (catch, *surveys, weighed) = np.asarray(data["m"]), design.fleets
    logs = {
        site: np.where(data["present"][site], x, np.nan) for site, x in data["observed"].items()
    }
    log_catch = np.full(m.shape, np.nan)
    log_catch[:, catch.ages] = logs[catch.site]
    log_n = numbers_from_catch(log_catch, np.full(m.shape, TYPICAL_F), m)

    # The first age that is caught has larger fish than the stock's, so the line starts after it.
    weights, columns = logs[weighed.site][:, 1:], np.arange(m.shape[1])
    places = np.broadcast_to(columns[design.caught][1:-1], weights.shape)[np.isfinite(weights)]
    line = np.polyval(np.polyfit(places, np.exp(weights[np.isfinite(weights)] / 3), 1), columns)
    length = np.maximum(line, line.max() / 10)

    ssb = np.maximum((np.exp(log_n) * data["maturity"] * length**3).sum(1, keepdims=True), 1e-30)
    log_q = [
        _mean(logs[fleet.site] - (np.log(ssb) if fleet.kind == "biomass" else log_n[:, fleet.ages]))
        for fleet in surveys
    ]
    return Guess(log_n, 3 * np.log(length[[0, -1]]), np.concatenate([np.zeros(0), *log_q]))


def _mean(values: np.ndarray) -> np.ndarray:
    return np.nansum(values, axis=0) / np.maximum(np.isfinite(values).sum(axis=0), 1)
