"""The short tables with which a fit and a comparison show themselves."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from inference.model.labels import labels_of
from inference.model.layout import Packing
from inference.results import display
from inference.results.estimates import Estimates
from inference.results.natural import natural

if TYPE_CHECKING:
    import pandas as pd

Row = tuple[object, ...]


def rows(fit: Estimates, sites: Iterable[str]) -> list[Row]:
    """Each element of these sites that is not held, by its label and on that label's scale."""
    found = []
    for site in sites:
        shape, columns = np.shape(fit.estimate[site]), natural(fit, site)
        names = labels_of(fit.problem, site, shape)
        if not all(names) or len(set(names)) < len(names):
            names = Packing({site: shape}).labels()
        values = (np.ravel(columns[name]) for name in display.HEADINGS)
        found += [row for row in zip(names, *values, strict=True) if row[2] != 0]
    return found


def of_fit(title: str, fit: Estimates, shown: Sequence[Row], notes: Sequence[str] = ()) -> str:
    """A fit's verdict and figures, with these rows."""
    import pandas as pd

    table = pd.DataFrame(shown, columns=["", *display.HEADINGS.values()])
    figures = display.figures({"objective": fit.objective}, fit.statistics, fit.verdict.checks)
    said = [*fit.verdict.messages[:1], *figures, *fit.verdict.messages[1:], *notes]
    return display.card(title, display.convergence(fit.converged), table, said)


def of_plain_fit(fit: Estimates) -> str:
    """The fit of any model, its smallest sites first."""
    sites = sorted(fit.estimate, key=lambda s: (s in fit.problem.random, np.size(fit.estimate[s])))
    return of_fit(f"Fit by {fit.method}", fit, rows(fit, sites))


def of_comparison(
    title: str, fits: Mapping[str, Estimates], table: "pd.DataFrame", notes: Sequence[str]
) -> str:
    """The verdict on several fits, with these rows of their comparison's table."""
    wanted = ("quantity", "method", "estimate", "reference", "reference_estimate", "gap", "cause")
    shown = table[[name for name in wanted if name in table]]
    failed = [name for name, fit in fits.items() if not fit.converged]
    words = f"NOT CONVERGED: {', '.join(failed)}." if failed else "All converged."
    shown = shown.rename(columns=lambda name: name.replace("_", " ").capitalize())
    return display.card(title, (words, not failed), shown, notes)
