"""Fit an assessment by several methods, all to the same model, and compare the fits."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

import inference
from inference import Fit, Method, Problem
from inference.comparison.compare import announcing, of_fits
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
from zoo.wording import probability, rounded

USUAL = ("laplace", "nuts")
FORECAST_YEARS, FORECAST_DRAWS = 3, 2000


def compare(
    source: Assessment | Problem | Sequence[AssessmentFit] | Sequence[Fit],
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
        An assessment or any `inference.Problem`, or a list of fits of one.
    methods
        Two or more methods or their names. By default ``laplace``, ``nuts`` and, if the assessment
        has a variance to profile, ``profile``. Settings that one method needs change for all.
    limit
        The SSB that risk is measured against. By default, the first fit's lowest estimate.
    """
    limit = None if limit is None else amount("limit", limit)
    if methods is not None and (isinstance(methods, str | Method) or len(methods) < 2):
        raise InputError("A comparison needs two methods or more.", 'Give ["laplace", "nuts"].')
    notes: list[str] = []
    given: Any = source
    if isinstance(source, Assessment):
        given, notes = _fit(source, methods or usual_methods(source), seed, progress)
        methods = None
    elif not isinstance(source, Problem | Sequence) or isinstance(source, str):
        raise InputError(f"Cannot compare {source!r}.", "Give what zoo.load returns, or fits.")
    with as_input_error():
        if isinstance(given, Problem) or not all(isinstance(f, AssessmentFit) for f in given):
            chosen = None if methods is None else [named.find(method) for method in methods]
            return Comparison(
                **_parts(inference.compare(given, chosen, seed=seed, progress=progress))
            )
        if methods is not None or len(given) < 2:
            raise InputError("Give two fits or more, and no methods.", "Or give an assessment.")
        stock = given[0].assessment
        sites = [*stock.parameters, *stock.family.series]
        found = of_fits([f.fit for f in given], sites, seed, progress, _difference(given))
    results = Frozen(dict(zip(found.fits, given, strict=True)))
    progress("Forecasting")
    risk, remarks = _risk(results, limit, seed)
    notes = [found.notes[0], *notes, *found.notes[1:], *remarks]
    return Comparison(**_parts(replace(found, notes=tuple(notes))), results=results, risk=risk)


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
    changes = [f"{key} = {needed[key]}" for key in _changed(stock, adapted) if key in needed]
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


def _changed(one: Assessment, other: Assessment) -> Iterator[str]:
    """The settings that make two assessments different models."""
    for key, value in one.settings:
        if key not in ("start", *named.METHODS) and repr(value) != repr(
            getattr(other.settings, key)
        ):
            yield key


def _difference(results: Sequence[AssessmentFit]) -> str:
    first, *others = (result.assessment for result in results)
    if len({(one.family.name, one.difference) for one in (first, *others)}) > 1:
        return "their models"
    keys = dict.fromkeys(key for other in others for key in _changed(first, other))
    return f"their settings ({', '.join(keys)})" if keys else ""


def _risk(
    results: Mapping[str, AssessmentFit], limit: float | None, seed: int
) -> tuple[pd.DataFrame | None, list[str]]:
    """Each method's chance of SSB below one limit, with F as in the last year."""
    frames, notes, origin = [], [], ""
    for name, result in results.items():
        forecasts = type(result.assessment.family).population is not Family.population
        if result.fit.uncertainty is None or not (forecasts or limit is not None):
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
            limit, origin = forecast.limit, f" (the lowest estimate by {name})"
        chance = forecast.risk.to_numpy(float)
        columns = {"method": name, "year": forecast.risk.index.to_numpy(int), "limit": limit}
        error_of = np.sqrt(chance * (1 - chance) / FORECAST_DRAWS)
        figures = {"probability_below_limit": chance, "mc_error": error_of}
        frames.append(pd.DataFrame(columns | figures).assign(converged=result.converged))
    if not frames or limit is None:
        return None, notes
    lasts = [frame.iloc[-1] for frame in frames]
    chances = [f"{probability(row['probability_below_limit'])} by {row['method']}" for row in lasts]
    note = (
        f"If F stays as it last was, the probability that SSB is below {rounded(limit, 5)}{origin} "
        f"in {lasts[0]['year']} is {', '.join(chances)}."
    )
    return pd.concat(frames, ignore_index=True), [note, *notes]
