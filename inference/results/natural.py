"""A fit's estimates under their labels, on the scale that the labels speak of."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from inference.model.labels import SCALES, converted, labels_of, scale_of, to_natural
from inference.model.layout import Packing
from inference.results.estimates import COLUMNS, Estimates
from inference.results.sample import Sample

if TYPE_CHECKING:
    import pandas as pd

ADDED = ("element", "label", "scale", *(f"natural_{column}" for column in COLUMNS))


def natural(fit: Estimates, site: str) -> dict[str, np.ndarray]:
    """The estimate, standard error and interval of the quantity that a site's label names.

    The interval is the site's own, converted. A sample gives the mean and sd of its converted
    draws. Any other fit gives its converted estimate, with an error by the delta method.
    """
    own = {column: getattr(fit, column)[site] for column in COLUMNS}
    if (scale := scale_of(fit.problem, site)) == "identity":
        return own
    estimate, *ends = (to_natural(fit.problem, site, own[c]) for c in COLUMNS if c != "se")
    with np.errstate(all="ignore"):
        se = own["se"] * np.exp(converted(own["estimate"], SCALES[scale].log_slope))
        if isinstance(sample := fit.uncertainty, Sample) and site in sample.samples:
            draws, varies = to_natural(fit.problem, site, sample.samples[site]), own["se"] > 0
            estimate = np.where(varies, draws.mean((0, 1)), estimate)
            se = np.where(varies, draws.std((0, 1), ddof=1), se)
    falling = np.greater(*to_natural(fit.problem, site, [0.0, 1.0]))
    lower, upper = reversed(ends) if falling else ends
    return {"estimate": estimate, "se": se, "lower": lower, "upper": upper}


def labelled_table(fit: Estimates, sites: Iterable[str]) -> "pd.DataFrame":
    """``fit.table(sites)``, and then each row's name, its label, and its `natural` values."""
    table = fit.table(sites := list(sites))
    added: dict[str, list[object]] = {name: [] for name in ADDED}
    for site in sites:
        shape, size = fit.estimate[site].shape, fit.estimate[site].size
        added["element"] += Packing({site: shape}).labels()
        added["label"] += labels_of(fit.problem, site, shape)
        added["scale"] += [scale_of(fit.problem, site)] * size
        for column, values in natural(fit, site).items():
            added[f"natural_{column}"] += np.ravel(values).tolist()
    return table.assign(**added)
