"""What a reader of SAM's results should know about the zeros and gaps in its data."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from zoo.models import gaps
from zoo.models.sam.design import Design, arrays, modelled
from zoo.models.sam.settings import SamSettings
from zoo.wording import listed, quoted


def left_out(data: xr.Dataset, settings: SamSettings) -> Iterator[str]:
    """Sentences on the observations that the settings keep from the model."""
    ages = data["age"].values
    if settings.min_age != ages[0]:
        yield f"Data below age {settings.min_age} are left out."
    if settings.max_age != ages[-1]:
        yield f"Data above age {settings.max_age} are left out, not added to it."
    used = modelled(data, settings)
    caught = data["observed"].isel(fleet=0).sel(age=used["age"]).notnull().any("year").values
    if len(unfished := used["age"].values[caught & np.less(np.asarray(settings.f_state), 0)]):
        yield f"The catches at age {listed(unfished)} are left out, as f_state has no key there."
    lost = data["observed"].count(("year", "age")) - used["observed"].count(("year", "age"))
    counts = zip(lost.values, data["fleet"].values, strict=True)
    if said := [f"{count} of {quoted(fleet)}" for count, fleet in counts if count]:
        yield f"Observations that are left out: {', '.join(said)}."


def notes(data: xr.Dataset, design: Design) -> Iterator[str]:
    """Sentences on the data that `modelled` returns."""
    numbers, present = arrays(data, design), data["observed"].notnull().values
    seen = np.zeros(present.shape[1:], dtype=bool)
    for fleet, own in zip(design.fleets, present, strict=True):
        if fleet.kind != "biomass":
            single = slice(fleet.ages.start, fleet.ages.stop - fleet.sums_older_ages)
            seen[:, single] |= own[:, single]
    # A random walk ties the first recruits to the next.
    tied = int(design.recruitment == "random-walk")
    yield from gaps.unseen_cohorts(data, seen, plus_group=design.plus_group, from_age=tied)
    yield from gaps.spawners(data, data["stock_weight"].values)

    years, weighed = data["year"].values, np.asarray(numbers["catch_year"])
    spanned = (data["first_year"].values[0] <= years) & (years <= data["last_year"].values[0])
    if (unknown := spanned & ~weighed).any():
        when = gaps.years(data, unknown)
        yield f"There are no catch weights in {when}, so the catch in weight has no value there."
    unweighed = np.asarray(numbers["unweighed"])
    if (filled := unweighed & weighed[:, None]).any():
        yield (
            f"The catch weight is unknown for {gaps.cells(data, filled)}. The catch in weight "
            "takes that age's mean over the other years, if there is one."
        )
    zero = (data["catch_weight"].values == 0) & (design.f_state >= 0)
    yield from gaps.zero_catch_weights(data, zero & ~unweighed & weighed[:, None])
