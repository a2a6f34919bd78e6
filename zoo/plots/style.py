"""What all figures share: colours, type, number labels, and a heading that carries the verdict."""

import io
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import matplotlib
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

# Okabe and Ito's palette, whose colours stay apart under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#000000")
MARKERS = ("o", "s", "D", "^", "P", "X", "*")
DASHES = ("-", "--", "-.", ":")
INK, FAINT, ALARM = "#222222", "#E3E3E3", "#B33C00"
BAND_OPACITY = 0.22
HEADING_INCHES = 0.75


def style() -> AbstractContextManager[None]:
    """The settings under which figures are made. No text is taken for mathematics."""
    return matplotlib.rc_context(
        {
            "text.parse_math": False,
            "text.usetex": False,
            "text.color": INK,
            "font.size": 9,
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.titlesize": 10,
            "figure.autolayout": False,
            "figure.constrained_layout.use": False,
            "legend.frameon": False,
        }
    )


class Sheet(Figure):
    """A figure that a notebook shows by itself, and that draws a box for a letter it lacks."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from", UserWarning)
            super().savefig(*args, **kwargs)

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, bytes]:
        # Matplotlib's own display in notebooks leaves out a figure that has no ordinary axes.
        return {"image/png": self._repr_png_()}

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png")
        return image.getvalue()


@dataclass(frozen=True)
class Heading:
    """What a figure is of, and whether it can be trusted.

    `marks` has the reference points by name that `zoo.plots.axes.mark` draws on each series.
    """

    subject: str
    converged: bool
    marks: Mapping[str, Mapping[str, float]] = field(default_factory=dict, compare=False)

    def sheet(self, title: str, width: float, height: float) -> Figure:
        """An empty figure of this size in inches, whose top `HEADING_INCHES` hold the heading."""
        figure = Sheet(figsize=(width, height), dpi=100)
        FigureCanvasAgg(figure)
        figure.set_label(f"{title}.")
        left, first, second = 0.15 / width, 1 - 0.3 / height, 1 - 0.52 / height
        figure.text(left, first, shorten(title, int(10 * (width - 2.2))), size=12)
        figure.text(left, second, shorten(self.subject, int(14 * width)), color="#555555")
        if not self.converged:
            box = {"facecolor": ALARM, "edgecolor": "none", "pad": 4}
            look: dict[str, Any] = {"color": "white", "weight": "bold", "size": 12, "bbox": box}
            figure.text(1 - left, first, "NOT CONVERGED", ha="right", **look)
        return figure

    def grid(
        self, title: str, count: int, *, columns: int, height: float
    ) -> tuple[Figure, list[Axes]]:
        """A figure with `count` panels, each `height` inches tall with its labels."""
        rows = -(-count // columns)
        total = rows * height + HEADING_INCHES
        figure = self.sheet(title, 9.0, total)
        figure.set_layout_engine(
            "constrained", rect=(0.01, 0.01, 0.98, 0.99 - HEADING_INCHES / total)
        )
        cells = figure.add_gridspec(rows, columns)
        return figure, [figure.add_subplot(cells[index]) for index in range(count)]

    @staticmethod
    def key(figure: Figure, entries: Mapping[str, Artist]) -> None:
        """Name these artists at the right of the heading's second line."""
        corner = (0.99, 1 - 0.48 / figure.get_figheight())
        place: dict[str, Any] = {"loc": "center right", "bbox_to_anchor": corner, "fontsize": 8}
        names = [shorten(name, 16) for name in entries]
        figure.legend(entries.values(), names, ncols=len(names), borderaxespad=0, **place)


def shorten(text: str, length: int) -> str:
    """`text` on one line, without its middle if it is too long."""
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= length else f"{text[: length // 3]}…{text[-2 * length // 3 :]}"


def number(value: float, position: object = None) -> str:
    """A tick's label, such as 0.05, 300, 20k or 1.5M."""
    if 1e3 <= abs(value) < 1e12:
        size, unit = next(u for u in ((1e9, "G"), (1e6, "M"), (1e3, "k")) if abs(value) >= u[0])
        return f"{value / size:.4g}{unit}"
    return f"{value:.4g}"


def split(data: xr.Dataset, dims: Sequence[Hashable]) -> Iterator[tuple[str, xr.Dataset]]:
    """Each part of `data` along `dims`, with a label such as ``age 3`` or ``1984, north``."""
    for positions in product(*(range(data.sizes[dim]) for dim in dims)):
        words = []
        for dim, position in zip(dims, positions, strict=True):
            label = data[dim].values[position]
            words.append(
                str(label) if dim == "year" or isinstance(label, str) else f"{dim} {label}"
            )
        yield ", ".join(words), data.isel(dict(zip(dims, positions, strict=True)))
