"""Open a saved fit of an assessment, make its model again, and check that it is the fit's."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from inference import Problem
from inference.errors import SavedFitError
from inference.results import evidence, netcdf, reader, stored_problem
from zoo import declarations
from zoo.assessment import lineage
from zoo.assessment.absent import REMEDY, AbsentModel, absent
from zoo.assessment.core import Assessment, AssessmentFit
from zoo.assessment.output import FILE_NAME
from zoo.errors import InputError
from zoo.family import AnyFamily
from zoo.models import catalogue
from zoo.settings.base import Settings

Contents = Mapping[str, Any]
"""What `inference.results.writer.save` wrote, or a part of it."""


def open_fit(source: str | os.PathLike[str], *, model: AnyFamily | None = None) -> AssessmentFit:
    """Open a saved fit, to tabulate, plot, diagnose or refit it without the original files.

    Parameters
    ----------
    source
        A saved fit, or a folder of results that holds ``fit.nc``.
    model
        The `Family` that was fitted, if it is a changed one, or your own and not registered. The
        fit of a changed model opens without it, but can then only be shown.

    Raises
    ------
    InputError
        If the file is missing, damaged or of a newer format, or the model is not the fit's.
    """
    path = Path(source).expanduser()
    if path.is_dir() and not (path := path / FILE_NAME).exists():
        cause = f"This folder has no {FILE_NAME}."
        raise InputError(cause, "Give a folder that stockzoo fit wrote.", path.parent)
    try:
        contents = netcdf.read(path)
        with reader.reading(path):
            assessment = _fitted(contents, model, path)
            return AssessmentFit(assessment, reader.restore(contents, assessment.problem))
    except SavedFitError as error:
        raise InputError(error.cause, error.remedy, path) from None


def _fitted(contents: Contents, model: AnyFamily | None, path: Path) -> Assessment:
    """The assessment that was fitted, or else one that can only show the fit."""
    if (about := contents["assessment"]) is None:
        cause = "This is a fit of a plain NumPyro model, not of an assessment."
        raise SavedFitError(cause, "Open it with inference.open_fit.", path)
    if model is None and about["model"] not in catalogue.titles():
        raise SavedFitError(
            f"This is a fit of the model {about['model']!r}, which is not known here.",
            "If it is your own, pass its Family as model. If not, upgrade stockzoo.",
            path,
        )
    family = catalogue.find(model or about["model"])
    guessed = model is None and family.name in catalogue.BUILT_IN
    try:
        assessment = _assessment(about, family, *_settings(about, family, guessed))
        _ = assessment.problem
    except (ValidationError, InputError) as error:
        detail = _detail(error)
        if guessed and about.get("record", {}).get("difference"):
            return _shown(contents, family, detail, path)
        cause = f"The {family.name} model does not take this fit's settings. {detail}"
        remedy = "Open it with the family that was fitted, and the version that wrote it."
        raise SavedFitError(cause, remedy, path) from None
    if not (reason := _objection(contents, assessment, guessed)):
        return assessment
    if guessed:
        return _shown(contents, family, reason, path)
    said = about.get("record", {}).get("difference")
    fitted = f" In the one that was, {said}." if said and said != reason else ""
    cause = f"This {family.name} model is not the one that was fitted: {reason}.{fitted}"
    raise SavedFitError(cause, "Open it with the model that was fitted.", path)


def _detail(error: ValidationError | InputError) -> str:
    if isinstance(error, InputError):
        return error.cause
    first = error.errors()[0]
    return f"{'.'.join(map(str, first['loc']))}: {first['msg']}."


def _settings(about: Contents, family: AnyFamily, guessed: bool) -> tuple[Settings, Settings]:
    """The settings as they were chosen and as they were used, without any that a subclass added."""
    lenient = guessed and about.get("record", {}).get("subclass", True)

    def read(text: str) -> Settings:
        known = family.settings.model_fields
        values = {key: x for key, x in json.loads(text).items() if key in known or not lenient}
        return family.settings.model_validate_json(json.dumps(values))

    return read(about["chosen"]), read(about["settings"])


def _assessment(about: Contents, family: AnyFamily, chosen: Settings, used: Settings) -> Assessment:
    # A default that has changed since the fit is pinned, so that the model stays the same.
    then = json.loads(used.model_dump_json())
    now = json.loads(family.resolve(about["data"], chosen).model_dump_json())
    moved = [key for key in then if json.dumps(then[key]) != json.dumps(now[key])]
    chosen = chosen.model_copy(update={key: getattr(used, key) for key in moved})
    kept = {name: about[name] for name in ("truth", "notes")}
    return Assessment(family, about["name"], about["data"], chosen, about["simulated"], **kept)


def _objection(contents: Contents, assessment: Assessment, guessed: bool) -> str:
    """Why the fit is not of this assessment's model. The file's word comes before its numbers."""
    record, problem = contents["assessment"].get("record", {}), assessment.problem
    if assessment.family.name in catalogue.BUILT_IN and not assessment.difference:
        # An overwritten function may have had no effect, which the numbers will show.
        if record.get("difference") and (guessed or not record["patched"]):
            return record["difference"]
        name = contents["problem"]["model"]
        unmarked = not record and lineage.is_built_in(assessment.family)
        if unmarked and name != problem.model.__name__:
            return f"its model function was {name!r}"
    fit = reader.restore({**contents, "first_draws": None}, problem)
    compared = _compared(assessment, fit.problem, released=not record)
    try:
        return evidence.objection(fit, problem, record.get("densities", {}), compared)
    except (TypeError, IndexError, KeyError) as error:
        return f"the model fails on the saved data, with {error!r}"


def _compared(
    assessment: Assessment, problem: Problem, *, released: bool
) -> dict[str, np.ndarray | bool]:
    """The sites whose stored values the model must give."""
    predicted = [source.predicted for source in assessment.observations]
    sites: dict[str, np.ndarray | bool] = dict.fromkeys(
        [*assessment.family.series, "numbers", *predicted], True
    )
    weight = assessment.data.get("catch_weight")
    if released and weight is not None and "year" in weight.dims and "catch" in sites:
        # A file without a record may count a catch that has no weight as nothing.
        weighed = (weight > 0).all([dim for dim in weight.dims if dim != "year"])
        sites["catch"] = np.isin(problem.coords["year"], weighed["year"].values[weighed.values])
    return sites


def _shown(contents: Contents, family: AnyFamily, reason: str, path: Path) -> Assessment:
    """An assessment with the built-in family's labels and tables, and no model."""
    about, estimate = contents["assessment"], contents["estimate"]
    record = about.get("record", {})
    difference = record.get("difference") or reason.rstrip(".")
    refusal = SavedFitError(
        f"This is not a fit of the usual {family.name} model: {difference}.", REMEDY, path
    )
    model = AbsentModel(contents["problem"]["model"], family.name, difference)
    stored = stored_problem.restore(contents["problem"], Problem(model))
    try:
        chosen, used = _settings(about, family, guessed=True)
        usual = family.parameters(about["data"], used)
        sites = family.declare(about["data"], used)
        declared, labels = {site.name for site in sites}, declarations.labels(sites)
        alike = {s: x for s, x in labels.items() if s in estimate and estimate[s].shape == x.shape}
        stored = stored.replace(labels=stored.labels or alike)
        added = [site for site in estimate if site not in {*declared, *stored.random}]
        reported = [site for site in record.get("parameters", usual + added) if site in estimate]
        stand_in = absent(family, difference, stored, reported, record)
        assessment = _assessment(about, stand_in, chosen, used)
        needed = [*family.series, *(source.predicted for source in assessment.observations)]
    except (ValidationError, InputError):
        raise refusal from None
    if not set(needed) <= set(estimate):
        raise refusal
    return assessment
