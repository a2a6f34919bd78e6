"""What a report is made of. All text is plain: only the template makes markup."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import ClassVar, Literal

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from zoo.errors import InputError
from zoo.wording import rounded

DOTS_PER_INCH = 150
LONGEST_OPEN_TABLE = 25
NUMBER = re.compile(r"([-+<>\d.e%]|inf| to )*")
WORDS = {"se": "Std. error", "lower": "2.5%", "upper": "97.5%", "n": "Count", "p_value": "p-value"}
CAPITALS = {
    word.lower(): word for word in ("SSB", "AIC", "BIC", "MASE", "F", "SD", "SE", "ESS", "MC")
}
EXACT = ("objective", "aic", "bic")
"""Columns that are compared by their differences, and so keep their decimals."""


@dataclass(frozen=True)
class Text:
    """A paragraph, or a list if there are several `lines`."""

    kind: ClassVar[str] = "text"
    lines: tuple[str, ...]


@dataclass(frozen=True)
class Code:
    kind: ClassVar[str] = "code"
    text: str
    caption: str


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    png: str
    caption: str
    size: tuple[int, int]


@dataclass(frozen=True)
class Table:
    """Cells of text. `numeric` tells which columns to align right, and a long table is folded."""

    kind: ClassVar[str] = "table"
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    caption: str

    @property
    def folded(self) -> bool:
        return len(self.rows) > LONGEST_OPEN_TABLE


@dataclass(frozen=True)
class Finding:
    """A section's one sentence for the head of the report, and whether it calls for attention."""

    sentence: str
    flagged: bool | None = None


Block = Text | Code | Picture | Table
Status = Literal["", "passed", "flagged", "not run", "does not apply", "failed"]


@dataclass
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)
    status: Status = ""
    finding: str = ""


def section(title: str, make: Callable[[], Iterable[Block | Finding]]) -> Section:
    """Gather what `make` yields. If it stops early, say why, and keep what there is."""
    made = Section(title)
    try:
        for block in make():
            if isinstance(block, Finding):
                made.finding = block.sentence
                if block.flagged is not None:
                    made.status = "flagged" if block.flagged else "passed"
            else:
                made.blocks.append(block)
    except InputError as error:
        made.status, made.finding = "does not apply", str(error)
    except Exception as error:
        made.status = "failed"
        made.finding = f"This section could not be finished. {type(error).__name__}: {error}"
    return made


def picture(figure: Figure, caption: str) -> Picture:
    """A figure as an image that the page carries inside itself."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    width, height = np.round(100 * figure.get_size_inches())
    return Picture(base64.b64encode(image.getvalue()).decode(), caption, (int(width), int(height)))


def pictures(figures: Mapping[str, Figure], captions: Mapping[str, str]) -> Iterator[Picture]:
    """Each figure under its caption, or else under its own label or its name."""
    for name, figure in figures.items():
        yield picture(figure, captions.get(name) or str(figure.get_label()) or f"{in_words(name)}.")


def table(frame: pd.DataFrame, caption: str) -> Table:
    """A tidy table for reading, without empty columns or marks that the page's head repeats."""
    frame = frame.drop(columns="simulated", errors="ignore")
    if "converged" in frame and frame["converged"].all():
        frame = frame.drop(columns="converged")
    columns = {str(name): [_cell(v, str(name)) for v in frame[name]] for name in frame}
    columns = {name: cells for name, cells in columns.items() if set(cells) - {"-", ""}}
    numeric = [all(map(NUMBER.fullmatch, cells)) for cells in columns.values()]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table([in_words(name) for name in columns], rows, numeric, caption)


def in_words(name: str) -> str:
    """A column's or a figure's name as a heading. One that already is a heading stays."""
    if not name.isidentifier() or not name.islower():
        return name
    if name.startswith("p_") and name not in WORDS:
        return f"{in_words(name[2:])} (p)"
    words = WORDS.get(name) or " ".join(CAPITALS.get(word, word) for word in name.split("_"))
    return words[0].upper() + words[1:]


def _cell(value: object, column: str) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if value is None or pd.isna(value) is True:
        return "-"
    if isinstance(value, Integral) or not isinstance(value, Real):
        return str(value)
    if column.lower().endswith(EXACT):
        return f"{value:.3f}"
    if column.endswith("change"):
        return f"{value:+.1%}"
    number = float(value)
    return f"{number:.0f}" if number.is_integer() and abs(number) < 1e4 else rounded(number, 3)
