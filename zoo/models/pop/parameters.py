"""POP's sites, with the priors and starting values of the report's Table 2.

Maximum likelihood counts the report's priors. With them turned off their bounds go too, and weak
priors stand in, which only Bayesian methods use.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval

from inference.model.labels import SCALES, converted
from zoo.declarations import Derived, Parameter, Site, labels, parameters
from zoo.declarations.selection import Choice, in_order
from zoo.distributions.priors import PositiveNormal
from zoo.errors import InputError
from zoo.models.pop.design import years_with
from zoo.models.pop.settings import PopSettings
from zoo.wording import quoted, suggestion

SERIES = {
    "ssb": "Spawning biomass (t)",
    "recruitment": "Recruitment (thousands)",
    "exploitation_rate": "Exploitation rate",
    "vulnerable_biomass": "Vulnerable biomass (t)",
}


def declare(data: xr.Dataset, settings: PopSettings) -> list[Site]:
    """Every site, for the data that `modelled` returns."""
    fixed = list(_fixed_effects(data, settings))
    meant = in_order("start", settings.start, labels(parameters(fixed)))
    return [
        *(
            _as_chosen(site, settings, meant) if isinstance(site, Parameter) else site
            for site in fixed
        ),
        Parameter(
            "recruitment_deviation",
            "Log recruitment, less the log of what the curve expects",
            {"year": data["year"].values},
            quantity="deviation in recruitment",
            role="random",
        ),
        *_derived(data),
        *_of_observations(data),
    ]


def _fixed_effects(data: xr.Dataset, settings: PopSettings) -> Iterator[Site]:
    """In the order of the table of parameters."""
    report, commercial = settings.priors, str(data["fleet"].values[0])
    yield Parameter(
        "R0",
        "Unfished recruitment, in thousands",
        quantity="unfished recruitment",
        start=5000.0,
        prior=dist.Uniform(1.0, 1e5) if report else dist.LogNormal(np.log(5000.0), 3.0),
        penalty=report,
    )
    for number, sex in enumerate(data["sex"].values, 1):
        yield Parameter(
            f"M{number}",
            f"The natural mortality of {sex}s",
            quantity="natural mortality",
            within={"sex": sex},
            start=0.07,
            prior=PositiveNormal(0.07, 0.007) if report else dist.LogNormal(np.log(0.07), 1.0),
            penalty=report,
        )
    yield Parameter(
        "h",
        "Steepness: the share of unfished recruitment at a fifth of the unfished spawning biomass",
        quantity="steepness",
        start=0.674,
        prior=dist.Beta(4.573, 2.212) if report else dist.LogNormal(np.log(0.674), 0.5),
        penalty=report,
    )
    for fleet in dict.fromkeys([commercial, *years_with(data, "proportions")]):
        yield from _selectivity(fleet, fleet == commercial, report)
    for fleet in years_with(data, "index"):
        yield from _with_unlogged(
            f"The catchability of {fleet}",
            Parameter(
                f"log_q{fleet}",
                f"The log catchability of {fleet}",
                quantity="catchability",
                scale="log",
                within={"fleet": fleet},
                start=0.0,
                prior=dist.Uniform(-12.0, 5.0) if report else dist.Normal(0.0, 5.0),
                penalty=report,
                reported=False,
            ),
        )
    estimated = settings.sigma_r == "estimate"
    yield Parameter(
        "sigma_R",
        "The sd of log recruitment",
        quantity="sd of log recruitment",
        start=settings.sigma_r_start if estimated else settings.sigma_r,
        prior=dist.LogNormal(np.log(0.5), 0.75),
        held=not estimated,
        reported=False,
    )
    yield Derived(
        "sigmaR",
        "The same, under the report's name",
        quantity="sd of log recruitment",
        support=positive,
        reported=True,
    )


def _selectivity(fleet: str, commercial: bool, report: bool) -> Iterator[Site]:
    mu, delta, upsilon = (10.5, 0.0, 5.0) if commercial else (13.3, 0.22, 10.0)
    mu_sd, delta_sd, log_upsilon = (
        (3.15, 0.3, (1.52, 0.456)) if commercial else (4.0, 0.066, (2.3, 1.0))
    )
    yield Parameter(
        f"mu{fleet}",
        f"The age at which {fleet} fully selects females",
        quantity="age of full selection",
        within={"fleet": fleet},
        start=mu,
        prior=PositiveNormal(mu, mu_sd) if report else dist.LogNormal(np.log(12.0), 1.0),
        penalty=report,
    )
    yield Parameter(
        f"delta{fleet}",
        f"How much later {fleet} selects males",
        quantity="delay in selecting males",
        within={"fleet": fleet},
        start=delta,
        prior=dist.Normal(delta, delta_sd) if report else dist.Normal(0.0, 2.0),
        penalty=report,
    )
    yield from _with_unlogged(
        "That span, not logged",
        Parameter(
            f"log_upsilon{fleet}",
            f"The log of the span of ages over which the selectivity of {fleet} rises",
            quantity="span of rising selectivity",
            scale="log",
            within={"fleet": fleet},
            start=np.log(upsilon),
            prior=dist.Normal(*log_upsilon) if report else dist.Normal(2.0, 1.0),
            penalty=report,
            reported=False,
        ),
    )


def _with_unlogged(meaning: str, log: Parameter) -> Iterator[Site]:
    yield log
    yield Derived(_unlogged(log), meaning, quantity=log.quantity, within=log.within, reported=True)


def _derived(data: xr.Dataset) -> Iterator[Derived]:
    year, fleet, sex, age = ({dim: data[dim].values} for dim in ("year", "fleet", "sex", "age"))
    for name, meaning in SERIES.items():
        support = unit_interval if name == "exploitation_rate" else positive
        yield Derived(name, meaning, year, support=support)
    cell = sex | age
    yield Derived("numbers", "Numbers at the start of the year", year | cell, support=positive)
    yield Derived("exploitation_at_age", "The share caught", year | cell, support=unit_interval)
    yield Derived("selectivity", "Each fleet's selectivity", fleet | cell, support=unit_interval)
    yield Derived("natural_mortality", "Natural mortality", cell, on_demand=True)
    yield Derived("stock_weight", "The weight of a fish in the stock", cell, on_demand=True)
    yield Derived("catch_weight", "The weight of a fish in the catch", cell, on_demand=True)
    yield Derived("maturity", "The share of females that is mature", age, on_demand=True)
    yield Derived("fecundity", "What a female adds to the spawning biomass", age, on_demand=True)


def _of_observations(data: xr.Dataset) -> Iterator[Site]:
    years, cell = data["year"].values, {dim: data[dim].values for dim in ("sex", "age")}
    every, meaning = {"year": years}, "What the model expects of them, in every year"
    for fleet, seen in years_with(data, "index").items():
        site = f"log_index_{fleet}"
        yield Site(site, f"The log indices of {fleet}", {f"{site}_year": years[seen]})
        yield Derived(f"index_{fleet}_predicted", f"{meaning}, not logged", every, support=positive)
    for fleet, seen in years_with(data, "proportions").items():
        site = f"proportions_{fleet}"
        yield Site(site, f"The proportions at age of {fleet}", {f"{site}_year": years[seen]} | cell)
        yield Derived(f"{site}_predicted", meaning, every | cell, support=unit_interval)


def _as_chosen(
    site: Parameter, settings: PopSettings, meant: Sequence[tuple[str, Choice]]
) -> Parameter:
    """`site` with any start of the user's, at which `fixed_at_start` may hold it."""
    start = site.start
    for name, choice in (pair for pair in meant if pair[1].site == site.name):
        with suppress(TypeError, ValueError):  # The assessment refuses what is not one number.
            if not np.isnan(value := np.asarray(settings.start[name], dtype=float).item()):
                start = converted(value, SCALES[choice.scale].site).item()
    return replace(site, start=start, held=site.held or _unlogged(site) in settings.fixed_at_start)


def _unlogged(site: Parameter) -> str:
    return site.name.removeprefix("log_")


def fixed_at_start(data: xr.Dataset, settings: PopSettings) -> tuple[str, ...]:
    """The names in that setting, once each, if the model has them all."""
    names = [name.replace("sigmaR", "sigma_R") for name in settings.fixed_at_start]
    known = list(map(_unlogged, parameters(_fixed_effects(data, settings)))) if names else []
    for name in names:
        if name not in known:
            cause = f"fixed_at_start names {quoted(name)}, which this model does not estimate."
            raise InputError(cause, suggestion(name, known))
    return tuple(dict.fromkeys(names))
