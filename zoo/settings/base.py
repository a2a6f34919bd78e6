"""The settings that every model family has."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict

from zoo.settings.advice import AdviceSettings
from zoo.settings.prior_syntax import as_text


class Settings(BaseModel):
    """Base of each family's settings. Unknown names are refused.

    Attributes
    ----------
    start
        Starting values by parameter name: a number, or a list with ``nan`` for the default.
    hold
        Values at which parameters are held: a number, or a list with ``nan`` for a free element.
    prior
        Priors that replace the model's, by parameter name: text such as ``"Normal(0.2, 0.05)"``, or
        a NumPyro distribution that can be written so.
    laplace, nuts, profile, svi
        The options of each method, used when it is asked for by name.
    advice
        The stock's agreed reference points and the terms of its catch advice. They change no fit.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, ser_json_inf_nan="constants")

    start: dict[str, float | list[Any]] = {}
    hold: dict[str, float | list[Any]] = {}
    prior: dict[str, Annotated[str, BeforeValidator(as_text)]] = {}
    laplace: dict[str, object] = {}
    nuts: dict[str, object] = {}
    profile: dict[str, object] = {}
    svi: dict[str, object] = {}
    advice: AdviceSettings = AdviceSettings()

    @staticmethod
    def follows() -> dict[str, tuple[str, ...]]:
        """For a setting, those whose change may outdate it, so that it goes back to its default."""
        return {}
