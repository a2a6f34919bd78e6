"""The ways of fitting that can be asked for by name."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from zoo.errors import InputError
from zoo.files.wording import suggestion

if TYPE_CHECKING:
    from inference import Method

METHODS = {"laplace": "inference:Laplace"}


def find(method: "str | Method") -> "Method":
    """The method of that name, with its default options. A method itself is returned as it is."""
    if not isinstance(method, str):
        return method
    if method.lower() not in METHODS:
        raise InputError(f"There is no method called {method!r}.", suggestion(method, METHODS))
    return resolve_name(METHODS[method.lower()])()
