"""A problem as values that a file can hold. Its model is code, and so is never stored."""

import inspect
import warnings
from collections import OrderedDict
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
import numpyro.distributions as dist
from numpyro.distributions import constraints

from inference.arrays import Array
from inference.errors import ModelError
from inference.model.tracing import bounds_of
from inference.problem import Label, Problem
from inference.results.netcdf import Labelled, Writer

ROLES = ("random", "penalised", "flat", "hyper", "on_demand", "start", "hold", "share")
MARK = "stockzoo.kind"
# The only classes that a file can ask for.
DISTRIBUTIONS = {
    name: kind
    for name, kind in vars(dist).items()
    if isinstance(kind, type) and issubclass(kind, dist.Distribution)
}


def describe(problem: Problem, *, arguments: bool) -> dict[str, object]:
    """The roles and labels of the sites, and if `arguments` is true the data and priors too."""
    saved: dict[str, object] = {
        "model": getattr(problem.model, "__name__", type(problem.model).__name__),
        "random": problem.random,
        "penalised": problem.penalised,
        "flat": problem.flat,
        "hyper": problem.hyper,
        "on_demand": problem.on_demand,
        "several_minima": problem.several_minima,
        **{
            role: {site: np.asarray(value) for site, value in getattr(problem, role).items()}
            for role in ("start", "hold", "share")
        },
        "supports": {site: bounds_of(support) for site, support in problem.supports.items()},
        "dims": {site: tuple(dims) for site, dims in problem.dims.items()},
        "coords": {dim: Labelled(labels, [dim], dim) for dim, labels in problem.coords.items()},
        "labels": {site: (x.text, x.scale, x.axes) for site, x in problem.labels.items()},
    }
    if arguments:
        try:
            priors = {site: _parameters(prior) for site, prior in problem.priors.items()}
            marks: list[str] = []
            args, kwargs = _marked((tuple(problem.args), dict(problem.kwargs)), marks)
            given = {"args": args, "kwargs": kwargs, "priors": priors}
            Writer().encode(given, "")
            # Under a key of their own, marked arguments cannot be mistaken for plain ones.
            saved |= {"marked": given} if marks else given
        except TypeError as error:
            saved["left_out"] = str(error)
            warnings.warn(
                f"The fit is saved without its model's arguments and priors, because {error}. "
                "To refit it, pass its Problem to open_fit.",
                stacklevel=4,
            )
    return saved


def restore(saved: Mapping[str, Any], model: Callable[..., object] | Problem | None) -> Problem:
    """The saved problem around `model`. A `Problem` brings its arguments, priors and labels."""
    kept = *ROLES, "dims", "coords", "several_minima"
    fields = {name: saved[name] for name in kept if name in saved}
    fields["supports"] = {site: _support(*ends) for site, ends in saved["supports"].items()}
    fields["labels"] = {site: Label(*parts) for site, parts in saved.get("labels", {}).items()}
    if isinstance(model, Problem):
        return model.replace(**fields | {"labels": {**fields["labels"], **model.labels}})
    if "args" in (given := saved.get("marked", saved)):
        priors = {site: _distribution(prior) for site, prior in given["priors"].items()}
        args, kwargs = _unmarked((given["args"], given["kwargs"]))
        fields |= {"args": args, "kwargs": kwargs, "priors": priors}
    elif model is not None:
        because = f", because {saved['left_out']}" if "left_out" in saved else ""
        raise ModelError(
            f"This fit was saved without its model's arguments{because}. "
            "Pass its Problem in place of the model function."
        )
    return Problem(model or Absent(saved["model"]), **fields)


class Absent:
    """Stands for the model of a fit that was opened without it."""

    absent = True

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, *args: object, **kwargs: object) -> None:
        raise ModelError(
            "This needs the model, and a saved fit holds no code. "
            f"Open it with the model function: open_fit(path, {self.__name__})."
        )


def _marked(value: Any, marks: list[str]) -> Any:
    """`value` with a marked dictionary for each distribution, and each mapping that keeps order."""
    if isinstance(value, dist.Distribution):
        marks.append("distribution")
        return {MARK: "distribution", "value": _parameters(value)}
    if type(value) is OrderedDict:  # JAX sorts the keys of other dictionaries
        marks.append("ordered")
        return {MARK: "ordered", "value": _marked(dict(value), marks)}
    if type(value) is dict:
        return {key: _marked(item, marks) for key, item in value.items()}
    return type(value)(_marked(x, marks) for x in value) if type(value) in (list, tuple) else value


def _unmarked(value: Any) -> Any:
    if type(value) is dict and MARK in value:
        build: Any = {"distribution": _distribution, "ordered": OrderedDict}[value[MARK]]
        return build(_unmarked(value["value"]))
    if type(value) is dict:
        return {key: _unmarked(item) for key, item in value.items()}
    return type(value)(map(_unmarked, value)) if type(value) in (list, tuple) else value


def _support(lower: float | Array, upper: float | Array) -> constraints.Constraint:
    above, below = np.isfinite(lower).all(), np.isfinite(upper).all()
    if above:
        return constraints.interval(lower, upper) if below else constraints.greater_than(lower)
    return constraints.less_than(upper) if below else constraints.real


def _parameters(prior: dist.Distribution) -> dict[str, object]:
    """One of NumPyro's distributions, by the arguments that make it again."""
    kind = type(prior)
    refusal = TypeError(f"a prior is of type {kind.__name__}")
    if DISTRIBUTIONS.get(kind.__name__) is not kind:
        raise refusal
    names = set(inspect.signature(kind.__init__).parameters) - {"self", "validate_args"}
    if "scale_tril" in names:
        names -= {"covariance_matrix", "precision_matrix"}
    given = {name: getattr(prior, name, None) for name in sorted(names)}
    bases = {name: _parameters(v) for name, v in given.items() if isinstance(v, dist.Distribution)}
    plain = {name: value for name, value in given.items() if name not in bases}
    saved: dict[str, object] = {"name": kind.__name__, "parameters": plain, "bases": bases}
    try:
        pairs = zip(jax.tree.leaves(prior), jax.tree.leaves(_distribution(saved)), strict=True)
        same = all(np.allclose(old, new, rtol=1e-14, atol=0) for old, new in pairs)
    except (TypeError, ValueError, AttributeError):
        same = False
    if not same:
        raise refusal
    return saved


def _distribution(saved: Mapping[str, Any]) -> dist.Distribution:
    bases = {name: _distribution(base) for name, base in saved["bases"].items()}
    return DISTRIBUTIONS[saved["name"]](**saved["parameters"], **bases)
