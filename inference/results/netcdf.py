"""Nested values in one netCDF file: arrays as variables, and everything else as JSON.

The classic (64-bit offset) format is used. It is written in milliseconds, needs no library beyond
SciPy, and is read by pure Python, so that a damaged file cannot crash or hang the reader.
"""

import hashlib
import io
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.io import netcdf_file

from inference import codec
from inference.atomic import replacing
from inference.codec import Json
from inference.errors import SavedFitError

FORMAT = 1


class Writer:
    """Turns values into JSON that refers to arrays, and writes both."""

    def __init__(self) -> None:
        self._variables: dict[str, tuple[tuple[str, ...], np.ndarray]] = {}
        self._sizes: dict[str, int] = {}

    def encode(self, value: object, name: str) -> Json:
        """`value` as JSON, whose arrays are named from `name`. Other kinds raise `TypeError`."""
        return codec.encode(value, name, self._special)

    def _special(self, value: object, name: str) -> Json:
        if isinstance(value, xr.Dataset):
            return {"dataset": self.encode(_parts(value, name), name)}
        if isinstance(value, Labelled):
            return self._array(value.values, value.name or name, value.dims) or self.encode(
                value.values, name
            )
        return self._array(value, name, ())

    def _array(self, value: object, name: str, dims: Sequence[str]) -> Json:
        """A reference to a new variable, or None if `value` is no array that one could hold."""
        if (array := codec.as_array(value, name)) is None:
            return None
        kind = array.dtype.kind
        if kind in "OmM" or not array.size or (kind in "iu" and np.abs(array * 1.0).max() >= 2**31):
            return None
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
        return codec.array_with(array, variable=name)

    def _axis(self, name: str, size: int) -> str:
        name = _legal(name)
        while self._sizes.setdefault(name, size) != size:
            name += "_"
        return name

    def write(self, path: Path, contents: Json, about: Mapping[str, str]) -> None:
        """Write the encoded `contents`. The file is replaced whole, or not at all."""
        text = json.dumps(contents, separators=(",", ":")).encode()
        with replacing(path) as scratch, netcdf_file(scratch, "w", version=2) as file:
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

    def __init__(self, values: ArrayLike, dims: Sequence[str], name: str = "") -> None:
        self.values, self.dims, self.name = np.asarray(values), dims, name


def _parts(dataset: xr.Dataset, prefix: str) -> dict[str, object]:
    def part(name: object, variable: xr.Variable) -> tuple[object, ...]:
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
            kinds = {"dataset": lambda parts: xr.Dataset(**parts)}
            return codec.decode(json.loads(file.contents), lambda n: _text(arrays[n]), kinds)
    except SavedFitError:
        raise
    except Exception as error:  # a broken header can fail in any way
        raise damaged(path) from error


def damaged(path: Path) -> SavedFitError:
    cause = "This saved fit is damaged: it was cut short or changed after it was written."
    return SavedFitError(cause, "Copy it again from its source, or fit again.", path)


def _text(array: np.ndarray) -> np.ndarray:
    """A variable, with its characters joined into text if it has any."""
    if array.dtype.kind != "S":
        return array
    return np.char.decode(np.ascontiguousarray(array).view(f"S{array.shape[-1]}"), "utf-8")
