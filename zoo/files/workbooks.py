"""Excel workbooks, read for their values alone: no formula or macro is ever run."""

import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import cached_property, partial
from io import BytesIO
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.folder import WORKBOOKS
from zoo.files.limits import MAX_UNPACKED, check_count
from zoo.files.sheets import MERGED, UNCALCULATED, Cells, Sheet, as_text
from zoo.files.text import read_bytes

if TYPE_CHECKING:
    import openpyxl
    from openpyxl.worksheet.worksheet import Worksheet

SAVE_AGAIN = "Save it from a spreadsheet program as an Excel workbook (.xlsx), or as CSV."
_LABELS = {"year", "age", "length", "release_year", "fleet", "region", "definition"}


class Workbook:
    """A workbook, of which no more is read than is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def sheets(self) -> list[Sheet]:
        """The sheets that have anything in them."""
        if self.path.suffix.lower() not in WORKBOOKS:
            cause = f"Workbooks that end in {self.path.suffix} cannot be read."
            raise InputError(cause, SAVE_AGAIN, self.path)
        with self._opening():
            book = self._load(read_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state them wrongly.
            filled = [
                sheet.title
                for sheet in book.worksheets
                if any(value is not None for row in sheet.values for value in row)
            ]
        return [Sheet(self.path, sheet=name, cells=partial(self._cells, name)) for name in filled]

    @cached_property
    def _content(self) -> bytes:
        content = read_bytes(self.path)
        with zipfile.ZipFile(BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED:
                cause = f"The workbook holds more than the limit of {MAX_UNPACKED // 2**20} MB."
                raise InputError(cause, "Copy the tables to a workbook of their own.", self.path)
        return content

    def _load(self, *, read_only: bool = False, values: bool = False) -> "openpyxl.Workbook":
        import openpyxl  # It is slow to import, and most stocks have no workbook.

        stream = BytesIO(self._content)
        return openpyxl.load_workbook(stream, read_only, data_only=values, keep_links=False)

    @cached_property
    def _results(self) -> "openpyxl.Workbook":
        return self._load(read_only=True, values=True)

    @cached_property
    def _design(self) -> "openpyxl.Workbook":
        """The formulas, and which cells are merged or hidden."""
        return self._load()

    @cached_property
    def _awaits_calculation(self) -> bool:
        """Programs that cannot calculate write 0 for each result, and ask Excel to put it right."""
        with zipfile.ZipFile(BytesIO(self._content)) as archive:
            main = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            return any(b'fullCalcOnLoad="1"' in archive.read(name) for name in main)

    @contextmanager
    def _opening(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)  # on styles and drawings, not values
                yield
        except InputError:
            raise
        except Exception:  # The library fails in many ways on a damaged file.
            cause = "This is not an Excel workbook, or it is damaged or has a password."
            raise InputError(cause, SAVE_AGAIN, self.path) from None

    def _cells(self, name: str) -> Cells:
        place, cells, formulas = Place(self.path, sheet=name), Cells(), []
        with self._opening():
            results, design = self._results[name], self._design[name]
            results.reset_dimensions()
            for line, row in enumerate(results.iter_rows(), 1):
                texts = [_text(cell.value) for cell in row]
                for at, cell in enumerate(row):
                    if hasattr(cell, "row") and design.cell(line, at + 1).data_type == "f":
                        formulas.append((line, at))
                        if cell.value is None and cell.data_type == "n":
                            texts[at] = UNCALCULATED
                if any(texts):
                    cells[line] = texts
                    check_count(len(cells), "lines", place)
            if self._awaits_calculation and all(
                cells[line][at] == "0" for line, at in formulas if line in cells
            ):
                for line, at in (formula for formula in formulas if formula[0] in cells):
                    cells[line][at] = UNCALCULATED
            width = max((len(row) for row in cells.values()), default=0)
            cells = {line: row + [""] * (width - len(row)) for line, row in cells.items()}
            _unmerge(cells, design)
            _note_hidden(place, cells, design)
        return cells


def _text(value: object) -> str:
    return value.date().isoformat() if isinstance(value, datetime) else as_text(value)


def _unmerge(cells: Cells, design: "Worksheet") -> None:
    """A merged label stands for each of its rows. A merged amount might be each row's, or a sum."""
    for merged in design.merged_cells.ranges:
        top, left = merged.min_row, merged.min_col - 1
        if top not in cells or not any(first := cells[top][left : left + 1]):
            continue
        is_text = isinstance(design.cell(top, left + 1).value, str) and first[0][0].isalpha()
        above = {row[left].lower() for line, row in cells.items() if line < top}
        for line in (line for line in cells if top <= line <= merged.max_row):
            cells[line][left] = first[0] if line == top or is_text or above & _LABELS else MERGED
            for at in range(left + 1, left if is_text else min(merged.max_col, len(cells[line]))):
                cells[line][at] = MERGED


def _note_hidden(place: Place, cells: Cells, design: "Worksheet") -> None:
    if design.sheet_state != "visible":
        account.note(f"The hidden {place.name} was read.")
    hidden = {line for line, row in design.row_dimensions.items() if row.hidden}
    if filled := hidden & cells.keys():
        rows = account.lines_in_words(place, filled)
        account.note(f"Hidden rows count like any other: {rows}.")
