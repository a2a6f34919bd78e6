"""Which sections a report has, and in what order."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

from inference import Fit
from inference.comparison.kinds import is_laplace
from inference.progress import Progress
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.shown import Shown
from zoo.errors import InputError
from zoo.reporting import derived, of_fit, of_model, of_stock
from zoo.reporting.blocks import Blocks, Section, section
from zoo.reporting.naming import Result
from zoo.studies.checking import BAYESIAN, posterior_among
from zoo.studies.comparing import compare
from zoo.studies.differences import differences
from zoo.studies.runs import are_runs
from zoo.wording import suggestion

CLASSICAL = {
    "residuals": "Residuals",
    "retrospective": "Retrospective",
    "leave_out": "Leaving out a survey",
    "jitter": "Jittered starts",
    "self_test": "Self-test",
    "laplace_check": "Check of the Laplace approximation",
    "bias_correct": "Bias correction",
}
BY_NAME_ONLY = {"leave_future_out": "Leaving the future out"}
DIAGNOSTICS = CLASSICAL | BAYESIAN | BY_NAME_ONLY
USUAL = ("residuals", "retrospective", "leave_out")
VERDICT, STATE, ADVICE = "Verdict", "State of the stock", "Advice"
"""The headings under which the page opens."""


@dataclass(frozen=True)
class Contents:
    """The fits by name, of which the first is reported in full, and what was asked for."""

    fits: Mapping[str, Result]
    diagnostics: Sequence[str] | None
    limit: float | None
    seed: int
    workers: int | None
    progress: Progress

    def sections(self) -> list[Section]:
        main, chosen = next(iter(self.fits.values())), self._chosen()
        parts = {
            "The fit": self._of_model(main) if isinstance(main, Fit) else self._of_stock(main),
            "Diagnostics": self._classical(main, chosen),
            "Bayesian checks": self._bayesian(chosen),
            "Advice": self._advice(main) if isinstance(main, AssessmentFit) else (),
            "Comparisons": self._comparisons(main, chosen),
            "Record": self._record(main),
        }
        return [replace(made, part=part) for part, within in parts.items() for made in within]

    @property
    def _assessments(self) -> dict[str, AssessmentFit]:
        return {name: fit for name, fit in self.fits.items() if isinstance(fit, AssessmentFit)}

    @property
    def _posterior(self) -> str | None:
        return posterior_among({name: Shown.of(fit).fit for name, fit in self.fits.items()})

    def _chosen(self) -> list[str]:
        """The names of the diagnostics to run."""
        main, of_posterior = next(iter(self.fits.values())), [*BAYESIAN] * bool(self._posterior)
        usual, every = [*USUAL], [*CLASSICAL]
        if isinstance(main, Fit):
            usual = every = ["residuals"] * is_laplace(main)
        if self.diagnostics is None:
            return usual + of_posterior
        asked = [self.diagnostics] if isinstance(self.diagnostics, str) else self.diagnostics
        names = [name.replace("-", "_") for name in asked if name != "none"]
        for name in names:
            if name not in (*DIAGNOSTICS, "all"):
                cause = f"There is no diagnostic called {name!r}."
                raise InputError(cause, suggestion(name, DIAGNOSTICS))
        return names + (every + of_posterior) * ("all" in names)

    def _make(self, title: str, make: Callable[[], Blocks], opens: str = "") -> Section:
        self.progress(f"Reporting: {title.lower()}")
        return replace(section(title, make), opens=opens)

    def _if_sound(
        self, result: Result, title: str, make: Callable[[], Blocks], opens: str = ""
    ) -> Section:
        if result.converged:
            return self._make(title, make, opens)
        return Section(title, status="not run", finding="The fit has not converged.", opens=opens)

    def _diagnostic(
        self, name: str, result: Result, chosen: Sequence[str], of: str = ""
    ) -> Section:
        title = DIAGNOSTICS[name] + f" ({of})" * bool(of)
        options = {key: getattr(self, key) for key in ("seed", "workers", "progress", "limit")}
        make = partial(derived.diagnostic, name, result, options)
        if name == "chains":  # this costs little, and says why a sample has not converged
            return self._make(title, make)
        if name not in chosen:
            return Section(title, status="not run", finding="It was not asked for.")
        return self._if_sound(result, title, make)

    def _of_stock(self, main: AssessmentFit) -> Iterator[Section]:
        figures = cache(main.plots)
        yield self._make("Verdict", partial(of_fit.verdict, self.fits), VERDICT)
        yield self._make("Data", partial(of_fit.data, main))
        yield self._make("Estimates", lambda: of_fit.estimates(main, figures(), self.seed), STATE)
        yield self._make("Numbers and F at age", partial(of_stock.at_age, main))
        if any(of_stock.fleet_series(main)):
            yield self._make("Catch and F by fleet", lambda: of_stock.by_fleet(main, figures()))
        yield self._make("Parameters", partial(of_fit.parameters, Shown.of(main)))
        yield self._make("Fit to the data", lambda: of_fit.fits_to_data(main, figures()))

    def _of_model(self, main: Fit) -> Iterator[Section]:
        yield self._make("Verdict", partial(of_fit.verdict, self.fits), VERDICT)
        yield self._make("Estimates", partial(of_model.estimates, Shown.of(main)), "Estimates")

    def _classical(self, main: Result, chosen: Sequence[str]) -> Iterator[Section]:
        for name in CLASSICAL:
            if name in chosen or (name in USUAL and isinstance(main, AssessmentFit)):
                yield self._diagnostic(name, main, chosen)

    def _bayesian(self, chosen: Sequence[str]) -> Iterator[Section]:
        """The checks of a sample if there is one, or else any that are asked of the first fit."""
        first = next(iter(self.fits))
        subject = self._posterior or first
        for name in BAYESIAN | BY_NAME_ONLY:
            if name in chosen or (self._posterior and name in BAYESIAN):
                yield self._diagnostic(
                    name, self.fits[subject], chosen, subject * (subject != first)
                )

    def _comparisons(self, main: Result, chosen: Sequence[str]) -> Iterator[Section]:
        if len(self.fits) == 1:
            yield self._make("Comparison of methods", derived.no_comparison)
            return
        stocks, alike = self._assessments, self.fits
        if isinstance(main, AssessmentFit) and are_runs(stocks):
            yield self._make("Comparison of runs", partial(derived.runs, stocks), "Other runs")
            if "loo" in chosen:
                rank = partial(derived.runs_by_loo, stocks, self.seed, self.progress)
                yield self._make("Cross-validation of the runs", rank)
            yield self._advice_by("run", stocks)
            alike = stocks = {
                n: f for n, f in stocks.items() if not differences(main.assessment, f.assessment)
            }
        if len(alike) > 1:
            found = partial(compare, alike, limit=self.limit, seed=self.seed)
            yield self._make("Comparison of methods", lambda: derived.methods(found()))
            if stocks:
                yield self._advice_by("method", stocks, "Choice of method")

    def _advice_by(self, what: str, fits: Mapping[str, AssessmentFit], opens: str = "") -> Section:
        make = partial(derived.advice_by, what, fits, self.limit, self.seed)
        return self._make(f"Advice by {what}", make, opens)

    def _advice(self, main: AssessmentFit) -> Iterator[Section]:
        limit, seed, make = self.limit, self.seed, partial(self._if_sound, main)
        yield make("Reference points", partial(derived.reference_points, main, seed), STATE)
        yield make("Catch options", partial(derived.catch_options, main, limit, seed), ADVICE)
        yield make("Forecast", partial(derived.forecast, main, limit, seed))

    def _record(self, main: Result) -> Iterator[Section]:
        if isinstance(main, Fit):
            yield self._make("Sites", partial(of_model.sites, Shown.of(main)))
        else:
            yield self._make("Settings", partial(of_fit.settings, self._assessments))
