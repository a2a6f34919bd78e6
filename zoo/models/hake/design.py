"""From the data set and the settings to what the model function takes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import ndtr

from zoo.biology.recruitment import bias_ramp
from zoo.models.hake.lines import UNSELECTED, lines_of, place_of
from zoo.models.hake.priors import Line
from zoo.models.hake.settings import HakeSettings

SCALARS = ("M", "log_R0", "h")


@dataclass(frozen=True)
class Fleet:
    """A fleet, and the positions of its parameters in their sites, or None where it has none."""

    name: str
    whole_year: bool
    q: int | None
    extra_sd: int | None
    theta: int | None


@dataclass(frozen=True)
class Form:
    """What shapes the model, as opposed to the numbers that pass through it.

    Attributes
    ----------
    sites
        For each site that the control file describes, its lines by name. Empty sites are left out.
    fisheries
        The positions of the fleets that have a catch.
    steps, varying
        The (fleet, age) of each estimated selectivity step, and of each with yearly deviations.
    deviation_years, selectivity_years
        The years of the recruitment deviations, and of the selectivity deviations.
    held_penalty
        The priors of the parameters that are not sites.
    """

    sites: dict[str, dict[str, Line]]
    fleets: tuple[Fleet, ...]
    fisheries: tuple[int, ...]
    steps: tuple[tuple[int, int], ...]
    varying: tuple[tuple[int, int], ...]
    years: range
    deviation_years: range
    selectivity_years: range
    held_penalty: float


def years_with(data: xr.Dataset, variable: str, fleet: int) -> np.ndarray:
    """The positions of the years in which a fleet has an index, or ages."""
    return np.flatnonzero(np.isfinite(data[f"{variable}_month"].values[fleet]))


def design(data: xr.Dataset) -> Form:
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
        **{name: [name] for name in SCALARS},
        "extra_sd": [f"extra_sd {i + 1}" for i in extra],
        "log_theta": [f"log_theta {number}" for number in thetas],
        "selectivity_step": [name for name in steps if lines[name].estimated],
        "selectivity_sd": [name.replace("step", "step_sd") for name in varying],
    }
    sites = {site: {name: lines.pop(name) for name in own} for site, own in groups.items() if own}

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
    return Form(
        sites=sites,
        fleets=tuple(fleets),
        fisheries=tuple(np.flatnonzero(data["kind"].values == "catch").tolist()),
        steps=tuple(map(place_of, groups["selectivity_step"])),
        varying=tuple(map(place_of, varying)),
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


def arrays(data: xr.Dataset, form: Form, settings: HakeSettings) -> dict[str, Any]:
    """The numbers that the model reads, none of which is NaN."""
    lines, fisheries = lines_of(data), list(form.fisheries)
    held = np.zeros((len(form.fleets), data.sizes["age"]))
    for name, line in lines.items():
        if name.startswith("step ") and not line.estimated:
            held[place_of(name)] = line.initial
    selected = held != UNSELECTED
    held[:, 0] = 0.0  # Age 0 has no age before it to step from.
    spans = [_span(lines[f"step {fleet + 1} {age}"], form.years) for fleet, age in form.varying]
    original = settings.deviations == "penalised"
    first, last = data["main_years"].values
    main = (first <= np.array(form.deviation_years)) & (np.array(form.deviation_years) <= last)
    catch = np.nan_to_num(data["catch"].values[fisheries].T)
    numbers: dict[str, Any] = {
        "catch": catch,
        "catch_precision": np.where(catch > 0, data["catch_sd"].values[fisheries].T, np.inf) ** -2,
        "max_f": np.array(data["max_f"].item(), dtype=float),
        "weight": data["weight"].values,
        "fecundity": data["fecundity"].values,
        "held_steps": held * selected,
        "selected": selected * 1.0,
        "varies": np.array([[year in span for year in form.selectivity_years] for span in spans]),
        "bias": bias(settings, form.deviation_years),
        "centred": main * float(original and data["sum_to_zero"].item()),
        "original": np.array(float(original)),
        "index": {},
        "ages": {},
    }
    for i, fleet in enumerate(form.fleets):
        if len(years := years_with(data, "index", i)):
            numbers["index"][fleet.name] = _index(data.isel(fleet=i), years)
        if len(years := years_with(data, "ages", i)):
            numbers["ages"][fleet.name] = _ages(data.isel(fleet=i), years)
    return numbers


def _index(fleet: xr.Dataset, years: np.ndarray) -> dict[str, np.ndarray]:
    index, months = fleet["index"].values[years], fleet["index_month"].values
    return {
        "years": years,
        "time": (np.interp(np.arange(len(months)), years, months[years]) - 1) / 12,
        "log": np.log(np.nan_to_num(index, nan=1.0)),
        "sd": fleet["index_sd"].values[years],
        "present": np.isfinite(index),
    }


def _ages(fleet: xr.Dataset, years: np.ndarray) -> dict[str, np.ndarray]:
    observed, bins = fleet["ages"].values[years], fleet["bin"].values
    definitions = fleet["ages_definition"].values[years].astype(int) - 1
    mean, sd = (fleet[f"ageing_{name}"].values[definitions, :, None] for name in ("mean", "sd"))
    below = ndtr((np.array([-np.inf, *bins[1:], np.inf]) - mean) / sd)
    return {
        "years": years,
        "bins": bins,
        "time": (fleet["ages_month"].values[years] - 1) / 12,
        "reading": np.diff(below),  # (year, true age, bin)
        "observed": np.nan_to_num(observed, nan=1 / len(bins)),
        "size": fleet["ages_size"].values[years],
        "added": np.array(fleet["ages_added"].item()),
        "present": np.isfinite(observed).all(axis=1),
    }
