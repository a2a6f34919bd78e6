"""Whether a prior drives the advice, and whether the data conflict with it."""

from collections.abc import Mapping
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from inference.diagnostics import sensitivity
from inference.diagnostics.sensitivity import LEAST_DRAWS
from inference.progress import Progress, silent
from zoo.assessment.core import AssessmentFit
from zoo.assessment.specification import as_input_error
from zoo.diagnostics.as_fitted import conclude
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.subject import require_whole
from zoo.errors import InputError
from zoo.wording import probability, rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

CAPTIONS = {
    "effects": "How far the mean of each quantity moves, in its posterior standard deviations, "
    "when a prior's weight is doubled. A filled bar is a prior that moves the quantity by more "
    "than chance would, in its mean or in its spread.",
    "marginals": "Each parameter's prior, shaded, and its posterior, each drawn to the same "
    "height. On a log axis they are densities of the log. "
    "The contraction is the share of the prior's variance that the data remove: near 0 "
    "the prior decides, and near 1 the data do. A posterior far out in a tail of its prior is a "
    "conflict. Of many parameters, it shows those in conflict or least contracted.",
}


def prior_sensitivity(
    fit: AssessmentFit,
    *,
    limit: float | None = None,
    draws: int = 2000,
    seed: int = 0,
    progress: Progress = silent,
) -> Diagnosis:
    """For each prior: does it move the last SSB, F or the risk, and do the data conflict with it?

    Each prior is raised to a power by reweighting the draws. It is flagged if either is so. The
    tables are ``priors``, ``effects`` and ``parameters``, as in `inference.diagnostics`.

    Parameters
    ----------
    fit
        A sample is used as it is. From any other fit, a normal approximation of the posterior is
        found, in which every prior counts.
    limit
        The risk is the probability that the last SSB is below this. By default it is the stock's
        Blim, or without one the lowest estimate of SSB.
    draws, seed
        How many draws to make, if the fit is not a sample already, and the seed of all draws.
    """
    if not isinstance(fit, AssessmentFit):
        remedy = "Give what Assessment.fit or zoo.open_fit returns."
        raise InputError(f"A diagnostic needs a fit, not {type(fit).__name__}.", remedy)
    require_whole(LEAST_DRAWS, draws=draws)
    require_whole(0, seed=seed)
    if not (limit is None or (isinstance(limit, Real) and 0 < float(limit) < np.inf)):
        raise InputError(f"limit cannot be {limit!r}.", "Give a positive spawning biomass.")
    stock, fitted = fit.assessment, fit.fit
    series = list(stock.family.series)
    known = {site: np.isfinite(fitted.estimate[site]) for site in series[:1] + series[2:3]}
    if not all(mask.any() for mask in known.values()):
        raise InputError(f"This fit has no estimates, so there is nothing to check. {fit.verdict}")
    last, biomass = {site: np.flatnonzero(mask)[-1] for site, mask in known.items()}, series[0]
    limit = stock.settings.advice.blim if limit is None else limit
    chosen = float(np.nanmin(fitted.estimate[biomass]) if limit is None else limit)

    def quantities(drawn: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
        values = {site: drawn[site][:, at] for site, at in last.items()}
        return values | {"risk": 1.0 - (values[biomass] >= chosen)}

    with as_input_error():
        found = sensitivity.prior_sensitivity(
            fitted, quantities=quantities, draws=draws, seed=seed, progress=progress
        )
    years = {site: fitted.labelled(site)["year"].values[at] for site, at in last.items()}
    risk = found.effects.loc[found.effects["quantity"] == "risk", "mean"].iloc[0]
    origin = ", its lowest estimate" * (limit is None)
    meaning = (
        f"The results are {', '.join(f'{site} in {year}' for site, year in years.items())}, and "
        f"the risk that {biomass} is then below {rounded(chosen, 5)}{origin}. That risk is "
        f"{probability(risk)}."
    )
    effects = found.effects.copy()
    effects.insert(2, "year", effects["quantity"].map(years | {"risk": years[biomass]}))
    tables = {"priors": found.priors, "effects": effects, "parameters": found.parameters}

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.sensitivity import of_sensitivity

        return of_sensitivity(found, fitted.problem, heading)

    parts = [found.notes[0], meaning, *found.notes[1:]], tables, draw, CAPTIONS
    return conclude(stock, fitted, "prior_sensitivity", *parts, flagged=found.flagged)
