"""Fit an assessment by several methods, all to the same model, and compare the fits."""

from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

import inference
from inference import Fit, Method, Problem
from inference.comparison.compare import announcing, of_fits, unique
from inference.method import traits_of
from inference.progress import Progress, silent
from inference.results.estimates import Frozen
from zoo import advice
from zoo.advice.agreement import doubts
from zoo.advice.result import amount
from zoo.assessment.core import Assessment, AssessmentFit, standard_name
from zoo.assessment.specification import as_input_error
from zoo.errors import InputError
from zoo.family import Family
from zoo.settings import methods as named
from zoo.studies.comparison import Comparison
from zoo.studies.differences import changed_settings
from zoo.studies.runs import are_runs, side_by_side
from zoo.wording import probability, rounded

Fits = Sequence[AssessmentFit | Fit] | Mapping[str, AssessmentFit | Fit]
USUAL = ("laplace", "nuts")
FORECAST_YEARS, FORECAST_DRAWS = 3, 2000


def compare(
    source: Assessment | Problem | Fits,
    methods: Sequence[Method | str] | None = None,
    *,
    limit: float | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Comparison:
    """Fit by each method, or take fits that are already made, and compare them.

    Parameters
    ----------
    source
        An assessment or any `inference.Problem`, or fits: in a list, or under names of your own.
        They may be runs with other data or settings, which are then set against the first.
    methods
        Two or more methods or their names. By default ``laplace``, ``nuts`` and, if the assessment
        has a variance to profile, ``profile``. Settings that one method needs change for all.
    limit
        The SSB that risk is measured against. By default, the first fit's Blim or else its
        lowest estimate.
    """
    limit = None if limit is None else amount("limit", limit)
    if methods is not None and (isinstance(methods, str | Method) or len(methods) < 2):
        raise InputError("A comparison needs two methods or more.", 'Give ["laplace", "nuts"].')
    notes: list[str] = []
    given: Any = source
    if isinstance(source, Assessment):
        given, notes = _fit(source, methods or usual_methods(source), seed, progress)
        methods = None
    elif not isinstance(source, Problem | Sequence | Mapping) or isinstance(source, str):
        raise InputError(f"Cannot compare {source!r}.", "Give what zoo.load returns, or fits.")
    with as_input_error():
        listed = given.values() if isinstance(given, Mapping) else given
        if isinstance(given, Problem) or not all(isinstance(f, AssessmentFit) for f in listed):
            chosen = None if methods is None else [named.find(method) for method in methods]
            return Comparison(
                **_parts(inference.compare(given, chosen, seed=seed, progress=progress))
            )
        if methods is not None or len(given) < 2:
            raise InputError("Give two fits or more, and no methods.", "Or give an assessment.")
        listed = list(listed)
        names = list(given) if isinstance(given, Mapping) else [f.fit.method for f in listed]
        results = Frozen(dict(zip(unique([*map(str, names)]), listed, strict=True)))
        stock, fits = listed[0].assessment, {name: f.fit for name, f in results.items()}
        sites = [*stock.parameters, *stock.family.series]
        found = of_fits(fits, sites, seed, progress, _difference(listed))
    runs = side_by_side(results) if are_runs(results) else None
    progress("Forecasting")
    risk, remarks = _risk(results, limit, seed)
    advised, sentence = _advice(results, limit, seed, "run" if runs else "method")
    notes = [found.notes[0], *notes, *found.notes[1:], *(runs.notes if runs else ())]
    found = replace(found, notes=(*notes, *remarks, *sentence))
    return Comparison(**_parts(found), results=results, risk=risk, advice=advised, runs=runs)


def _parts(found: inference.Comparison) -> dict[str, Any]:
    return {field.name: getattr(found, field.name) for field in fields(found)}


def usual_methods(stock: Assessment) -> tuple[str, ...]:
    """Laplace and NUTS, and the profile if it would not have to set a held variance free."""
    every = (*USUAL, "profile")
    if stock.settings.profile:
        return every
    problem = stock.adapted(every).problem
    found = inference.sites(problem)
    variances = problem.hyper or ["sigma_R"] * ("sigma_R" in found.latent | found.derived)
    holds = [problem.hold.get(n, problem.hold.get(f"log_{n}", np.nan)) for n in variances]
    return every if any(np.isnan(held).any() for held in holds) else USUAL


def _fit(
    stock: Assessment, methods: Sequence[Method | str], seed: int, progress: Progress
) -> tuple[list[AssessmentFit], list[str]]:
    """A fit by each method, and a note on any settings that had to change."""
    chosen = [named.find(method, stock.settings) for method in methods]
    for method in chosen:
        if not isinstance(method, Method) or isinstance(method, type):
            raise InputError(f"{method!r} is not a method.", "Give a name, or inference.Laplace().")
    names = [standard_name(method) for method in chosen]
    adapted, needed = stock.adapted(names), stock.family.adapt(stock.chosen, names)
    changes = [
        f"{key} = {needed[key]}" for key in changed_settings(stock, adapted) if key in needed
    ]
    notes = [f"So that all methods fit one model, all have {', '.join(changes)}."] * bool(changes)
    for note in notes:
        progress(note)
    # Samplers go last, so that another method's bad option does not cost their time.
    order = sorted(range(len(chosen)), key=lambda at: traits_of(chosen[at]).samples)
    results = {
        at: adapted.fit(chosen[at], seed=seed, progress=announcing(chosen[at].name, progress))
        for at in order
    }
    return [results[at] for at in sorted(results)], notes


def _difference(results: Sequence[AssessmentFit]) -> str:
    first, *others = (result.assessment for result in results)
    if len({(one.family.name, one.difference) for one in (first, *others)}) > 1:
        return "their models"
    keys = dict.fromkeys(key for other in others for key in changed_settings(first, other))
    parts = [f"their settings ({', '.join(keys)})"] * bool(keys)
    parts += ["their data"] * any(not first.data.equals(other.data) for other in others)
    return " and ".join(parts)


def _advice(
    results: Mapping[str, AssessmentFit], limit: float | None, seed: int, what: str
) -> tuple[advice.AdviceByMethod | None, list[str]]:
    """The catch advice by each fit, and its one sentence."""
    if not all(map(_can_advise, results.values())):
        return None, []
    try:
        found = advice.by_method(results, limit=limit, draws=FORECAST_DRAWS, seed=seed, what=what)
    except InputError as error:
        return None, [f"There is no advice by {what}. {error.cause}"]
    return found, [found.sentence]


def _can_advise(result: AssessmentFit) -> bool:
    return type(result.assessment.family).population is not Family.population


def _risk(
    results: Mapping[str, AssessmentFit], limit: float | None, seed: int
) -> tuple[pd.DataFrame | None, list[str]]:
    """Each method's chance of SSB below one limit, with F as in the last year."""
    frames, notes, origin = [], [], ""
    for name, result in results.items():
        if result.fit.uncertainty is None or not (_can_advise(result) or limit is not None):
            continue
        try:
            forecast = advice.forecast(
                result, years=FORECAST_YEARS, limit=limit, draws=FORECAST_DRAWS, seed=seed
            )
        except InputError as error:
            notes.append(f"There is no forecast by {name}. {error.cause}")
            continue
        notes += [doubt for doubt in doubts(result) if doubt not in notes]
        if limit is None:
            own = result.assessment.settings.advice.blim is not None
            limit, origin = (
                forecast.limit,
                " (Blim)" if own else f" (the lowest estimate by {name})",
            )
        chance = forecast.risk.to_numpy(float)
        columns = {"method": name, "year": forecast.risk.index.to_numpy(int), "limit": limit}
        error_of = np.sqrt(chance * (1 - chance) / FORECAST_DRAWS)
        figures = {"probability_below_limit": chance, "mc_error": error_of}
        frames.append(pd.DataFrame(columns | figures).assign(converged=result.converged))
    if not frames or limit is None:
        return None, notes
    lasts = [frame.iloc[-1] for frame in frames]
    one_year = len({row["year"] for row in lasts}) == 1
    chances = [
        probability(row["probability_below_limit"])
        + f" in {row['year']}" * (not one_year)
        + f" by {row['method']}"
        for row in lasts
    ]
    when = f"in {lasts[0]['year']} " * one_year
    note = (
        f"If F stays as it last was, the probability that SSB is below {rounded(limit, 5)}{origin} "
        f"{when}is {', '.join(chances)}."
    )
    return pd.concat(frames, ignore_index=True), [note, *notes]
