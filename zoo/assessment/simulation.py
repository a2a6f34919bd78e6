"""Draw a stock that could have been observed."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from inference import Fit, sites
from inference.model.simulation import Simulator
from zoo.assessment.specification import Specification
from zoo.errors import InputError

MAX_DRAWS = 50


def estimates(fit: Fit, keep_process: bool) -> dict[str, np.ndarray]:
    """The estimates that a simulation keeps: all but the random effects that have a density."""
    problem = fit.problem
    drawn = [] if keep_process else problem.process
    return {name: fit.estimate[name] for name in sites(problem).latent if name not in drawn}


def draw(
    assessment: Specification, simulator: Simulator, values: Mapping[str, ArrayLike], seed: int
) -> tuple[xr.Dataset, dict[str, np.ndarray], int]:
    """New data, the true values behind them, and the number of draws that were set aside."""
    if seed < 0:
        raise InputError(f"The seed cannot be {seed}.", "Give a whole number from 0 up.")
    observed = {source.site for source in assessment.observations}
    # Each seed has its own stream of attempts, so a second attempt never repeats another seed.
    for attempt, key in enumerate(np.random.SeedSequence(seed).generate_state(MAX_DRAWS)):
        drawn = simulator(values, int(key))
        with np.errstate(over="ignore", invalid="ignore"):
            data = assessment.family.with_observations(assessment.data, assessment.settings, drawn)
            fault = _fault(assessment, data, drawn)
        if not fault:
            return data, {name: drawn[name] for name in drawn if name not in observed}, attempt
    raise InputError(
        f"None of {MAX_DRAWS} simulated stocks could be used: in the last, {fault}.",
        "Check that each parameter is within its range, lower the process variances or the "
        "fishing, or keep the random effects of a fit.",
    )


def _fault(assessment: Specification, data: xr.Dataset, drawn: Mapping[str, np.ndarray]) -> str:
    """Why a draw cannot be used, or nothing if it can."""
    for name in assessment.problem.random:
        if not np.isfinite(drawn[name]).all():
            return f"{name} was not finite"
    if reason := assessment.family.unusable(drawn):
        return reason
    before = {source.site: source.observed.values for source in assessment.observations}
    for source in assessment.family.observations(data, assessment.settings):
        now, then = source.observed.values, before.pop(source.site)
        if np.isfinite(now).sum() < np.isfinite(then).sum():
            return f"observations of {source.fleet} were not finite"
    return f"{', '.join(before)} was not finite" if before else ""
