"""Layers of settings as one, checked against a family and its data."""

import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING

from zoo.errors import InputError
from zoo.settings.layers import BY_PARAMETER, Layer, line_of, merge, nested
from zoo.settings.methods import check_options
from zoo.settings.prior_syntax import parse
from zoo.wording import suggestion

if TYPE_CHECKING:
    import xarray as xr
    from pydantic_core import ErrorDetails

    from zoo.family import AnyFamily
    from zoo.settings.base import Settings

Values = Mapping[str, object]


def combine(
    family: "AnyFamily", data: "xr.Dataset", layers: Sequence[Layer], notes: list[str] | None = None
) -> "Settings":
    """The layers as one, the last on top, checked against `data` but with no defaults filled in.

    A setting that stops fitting because a higher layer changed one that it `follows` is left to
    its default, and a sentence in `notes` says so.
    """
    values: dict[str, object] = {}
    origins: dict[str, Layer] = {}
    outdated: dict[str, str] = {}
    for layer in layers:
        given = {key: _plain(value) for key, value in layer.values.items()}
        try:
            ours = nested(family.translate(given))
        except InputError as error:
            fault = _located(error, family.translate, given, dict.fromkeys(given, layer))
            raise (fault if fault.file else fault.at(layer.file)) from None
        changed = [key for key in ours if key not in values or ours[key] != values[key]]
        for key, leaders in family.settings.follows().items():
            if key in ours:
                outdated.pop(key, None)
            elif key in values and (moved := [name for name in leaders if name in changed]):
                outdated[key] = moved[0]
        values = merge(values, ours)
        origins |= dict.fromkeys(ours, layer)
        for option in BY_PARAMETER:
            if isinstance(table := ours.get(option), Mapping):
                origins |= {f"{option}.{name}": layer for name in table}
    check = partial(_checked, family, data)
    while True:
        try:
            return check(values)
        except InputError as error:
            if (key := error.setting or "") not in outdated:
                raise _located(error, check, values, origins) from None
        del values[key]
        said = f"The setting {key} has its default, as it did not fit the new {outdated.pop(key)}."
        if notes is not None:
            notes.append(said)


def _checked(family: "AnyFamily", data: "xr.Dataset", values: Values) -> "Settings":
    from pydantic import ValidationError

    try:
        settings: Settings = family.settings.model_validate(values)
        _check_numbers(settings)
        check_options(settings)
        for name, text in settings.prior.items():
            parse(f"prior.{name}", text)
        _check_names(family, data, family.resolve(data, settings))
    except ValidationError as error:
        raise _explain(family, error.errors()) from None
    return settings


def _check_names(family: "AnyFamily", data: "xr.Dataset", settings: "Settings") -> None:
    """Fleets and ages are checked here, where their file is known, and the rest with the model."""
    given = [(option, name) for option in BY_PARAMETER for name in getattr(settings, option)]
    if given := [(option, name) for option, name in given if not name.isidentifier()]:
        from zoo import declarations  # NumPyro is slow to import
        from zoo.declarations.selection import choose

        labels = declarations.labels(declarations.parameters(family.declare(data, settings)))
        for option, name in given:
            choose(option, name, labels)


def _check_numbers(settings: "Settings") -> None:
    def numeric(value: object) -> bool:
        return all(map(numeric, value)) if isinstance(value, list) else type(value) in (int, float)

    for option in ("start", "hold"):
        for name, value in getattr(settings, option).items():
            if not numeric(value):
                cause = f"The setting {option}.{name} cannot be {value!r}."
                remedy = "Give numbers, with nan for any that you leave alone."
                raise InputError(cause, remedy, setting=f"{option}.{name}")


def _plain(value: object) -> object:
    """`value` with lists in place of tuples and NumPy's arrays."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _explain(family: "AnyFamily", errors: Sequence["ErrorDetails"]) -> InputError:
    """The first of pydantic's complaints, with every alternative that it had for that setting."""
    first = errors[0]
    place = [str(part) for part in first["loc"]]
    if not place:
        return InputError(first["msg"].removeprefix("Value error, "))
    if first["type"] == "extra_forbidden" and len(place) == 1:
        hint = suggestion(place[0], family.settings.model_fields)
        cause = f"{place[0]!r} is not a setting of the {family.name} model."
        return InputError(cause, hint, setting=place[0])
    name = ".".join(place[: 2 if place[0] in BY_PARAMETER else 1])
    same = [e for e in errors if e["loc"][:1] == first["loc"][:1] and e["input"] is first["input"]]
    wants = dict.fromkeys(re.sub(r"^(Value error, |Input should be )", "", e["msg"]) for e in same)
    opening = "It should be " if first["msg"].startswith("Input should be") else ""
    given = repr(first["input"])
    given = given if len(given) <= 60 else f"{given[:57]}..."
    cause = f"The setting {name} cannot be {given}."
    if first["type"] == "missing":
        lacks = f"has too few values: {given}" if place[1:] else "is missing"
        return InputError(f"The setting {name} {lacks}.", "Give it in full.", setting=name)
    wanted = re.sub("a valid (tuple|list)", "a list, in square brackets", ", or ".join(wants))
    return InputError(cause, f"{opening}{wanted.rstrip('.')}.", setting=name)


def _located(
    error: InputError,
    check: Callable[[Values], object],
    values: Values,
    origins: Mapping[str, Layer],
) -> InputError:
    """`error` with the file and line of the setting that it concerns."""
    if error.file or not any(layer.file for layer in origins.values()):
        return error
    error.setting = error.setting or _culprit(error, check, values)
    key, _, name = (error.setting or "").partition(".")
    layer = origins.get(f"{key}.{name}") or origins.get(key)
    file = layer.file if layer else None
    own = line_of(file, f"{key}.{name}") or line_of(file, name) if key in BY_PARAMETER else None
    return error.at(file, own or line_of(file, key))


def _culprit(error: InputError, check: Callable[[Values], object], values: Values) -> str | None:
    """For an error that names no setting, one without which all is well, or the fault another."""
    changed = None
    for key in reversed(list(values)):
        try:
            check({other: value for other, value in values.items() if other != key})
        except InputError as then:
            changed = changed or (key if then.cause != error.cause else None)
        except (LookupError, TypeError, ValueError):  # A family need not expect this one to go.
            continue
        else:
            return key
    return changed
