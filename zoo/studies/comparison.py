"""One assessment by several methods: where they differ, why, and what that does to the risk."""

import os
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import inference
from inference.comparison.densities import Densities
from inference.progress import Progress, silent
from inference.results import overview
from zoo.advice import AdviceByMethod
from zoo.assessment import origin, output
from zoo.assessment.core import AssessmentFit
from zoo.assessment.summary import FORMAT
from zoo.diagnostics.result import Diagnosis
from zoo.errors import InputError
from zoo.files.manifest import RESULTS, SAVED_FIT, SUMMARY
from zoo.files.moves import OUTDATED
from zoo.files.names import file_names
from zoo.files.staging import publish
from zoo.files.succession import FileSet
from zoo.files.writing import json_text, strict, write_all
from zoo.studies.checking import BAYESIAN, check, posterior_among

if TYPE_CHECKING:
    from matplotlib.figure import Figure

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
    advice
        The advised catch, its risk and the reference points by each, as `zoo.advice.by_method` has.
    runs
        If the fits are separate runs: what differs between them, and what that changes.
    """

    results: Mapping[str, AssessmentFit] = field(default_factory=dict)
    risk: pd.DataFrame | None = None
    advice: AdviceByMethod | None = None
    runs: Diagnosis | None = None

    def _repr_html_(self) -> str:
        return overview.of_comparison(self.title, self.fits, self.headline(), self.notes)

    @property
    def _first(self) -> AssessmentFit | None:
        return next(iter(self.results.values()), None)

    @property
    def title(self) -> str:
        """What was fitted, and by which methods."""
        if self.runs:
            return self.runs.title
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
        """Tidy tables by name: the headline quantities, all that were compared, and the risk.

        Then come any advice by method, and what tells separate runs apart.
        """
        found = {"comparison": self.headline(), "comparison_all": self.table}
        found |= {} if self.risk is None else {"comparison_risk": self.risk}
        found |= {"comparison_advice": self.advice.table} if self.advice else {}
        for name, table in self.runs.tables().items() if self.runs else ():
            found[f"comparison_runs_{name}"] = table
        marks = {"simulated": self._first.assessment.simulated} if self._first else {}
        return {n: t if "simulated" in t else t.assign(**marks) for n, t in found.items()}

    def plots(self) -> dict[str, "Figure"]:
        """Figures by name: marginals with the prior, series, and any profile and risk."""
        from zoo.plots import comparisons, style

        marks = self._first.assessment.settings.advice.marks(self.series) if self._first else {}
        heading, fits = style.Heading(self.title, self.converged, marks), self.fits
        densities = Densities(fits[self.reference].problem, fits[self.reference].seed)
        figures = {}
        with style.style():
            if len(self.table):
                figures["comparison_marginals"] = comparisons.marginals(
                    self.headline(), fits, self.reference, self.series, densities, heading
                )
            if self.series:
                title = f"Series by each {'run' if self.runs else 'method'}"
                figures["comparison_series"] = comparisons.series(fits, self.series, title, heading)
            if figure := comparisons.profile(fits, densities, heading):
                figures["comparison_profile"] = figure
            if self.risk is not None:
                figures["comparison_risk"] = comparisons.risk(self.risk, fits, heading)
        return figures

    def summary(self) -> dict[str, Any]:
        """The first method's ``summary.json``, with a ``comparison`` and a verdict on all fits."""
        weighed = self.check and asdict(replace(self.check, shift={}, shift_error={}))
        folders = self.folders()
        comparison = {
            "reference": self.reference,
            "fits": [
                {"method": name, "converged": fit.converged, "folder": folders[name]}
                for name, fit in self.fits.items()
            ],
            "notes": self.notes,
            "importance_check": weighed and {k: v for k, v in weighed.items() if v != {}},
            "quantities": self.headline().to_dict("list"),
            "risk": None if self.risk is None else self.risk.to_dict("list"),
            "advice": self.advice and self.advice.table.to_dict("list"),
        }
        first = self._first.summary() if self._first else {"format": FORMAT}
        return first | {"converged": self.converged, "comparison": strict(comparison)}

    def check_posterior(
        self, *, limit: float | None = None, seed: int = 0, progress: Progress = silent
    ) -> tuple[str, dict[str, Diagnosis | str]]:
        """Run the Bayesian checks of the sampled fit. One that fails does not stop the others.

        Returns
        -------
        name, checks
            The name of that fit and, by title, each check's `Diagnosis` or else why it has none.
            Both are empty if no fit is a sample. One that has not converged gets only the check
            of its chains.
        """
        name, found = posterior_among(self.fits), dict[str, Diagnosis | str]()
        if name is None:
            return "", found
        result, options = self.results.get(name, self.fits[name]), {"limit": limit, "seed": seed}
        for key, title in BAYESIAN.items():
            if key != "chains" and not result.converged:
                found[title] = "Not run. The fit has not converged."
                continue
            progress(f"Checking: {title.lower()}")
            try:
                found[title] = check(key, result, options | {"progress": progress})
            except (InputError, inference.ModelError) as error:
                found[title] = f"Does not apply. {error}"
            except Exception as error:
                found[title] = f"FAILED. {type(error).__name__}: {error}"
        return name, found

    def folders(self) -> dict[str, str]:
        """By the name of each fit, the subfolder in which `write` puts its own results."""
        safe = [re.sub(r"[^\w-]+", "-", name).strip("-").lower() for name in self.fits]
        _, *names = file_names([OUTDATED, *(name or "method" for name in safe)])
        return dict(zip(self.fits, names, strict=True))

    def write(self, folder: str | os.PathLike[str], *, plots: bool = True) -> list[Path]:
        """Write the summary, tables and figures, and a folder with each method's own results."""
        members = {inside: self._member(name, plots) for name, inside in self.folders().items()}
        texts, figures = {SUMMARY: json_text(self.summary())}, self.plots() if plots else {}
        files = FileSet(
            kind=RESULTS,
            key=SUMMARY,
            write=lambda stage: write_all(stage, texts, self.tables(), figures),
            origins=[one for member in members.values() for one in member.origins],
            members=members,
        )
        return publish(folder, files)

    def _member(self, name: str, plots: bool) -> FileSet:
        """One method's results. A plain NumPyro model has only its saved fit."""
        fit, result = self.fits[name], self.results.get(name)
        if result:
            return output.results_of(result.assessment, fit, result.plots() if plots else {})

        def save(stage: Path) -> None:
            fit.save(stage / SAVED_FIT)

        return FileSet(kind=RESULTS, key=SAVED_FIT, write=save, origins=[origin.of_fit(None, fit)])
