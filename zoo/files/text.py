"""Bytes to text, whatever program saved them."""

import codecs
import re
import stat
import unicodedata
from pathlib import Path

from zoo.errors import InputError
from zoo.files import account
from zoo.files.limits import MAX_BYTES

# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x1f]")
# Read as Windows-1252, these would be a word of accents, unused or rare letters, or garbled UTF-8.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{4}|[\x81\x83\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")
TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u201c": '"', "\u201d": '"', "\u200b": None})
_SAVE_AS_TEXT = "Save it as plain text or CSV, in UTF-8."


def read_text(path: str | Path) -> str:
    """The text of a file, with ``\\n`` ending each line.

    UTF-8, UTF-16 and UTF-32 are recognised, and so is Western text in Windows-1252. Byte-order
    marks and a DOS end-of-file mark are dropped.

    Raises
    ------
    InputError
        If the file is absent, unreadable, too large, not text, or in another code page.
    """
    path = Path(path)
    account.took(path)
    try:
        text = _decode(read_bytes(path), path)
    except UnicodeError:
        cause = "The file starts as Unicode text, but is damaged or cut short."
        raise InputError(cause, _SAVE_AS_TEXT, path) from None
    text = unicodedata.normalize("NFC", text)
    text = re.sub("\r\r\n|\r\n|[\r\x85\u2028\u2029]", "\n", text).replace("\ufeff", "")
    if "\x1a" in text[len(content := text.rstrip("\x1a\x00 \t\n")) :]:
        text = content + "\n"
    if found := _BINARY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        cause = "This is not plain text: it may be a workbook, an archive or a damaged file."
        raise InputError(cause, _SAVE_AS_TEXT, path, line)
    return text


def read_bytes(path: Path) -> bytes:
    """The content of an ordinary file that is not too large."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("This is not an ordinary file.", "Give the path of a text file.", path)
        with path.open("rb") as stream:
            content = stream.read(MAX_BYTES + 1)
    except FileNotFoundError:
        raise InputError("There is no such file.", "Check the path.", path) from None
    except OSError as error:
        cause = f"The file cannot be read ({error.strerror})."
        raise InputError(cause, "Check the path and its permissions.", path) from None
    if len(content) > MAX_BYTES:
        cause = f"The file is larger than the limit of {MAX_BYTES // 2**20} MB."
        raise InputError(cause, "Check that it is the right file.", path)
    return content


def _decode(content: bytes, path: Path) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return content.decode(encoding)
    # Without a mark, UTF-16 shows by a zero in every other byte of Latin text.
    even, odd = content[0:400:2], content[1:400:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) < len(low) / 10:
            return content.decode(encoding)
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        content = content.removeprefix(codecs.BOM_UTF8)
    if b"\x00" not in content:  # which the caller reports as not text
        for number, line in enumerate(content.splitlines(), 1):
            if not line.lstrip().startswith(b"#") and _NOT_WESTERN.search(line):
                cause = "The letters here are in an unknown code page, or in mixed encodings."
                raise InputError(cause, _SAVE_AS_TEXT, path, number)
    return content.decode("cp1252", errors="replace")
