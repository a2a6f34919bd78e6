"""The settings that every model family has."""

from typing import Any

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    """Base of each family's settings. Unknown names are refused.

    Attributes
    ----------
    start
        Starting values by parameter name: a number, or a list with ``nan`` for the default.
    hold
        Values at which parameters are held: a number, or a list with ``nan`` for a free element.
    laplace, nuts, profile
        The options of each method, used when it is asked for by name.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="constants")

    start: dict[str, float | list[Any]] = {}
    hold: dict[str, float | list[Any]] = {}
    laplace: dict[str, Any] = {}
    nuts: dict[str, Any] = {}
    profile: dict[str, Any] = {}
