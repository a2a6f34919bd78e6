"""What a report is made of. All text is plain: only the template makes markup."""

import base64
import io
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from numbers import Integral, Real
from typing import ClassVar, Literal, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from PIL import Image
from scipy import ndimage

from inference import ModelError
from zoo.errors import InputError
from zoo.wording import rounded

DOTS_PER_INCH, TALLEST_INCHES = 150, 11.5
LONGEST_OPEN_TABLE, WIDEST_TABLE = 25, 130
"""In rows, and in letters with two for each gap between columns."""
NUMBER = re.compile(r"([-+<>\d.e%]|inf| to | ± | ?[()])*")
WORDS = {"se": "Std. error", "lower": "2.5%", "upper": "97.5%", "n": "Count", "p_value": "p-value"}
WORDS |= {
    "r_hat": "R-hat",
    "max_rhat": "Max R-hat",
    "aic_delta": "AIC above lowest",
    "elpd": "elpd",
    "elpd_below_best": "Below the best",
    "first_estimate": "By the first run",
}
CAPITALS = {
    word.lower(): word
    for word in ("SSB", "AIC", "BIC", "MASE", "F", "SD", "SE", "ESS", "MC", "BFMI", "LOO", "PIT")
}
EXACT = ("objective", "aic", "bic", "aic_delta", "r_hat", "elpd")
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


class Strip(NamedTuple):
    """A PNG file in base 64, and the size at which it is shown."""

    png: str
    width: int
    height: int


@dataclass(frozen=True)
class Picture:
    kind: ClassVar[str] = "picture"
    strips: tuple[Strip, ...]
    caption: str


@dataclass(frozen=True, eq=False)
class Table:
    """Cells of text, and the `data` behind them that a reader can save.

    `numeric` tells which columns to align right. A table that is not `printed` is for the screen.
    """

    kind: ClassVar[str] = "table"
    header: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    caption: str
    data: pd.DataFrame
    printed: bool = True

    @property
    def folded(self) -> bool:
        return len(self.rows) > LONGEST_OPEN_TABLE or not self.printed

    @property
    def pieces(self) -> list[list[int]]:
        """The columns, in pieces that fit on a page if all but the first are numbers.

        Each piece begins with that first column.
        """
        every = list(range(len(self.header)))
        if not all(self.numeric[1:]) or len(every) < 3:
            return [every]
        longest = [max(map(len, name.split() or [""])) for name in self.header]
        widths = [2 + max([longest[at], *(len(row[at]) for row in self.rows)]) for at in every]
        count = -(-sum(widths[1:]) // max(WIDEST_TABLE - widths[0], WIDEST_TABLE // 2))
        starts = [int(piece[0]) for piece in np.array_split(every[1:], count) if len(piece)]
        # An interval stays beside its estimate.
        starts = [at - (at > 1 and "interval" in self.header[at]) for at in starts]
        return [[0, *range(*ends)] for ends in pairwise([*starts, len(every)])]


@dataclass(frozen=True)
class Finding:
    """A section's one sentence for the head of the report, and whether it calls for attention."""

    sentence: str
    flagged: bool | None = None


Block = Text | Code | Picture | Table
Blocks = Iterator[Block | Finding]
Status = Literal["", "passed", "flagged", "not run", "does not apply", "failed"]


@dataclass
class Section:
    """One section, in a `part` of the report. Its finding `opens` the page under that heading."""

    title: str
    blocks: list[Block] = field(default_factory=list)
    status: Status = ""
    finding: str = ""
    part: str = ""
    opens: str = ""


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
    except (InputError, ModelError) as error:
        made.status, made.finding = "does not apply", str(error)
    except Exception as error:
        made.status = "failed"
        made.finding = f"This section could not be finished. {type(error).__name__}: {error}"
    return made


def picture(figure: Figure, caption: str) -> Picture:
    """A figure as images that the page carries inside itself. One is enough unless it is tall."""
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=DOTS_PER_INCH, metadata={"Software": None})
    whole, strips = Image.open(file), []
    for top, bottom in pairwise(cuts := _cuts(whole)):
        if len(cuts) > 2:
            whole.crop((0, top, whole.width, bottom)).save(file := io.BytesIO(), "png")
        size = (round(100 * dots / DOTS_PER_INCH) for dots in (whole.width, bottom - top))
        strips.append(Strip(base64.b64encode(file.getvalue()).decode(), *size))
    return Picture(tuple(strips), caption)


def _cuts(image: Image.Image) -> list[int]:
    """Where to cut an image so that each strip fits a page: in the widest gaps between its rows."""
    cuts, most = [0], round(TALLEST_INCHES * DOTS_PER_INCH)
    if image.height > most:
        blank = np.asarray(image.convert("L")).min(axis=1) == 255
        depth = ndimage.distance_transform_cdt(blank)
        while image.height - cuts[-1] > most:
            cuts.append(
                cuts[-1] + most - int(depth[cuts[-1] + most : cuts[-1] + most // 2 : -1].argmax())
            )
    return [*cuts, image.height]


def pictures(figures: Mapping[str, Figure], captions: Mapping[str, str]) -> Iterator[Picture]:
    """Each figure under its caption, or else under its own label or its name."""
    for name, figure in figures.items():
        yield picture(figure, captions.get(name) or str(figure.get_label()) or f"{in_words(name)}.")


def table(
    frame: pd.DataFrame, caption: str, data: pd.DataFrame | None = None, *, headed: bool = False
) -> Table:
    """A tidy table for reading, without empty columns or marks that the page's head repeats.

    If `frame` is rounded or abridged already, `data` are the whole of its numbers. If it is
    `headed`, its columns have their headings, which may be a user's own words.
    """
    data = frame if data is None else data
    if not headed:
        frame = frame.drop(columns="simulated", errors="ignore")
        if "converged" in frame and frame["converged"].all():
            frame = frame.drop(columns="converged")
    columns = {str(name): [_cell(v, str(name)) for v in frame[name]] for name in frame}
    columns = {name: cells for name, cells in columns.items() if set(cells) - {"-", ""}}
    numeric = [all(map(NUMBER.fullmatch, cells)) for cells in columns.values()]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Table(
        [name if headed else in_words(name) for name in columns], rows, numeric, caption, data
    )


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
