"""The kinds of value in SPoRC's settings, and the tables that several sections share."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
Correlation = Annotated[float, Field(gt=-1, lt=1, strict=True)]
Count = Annotated[int, Field(ge=1, le=1000, strict=True)]
Estimate = Literal["estimate"]
Numbers = float | list[Any]


class Section(BaseModel):
    """One table of settings. Unknown names are refused."""

    model_config = ConfigDict(extra="forbid", frozen=True)


class LogNormalPrior(Section):
    """A normal prior on the log. Each value is a number, or a list in the parameter's shape."""

    median: Numbers
    log_sd: Numbers


class BetaPrior(Section):
    mean: Annotated[float, Field(gt=0, lt=1, strict=True)]
    sd: Positive


class Deviations(Section):
    """A set of normal deviations, either penalised or integrated out by Laplace's method.

    Attributes
    ----------
    sigma
        Their standard deviation. By default it is estimated if they are integrated.
    integrate
        By default they are integrated if `sigma` is estimated.
    """

    sigma: Positive | Estimate | None = None
    integrate: bool | None = None
