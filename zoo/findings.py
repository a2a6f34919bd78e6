"""What diagnostics, studies, grids, likelihood profiles and smoothing all return."""

import os
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from zoo.files.manifest import Origin
from zoo.files.staging import publish
from zoo.files.succession import FileSet
from zoo.files.writing import json_text, write_all

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """Sentences, tables and figures.

    Attributes
    ----------
    name, title
        What its files are called, and a line that says what was done to which stock.
    notes
        Sentences on what was found, and on anything that went wrong.
    converged
        False if too little converged for the findings to be used.
    """

    name: str
    title: str
    notes: tuple[str, ...]
    converged: bool
    _tables: Mapping[str, pd.DataFrame]
    _draw: Callable[[], dict[str, "Figure"]]
    _: KW_ONLY
    _origins: Sequence[Origin] = ()
    _inputs: Collection[Path] = ()

    def __repr__(self) -> str:
        return f"<{self.title}. {' '.join(self.notes)}>"

    def _repr_html_(self) -> str:
        from inference.results import display  # JAX is slow to import, and smoothing needs none

        summary = next(iter(self._tables.values()), None)
        return display.card(self.title, self._mark(), summary, self.notes)

    def _mark(self) -> tuple[str, bool] | None:
        return None if self.converged else ("NOT CONVERGED.", False)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name, the shortest summary first."""
        return {name: table.copy() for name, table in self._tables.items()}

    def plots(self) -> dict[str, "Figure"]:
        """Figures by name."""
        from zoo.plots.style import style

        with style():
            return self._draw()

    def write(self, folder: str | os.PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write the notes, tables and figures, under names that begin with `name`: all or none."""
        key = f"{self.name}.json"
        about = {"title": self.title, "converged": self.converged, "notes": self.notes}
        texts = {key: json_text({"format": FORMAT, **about})}
        tables = {
            name if name == self.name else f"{self.name}_{name}": table
            for name, table in self._tables.items()
        }
        figures = {f"{self.name}_{name}": f for name, f in (self.plots() if plots else {}).items()}
        files = FileSet(
            kind=self.name,
            key=key,
            write=lambda stage: write_all(stage, texts, tables, figures),
            origins=self._origins,
            inputs=self._inputs,
        )
        return publish(folder, files)
