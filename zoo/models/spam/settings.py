"""SPAM's settings."""

import json
from contextlib import suppress
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from zoo.settings.base import Settings


def _with_nulls(keys: object) -> object:
    """TOML has no null, so a list with one arrives as text. It is another way to write -1."""
    if isinstance(keys, str):
        with suppress(ValueError, RecursionError):
            keys = json.loads(keys.replace("None", "null"))
    return [-1 if key is None else key for key in keys] if isinstance(keys, list | tuple) else keys


Label = Annotated[int, Field(ge=0, le=9999)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Keys = tuple[Label, ...]
RhoKeys = Annotated[
    tuple[Annotated[int, Field(ge=-1, le=9999)], ...] | None, BeforeValidator(_with_nulls)
]
Recruitment = Literal["random-walk", "beverton-holt", "ricker", "smooth-hockey-stick"]
Correlation = Literal["independent", "parallel", "compound", "ar1", "custom"]
Bounds = (
    Literal["tight", "medium", "wide"]
    | tuple[Positive, Positive]
    | Annotated[tuple[tuple[Label, Positive, Positive], ...], Field(min_length=1)]
)


class SpamSettings(Settings):
    """The structure of a SPAM model. The defaults are those of the report's top model.

    Keys count from 0, and equal keys share one parameter. None stands for a default that depends
    on the data.

    Attributes
    ----------
    years
        The first and last year to fit.
    recruitment, spawning_lag
        The form of mean recruitment, and the years from spawning until recruits join the first age.
    f_correlation, crl_correlation
        How the steps in log F are correlated between states, and the catch logits between ages.
    landings_bounds
        Multipliers of the reported landings, between which the true ones lie: one of the three sets
        for 3Ps cod, ``[lower, upper]``, or ``[first year, lower, upper]`` for each period.
    landings_sd
        How soft those bounds are, on the log scale.
    search, soften
        Whether to search from several starts, by way of softer bounds, and keep the lowest minimum.
        With neither, the fit is from one quick start.
    detection_limit
        An index below this is censored. A catch below it is raised to it.
    f_state_by_age, q_key_by_age
        For each age, its fishing mortality process, and its catchability within each survey.
    crl_sd_key_by_age, crl_rho_key_by_age
        For each age but the last, the standard deviation and ``custom`` correlation of its logit.
    f_rho_key_by_state
        For each state, its ``custom`` correlation. For both kinds, -1 means none.
    fbar_ages
        The first and last age of mean F, which is weighted by numbers.
    natural_mortality
        One rate, or one for each age, in place of the data's.
    smooth
        Whether to make the weights and maturities from the raw tables, by `zoo.smooth`.
    """

    years: tuple[Label, Label] | None = None
    recruitment: Recruitment = "random-walk"
    spawning_lag: Label = 0
    f_correlation: Correlation = "custom"
    crl_correlation: Correlation = "custom"
    landings_bounds: Bounds | None = None
    landings_sd: Positive = 0.02
    search: bool = True
    soften: bool = False
    detection_limit: Positive = 0.0005
    f_state_by_age: Keys | None = None
    q_key_by_age: Keys | None = None
    crl_sd_key_by_age: Keys | None = None
    f_rho_key_by_state: RhoKeys = None
    crl_rho_key_by_age: RhoKeys = None
    fbar_ages: tuple[Label, Label] | None = None
    natural_mortality: Positive | tuple[Positive, ...] | None = None
    smooth: bool = False
