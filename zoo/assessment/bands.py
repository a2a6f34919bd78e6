"""Where a fit expects each observation to lie, with the observation's own error."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from inference import Fit, ModelError, sites
from inference.marginal.standard_errors import Z_95
from inference.model import replay
from inference.model.moments import moments
from zoo.assessment.absent import NeedsModel
from zoo.assessment.scales import link
from zoo.observations import Observation, compared

SAMPLES = 400


def with_bands(sources: Sequence[Observation], fit: Fit) -> list[xr.Dataset]:
    """Each source as `compared` gives it, with a 95% predictive interval if it can have one.

    The interval is normal, in the logs if the model has the data so. Its variance is that of the
    observation at the estimates plus that of the prediction, so that nothing has to be drawn.
    """
    tables = [compared(source, fit) for source in sources]
    try:
        found = sites(fit.problem)
        shown = (source.site for source in sources if source.kind != "recaptures")  # only totals
        names = [site for site in shown if site in found.observed]
        at = {name: fit.estimate[name][None] for name in found.latent}
        known = moments(fit.problem, at, names, SAMPLES)
    except (ModelError, NeedsModel, KeyError):  # the fit lacks its model, or some of its estimates
        return tables
    for source, table in zip(sources, tables, strict=True):
        if ("variance", site := source.site) not in known:
            continue
        value, present, mean, variance = (
            known[what, site][0] for what in ("value", "present", "mean", "variance")
        )
        if (way := link(source, value, present)) is None:
            continue
        if way.taken.shape == present.shape:
            mean, variance = mean[way.taken], variance[way.taken]
        else:  # each cell of the source depends on several of the site
            same = {name: values.repeat(SAMPLES, axis=0) for name, values in at.items()}
            drawn = way(replay.observations(fit.problem, same, [site], 0)["predicted", site])
            mean, variance = drawn.mean(axis=0), drawn.var(axis=0)
        predicted, se = (table[name].values[way.shown] for name in ("predicted", "se"))
        with np.errstate(all="ignore"):
            logged = way.way is np.exp
            sd = np.sqrt(variance + (se / predicted if logged else se) ** 2)
            ends = mean + np.outer([-Z_95, Z_95], sd)
            most = 1.0 if source.kind == "composition" else np.inf
            ends = np.exp(ends) if logged else np.clip(ends, 0.0, most)
        for name, end in zip(("predictive_lower", "predictive_upper"), ends, strict=True):
            table[name] = table["observed"].dims, np.full(way.shown.shape, np.nan)
            table[name].values[way.shown] = end
    return tables
