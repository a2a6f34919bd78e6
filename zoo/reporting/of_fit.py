"""The sections that need only the fit: its verdict, data, estimates and settings."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from inference.results.estimates import COLUMNS
from inference.results.writer import versions
from zoo.assessment import stocks
from zoo.assessment.core import AssessmentFit
from zoo.observations import Observation
from zoo.plots import style
from zoo.plots.coverage import counts, coverage
from zoo.plots.fits import figure_name
from zoo.reporting.blocks import Block, Code, Finding, Text, in_words, picture, pictures, table
from zoo.settings.assessment_file import settings_table
from zoo.settings.methods import NAMES
from zoo.wording import command_line, interval, rounded

Blocks = Iterator[Block | Finding]
STATISTICS = {
    "n_fixed": "Fixed effects",
    "n_random": "Random effects",
    "n_observations": "Observations",
    "aic": "AIC",
    "bic": "BIC",
}
CAPTIONS = {
    "profile": "The profile of a variance parameter, with the other effects integrated out. The "
    "marginal likelihood gives the estimate, which the penalised one alone would put too low.",
}


def verdict(fits: Mapping[str, AssessmentFit]) -> Blocks:
    rows = [
        {
            "Fit": name,
            "Verdict": "converged" if result.converged else "NOT CONVERGED",
            "Objective": result.objective,
            **{words: result.fit.statistics.get(key) for key, words in STATISTICS.items()},
        }
        for name, result in fits.items()
    ]
    failed = [name for name, result in fits.items() if not result.converged]
    edges = sorted({name for result in fits.values() for name in result.verdict.boundary})
    sentence = f"NOT CONVERGED: {', '.join(failed)}." if failed else "Converged."
    sentence += f" On a boundary: {', '.join(edges)}." if edges else ""
    yield Finding(sentence, flagged=bool(failed))
    caption = "Each fit. Objectives are negative log likelihoods, comparable only within a method."
    yield table(pd.DataFrame(rows), caption)
    named = len(fits) > 1
    if lines := [f"{n}: " * named + m for n, one in fits.items() for m in one.verdict.messages]:
        yield Text(tuple(lines))
    checks = [
        {"Fit": name if named else None, "Check": in_words(check), "Value": _check(value)}
        for name, result in fits.items()
        for check, value in result.verdict.checks.items()
    ]
    if checks:
        yield table(pd.DataFrame(checks), "The checks behind the verdict.")


def _check(value: float) -> object:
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
    with style.style():
        figure = coverage(sources, style.Heading(assessment.title, converged=True))
    yield picture(figure, "The years of each source. A bar is lower where values are missing.")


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


def estimates(result: AssessmentFit, figures: Mapping[str, Figure]) -> Blocks:
    fit, labels = result.fit, result.assessment.family.series
    series = {name: fit.table(name).set_index(fit.dims(name)[0]) for name in labels}
    if len(known := series["ssb"].dropna(subset="estimate")):
        year, last = known.index[-1], known.iloc[-1]
        ends = f" (95% interval {interval(last)})" if np.isfinite(last["lower"]) else ""
        yield Finding(f"{labels['ssb']} in {year} is {rounded(last['estimate'])}{ends}.")
    units = "Where no unit is named, it is that of the data files; k is thousands, and M millions."
    yield picture(figures["series"], f"Yearly estimates, shaded with 95% intervals. {units}")
    caption = "How strongly fish of each age or length are selected, on the model's own scale."
    yield picture(figures["selectivity"], caption)
    yield from pictures(_others(result, figures, of_data=False), CAPTIONS)
    columns = {}
    for name, rows in series.items():
        columns[labels[name]] = rows["estimate"].map(rounded)
        if len(columns) < 6:
            columns[f"95% interval{' ' * len(columns)}"] = rows.apply(interval, axis=1)
    yearly = pd.DataFrame(columns).rename_axis("Year").reset_index()
    yield table(yearly, "Estimates by year.")
    caption = "Parameters. One that is held has a standard error of 0."
    yield table(_parameters(fit.table(result.assessment.parameters)), caption)


def _parameters(tidy: pd.DataFrame) -> pd.DataFrame:
    """The table with its many label columns as one, as in ``logFpar[2]``."""
    labels = tidy.drop(columns=["site", *COLUMNS, "converged"]).astype(object).to_numpy()
    inside = [", ".join(str(label) for label in row if pd.notna(label)) for row in labels]
    names = [f"{site}[{at}]" if at else site for site, at in zip(tidy["site"], inside, strict=True)]
    return tidy[list(COLUMNS)].set_axis(pd.Index(names, name="Parameter")).reset_index()


def fits_to_data(result: AssessmentFit, figures: Mapping[str, Figure]) -> Blocks:
    for source in result.assessment.observations:
        caption = "Observed (points) and predicted (lines) "
        fleet = f" ({source.fleet})" * (source.fleet.lower() != source.kind)
        if source.kind == "composition":
            caption += f"proportions{fleet}, with a panel for each year."
        else:
            caption += f"{source.kind}{fleet}, in the data's units. The band is the "
            caption += "prediction's 95% interval, without observation error."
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
    usual = {"series", "selectivity", *map(figure_name, result.assessment.observations)}
    return {
        name: figure
        for name, figure in figures.items()
        if name not in usual and str(figure.get_label()).startswith("Fit to") == of_data
    }


def settings(fits: Mapping[str, AssessmentFit]) -> Blocks:
    texts: dict[str, list[AssessmentFit]] = {}
    for result in fits.values():
        text = settings_table(result.assessment.settings.model_dump(exclude_none=True))
        texts.setdefault(text, []).append(result)
    for at, (text, alike) in enumerate(texts.items(), start=1):
        file = f"settings{f'-{at}' * (len(texts) > 1)}.toml"
        commands = "\n".join(_command(result, file) for result in alike)
        yield Code(commands, f"To repeat the fit, save the settings below as {file}, and run:")
        yield Code(text, f"Every setting as it was used ({file}):")
    made_with = ", ".join(f"{name} {version}" for name, version in versions().items())
    yield Text((f"This report was made with {made_with}.",))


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


def names(fits: Sequence[AssessmentFit]) -> dict[str, AssessmentFit]:
    """Each fit under a name that tells it from the others."""
    one_stock = len({result.assessment.name for result in fits}) == 1
    named = [f"{f.assessment.name} by " * (not one_stock) + f.fit.method for f in fits]
    return {
        name + f" ({at})" * (named.count(name) > 1): result
        for at, (name, result) in enumerate(zip(named, fits, strict=True), start=1)
    }
