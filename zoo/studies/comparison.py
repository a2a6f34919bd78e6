"""One assessment by several methods: where they differ, why, and what that does to the risk."""

import json
import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import inference
from inference.comparison.compare import unique
from inference.comparison.densities import Densities
from zoo.assessment import output
from zoo.assessment.output import FILE_NAME
from zoo.assessment.summary import FORMAT, _strict
from zoo.files.staging import check_writable, publish
from zoo.files.writing import write_csv

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.assessment.core import AssessmentFit

CAPTIONS = {
    "comparison_marginals": "The distribution of each parameter, and of the last year's series, by "
    "each method. A prior that lies along the axis is far wider than the panel.",
    "comparison_series": "Each method's estimates, with 95% intervals.",
    "comparison_profile": "The profile likelihood, scaled to an area of one, with the marginal "
    "maximum likelihood estimate and the posterior.",
    "comparison_risk": "The probability that SSB is below the limit, if F stays as it last was.",
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(inference.Comparison):
    """The result of `zoo.compare`: an `inference.Comparison` that also draws and writes.

    Attributes
    ----------
    results
        Each method's `AssessmentFit` by name. It is empty for a plain NumPyro model.
    risk
        By method and year, the probability that SSB is below the limit, if the model has forecasts.
    """

    results: Mapping[str, "AssessmentFit"] = field(default_factory=dict)
    risk: pd.DataFrame | None = None

    @property
    def _first(self) -> "AssessmentFit | None":
        return next(iter(self.results.values()), None)

    @property
    def title(self) -> str:
        """What was fitted, and by which methods."""
        *others, last = (n + " (NOT CONVERGED)" * (not f.converged) for n, f in self.fits.items())
        subject = self._first.assessment.title if self._first else "The model"
        return f"{subject}, fitted by {', '.join(others)} and {last}"

    @property
    def series(self) -> Mapping[str, str]:
        """The compared sites that run along one labelled axis, each with its label."""
        compared = self.table["site"].unique().tolist()
        if self._first:
            labels = self._first.assessment.family.series
            return {site: label for site, label in labels.items() if site in compared}
        problem = self.fits[self.reference].problem
        axes = {site: problem.dims.get(site, ()) for site in compared}
        ticks = {s: problem.coords.get(d[0], ()) for s, d in axes.items() if len(d) == 1}
        numbered = [s for s, t in ticks.items() if pd.Index(t).dtype.kind in "iuf"]  # type: ignore[arg-type]
        return {site: site for site in numbered}

    @property
    def captions(self) -> Mapping[str, str]:
        """A sentence on each figure, by name."""
        return CAPTIONS

    def headline(self) -> pd.DataFrame:
        """The rows of `table` for each series' last value, and for parameters but deviations."""
        table, yearly = self.table, self.table["site"].isin(list(self.series))
        last = table[yearly].groupby(["method", "site"], sort=False).tail(1)
        problem = self.fits[self.reference].problem
        deviation = table["site"].isin([*problem.random, *problem.penalised])
        rows = pd.concat([last, table[~yearly & ~(deviation & ~deviation.all())]])
        order = rows.groupby("quantity", sort=False).ngroup().argsort(kind="stable")
        return rows.iloc[order].reset_index(drop=True)

    def tables(self) -> dict[str, pd.DataFrame]:
        """Tidy tables by name: the headline quantities, all that were compared, and the risk."""
        found = {"comparison": self.headline(), "comparison_all": self.table}
        found |= {} if self.risk is None else {"comparison_risk": self.risk}
        marks = {"simulated": self._first.assessment.simulated} if self._first else {}
        return {name: table.assign(**marks) for name, table in found.items()}

    def plots(self) -> dict[str, "Figure"]:
        """Figures by name: marginals with the prior, series, and any profile and risk."""
        from zoo.plots import comparisons, style

        heading, fits = style.Heading(self.title, self.converged), self.fits
        densities = Densities(fits[self.reference].problem, fits[self.reference].seed)
        figures = {}
        with style.style():
            if len(self.table):
                figures["comparison_marginals"] = comparisons.marginals(
                    self.headline(), fits, self.reference, self.series, densities, heading
                )
            if self.series:
                figures["comparison_series"] = comparisons.series(fits, self.series, heading)
            if figure := comparisons.profile(fits, densities, heading):
                figures["comparison_profile"] = figure
            if self.risk is not None:
                figures["comparison_risk"] = comparisons.risk(self.risk, fits, heading)
        return figures

    def summary(self) -> dict[str, Any]:
        """The first method's ``summary.json``, with a ``comparison`` and a verdict on all fits."""
        check = self.check and asdict(replace(self.check, shift={}, shift_error={}))
        folders = self._folders()
        comparison = {
            "reference": self.reference,
            "fits": [
                {"method": name, "converged": fit.converged, "folder": folders[name]}
                for name, fit in self.fits.items()
            ],
            "notes": self.notes,
            "importance_check": check and {k: v for k, v in check.items() if v != {}},
            "quantities": self.headline().to_dict("list"),
            "risk": None if self.risk is None else self.risk.to_dict("list"),
        }
        first = self._first.summary() if self._first else {"format": FORMAT}
        return first | {"converged": self.converged, "comparison": _strict(comparison)}

    def _folders(self) -> dict[str, str]:
        safe = [re.sub(r"[^\w-]+", "-", name).strip("-").lower()[:80] for name in self.fits]
        return dict(zip(self.fits, unique([name or "method" for name in safe]), strict=True))

    def write(self, folder: str | os.PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write the summary, tables and figures, and a folder with each method's own results."""
        folder = Path(folder)
        places = {name: folder / inside for name, inside in self._folders().items()}
        for place in places.values():
            check_writable(place)
        figures = self.plots() if plots else {}
        for name, place in places.items():
            if self.results:
                self.results[name].write(place, plots=plots)
            else:
                self.fits[name].save(place / FILE_NAME)

        def write(stage: Path) -> None:
            text = json.dumps(self.summary(), indent=1, allow_nan=False)
            (stage / output.SUMMARY).write_text(f"{text}\n", encoding="utf-8")
            for name, table in self.tables().items():
                write_csv(table, stage / f"{name}.csv")
            for name, figure in figures.items():
                figure.savefig(stage / f"{name}.png", pil_kwargs={"compress_level": 1})

        return [*publish(folder, "results", output.SUMMARY, write), *places.values()]
