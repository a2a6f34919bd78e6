"""The kinds of parameter that the stock and its fleets share, each with its prior.

Where the settings give no prior a weak one stands in, which only Bayesian methods use. Starts and
holds are given with all the model's axes, and `parameters.declare` fits them to their sites.
"""

from collections.abc import Callable
from typing import Literal

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpy.typing import ArrayLike

from zoo.declarations import Parameter
from zoo.models.sporc.axes import Axes
from zoo.models.sporc.data import known_mortality, positive
from zoo.models.sporc.settings import Deviations, Estimate, LogNormalPrior, SporcSettings

SCALAR = Axes()
TYPICAL_F = 0.1


def prior(kind: Callable[..., dist.Distribution], *arguments: ArrayLike) -> dist.Distribution:
    """A distribution whose arguments are arrays, so that other values do not compile again."""
    unchecked = {"validate_args": False} if kind.__module__.startswith("numpyro") else {}
    return kind(*(np.array(value, dtype=float) for value in arguments), **unchecked)


def logged(
    name: str,
    meaning: str,
    axes: Axes,
    start: float | np.ndarray,
    sd: float,
    given: LogNormalPrior | None = None,
    setting: str = "",
) -> Parameter:
    """A parameter on the real line, with the prior `given` in this `setting` or else a weak one."""
    if given is None:
        weak = prior(dist.Normal, axes.squeeze(np.asarray(start)), sd)
        return Parameter(name, meaning, axes, start=start, prior=weak)
    centre = np.log(positive(f"{setting}.median", given.median, axes.shape))
    normal = prior(dist.Normal, centre, positive(f"{setting}.log_sd", given.log_sd, axes.shape))
    start = centre.reshape(axes.full)
    return Parameter(name, meaning, axes, start=start, prior=normal, penalty=True)


def known_or_estimated(
    name: str,
    meaning: str,
    axes: Axes,
    value: float | Estimate | None,
    start: float,
    prior: dist.Distribution,
    role: Literal["fixed", "variance"] = "fixed",
    penalty: bool = False,
) -> Parameter:
    """A parameter that is held at `value`, unless that is ``"estimate"``."""
    held, at = value != "estimate", start if value == "estimate" else value
    return Parameter(
        name, meaning, axes, role=role, start=at, prior=prior, penalty=penalty, held=held
    )


def spread(
    name: str, of: str, axes: Axes, value: float | Estimate | None, typical: float
) -> Parameter:
    """The standard deviation `of` some deviations."""
    weak = prior(dist.LogNormal, np.log(typical), 0.75)
    return known_or_estimated(name, f"The sd of {of}", axes, value, typical, weak, "variance")


def deviations(name: str, meaning: str, axes: Axes, options: Deviations) -> Parameter:
    """Deviations have no prior here, because the model gives them one from other parameters."""
    if options.integrate:
        return Parameter(name, meaning, axes, role="random", start=0.0)
    return Parameter(name, meaning, axes, role="deviation", start=0.0, reported=True)


def rough_numbers(data: xr.Dataset, settings: SporcSettings) -> np.ndarray:
    """Numbers at age, over all regions and sexes, that would give the mean catch at a typical F."""
    m = known_mortality(data, settings).mean((0, 1, 2))
    alive = np.exp(m - np.cumsum(m))
    alive[-1] /= -np.expm1(-m[-1])
    catch = np.nansum(data["catch"].values) / data.sizes["year"]
    return alive * 2 * catch / TYPICAL_F / (alive @ data["weight"].values.mean((0, 1, 2)))
