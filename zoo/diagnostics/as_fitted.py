"""The result of a diagnostic that takes a fit as it is, by whatever method, and does not refit."""

from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING

import pandas as pd

from inference import Fit
from zoo.assessment import origin
from zoo.assessment.core import Assessment
from zoo.diagnostics.result import Diagnosis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading


def conclude(
    stock: Assessment,
    fit: Fit | None,
    name: str,
    notes: Iterable[str],
    tables: Mapping[str, pd.DataFrame],
    draw: "Callable[[Heading], dict[str, Figure]]",
    captions: Mapping[str, str],
    *,
    flagged: bool,
) -> Diagnosis:
    """The result, marked throughout if the fit had not converged."""
    converged = fit is None or fit.converged
    marks = {"converged": converged, "simulated": stock.simulated}
    marked = {key: table.assign(**marks) for key, table in tables.items()}

    def figures() -> "dict[str, Figure]":
        from zoo.plots.style import Heading

        how = "before it is fitted" if fit is None else f"fitted by {fit.method}"
        return draw(Heading(f"{stock.title}, {how}", converged))

    title = f"{name.replace('_', ' ').capitalize()}: {stock.title}"
    parts = name, title, tuple(notes), converged, marked, figures
    return Diagnosis(*parts, flagged, dict(captions), _origins=[origin.of_source(stock, fit)])
