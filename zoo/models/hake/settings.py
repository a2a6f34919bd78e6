"""The hake model's settings: how recruitment deviations are treated. The files give the rest."""

from collections.abc import Collection
from typing import Annotated, Literal

import xarray as xr
from pydantic import Field

from zoo.errors import InputError
from zoo.models.hake.lines import lines_of
from zoo.settings.base import Settings

Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]


class HakeSettings(Settings):
    """The choices in a hake model.

    Attributes
    ----------
    sigma_r
        The standard deviation of log recruitment, or ``estimate``. By default the control file's.
    deviations
        ``penalised`` estimates the recruitment and selectivity deviations as Stock Synthesis does,
        with its objective. ``random`` makes them random effects, as a free `sigma_r` needs.
    bias_correction
        ``ramp``, the default for penalised deviations; ``full``, the default for random ones; or
        ``update``, which fits the ramp to the deviations' standard errors and then fits again.
    ramp
        The ramp's four years and its height. By default the control file's.
    """

    sigma_r: Annotated[Number, Field(gt=0)] | Literal["estimate"] | None = None
    deviations: Literal["penalised", "random"] | None = None
    bias_correction: Literal["ramp", "full", "update"] | None = None
    ramp: tuple[Number, Number, Number, Number, Number] | None = None


def resolve(data: xr.Dataset, settings: HakeSettings) -> HakeSettings:
    """`settings` with every None filled in."""
    line = lines_of(data)["sigma_R"]
    sigma_r = settings.sigma_r or ("estimate" if line.estimated else line.initial)
    deviations = settings.deviations or ("random" if sigma_r == "estimate" else "penalised")
    if sigma_r == "estimate" and deviations == "penalised":
        raise InputError(
            'With deviations = "penalised", sigma_R cannot be estimated.',
            'Set deviations = "random". The variance profile also shows the penalised maximum.',
        )
    ramp = settings.ramp or tuple(data["ramp"].values.tolist())
    if list(ramp[:4]) != sorted(ramp[:4]) or not 0 <= ramp[4] <= 1:
        remedy = "Give four years in order, then a height from 0 to 1."
        raise InputError(f"The setting ramp cannot be {list(ramp)}.", remedy)
    usual = "ramp" if deviations == "penalised" or settings.ramp else "full"
    filled = {
        "sigma_r": sigma_r,
        "deviations": deviations,
        "bias_correction": settings.bias_correction or usual,
        "ramp": ramp,
    }
    return settings.model_copy(update=filled)


def adapt(settings: HakeSettings, methods: Collection[str]) -> dict[str, object]:
    """Any method but Laplace integrates over the deviations, and so needs their true density."""
    if set(methods) <= {"laplace"}:
        return {}
    if settings.bias_correction == "update" and set(methods) != {"profile"}:
        raise InputError(
            'bias_correction = "update" is for one Laplace fit or one profile.',
            "Fit that first, and give the ramp that it finds as the setting ramp.",
        )
    changes: dict[str, object] = {} if settings.deviations == "random" else {"deviations": "random"}
    if settings.sigma_r is None or ("profile" in methods and settings.sigma_r != "estimate"):
        changes["sigma_r"] = "estimate"
    return changes
