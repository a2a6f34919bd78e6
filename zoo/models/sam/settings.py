"""SAM's settings."""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from zoo.settings.base import Settings

Label = Annotated[int, Field(ge=0, le=9999)]
Key = Annotated[int, Field(ge=-1, le=1_000_000)]
Keys = tuple[Key, ...]
Share = Annotated[float, Field(ge=0, le=1)]
FCorrelation = Literal["independent", "compound", "ar1", "separable", "parallel"]
Recruitment = Literal[
    "random-walk",
    "ricker",
    "beverton-holt",
    "constant",
    "ar1",
    "hockey-stick",
    "logistic-hockey-stick",
    "bent-hyperbola",
    "power-below-1",
    "power-above-1",
    "shepherd",
    "deriso",
    "saila-lorda",
    "sigmoid-beverton-holt",
]
Prediction = Literal["median", "mean", "mode"]
Index = Literal[
    "none",
    "ssb",
    "catch",
    "fishable-biomass",
    "total-catch",
    "total-landings",
    "total-biomass",
    "total-numbers",
    "fbar",
]
Weights = Literal["relative", "variance"]
TableModel = Literal["known", "field", "field-with-plus-group"]

TABLES = ("stock_weight", "catch_weight", "maturity", "natural_mortality")
"""The tables that can be modelled. Their settings begin with these names."""
TOTALS = ("total-catch", "total-landings")
"""The indices that have no parameters of their own."""
OF_CATCH = ("catch", "fishable-biomass", *TOTALS)
"""The indices that need catch weights."""
DEPENSATORY: Mapping[str, tuple[str, ...]] = {
    "hyperbolic": (
        *("ricker", "beverton-holt", "hockey-stick", "logistic-hockey-stick", "bent-hyperbola"),
        *("power-below-1", "shepherd", "deriso"),
    ),
    "logistic": ("ricker", "beverton-holt"),
}
"""The curves that can have each kind of depensation."""
_AGES = ("min_age", "max_age")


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
        For each age, its fishing mortality process, in a row for each catch fleet if there are
        several. Catches at an age without one are left out.
    f_correlation
        How the yearly steps of those processes are correlated, for all catch fleets or for each.
    f_sd_key, n_sd_key
        For each age, the standard deviation of the steps in log F and in log N. The first has the
        rows of `f_state`.
    q_key, q_power_key, obs_sd_key
        By fleet and age: catchability, its power, and the standard deviation of log observations.
        A yearly index or a larval component has its keys in the first column.
    obs_correlation
        For each fleet, how a year's observations are correlated over ages.
    obs_correlation_key
        By fleet and pair of adjacent ages, the distance between them in an ``ar`` fleet.
    recruitment, recruitment_breaks
        The form of mean recruitment and, for ``constant``, the last year of each period but the
        final one.
    depensation
        A factor on the recruitment curve that lowers it for a small stock.
    scaled_years, scale_key
        Years whose catches are scaled by an estimated factor, and its key by those years and age.
    fbar_ages, fbar_rule
        The first and last age of mean F, or else the rule that chooses them: the middle half of
        the catch by weight, or SAM's own.
    estimate_m_scale
        Whether natural mortality is that of the data times an estimated factor, ``M_scale``.
    f_heavy_tails, n_heavy_tails, obs_heavy_tails
        The share of a t distribution in the errors of log F, of log N (one, or one for each age)
        and of the observations at age (one, or one for each fleet).
    n_prediction
        What the prediction of N is of its distribution: for the recruits, and for older fish.
    first_year
        Whether the first year's states have no density, or vary about estimated means.
    index_of
        For each fleet, what a yearly index measures. By default that is the SSB.
    obs_likelihood
        For each fleet, whether it sees amounts at age, or proportions and a total.
    obs_weights
        Whether the data's weights divide the variance or are the variance, for all fleets or each.
    obs_sd_link_key
        By fleet and age, the power that ties an observation's variance to its prediction.
    extra_sd
        Single observations whose standard deviation has an estimated factor. Each is a fleet (its
        name, or its number from 1), a year, an age and a key.
    component_sd_key
        For each larval component but the first, the standard deviation of the steps in its share.
    stock_weight_model, catch_weight_model, maturity_model, natural_mortality_model
        Whether that table is known, or is a noisy view of a random field over years and ages.
    stock_weight_mean_key, catch_weight_mean_key, maturity_mean_key, natural_mortality_mean_key
        For each age, the mean of that field. Catch weights have a row for each catch fleet.
    stock_weight_sd_key, catch_weight_sd_key, natural_mortality_sd_key
        Likewise, the standard deviation of the table's logs about the field.
    lower, upper
        Bounds by parameter name: a number, or a list with ``nan`` for an element that has none.
    """

    min_age: Label | None = None
    max_age: Label | None = None
    plus_group: tuple[bool, ...] | None = None
    f_state: Keys | tuple[Keys, ...] | None = None
    f_correlation: FCorrelation | tuple[FCorrelation, ...] = "ar1"
    f_sd_key: Keys | tuple[Keys, ...] | None = None
    n_sd_key: Keys | None = None
    q_key: tuple[Keys, ...] | None = None
    q_power_key: tuple[Keys, ...] | None = None
    obs_sd_key: tuple[Keys, ...] | None = None
    obs_correlation: tuple[Literal["independent", "ar", "unstructured"], ...] | None = None
    obs_correlation_key: tuple[Keys, ...] | None = None
    recruitment: Recruitment = "random-walk"
    recruitment_breaks: tuple[Label, ...] = ()
    depensation: Literal["none", "hyperbolic", "logistic"] = "none"
    scaled_years: tuple[Label, ...] = ()
    scale_key: tuple[Keys, ...] | None = None
    fbar_ages: tuple[Label, Label] | None = None
    fbar_rule: Literal["catch-weight", "sam"] = "catch-weight"
    estimate_m_scale: bool = False
    f_heavy_tails: Share = 0.0
    n_heavy_tails: Share | tuple[Share, ...] = 0.0
    obs_heavy_tails: Share | tuple[Share, ...] = 0.0
    n_prediction: tuple[Prediction, Prediction] = ("median", "median")
    first_year: Literal["flat", "estimated"] = "flat"
    index_of: tuple[Index, ...] | None = None
    obs_likelihood: tuple[Literal["lognormal", "proportions"], ...] | None = None
    obs_weights: Weights | tuple[Weights, ...] = "relative"
    obs_sd_link_key: tuple[Keys, ...] | None = None
    extra_sd: tuple[tuple[Label | str, Label, Label, Label], ...] = ()
    component_sd_key: Keys | None = None
    stock_weight_model: TableModel = "known"
    catch_weight_model: TableModel = "known"
    maturity_model: TableModel = "known"
    natural_mortality_model: TableModel = "known"
    stock_weight_mean_key: Keys | None = None
    catch_weight_mean_key: Keys | tuple[Keys, ...] | None = None
    maturity_mean_key: Keys | None = None
    natural_mortality_mean_key: Keys | None = None
    stock_weight_sd_key: Keys | None = None
    catch_weight_sd_key: Keys | tuple[Keys, ...] | None = None
    natural_mortality_sd_key: Keys | None = None
    lower: dict[str, float | list[float]] = Field(default={})
    upper: dict[str, float | list[float]] = Field(default={})

    @staticmethod
    def follows() -> dict[str, tuple[str, ...]]:
        return {
            **dict.fromkeys(
                ("f_state", "n_sd_key", "n_heavy_tails", "fbar_ages", "extra_sd"), _AGES
            ),
            **dict.fromkeys(("q_key", "q_power_key", "obs_sd_link_key"), _AGES),
            **{f"{table}_{key}_key": _AGES for table in TABLES for key in ("mean", "sd")},
            "f_sd_key": (*_AGES, "f_state"),
            "obs_sd_key": (*_AGES, "f_state", "index_of", "obs_likelihood"),
            "obs_correlation_key": (*_AGES, "f_state", "obs_correlation", "obs_likelihood"),
            "scale_key": (*_AGES, "f_state", "scaled_years"),
            "depensation": ("recruitment",),
        }


def modelled_tables(settings: SamSettings) -> list[str]:
    """The tables that are taken as observations of a random field."""
    return [table for table in TABLES if getattr(settings, f"{table}_model") != "known"]


def table_keys(table: str) -> list[str]:
    """The settings that are the keys of a modelled table."""
    names = f"{table}_mean_key", f"{table}_sd_key"
    return [name for name in names if name in SamSettings.model_fields]
