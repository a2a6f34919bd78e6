"""SAM's starting values, read roughly from the data so that their units do not matter."""

from typing import NamedTuple

import numpy as np

from zoo.biology.guess import fishing_from_catch, numbers_from_catch
from zoo.models.keys import count
from zoo.models.sam.design import Design, SamData


class Guess(NamedTuple):
    """Log F by state, log numbers by year and age, and two vectors of parameters."""

    log_f: np.ndarray
    log_n: np.ndarray
    log_q: np.ndarray
    recruitment: np.ndarray


def guess(data: SamData, design: Design) -> Guess:
    """States that give the catches at a moderate F, and the parameters that suit those states."""
    m, catch = np.asarray(data["natural_mortality"]), design.fleets[0]
    logs = {
        site: np.where(data["present"][site], x, np.nan) for site, x in data["observed"].items()
    }
    log_catch = np.full(m.shape, np.nan)
    log_catch[:, catch.ages] = logs[catch.site]

    log_f = fishing_from_catch(log_catch, m, design.f_state)
    f = np.exp(log_f[design.f_state]) * (design.f_state >= 0)
    log_n = numbers_from_catch(log_catch, f, m)
    ssb = np.maximum((np.exp(log_n) * data["maturity"] * data["stock_weight"]).sum(axis=1), 1e-30)

    totals, counts = np.zeros((2, max(count(fleet.q_key) for fleet in design.fleets) + 1))
    for fleet in design.fleets[1:]:
        alive = (log_n - fleet.time * (f + m))[:, fleet.ages]
        ratio = logs[fleet.site] - (np.log(ssb) if fleet.kind == "biomass" else alive)
        np.add.at(totals, fleet.q_key, np.nansum(ratio, axis=0))
        np.add.at(counts, fleet.q_key, np.isfinite(ratio).sum(axis=0))

    recruits, typical = log_n[:, 0].mean(), np.log(ssb).mean()
    curve = [recruits - typical + 1, -typical]
    forms = {"random-walk": [], "constant": [recruits] * design.recruitment_periods}
    log_q = (totals / np.maximum(counts, 1))[:-1]
    return Guess(log_f, log_n, log_q, np.array(forms.get(design.recruitment, curve)))
