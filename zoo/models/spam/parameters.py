"""SPAM's sites. Its priors are weakly informative, and maximum likelihood leaves them out.

Every parameter starts at the centre of its prior. Catchabilities and recruitment parameters depend
on the units of the data, so theirs sit where a rough reading of the data puts them.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval

from zoo.declarations import Derived, Parameter, Site
from zoo.models.keys import count
from zoo.models.spam.design import CATCH, LANDINGS, Design, SpamData
from zoo.models.spam.settings import Correlation, SpamSettings
from zoo.models.spam.starts import Guess, guess
from zoo.models.states import life_history, states

SERIES = {
    "ssb": "Spawning biomass (kt)",
    "recruitment": "Recruitment (millions)",
    "fbar": "Mean F (per year)",
    "landings": "Landings (kt)",
}
TYPICAL_LOG_SD = np.log(0.4)
TYPICAL_T_RHO = 0.5  # changing the sign of every custom rho changes nothing, so lean to positive


def declare(
    data: xr.Dataset, settings: SpamSettings, design: Design, arrays: SpamData
) -> list[Site]:
    """Every site, for the data that `modelled` returns."""
    years, ages, rough = data["year"].values, data["age"].values, guess(arrays, design)
    return [
        *_parameters(settings, design, rough),
        *states(years, ages, rough.log_f, rough.log_n),
        *_derived(years, ages, design),
        *_observed(years, ages, design),
    ]


def _parameters(settings: SpamSettings, design: Design, rough: Guess) -> Iterator[Parameter]:
    """A saved fit holds its covariances in this order, so a new parameter goes last."""
    yield _log_sd("log_std_log_R", "log recruitment", 1)
    yield _log_sd("log_sdS", "log survival", 1)
    curve = Parameter(
        "rec_parm",
        "Log alpha, and log beta or log delta, of the recruitment curve",
        size=2,
        start=rough.recruitment,
        prior=dist.Normal(rough.recruitment, 2.0),
    )
    yield _used_if(settings.recruitment != "random-walk", curve, idle=rough.recruitment)
    yield _log_sd("log_std_logF", "the yearly steps in log F, by state", count(design.f_state))
    yield from _correlations(
        "tRhoF", "tRhoF_all", "the states' steps in log F", settings.f_correlation, design.f_rho_key
    )
    yield Parameter(
        "log_qparm",
        "Log catchability, by survey and then by age",
        size=len(rough.log_q),
        start=rough.log_q,
        prior=dist.Normal(rough.log_q, 3.0),
        held=~rough.surveyed,
    )
    yield _log_sd("log_std_index", "each survey's log index", len(design.surveys))
    yield _log_sd("log_std_CRL", "the catch's logits", count(design.crl_sd_key))
    yield from _correlations(
        "tRhoCRL", "tRhoCRL_all", "the catch's logits", settings.crl_correlation, design.crl_rho_key
    )


def _log_sd(name: str, of: str, size: int) -> Parameter:
    start, prior = TYPICAL_LOG_SD, dist.Normal(TYPICAL_LOG_SD, 1.0)
    return Parameter(
        name, f"The log sd of {of}", size=size, role="variance", start=start, prior=prior
    )


def _correlations(
    each: str, common: str, between: str, form: Correlation, key: np.ndarray
) -> Iterator[Parameter]:
    start, prior = TYPICAL_T_RHO, dist.Normal(TYPICAL_T_RHO, 1.0)
    meaning = f"The inverse tanh of each factor of the custom correlation between {between}"
    factors = Parameter(each, meaning, size=count(key), role="variance", start=start, prior=prior)
    yield _used_if(form == "custom", factors, idle=1.0)
    meaning = f"The inverse tanh of the compound or AR(1) correlation between {between}"
    rho = Parameter(common, meaning, size=1, role="variance", start=start, prior=prior)
    yield _used_if(form in ("compound", "ar1") and len(key) > 1, rho, idle=0.1)


def _used_if(used: bool, parameter: Parameter, idle: float | np.ndarray) -> Parameter:
    """All forms are one program, so a parameter of a form that is not chosen stays, and is held.

    Its `idle` value has no effect, but saved fits record it, so it must not change.
    """
    if used:
        return parameter
    return replace(parameter, role="fixed", start=idle, held=True, reported=False)


def _derived(years: np.ndarray, ages: np.ndarray, design: Design) -> Iterator[Derived]:
    table = {"year": years, "age": ages}
    pairs = dict.fromkeys(("f_state", "other_f_state"), count(design.f_state))
    yield Derived("sigma_R", "The sd of log recruitment", support=positive, reported=True)
    for name, meaning in SERIES.items():
        yield Derived(name, meaning, {"year": years}, support=positive)
    yield Derived(
        "catch_proportions", "Each age's share of the catch", table, support=unit_interval
    )
    yield Derived("numbers", "Millions at the start of the year", table, support=positive)
    yield Derived("fishing_mortality", "Fishing mortality", table, support=positive)
    yield Derived("selectivity", "F at age over mean F", table, support=positive)
    yield Derived("correlation_F", "The correlation between the states' steps in log F", pairs)
    yield from life_history(years, ages)


def _observed(years: np.ndarray, ages: np.ndarray, design: Design) -> Iterator[Site]:
    logits, table = {"year": years, "logit_age": ages[:-1]}, {"year": years, "age": ages}
    yield Site(CATCH, "The log odds that a fish in the catch is of an age and not older", logits)
    yield Site(LANDINGS, "The log of the reported landings (kt)", {"year": years})
    for fleet in design.fleets:
        own = {f"{fleet.site}_year": years[fleet.span], "age": ages}
        yield Site(fleet.site, f"The log index of {fleet.name}, or its detection limit", own)
        yield Derived(
            f"{fleet.site}_predicted", "Its prediction, not logged", table, support=positive
        )
