"""The hake model's sites. The control file gives most of their starts, bounds and priors.

Maximum likelihood counts the control file's priors, and leaves out the two that are set here.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval

from zoo.declarations import Axes, Derived, Parameter, Site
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


def _from_lines(name: str, meaning: str, prior: Bounded, axes: Axes | None = None) -> Parameter:
    """A parameter of the control file, which starts just inside its bounds."""
    low, high, initial = map(prior.column, ("low", "high", "initial"))
    margin = 1e-3 * (high - low)
    return Parameter(
        name,
        meaning,
        axes or {},
        start=np.clip(initial, low + margin, high - margin),
        prior=prior,
        penalty=bool(prior.column("prior_type").any()),
        held=prior.column("estimated") == 0,
        held_at=initial,  # which may be on a bound
    )


def _of_stock(data: xr.Dataset, settings: HakeSettings, design: Design) -> Iterator[Site]:
    lines, estimated = design.lines, settings.sigma_r == "estimate"
    yield (m := _from_lines("M", "Natural mortality", Bounded(*lines["M"])))
    yield (log_r0 := _from_lines("log_R0", "Log unfished recruitment", Bounded(*lines["log_R0"])))
    yield _from_lines("h", "The steepness of the recruitment curve", Bounded(*lines["h"]))
    yield Parameter(
        "sigma_R",
        "The sd of log recruitment",
        start=lines["sigma_R"][0].initial if estimated else settings.sigma_r,
        prior=dist.LogNormal(0.0, 0.75),
        held=not estimated,
    )
    yield Derived("R0", "Unfished recruitment, in thousands", support=positive, reported=True)
    yield Derived("B0", "Unfished spawning biomass", support=positive, reported=True)
    if surveys := [i for i, fleet in enumerate(design.fleets) if fleet.q is not None]:
        # It starts as if each survey saw half of the unfished biomass.
        unfished = np.exp(np.asarray(log_r0.start) - np.asarray(m.start) * data["age"].values)
        ratio = 2 * data["index"].values / (unfished * data["weight"].values).sum(axis=2)
        yield Parameter(
            "log_q",
            "Log catchability",
            {"survey": data["fleet"].values[surveys]},
            start=[row[np.isfinite(row)].mean() for row in np.log(ratio[surveys])],
            prior=dist.Normal(0.0, 5.0),
        )


def _of_fleets(design: Design) -> Iterator[Parameter]:
    fleets, lines = design.fleets, design.lines
    if lines["extra_sd"]:
        yield _from_lines(
            "extra_sd",
            "What is added to the sd of a log index",
            Bounded(lines["extra_sd"]),
            {"noisy_survey": [fleet.name for fleet in fleets if fleet.extra_sd is not None]},
        )
    if thetas := lines["log_theta"]:
        sharing = [[fleet.name for fleet in fleets if fleet.theta == i] for i in range(len(thetas))]
        yield _from_lines(
            "log_theta",
            "The log of the Dirichlet-multinomial's concentration for each fish sampled",
            Bounded(thetas),
            {"sampled_fleets": [" and ".join(names) for names in sharing]},
        )
    if design.steps:
        yield _from_lines(
            "selectivity_step",
            "The change in log selectivity from the age before",
            Bounded(lines["step"]),
            {"step": _labels(design, design.steps)},
        )
    if design.varying:
        yield _from_lines(
            "selectivity_sd",
            "The sd of a step's yearly deviations",
            Bounded(lines["step_sd"]),
            {"varying_step": _labels(design, design.varying)},
        )


def _labels(design: Design, steps: Iterable[tuple[int, int]]) -> list[str]:
    return [f"{design.fleets[fleet].name}, to age {age}" for fleet, age in steps]


def _deviations(settings: HakeSettings, design: Design) -> Iterator[Site]:
    penalised, years = (
        settings.deviations == "penalised",
        {"deviation_year": design.deviation_years},
    )
    yield Parameter(
        "log_strength",
        "Log recruitment, less the log of what the curve expects",
        years,
        role="deviation" if penalised else "random",
        start=0.0,
    )
    yield Derived("recruitment_deviation", "The same, before bias correction", years, reported=True)
    if design.varying:
        steps = _labels(design, design.varying)
        yield Parameter(
            "selectivity_deviation",
            "A step's yearly deviation, in units of its sd",
            {"varying_step": steps, "selectivity_year": design.selectivity_years},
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
