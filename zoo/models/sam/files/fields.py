"""The fields of SAM's configuration, with their names and codes turned into our settings."""

import math
from collections.abc import Callable, Mapping

from pydantic import ValidationError

from zoo.errors import InputError
from zoo.files.numbers import parse
from zoo.files.rows import Row
from zoo.models.sam.settings import SamSettings
from zoo.wording import listed, quoted

Value = int | float | str
Rows = list[list[Value]]


def _flat(rows: Rows) -> list[Value]:
    return [value for row in rows for value in row]


def _single(rows: Rows) -> Value:
    if len(values := _flat(rows)) != 1:
        raise InputError(f"needs one value, but has {len(values)}.", "Give one.")
    return values[0]


def _of_catch(rows: Rows) -> Rows:
    if len(_flat(rows)) > 1:
        cause = "has a value for each of several catch fleets, which are not supported."
        raise InputError(cause, "Give one.")
    return rows


def _matrix(rows: Rows) -> Rows:
    return rows


def _catch_row(rows: Rows) -> list[Value]:
    if any(value != -1 for value in _flat(rows[1:])):
        cause = "has keys below its first row, but several catch fleets are not supported."
        raise InputError(cause, "Write -1 in the surveys' rows.")
    return _flat(rows[:1])


def _named(codes: Mapping[Value, Value], each: bool = False) -> Callable[[Rows], object]:
    def name(code: Value) -> Value:
        for known, meaning in codes.items():
            if str(code).lower() in (str(known).lower(), str(meaning).lower()):
                return meaning
        choices = listed(f"{known} ({str(meaning).lower()})" for known, meaning in codes.items())
        raise InputError(f"= {quoted(code)} is not supported.", f"Choose from {choices}.")

    return lambda rows: [name(code) for code in _flat(rows)] if each else name(_single(rows))


_correlation = _named({0: "independent", 1: "compound", 2: "ar1"})

# Each of SAM's fields that can be varied: our name for it, and how its value becomes ours.
FIELDS: dict[str, tuple[str, Callable[[Rows], object]]] = {
    "minAge": ("min_age", _single),
    "maxAge": ("max_age", _single),
    "maxAgePlusGroup": ("plus_group", _named({0: False, 1: True}, each=True)),
    "keyLogFsta": ("f_state", _catch_row),
    "corFlag": ("f_correlation", lambda rows: _correlation(_of_catch(rows))),
    "keyLogFpar": ("q_key", _matrix),
    "keyQpow": ("q_power_key", _matrix),
    "keyVarF": ("f_sd_key", _catch_row),
    "keyVarLogN": ("n_sd_key", _flat),
    "keyVarObs": ("obs_sd_key", _matrix),
    "obsCorStruct": (
        "obs_correlation",
        _named({"ID": "independent", "AR": "ar", "US": "unstructured"}, each=True),
    ),
    "keyCorObs": ("obs_correlation_key", _matrix),
    "stockRecruitmentModelCode": (
        "recruitment",
        _named({0: "random-walk", 1: "ricker", 2: "beverton-holt", 3: "constant"}),
    ),
    "constRecBreaks": ("recruitment_breaks", _flat),
    "keyScaledYears": ("scaled_years", _flat),
    "keyParScaledYA": ("scale_key", _matrix),
    "fbarRange": ("fbar_ages", _flat),
}

# The other fields, with the values at which they leave the model as it is. NA is read as -1.
NEUTRAL: dict[str, tuple[Value, ...]] = {
    "keyBiomassTreat": (-1, 0),
    "obsLikelihoodFlag": ("LN",),
    "keyVarLogP": (),
    "keyXtraSd": (),
    **dict.fromkeys(("fracMixF", "fracMixN", "fracMixObs", "fixVarToWeight"), (0,)),
    **dict.fromkeys(("stockWeightModel", "catchWeightModel", "matureModel"), (0,)),
    **dict.fromkeys(("mortalityModel", "logNMeanAssumption", "initState"), (0,)),
    "predVarObsLink": (-1,),
    # Those of SAM's branch with seasons.
    **dict.fromkeys(("keyLogFmu", "keyLogFrho", "keyLogFseason"), (-1,)),
    **dict.fromkeys(("recruitmentAutocorrelation", "seasonFixedEffect"), (0,)),
    **{"seasonTimes": (0, 1), "isFishingSeason": (1,), "seasonFirstYear": ("-INF",)},
}
# The keys of modelled tables. They mean nothing while the tables' own fields are neutral.
IDLE = (
    *("keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean", "keyCatchWeightObsVar"),
    *("keyMatureMean", "keyMortalityMean", "keyMortalityObsVar"),
)
MATRICES = {field for field, (_, convert) in FIELDS.items() if convert in (_matrix, _catch_row)}
SPELLING = {field.lower(): field for field in (*FIELDS, *NEUTRAL, *IDLE, "noScaledYears")}


def describe(setting: str) -> str:
    """One of our settings with SAM's name for it, as messages show it."""
    return next(f"{setting} ({field})" for field, (ours, _) in FIELDS.items() if ours == setting)


def translate(
    values: Mapping[str, object], places: Mapping[str, Row] | None = None
) -> dict[str, object]:
    """`values` with SAM's field names and codes turned into ours. Other names pass unchanged.

    `places` has the line of each field that came from a file.
    """
    settings = {name: value for name, value in values.items() if name.lower() not in SPELLING}
    fields = {SPELLING[n.lower()]: value for n, value in values.items() if n not in settings}
    # The count of scaled years comes last, to be compared with the years themselves.
    for field in sorted(fields, key="noScaledYears".__eq__):
        try:
            settings |= _setting(field, _rows(fields[field]), settings)
        except InputError as error:
            place = places[field].place if places else None
            raise InputError(f"{field} {error.cause}", error.remedy, place, setting=field) from None
    return settings


def _setting(field: str, rows: Rows, others: Mapping[str, object]) -> dict[str, object]:
    if field in IDLE:
        return {}
    if field in NEUTRAL:
        for value in _flat(rows):
            if (value.upper() if isinstance(value, str) else value) not in NEUTRAL[field]:
                allowed = " or ".join(map(str, NEUTRAL[field]))
                remedy = f"Set it to {allowed}, or leave it out." if allowed else "Leave it empty."
                raise InputError(f"= {quoted(value)} is not supported.", remedy)
        return {}
    if field == "noScaledYears":
        return _scaled_count(_single(rows), others.get("scaled_years"))
    name, convert = FIELDS[field]
    if name in others:
        raise InputError(f"and {name} are the same setting.", "Give one of them.")
    converted = convert(rows)
    try:
        SamSettings.model_validate({name: converted})
    except ValidationError as error:
        first = error.errors()[0]
        cause = f"cannot be {quoted(first['input'])}."
        raise InputError(cause, f"{first['msg']}.") from None
    return {name: converted}


def _scaled_count(count: Value, years: object) -> dict[str, object]:
    if count == 0:
        return {"scaled_years": [], "scale_key": []}
    given = len(years) if isinstance(years, list | tuple) else 0
    if count != given:
        cause = f"is {quoted(count)}, but keyScaledYears lists {given} years beside it."
        raise InputError(cause, "Make them agree.")
    return {}


def _rows(value: object) -> Rows:
    """A single value, a list or a list of lists, as rows."""
    items = list(value) if isinstance(value, list | tuple) else [value]
    rows = [item for item in items if isinstance(item, list | tuple)]
    return [
        [_value(item) for item in row] for row in (rows if len(rows) == len(items) else [items])
    ]


def _value(item: object) -> Value:
    number = int(item) if isinstance(item, bool) else parse(str(item))
    if number is None:
        return str(item)
    if math.isnan(number):
        return -1
    return int(number) if number == int(number) else number
