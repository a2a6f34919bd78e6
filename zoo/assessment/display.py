"""How an assessment and its fit show themselves in a notebook."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from inference import Fit
from inference.results import display, overview
from zoo.assessment.specification import Specification


def of_assessment(assessment: Specification) -> str:
    """Its sources of data. It is not brought into use, so its data can still be changed."""
    rows = []
    for source in assessment.observations:
        seen = source.observed.notnull()
        spans = _span(seen, "year"), _span(seen, "age") or _span(seen, "length")
        rows.append((source.fleet, source.kind, *spans, int(seen.sum())))
    table = pd.DataFrame(rows, columns=["Fleet", "Data", "Years", "Ages or lengths", "Values"])
    return display.card(f"Assessment of {assessment.title}", None, table, assessment.notes)


def _span(seen: xr.DataArray, axis: str) -> str:
    if axis not in seen.dims or not seen.any():
        return ""
    labels = seen[axis].values[seen.any([dim for dim in seen.dims if dim != axis]).values]
    return " to ".join(dict.fromkeys(map(str, (labels[0], labels[-1]))))


def of_fit(assessment: Specification, fit: Fit) -> str:
    """The last value of each series, and then the parameters."""
    rows = [*_last_values(assessment, fit), *overview.rows(fit, assessment.parameters)]
    return overview.of_fit(
        f"{assessment.title}, fitted by {fit.method}", fit, rows, assessment.notes
    )


def _last_values(assessment: Specification, fit: Fit) -> Iterator[overview.Row]:
    for site, label in assessment.family.series.items():
        years = np.asarray(fit.problem.coords[fit.dims(site)[0]])
        for at in np.flatnonzero(~np.isnan(fit.estimate[site]))[-1:]:
            values = (getattr(fit, column)[site][at] for column in display.HEADINGS)
            yield f"{label}, {years[at]}", *values
