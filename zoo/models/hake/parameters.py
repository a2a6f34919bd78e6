"""The hake model's sites. The control file gives most of their starts, bounds and priors.

Maximum likelihood counts the control file's priors, and leaves out the two that are set here.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval

from zoo.declarations import Derived, Parameter, Site
from zoo.declarations.places import Covers
from zoo.distributions.spliced import Part, parts_of
from zoo.models.hake.design import Design, varies, years_with
from zoo.models.hake.priors import Bounded
from zoo.models.hake.settings import HakeSettings

SERIES = {
    "ssb": "Spawning biomass (t)",
    "recruitment": "Recruitment (thousands)",
    "apical_f": "Apical F (per year)",
    "depletion": "SSB relative to unfished",
}


def declare(data: xr.Dataset, settings: HakeSettings, design: Design) -> list[Site]:
    """Every site. The parameters are in the order of their table."""
    return [
        *_of_stock(data, settings, design),
        *_of_fleets(design),
        *_deviations(settings, design),
        *_derived(data, design),
        *_of_observations(data, design),
    ]


def _from_lines(site: Parameter, prior: Bounded) -> Parameter:
    """A parameter of the control file, which starts just inside its bounds."""
    low, high, initial = map(prior.column, ("low", "high", "initial"))
    margin = 1e-3 * (high - low)
    return replace(
        site,
        start=np.clip(initial, low + margin, high - margin),
        prior=prior,
        penalty=bool(prior.column("prior_type").any()),
        held=prior.column("estimated") == 0,
        held_at=initial,  # which may be on a bound
    )


@parts_of.register
def _each_line(prior: Bounded, shape: tuple[int, ...]) -> list[Part]:
    """So that a user can replace the prior of one line, and keep the others."""
    masks = np.eye(len(prior.lines), dtype=bool).reshape(-1, *shape)
    return [Part(mask, Bounded(line)) for mask, line in zip(masks, prior.lines, strict=True)]


def _of_stock(data: xr.Dataset, settings: HakeSettings, design: Design) -> Iterator[Site]:
    lines, estimated = design.lines, settings.sigma_r == "estimate"
    r0 = "unfished recruitment"
    m, log_r0, h = (
        _from_lines(site, Bounded(*lines[site.name]))
        for site in (
            Parameter("M", "Natural mortality", quantity="natural mortality"),
            Parameter("log_R0", "Log unfished recruitment", quantity=r0, scale="log"),
            Parameter("h", "The steepness of the recruitment curve", quantity="steepness"),
        )
    )
    yield from (m, log_r0, h)
    yield Parameter(
        "sigma_R",
        "The sd of log recruitment",
        quantity="sd of log recruitment",
        start=lines["sigma_R"][0].initial if estimated else settings.sigma_r,
        prior=dist.LogNormal(0.0, 0.75),
        held=not estimated,
    )
    yield Derived(
        "R0", "Unfished recruitment, in thousands", quantity=r0, support=positive, reported=True
    )
    yield Derived(
        "B0", "Unfished spawning biomass", quantity="unfished SSB", support=positive, reported=True
    )
    if surveys := [i for i, fleet in enumerate(design.fleets) if fleet.q is not None]:
        # It starts as if each survey saw half of the unfished biomass.
        unfished = np.exp(np.asarray(log_r0.start) - np.asarray(m.start) * data["age"].values)
        ratio = 2 * data["index"].values / (unfished * data["weight"].values).sum(axis=2)
        yield Parameter(
            "log_q",
            "Log catchability",
            {"survey": data["fleet"].values[surveys]},
            quantity="catchability",
            scale="log",
            covers=[[{"fleet": design.fleets[i].name}] for i in surveys],
            start=[row[np.isfinite(row)].mean() for row in np.log(ratio[surveys])],
            prior=dist.Normal(0.0, 5.0),
        )


def _of_fleets(design: Design) -> Iterator[Parameter]:
    fleets, lines = design.fleets, design.lines
    if lines["extra_sd"]:
        noisy = [fleet.name for fleet in fleets if fleet.extra_sd is not None]
        site = Parameter(
            "extra_sd",
            "What is added to the sd of a log index",
            {"noisy_survey": noisy},
            quantity="added sd of log index",
            covers=[[{"fleet": name}] for name in noisy],
        )
        yield _from_lines(site, Bounded(lines["extra_sd"]))
    if thetas := lines["log_theta"]:
        sharing = [[fleet.name for fleet in fleets if fleet.theta == i] for i in range(len(thetas))]
        site = Parameter(
            "log_theta",
            "The log of the Dirichlet-multinomial's concentration for each fish sampled",
            {"sampled_fleets": [" and ".join(names) for names in sharing]},
            quantity="precision of age samples",
            scale="log",
            covers=[[{"fleet": name} for name in names] for names in sharing],
        )
        yield _from_lines(site, Bounded(thetas))
    if design.steps:
        site = Parameter(
            "selectivity_step",
            "The change in log selectivity from the age before",
            {"step": _labels(design, design.steps)},
            quantity="selectivity over the age before",
            scale="log",
            covers=_places(design, design.steps),
        )
        yield _from_lines(site, Bounded(lines["step"]))
    if design.varying:
        site = Parameter(
            "selectivity_sd",
            "The sd of a step's yearly deviations",
            {"varying_step": _labels(design, design.varying)},
            quantity="sd of changes in selectivity",
            covers=_places(design, design.varying),
        )
        yield _from_lines(site, Bounded(lines["step_sd"]))


def _labels(design: Design, steps: Iterable[tuple[int, int]]) -> list[str]:
    return [f"{design.fleets[fleet].name}, to age {age}" for fleet, age in steps]


def _places(design: Design, steps: Iterable[tuple[int, int]]) -> Covers:
    return [[{"fleet": design.fleets[fleet].name, "age": age}] for fleet, age in steps]


def _deviations(settings: HakeSettings, design: Design) -> Iterator[Site]:
    penalised, years = (
        settings.deviations == "penalised",
        {"deviation_year": design.deviation_years},
    )
    yield Parameter(
        "log_strength",
        "Log recruitment, less the log of what the curve expects",
        years,
        quantity="recruitment over expected",
        scale="log",
        role="deviation" if penalised else "random",
        start=0.0,
    )
    yield Derived(
        "recruitment_deviation",
        "The same, before bias correction",
        years,
        quantity="deviation in recruitment",
        reported=True,
    )
    if design.varying:
        steps = _labels(design, design.varying)
        yield Parameter(
            "selectivity_deviation",
            "A step's yearly deviation, in units of its sd",
            {"varying_step": steps, "selectivity_year": design.selectivity_years},
            quantity="deviation in selectivity",
            covers={"varying_step": _places(design, design.varying)},
            role="deviation" if penalised else "random",
            start=0.0,
            held=~varies(design),
            reported=True,
        )


def _derived(data: xr.Dataset, design: Design) -> Iterator[Derived]:
    year, fleet, age = ({dim: data[dim].values} for dim in ("year", "fleet", "age"))
    fishery, table = {"fishery": data["fleet"].values[list(design.fisheries)]}, year | age
    for name, meaning in SERIES.items():
        yield Derived(name, meaning, year, support=positive)
    yield Derived("catch_shortfall", "The largest share of a catch that the stock could not give")
    yield Derived("numbers", "Numbers at the start of the year", table, support=positive)
    yield Derived("fishing_mortality", "Each fishery's F", year | fishery | age, support=positive)
    yield Derived("selectivity", "Each fleet's selectivity", fleet | table, support=unit_interval)
    yield Derived("natural_mortality", "Natural mortality", age, on_demand=True)
    yield Derived("fecundity", "What a fish adds to the spawning biomass", table, on_demand=True)
    yield Derived(
        "catch_weight", "The weight of a fish that a fleet takes", fleet | table, on_demand=True
    )


def _of_observations(data: xr.Dataset, design: Design) -> Iterator[Site]:
    years = data["year"].values
    year, table = {"year": years}, {"year": years, "age": data["age"].values}
    for i, name in enumerate(fleet.name for fleet in design.fleets):
        if len(seen := years[years_with(data, "index", i)]):
            site = f"log_index_{name}"
            yield Site(site, f"The log index of {name}", {f"{site}_year": seen})
            yield Derived(f"index_{name}_predicted", "The index expected", year, support=positive)
        if len(seen := years[years_with(data, "ages", i)]):
            site, bins = f"ages_{name}", {"read_age": data["bin"].values}
            yield Site(site, f"The ages read in samples of {name}", {f"{site}_year": seen} | bins)
            yield Derived(f"{site}_predicted", "The shares expected", table, support=unit_interval)
