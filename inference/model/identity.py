"""A digest of a whole problem as it is computed, for stores that keep the results of fits."""

import jax
import numpy as np

from inference.arrays import is_key
from inference.compiler.runtime import numerics
from inference.digest import Unsure, digest
from inference.model.tracing import TracedModel, bounds_of
from inference.problem import Problem


@numerics()
def problem_digest(problem: Problem) -> str | None:
    """The same in every process, and different if anything that a fit depends on is.

    It covers the traced model with its priors, derivative rules, constants and data, the roles,
    starts, holds and shares of the sites, their labels, and any search for minima. It is None if
    the model has parts that cannot be seen, such as a callback. The method and the release of
    stockzoo are not covered.
    """
    model = TracedModel(problem.replace(on_demand=()))
    if model.identity is None:
        return None
    data = [np.asarray(jax.random.key_data(x) if is_key(x) else x) for x in model.data]
    roles = problem.random, problem.penalised, problem.flat, problem.hyper, problem.on_demand
    supports = {site: bounds_of(support) for site, support in problem.supports.items()}
    by_name = [
        {name: np.asarray(values[name]) for name in sorted(values)}
        for values in (problem.start, problem.hold, problem.share, problem.dims, problem.coords)
    ]
    routes = problem.easier(problem) if problem.easier else ()
    easier = [[problem_digest(step.replace(easier=None)) for step in route] for route in routes]
    if any(None in route for route in easier):
        return None
    search = problem.several_minima, easier
    try:
        return digest((model.identity, data, roles, supports, by_name, search))
    except Unsure:
        return None
