"""Open a saved fit of an assessment, and make its model again."""

import json
import os
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from inference.errors import SavedFitError
from inference.results import netcdf, reader, writer
from zoo.assessment.core import Assessment, AssessmentFit
from zoo.assessment.output import FILE_NAME
from zoo.errors import InputError
from zoo.family import Family
from zoo.models import catalogue


def open_fit(source: str | os.PathLike[str], *, model: Family[Any] | None = None) -> AssessmentFit:
    """Open a saved fit, to tabulate, plot, diagnose or refit it without the original files.

    Parameters
    ----------
    source
        A saved fit, or a folder of results that holds ``fit.nc``.
    model
        Your own `Family`, if the fit is of one that is not registered.

    Raises
    ------
    InputError
        If the file is missing, damaged or of a newer format.
    """

    path = Path(source).expanduser()
    if path.is_dir() and not (path := path / FILE_NAME).exists():
        cause = f"This folder has no {FILE_NAME}."
        raise InputError(cause, "Give a folder that stockzoo fit wrote.", path.parent)
    try:
        contents = netcdf.read(path)
        with reader.reading(path):
            assessment = _assessment(contents["assessment"], model, path)
            fit = reader.restore(contents, assessment.problem)
            same_code = contents["versions"]["stockzoo"] == writer.versions()["stockzoo"]
        if not same_code or assessment.family.name not in catalogue.BUILT_IN:
            reader.check_model(fit, path)
    except SavedFitError as error:
        raise InputError(error.cause, error.remedy, path) from None
    return AssessmentFit(assessment, fit)


def _assessment(contents: Any, model: Family[Any] | None, path: Path) -> Assessment:

    if contents is None:
        cause = "This is a fit of a plain NumPyro model, not of an assessment."
        raise SavedFitError(cause, "Open it with inference.open_fit.", path)
    if model is None and contents["model"] not in catalogue.titles():
        raise SavedFitError(
            f"This is a fit of the model {contents['model']!r}, which is not known here.",
            "If it is your own, pass its Family as model. If not, upgrade stockzoo.",
            path,
        )
    family, data = catalogue.find(model or contents["model"]), contents["data"]
    try:
        chosen = family.settings.model_validate_json(contents["chosen"])
        used = family.settings.model_validate_json(contents["settings"])
        # A default that has changed since the fit is pinned, so that the model stays the same.
        then = json.loads(used.model_dump_json())
        now = json.loads(family.resolve(data, chosen).model_dump_json())
        moved = [key for key in then if json.dumps(then[key]) != json.dumps(now[key])]
        chosen = chosen.model_copy(update={key: getattr(used, key) for key in moved})
        kept = {name: contents[name] for name in ("truth", "notes")}
        return Assessment(family, contents["name"], data, chosen, contents["simulated"], **kept)
    except (ValidationError, InputError) as error:
        if isinstance(error, ValidationError):
            first = error.errors()[0]
            detail = f"{'.'.join(map(str, first['loc']))}: {first['msg']}."
        else:
            detail = error.cause
        cause = f"The {family.name} model does not take this fit's settings. {detail}"
        raise SavedFitError(cause, "Open it with the version that wrote it.", path) from None
