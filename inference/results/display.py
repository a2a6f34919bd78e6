"""How a result shows itself in a notebook: a title, its verdict, a short table and its notes."""

import math
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from numbers import Integral, Real
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS, MOST_COLUMNS, MOST_NOTES = 15, 12, 3
FIGURES = {
    "objective": "objective {:.6f}",
    "aic": "AIC {:.2f}",
    "elbo": "ELBO {:.2f}",
    "n_fixed": "{:.0f} fixed effects",
    "n_random": "{:.0f} random effects",
    "n_observations": "{:.0f} observations",
    "max_rhat": "greatest R-hat {:.3f}",
    "min_ess_bulk": "least effective sample size {:.0f}",
    "divergences": "{:.0f} divergences",
    "pareto_k": "Pareto k {:.2f}",
}
HEADINGS = {"estimate": "Estimate", "se": "Std. error", "lower": "2.5%", "upper": "97.5%"}

Mark = tuple[str, bool]
"""A verdict in a few words, and whether it is good."""


def convergence(converged: bool) -> Mark:
    """The mark of anything that converges or does not."""
    return "Converged." if converged else "NOT CONVERGED.", converged


def figures(*known: Mapping[str, float]) -> list[str]:
    """A sentence with those of a fit's figures that it has, or none."""
    values = {name: value for part in known for name, value in part.items()}
    given = [name for name in FIGURES if math.isfinite(values.get(name, math.nan))]
    said = ", ".join(FIGURES[name].format(values[name]) for name in given)
    return [f"{said[0].upper()}{said[1:]}."] if said else []


def card(title: str, mark: Mark | None, table: "pd.DataFrame | None", notes: Sequence[str]) -> str:
    """HTML in which all text stays text. The first note follows the mark, and later ones fold."""
    lead = escape(notes[0]) if notes else ""
    if mark:
        words, colour = escape(mark[0]), "#2e8540" if mark[1] else "#d9342b"
        lead = f'<strong style="color: {colour}">{words}</strong> {lead}'
    parts = [f"<p><strong>{escape(title)}</strong></p>", f"<p>{lead}</p>" * bool(lead)]
    if table is not None and not table.empty:
        parts.append(_table(table))
    later = [f"<p>{escape(note)}</p>" for note in notes[1:]]
    parts += later[:MOST_NOTES]
    if folded := later[MOST_NOTES:]:
        parts += [f"<details><summary>More notes ({len(folded)})</summary>", *folded, "</details>"]
    # These classes keep a notebook from setting the text between two dollar signs as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(table: "pd.DataFrame") -> str:
    if table.index.dtype.kind not in "iu" or table.index.name:
        names = [name or "" for name in table.index.names]
        table = table.reset_index(names=names, allow_duplicates=True)
    shown = table.iloc[:MOST_ROWS, :MOST_COLUMNS]
    head, rows = _row("th", shown.columns), shown.itertuples(index=False, name=None)
    body = "".join(_row("td", row) for row in rows)
    sizes = zip(("rows", "columns"), shown.shape, table.shape, strict=True)
    cut = " and ".join(f"{part} of {whole} {what}" for what, part, whole in sizes if part < whole)
    foot = f"<p><small>The first {cut}.</small></p>" * bool(cut)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{foot}"


def _row(tag: str, values: Iterable[object]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escape(_text(value))}</{tag}>' for value in values)}</tr>"


def _text(value: object) -> str:
    if isinstance(value, tuple):
        return " ".join(map(_text, value))
    if isinstance(value, Real) and not isinstance(value, Integral):
        number = float(value)
        digits = ".0f" if 1000 <= abs(number) < 1e10 else ".4g"
        return "-" if math.isnan(number) else format(number, digits)
    return "-" if value is None or type(value).__name__ == "NAType" else str(value)
