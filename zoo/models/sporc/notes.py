"""What a reader of a SPoRC fit should know about its model and its data."""

from collections.abc import Iterator
from functools import reduce

import numpy as np
import xarray as xr

from zoo.models.sporc.data import has, modelled_fleets, of_fleet, pooled_years
from zoo.models.sporc.options import carried
from zoo.models.sporc.parameters import after_last_year, parameters
from zoo.models.sporc.settings import SporcSettings
from zoo.wording import listed


def notes(data: xr.Dataset, settings: SporcSettings) -> Iterator[str]:
    """Sentences on the data that `modelled` returns."""
    fleets, latent = modelled_fleets(data, settings), parameters(data, settings)
    kinds = (f"{name} ({'fishery' if has(data, 'catch', name) else 'survey'})" for name in fleets)
    yield f"Fleets: {', '.join(kinds)}."
    yield from _on_options(data, settings)
    yield from _on_catches(data, settings)
    yield from _on_biology(data, settings)
    for word, random in (("Penalised", False), ("Integrated out", True)):
        if names := [p.name for p in latent if p.prior is None and (p.role == "random") == random]:
            yield f"{word} in maximum likelihood: {', '.join(names)}."
    if unused := [p.name for p in latent if after_last_year(data, p).any()]:
        yield f"Blocks that start after the last year are held: {', '.join(unused)}."
    if settings.as_original:
        yield f"As in the original program: {', '.join(settings.as_original)}."


def _on_options(data: xr.Dataset, settings: SporcSettings) -> Iterator[str]:
    label, count, first = data["age"].item(0), data.sizes["age"], settings.first_selectivity_age
    if first is not None and first != label:
        yield (
            f"Selectivity curves are evaluated at {first} to {first + count - 1} for the ages "
            f"{label} to {label + count - 1}, and their parameters are on that scale. "
            f"Set first_selectivity_age = {label} to use the ages themselves."
        )
    values = settings.model_dump()
    for name, setting, value in carried(data):
        used = reduce(lambda table, key: table[key], setting.split("."), values)
        if used != value and name != setting:
            yield f"The setting {setting} is used in place of the data's {name}."
    if "unread" in data:
        names = data["unread"].values.tolist()
        yield (
            f"These entries of the R list are not read: {listed(names, len(names))}. "
            "Give any of them that choose the model as settings."
        )


def _on_catches(data: xr.Dataset, settings: SporcSettings) -> Iterator[str]:
    years, fished = data["year"].values, data["catch"].values > 0
    idle = ~np.asarray(fished.any((0, 2)))
    if idle.any():
        yield f"No fleet has a catch in {listed(years[idle])}, so F is 0 then, and not unknown."
    for fleet in settings.fleets:
        own = of_fleet(data, "catch", fleet) > 0
        between = np.maximum.accumulate(own) & np.maximum.accumulate(own[::-1])[::-1]
        if (gaps := between & ~own & ~idle[:, None]).any():
            where = " in some region" * (data.sizes["region"] > 1)
            when = listed(years[gaps.any(1)])
            yield f"{fleet} has no catch{where} in {when}, so its F is 0 then, and not unknown."
        if (pooled := pooled_years(data, fleet)[:, 0]).any():
            shared = settings.fleets[fleet].fishing.pooled == "shared"
            yield (
                f"The catch of {fleet} is pooled over regions in {listed(years[pooled])}, and is "
                f"shown under {data['region'].item(0)}. "
                + ("The regions share one F then." if shared else "Each region has its own F.")
            )


def _on_biology(data: xr.Dataset, settings: SporcSettings) -> Iterator[str]:
    weights = {"the stock": data["weight"].values}
    if "fleet_weight" in data:
        fleets = modelled_fleets(data, settings)
        weights |= {fleet: of_fleet(data, "fleet_weight", fleet) for fleet in fleets}
    for name, weight in weights.items():
        if (zero := weight == 0).any():
            ages, years = (
                data["age"].values[zero.any((0, 1, 2))],
                data["year"].values[zero.any((1, 2, 3))],
            )
            yield (
                f"Some weights of {name} are 0, at age {listed(ages)} in {listed(years)}. The fit "
                "and any advice take those fish to weigh nothing, so fill in any that are unknown."
            )
    barren = ~(data["weight"].values * data["maturity"].values)[:, :, 0].any(-1)
    if barren.any():
        regions = data["region"].values[barren.any(0)]
        where = f" in {listed(regions)}" * (data.sizes["region"] > 1)
        when = listed(data["year"].values[barren.any(1)])
        yield f"No age of the first sex has both weight and maturity{where} in {when}, so SSB is 0."
