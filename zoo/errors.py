"""The error for bad input: where it is, what is wrong, and what to try."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Place:
    """A file, a sheet of a workbook or a data frame, and perhaps a line of it.

    Attributes
    ----------
    line
        A file's line or a sheet's row, counted from 1. A frame's rows count from 0, as by ``iloc``.
    frame
        The name under which a data frame was given.
    """

    file: str | Path | None = None
    line: int | None = None
    sheet: str | None = None
    frame: str | None = None

    @classmethod
    def of(cls, source: "str | Path | Place | None", line: int | None = None) -> "Place":
        """The place of `source`, at `line` if one is given. A frame's heading has no row."""
        if not isinstance(source, Place):
            return Place(source, line)
        line = source.line if line is None else line
        return Place(source.file, None if line == -1 else line, source.sheet, source.frame)

    @property
    def unit(self) -> str:
        """What its lines are called."""
        return "line" if self.sheet is None and self.frame is None else "row"

    @property
    def name(self) -> str:
        """The table as a sentence names it, without its folder."""
        if self.frame is not None:
            return f"table {self.frame!r}"
        file = Path(self.file or "").name
        return file if self.sheet is None else f"sheet {self.sheet!r} of {file}"

    def __str__(self) -> str:
        parts = [str(self.file)] if self.file else []
        parts += [] if self.sheet is None else [f"sheet {self.sheet!r}"]
        parts += [] if self.frame is None else [f"Table {self.frame!r}"]
        parts += [] if self.line is None else [f"{self.unit} {self.line}"]
        return ", ".join(parts)


class InputError(ValueError):
    """A file or setting that cannot be used. The command line prints it and exits with status 2.

    Reads as ``survey.dat, line 41: <cause> <remedy>``, so write both as full sentences.

    Attributes
    ----------
    place
        Where the fault is: its ``file``, ``sheet`` or ``frame``, and its ``line``.
    file, line
        Those of the place. For a data frame, `file` is the whole place in words.
    setting
        The setting at fault, with dots as in ``start.R0``. `zoo.load` finds its file and line.
    also
        A second place that the cause speaks of, such as the first of two rows that are alike.
    """

    def __init__(
        self,
        cause: str,
        remedy: str = "",
        file: str | Path | Place | None = None,
        line: int | None = None,
        *,
        setting: str | None = None,
        also: Place | None = None,
    ) -> None:
        self.place = place = Place.of(file, line)
        self.file = place.file if place.frame is None else str(place)
        self.line = place.line if place.frame is None else None
        self.cause, self.remedy, self.setting, self.also = cause, remedy, setting, also
        super().__init__(cause, remedy, self.file, self.line)

    def at(self, file: str | Path | Place | None, line: int | None = None) -> "InputError":
        """The same fault, at this place."""
        return InputError(self.cause, self.remedy, file, line, setting=self.setting, also=self.also)

    def __str__(self) -> str:
        place = str(self.place)
        return f"{place}{': ' if place else ''}{self.cause} {self.remedy}".strip()
