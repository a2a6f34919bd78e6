"""A matrix as R's ``write.table`` or ``write.csv`` saves it, whose labels mean nothing."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from zoo.errors import InputError
from zoo.files import account
from zoo.files.lowestoft import blocks
from zoo.files.numbers import parse, spell
from zoo.files.rows import Row, leave_out, read_rows, with_blanks
from zoo.files.sheets import Sheet

_CORNER = re.compile(r"|years?|yr|ages?", re.IGNORECASE)


def read(sheet: Sheet, width: int, why: str) -> tuple[np.ndarray, Sequence[Row]]:
    """The numbers in `width` columns, with NaN for ``NA``, and their rows.

    Either kind of label may be absent. A Lowestoft table will do too. `why` explains the width.
    """
    rows = read_rows(sheet, one_column=width == 1)
    if width != 2 and blocks.table_start(rows) is not None:
        block = blocks.read_table(sheet)
        if len(block.ages) != width:
            raise block.age_row.error(
                f"There are {len(block.ages)} ages, but {why}.", "Match them."
            )
        return block.values, block.rows
    start = next((at for at, row in enumerate(rows) if _is_data(row, rows[at + 1 :], width)), None)
    if start is None:
        raise InputError("The file has no rows of numbers.", "Check that it is the one.", sheet)
    header, body = rows[start - 1] if start else None, rows[start:]
    leave_out(
        (row for row in rows[: max(start - 1, 0)] if row.leading_numbers), account.ABOVE_HEADER
    )
    labelled = parse(body[0].fields[0]) is None
    if header:
        body = [row for row in body if row.text != header.text]
        longest = max(len(row.fields) for row in body)
        labelled |= len(header.fields) == longest - 1 or bool(_CORNER.fullmatch(header.fields[0]))
    body = with_blanks(body, width + labelled)
    for row in body:
        if len(row.fields) != width + labelled:
            cause = f"This row has {len(row.fields) - labelled} values, but {why}."
            raise row.error(cause, "Give a value for each, with NA for none.")
    account.took(sheet, (row.line for row in body))
    bare = (replace(row, fields=("0", *row.fields[1:])) if labelled else row for row in body)
    return np.array([row.numbers(len(row.fields), why)[labelled:] for row in bare]), body


def _is_data(row: Row, below: Sequence[Row], width: int) -> bool:
    """Whether a row is neither a title nor a header, whose labels may well be numbers."""
    if any(parse(field) is None for field in row.fields[1:] or row.fields):
        return False
    if _CORNER.fullmatch(row.fields[0]) and row.fields[1:] and len(row.fields) != width:
        return False
    if not below:
        return True
    in_quotes = [one.text.rstrip(",; \t").endswith('"') for one in (row, below[-1])]
    return in_quotes != [True, False] and (len(row.cells), len(below[0].cells)) != (
        width,
        width + 1,
    )


def lines(values: np.ndarray, columns: Sequence[object], rows: Sequence[object]) -> list[str]:
    """The lines that R's ``read.table`` takes for this matrix."""
    header = " ".join(f'"{label}"' for label in columns)
    return [header, *(f'"{label}" {spell(*row)}' for label, row in zip(rows, values, strict=True))]
