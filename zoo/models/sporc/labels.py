"""What each of SPoRC's parameters is called in tables and in settings."""

from dataclasses import replace

import numpy as np
import xarray as xr

from zoo.declarations import Site
from zoo.declarations.places import Covers
from zoo.models.sporc.data import COMPOSITIONS
from zoo.models.sporc.settings import SporcSettings

LOGS = {
    "log_R0": "mean or unfished recruitment",
    "log_M": "natural mortality",
    "tag_log_dispersion": "precision of recaptures",
    "log_F_mean": "median F",
    "log_F_pooled_mean": "median pooled F",
    "log_q": "catchability",
    "selectivity_log_b50": "point of 50% selection",
    "selectivity_log_k": "slope of selectivity",
    "selectivity_log_b95": "distance from 50% to 95% selection",
    "selectivity_log_bmax": "peak of selectivity",
    "selectivity_log_gamma": "width of selectivity dome",
    "selectivity_log_phi": "power of selectivity",
    "selectivity_p3": "width of selectivity rise",
    "selectivity_p4": "width of selectivity fall",
}
LOGITS = {
    "selectivity_p1": "relative start of selectivity plateau",
    "selectivity_p2": "relative width of selectivity plateau",
    "selectivity_p5": "selectivity in first bin",
    "selectivity_p6": "selectivity after fall",
}
PLAIN = {
    "R0": LOGS["log_R0"],
    "M": LOGS["log_M"],
    "q": LOGS["log_q"],
    "recruitment_share": "share of recruits",
    "steepness": "steepness",
    "sigma_R": "sd of log recruitment",
    "sigma_R_early": "sd of early log recruitment",
    "sigma_init": "sd of first log numbers",
    "init_age_dev": "deviation in first numbers",
    "recruitment_dev": "deviation in recruitment",
    "movement": "share that moves",
    "movement_sigma": "sd of changes in movement",
    "movement_dev": "deviation in movement",
    "tag_mortality": "tagging mortality",
    "tag_shedding": "rate of tag shedding",
    "tag_reporting": "rate of tag reporting",
    "F_sigma": "sd of log F",
    "log_F_dev": "deviation in F",
    "log_F_pooled_dev": "deviation in pooled F",
    "q_effect": "effect on log catchability",
    "selectivity_sigma": "sd of changes in selectivity",
    "selectivity_dev": "deviation in selectivity",
    "selectivity_rho_year": "correlation of selectivity between years",
    "selectivity_rho_bin": "correlation of selectivity between bins",
    "selectivity_rho_cohort": "correlation of selectivity within cohorts",
    **{
        f"{source}_rho_{name}": f"correlation of {dim} samples between {between}"
        for source, dim in COMPOSITIONS.items()
        for name, between in {"bin": "bins", "sex": "sexes"}.items()
    },
}


def labelled(site: Site, data: xr.Dataset, settings: SporcSettings) -> Site:
    """`site` with its quantity, its fleet, and the years or ages in each of its blocks."""
    fleet, _, name = site.name.rpartition(".")
    blocks = {axis: _blocks(axis, site, data) for axis in site.axes if axis.endswith("_block")}
    placed = replace(site, within={"fleet": fleet} if fleet else {}, covers=blocks)
    if (source := name.removesuffix("_log_theta")) in COMPOSITIONS and source != name:
        counts = getattr(settings.fleets[fleet], source).likelihood == "dirichlet_multinomial"
        quantity = f"{'precision' if counts else 'sd'} of {COMPOSITIONS[source]} samples"
        return replace(placed, quantity=quantity, scale="log")
    if name in LOGS:
        return replace(placed, quantity=LOGS[name], scale="log")
    if name in LOGITS:
        return replace(placed, quantity=LOGITS[name], scale="logit")
    return replace(placed, quantity=PLAIN[name]) if name in PLAIN else site


def _blocks(axis: str, site: Site, data: xr.Dataset) -> Covers:
    """A block that starts after the data end still has its first year."""
    dim = "age" if axis in ("M_age_block", "movement_age_block") else "year"
    firsts, end = np.asarray(site.axes[axis]).tolist(), data[dim].item(-1) + 1
    spans = zip(firsts, [*firsts[1:], end], strict=True)
    return [[{dim: x} for x in range(a, max(min(b, end), a + 1))] for a, b in spans]
