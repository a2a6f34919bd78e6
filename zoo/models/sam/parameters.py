"""SAM's sites. Its priors are weakly informative, and maximum likelihood leaves them out.

Catchabilities and recruitment parameters depend on the units of the data, so they start, and their
priors sit, where a rough reading of the data puts them. The sites of the fleets and of modelled
tables are in `fleet_sites.py` and `table_sites.py`.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive

from zoo.declarations import Derived, Parameter, Site, keyed
from zoo.declarations.places import Covers
from zoo.models.keys import count
from zoo.models.sam import curves, fleet_sites, table_sites
from zoo.models.sam.bounds import bounded
from zoo.models.sam.design import FIELDS, Design
from zoo.models.sam.fleet_sites import log_sd
from zoo.models.sam.parts.fishing import separable_basis
from zoo.models.sam.settings import SamSettings
from zoo.models.sam.starts import Guess, guess
from zoo.models.states import life_history, states

SERIES = {
    "ssb": "Spawning biomass",
    "recruitment": "Recruitment",
    "fbar": "Mean F (per year)",
    "catch": "Catch weight",
}
ORDER = (
    *("logFpar", "logQpow", "logSdLogFsta", "logSdLogN", "logSdLogP", "logSdLogObs"),
    *("logSdLogTotalObs", "transfIRARdist", "sigmaObsParUS", "rec_pars", "itrans_rho", "rhop"),
    *("logScale", "logitReleaseSurvival", "logitRecapturePhi", "logAlphaSCB", "sepFalpha"),
    *("sepFlogitRho", "sepFlogSd", "predVarObs"),
    *(
        name
        for names in FIELDS.values()
        for name in (names.ties, names.scale, names.mean, names.sd)
    ),
    *("logXtraSd", "initF", "initN"),
)
"""SAM's order of its parameters. Saved fits hold their covariances so. Any other comes after."""


def declare(data: xr.Dataset, settings: SamSettings, design: Design) -> list[Site]:
    """Every site, for the data that `modelled` returns."""
    years, ages, rough = data["year"].values, data["age"].values, guess(data, design)
    sites = [
        *(_separable if design.separable else _random_walk)(ages, design, rough),
        *_numbers(years, ages, settings, design, rough),
        *fleet_sites.parameters(data, design, rough),
        *table_sites.parameters(data, design),
        *_states(years, ages, design, rough),
        *_derived(years, ages, design),
        *fleet_sites.sites(data, design),
        *table_sites.sites(data, design),
    ]
    sites.sort(key=lambda site: ORDER.index(site.name) if site.name in ORDER else len(ORDER))
    return bounded(sites, settings.lower, settings.upper)


def _of_states(key: np.ndarray, ages: np.ndarray, design: Design) -> Covers:
    """The fleets and ages of a parameter that has this key for each F state."""
    keys = np.where(design.f_state < 0, -1, key[design.f_state])
    if len(keys) == 1:
        return keyed(keys[0], age=ages)
    return keyed(keys, fleet=[fleet.name for fleet in design.of_kind("catch")], age=ages)


def _random_walk(ages: np.ndarray, design: Design, rough: Guess) -> Iterator[Site]:
    yield log_sd(
        "logSdLogFsta",
        "The log sd of the yearly steps in log F",
        size=count(design.f_sd_key),
        start=-1.2,
        quantity="sd of steps in log F",
        covers=_of_states(design.f_sd_key, ages, design),
    )
    names = [design.fleets[block.fleet].name for block in design.f_blocks if block.key >= 0]
    yield Parameter(
        "itrans_rho",
        "The inverse tanh of the correlation between the states' steps in log F",
        size=len(names),
        role="variance",
        start=0.5,
        prior=dist.Normal(0.0, 1.5),
        quantity="correlation of steps in log F",
        scale="atanh",
        covers=[[{"fleet": name}] for name in names] if len(design.f_state) > 1 else None,
    )


def _separable(ages: np.ndarray, design: Design, rough: Guess) -> Iterator[Site]:
    """The last of `sepFalpha` is that of the mean, and is subtracted."""
    size, parts = design.states, ("of selectivity", "of the level of F")
    level = np.linalg.solve(separable_basis(size), rough.log_f) * (1 - np.tanh(1.0))
    level[-1] *= -1
    yield Parameter(
        "sepFalpha",
        "The constants in the autoregressions of log selectivity, and minus that of mean log F",
        size=size,
        start=level,
        prior=dist.Normal(0.0, 1.0),
        quantity=["intercept of log selectivity"] * (size - 1) + ["yearly fall in mean log F"],
        covers=[*_of_states(np.arange(size), ages, design)[:-1], [{}]],
    )
    yield Parameter(
        "sepFlogitRho",
        "The inverse tanh of their persistence",
        size=2,
        role="variance",
        start=1.0,
        prior=dist.Normal(1.0, 1.0),
        held=[size == 1, False],
        quantity=[f"persistence {part}" for part in parts],
        scale="atanh",
    )
    yield log_sd(
        "sepFlogSd",
        "The log sd of their errors",
        size=2,
        start=-1.5,
        held=[size == 1, False],
        quantity=[f"sd {part}" for part in parts],
    )


def _numbers(
    years: np.ndarray, ages: np.ndarray, settings: SamSettings, design: Design, rough: Guess
) -> Iterator[Site]:
    yield log_sd(
        "logSdLogN",
        "The log sd of the process error in log numbers: by default recruits', then the rest's",
        size=count(design.n_sd_key),
        quantity="sd of process error",
        covers=keyed(design.n_sd_key, age=ages),
    )
    recruits, periods = rough.log_n[:, 0].mean(), None
    elements = curves.elements(design.recruitment, design.depensation, recruits, rough.log_ssb)
    if design.recruitment == "constant":
        elements = [curves.Element("median recruitment", recruits)] * design.recruitment_periods
        periods = keyed(design.recruitment_period, year=years)
    start = np.array([element.start for element in elements])
    yield Parameter(
        "rec_pars",
        "The parameters of the recruitment curve, or each period's mean log recruitment",
        size=len(elements),
        start=start,
        prior=dist.Normal(start, np.array([element.sd for element in elements])),
        quantity=[element.quantity for element in elements],
        scale="log",
        covers=periods,
    )
    if settings.estimate_m_scale:
        yield Parameter(
            "log_M_scale",
            "The log of the factor on M",
            start=0.0,
            prior=dist.Normal(0.0, 0.5),
            quantity="factor on M",
            scale="log",
        )
        yield Derived(
            "M_scale", "The factor on M", support=positive, reported=True, quantity="factor on M"
        )


def _states(years: np.ndarray, ages: np.ndarray, design: Design, rough: Guess) -> Iterator[Site]:
    """Where the first year varies about estimated means, those take over its priors."""
    of_states = _of_states(np.arange(design.states), ages, design)
    for site in states(years, ages, rough.log_f, rough.log_n):
        of_f = "f_state" in site.axes
        site = replace(site, covers={"f_state": of_states}) if of_f else site
        if design.estimates_first_year and site.prior is not None:
            unused = of_f and design.separable
            yield Parameter(
                "initF" if of_f else "initN",
                f"The mean of {'log F' if of_f else 'log numbers'} in the first year",
                size=site.shape[0],
                start=site.start,
                prior=site.prior,
                held=unused,
                quantity=f"expected first {site.quantity}",
                scale="log",
                covers=of_states if of_f else keyed(np.arange(len(ages)), age=ages),
            )
            site = site if unused else replace(site, prior=None)
        yield site


def _derived(years: np.ndarray, ages: np.ndarray, design: Design) -> Iterator[Derived]:
    table, catches = {"year": years, "age": ages}, [f.name for f in design.of_kind("catch")]
    by_fleet = {"fleet": catches} if len(catches) > 1 else {}
    meaning = "The sd of log recruitment"
    yield Derived(
        "sigma_R", meaning, support=positive, reported=True, quantity="sd of log recruitment"
    )
    if correlated := [catches[block.fleet] for block in design.f_blocks if block.key >= 0]:
        yield Derived(
            "rho_F",
            "The correlation between the states' steps in log F",
            {"correlated_fleet": correlated} if by_fleet else {},
            reported=True,
            quantity="correlation of steps in log F",
        )
    for name, meaning in SERIES.items():
        yield Derived(name, meaning, {"year": years}, support=positive)
    yield Derived("numbers", "Numbers at the start of the year", table)
    yield Derived("fishing_mortality", "Fishing mortality", table, support=positive)
    yield Derived("selectivity", "F at age over mean F", table, support=positive)
    for site in life_history(years, ages):
        yield replace(site, axes=by_fleet | table) if site.name == "catch_weight" else site
    if by_fleet:
        meaning, yearly = "Each fleet's fishing mortality", by_fleet | {"year": years}
        yield Derived("fishing_mortality_by_fleet", meaning, by_fleet | table, support=positive)
        yield Derived("fbar_by_fleet", "Each fleet's mean F", yearly, support=positive)
        yield Derived("catch_by_fleet", "Each fleet's catch weight", yearly, support=positive)
