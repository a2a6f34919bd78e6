"""Age and length compositions: what is expected, and the likelihoods."""

from typing import Literal

import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, handlers, sample
from numpyro.distributions import Distribution

from zoo.arrays import Array
from zoo.distributions.compositions import DirichletMultinomial, Multinomial
from zoo.distributions.logistic_normal import LogisticNormal
from zoo.models.sporc.design import ByCell, Design, Parameters, SporcData, seen_by
from zoo.models.sporc.parts.conversion import Years, convert
from zoo.models.sporc.pooling import POOLED
from zoo.models.sporc.settings import Compositions

Groups = tuple[tuple[int, ...], tuple[int, ...]]
HYPERPARAMETERS = {
    "multinomial": (),
    "dirichlet_multinomial": ("log_theta",),
    "logistic_normal_iid": ("log_theta",),
    "logistic_normal_ar1": ("log_theta", "rho_bin"),
    "logistic_normal_2d": ("log_theta", "rho_bin", "rho_sex"),
}


def observe_compositions(
    p: Parameters,
    data: SporcData,
    design: Design,
    fleet: str,
    source: Literal["age_comps", "length_comps"],
    numbers: ByCell,
) -> None:
    """The ages or lengths of the `numbers` that the fleet samples."""
    site, seen = f"{fleet}.{source}", seen_by(data, fleet, source)
    options: Compositions = getattr(design.settings.fleets[fleet], source)
    every_year = _expected(data, source, options, numbers, ...)
    deterministic(f"{site}_predicted", design.axes[f"{site}_predicted"].squeeze(every_year))

    expected, rows = _expected(data, source, options, numbers, seen["years"]), seen["size"].shape
    given = [p[f"{site}_{name}"] for name in HYPERPARAMETERS[options.likelihood]]
    if options.likelihood != "multinomial":
        given.append(np.array(options.weight))
    by_row = (*expected.shape[:2], 1 if options.structure == "joint" else expected.shape[2])
    given = [jnp.broadcast_to(value, by_row).reshape(rows) for value in given]
    weight = given.pop() if given else 1.0
    swapped = "kronecker_order" in design.settings.as_original
    groups = sex_and_place(expected.shape[2], expected.shape[3], swapped)
    errors = likelihood(options, expected.reshape(*rows, -1), seen["size"], *given, groups=groups)
    with handlers.scale(scale=weight):
        sample(site, errors.mask(seen["present"]), obs=seen["observed"])


def _expected(
    data: SporcData, source: str, options: Compositions, numbers: ByCell, years: Years
) -> Array:
    """Proportions as (year, region, sex, bin), after any ageing error."""
    amounts = numbers[years]
    if source == "length_comps":
        amounts = convert(amounts, data["size_at_age"], years)
    read = amounts = amounts.sum(POOLED[str(options.structure)], keepdims=True)
    if source == "age_comps" and "ageing_error" in data:
        read = convert(amounts, data["ageing_error"], years)
    if options.structure == "split":
        return read / amounts.sum(-1, keepdims=True)
    return read / read.sum((2, 3) if options.structure == "joint" else 3, keepdims=True)


def likelihood(
    options: Compositions, expected: Array, size: Array, *given: Array, groups: Groups
) -> Distribution:
    """The distribution of observed proportions, `given` its `HYPERPARAMETERS`."""
    added = options.added_constant or 0.0
    if options.likelihood == "multinomial":
        return Multinomial(expected, size, added=added, renormalise=False, constant="saturated")
    theta, *rho = jnp.exp(given[0]), *given[1:]
    if options.likelihood == "dirichlet_multinomial":
        return DirichletMultinomial(expected + added, size, theta)
    if options.likelihood == "logistic_normal_2d":
        return LogisticNormal(expected, theta, rho[0], groups=groups, rho_group=rho[1])
    return LogisticNormal(expected, theta, *rho)


def sex_and_place(sexes: int, bins: int, swapped: bool = False) -> Groups:
    """Each element of a joint vector as the covariance sees it."""
    sex, place = np.indices((bins, sexes))[::-1] if swapped else np.indices((sexes, bins))
    return tuple(sex.ravel().tolist()), tuple(place.ravel().tolist())
