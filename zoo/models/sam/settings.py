"""SAM's settings."""

from typing import Annotated, Literal

from pydantic import Field

from zoo.settings.base import Settings

Label = Annotated[int, Field(ge=0, le=9999)]
Keys = tuple[Annotated[int, Field(ge=-1, le=1_000_000)], ...]


class SamSettings(Settings):
    """The structure of a SAM model. None stands for SAM's default, which depends on the data.

    Keys count from 0. Equal keys share one parameter, and -1 means none.

    Attributes
    ----------
    min_age, max_age
        The model's ages. Data at other ages are left out.
    plus_group
        For each fleet, whether its oldest age includes all older fish. A single value is the
        catch's, and a survey then has a plus group if it reaches `max_age`.
    f_state
        For each age, its fishing mortality process. Catches at an age without one are left out.
    f_correlation
        How the yearly steps of those processes are correlated.
    f_sd_key, n_sd_key
        For each age, the standard deviation of the steps in log F and in log N.
    q_key, q_power_key, obs_sd_key
        By fleet and age: catchability, its power, and the standard deviation of log observations.
        A biomass index has its keys in the first column.
    obs_correlation
        For each fleet, how a year's observations are correlated over ages.
    obs_correlation_key
        By fleet and pair of adjacent ages, the distance between them in an ``ar`` fleet.
    recruitment, recruitment_breaks
        The form of mean recruitment and, for ``constant``, the last year of each period but the
        final one.
    scaled_years, scale_key
        Years whose catches are scaled by an estimated factor, and its key by those years and age.
    fbar_ages
        The first and last age of mean F.
    estimate_m_scale
        Whether natural mortality is that of the data times an estimated factor, ``M_scale``.
    """

    min_age: Label | None = None
    max_age: Label | None = None
    plus_group: tuple[bool, ...] | None = None
    f_state: Keys | None = None
    f_correlation: Literal["independent", "compound", "ar1"] = "ar1"
    f_sd_key: Keys | None = None
    n_sd_key: Keys | None = None
    q_key: tuple[Keys, ...] | None = None
    q_power_key: tuple[Keys, ...] | None = None
    obs_sd_key: tuple[Keys, ...] | None = None
    obs_correlation: tuple[Literal["independent", "ar", "unstructured"], ...] | None = None
    obs_correlation_key: tuple[Keys, ...] | None = None
    recruitment: Literal["random-walk", "ricker", "beverton-holt", "constant"] = "random-walk"
    recruitment_breaks: tuple[Label, ...] = ()
    scaled_years: tuple[Label, ...] = ()
    scale_key: tuple[Keys, ...] | None = None
    fbar_ages: tuple[Label, Label] | None = None
    estimate_m_scale: bool = False
