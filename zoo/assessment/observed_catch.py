"""The catch as it was reported, to set beside the series that a model makes of it."""

import pandas as pd
import xarray as xr

from zoo.assessment.specification import Specification


def observed_catch(assessment: Specification) -> dict[str, pd.Series]:
    """The reported weight by year, under the name of the series that predicts it, if there is one.

    Catches at age are weighed and summed over the ages that were observed. A weight that is missing
    is the mean for its age. A year has no total if it needs a weight that no year gives.
    """
    series, totals = assessment.family.series, []
    sources = [source for source in assessment.observations if source.kind == "catch"]
    if whole := [s for s in sources if s.predicted in series and s.observed.dims == ("year",)]:
        return {source.predicted: source.observed.to_series().dropna() for source in whole}
    if "catch" not in series or "catch_weight" not in assessment.data:
        return {}
    for source in sources:
        numbers, weight = source.observed, assessment.data["catch_weight"]
        if "catch_fleet" in weight.dims:  # a sum of fleets has no weights of its own
            weight = weight.reindex(catch_fleet=[source.fleet]).isel(catch_fleet=0, drop=True)
        if set(numbers.dims) != {"year", "age"} or set(weight.dims) != {"year", "age"}:
            return {}
        weight = weight.where(weight > 0).reindex_like(numbers)
        mean = weight.sum("year") / weight.count("year").where(lambda count: count > 0)
        caught = xr.where(numbers > 0, numbers * weight.fillna(mean), 0.0)
        seen = numbers.notnull().any("age")
        totals.append(caught.sum("age", skipna=False)[seen].to_series())
    if not totals:
        return {}
    by_year = pd.concat(totals).groupby(level=0).agg(lambda fleets: fleets.sum(skipna=False))
    return {"catch": by_year.dropna()} if by_year.notna().any() else {}
