"""A digest of all that a value holds, which is the same in every process.

Data are read as copying would read them. A library's code is known by its name and release. Other
code is read whole, with the values that it holds and the globals that it names. What code finds
elsewhere when it runs, such as the contents of a file, is not seen.
"""

import copyreg
import dis
import hashlib
import importlib
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

SCALARS = (type(None), type(...), bool, int, float, complex, str, bytes)
BOOKKEEPING = ("_abc_impl", "_is_protocol")
LOOKS_ANYWHERE = {"eval", "exec", "globals", "__import__"}
INSTALLED = [
    Path(folder).resolve()
    for folder in (
        *site.getsitepackages(),
        site.getusersitepackages(),
        sysconfig.get_path("stdlib"),
    )
]
PROJECT = Path(__file__).resolve().parents[1]


class Unsure(ValueError):
    """A value holds something whose contents cannot be read."""


def digest(value: object, *, own_code: bool = True) -> str:
    """The digest of `value`. Without `own_code`, code that is no library's also raises `Unsure`."""
    try:
        return _Reader(own_code).digest(value)
    except Unsure:
        raise
    except Exception as error:  # reading runs the value's own code, which may refuse in any way
        raise Unsure(str(error)) from error


@cache
def release_of(package: str) -> str | None:
    """What tells one release of a library from another. None if `package` is not a library."""
    if package in sys.stdlib_module_names:
        return "standard"
    module = sys.modules.get(package)
    if package == "__main__" or not (file := getattr(module, "__file__", None)):
        return None
    path = Path(file).resolve()
    whole = path.stem == "__init__"
    if not any(map(path.is_relative_to, INSTALLED)) and not (whole and path.parents[1] == PROJECT):
        return None
    if isinstance(version := getattr(module, "__version__", None), str):
        return version
    files = sorted(path.parent.rglob("*.py")) if whole else [path]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def _release(module: object) -> str | None:
    return release_of(module.partition(".")[0]) if isinstance(module, str) else None


class _Reader:
    def __init__(self, own_code: bool) -> None:
        self._own_code = own_code
        self._seen: dict[int, tuple[object, str]] = {}
        self._depth = 0

    def digest(self, value: object) -> str:
        if type(value) in SCALARS:
            return hashlib.sha256(repr(value).encode()).hexdigest()
        if id(value) not in self._seen:
            self._depth += 1
            self._seen[id(value)] = value, f"itself, at depth {self._depth}"
            parts = [repr(x) if type(x) in SCALARS else self.digest(x) for x in self._parts(value)]
            self._seen[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()
            self._depth -= 1
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> tuple[object, ...]:
        kind = type(value)
        if kind in (list, tuple):
            return kind.__name__, *value
        if kind in (dict, MappingProxyType):
            return "dict", *(part for pair in value.items() for part in pair)
        if isinstance(value, set | frozenset):
            return kind, getattr(value, "__dict__", None), *sorted(map(self.digest, value))
        if kind is np.ndarray and value.dtype.kind in "biufcSUmM":
            return "array", value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
        if isinstance(value, ModuleType):
            if release := _release(value.__name__):
                return "module", value.__name__, release
            return self._own(value, _attributes(value))
        if callable(value) and (known := _library_name(value)):
            return known
        if isinstance(value, type):
            return self._own(value, value.__bases__, _attributes(value))
        if kind is FunctionType:
            return self._function(value)
        if kind is CodeType:
            names = value.co_names, value.co_varnames, value.co_freevars
            counts = value.co_argcount, value.co_kwonlyargcount, value.co_flags
            return "code", value.co_code, value.co_exceptiontable, value.co_consts, names, counts
        if isinstance(value, property):
            return kind, value.fget, value.fset
        if isinstance(value, cached_property):
            return kind, value.func
        if kind is MethodType:
            return kind, value.__func__, value.__self__
        if kind in (staticmethod, classmethod):
            return kind, value.__func__
        if kind.__module__.startswith("xarray.") and hasattr(kind, "coords"):
            return kind, value.to_dict(data="array")  # a copy would hold its caches too
        state = getattr(value, "__dict__", {})
        if "__wrapped__" in state and _release(kind.__module__):  # the rest is what it has cached
            return kind, value.__wrapped__, {k: v for k, v in state.items() if k[0] != "_"}
        return _reduced(value)

    def _own(self, code: Any, *contents: object) -> tuple[object, ...]:
        name = getattr(code, "__qualname__", code.__name__)
        if not self._own_code:
            raise Unsure(f"{name} is not a library's")
        return name, *contents

    def _function(self, function: FunctionType) -> tuple[object, ...]:
        code, module = function.__code__, function.__globals__.get("__name__")
        closed = [cell.cell_contents for cell in function.__closure__ or ()]
        held = function.__defaults__, function.__kwdefaults__, closed, vars(function)
        if release := _release(module):
            return module, code.co_qualname, code.co_firstlineno, release, *held
        return self._own(function, code, dict(_globals(code, function.__globals__)), *held)


def _library_name(value: Any) -> tuple[str, str, str] | None:
    """The module, name and release under which a library offers `value`."""
    module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
    if not isinstance(module, str) or not isinstance(name, str):
        return None
    found: object = sys.modules.get(module)
    for part in name.split("."):
        found = getattr(found, part, None)
    unlisted_type = isinstance(value, type) and not value.__flags__ & 1 << 9  # written in C
    release = _release(module)
    return (module, name, release) if release and (found is value or unlisted_type) else None


def _attributes(owner: type | ModuleType) -> dict[str, object]:
    """What a class or module defines, without what Python notes down about it."""
    return {
        name: value
        for name, value in vars(owner).items()
        if isinstance(value, FunctionType) or not (name.startswith("__") or name in BOOKKEEPING)
    }


def _globals(code: CodeType, known: dict[str, object]) -> Iterator[tuple[str, object]]:
    """The globals and the imports that `code` reads, with those of the functions within it."""
    for instruction in dis.get_instructions(code):
        name = instruction.argval
        if instruction.opname == "IMPORT_NAME":
            yield f"import {name}", importlib.import_module(name)
        elif instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            if name in known:
                yield name, known[name]
            elif name in LOOKS_ANYWHERE:
                raise Unsure(f"{code.co_name} calls {name}")
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _globals(constant, known)


def _reduced(value: Any) -> tuple[object, ...]:
    """What a copy of `value` would be made from."""
    reduce = copyreg.dispatch_table.get(type(value))
    parts = reduce(value) if reduce else value.__reduce_ex__(4)
    if isinstance(parts, str):  # there is only one, which has this name
        return type(value), getattr(value, "__module__", None), parts
    return *parts[:3], *(items and list(items) for items in parts[3:5])
