"""SPoRC's settings, in a table for each part of the model. docs/models/sporc.md describes each."""

import re
from collections.abc import Callable, Sequence
from typing import Annotated, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic_core import ErrorDetails

from zoo.settings.base import Settings
from zoo.wording import quoted, suggestion

Positive = Annotated[float, Field(gt=0, allow_inf_nan=False, strict=True)]
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False, strict=True)]
Fraction = Annotated[float, Field(ge=0, le=1, strict=True)]
Correlation = Annotated[float, Field(gt=-1, lt=1, strict=True)]
Count = Annotated[int, Field(ge=1, le=1000, strict=True)]
Estimate = Literal["estimate"]
Numbers = float | list[object]
Original = Literal[
    "catch_constant",
    "initial_ages",
    "unfished_ssb",
    "selectivity_smoothing",
    "kronecker_order",
    "tags_by_year",
    "release_year_fishing",
]
Share = Annotated[float, Field(gt=0, le=1, strict=True)]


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


# The stock


class Mortality(Section):
    value: Numbers | None = None
    estimate: bool = False
    prior: LogNormalPrior | None = None
    year_blocks: tuple[int, ...] = ()
    age_blocks: tuple[int, ...] = ()
    by_sex: bool = False
    by_region: bool = False


class Initial(Deviations):
    """The first year. Without a `sigma` of their own, its deviations take early recruitment's."""

    method: Literal["matrix", "iteration", "geometric"] = "matrix"
    f_proportion: NonNegative = 0.0
    deviations: Literal["none", "inner_ages", "all_ages"] = "inner_ages"
    by_region: bool = True


class Recruitment(Deviations):
    model: Literal["mean", "beverton_holt"] = "mean"
    density_dependence: Literal["global", "local"] = "global"
    lag: Count | None = None
    steepness: Annotated[float, Field(gt=0.2, le=1, strict=True)] | Estimate | None = None
    steepness_prior: BetaPrior | None = None
    sex_ratio: Numbers | None = None
    region_prior: Numbers | None = None
    by_region: bool = True
    early_sigma: Positive | Estimate | None = None
    first_late_year: int | None = None
    last_deviation_year: int | None = None
    bias_correction: bool = True
    bias_ramp: tuple[int, int, int, int] | None = None
    weight: Positive = 1.0


class Movement(Section):
    use: bool = True
    recruits_move: bool = False
    year_blocks: tuple[int, ...] = ()
    age_blocks: tuple[int, ...] = ()
    by_sex: bool = False
    prior: Numbers | None = None
    prior_weight: Positive = 1.0
    deviations: Deviations | None = None


class Reporting(Section):
    rate: Share | Estimate | None = None
    year_blocks: tuple[int, ...] = ()
    by_region: bool = False
    prior: BetaPrior | None = None
    symmetric_prior: Positive | None = None


class Tags(Section):
    use: bool = True
    likelihood: Literal[
        "poisson",
        "negative_binomial",
        "multinomial_release",
        "multinomial_recapture",
        "dirichlet_multinomial_release",
        "dirichlet_multinomial_recapture",
    ] = "poisson"
    weight: Positive = 1.0
    max_years_at_liberty: Count | None = None
    first_fitted_year_at_liberty: Count = 1
    release_year_fraction: Share = 1.0
    initial_mortality: NonNegative | Estimate = 0.0
    shedding: NonNegative | Estimate = 0.0
    age_pools: tuple[int, ...] | None = None
    pool_sexes: bool = False
    fisheries: Literal["all", "first"] = "all"
    selectivity: Literal["by_sex", "mean_of_sexes", "uniform"] = "by_sex"
    natural_mortality: Literal["by_age_and_sex", "by_age", "by_sex", "mean"] = "by_age_and_sex"
    reporting: Reporting = Reporting()


# Each fleet


class Catch(Section):
    log_sd: Positive = 0.05
    weight: Positive = 1.0


class Fishing(Deviations):
    """The yearly deviations of log F, and what F is in years whose catch is `pooled`."""

    weight: Positive = 1.0
    pooled: Literal["by_region", "shared"] | None = None


class Index(Section):
    use: bool = True
    units: Literal["biomass", "numbers"] = "biomass"
    se_scale: Literal["log", "natural"] = "log"
    weight: Positive = 1.0
    year_blocks: tuple[int, ...] = ()
    by_region: bool = False
    prior: LogNormalPrior | None = None
    covariates: dict[str, Annotated[int, Field(ge=1, le=10, strict=True)]] = Field(default={})


class SelectivityDeviations(Deviations):
    """Changes over the years: to the curve's parameters, or to its value in each bin."""

    process: Literal["iid", "random_walk", "ar1_2d", "gmrf_marginal", "gmrf_conditional"]
    rho_year: Correlation | Estimate | None = None
    rho_bin: Correlation | Estimate | None = None
    rho_cohort: Correlation | Estimate | None = None
    standardise: bool = False
    year_smoothing: NonNegative = 0.0
    bin_smoothing: NonNegative = 0.0

    @property
    def on_parameters(self) -> bool:
        return self.process in ("iid", "random_walk")

    @property
    def correlations(self) -> tuple[str, ...]:
        count = 0 if self.on_parameters else 2 if self.process == "ar1_2d" else 3
        return ("rho_year", "rho_bin", "rho_cohort")[:count]


class Selectivity(Section):
    form: Literal["logistic", "logistic_95", "gamma", "power", "double_normal"] = "logistic"
    over: Literal["age", "length"] = "age"
    same_as: str | None = None
    year_blocks: tuple[int, ...] = ()
    by_sex: bool | None = None
    by_region: bool = False
    descending_anchor: Positive | None = None
    prior: dict[str, LogNormalPrior] = Field(default={})
    deviations: SelectivityDeviations | None = None


class Compositions(Section):
    use: bool = True
    structure: Literal["aggregated", "unsexed", "split", "joint"] | None = None
    likelihood: Literal[
        "multinomial",
        "dirichlet_multinomial",
        "logistic_normal_iid",
        "logistic_normal_ar1",
        "logistic_normal_2d",
    ] = "multinomial"
    weight: Positive | tuple[Positive, ...] = 1.0
    added_constant: Fraction | None = None
    by_region: bool = False
    by_sex: bool = False


class Fleet(Section):
    timing: Fraction = 0.5
    catch: Catch = Catch()
    fishing: Fishing = Fishing()
    index: Index = Index()
    selectivity: Selectivity = Selectivity()
    age_comps: Compositions = Compositions()
    length_comps: Compositions = Compositions()


class SporcSettings(Settings):
    """The choices in a SPoRC model.

    Attributes
    ----------
    first_year, lengths
        Labels for data whose years or length bins are only numbered from 1.
    first_selectivity_age
        The value at which selectivity curves are evaluated for the first age. The others follow.
    last_year
        Later data are left out.
    spawn_time
        The share of the year's mortality that comes before spawning.
    female_fraction
        The share of the first sex that spawns: by default 0.5 if there is one sex, and otherwise 1.
    ageing_error
        Use the data's ageing error, if they have any.
    as_original
        Where to follow the original program although another form is sounder.
    share
        By parameter, a label for each element. Elements with the same label are one parameter,
        and ``""`` shares nothing.
    mortality
        Natural mortality: its ``value``, or ``estimate = true`` with any blocks and ``prior``.
    initial
        The first year: the ``method`` of its equilibrium, and which ages have ``deviations``.
    recruitment
        Its ``model``, and ``sigma``, which is a number or ``"estimate"``.
    movement
        Its ``year_blocks``, ``age_blocks``, ``prior`` and ``deviations``.
    tags
        Their ``likelihood``, losses, pools and ``reporting``.
    fleets
        A table for each fleet, as in ``fleets.trawl.selectivity.form = "gamma"``.
    """

    first_year: Annotated[int, Field(ge=0, le=9000)] | None = None
    last_year: int | None = None
    lengths: tuple[Positive, ...] | None = None
    first_selectivity_age: Annotated[int, Field(ge=0, le=1000, strict=True)] | None = None
    spawn_time: Fraction = 0.0
    female_fraction: Share | None = None
    ageing_error: bool = True
    as_original: tuple[Original, ...] = ()
    share: dict[str, str | list[object]] = Field(default={})
    mortality: Mortality = Mortality()
    initial: Initial = Initial()
    recruitment: Recruitment = Recruitment()
    movement: Movement = Movement()
    tags: Tags = Tags()
    fleets: dict[str, Fleet] = Field(default={})

    @model_validator(mode="wrap")
    @classmethod
    def _name_in_full(
        cls, values: object, validate: Callable[[object], "SporcSettings"]
    ) -> "SporcSettings":
        """Name a bad setting by its whole path, since most lie in tables within tables."""
        try:
            return validate(values)
        except ValidationError as error:
            path, table = _follow(cls, error.errors()[0]["loc"])
            if len(path) < 2:
                raise
            raise ValueError(_explain(path, table, error.errors())) from None


def _table_in(annotation: object) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_table_in, get_args(annotation))), None)


def _follow(
    table: type[BaseModel], location: Sequence[object]
) -> tuple[list[str], type[BaseModel]]:
    """The part of pydantic's `location` that the user wrote, and the table that holds its end."""
    path, parts = [], list(map(str, location))
    while parts:
        path.append(parts.pop(0))
        field = table.model_fields.get(path[-1])
        if not (field and parts and (inner := _table_in(field.annotation))):
            break
        if getattr(field.annotation, "__origin__", None) is dict:
            path.append(parts.pop(0))
        table = inner
    return path, table


def _explain(path: list[str], table: type[BaseModel], errors: Sequence[ErrorDetails]) -> str:
    name, first = ".".join(path), errors[0]
    if first["type"] == "extra_forbidden":
        return f"{name} is not a setting. {suggestion(path[-1], table.model_fields)}"
    if first["type"] == "missing":
        return f"The setting {name} is missing or too short. Give it in full."
    same = [error["msg"] for error in errors if list(map(str, error["loc"][: len(path)])) == path]
    wanted = ", or ".join(dict.fromkeys(text.removeprefix("Input should be ") for text in same))
    wanted = re.sub(r"a valid dictionary( or instance of \w+)?", "a table of settings", wanted)
    wanted = re.sub("a valid (tuple|list)", "a list, in square brackets", wanted)
    return f"The setting {name} cannot be {quoted(first['input'])}. It should be {wanted}."
