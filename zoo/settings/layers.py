"""Settings from several places, laid over one another and checked as one."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo.errors import InputError
from zoo.files.text import read_text
from zoo.settings.methods import check_options
from zoo.settings.prior_syntax import parse
from zoo.wording import suggestion

if TYPE_CHECKING:
    import xarray as xr

    from zoo.family import Family
    from zoo.settings.base import Settings


@dataclass(frozen=True)
class Layer:
    """Some settings, and the file that they came from, if any."""

    values: Mapping[str, Any]
    file: Path | None = None


def read_toml(path: Path) -> dict[str, Any]:
    """A TOML file, in any encoding that an editor may have saved it in."""
    try:
        return tomllib.loads(read_text(path).replace("\N{NO-BREAK SPACE}", " "))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        cause, _, place = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", place)
        raise InputError(
            f"This is not valid TOML: {cause}.",
            "Write one name = value on each line, with text in quotes ('single' for a path) "
            "and a point for decimals.",
            path,
            int(line[1]) if line else None,
        ) from None


def line_of(path: Path | None, key: str) -> int | None:
    """The first line of a settings file that sets `key`."""
    if path is None:
        return None
    sets = re.compile(rf"""\s*[\[$]?(\w+\.)*["']?{re.escape(key)}["']?\s*([=.\]]|$)""")
    lines = read_text(path).split("\n")
    return next((number for number, line in enumerate(lines, 1) if sets.match(line)), None)


def assignments(texts: Iterable[str]) -> dict[str, Any]:
    """Values from ``KEY=VALUE`` texts. A value is read as TOML, else as text."""
    values: dict[str, Any] = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not equals or not all(key.split(".")):
            raise InputError(f"Cannot read {text!r}.", "Write KEY=VALUE, as in start.R0=4000.")
        try:
            (parsed,) = tomllib.loads(f"value = {value}").values()
        except (ValueError, RecursionError):
            parsed = value
        values = merge(values, nested({key: parsed}))
    return values


def nested(values: Mapping[str, Any]) -> dict[str, Any]:
    """`values` with each dotted key turned into tables within tables."""
    tables: dict[str, Any] = {}
    for key, value in values.items():
        for part in reversed(key.split(".")):
            value = {part: value}
        tables = merge(tables, value)
    return tables


def merge(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """`over` laid on `under`. Tables merge by key, and anything else is replaced."""
    merged = dict(under)
    for key, value in over.items():
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both else value
    return merged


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
