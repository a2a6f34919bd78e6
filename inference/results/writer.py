"""Save any fit to one netCDF file."""

import os
import platform
import sys
from collections.abc import Mapping
from dataclasses import asdict
from functools import cache
from importlib import metadata
from pathlib import Path

import numpy as np
from scipy import sparse

from inference.model.tracing import sites
from inference.problem import Problem
from inference.results import netcdf, stored_problem
from inference.results.estimates import COLUMNS, Estimates
from inference.results.netcdf import Labelled
from inference.results.normal import JointNormal
from inference.results.sample import Sample

LIBRARIES = ("jax", "jaxlib", "numpyro", "numpy", "scipy", "xarray")

DRAWS = 1000
"""How many draws stand for a kind of uncertainty that only its own code could rebuild."""

MOST_BYTES = 32e6
"""Beyond this, the draws of an assessment's largest derived sites are worked out on opening."""


def save(
    fit: Estimates,
    path: str | os.PathLike[str],
    assessment: Mapping[str, object] | None = None,
    title: str = "",
) -> Path:
    """Write `fit`. An `assessment` is what its problem is made from, and replaces the arguments."""
    path = Path(path).expanduser()
    contents = {
        "method": fit.method,
        "traits": asdict(fit.traits),
        "objective": float(fit.objective),
        "seed": int(fit.seed),
        "verdict": {
            "converged": bool(fit.converged),
            "messages": tuple(fit.verdict.messages),
            "checks": fit.verdict.checks,
            "boundary": tuple(fit.verdict.boundary),
        },
        "statistics": fit.statistics,
        "timings": fit.timings,
        "versions": versions(),
        "problem": stored_problem.describe(fit.problem, arguments=assessment is None),
        **{
            column: {
                site: Labelled(v, _dims(fit, site)) for site, v in getattr(fit, column).items()
            }
            for column in COLUMNS
        },
        **_uncertainty(fit, model_is_known=assessment is not None),
        "details": fit.details,
        "assessment": assessment,
    }
    about = {
        "title": f"{title or 'A model'}, fitted by {fit.method}",
        "verdict": str(fit.verdict),
        "seed": str(fit.seed),
        "versions": ", ".join(f"{name} {version}" for name, version in versions().items()),
    }
    writer = netcdf.Writer()
    try:
        encoded = writer.encode(contents, "")
    except TypeError as error:
        remedy = "Keep to numbers, text, arrays and xarray datasets."
        raise TypeError(f"This fit cannot be saved, because {error}. {remedy}") from None
    writer.write(path, encoded, about)
    return path


@cache
def versions() -> dict[str, str]:
    """The versions of stockzoo, Python and the libraries that compute a fit."""
    try:
        own = metadata.version("stockzoo")
    except metadata.PackageNotFoundError:
        own = "checkout"
    libraries = {name: sys.modules[name].__version__ for name in LIBRARIES}
    return {"stockzoo": own, "python": platform.python_version(), **libraries}


def _dims(fit: Estimates, site: str) -> tuple[str, ...]:
    known = isinstance(fit.estimate.get(site), np.ndarray)
    return fit.dims(site) if known else ()


def _uncertainty(fit: Estimates, model_is_known: bool) -> dict[str, object]:
    joint = fit.uncertainty
    if joint is None:
        return {}
    if type(joint) is JointNormal:
        inner = sparse.csr_array(joint.inner_hessian)
        dense = ("theta", "u", "hessian", "covariance", "sensitivity")
        normal = {name: getattr(joint, name) for name in dense}
        parts = {"data": inner.data, "indices": inner.indices, "indptr": inner.indptr}
        return {"normal": normal | {"names": np.array(joint.names, str), "inner_hessian": parts}}
    if not isinstance(joint, Sample):
        joint = Sample({s: np.asarray(v)[None] for s, v in fit.draws(DRAWS, fit.seed).items()})
    left_out = _too_large(joint, fit.problem) if model_is_known else []
    return {
        "first_draws": {site: joint.samples[site][0, 0] for site in left_out},
        "posterior": {
            site: None
            if site in left_out
            else Labelled(values, ("chain", "draw", *_dims(fit, site)))
            for site, values in joint.samples.items()
        },
        "sample_stats": {n: Labelled(v, ("chain", "draw")) for n, v in joint.statistics.items()},
    }


def _too_large(posterior: Sample, problem: Problem) -> list[str]:
    sizes = {site: np.asarray(draws).nbytes for site, draws in posterior.samples.items()}
    if sum(sizes.values()) <= MOST_BYTES or not set((found := sites(problem)).latent) <= set(sizes):
        return []
    left_out: list[str] = []
    for site in sorted(set(found.derived) & set(sizes), key=lambda site: (-sizes[site], site)):
        if sum(sizes.values()) > MOST_BYTES:
            left_out.append(site)
            sizes[site] = 0
    return left_out
