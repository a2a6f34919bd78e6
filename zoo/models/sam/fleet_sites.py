"""The parameters and the sites of SAM's fleets. One that no observation informs is held."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval

from zoo.declarations import Axes, Derived, Parameter, Site, joined, keyed
from zoo.declarations.places import Covers
from zoo.files.lowestoft import dataset
from zoo.models.keys import count
from zoo.models.sam.design import Design
from zoo.models.sam.fleets import Fleet, correlations
from zoo.models.sam.starts import Guess

USUAL_LOG_SD = float(np.log(0.3))
log_sd = partial(
    Parameter, role="variance", start=-0.9, prior=dist.Normal(USUAL_LOG_SD, 1.0), scale="log"
)
"""A parameter that is the log of a standard deviation."""


def parameters(data: xr.Dataset, design: Design, rough: Guess) -> Iterator[Parameter]:
    """Those of all fleets, for the data that `modelled` returns."""
    years, ages, fleets = data["year"].values, data["age"].values, design.fleets

    def table(name: str, key: Callable[[Fleet], np.ndarray]) -> partial[Parameter]:
        size = design.sizes[name]
        idle = _idle(size, map(key, fleets))
        return partial(Parameter, name, size=size, held=idle, covers=_covers(key, fleets, ages))

    yield table("logFpar", lambda fleet: fleet.q_key)(
        "Log catchability",
        start=rough.log_q,
        prior=dist.Normal(rough.log_q, 3.0),
        quantity="catchability",
        scale="log",
    )
    yield table("logQpow", lambda fleet: fleet.q_power_key)(
        "The log of the power that links an index to the stock",
        start=0.0,
        prior=dist.Normal(0.0, 0.5),
        quantity="power of the index",
        scale="log",
    )
    yield _observation_sds(data, design)
    yield table("transfIRARdist", _distance_key)(
        "The log distance between adjacent ages in a fleet's correlation",
        role="variance",
        start=0.05,
        prior=dist.Normal(0.0, 1.5),
        quantity="correlation with the next age",
        scale="log_halvings",
    )
    if size := correlations(fleets, "unstructured"):
        yield Parameter(
            "sigmaObsParUS",
            "The elements below the diagonal of L, where a fleet's correlation is L Lᵀ rescaled",
            size=size,
            role="variance",
            prior=dist.TruncatedNormal(0.0, 2.0, low=-10.0, high=10.0),
            quantity="factor of the correlation between ages",
            covers=[
                [
                    {
                        "fleet": fleet.name,
                        "age": ages[fleet.ages][i],
                        "other age": ages[fleet.ages][j],
                    }
                ]
                for fleet in fleets
                if fleet.correlation == "unstructured"
                for i, j in zip(*np.tril_indices(len(fleet.sd_key), -1), strict=True)
            ],
        )
    yield Parameter(
        "logScale",
        "The log of the true catch over the reported one",
        size=count(design.scale_key),
        prior=dist.Normal(0.0, 1.0),
        quantity="true catch over reported",
        scale="log",
        covers=keyed(design.scale_key, year=years, age=ages),
    )
    yield log_sd(
        "logSdLogTotalObs",
        "The log sd of the log total beside proportions",
        size=len(totals := [[{"fleet": fleet.name}] for fleet in fleets if fleet.total_key >= 0]),
        quantity="sd of the log total",
        covers=totals,
    )
    yield Parameter(
        "predVarObs",
        "The log of the power of the prediction in an observation's variance, less one",
        size=(size := design.sizes["predVarObs"]),
        role="variance",
        start=0.0,
        prior=dist.Normal(0.0, 0.5),
        held=_idle(size, _informed(data, design, lambda fleet: fleet.link_key, ruled=2)),
        quantity="power of the variance less one",
        scale="log",
        covers=_covers(lambda fleet: fleet.link_key, fleets, ages),
    )
    yield Parameter(
        "logXtraSd",
        "The log of the factor on the sd of chosen observations",
        size=(size := design.sizes["logXtraSd"]),
        role="variance",
        start=0.0,
        prior=dist.Normal(0.0, 1.0),
        held=_idle(size, _informed(data, design, lambda fleet: fleet.extra_key, ruled=1)),
        quantity="factor on the sd",
        scale="log",
        covers=joined(
            keyed(fleet.extra_key, fleet=fleet.name, year=years[fleet.years], age=ages[fleet.ages])
            for fleet in fleets
            if fleet.extra_key.ndim
        ),
    )
    for fleet in design.of_kind("tags"):
        yield from _of_tags(count(fleet.experiment_key))
    if components := design.of_kind("larvae"):
        yield from _of_larvae(components, design.component_sd_key)


def _distance_key(fleet: Fleet) -> np.ndarray:
    return fleet.correlation_key if fleet.correlation == "ar" else np.array(-1)


def _covers(
    key: Callable[[Fleet], np.ndarray], fleets: Iterable[Fleet], ages: np.ndarray
) -> Covers:
    def own(fleet: Fleet, keys: np.ndarray) -> Covers:
        if not keys.ndim:
            return keyed(keys, fleet=fleet.name)
        return keyed(keys, fleet=fleet.name, age=ages[fleet.ages][: len(keys)])

    return joined(own(fleet, key(fleet)) for fleet in fleets)


def _idle(size: int, keys: Iterable[np.ndarray]) -> np.ndarray:
    return ~np.isin(np.arange(size), np.concatenate([[], *map(np.ravel, keys)]))


def _informed(
    data: xr.Dataset, design: Design, key: Callable[[Fleet], np.ndarray], ruled: int
) -> Iterator[np.ndarray]:
    """The keys of the observations whose variance is not settled by the first `ruled` rules.

    Those are a weight and then a factor. With none of them, only a weight that is a variance does.
    """
    for index, fleet in enumerate(design.fleets):
        if (keys := key(fleet)).max() < 0:
            continue
        if fleet.total_key >= 0 or fleet.kind == "larvae":
            yield keys
            continue
        free = ~np.isnan(data["observed"].values[index][fleet.cells])
        if ruled or fleet.weights_are_variances:
            free &= np.isnan(dataset.weights(data)[index][fleet.cells])
        if ruled > 1:
            free &= fleet.extra_key < 0
        if fleet.kind == "summed" and not ruled:
            free &= fleet.link_key >= 0
        yield np.where(free, keys, -1)


def _observation_sds(data: xr.Dataset, design: Design) -> Parameter:
    """Where the variance follows the prediction, this is the log of its factor, in any units."""
    size, fleets = design.sizes["logSdLogObs"], design.fleets
    start, centre, sd = np.full(size, -0.9), np.full(size, USUAL_LOG_SD), np.ones(size)
    quantity = np.full(size, "sd of log observations", dtype=object)
    for index, fleet in enumerate(fleets):
        if fleet.link_key.max() >= 0:
            keys = fleet.sd_key[(fleet.link_key >= 0) & (fleet.sd_key >= 0)]
            level = np.nanmean(np.log(data["observed"].values[index]))
            start[keys], centre[keys], sd[keys] = -1.8, 2 * USUAL_LOG_SD, np.hypot(2.0, level / 2)
            quantity[keys] = "factor of the variance"
    lent = [fleets[member].sd_key for fleet in fleets for member in fleet.members]
    own = _informed(data, design, lambda fleet: fleet.sd_key, ruled=0)
    return Parameter(
        "logSdLogObs",
        "The log sd of log observations",
        size=size,
        role="variance",
        start=start,
        prior=dist.Normal(centre, sd),
        held=_idle(size, [*own, *lent]),
        held_at=0.0,
        quantity=quantity.tolist() if len(set(quantity)) > 1 else quantity[0],
        scale="log",
        covers=_covers(lambda fleet: fleet.sd_key, fleets, data["age"].values),
    )


def _of_tags(experiments: int) -> Iterator[Parameter]:
    covers = keyed(np.arange(experiments), experiment=np.arange(experiments) + 1)
    logit = partial(Parameter, size=experiments, start=0.0, scale="logit", covers=covers)
    yield logit(
        "logitReleaseSurvival",
        "The logit of the share of the tagged fish that survive their release",
        prior=dist.Normal(0.0, 1.5),
        quantity="survival of release",
    )
    yield logit(
        "logitRecapturePhi",
        "The logit of the mean over the variance of the tags found",
        role="variance",
        prior=dist.Normal(0.0, 1.5),
        quantity="mean over variance of recaptures",
    )


def _of_larvae(components: list[Fleet], sd_key: np.ndarray) -> Iterator[Parameter]:
    walks = len(components) - 1
    yield Parameter(
        "logSdLogP",
        "Half the log sd of the yearly steps in the logits of the components' shares",
        size=count(sd_key),
        role="variance",
        start=USUAL_LOG_SD / 2,
        prior=dist.Normal(USUAL_LOG_SD / 2, 0.5),
        quantity="root of the sd of steps in a component",
        scale="log",
        covers=keyed(sd_key, fleet=[fleet.name for fleet in components[1:]]),
    )
    yield Parameter(
        "rhop",
        "The correlation between those steps",
        size=1,
        role="variance",
        start=0.5,
        prior=dist.TruncatedNormal(0.0, 0.5, low=-1 / max(walks - 1, 1), high=1.0),
        held=walks == 1,
        quantity="correlation of steps in the components",
    )
    yield Parameter(
        "logAlphaSCB",
        "The log of the larvae in each later period over those in the component's first",
        size=max(count(fleet.period_key) for fleet in components),
        start=0.0,
        prior=dist.Normal(0.0, 2.0),
        quantity="larvae relative to the first period",
        scale="log",
        covers=joined(
            keyed(fleet.period_key, fleet=fleet.name, period=np.arange(fleet.ages.stop) + 1)
            for fleet in components
        ),
    )


def sites(data: xr.Dataset, design: Design) -> Iterator[Site]:
    """The fleets' random effects, observations and predictions."""
    years = data["year"].values
    if components := design.of_kind("larvae"):
        own, names = years[components[0].years], [fleet.name for fleet in components]
        logits = partial(Parameter, role="random", start=0.0, scale="log")
        logits = partial(logits, quantity="share relative to the first component")
        others, meaning = {"other_fleet": names[1:]}, "The logits of the components' shares"
        first = f"{meaning} in the first larval year"
        yield logits(
            "logP_first", first, others, prior=dist.Normal(0.0, 2.0), within={"year": own[0]}
        )
        yield logits("logP", f"{meaning} in later years", {"later_larval_year": own[1:]} | others)
        axes: Axes = {"larval_year": own, "component": names}
        yield Derived("component_share", "Each component's share", axes, support=unit_interval)
    for fleet in design.fleets:
        if fleet.kind == "tags":
            rows = {f"{fleet.site}_year": data["tag_release_year"].values}
            yield Site(fleet.site, "The tags found, with the year of their release", rows)
            meaning = "Their prediction, summed by year of release"
            yield Derived(f"{fleet.site}_predicted", meaning, {"year": years}, support=positive)
        else:
            yield from _of_fleet(data, fleet)


def _of_fleet(data: xr.Dataset, fleet: Fleet) -> Iterator[Site]:
    site, years = fleet.site, data["year"].values
    own = {f"{site}_year" if fleet.kind in ("summed", "larvae") else "year": years[fleet.years]}
    every = {"year": years}
    if axis := fleet.axis:
        own[f"{site}_{axis}"], every[axis] = data[axis].values[fleet.ages], data[axis].values
    if size := count(fleet.gap_key):
        yield Parameter(
            f"{site}_gaps",
            "The errors that the missing observations would have had",
            size=size,
            role="random",
            start=0.0,
            quantity="missing observation over its prediction",
            scale="log",
            within={"fleet": fleet.name},
            covers=keyed(fleet.gap_key, **dict(zip(every, own.values(), strict=True))),
        )
    yield Site(site, f"The log observations of {fleet.name}", own)
    yield Derived(f"{site}_predicted", "Their prediction, not logged", every, support=positive)
    yield Derived(f"{site}_filled", "The same observations, with any gaps filled", every)
    yield Derived(f"{site}_spread", "The variance of what fills each gap", every)
