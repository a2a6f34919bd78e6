"""Each fleet's selectivity: a curve over ages or lengths, and its changes over the years."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, factor, sample
from numpyro.distributions import Distribution

from zoo.arrays import Array
from zoo.biology import selectivity
from zoo.distributions.fields import CohortField, RandomWalk, SeparableAR1
from zoo.models.sporc.axes import independent, unblock
from zoo.models.sporc.design import ByCell, Design, Parameters, SporcData
from zoo.models.sporc.parts.conversion import convert
from zoo.models.sporc.settings import Selectivity, SelectivityDeviations

FORMS: dict[str, tuple[Callable[..., Array], tuple[str, ...]]] = {
    "logistic": (selectivity.logistic, ("b50", "k")),
    "logistic_95": (selectivity.logistic_95, ("b50", "b95")),
    "gamma": (selectivity.gamma_dome, ("bmax", "gamma")),
    "power": (selectivity.power, ("phi",)),
    "double_normal": (selectivity.double_normal, ("p1", "p2", "p3", "p4", "p5", "p6")),
}


def curve_sites(fleet: str, form: str) -> dict[str, str]:
    """The site of each of a curve's parameters. All but the double normal's are logs."""
    prefix = f"{fleet}.selectivity_{'' if form == 'double_normal' else 'log_'}"
    return {name: prefix + name for name in FORMS[form][1]}


def selectivities(p: Parameters, data: SporcData, design: Design) -> dict[str, ByCell]:
    """Selectivity at age. A fleet that takes another's comes after it."""
    same_as = {fleet: design.settings.fleets[fleet].selectivity.same_as for fleet in design.fleets}
    own = {fleet: _at_age(p, data, design, fleet) for fleet in same_as if not same_as[fleet]}
    found: dict[str, ByCell] = {}
    for fleet in dict.fromkeys(name for f, other in same_as.items() for name in (other or f, f)):
        values = found[other] if (other := same_as[fleet]) else own[fleet]
        axes = design.axes[f"{fleet}.selectivity"]
        found[fleet] = axes.restore(deterministic(f"{fleet}.selectivity", axes.squeeze(values)))
    return found


def _at_age(p: Parameters, data: SporcData, design: Design, fleet: str) -> ByCell:
    options = design.settings.fleets[fleet].selectivity
    years, bins, changes = design.labels["year"], design.bins[options.over], options.deviations
    parameters = [p[site] for site in curve_sites(fleet, options.form).values()]
    if changes:
        site = f"{fleet}.selectivity_dev"
        deviations = design.axes[site].restore(sample(site, _process(p, design, fleet, changes)))
    if changes and changes.on_parameters:
        deviations = deviations.transpose(2, 3, 0, 1)[..., None]
        parameters = [unblock(values, years, options.year_blocks) for values in parameters]
        values = curve(options, bins, *map(jnp.add, parameters, deviations))
        original = "selectivity_smoothing" in design.settings.as_original
        rough = jnp.log(values) if original else deviations.swapaxes(0, 1)
        _smooth(f"{fleet}.year_smoothing", changes.year_smoothing, rough, 1, axis=0)
    else:
        values = unblock(curve(options, bins, *parameters), years, options.year_blocks)
    if changes and not changes.on_parameters:
        logs = jnp.log(values) + deviations.transpose(2, 0, 1, 3)
        _smooth(f"{fleet}.year_smoothing", changes.year_smoothing, logs, 2, axis=0)
        _smooth(f"{fleet}.bin_smoothing", changes.bin_smoothing, logs, 2, axis=-1)
        values = jnp.exp(logs)
        if changes.standardise:
            values /= values.mean((0, 3), keepdims=True)
    if options.over == "age":
        return values
    axes = design.axes[site := f"{fleet}.selectivity_at_length"]
    values = axes.restore(deterministic(site, axes.squeeze(values)))
    return convert(values, data["size_at_age"], reverse=True)


def curve(options: Selectivity, bins: np.ndarray, *parameters: Array) -> Array:
    """The curve whose sites have these values."""
    if options.form == "double_normal":
        return selectivity.double_normal(bins * 1.0, *parameters, anchor=options.descending_anchor)
    return FORMS[options.form][0](bins * 1.0, *map(jnp.exp, parameters))


def _process(
    p: Parameters, design: Design, fleet: str, options: SelectivityDeviations
) -> Distribution:
    """Deviations by region and sex, and then (parameter, year) or (year, bin)."""
    axes, sigma = design.axes[f"{fleet}.selectivity_dev"], p[f"{fleet}.selectivity_sigma"]
    if options.process == "iid":
        return independent(axes, sigma[..., None])
    if options.process == "random_walk":
        return RandomWalk(sigma.reshape(axes.shape[:-1]), axes.shape[-1]).to_event()
    within, field = axes.shape[:-2], (axes.shape[-2], axes.shape[-1])
    sigma = sigma.reshape(within)
    rho = [p[f"{fleet}.selectivity_{name}"].reshape(within) for name in options.correlations]
    if options.process == "ar1_2d":
        return SeparableAR1(sigma, rho[0], rho[1], field).to_event()
    marginal = options.process == "gmrf_marginal"
    return CohortField(sigma, rho[0], rho[1], rho[2], field, marginal=marginal).to_event()


def _smooth(name: str, weight: float, values: Array, order: int, axis: int) -> None:
    if weight:
        factor(name, -weight * jnp.square(jnp.diff(values, order, axis=axis)).sum())
