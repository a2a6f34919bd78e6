"""The sections on the fit of a user's own NumPyro model, which has no family to describe it."""

import numpy as np
import pandas as pd

from zoo.diagnostics.shown import Shown
from zoo.plots import comparisons, style
from zoo.reporting.blocks import Blocks, Finding, picture, table
from zoo.reporting.of_fit import made_with, parameters
from zoo.wording import listed, with_error

MOST_NAMED = 4


def estimates(shown: Shown) -> Blocks:
    fit, series = shown.fit, shown.series
    single = [site for site in shown.parameters if np.size(fit.estimate[site]) == 1]
    values = [f"{s} is {with_error(fit.estimate[s].item(), fit.se[s].item())}" for s in single]
    if values:
        yield Finding(f"With standard errors, {listed(values, MOST_NAMED)}.")
    if series:
        with style.style():
            figure = comparisons.series({fit.method: fit}, series, "Series", shown.heading())
        yield picture(figure, "The model's series, each shaded with its 95% interval.")
    yield from parameters(shown)
    if others := [site for site in fit.estimate if site not in shown.parameters]:
        yield table(fit.table(others), "The series and the random effects.")


def sites(shown: Shown) -> Blocks:
    fit, problem = shown.fit, shown.fit.problem
    roles = {
        "random effect": problem.random,
        "penalised": problem.penalised,
        "prior left out of maximum likelihood": problem.flat,
        "prior replaced": problem.priors,
        "held": problem.hold,
        "shared": problem.share,
    }
    rows = [
        {
            "Site": site,
            "Values": np.size(values),
            "Axes": ", ".join(problem.dims.get(site, ())),
            "Role": ", ".join(role for role, named in roles.items() if site in named),
        }
        for site, values in fit.estimate.items()
    ]
    yield table(pd.DataFrame(rows), f"The sites, as fitted by {fit.method} with seed {fit.seed}.")
    yield made_with()
