"""Names for files and folders that are legal, and distinct, on Windows, macOS and Linux."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

LONGEST = 80
FORBIDDEN = re.compile(r'[<>:"/\\|?*\x00-\x1f]')
DEVICE = re.compile(r"(con|conin\$|conout\$|prn|aux|nul|(com|lpt)[\d¹²³]) *(\.|$)", re.IGNORECASE)


def file_name(name: str) -> str:
    """`name`, changed only as far as it must be. It leaves room for an ending."""
    legal = FORBIDDEN.sub("_", name).encode(errors="replace")[: 2 * LONGEST].decode(errors="ignore")
    legal = legal.replace("?", "_")[:LONGEST].strip(". ")
    return f"_{legal}" if not legal or DEVICE.match(legal) else legal


def file_names(names: Iterable[str]) -> list[str]:
    """A legal name for each, with a number after any that a disk would take for an earlier one."""
    taken: dict[str, str] = {}
    for name in map(file_name, names):
        options = (f"{name}-{number}" if number > 1 else name for number in count(1))
        free = next(option for option in options if _folded(option) not in taken)
        taken[_folded(free)] = free
    return list(taken.values())


def _folded(name: str) -> str:
    return unicodedata.normalize("NFD", name).casefold()
