"""SPAM's starting values, read roughly from the data so that their units do not matter."""

from typing import Any

import numpy as np

from zoo.biology.catch import proportions_from_logits
from zoo.biology.guess import fishing_from_catch, numbers_from_catch
from zoo.models.spam.design import CATCH, LANDINGS, Design

SMALLEST_SHARE = 1e-4
# As Babyn starts them, but for the custom correlations, whose signs near 0 are left to chance.
USUAL = {
    "log_std_index": np.log(0.3),
    **dict.fromkeys(("tRhoF_all", "tRhoCRL_all"), 0.1),
    **dict.fromkeys(("tRhoF", "tRhoCRL"), 1.0),
}


def starts(data: dict[str, Any], design: Design) -> dict[str, np.ndarray]:
    """States that give the landings at a moderate F, and the parameters that suit those states."""
    m, observed, present = data["natural_mortality"], data["observed"], data["present"]
    years = np.arange(len(m))
    landed = np.interp(years, years[present[LANDINGS]], observed[LANDINGS][present[LANDINGS]])
    shares = np.maximum(proportions_from_logits(observed[CATCH]), SMALLEST_SHARE)
    shares[~present[CATCH]] = shares[present[CATCH]].mean(axis=0)
    log_catch = np.log(shares) + (landed - np.log((shares * data["catch_weight"]).sum(1)))[:, None]

    log_f = fishing_from_catch(log_catch, m, design.f_state)
    f = np.exp(log_f[design.f_state])
    log_n = numbers_from_catch(log_catch, f, m)
    ssb = np.maximum((np.exp(log_n) * data["fecundity"]).sum(axis=1), 1e-30)

    totals, counts = np.zeros((2, design.sizes["log_qparm"]))
    for fleet in design.fleets:
        alive = (log_n - data["time"][fleet.site][:, None] * (f + m))[fleet.span]
        seen = present[fleet.site]
        np.add.at(totals, design.q_keys(fleet), (seen * (observed[fleet.site] - alive)).sum(axis=0))
        np.add.at(counts, design.q_keys(fleet), seen.sum(axis=0))

    recruits, typical = log_n[:, 0].mean(), np.log(ssb).mean()
    curve = [recruits - typical + 1, -typical]
    if data["recruitment"]["smooth-hockey-stick"] == 1:
        curve = [recruits - typical - np.log(2), typical]
    return {name: np.array(USUAL.get(name, 0.0)) for name in design.sizes} | {
        "log_qparm": totals / np.maximum(counts, 1),
        "rec_parm": np.array(curve),
        "logF_first": log_f,
        "logF": log_f,
        "logN_first": log_n[0],
        "logN": log_n[1:],
    }
