"""What simulation studies, model grids and likelihood profiles all return."""

import json
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.files.staging import publish
from zoo.files.writing import write_csv

if TYPE_CHECKING:
    import pandas as pd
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
    _tables: Mapping[str, "pd.DataFrame"]
    _draw: Callable[[], dict[str, "Figure"]]

    def __repr__(self) -> str:
        return f"<{self.title}. {' '.join(self.notes)}>"

    def tables(self) -> dict[str, "pd.DataFrame"]:
        """Tidy tables by name, the shortest summary first."""
        return {name: table.copy() for name, table in self._tables.items()}

    def plots(self) -> dict[str, "Figure"]:
        """Figures by name."""
        from zoo.plots.style import style

        with style():
            return self._draw()

    def write(self, folder: str | os.PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write the notes, tables and figures, under names that begin with `name`: all or none."""
        figures, key = self.plots() if plots else {}, f"{self.name}.json"
        about = {"title": self.title, "converged": self.converged, "notes": self.notes}

        def write(stage: Path) -> None:
            (stage / key).write_text(json.dumps({"format": FORMAT} | about, indent=1) + "\n")
            for name, table in self._tables.items():
                write_csv(table, stage / f"{self.name}_{name}.csv")
            for name, figure in figures.items():
                figure.savefig(stage / f"{self.name}_{name}.png")

        return publish(Path(folder).expanduser(), self.name, key, write)
