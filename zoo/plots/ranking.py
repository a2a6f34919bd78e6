"""The figure of a model grid."""

import pandas as pd
from matplotlib.figure import Figure

from zoo.plots import style
from zoo.plots.style import Heading

MOST_ROWS = 30


def ranking(table: pd.DataFrame, settings: list[str], heading: Heading) -> Figure:
    """How far the best converged models lie behind the first, by AIC, BIC and any elpd."""
    best = table[table["converged"]].head(MOST_ROWS)
    title = f"The best {len(best)} of {len(table)} models, among those that converged"
    figure, (axes,) = heading.grid(title, 1, columns=1, height=1.3 + 0.22 * len(best))
    for index, criterion in enumerate(("aic", "bic")):
        marker, colour = style.MARKERS[index], style.COLOURS[index]
        rows = best.index.to_numpy() + 0.2 * index - 0.1
        behind = best[f"{criterion}_delta"]
        axes.plot(behind, rows, marker, color=colour, markersize=5, label=criterion.upper())
    scored = "elpd" in table
    if scored:
        behind, error = (2 * best[name].astype(float) for name in ("elpd_delta", "elpd_delta_se"))
        label, marker, colour = (
            "-2 elpd, with its standard error",
            style.MARKERS[2],
            style.COLOURS[2],
        )
        axes.errorbar(
            behind, best.index + 0.3, None, error, marker, color=colour, ms=5, label=label
        )
    labels = [
        style.shorten(", ".join(str(row[name]) for name in settings), 60)
        + " *" * bool(row["boundary"])
        for row in best.to_dict("records")
    ]
    axes.set_yticks(best.index, labels)
    axes.set_ylim(len(best) - 0.5, -0.5)
    axes.set_title(style.shorten(", ".join(settings), 70), loc="left", size=9)
    axes.set_xlabel("Difference from the lowest" + " (* on a boundary)" * any(best["boundary"]))
    axes.grid(color=style.FAINT, linewidth=0.5)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2 + scored, borderaxespad=0)
    return figure
