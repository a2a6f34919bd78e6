"""The ways of fitting that can be asked for by name, and their options among the settings."""

from collections.abc import Mapping
from dataclasses import fields
from pkgutil import resolve_name
from typing import TYPE_CHECKING, get_type_hints

from zoo.errors import InputError
from zoo.wording import suggestion

if TYPE_CHECKING:
    from inference import Method
    from zoo.settings.base import Settings

METHODS = {
    "laplace": "inference:Laplace",
    "nuts": "inference:NUTS",
    "profile": "inference:Profile",
    "svi": "inference.variational.svi:SVI",
}
"""Each is a dataclass, whose fields the table of the same name in the settings may set."""
NAMES = (*METHODS, "nuts-laplace")


def find(method: "str | Method", settings: "Settings | None" = None) -> "Method":
    """The method of that name, with the options in `settings`. A method is returned as it is."""
    if not isinstance(method, str):
        return method
    name = method.lower()
    if name not in NAMES:
        raise InputError(f"There is no method called {method!r}.", suggestion(method, NAMES))
    if name == "nuts-laplace":
        return _build("nuts", {**getattr(settings, "nuts", {}), "integrate": True})
    return _build(name, getattr(settings, name, {}))


def check_options(settings: "Settings") -> None:
    """Refuse options that their method would refuse, whichever method is going to be used."""
    for name in METHODS:
        if getattr(settings, name, None):
            find(name, settings)


def _build(name: str, options: Mapping[str, object]) -> "Method":
    from pydantic import ConfigDict, TypeAdapter, ValidationError

    kind, checked = resolve_name(METHODS[name]), {}
    known = [field.name for field in fields(kind)]
    for key, value in options.items():
        setting = f"{name}.{key}"
        if key not in known:
            cause = f"{setting} is not an option of {name}."
            raise InputError(cause, suggestion(key, known), setting=setting)
        wanted = get_type_hints(kind)[key]
        adapter = TypeAdapter(wanted, config=ConfigDict(arbitrary_types_allowed=True))
        try:
            checked[key] = adapter.validate_python(value)
        except ValidationError as error:
            remedy = error.errors()[0]["msg"].replace("Input", "It", 1)
            cause = f"{setting} cannot be {value!r}."
            raise InputError(cause, f"{remedy}.", setting=setting) from None
    try:
        return kind(**checked)
    except ValueError as error:
        cause = f"The options of {name} cannot be used."
        raise InputError(cause, str(error), setting=name) from None
