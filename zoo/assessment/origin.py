"""What tells one fit's files from another's, whether the fit is new or was opened again."""

import hashlib
import json
from contextlib import suppress

import numpy as np

from inference import Fit
from zoo.assessment.specification import Specification
from zoo.files.manifest import Origin, origin_in
from zoo.files.writing import strict
from zoo.settings.methods import METHODS


def of_data(assessment: Specification) -> Origin:
    """What every fit of these data by this model has, whatever its settings turn out to be."""
    words = {
        "name": assessment.name,
        "model": assessment.family.name,
        "simulated": str(assessment.simulated),
    }
    return words | {
        f"data.{name}": _short(np.nan_to_num(table.values.astype(float), nan=-np.pi).tobytes())
        for name, table in assessment.data.variables.items()
        if table.dtype.kind in "biuf"
    }


def of_assessment(assessment: Specification) -> Origin:
    """The data and the settings, but for those that only say how to search or to advise."""
    settings = {}
    with suppress(ValueError):  # a user's own settings need not be JSON
        settings = json.loads(assessment.settings.model_dump_json(), parse_int=float)
    return dict(of_data(assessment)) | {
        f"settings.{name}": _short(json.dumps(value, sort_keys=True).encode())
        for name, value in settings.items()
        if name not in ("start", "advice", *METHODS)
    }


def of_fit(assessment: Specification | None, fit: Fit) -> Origin:
    """The assessment, the method and the estimates. A plain NumPyro model has no assessment."""
    sites = assessment.family.series if assessment else fit.estimate
    estimates = {site: np.ravel(fit.estimate[site]) for site in sites if site in fit.estimate}
    series = {site: {"estimate": values} for site, values in estimates.items()}
    told = origin_in(strict({"method": fit.method, "objective": fit.objective, "series": series}))
    return {**(of_assessment(assessment) if assessment else {}), **told}


def of_source(assessment: Specification, fit: Fit | None) -> Origin:
    """The origin of work that starts from a fit, or from an assessment alone."""
    return of_assessment(assessment) if fit is None else of_fit(assessment, fit)


def _short(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:12]
