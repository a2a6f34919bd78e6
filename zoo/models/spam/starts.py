"""SPAM's starting values, read roughly from the data so that their units do not matter."""

from typing import NamedTuple

import numpy as np

from zoo.biology.catch import proportions_from_logits
from zoo.biology.guess import fishing_from_catch, numbers_from_catch
from zoo.models.keys import count
from zoo.models.spam.design import CATCH, LANDINGS, Design, SpamData

SMALLEST_SHARE = 1e-4


class Guess(NamedTuple):
    """Log F by state, log numbers by year and age, and two vectors of parameters.

    `surveyed` says which of the catchabilities have any observation.
    """

    log_f: np.ndarray
    log_n: np.ndarray
    log_q: np.ndarray
    surveyed: np.ndarray
    recruitment: np.ndarray


def guess(data: SpamData, design: Design) -> Guess:
    """States that give the landings at a moderate F, and the parameters that suit those states."""
    m, observed, present = np.asarray(data["natural_mortality"]), data["observed"], data["present"]
    years = np.arange(len(m))
    landed = np.interp(years, years[present[LANDINGS]], observed[LANDINGS][present[LANDINGS]])
    shares = np.maximum(proportions_from_logits(np.asarray(observed[CATCH])), SMALLEST_SHARE)
    shares[~present[CATCH]] = shares[present[CATCH]].mean(axis=0)
    log_catch = np.log(shares) + (landed - np.log((shares * data["catch_weight"]).sum(1)))[:, None]

    log_f = fishing_from_catch(log_catch, m, design.f_state)
    f = np.exp(log_f[design.f_state])
    log_n = numbers_from_catch(log_catch, f, m)
    ssb = np.maximum((np.exp(log_n) * data["fecundity"]).sum(axis=1), 1e-30)

    totals, counts = np.zeros((2, len(design.surveys) * count(design.q_key)))
    for fleet in design.fleets:
        alive = (log_n - data["time"][fleet.site][:, None] * (f + m))[fleet.span]
        seen = present[fleet.site]
        np.add.at(totals, design.q_keys(fleet), (seen * (observed[fleet.site] - alive)).sum(axis=0))
        np.add.at(counts, design.q_keys(fleet), seen.sum(axis=0))

    recruits, typical = log_n[:, 0].mean(), np.log(ssb).mean()
    curve = [recruits - typical + 1, -typical]
    if data["recruitment"]["smooth-hockey-stick"] == 1:
        curve = [recruits - typical - np.log(2), typical]
    return Guess(log_f, log_n, totals / np.maximum(counts, 1), counts > 0, np.array(curve))
