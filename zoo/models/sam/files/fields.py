"""The fields of SAM's configuration, with their names and codes turned into our settings."""

import math
from collections.abc import Callable, Mapping

from pydantic import ValidationError

from zoo.errors import InputError
from zoo.files.numbers import parse
from zoo.files.rows import Row
from zoo.models.sam.settings import DEPENSATORY, SamSettings
from zoo.wording import listed, quoted

Value = int | float | str
Rows = list[list[Value]]
Codes = Mapping[Value, Value]

CURVES: Codes = {
    **{0: "random-walk", 1: "ricker", 2: "beverton-holt", 3: "constant"},
    **{60: "logistic-hockey-stick", 61: "hockey-stick", 62: "ar1", 63: "bent-hyperbola"},
    **{64: "power-below-1", 65: "power-above-1", 66: "shepherd", 67: "deriso"},
    **{68: "saila-lorda", 69: "sigmoid-beverton-holt"},
}
RECRUITMENT = {
    int(code) + added: (curve, depensation)
    for depensation, added in (("none", 0), ("hyperbolic", 200), ("logistic", 400))
    for code, curve in CURVES.items()
    if curve in DEPENSATORY.get(depensation, [curve])
}
SPLINES = (90, 91, 92, 93, 290, 293, 490, 493)
_TABLE_MODELS: Codes = {0: "known", 1: "field", 2: "field-with-plus-group"}
CODES: dict[str, Codes] = {
    "maxAgePlusGroup": {0: False, 1: True},
    "corFlag": {0: "independent", 1: "compound", 2: "ar1", 3: "separable", 4: "parallel"},
    "obsCorStruct": {"ID": "independent", "AR": "ar", "US": "unstructured"},
    "keyBiomassTreat": {
        **{-1: "none", 0: "ssb", 1: "catch", 2: "fishable-biomass", 3: "total-catch"},
        **{4: "total-landings", 5: "total-biomass", 6: "total-numbers", 10: "fbar"},
    },
    "obsLikelihoodFlag": {"LN": "lognormal", "ALN": "proportions"},
    "fixVarToWeight": {0: "relative", 1: "variance"},
    **dict.fromkeys(("stockWeightModel", "catchWeightModel"), _TABLE_MODELS),
    **dict.fromkeys(("matureModel", "mortalityModel"), _TABLE_MODELS),
    "logNMeanAssumption": {0: "median", 1: "mean", 2: "mode"},
    "initState": {0: "flat", 1: "estimated"},
}
"""What the codes of a field stand for."""


def _flat(rows: Rows) -> list[Value]:
    return [value for row in rows for value in row]


def _single(rows: Rows) -> Value:
    if len(values := _flat(rows)) != 1:
        raise InputError(f"needs one value, but has {len(values)}.", "Give one.")
    return values[0]


def _one_or_each(rows: Rows) -> Value | list[Value]:
    return values[0] if len(values := _flat(rows)) == 1 else values


def _alike_or_each(rows: Rows) -> Value | list[Value]:
    return values[0] if len(set(values := _flat(rows))) == 1 else values


def _pair(rows: Rows) -> list[Value]:
    return values * 2 if len(values := _flat(rows)) == 1 else values


def _matrix(rows: Rows) -> Rows:
    return rows


def _catch_rows(rows: Rows) -> Rows | list[Value]:
    """The rows down to the last that has a key, or that row alone if it is the first."""
    last = max((at for at, row in enumerate(rows) if set(row) != {-1}), default=0)
    return rows[: last + 1] if last else _flat(rows[:1])


def _unless(idle: set[Value], convert: Callable[[Rows], object]) -> Callable[[Rows], object]:
    """A field that holds only `idle` values is left to its default, whatever its size."""
    return lambda rows: None if set(_flat(rows)) <= idle else convert(rows)


def _extra(rows: Rows) -> Rows:
    if any(len(row) != 4 for row in rows):
        raise InputError("needs four values in each row.", "Give the fleet, year, age and key.")
    return rows


_keys, _catch_keys = _unless({-1}, _flat), _unless({-1}, _catch_rows)
_links = _unless({-1}, _matrix)

# Each of SAM's fields, in its order: our name for it, and how its value becomes ours.
FIELDS: dict[str, tuple[str, Callable[[Rows], object]]] = {
    "minAge": ("min_age", _single),
    "maxAge": ("max_age", _single),
    "maxAgePlusGroup": ("plus_group", _flat),
    "keyLogFsta": ("f_state", _catch_rows),
    "corFlag": ("f_correlation", _one_or_each),
    "keyLogFpar": ("q_key", _matrix),
    "keyQpow": ("q_power_key", _matrix),
    "keyVarF": ("f_sd_key", _catch_rows),
    "keyVarLogN": ("n_sd_key", _flat),
    "keyVarLogP": ("component_sd_key", _keys),
    "keyVarObs": ("obs_sd_key", _matrix),
    "obsCorStruct": ("obs_correlation", _flat),
    "keyCorObs": ("obs_correlation_key", _matrix),
    "stockRecruitmentModelCode": ("recruitment", _single),
    "keyScaledYears": ("scaled_years", _flat),
    "keyParScaledYA": ("scale_key", _matrix),
    "fbarRange": ("fbar_ages", _flat),
    "keyBiomassTreat": ("index_of", _unless({"none", "ssb"}, _flat)),
    "obsLikelihoodFlag": ("obs_likelihood", _unless({"lognormal"}, _flat)),
    "fixVarToWeight": ("obs_weights", _alike_or_each),
    "fracMixF": ("f_heavy_tails", _alike_or_each),
    "fracMixN": ("n_heavy_tails", _alike_or_each),
    "fracMixObs": ("obs_heavy_tails", _alike_or_each),
    "constRecBreaks": ("recruitment_breaks", _flat),
    "predVarObsLink": ("obs_sd_link_key", _links),
    "stockWeightModel": ("stock_weight_model", _alike_or_each),
    "keyStockWeightMean": ("stock_weight_mean_key", _keys),
    "keyStockWeightObsVar": ("stock_weight_sd_key", _keys),
    "catchWeightModel": ("catch_weight_model", _alike_or_each),
    "keyCatchWeightMean": ("catch_weight_mean_key", _catch_keys),
    "keyCatchWeightObsVar": ("catch_weight_sd_key", _catch_keys),
    "matureModel": ("maturity_model", _alike_or_each),
    "keyMatureMean": ("maturity_mean_key", _keys),
    "mortalityModel": ("natural_mortality_model", _alike_or_each),
    "keyMortalityMean": ("natural_mortality_mean_key", _keys),
    "keyMortalityObsVar": ("natural_mortality_sd_key", _keys),
    "keyXtraSd": ("extra_sd", _extra),
    "logNMeanAssumption": ("n_prediction", _pair),
    "initState": ("first_year", _alike_or_each),
}
MATRICES = {
    field
    for field, (_, convert) in FIELDS.items()
    if convert in (_matrix, _catch_rows, _catch_keys, _links)
}
"""The fields that have a column for each age, or for each pair of adjacent ages."""
OPTIONS = {name for name, _ in list(FIELDS.values())[list(FIELDS).index("keyBiomassTreat") :]}
OPTIONS = OPTIONS - {"recruitment_breaks"} | {"component_sd_key", "depensation"}
"""The settings that most stocks leave switched off, as an empty field does."""

# The fields of SAM's branch with seasons, and the values at which they change nothing. NA is -1.
NEUTRAL: dict[str, tuple[Value, ...]] = {
    **dict.fromkeys(("keyLogFmu", "keyLogFrho", "keyLogFseason"), (-1,)),
    **dict.fromkeys(("recruitmentAutocorrelation", "seasonFixedEffect"), (0,)),
    **{"seasonTimes": (0, 1), "isFishingSeason": (1,), "seasonFirstYear": ("-INF",)},
}
SPELLING = {field.lower(): field for field in (*FIELDS, *NEUTRAL, "noScaledYears")}


def describe(setting: str) -> str:
    """One of our settings with SAM's name for it, as messages show it."""
    names = (f"{setting} ({field})" for field, (ours, _) in FIELDS.items() if ours == setting)
    return next(names, setting)


def switched_off(setting: str) -> object:
    """The value of one of the `OPTIONS` at which it changes nothing, as a field gives it."""
    default = SamSettings.model_fields[setting].default
    return list(default) if isinstance(default, tuple) else default


def translate(
    values: Mapping[str, object], places: Mapping[str, Row] | None = None
) -> dict[str, object]:
    """`values` with SAM's field names and codes turned into ours. Other names pass unchanged.

    `places` has the line of each field that came from a file.
    """
    settings = {name: value for name, value in values.items() if name.lower() not in SPELLING}
    fields = {SPELLING[n.lower()]: value for n, value in values.items() if n not in settings}
    # The ages come first, and the count of scaled years last, to be compared with those years.
    for field in sorted(
        fields, key=lambda f: (f == "noScaledYears", f not in ("minAge", "maxAge"))
    ):
        try:
            settings |= _setting(field, _rows(fields[field]), settings)
        except InputError as error:
            place = places[field].place if places else None
            raise InputError(f"{field} {error.cause}", error.remedy, place, setting=field) from None
    # A rule for the ages of mean F takes the place of any ages that a lower layer gives.
    return {"fbar_ages": None} | settings if "fbar_rule" in settings else settings


def _setting(field: str, rows: Rows, others: Mapping[str, object]) -> dict[str, object]:
    if field in NEUTRAL:
        for value in _flat(rows):
            if (value.upper() if isinstance(value, str) else value) not in NEUTRAL[field]:
                remedy = f"Set it to {' or '.join(map(str, NEUTRAL[field]))}, or leave it out."
                raise InputError(f"= {quoted(value)} is not supported.", remedy)
        return {}
    if field == "noScaledYears":
        return _scaled_count(_single(rows), others.get("scaled_years"))
    name, convert = FIELDS[field]
    if name in others:
        raise InputError(f"and {name} are the same setting.", "Give one of them.")
    if name in OPTIONS and not _flat(rows):
        return {name: switched_off(name)}
    if name == "recruitment":
        return _recruitment(_single(rows), others)
    if field in CODES:
        rows = [[_named(field, code) for code in row] for row in rows]
    first, last = others.get("min_age"), others.get("max_age")
    if field in MATRICES and isinstance(first, int) and isinstance(last, int) and first < last:
        rows = [row[: last - first + (field != "keyCorObs")] for row in rows]
    converted = convert(rows)
    try:
        SamSettings.model_validate({name: converted})
    except ValidationError as error:
        fault = max(error.errors(), key=lambda fault: len(fault["loc"]))
        raise InputError(f"cannot be {quoted(fault['input'])}.", f"{fault['msg']}.") from None
    return {name: converted}


def _named(field: str, code: Value) -> Value:
    if field == "obsCorStruct" and code == -1:  # A summed fleet has NA.
        return "independent"
    for known, meaning in CODES[field].items():
        if str(code).lower() in (str(known).lower(), str(meaning).lower()):
            return meaning
    choices = (f"{known} ({str(meaning).lower()})" for known, meaning in CODES[field].items())
    raise InputError(f"= {quoted(code)} is not supported.", f"Choose from {listed(choices, 20)}.")


def _recruitment(code: Value, others: Mapping[str, object]) -> dict[str, object]:
    for known, (curve, depensation) in RECRUITMENT.items():
        if code == known or (str(code).lower(), depensation) == (curve, "none"):
            if depensation == "none":
                return {"recruitment": curve, "depensation": others.get("depensation", "none")}
            return {"recruitment": curve, "depensation": depensation}
    what = ", a spline recruitment curve," * (code in SPLINES)
    plain = listed((f"{known} ({curve})" for known, curve in CURVES.items()), 20)
    depensatory = listed((known for known in RECRUITMENT if known not in CURVES), 20)
    remedy = f"Choose from {plain}, or with depensation {depensatory}."
    raise InputError(f"= {quoted(code)}{what} is not supported.", remedy)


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
    number = int(item) if isinstance(item, bool) else parse("NA" if item is None else str(item))
    if number is None:
        return str(item)
    if math.isnan(number):
        return -1
    return int(number) if number == int(number) else number
