"""Two rules that choose the ages of mean F."""

import numpy as np
import xarray as xr

from zoo.files.lowestoft import dataset
from zoo.models.sam.coverage import Coverage


def middle_of_catch(data: xr.Dataset, cover: Coverage) -> list[int]:
    """The first and last of the ages that cover the middle half of the catch by weight."""
    cut, fleets = data.sel(age=cover.ages), slice(cover.catch_fleets)
    weights, numbers = dataset.by_catch_fleet(cut, "catch_weight"), cut["observed"].values[fleets]
    with np.errstate(over="ignore"):
        by_age = np.nansum(numbers * weights, axis=(0, 1), where=cover.present[fleets])
        total = np.cumsum(by_age if 0 < by_age.sum() < np.inf else cover.seen[fleets].any(axis=0))
    return cover.ages[np.searchsorted(total / total[-1], [0.25, 0.75])].tolist()


def by_sams_rule(data: xr.Dataset, cover: Coverage) -> list[int]:
    """The same with the logs of the catch numbers, which gives older ages and depends on units."""
    cut, fleets = data.sel(age=cover.ages), slice(cover.catch_fleets)
    logs = np.nansum(np.log(cut["observed"].values[fleets]), axis=(0, 1))
    weights = np.ma.masked_invalid(dataset.by_catch_fleet(cut, "catch_weight"))
    by_age = logs * np.ma.median(weights, axis=0).filled(0.0).sum(axis=0)
    if not 0 < abs(by_age.sum()) < np.inf:
        return middle_of_catch(data, cover)
    shares = by_age / by_age.sum()
    first, from_last = (np.argmax(np.cumsum(order) >= 0.25) for order in (shares, shares[::-1]))
    return sorted(cover.ages[[first, -1 - from_last]].tolist())
