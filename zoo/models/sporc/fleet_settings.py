"""The settings of one fishery or survey. docs/models/sporc.md describes each."""

from typing import Annotated, Literal

from pydantic import Field

from zoo.models.sporc.options import (
    Correlation,
    Deviations,
    Estimate,
    Fraction,
    LogNormalPrior,
    NonNegative,
    Positive,
    Section,
)


class Catch(Section):
    log_sd: Positive = 0.05
    weight: Positive = 1.0


class Fishing(Deviations):
    """The yearly deviations of log F."""

    weight: Positive = 1.0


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
