"""Save any fit to one netCDF file, and open it again."""

import os
import platform
import sys
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from inference.errors import ModelError, SavedFitError
from inference.model import replay
from inference.model.tracing import sites
from inference.problem import Problem
from inference.results import netcdf, stored_problem
from inference.results.fit import COLUMNS, Fit, Verdict
from inference.results.netcdf import Labelled
from inference.results.normal import JointNormal
from inference.results.posterior import Posterior

LIBRARIES = ("jax", "jaxlib", "numpyro", "numpy", "scipy", "xarray")
DRAWS = 1000
"""How many draws stand for a kind of uncertainty that only its own code could rebuild."""
MOST_BYTES = 32e6
"""Beyond this, the draws of an assessment's largest derived sites are worked out on opening."""


def save(
    fit: Fit,
    path: str | os.PathLike[str],
    assessment: Mapping[str, Any] | None = None,
    title: str = "",
) -> Path:
    """Write `fit`. An `assessment` is what its problem is made from, and replaces the arguments."""
    path = Path(path).expanduser()
    contents = {
        "method": fit.method,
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


def _dims(fit: Fit, site: str) -> tuple[str, ...]:
    known = isinstance(fit.estimate.get(site), np.ndarray)
    return fit.dims(site) if known else ()


def _uncertainty(fit: Fit, model_is_known: bool) -> dict[str, Any]:
    joint = fit.uncertainty
    if joint is None:
        return {}
    if type(joint) is JointNormal:
        inner = sparse.csr_array(joint.inner_hessian)
        dense = ("theta", "u", "hessian", "covariance", "sensitivity")
        normal = {name: getattr(joint, name) for name in dense}
        parts = {"data": inner.data, "indices": inner.indices, "indptr": inner.indptr}
        return {"normal": normal | {"names": np.array(joint.names, str), "inner_hessian": parts}}
    if not isinstance(joint, Posterior):
        joint = Posterior({s: np.asarray(v)[None] for s, v in fit.draws(DRAWS, fit.seed).items()})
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


def _too_large(posterior: Posterior, problem: Problem) -> list[str]:
    sizes = {site: np.asarray(draws).nbytes for site, draws in posterior.samples.items()}
    if sum(sizes.values()) <= MOST_BYTES or not set((found := sites(problem)).latent) <= set(sizes):
        return []
    left_out: list[str] = []
    for site in sorted(set(found.derived) & set(sizes), key=lambda site: (-sizes[site], site)):
        if sum(sizes.values()) > MOST_BYTES:
            left_out.append(site)
            sizes[site] = 0
    return left_out


def _samples(saved: Mapping[str, Any], problem: Problem) -> dict[str, np.ndarray]:
    """The saved draws, and those that were left out if there is a model to give them."""
    samples, first = dict(saved["posterior"]), saved.get("first_draws")
    if first and not isinstance(problem.model, stored_problem.Absent):
        shapes = sites(problem).latent
        chains = samples[next(iter(shapes))].shape[:2]
        latent = {site: samples[site].reshape(-1, *shape) for site, shape in shapes.items()}
        for site, draws in replay.derived(problem, latent, first).items():
            samples[site] = draws.reshape(chains + draws.shape[1:])
            if not np.allclose(draws[0], first[site], rtol=1e-6, equal_nan=True):
                change = f"The model has changed since this fit: its draws of {site} now differ."
                warnings.warn(change, stacklevel=4)
    return {site: draws for site, draws in samples.items() if draws is not None}


def open_fit(
    path: str | os.PathLike[str], model: Callable[..., Any] | Problem | None = None
) -> Fit:
    """Open a fit that `Fit.save` wrote. Nothing in the file is imported or run.

    Parameters
    ----------
    path
        The file.
    model
        The model function, which is needed to refit, to draw from a Laplace fit and to convert
        to ArviZ. Give the `Problem` instead if the model's arguments could not be saved.

    Raises
    ------
    SavedFitError
        If the file is missing, damaged or of a newer format, or the model is not the fit's.
    """
    path = Path(path).expanduser()
    with reading(path):
        fit = restore(netcdf.read(path), model)
    if model is not None:
        check_model(fit, path)
    return fit


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Report contents that do not make a fit as a fault of the file."""
    try:
        yield
    except ModelError as error:
        raise SavedFitError(str(error), "", path) from None
    except SavedFitError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise netcdf.damaged(path) from error


def restore(saved: Mapping[str, Any], model: Callable[..., Any] | Problem | None) -> Fit:
    """The fit that the contents of a file stand for."""
    problem = stored_problem.restore(saved["problem"], model)
    uncertainty: JointNormal | Posterior | None = None
    if "normal" in saved:
        normal = dict(saved["normal"])
        parts = tuple(normal["inner_hessian"][part] for part in ("data", "indices", "indptr"))
        normal["inner_hessian"] = sparse.csr_array(parts, shape=(len(normal["u"]),) * 2)
        normal["inner_hessian"].check_format()
        normal["names"] = tuple(normal["names"].tolist())
        uncertainty = JointNormal(**normal)
    elif "posterior" in saved:
        uncertainty = Posterior(_samples(saved, problem), saved["sample_stats"])
    plain = ("method", "objective", "seed", "statistics", "timings", "details", *COLUMNS)
    return Fit(
        problem=problem,
        verdict=Verdict(**saved["verdict"]),
        uncertainty=uncertainty,
        **{name: saved[name] for name in plain},
    )


def check_model(fit: Fit, path: Path) -> None:
    """Refuse a model whose sites are not those of the fit."""
    remedy = "Open it with the model that was fitted."
    try:
        found = sites(fit.problem)
    except (TypeError, IndexError, KeyError) as error:
        raise SavedFitError(f"The model fails on the saved data: {error}.", remedy, path) from error
    for site, shape in (found.latent | found.derived).items():
        if site in fit.estimate and np.shape(fit.estimate[site]) != shape:
            cause = f"The model's {site!r} has shape {shape}, but the fit's has another."
            raise SavedFitError(cause, remedy, path)
        if site in found.latent and site not in fit.estimate and fit.uncertainty is not None:
            raise SavedFitError(f"The model has a site {site!r} that the fit lacks.", remedy, path)
