"""SPAM's sites. Its priors are weakly informative, and maximum likelihood leaves them out.

Every parameter starts at the centre of its prior. Catchabilities and recruitment parameters depend
on the units of the data, so theirs sit where a rough reading of the data puts them.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval

from zoo.declarations import Derived, Parameter, Site, joined, keyed
from zoo.declarations.places import Covers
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
        *_parameters(ages, settings, design, rough),
        *states(years, ages, rough.log_f, rough.log_n, design.f_state),
        *_derived(years, ages, design),
        *_observed(years, ages, design),
    ]


def _parameters(
    ages: np.ndarray, settings: SpamSettings, design: Design, rough: Guess
) -> Iterator[Parameter]:
    """A saved fit holds its covariances in this order, so a new parameter goes last."""
    yield _log_sd("log_std_log_R", "log recruitment", [[{}]])
    yield _log_sd("log_sdS", "log survival", [[{}]])
    second = "delta" if settings.recruitment == "smooth-hockey-stick" else "beta"
    curve = Parameter(
        "rec_parm",
        "Log alpha, and log beta or log delta, of the recruitment curve",
        quantity=["recruitment alpha", f"recruitment {second}"],
        scale="log",
        size=2,
        start=rough.recruitment,
        prior=dist.Normal(rough.recruitment, 2.0),
    )
    yield _used_if(settings.recruitment != "random-walk", curve, idle=rough.recruitment)
    by_state, steps = keyed(design.f_state, age=ages), "steps in log F"
    yield _log_sd("log_std_logF", f"the yearly {steps}, by state", by_state, steps)
    covers, form = keyed(design.f_rho_key[design.f_state], age=ages), settings.f_correlation
    yield from _correlations("tRhoF", f"the states' {steps}", steps, form, design.f_rho_key, covers)
    yield Parameter(
        "log_qparm",
        "Log catchability, by survey and then by age",
        quantity="catchability",
        scale="log",
        covers=joined(
            keyed(design.q_keys(fleet), fleet=design.surveys[fleet.survey], age=ages)
            for fleet in design.fleets
        ),
        size=len(rough.log_q),
        start=rough.log_q,
        prior=dist.Normal(rough.log_q, 3.0),
        held=~rough.surveyed,
    )
    by_survey = keyed(range(len(design.surveys)), fleet=design.surveys)
    yield _log_sd("log_std_index", "each survey's log index", by_survey, "log observations")
    logits, key = ("the catch's logits", "catch logits"), design.crl_rho_key
    yield _log_sd("log_std_CRL", logits[0], keyed(design.crl_sd_key, age=ages[:-1]), logits[1])
    covers = keyed(key, age=ages[:-1])
    yield from _correlations("tRhoCRL", *logits, settings.crl_correlation, key, covers)


def _log_sd(name: str, of: str, covers: Covers, briefly: str = "") -> Parameter:
    return Parameter(
        name,
        f"The log sd of {of}",
        quantity=f"sd of {briefly or of}",
        scale="log",
        covers=covers,
        size=len(covers),
        role="variance",
        start=TYPICAL_LOG_SD,
        prior=dist.Normal(TYPICAL_LOG_SD, 1.0),
    )


def _correlations(
    name: str, between: str, briefly: str, form: Correlation, key: np.ndarray, covers: Covers
) -> Iterator[Parameter]:
    start, prior = TYPICAL_T_RHO, dist.Normal(TYPICAL_T_RHO, 1.0)
    t_rho = partial(Parameter, scale="atanh", role="variance", start=start, prior=prior)
    meaning = f"The inverse tanh of each factor of the custom correlation between {between}"
    quantity = f"correlation factor of {briefly}"
    factors = t_rho(name, meaning, quantity=quantity, covers=covers, size=count(key))
    yield _used_if(form == "custom", factors, idle=1.0)
    meaning = f"The inverse tanh of the compound or AR(1) correlation between {between}"
    rho = t_rho(f"{name}_all", meaning, quantity=f"correlation of {briefly}", size=1)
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
    yield Derived(
        "sigma_R",
        "The sd of log recruitment",
        quantity="sd of log recruitment",
        support=positive,
        reported=True,
    )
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
