"""What a reader of SAM's results should know about its settings, and the gaps in its data."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from zoo.files.lowestoft import dataset
from zoo.models import gaps
from zoo.models.sam import fbar
from zoo.models.sam.coverage import covered
from zoo.models.sam.data import arrays, modelled
from zoo.models.sam.design import Design
from zoo.models.sam.settings import SamSettings
from zoo.wording import listed, quoted


def mean_f(data: xr.Dataset, settings: SamSettings) -> str:
    """The ages of mean F and, if they are those of our rule, the ages that SAM's would give."""
    cover, ages = covered(data, settings), list(settings.fbar_ages or ())
    said, theirs = "Mean F is over ages {} to {}.".format(*ages), fbar.by_sams_rule(data, cover)
    if ages != theirs and ages == fbar.middle_of_catch(data, cover):
        said += ' SAM\'s default, fbar_rule = "sam", is {} to {}.'.format(*theirs)
    return said


def left_out(data: xr.Dataset, settings: SamSettings) -> Iterator[str]:
    """Sentences on the observations that the settings keep from the model."""
    ages = data["age"].values
    if settings.min_age != ages[0]:
        yield f"Data below age {settings.min_age} are left out."
    if settings.max_age != ages[-1]:
        yield f"Data above age {settings.max_age} are left out, not added to it."
    used, caught = modelled(data, settings), np.isin(data["kind"].values, ("catch", "summed"))
    dropped = data["observed"].sel(age=used["age"]).notnull() & used["observed"].isnull()
    if len(unfished := used["age"].values[dropped.values[caught].any(axis=(0, 1))]):
        yield f"The catches at age {listed(unfished)} are left out, as f_state has no key there."
    lost = (
        data["observed"].count(("year", "age")) - used["observed"].count(("year", "age"))
    ).values
    if "tag" in data.dims:
        tagged = data["tag_release_year"].values - data["tag_year_class"].values
        lost[-1] = np.sum(tagged < settings.min_age)
    counts = zip(lost, data["fleet"].values, strict=True)
    if said := [f"{count} of {quoted(fleet)}" for count, fleet in counts if count]:
        yield f"Observations that are left out: {', '.join(said)}."


def notes(data: xr.Dataset, design: Design) -> Iterator[str]:
    """Sentences on the data that `modelled` returns."""
    numbers, present = arrays(data, design), data["observed"].notnull().values
    seen = np.zeros(present.shape[1:], dtype=bool)
    for index, fleet in enumerate(design.fleets):
        if fleet.axis == "age":
            single = slice(fleet.ages.start, fleet.ages.stop - fleet.sums_older_ages)
            seen[:, single] |= present[index, :, single]
        given = not np.isnan(dataset.weights(data)[index]).all()
        given |= dataset.correlations(data, index) is not None
        if given and fleet.site not in {*numbers["weights"], *numbers["correlations"]}:
            yield f"The weights or covariances of {quoted(fleet.name)} have no part in its model."
    # A random walk ties the first recruits to the next.
    tied = int(design.recruitment == "random-walk")
    yield from gaps.unseen_cohorts(data, seen, plus_group=design.plus_group, from_age=tied)
    if not design.fields_of("maturity"):
        yield from gaps.spawners(data, data["stock_weight"].values)
    if design.fields_of("catch_weight"):
        return

    weighed, weight = (
        np.asarray(numbers["catch_year"]),
        dataset.by_catch_fleet(data, "catch_weight"),
    )
    if (unknown := dataset.catch_years(data) & ~weighed).any():
        when = gaps.years(data, unknown)
        yield f"There are no catch weights in {when}, so the catch in weight has no value there."
    unweighed = np.reshape(numbers["unweighed"], weight.shape)
    if (filled := unweighed.any(axis=0) & weighed[:, None]).any():
        yield (
            f"The catch weight is unknown for {gaps.cells(data, filled)}. The catch in weight "
            "takes that age's mean over the other years, if there is one."
        )
    zero = (weight == 0) & (design.f_state[:, None] >= 0) & ~unweighed
    yield from gaps.zero_catch_weights(data, zero.any(axis=0) & weighed[:, None])
