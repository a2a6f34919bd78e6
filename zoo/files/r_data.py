"""R's ``.rda`` files, read as data: nothing in them is ever run."""

import bz2
import gzip
import io
import lzma
import warnings
from pathlib import Path
from types import ModuleType

from zoo.errors import InputError
from zoo.files import account
from zoo.files.limits import MAX_UNPACKED

ENDINGS = (".rda", ".rdata")
_PACKINGS: dict[bytes, ModuleType] = {b"BZh": bz2, b"\x1f\x8b": gzip, b"\xfd7zXZ": lzma}


def read_objects(path: Path) -> dict[str, object]:
    """The objects that R's ``save`` wrote to this file, by name."""
    import rdata

    account.took(path)
    with path.open("rb") as stream:
        content = stream.read(MAX_UNPACKED + 1)
    try:
        for mark, packing in _PACKINGS.items():
            if content.startswith(mark):
                content = packing.open(io.BytesIO(content)).read(MAX_UNPACKED + 1)
                break
        if len(content) > MAX_UNPACKED:
            cause = f"The file holds more than the limit of {MAX_UNPACKED // 2**20} MB."
            raise InputError(cause, "Save only the list of the stock's data.", path)
        if not content.startswith(b"RD"):
            raise ValueError("no mark of R data")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # classes and encodings that R leaves open
            return dict(
                rdata.conversion.convert(rdata.parser.parse_data(content, extension=".rda"))
            )
    except InputError:
        raise
    except Exception:  # The parser fails in many ways on a damaged file.
        cause = "This is not an R data file, or it is damaged."
        raise InputError(cause, "Write it again with R's save().", path) from None
