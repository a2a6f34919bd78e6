"""The errors of the inference layer: a problem stated wrongly, and a file that is no fit."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path


class ModelError(ValueError):
    """The model, or what was said about its sites, cannot be fitted as given.

    A fit that runs but does not converge is no error: it returns, and its verdict says why.
    """


def require_sites(option: str, names: Iterable[str], known: Iterable[str]) -> None:
    """Refuse any of `names` that is not a known site, and suggest the nearest."""
    known = list(known)
    for name in names:
        if name not in known:
            near = get_close_matches(name, known, n=1)
            hint = f"Did you mean {near[0]!r}?" if near else f"Choose from: {', '.join(known)}."
            raise ModelError(f"{option} names {name!r}, which is no such site of the model. {hint}")


class SavedFitError(ValueError):
    """A file that cannot be opened as a fit. Reads as ``fit.nc: <cause> <remedy>``."""

    def __init__(self, cause: str, remedy: str, file: Path) -> None:
        super().__init__(cause, remedy, file)
        self.cause, self.remedy, self.file = cause, remedy, file

    def __str__(self) -> str:
        return f"{self.file}: {self.cause} {self.remedy}".strip()
