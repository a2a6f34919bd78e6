"""Nested values in one netCDF file: arrays as variables, and everything else as JSON.

The classic (64-bit offset) format is used. It is written in milliseconds, needs no library beyond
SciPy, and is read by pure Python, so that a damaged file cannot crash or hang the reader.
"""

import hashlib
import io
import json
import os
import re
import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy.io import netcdf_file

from inference.errors import SavedFitError

FORMAT = 1


class Writer:
    """Turns values into JSON that refers to arrays, and writes both.

    In that JSON an object has one key, which says what it stands for.
    """

    def __init__(self) -> None:
        self._variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
        self._sizes: dict[str, int] = {}

    def encode(self, value: Any, name: str, dims: Sequence[str] = ()) -> Any:
        """`value` as JSON, whose arrays are named from `name`. Other kinds raise `TypeError`."""
        if isinstance(value, np.generic):
            value = value.item()
        if value is None or isinstance(value, bool | int | float | str):
            return value
        if isinstance(value, Labelled):
            return self.encode(value.values, value.name or name, value.dims)
        if isinstance(value, np.ndarray) or hasattr(value, "block_until_ready"):
            return {"array": self._array(np.asarray(value), name, dims)}
        if isinstance(value, xr.Dataset):
            return {"dataset": self.encode(_parts(value, name), name)}
        if isinstance(value, Mapping):
            prefix = f"{name}." * bool(name)
            pairs = [
                [self.encode(k, name), self.encode(v, f"{prefix}{k}")] for k, v in value.items()
            ]
            return {"dict": pairs}
        if type(value) in (list, tuple):
            items = [self.encode(item, f"{name}.{at}") for at, item in enumerate(value)]
            return items if type(value) is list else {"tuple": items}
        raise TypeError(f"{name} is of type {type(value).__name__}")

    def _array(self, array: np.ndarray, name: str, dims: Sequence[str]) -> dict[str, Any]:
        kind, about = array.dtype.kind, {"dtype": array.dtype.str, "shape": array.shape}
        stored = array.astype(np.int64) if kind in "mM" else array
        if kind not in "fiubUOmM":
            raise TypeError(f"{name} is an array of {array.dtype}")
        if kind in "OmM" or not array.size or (kind in "iu" and np.abs(array * 1.0).max() >= 2**31):
            return about | {"values": self.encode(stored.ravel().tolist(), name)}
        if kind == "U":
            text = np.char.encode(array.ravel(), "utf-8")
            stored = text.view("S1").reshape(*array.shape, -1)
        else:
            stored = array.astype({"f": ">f8", "b": "i1"}.get(kind, ">i4"), order="C")
        name = _legal(name)
        while name in self._variables:
            name += "_"
        wanted = dict(enumerate(dims if len(dims) == array.ndim else ()))
        axes = [self._axis(wanted.get(i, f"{name}_dim_{i}"), n) for i, n in enumerate(stored.shape)]
        self._variables[name] = tuple(axes), stored
        return about | {"variable": name}

    def _axis(self, name: str, size: int) -> str:
        name = _legal(name)
        while self._sizes.setdefault(name, size) != size:
            name += "_"
        return name

    def write(self, path: Path, contents: Any, about: Mapping[str, str]) -> None:
        """Write the encoded `contents`. The file is replaced whole, or not at all."""
        text = json.dumps(contents, separators=(",", ":")).encode()
        with _replacing(path) as scratch, netcdf_file(scratch, "w", version=2) as file:
            file.stockzoo_format = np.int32(FORMAT)
            for key, value in about.items():
                setattr(file, key, value.encode("utf-8", "replace") or b" ")
            file.sha256 = _digest(text, {name: v[1] for name, v in self._variables.items()})
            file.contents = text
            for name, size in self._sizes.items():
                file.createDimension(name, size)
            for name, (axes, array) in self._variables.items():
                variable = file.createVariable(name, array.dtype, axes)
                variable.data[...] = array
                if array.dtype.kind == "S":
                    variable._Encoding = b"utf-8"


class Labelled:
    """An array to be stored with named axes, and perhaps under a name of its own."""

    def __init__(self, values: Any, dims: Sequence[str], name: str = "") -> None:
        self.values, self.dims, self.name = np.asarray(values), dims, name


def _parts(dataset: xr.Dataset, prefix: str) -> dict[str, Any]:
    def part(name: Any, variable: Any) -> tuple[Any, ...]:
        axes = [f"{prefix}.{dim}" for dim in variable.dims]
        return variable.dims, Labelled(variable.values, axes, f"{prefix}.{name}"), variable.attrs

    return {
        "coords": {name: part(name, dataset.variables[name]) for name in dataset.coords},
        "data_vars": {name: part(name, dataset.variables[name]) for name in dataset.data_vars},
        "attrs": dataset.attrs,
    }


def _legal(name: str) -> str:
    return re.sub(r"^[^A-Za-z]|[^A-Za-z0-9_.]", "_", name[:200]) or "_"


def _digest(text: bytes, arrays: Mapping[str, np.ndarray]) -> bytes:
    digest = hashlib.sha256(text)
    for name in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[name]).data)
    return digest.hexdigest().encode()


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    scratch = path.parent / f".stockzoo-partial-{secrets.token_hex(6)}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield scratch
        with scratch.open("r+b") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    finally:
        with suppress(OSError):
            scratch.unlink()


def read(path: Path) -> Any:
    """The value that was written to `path`. Nothing in the file is imported or run."""
    try:
        content = path.read_bytes()
    except OSError as error:
        cause = f"This cannot be read: {error.strerror}."
        raise SavedFitError(cause, "Give the path of a saved fit, such as fit.nc.", path) from None
    if not content.startswith(b"CDF") or b"stockzoo_format" not in content:
        raise SavedFitError(
            "This is not a saved fit, or it is damaged.",
            "Give a file that stockzoo wrote, such as fit.nc, and not a converted copy.",
            path,
        )
    try:
        with netcdf_file(io.BytesIO(content), mmap=False) as file:
            if (version := int(file.stockzoo_format)) > FORMAT:
                cause = f"This fit has format {version}, and this stockzoo reads format {FORMAT}."
                raise SavedFitError(cause, "Upgrade stockzoo.", path)
            arrays = {name: variable.data for name, variable in file.variables.items()}
            if file.sha256 != _digest(file.contents, arrays):
                raise ValueError("its contents do not match their checksum")
            return _decode(json.loads(file.contents), arrays)
    except SavedFitError:
        raise
    except Exception as error:  # a broken header can fail in any way
        raise damaged(path) from error


def damaged(path: Path) -> SavedFitError:
    cause = "This saved fit is damaged: it was cut short or changed after it was written."
    return SavedFitError(cause, "Copy it again from its source, or fit again.", path)


def _decode(value: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    if isinstance(value, list):
        return [_decode(item, arrays) for item in value]
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    if kind == "array":
        if "values" in content:
            array = np.array(_decode(content["values"], arrays), dtype=object)
        elif (array := arrays[content["variable"]]).dtype.kind == "S":
            array = np.char.decode(np.ascontiguousarray(array).view(f"S{array.shape[-1]}"), "utf-8")
        return array.astype(content["dtype"]).reshape(content["shape"])
    build: Any = {"dict": dict, "tuple": tuple, "dataset": lambda parts: xr.Dataset(**parts)}
    return build[kind](_decode(content, arrays))
