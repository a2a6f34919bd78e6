"""The terms of a stock's catch advice: its agreed reference points, assumptions and options."""

from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ModelWrapValidatorHandler,
    ValidationError,
    model_validator,
)

from zoo.wording import suggestion

F_SERIES = ("fbar", "apical_f", "exploitation_rate", "fishing_mortality", "f")
"""The names that a family's measure of fishing may have, for Fmsy to be drawn on it."""


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _with_text_keys(value: object) -> object:
    """Years as TOML and JSON have them."""
    return {str(k): v for k, v in value.items()} if isinstance(value, Mapping) else value


Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Year = Annotated[str, Field(pattern=r"^\d+$")]
Years = Annotated[int, Field(ge=1, strict=True)] | Annotated[list[int], Field(min_length=1)]
Dated = Annotated[Amount | dict[Year, Amount], BeforeValidator(_with_text_keys)]
DatedF = Annotated[Amount | str | dict[Year, Amount | str], BeforeValidator(_with_text_keys)]
LISTED = BeforeValidator(_as_list)


class _Table(BaseModel):
    """A table of settings whose complaints name the entry that is wrong."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="wrap")
    @classmethod
    def _explained(cls, value: object, handler: ModelWrapValidatorHandler[Self]) -> Self:
        try:
            return handler(value)
        except ValidationError as error:
            first = error.errors()[0]
            if not first["loc"]:
                raise ValueError(
                    f"Give a table with any of {', '.join(cls.model_fields)}"
                ) from None
            name, said = str(first["loc"][0]), first["msg"].removeprefix("Value error, ")
            if first["type"] == "extra_forbidden":
                said = f"{suggestion(name, cls.model_fields)} There is no {name}"
            raise ValueError(said.replace("Input", f"Its {name}", 1)) from None


class Intermediate(_Table):
    """The fishing before the advice year: one value, or values by year, as `forecast` takes."""

    f: DatedF | None = None
    f_scale: Dated | None = None
    catch: Dated | None = None
    landings: Dated | None = None


class Options(_Table):
    """The rows of the table of catch options, as `catch_options` takes them."""

    f: Annotated[list[Amount | str], LISTED] | None = None
    catch: Annotated[list[Amount], LISTED] | None = None
    f_scale: Annotated[list[Amount], LISTED] | None = None
    ssb: Annotated[list[Positive | str], LISTED] | None = None
    catch_change: Annotated[list[Annotated[Number, Field(ge=-1)]], LISTED] | None = None
    risk: Annotated[list[Annotated[Number, Field(gt=0, lt=1)]], LISTED] | None = None


class AdviceSettings(_Table):
    """The table ``[settings.advice]``. Weights are in the units of the model's SSB.

    Attributes
    ----------
    blim, bpa, btrigger, fmsy
        The agreed reference points. Risk is measured against `blim`, and the rule lowers `fmsy` in
        proportion to SSB below `btrigger`.
    catch_limit
        The last catch limit, from which changes in catch are measured.
    intermediate, options
        The fishing before the advice year, and the rows of the table of catch options.
    recruitment, recruitment_years, average, selectivity_years, like_sam
        The defaults of those arguments of `forecast` and `catch_options`.
    """

    blim: Positive | None = None
    bpa: Positive | None = None
    btrigger: Positive | None = None
    fmsy: Positive | None = None
    catch_limit: Amount | None = None
    intermediate: Intermediate | None = None
    options: Options | None = None
    recruitment: Literal["curve", "recent"] | None = None
    recruitment_years: Years | None = None
    average: Years | None = None
    selectivity_years: Years | None = None
    like_sam: bool | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for name, value in {"bpa": self.bpa, "btrigger": self.btrigger}.items():
            if self.blim and value and value < self.blim:
                raise ValueError(f"Its {name} is below its blim. Give both in the units of SSB")
        return self

    @property
    def points(self) -> dict[str, float]:
        """The reference points that are given, by their usual names."""
        every = {
            "Blim": self.blim,
            "Bpa": self.bpa,
            "MSY Btrigger": self.btrigger,
            "Fmsy": self.fmsy,
        }
        return {name: value for name, value in every.items() if value is not None}

    def marks(self, series: Mapping[str, str]) -> dict[str, dict[str, float]]:
        """The points to draw on each of a family's `series`, under its name and under its label."""
        biomass = self.points
        fishing = {"Fmsy": biomass.pop("Fmsy")} if self.fmsy else {}
        marks = {"ssb": biomass, next((n for n in F_SERIES if n in series), "f"): fishing}
        return marks | {series[name]: points for name, points in marks.items() if name in series}
