"""Many small panels on one figure.

A Matplotlib `Axes` costs tens of milliseconds, and a fit has a panel for every age of every fleet.
Here the panels share a handful of artists, drawn straight onto the figure.
"""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from zoo.plots import style
from zoo.plots.style import Heading

WIDTH, LEFT, BOTTOM = 9.0, 0.35, 0.65
BANDS = {
    "band": ("95% interval", style.BAND_OPACITY),
    "predictive": ("95% predictive interval", 0.12),
    "replicates": ("95% of draws", 0.18),
    "half": ("50% of draws", 0.3),
}
"""Each kind of band, with its name in the key and its opacity."""


@dataclass(frozen=True)
class Scale:
    """One axis: its ends, on the log scale if `log`, and the values that get a tick."""

    low: float
    high: float
    ticks: tuple[float, ...]
    log: bool = False

    @classmethod
    def around(cls, values: np.ndarray, *, log: bool = False, whole: bool = False) -> "Scale":
        """A scale that shows all of the finite `values`."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.log10(values) if log else np.asarray(values, float)
        values = values[np.abs(values) < (100 if log else 1e100)]
        low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
        margin = 0.06 * (high - low) if high - low > 1e-9 * abs(high) else 0.5 + 0.01 * abs(high)
        low, high = low - margin, high + margin
        if log and high - low > 1.0:
            steps = (1, 2, 5) if high - low < 1.5 else (1, 3) if high - low < 2.4 else (1,)
            powers = range(math.floor(low), math.ceil(high), math.ceil((high - low) / 4.5))
            ticks: np.ndarray = np.array([step * 10.0**power for power in powers for step in steps])
        else:
            locator = MaxNLocator(5 if whole or log else 4, integer=whole, steps=[1, 2, 5, 10])
            ticks = np.array(locator.tick_values(*(10.0**e if log else e for e in (low, high))))
        ends = (10.0**low, 10.0**high) if log else (low, high)
        return cls(low, high, tuple(ticks[(ticks >= ends[0]) & (ticks <= ends[1])]), log)

    def share(self, values: ArrayLike) -> np.ndarray:
        """How far along the axis each value lies, from 0 to 1."""
        with np.errstate(divide="ignore", invalid="ignore"):
            values = np.log10(values) if self.log else np.asarray(values, float)
        return np.clip((values - self.low) / (self.high - self.low), 0.0, 1.0)


class Panels:
    """A grid of panels. Call `start` for each, draw in it, and then `finish`.

    They have one `x` axis, unless each is started with its own.
    """

    def __init__(
        self, heading: Heading, title: str, count: int, columns: int, height: float, x: Scale
    ) -> None:
        self._count, self._columns, self._x = count, columns, x
        self._rows = math.ceil(count / columns)
        self._cell = np.array([(WIDTH - LEFT - 0.15) / columns, height])
        self._size = np.array([WIDTH, self._rows * height + BOTTOM + style.HEADING_INCHES])
        self._figure = heading.sheet(title, *self._size)
        self._index = -1
        self._shapes: dict[tuple[str, int], list[np.ndarray]] = defaultdict(list)

    def start(self, title: str, y: Scale, shared: bool = False, x: Scale | None = None) -> None:
        """Begin the next panel. If `y` is `shared` by all, only the first column has its labels."""
        self._index += 1
        row, column = divmod(self._index, self._columns)
        cell, gap, indent = self._cell.copy(), 0.5, 0.0
        if shared:
            gap, indent = 0.12, 0.35
            cell[0] -= indent / self._columns
        corner = (LEFT + indent + column * cell[0] + gap, BOTTOM + (self._rows - 1 - row) * cell[1])
        self._corner, self._extent = (
            corner / self._size,
            (cell - (gap, 0.28 + 0.17 * bool(x))) / self._size,
        )
        self._x, self._y = x or self._x, y
        self._shapes["frame", 0].append(self._at([0, 0, 1], [1, 0, 0]))
        if title:
            self._text(0, 1, (0, 0.05), style.shorten(title, int(13 * cell[0])))
        for tick, at in zip(y.ticks, y.share(y.ticks), strict=True):
            self._shapes["grid", 0].append(self._at([0, 1], [at, at]))
            if column == 0 or not shared:
                self._text(0, at, (-0.05, -0.04), style.number(tick), ha="right", size=8)
        for tick, at in zip(self._x.ticks, self._x.share(self._x.ticks), strict=True):
            self._shapes["frame", 0].append(self._at([at, at], [0, -0.04 / (cell[1] - 0.28)]))
            if x or self._index + self._columns >= self._count:
                self._text(at, 0, (0, -0.17), f"{tick:g}", ha="center", size=8)

    def add(self, kind: str, group: int, x: np.ndarray, y: np.ndarray) -> None:
        """Draw a ``line``, ``bounds``, ``points`` or ``censored`` points, coloured by `group`."""
        self._shapes[kind, group].append(self._at(self._x.share(x), self._y.share(y)))

    def band(
        self, group: int, x: np.ndarray, lower: np.ndarray, upper: np.ndarray, kind: str = "band"
    ) -> None:
        """Shade an interval as one of the `BANDS`, wherever it is known."""
        known = np.flatnonzero(~np.isnan(lower) & ~np.isnan(upper))
        for run in np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if known.size else ():
            back = run[::-1]
            self.add(kind, group, np.append(x[run], x[back]), np.append(lower[run], upper[back]))

    def finish(self, x_label: str, y_label: str, groups: list[str]) -> Figure:
        """The figure, with its axis labels and a key."""
        figure = self._figure
        key: dict[str, Patch | Line2D] = {}
        for (kind, group), shapes in self._shapes.items():
            artist = _artist(kind, group, shapes)
            if kind == "points" and isinstance(artist, Line2D):
                # Large where there is room, and small where they would merge.
                spacing = 72 * self._cell[0] / max(map(len, shapes))
                artist.set_markersize(np.clip(0.45 * spacing, 2.2, 5 if self._count < 4 else 3.2))
            artist.set_transform(figure.transFigure)
            figure.add_artist(artist)
            words = {"points": "observed", "line": "predicted"}
            if kind in BANDS:
                name, opacity = BANDS[kind]
                key.setdefault(name, Patch(color=(_look(kind, group)["color"], opacity), lw=0))
            elif kind not in ("frame", "grid"):
                name = style.shorten(f"{words.get(kind, kind)} {groups[group]}".strip(), 24)
                key[name] = Line2D([], [], **_look(kind, group))
        width, height = self._size
        middle = (BOTTOM + self._rows * self._cell[1] / 2 - 0.14) / height
        figure.text(0.5 + LEFT / width, 0.3 / height, x_label, ha="center")
        figure.text(0.12 / width, middle, y_label, rotation=90, va="center")
        look: dict[str, Any] = {"loc": "lower right", "borderaxespad": 0.1, "fontsize": 8}
        figure.legend(key.values(), key.keys(), ncols=max(len(key), 1), **look)
        return figure

    def _at(self, x: ArrayLike, y: ArrayLike) -> np.ndarray:
        return self._corner + np.column_stack([x, y]) * self._extent

    def _text(
        self, x: float, y: float, inches: tuple[float, float], text: str, **look: Any
    ) -> None:
        left, bottom = self._at([x], [y])[0] + inches / self._size
        self._figure.text(left, bottom, text, **look)


def _artist(
    kind: str, group: int, shapes: list[np.ndarray]
) -> Line2D | LineCollection | PolyCollection:
    if kind == "grid":
        return LineCollection(shapes, colors=style.FAINT, linewidths=0.7, zorder=0)
    if kind == "frame":
        return LineCollection(shapes, colors=style.INK, linewidths=0.7, zorder=1)
    look = _look(kind, group)
    if kind in BANDS:
        return PolyCollection(shapes, facecolors=look["color"], alpha=BANDS[kind][1], zorder=1)
    gap = np.full((1, 2), np.nan)
    x, y = np.concatenate([part for shape in shapes for part in (shape, gap)]).T
    return Line2D(x, y, **look)


def _look(kind: str, group: int) -> dict[str, Any]:
    colour, marker, dash = (o[group % len(o)] for o in (style.COLOURS, style.MARKERS, style.DASHES))
    dots = {"linestyle": "none", "zorder": 3}
    if kind == "points":
        rim = {"markeredgecolor": style.INK, "markeredgewidth": 0.4}
        return {"color": colour, "marker": marker, "markersize": 3.2, **rim, **dots}
    if kind == "censored":
        return {"color": style.ALARM, "marker": "v", "fillstyle": "none", "markersize": 5, **dots}
    if kind == "bounds":
        return {"color": style.ALARM, "linestyle": "--", "linewidth": 0.8, "zorder": 2}
    return {"color": colour, "linestyle": dash, "linewidth": 1.3, "zorder": 2}
