"""SAM's starting values, read roughly from the data so that their units do not matter."""

from typing import Any

import numpy as np

from zoo.biology.guess import fishing_from_catch, numbers_from_catch
from zoo.models.sam.design import Design

USUAL = {
    "logSdLogFsta": -1.2,
    "logSdLogN": -0.9,
    "logSdLogObs": -0.9,
    "itrans_rho": 0.5,
    "transfIRARdist": 0.05,
}


def starts(data: dict[str, Any], design: Design) -> dict[str, np.ndarray]:
    """States that give the catches at a moderate F, and the parameters that suit those states."""
    m, catch = data["natural_mortality"], design.fleets[0]
    logs = {
        site: np.where(data["present"][site], x, np.nan) for site, x in data["observed"].items()
    }
    log_catch = np.full(m.shape, np.nan)
    log_catch[:, catch.ages] = logs[catch.site]

    log_f = fishing_from_catch(log_catch, m, design.f_state)
    f = np.exp(log_f[design.f_state]) * (design.f_state >= 0)
    log_n = numbers_from_catch(log_catch, f, m)
    ssb = np.maximum((np.exp(log_n) * data["maturity"] * data["stock_weight"]).sum(axis=1), 1e-30)

    totals, counts = np.zeros((2, design.sizes["logFpar"] + 1))
    for fleet in design.fleets[1:]:
        alive = (log_n - fleet.time * (f + m))[:, fleet.ages]
        ratio = logs[fleet.site] - (np.log(ssb) if fleet.kind == "biomass" else alive)
        np.add.at(totals, fleet.q_key, np.nansum(ratio, axis=0))
        np.add.at(counts, fleet.q_key, np.isfinite(ratio).sum(axis=0))

    recruits, typical = log_n[:, 0].mean(), np.log(ssb).mean()
    curve = np.array([recruits - typical + 1, -typical])
    constant = np.full(design.sizes["rec_pars"], recruits)
    return {name: np.array(USUAL[name]) for name in USUAL if design.sizes[name]} | {
        "logFpar": (totals / np.maximum(counts, 1))[:-1],
        "rec_pars": curve if design.recruitment in ("ricker", "beverton-holt") else constant,
        "logF_first": log_f,
        "logF": log_f,
        "logN_first": log_n[0],
        "logN": log_n[1:],
    }
