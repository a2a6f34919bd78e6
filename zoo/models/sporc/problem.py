"""The model with its arguments, and the role and labels of every site."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from numpyro.distributions import constraints

from inference import Problem
from zoo.errors import InputError
from zoo.models.sporc.arrays import arrays
from zoo.models.sporc.axes import Axes
from zoo.models.sporc.compositions import Samples
from zoo.models.sporc.data import CELL, COMPOSITIONS, has
from zoo.models.sporc.design import Design, Parameter
from zoo.models.sporc.fleet_parameters import of_one_fleet
from zoo.models.sporc.model import sporc
from zoo.models.sporc.parameters import of_stock
from zoo.models.sporc.settings import SporcSettings
from zoo.models.sporc.tags import Recaptures
from zoo.wording import quoted, suggestion

SERIES = ("ssb", "recruitment", "fishing_mortality", "total_biomass")
# The penalty on F deviations only steadies the fit, so a simulation keeps the history of fishing.
REDRAWN = ("recruitment_dev", "init_age_dev", "movement_dev", ".selectivity_dev")


def build(data: xr.Dataset, settings: SporcSettings) -> Problem:
    """The problem of these modelled data and resolved settings."""
    table, numbers = parameters(data, settings), arrays(data, settings)
    numbers["priors"] = {
        name: tuple(np.array(value, dtype=float) for value in parameter.arguments)
        for name, parameter in table.items()
    }
    labels = {dim: data[dim].values for dim in (*CELL, "length") if dim in data.coords}
    derived, observed = dict(_derived(data, settings, table)), {}
    for fleet, options in settings.fleets.items():
        for source in ("catch", "index"):
            if has(data, source, fleet):
                axes = observed[f"{fleet}.log_{source}"] = Axes.of(data, "year", "region")
                derived[f"{fleet}.{source}_predicted"] = axes
        for source in COMPOSITIONS:
            if has(data, source, fleet):
                samples = Samples.of(data, fleet, source, getattr(options, source))
                observed[f"{fleet}.{source}"] = samples.site
                derived[f"{fleet}.{source}_predicted"] = samples.cells
    if "released" in data:
        tags = Recaptures.of(data, settings)
        numbers["tags"], observed["tags"] = tags.arrays(data, settings), tags.site
        labels["first_release"] = np.array(tags.years.start)
        derived["tags_predicted"] = Axes.of(data, "year", "region")
        derived["tags_by_liberty"] = Axes.of(data, "release_region", "liberty", "region")
    every = {name: parameter.axes for name, parameter in table.items()} | derived | observed
    shares = [name for name in derived if name.endswith(("comps_predicted", "movement_rate"))]

    def having(*roles: str) -> list[str]:
        return [name for name, parameter in table.items() if parameter.role in roles]

    start = {name: p.axes.squeeze(np.array(p.start, dtype=float)) for name, p in table.items()}
    held = {name: p.axes.squeeze(np.array(p.held)) for name, p in table.items()}
    return Problem(
        sporc,
        (numbers, Design(settings, labels, table, derived)),
        random=having("integrated"),
        flat=having("flat", "variance"),
        penalised=[name for name in having("penalised") if name.endswith(REDRAWN)],
        hyper=having("variance"),
        start=start,
        hold={name: np.where(at, start[name], np.nan) for name, at in held.items() if at.any()},
        share=shared(settings, table),
        supports=dict.fromkeys(derived, constraints.positive)
        | dict.fromkeys(shares, constraints.unit_interval),
        dims={name: tuple(axes.coords) for name, axes in every.items()},
        coords={dim: np.array(at) for axes in every.values() for dim, at in axes.coords.items()},
    )


def modelled_fleets(data: xr.Dataset, settings: SporcSettings) -> list[str]:
    """The fleets that have data, and any whose selectivity those take."""
    sources = ("catch", "index", *COMPOSITIONS)
    used = {fleet for fleet in settings.fleets if any(has(data, s, fleet) for s in sources)}
    used |= {settings.fleets[fleet].selectivity.same_as or fleet for fleet in used}
    return [fleet for fleet in settings.fleets if fleet in used]


def parameters(data: xr.Dataset, settings: SporcSettings) -> dict[str, Parameter]:
    table = dict(of_stock(data, settings))
    for fleet in modelled_fleets(data, settings):
        table |= of_one_fleet(data, settings, fleet)
    for name, later in unused_blocks(data, table).items():
        table[name] = replace(table[name], held=later | table[name].held)
    return table


def unused_blocks(data: xr.Dataset, table: dict[str, Parameter]) -> dict[str, np.ndarray]:
    """The elements of parameters whose block of years, their first axis, starts after the last."""
    found = {}
    for name, parameter in table.items():
        dim, firsts = (*parameter.axes.items, ("", ()))[0]
        if dim.endswith("_block") and firsts[-1] > (last := data["year"].item(-1)):
            found[name] = np.greater(firsts, last).reshape(-1, *[1] * len(parameter.axes.full[1:]))
    return found


def shared(settings: SporcSettings, table: dict[str, Parameter]) -> dict[str, np.ndarray]:
    """The `share` setting with a number for each label."""
    numbers, found = {"": -1}, {}
    for name, given in settings.share.items():
        if name not in table:
            cause = f"share names {quoted(name)}, which is not a parameter of this model."
            raise InputError(cause, suggestion(name, table))
        coords = table[name].axes.coords
        try:
            labels = np.broadcast_to(np.array(given, dtype=str), table[name].axes.shape)
        except ValueError:
            sizes = " by ".join(f"{len(at)} ({dim})" for dim, at in coords.items()) or "1"
            cause = f"share.{name} has the wrong shape."
            raise InputError(cause, f"Give one label, or a list of {sizes}.") from None
        keys = [numbers.setdefault(label, len(numbers)) for label in labels.ravel().tolist()]
        found[name] = np.reshape(keys, labels.shape)
    return found


def _derived(
    data: xr.Dataset, settings: SporcSettings, table: dict[str, Parameter]
) -> Iterator[tuple[str, Axes]]:
    for name in SERIES:
        yield name, Axes.of(data, "year")
        yield f"{name}_by_region", Axes.of(data, "year", "region")
    yield "R0", Axes()
    yield "numbers", Axes.of(data, *CELL)
    if "steepness" in table:
        yield "ssb0", Axes.of(data, "region")
    if "log_M" in table:
        yield "M", (axes := table["log_M"].axes)
        yearly = axes.full[0] > 1 and "year"
        yield "natural_mortality", Axes.of(data, yearly, *axes.items[1:3], "age")
    if "movement" in table:
        axes = table["movement"].axes
        yearly = (axes.full[0] > 1 or "movement_dev" in table) and "year"
        yield "movement_rate", Axes.of(data, yearly, *axes.items[1:])
    for fleet in modelled_fleets(data, settings):
        if has(data, "catch", fleet):
            yield f"{fleet}.F", Axes.of(data, "year", "region")
        if has(data, "index", fleet):
            yield f"{fleet}.q", table[f"{fleet}.log_q"].axes
        owner = settings.fleets[fleet].selectivity.same_as or fleet
        options = settings.fleets[owner].selectivity
        changes = bool(options.deviations or set(options.year_blocks) - {data["year"].item(0)})
        dims: Any = changes and "year", options.by_region and "region", options.by_sex and "sex"
        if options.over == "length":
            if owner == fleet:
                yield f"{fleet}.selectivity_at_length", Axes.of(data, *dims, "length")
            dims = CELL[:3]
        yield f"{fleet}.selectivity", Axes.of(data, *dims, "age")
