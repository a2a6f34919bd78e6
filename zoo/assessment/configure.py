"""Layers of settings as one, checked against a family and its data."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from zoo.errors import InputError
from zoo.settings.layers import Layer, line_of, merge, nested
from zoo.settings.methods import check_options
from zoo.settings.prior_syntax import parse
from zoo.wording import suggestion

if TYPE_CHECKING:
    import xarray as xr

    from zoo.family import Family
    from zoo.settings.base import Settings


def combine(family: "Family[Any]", data: "xr.Dataset", layers: Sequence[Layer]) -> "Settings":
    """The layers as one, the last on top, checked against `data` but with no defaults filled in."""
    from pydantic import ValidationError

    values: dict[str, Any] = {}
    origins: dict[str, Layer] = {}
    for layer in layers:
        try:
            ours = nested(family.translate(_plain(layer.values)))
        except InputError as error:
            raise _located(error, dict.fromkeys(layer.values, layer), layer) from None
        values = merge(values, ours)
        origins |= dict.fromkeys(ours, layer)
    try:
        settings = family.settings.model_validate(values)
        _check_numbers(settings)
        check_options(settings)
        for name, text in settings.prior.items():
            parse(f"prior.{name}", text)
        family.resolve(data, settings)
    except ValidationError as error:
        raise _located(_explain(family, error.errors()), origins) from None
    except InputError as error:
        raise _located(error, origins) from None
    return settings


def _check_numbers(settings: "Settings") -> None:
    def numeric(value: Any) -> bool:
        return all(map(numeric, value)) if isinstance(value, list) else type(value) in (int, float)

    for option in ("start", "hold"):
        for name, value in getattr(settings, option).items():
            if not numeric(value):
                cause = f"The setting {option}.{name} cannot be {value!r}."
                raise InputError(cause, "Give numbers, with nan for any that you leave alone.")


def _plain(value: Any) -> Any:
    """`value` with lists in place of tuples and NumPy's arrays."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _explain(family: "Family[Any]", errors: Sequence[Any]) -> InputError:
    """The first of pydantic's complaints, with every alternative that it had for that setting."""
    first = errors[0]
    place = [str(part) for part in first["loc"]]
    if not place:
        return InputError(first["msg"].removeprefix("Value error, "))
    if first["type"] == "extra_forbidden" and len(place) == 1:
        hint = suggestion(place[0], family.settings.model_fields)
        return InputError(f"{place[0]!r} is not a setting of the {family.name} model.", hint)
    name = ".".join(place[: 2 if place[0] in ("start", "hold", "prior") else 1])
    same = [e for e in errors if e["loc"][:1] == first["loc"][:1] and e["input"] is first["input"]]
    wants = dict.fromkeys(re.sub(r"^(Value error, |Input should be )", "", e["msg"]) for e in same)
    opening = "It should be " if first["msg"].startswith("Input should be") else ""
    given = repr(first["input"])
    given = given if len(given) <= 60 else f"{given[:57]}..."
    cause = f"The setting {name} cannot be {given}."
    if first["type"] == "missing":
        lacks = f"has too few values: {given}" if place[1:] else "is missing"
        return InputError(f"The setting {name} {lacks}.", "Give it in full.")
    wanted = re.sub("a valid (tuple|list)", "a list, in square brackets", ", or ".join(wants))
    return InputError(cause, f"{opening}{wanted.rstrip('.')}.")


def _located(
    error: InputError, origins: Mapping[str, Layer], otherwise: Layer | None = None
) -> InputError:
    """`error` with the file and line of the first setting that it names."""
    if error.file:
        return error
    key = next((word for word in re.findall(r"[\w-]+", error.cause) if word in origins), None)
    layer = origins[key] if key else otherwise
    file = layer.file if layer else None
    return InputError(error.cause, error.remedy, file, line_of(file, key) if key else None)
