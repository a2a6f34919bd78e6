"""Tag recaptures: what is expected, and the likelihoods."""

from collections.abc import Mapping
from functools import reduce

import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, handlers, sample
from numpyro.distributions import Distribution

from zoo.arrays import Array
from zoo.biology.tags import recaptures
from zoo.distributions.compositions import DirichletMultinomial, Multinomial, proportions
from zoo.distributions.counts import Counts
from zoo.models.sporc.axes import unblock
from zoo.models.sporc.design import ByCell, ByYearRegion, Design, Moves, Parameters
from zoo.models.sporc.pooling import TINY, TagData, as_observed

MEAN_OVER = {"by_age_and_sex": (), "by_age": (2,), "by_sex": (3,), "mean": (2, 3)}


def tag_rates(
    design: Design, f: Mapping[str, ByYearRegion], selectivity: Mapping[str, ByCell], m: ByCell
) -> tuple[ByCell, ByCell]:
    """The fishing and natural mortality of tagged fish, which by default are those of the stock."""
    options = design.settings.tags

    def caught_by(fleet: str) -> ByCell:
        selected = selectivity[fleet]
        if options.selectivity == "mean_of_sexes":
            selected = selected.mean(2, keepdims=True)
        elif options.selectivity == "uniform":
            selected = np.ones(selected.shape[-1])
        return f[fleet][..., None, None] * selected

    fleets = [fleet for fleet in design.fleets if fleet in f]  # JAX sorts the keys of `f`
    fleets = fleets[:1] if options.fisheries == "first" else fleets
    over = MEAN_OVER[options.natural_mortality]
    return reduce(jnp.add, map(caught_by, fleets)), m.mean(over, keepdims=True) if over else m


def observe_tags(
    p: Parameters, seen: TagData, design: Design, f: ByCell, z: ByCell, movement: Moves | None
) -> None:
    """Tagged fish move as others do, are caught at the rate `f`, die at `z`, and shed tags."""
    options, since = design.settings.tags, slice(design.first_release, None)
    form, fraction = options.likelihood, options.release_year_fraction
    reporting = unblock(p["tag_reporting"], design.labels["year"], options.reporting.year_blocks)
    caught = recaptures(
        seen["released"] * jnp.exp(-p["tag_mortality"]),
        (f * reporting[..., None, None])[since],
        (z + p["tag_shedding"])[since],
        movement if movement is None or len(movement) == 1 else movement[since],
        seen["pools"],
        options.max_years_at_liberty or 1,
        fraction,
    )
    if "release_year_fishing" in design.settings.as_original:
        caught = caught.at[0].divide(fraction)
    counts = caught.reshape(-1, *caught.shape[3:])[seen["rows"]] + TINY * seen["pools"].sum((0, 1))
    counts *= seen["fitted"][..., None, None]
    expected = as_observed(form, counts, seen["size"]).reshape(seen["observed"].shape)
    errors = _likelihood(p, form, expected, seen["size"])
    with handlers.scale(scale=options.weight):
        sample("tags", errors.mask(seen["present"]), obs=seen["observed"])

    returned: Array = counts.sum(-1)
    if form.endswith("recapture"):
        returned = proportions(returned) * seen["size"][:, None, None]
    for name, place in (("tags_predicted", seen["year"]), ("tags_by_liberty", seen["path"])):
        *within, regions = design.axes[name].full
        totals = jnp.zeros((np.prod(within), regions)).at[place].add(returned, mode="drop")
        deterministic(name, totals.reshape(design.axes[name].shape))


def _likelihood(p: Parameters, form: str, expected: Array, size: Array) -> Distribution:
    if form.startswith("multinomial"):
        return Multinomial(expected, size, constant="none")
    if form.startswith("dirichlet"):
        return DirichletMultinomial(expected, size, jnp.exp(p["tag_log_dispersion"]))
    return Counts(expected, None if form == "poisson" else jnp.exp(p["tag_log_dispersion"]))
