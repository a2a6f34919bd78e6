"""The cod growth model's sites. Maximum likelihood leaves out their weakly informative priors.

A parameter starts at the centre of its prior. Where that depends on the units of the data, it is a
rough reading of them. The order here is that of the table of parameters.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive

from zoo.biology.guess import TYPICAL_F
from zoo.declarations import Derived, Parameter, Site, joined, keyed
from zoo.declarations.places import Covers
from zoo.models.cod_growth.design import CodGrowthData, Design, Fleet
from zoo.models.cod_growth.settings import CodGrowthSettings, Spread
from zoo.models.cod_growth.starts import Guess, guess
from zoo.models.states import life_history

SERIES = {
    "ssb": "Spawning biomass",
    "recruitment": "Recruitment",
    "fbar": "Mean F (per year)",
    "catch": "Catch weight",
}


def declare(
    data: xr.Dataset, settings: CodGrowthSettings, design: Design, arrays: CodGrowthData
) -> list[Site]:
    """Every site."""
    years, ages, rough = data["year"].values, data["age"].values, guess(arrays, design)
    return [
        *_of_stock(ages, settings, design, rough),
        *_of_observations(design, arrays, rough),
        *_random(years, ages, design, rough),
        *_derived(years, ages),
        *(site for fleet in design.fleets for site in _of_fleet(years, ages, fleet)),
    ]


def _of_stock(
    ages: np.ndarray, settings: CodGrowthSettings, design: Design, rough: Guess
) -> Iterator[Parameter]:
    yield replace(
        _spread("sigma_g", "the cohorts' log pace of growth", settings.sigma_g, _about(0.07, 1.0)),
        quantity="sd of log pace of growth",
    )
    yield _spread("sigma_R", "log recruitment", settings.sigma_r, _about(0.7, 0.75))
    yield Parameter(
        "K",
        "Von Bertalanffy's rate of growth, per year",
        quantity="growth rate",
        prior=_about(0.2, 0.75),
    )
    yield Parameter(
        "log_weight",
        "Log weight at the first and last age, in a cohort of the usual pace",
        {"end_age": ages[[0, -1]]},
        quantity="usual weight",
        scale="log",
        prior=dist.Normal(rough.log_weight, 1.0),
    )
    yield Parameter(
        "log_youngest_excess",
        "The log of the catch's weight over the stock's, at the youngest age that is caught",
        quantity="weight in catch over weight in stock",
        scale="log",
        within={"age": ages[design.caught.start]},
        prior=dist.Normal(0.0, 1.0),
    )
    yield Parameter(
        "log_R",
        "Mean log recruitment",
        quantity="median recruitment",
        scale="log",
        prior=dist.Normal(np.array(rough.log_n[:, 0].mean()), 3.0),
    )
    yield Parameter(
        "log_selectivity",
        "Log selectivity, which is 0 at the two oldest ages",
        {"selected_age": ages[design.caught][:-2]},
        quantity="selectivity",
        scale="log",
        prior=dist.Normal(0.0, 2.0),
    )


def _about(median: float, log_sd: float) -> dist.Distribution:
    return dist.LogNormal(np.log(median), log_sd)


def _spread(name: str, of: str, setting: Spread, prior: dist.Distribution) -> Parameter:
    value = None if isinstance(setting, str) else setting
    return Parameter(
        name,
        f"The sd of {of}",
        quantity=f"sd of {of}",
        role="variance",
        held_at=value,
        prior=prior,
        held=value is not None,
    )


def _of_observations(design: Design, arrays: CodGrowthData, rough: Guess) -> Iterator[Parameter]:
    """A column with no data says nothing of its catchability or its own error, so they are held."""
    surveyed: list[str] = []
    errors: list[str] = []
    for fleet in design.fleets:
        names = [f"{fleet.name}, age {age}" for age in design.ages[fleet.ages]]
        names = [fleet.name] if fleet.kind == "biomass" else names
        surveyed += names[: fleet.q.stop - fleet.q.start]
        errors += [names[0], f"{fleet.name}, older ages"][: len(names)]
    counts = [np.sum(arrays["present"][fleet.site], axis=0) for fleet in design.fleets]
    places = [place for fleet in design.fleets for place in fleet.errors]
    surveys = [fleet for fleet in design.fleets if fleet.q.stop > fleet.q.start]

    def by_age(fleet: Fleet, key: Sequence[int]) -> Covers:
        if fleet.kind == "biomass":
            return keyed(key[0], fleet=fleet.name)
        return keyed(key, fleet=fleet.name, age=design.ages[fleet.ages])

    if surveyed:
        yield Parameter(
            "log_q",
            "Log catchability",
            {"surveyed": surveyed},
            quantity="catchability",
            scale="log",
            covers=joined(by_age(fleet, range(fleet.q.start, fleet.q.stop)) for fleet in surveys),
            held_at=0.0,
            prior=dist.Normal(rough.log_q, 3.0),
            held=np.concatenate(counts[1:-1]) == 0,
        )
    # Its role is not "variance": the variance profile integrates over it.
    yield Parameter(
        "sigma_obs",
        "The sd of log observations",
        {"error": errors},
        quantity="sd of log observations",
        covers=joined(by_age(fleet, fleet.errors) for fleet in design.fleets),
        held_at=1.0,
        prior=_about(0.3, 1.0),
        held=np.bincount(places, np.concatenate(counts)) == 0,
    )


def _random(
    years: np.ndarray, ages: np.ndarray, design: Design, rough: Guess
) -> Iterator[Parameter]:
    yield Parameter(
        "growth_deviation",
        "The log of a cohort's pace of growth, by its year of birth",
        {"cohort": np.arange(years[0] - ages[-1], years[-1] - ages[0] + 1)},
        quantity="deviation in growth",
        role="random",
        reported=True,
    )
    yield Parameter(
        "recruitment_deviation",
        "Log recruitment less its mean",
        {"year": years},
        quantity="deviation in recruitment",
        role="random",
    )
    yield Parameter(
        "log_F",
        "Log F at the two oldest ages, in each year that has a catch",
        {"catch_year": np.array(design.f_years)},
        quantity="fully selected F",
        scale="log",
        role="random",
        prior=dist.Normal(np.log(TYPICAL_F), 2.0),
    )
    yield Parameter(
        "log_N_first",
        "Log numbers in the first year, at all ages but the first",
        {"older_age": ages[1:]},
        quantity="numbers",
        scale="log",
        within={"year": years[0]},
        role="random",
        prior=dist.Normal(rough.log_n[0, 1:], 3.0),
    )


def _derived(years: np.ndarray, ages: np.ndarray) -> Iterator[Derived]:
    table = {"year": years, "age": ages}
    for name, meaning in SERIES.items():
        yield Derived(name, meaning, {"year": years}, support=positive)
    yield Derived("numbers", "Numbers at the start of the year", table, support=positive)
    yield Derived("fishing_mortality", "Fishing mortality", table, support=positive)
    yield Derived("selectivity", "F at age over the oldest's", {"age": ages}, support=positive)
    yield Derived("weight", "The stock's weights, as fits report them", table, support=positive)
    for site in life_history(years, ages):
        estimated = site.name == "catch_weight"
        yield Derived(site.name, site.meaning, table, support=positive) if estimated else site


def _of_fleet(years: np.ndarray, ages: np.ndarray, fleet: Fleet) -> Iterator[Site]:
    site, whole = fleet.site, fleet.kind == "biomass"
    own = {"year": years, f"{site}_{'column' if whole else 'age'}": ages[fleet.ages]}
    every = {"year": years} if whole else {"year": years, "age": ages}
    yield Site(site, f"The log observations of {fleet.name}", own)
    yield Derived(f"{site}_predicted", "Their prediction, not logged", every, support=positive)
