"""The error for bad input: where it is, what is wrong, and what to try."""

from pathlib import Path


class InputError(ValueError):
    """A file or setting that cannot be used. The command line prints it and exits with status 2.

    Reads as ``survey.dat, line 41: <cause> <remedy>``, so write both as full sentences.
    """

    def __init__(
        self, cause: str, remedy: str = "", file: str | Path | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, remedy, file, line)
        self.cause, self.remedy, self.file, self.line = cause, remedy, file, line

    def __str__(self) -> str:
        place = [str(self.file)] if self.file else []
        place += [f"line {self.line}"] if self.line else []
        return f"{', '.join(place)}{': ' if place else ''}{self.cause} {self.remedy}".strip()
