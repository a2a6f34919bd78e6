"""The hake model's settings and data, arranged as the model function reads them."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias, TypedDict

import numpy as np
import xarray as xr
from scipy.special import ndtr

from zoo.arrays import Array, ByYear, ByYearAge, Scalar, Vector
from zoo.biology.recruitment import bias_ramp
from zoo.declarations import Priors
from zoo.models.hake.lines import UNSELECTED, lines_of, place_of
from zoo.models.hake.priors import Line
from zoo.models.hake.settings import HakeSettings

ByFleetAge: TypeAlias = Annotated[Array, "fleet", "age"]
ByFleetYearAge: TypeAlias = Annotated[Array, "fleet", "year", "age"]
ByYearFishery: TypeAlias = Annotated[Array, "year", "fishery"]


class Index(TypedDict):
    """A log index in the `years` at these positions. `time` is its share of each model year."""

    years: ByYear
    time: ByYear
    log: ByYear
    sd: ByYear
    present: ByYear


class Ages(TypedDict):
    """Age compositions in the `years` at these positions.

    `bins` has the first age of each bin, and `reading` the chance that a fish is put in it.
    """

    years: ByYear
    bins: Vector
    time: ByYear
    reading: Annotated[Array, "year", "age", "bin"]
    observed: Annotated[Array, "year", "bin"]
    size: ByYear
    added: Scalar
    present: ByYear


class HakeData(TypedDict):
    """The model's numbers, none of which is NaN. Observations are by fleet.

    Attributes
    ----------
    catch_precision
        One over the variance of the log catch, or 0 where a shortfall does not count.
    held_steps, selected
        The steps in log selectivity that are not estimated, and 1 at the ages that a fleet takes.
    varies
        The years in which each varying step has a deviation.
    bias, centred
        Each recruitment's share of the lognormal correction, and 1 for those that sum to zero.
    original
        1 if the objective is Stock Synthesis's, and otherwise 0.
    """

    catch: ByYearFishery
    catch_precision: ByYearFishery
    max_f: Scalar
    weight: ByFleetYearAge
    fecundity: ByYearAge
    held_steps: ByFleetAge
    selected: ByFleetAge
    varies: Annotated[Array, "varying_step", "selectivity_year"]
    bias: Annotated[Array, "deviation_year"]
    centred: Annotated[Array, "deviation_year"]
    original: Scalar
    index: dict[str, Index]
    ages: dict[str, Ages]
    priors: Priors


@dataclass(frozen=True)
class Fleet:
    """A fleet, and the positions of its parameters in their sites, or None where it has none."""

    name: str
    whole_year: bool
    q: int | None
    extra_sd: int | None
    theta: int | None


@dataclass(frozen=True)
class Design:
    """What shapes the model, as opposed to the numbers that pass through it.

    Attributes
    ----------
    lines
        The control file's lines that stand for parameters of the model, by their kind.
    fisheries
        The positions of the fleets that have a catch.
    steps, varying
        The (fleet, age) of each estimated selectivity step, and of each with yearly deviations.
    spans
        The years in which each of the `varying` steps has a deviation.
    deviation_years, selectivity_years
        The years of the recruitment deviations, and of the selectivity deviations.
    held_penalty
        The priors of the parameters that are not sites.
    """

    lines: dict[str, tuple[Line, ...]]
    fleets: tuple[Fleet, ...]
    fisheries: tuple[int, ...]
    steps: tuple[tuple[int, int], ...]
    varying: tuple[tuple[int, int], ...]
    spans: tuple[range, ...]
    years: range
    deviation_years: range
    selectivity_years: range
    held_penalty: float


def years_with(data: xr.Dataset, variable: str, fleet: int) -> np.ndarray:
    """The positions of the years in which a fleet has an index, or ages."""
    return np.flatnonzero(np.isfinite(data[f"{variable}_month"].values[fleet]))


def design(data: xr.Dataset) -> Design:
    lines, names = lines_of(data), data["fleet"].values.tolist()
    years = range(data["year"].values[0], data["year"].values[-1] + 1)
    surveyed = [i for i in range(len(names)) if len(years_with(data, "index", i))]
    aged = [i for i in range(len(names)) if len(years_with(data, "ages", i))]
    theta_of = data["ages_theta"].values.tolist()
    thetas = sorted({theta_of[i] for i in aged} - {0})
    extra = [i for i in surveyed if f"extra_sd {i + 1}" in lines]
    steps = [name for name in lines if name.startswith("step ")]
    spans = {name: _span(lines[name], years) for name in steps}
    varying = [name for name in steps if spans[name]]
    groups = {
        **{name: [name] for name in ("M", "log_R0", "h")},
        "extra_sd": [f"extra_sd {i + 1}" for i in extra],
        "log_theta": [f"log_theta {number}" for number in thetas],
        "step": [name for name in steps if lines[name].estimated],
        "step_sd": [name.replace("step", "step_sd") for name in varying],
    }
    used = {kind: tuple(map(lines.pop, own)) for kind, own in groups.items()}
    used["sigma_R"] = (lines["sigma_R"],)  # Its line's prior counts only as a constant.

    def position(item: int, among: list[int]) -> int | None:
        return among.index(item) if item in among else None

    fleets = [
        Fleet(name, bool(whole), position(i, surveyed), position(i, extra), position(theta, thetas))
        for i, (name, whole, theta) in enumerate(
            zip(names, data["whole_year"].values, theta_of, strict=True)
        )
    ]
    first, last = data["deviation_years"].values.tolist()
    covered = [year for name in varying for year in spans[name]] or [years.start]
    return Design(
        lines=used,
        fleets=tuple(fleets),
        fisheries=tuple(np.flatnonzero(data["kind"].values == "catch").tolist()),
        steps=tuple(map(place_of, groups["step"])),
        varying=tuple(map(place_of, varying)),
        spans=tuple(spans[name] for name in varying),
        years=years,
        deviation_years=range(first, last + 1),
        selectivity_years=range(min(covered), max(covered) + 1),
        held_penalty=float(sum(line.penalty(line.initial, np.log) for line in lines.values())),
    )


def _span(line: Line, years: range) -> range:
    """The years of the model in which a step has an estimated deviation."""
    first, last = int(line.deviation_first), int(line.deviation_last)
    return range(max(first, years.start), min(last + 1, years[-1]))


def bias(settings: HakeSettings, years: range) -> np.ndarray:
    """The share of the lognormal correction in each year."""
    if settings.bias_correction == "full" or settings.ramp is None:
        return np.ones(len(years))
    return bias_ramp(years, settings.ramp[:4], settings.ramp[4])


def varies(design: Design) -> np.ndarray:
    """For each varying step, whether it has a deviation in each of `selectivity_years`."""
    return np.array([[year in span for year in design.selectivity_years] for span in design.spans])


def held_steps(data: xr.Dataset) -> np.ndarray:
    """By fleet and age, the value of each step that is held, and 0 for the rest."""
    held = np.zeros((data.sizes["fleet"], data.sizes["age"]))
    for name, line in lines_of(data).items():
        if name.startswith("step ") and not line.estimated:
            held[place_of(name)] = line.initial
    return held


def arrays(data: xr.Dataset, design: Design, settings: HakeSettings, priors: Priors) -> HakeData:
    """The numbers that the model reads."""
    held, fisheries = held_steps(data), list(design.fisheries)
    selected = held != UNSELECTED
    held[:, 0] = 0.0  # Age 0 has no age before it to step from.
    original = settings.deviations == "penalised"
    (first, last), cohorts = data["main_years"].values, np.array(design.deviation_years)
    main = (first <= cohorts) & (cohorts <= last)
    catch = np.nan_to_num(data["catch"].values[fisheries].T)
    return HakeData(
        catch=catch,
        catch_precision=np.where(catch > 0, data["catch_sd"].values[fisheries].T, np.inf) ** -2,
        max_f=np.array(data["max_f"].item(), dtype=float),
        weight=data["weight"].values,
        fecundity=data["fecundity"].values,
        held_steps=held * selected,
        selected=selected * 1.0,
        varies=varies(design),
        bias=bias(settings, design.deviation_years),
        centred=main * float(original and data["sum_to_zero"].item()),
        original=np.array(float(original)),
        index={
            fleet.name: _index(data.isel(fleet=i), years)
            for i, fleet in enumerate(design.fleets)
            if len(years := years_with(data, "index", i))
        },
        ages={
            fleet.name: _ages(data.isel(fleet=i), years)
            for i, fleet in enumerate(design.fleets)
            if len(years := years_with(data, "ages", i))
        },
        priors=priors,
    )


def _index(fleet: xr.Dataset, years: np.ndarray) -> Index:
    index, months = fleet["index"].values[years], fleet["index_month"].values
    return Index(
        years=years,
        time=(np.interp(np.arange(len(months)), years, months[years]) - 1) / 12,
        log=np.log(np.nan_to_num(index, nan=1.0)),
        sd=fleet["index_sd"].values[years],
        present=np.isfinite(index),
    )


def _ages(fleet: xr.Dataset, years: np.ndarray) -> Ages:
    observed, bins = fleet["ages"].values[years], fleet["bin"].values
    definitions = fleet["ages_definition"].values[years].astype(int) - 1
    mean, sd = (fleet[f"ageing_{name}"].values[definitions, :, None] for name in ("mean", "sd"))
    below = ndtr((np.array([-np.inf, *bins[1:], np.inf]) - mean) / sd)
    return Ages(
        years=years,
        bins=bins,
        time=(fleet["ages_month"].values[years] - 1) / 12,
        reading=np.diff(below),
        observed=np.nan_to_num(observed, nan=1 / len(bins)),
        size=fleet["ages_size"].values[years],
        added=np.array(fleet["ages_added"].item()),
        present=np.isfinite(observed).all(axis=1),
    )
