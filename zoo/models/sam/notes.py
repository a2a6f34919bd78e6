"""What a reader of SAM's results should know about the zeros and gaps in its data."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from zoo.models import gaps
from zoo.models.sam.design import Design, arrays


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
