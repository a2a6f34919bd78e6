"""SAM's sites. Its priors are weakly informative, and maximum likelihood leaves them out.

Catchabilities and recruitment parameters depend on the units of the data, so they start, and their
priors sit, where a rough reading of the data puts them.
"""

from collections.abc import Iterator

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive

from zoo.declarations import Derived, Parameter, Site
from zoo.models.keys import count
from zoo.models.sam.design import Design, Fleet, SamData, correlations
from zoo.models.sam.settings import SamSettings
from zoo.models.sam.starts import Guess, guess
from zoo.models.states import life_history, states

SERIES = {
    "ssb": "Spawning biomass",
    "recruitment": "Recruitment",
    "fbar": "Mean F (per year)",
    "catch": "Catch weight",
}


def declare(data: xr.Dataset, settings: SamSettings, design: Design, arrays: SamData) -> list[Site]:
    """Every site, for the data that `modelled` returns."""
    years, ages, rough = data["year"].values, data["age"].values, guess(arrays, design)
    return [
        *_parameters(settings, design, rough),
        *states(years, ages, rough.log_f, rough.log_n),
        *_derived(years, ages, design),
        *(site for fleet in design.fleets for site in _of_fleet(years, ages, fleet)),
    ]


def _parameters(settings: SamSettings, design: Design, rough: Guess) -> Iterator[Site]:
    """A saved fit holds its covariances in this order, so a new parameter goes last."""
    log_sd, fleets = dist.Normal(np.log(0.3), 1.0), design.fleets
    yield Parameter(
        "logFpar",
        "Log catchability",
        size=len(rough.log_q),
        start=rough.log_q,
        prior=dist.Normal(rough.log_q, 3.0),
    )
    yield Parameter(
        "logQpow",
        "The log of the power that links an index to the stock",
        size=max(count(fleet.q_power_key) for fleet in fleets),
        prior=dist.Normal(0.0, 0.5),
    )
    yield Parameter(
        "logSdLogFsta",
        "The log sd of the yearly steps in log F",
        size=count(design.f_sd_key),
        role="variance",
        start=-1.2,
        prior=log_sd,
    )
    yield Parameter(
        "logSdLogN",
        "The log sd of the process error in log numbers: by default recruits', then the rest's",
        size=count(design.n_sd_key),
        role="variance",
        start=-0.9,
        prior=log_sd,
    )
    yield Parameter(
        "logSdLogObs",
        "The log sd of log observations",
        size=max(count(fleet.sd_key) for fleet in fleets),
        role="variance",
        start=-0.9,
        prior=log_sd,
    )
    yield Parameter(
        "transfIRARdist",
        "The log distance between adjacent ages in a fleet's correlation",
        size=correlations(fleets, "ar"),
        role="variance",
        start=0.05,
        prior=dist.Normal(0.0, 1.5),
    )
    if size := correlations(fleets, "unstructured"):
        yield Parameter(
            "sigmaObsParUS",
            "The elements below the diagonal of L, where a fleet's correlation is L Lᵀ rescaled",
            size=size,
            role="variance",
            prior=dist.TruncatedNormal(0.0, 2.0, low=-10.0, high=10.0),
        )
    yield Parameter(
        "rec_pars",
        "Log alpha and log beta of the recruitment curve, or each period's mean log recruitment",
        size=len(rough.recruitment),
        start=rough.recruitment,
        prior=dist.Normal(rough.recruitment, 2.0),
    )
    yield Parameter(
        "itrans_rho",
        "The inverse tanh of the correlation between the states' steps in log F",
        size=int(design.f_correlation != "independent"),
        role="variance",
        start=0.5,
        prior=dist.Normal(0.0, 1.5),
    )
    yield Parameter(
        "logScale",
        "The log of the true catch over the reported one",
        size=count(design.scale_key),
        prior=dist.Normal(0.0, 1.0),
    )
    if settings.estimate_m_scale:
        yield Parameter(
            "log_M_scale", "The log of the factor on M", start=0.0, prior=dist.Normal(0.0, 0.5)
        )
        yield Derived("M_scale", "The factor on M", support=positive, reported=True)


def _derived(years: np.ndarray, ages: np.ndarray, design: Design) -> Iterator[Derived]:
    table = {"year": years, "age": ages}
    yield Derived("sigma_R", "The sd of log recruitment", support=positive, reported=True)
    if design.f_correlation != "independent":
        yield Derived("rho_F", "The correlation between the states' steps in log F", reported=True)
    for name, meaning in SERIES.items():
        yield Derived(name, meaning, {"year": years}, support=positive)
    yield Derived("numbers", "Numbers at the start of the year", table)
    yield Derived("fishing_mortality", "Fishing mortality", table, support=positive)
    yield Derived("selectivity", "F at age over mean F", table, support=positive)
    yield from life_history(years, ages)


def _of_fleet(years: np.ndarray, ages: np.ndarray, fleet: Fleet) -> Iterator[Site]:
    site, own, every = fleet.site, {"year": years}, {"year": years}
    if fleet.kind != "biomass":
        own[f"{site}_age"], every["age"] = ages[fleet.ages], ages
    yield Site(site, f"The log observations of {fleet.name}", own)
    yield Derived(f"{site}_predicted", "Their prediction, not logged", every, support=positive)
    yield Derived(f"{site}_filled", "The same observations, with any gaps filled", every)
    yield Derived(f"{site}_spread", "The variance of what fills each gap", every)
