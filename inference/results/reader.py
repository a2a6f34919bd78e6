"""Open a saved fit."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from inference.errors import ModelError, SavedFitError
from inference.model import replay
from inference.model.tracing import sites
from inference.problem import Problem
from inference.results import netcdf, stored_problem
from inference.results.estimates import COLUMNS, Traits, Verdict
from inference.results.fit import Fit
from inference.results.normal import JointNormal
from inference.results.posterior import Posterior

TRAITS_BY_METHOD = {
    "laplace": Traits(maximises=True, integrates=True),
    "nuts": Traits(samples=True),
    "nuts-laplace": Traits(samples=True, integrates=True),
    "profile": Traits(profiles=True, integrates=True),
}
"""For a file that does not hold the traits of its method."""


def _traits(saved: Mapping[str, Any]) -> Traits:
    if "traits" not in saved:
        return TRAITS_BY_METHOD.get(
            saved["method"], Traits(samples=bool(saved.get("sample_stats")))
        )
    known = {trait.name for trait in fields(Traits)}
    return Traits(**{name: value for name, value in saved["traits"].items() if name in known})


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
    path: str | os.PathLike[str], model: Callable[..., object] | Problem | None = None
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


def restore(saved: Mapping[str, Any], model: Callable[..., object] | Problem | None) -> Fit:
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
        traits=_traits(saved),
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
