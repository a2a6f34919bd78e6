"""The sections that need only the fit: its verdict, data, estimates and settings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference import Fit
from inference.comparison.gaps import quantities
from inference.model.labels import with_label
from inference.results.estimates import COLUMNS
from inference.results.natural import labelled_table
from inference.results.writer import versions
from zoo.assessment import stocks
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.shown import Shown
from zoo.observations import Observation
from zoo.plots import inputs, style
from zoo.plots.coverage import counts, coverage
from zoo.plots.fits import figure_name
from zoo.reporting.blocks import Blocks, Code, Finding, Text, in_words, picture, pictures, table
from zoo.reporting.of_stock import FLEETS, summary_table
from zoo.settings.assessment_file import settings_table
from zoo.settings.methods import NAMES
from zoo.studies.differences import same_observations
from zoo.wording import command_line, interval, listed, rounded, with_error

LONGEST_VECTOR = 30
COUNTS = {
    "n_fixed": "Fixed effects",
    "n_random": "Random effects",
    "n_observations": "Observations",
}
CAPTIONS = {
    "coverage": "The years of each source. A bar is lower where values are missing.",
    "observations": "The data, summed over any sexes and regions. A circle's area is its value "
    "over the mean for that age or length, so a strong year class is a diagonal of large circles.",
    "life_history": "The life history as it was given. Where it changes over the years, each age "
    "has a line, which is darker for older fish.",
    "profile": "The profile of a variance parameter, with the other effects integrated out. The "
    "marginal likelihood gives the estimate, which the penalised one alone would put too low.",
}


def verdict(results: Mapping[str, AssessmentFit | Fit]) -> Blocks:
    fits = {name: Shown.of(result).fit for name, result in results.items()}
    first, rows = next(iter(results.values())), []
    for name, fit in fits.items():
        row = {"Fit": name, "Verdict": "converged" if fit.converged else "NOT CONVERGED"}
        figures = {words: fit.statistics.get(key) for key, words in COUNTS.items()}
        if results[name] is first or same_observations(first, results[name]):
            figures |= {"Objective": fit.objective, "AIC": fit.aic, "BIC": fit.bic}
        rows.append(row | figures)
    failed = [name for name, result in fits.items() if not result.converged]
    edges = sorted({with_label(f.problem, n) for f in fits.values() for n in f.verdict.boundary})
    sentence = f"NOT CONVERGED: {', '.join(failed)}." if failed else "Converged."
    sentence += f" On a boundary: {listed(edges, 4)}." if edges else ""
    yield Finding(sentence, flagged=bool(failed))
    caption = "Each fit. Objectives are negative log likelihoods, comparable only within a method."
    if not all("AIC" in row for row in rows):
        caption += (
            " A fit of other observations than the first's is given no objective, AIC or BIC."
        )
    yield table(pd.DataFrame(rows), caption)
    named = len(fits) > 1
    if lines := [f"{n}: " * named + m for n, one in fits.items() for m in one.verdict.messages]:
        yield Text(tuple(lines))
    checks = [
        {"Fit": name if named else None, "Check": in_words(check), "Value": value}
        for name, fit in fits.items()
        for check, value in fit.verdict.checks.items()
    ]
    if checks:
        shown = pd.DataFrame(row | {"Value": _check(row["Value"])} for row in checks)
        yield table(shown, "The checks behind the verdict.", pd.DataFrame(checks))


def _check(value: object) -> object:
    """R-hat needs a digit more than a table gives."""
    return rounded(value) if isinstance(value, float) and 0.9 < value < 2 else value


def data(result: AssessmentFit) -> Blocks:
    assessment, sources = result.assessment, result.assessment.observations
    notes = [*assessment.notes, *assessment.family.notes(assessment.data, assessment.settings)]
    yield Text((f"Model: {assessment.family.title}.", *notes))
    years = [year for source in sources for year, count in counts(source).items() if count]
    count = f"{len(sources)} source{'s' * (len(sources) > 1)}"
    yield Finding(f"{count} of fitted data, from {min(years)} to {max(years)}.")
    yield table(pd.DataFrame(map(_described, sources)), "The sources of data that are fitted.")
    heading = style.Heading(assessment.title, converged=True)
    for name, draw in {
        "coverage": lambda: coverage(sources, heading),
        "observations": lambda: inputs.observations(sources, assessment.data, heading),
        "life_history": lambda: inputs.life_history(assessment.data, heading),
    }.items():
        with style.style():
            figure = draw()
        if figure is not None:
            yield picture(figure, CAPTIONS[name])


def _described(source: Observation) -> dict[str, object]:
    seen, observed = counts(source), source.observed
    years = seen.index[seen > 0]
    spans = [
        f"{dim}s {observed[dim].values.min():g} to {observed[dim].values.max():g}"
        if dim in ("age", "length")
        else f"{size} {dim}{'es' if dim == 'sex' else 's'}"
        for dim, size in observed.sizes.items()
        if dim != "year" and size > 1
    ]
    return {
        "Fleet": source.fleet,
        "Kind": source.kind,
        "Years": f"{years.min()} to {years.max()}" if len(years) else None,
        "Covers": ", ".join(spans) or None,
        "Values": int(seen.sum()),
        "Censored": None if source.censored is None else str(int(source.censored.sum())),
    }


def estimates(result: AssessmentFit, figures: Mapping[str, Figure], seed: int) -> Blocks:
    fit, labels = result.fit, result.assessment.family.series
    sites = ["ssb", *list(labels)[2:3]]  # the third is the measure of fishing
    yield Finding(" ".join(last_value(fit, site, labels[site]) for site in sites).strip())
    units = "Where no unit is named, it is that of the data files; k is thousands, and M millions."
    yield picture(figures["series"], f"Yearly estimates, shaded with 95% intervals. {units}")
    yield summary_table(result, seed)
    caption = "How strongly fish of each age or length are selected, on the model's own scale."
    yield picture(figures["selectivity"], caption)
    yield from pictures(_others(result, figures, of_data=False), CAPTIONS)


def last_value(fit: Fit, site: str, label: str) -> str:
    """A sentence on the last estimate of a series, if it has any."""
    known = fit.table(site).dropna(subset="estimate")
    if known.empty:
        return ""
    last = known.iloc[-1]
    ends = f" (95% interval {interval(last)})" if np.isfinite(last["lower"]) else ""
    return f"{label} in {last[fit.dims(site)[0]]} is {rounded(last['estimate'])}{ends}."


def parameters(shown: Shown) -> Blocks:
    """Each parameter under its own name and, where it has one, in words on its natural scale."""
    tidy = labelled_table(shown.fit, shown.parameters)
    names = [name for site in shown.parameters for name in quantities(shown.fit, site)]
    columns = {"Parameter": names, **{name: tidy[name] for name in COLUMNS}}
    caption = "Parameters. One that is held has a standard error of 0."
    if tidy["label"].any():
        natural = {name: tidy[f"natural_{name}"] for name in COLUMNS}
        own = map(with_error, tidy["estimate"], tidy["se"])
        columns = {"Meaning": tidy["label"], **natural, "Parameter": names, "As fitted": list(own)}
        caption += " The last two columns give the model's own name for each, and its estimate and"
        caption += " standard error on the scale on which it is fitted."
    rows, problem = pd.DataFrame(columns), shown.fit.problem
    noise = tidy["site"].isin([*problem.random, *problem.penalised])
    apart = noise | (tidy.groupby("site")["site"].transform("size") > LONGEST_VECTOR)
    apart &= not apart.all()
    yield table(rows[~apart], caption, tidy[~apart])
    if apart.any():
        caption = "Deviations and other long lists of parameters."
        yield replace(table(rows[apart], caption, tidy[apart]), printed=False)


def fits_to_data(result: AssessmentFit, figures: Mapping[str, Figure]) -> Blocks:
    for source in result.assessment.observations:
        caption = "Observed (points) and predicted (lines) "
        fleet = f" ({source.fleet})" * (source.fleet.lower() != source.kind)
        if source.kind == "composition":
            caption += f"proportions{fleet}, with a panel for each year."
        else:
            caption += f"{source.kind}{fleet}, in the data's units. The darker band is the "
            caption += "prediction's 95% interval. Any paler one adds observation error, and so "
            caption += "should hold 95% of the points."
        if source.bounds is not None:
            caption += " The true value is only known to lie within the bounds."
        if source.censored is not None and source.censored.any():
            caption += " A censored value is drawn at its limit."
        yield picture(figures[figure_name(source)], caption)
    yield from pictures(_others(result, figures, of_data=True), CAPTIONS)


def _others(
    result: AssessmentFit, figures: Mapping[str, Figure], *, of_data: bool
) -> dict[str, Figure]:
    """The figures of one family or method: those of a fit to data, or else the rest."""
    usual = {"series", "selectivity", FLEETS, *map(figure_name, result.assessment.observations)}
    return {
        name: figure
        for name, figure in figures.items()
        if name not in usual and _title(figure).startswith("Fit to") == of_data
    }


def _title(figure: Figure) -> str:
    return figure.texts[0].get_text() if figure.texts else str(figure.get_label())


def settings(fits: Mapping[str, AssessmentFit]) -> Blocks:
    texts: dict[str, dict[str, AssessmentFit]] = {}
    for name, result in fits.items():
        text = settings_table(result.assessment.settings.model_dump(exclude_none=True))
        texts.setdefault(text, {})[name] = result
    for at, (text, alike) in enumerate(texts.items(), start=1):
        file = f"settings{f'-{at}' * (len(texts) > 1)}.toml"
        commands = "\n".join(_command(result, file) for result in alike.values())
        what = listed(alike) if len(fits) > 1 else "the fit"
        yield Code(commands, f"To repeat {what}, save the settings below as {file}, and run:")
        yield Code(text, f"Every setting as it was used ({file}):")
    yield made_with()


def made_with() -> Text:
    used = ", ".join(f"{name} {version}" for name, version in versions().items())
    return Text((f"This report was made with {used}.",))


def _command(result: AssessmentFit, file: str) -> str:
    assessment, fit = result.assessment, result.fit
    source = assessment.name if assessment.name in stocks.stocks() else "FOLDER_OF_DATA"
    model = "--model", assessment.family.name, "--config", file
    how = "--method", fit.method, "--seed", str(fit.seed)
    if assessment.difference:
        return "# No command fits a changed model. Give its family to zoo.load in Python."
    if fit.method not in NAMES:
        return f"# No command fits by {fit.method}. Give that method to Assessment.fit in Python."
    return command_line(["stockzoo", "fit", source, *model, *how])
