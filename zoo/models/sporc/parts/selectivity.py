"""Each fleet's selectivity: a curve over ages or lengths, and its changes over the years."""

from typing import Any

import jax.numpy as jnp
from numpyro import factor

from zoo.biology import selectivity
from zoo.distributions.fields import CohortField, RandomWalk, SeparableAR1
from zoo.models.sporc.axes import unblock
from zoo.models.sporc.conversion import convert
from zoo.models.sporc.design import Sites
from zoo.models.sporc.fleet_settings import Selectivity, SelectivityDeviations

FORMS: dict[str, tuple[Any, tuple[str, ...]]] = {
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


def selectivities(sites: Sites, data: dict[str, Any]) -> dict[str, Any]:
    """Selectivity at age, for every fleet that is modelled."""
    options = {name: fleet.selectivity for name, fleet in sites.settings.fleets.items()}
    used = [fleet for fleet in options if f"{fleet}.selectivity" in sites.design.derived]
    own = {fleet: _at_age(sites, data, fleet) for fleet in used if not options[fleet].same_as}
    found = {fleet: own[options[fleet].same_as or fleet] for fleet in used}
    for fleet, values in found.items():
        sites.report(f"{fleet}.selectivity", values)
    return found


def _at_age(sites: Sites, data: dict[str, Any], fleet: str) -> Any:
    options = sites.settings.fleets[fleet].selectivity
    years, changes = sites.labels["year"], options.deviations
    parameters = [sites[site] for site in curve_sites(fleet, options.form).values()]
    if changes and changes.on_parameters:
        deviations = _deviations(sites, fleet, changes).transpose(2, 3, 0, 1)[..., None]
        parameters = [unblock(p, years, options.year_blocks) for p in parameters]
        values = curve(options, sites.labels[options.over], *map(jnp.add, parameters, deviations))
        original = "selectivity_smoothing" in sites.settings.as_original
        rough = jnp.log(values) if original else deviations.swapaxes(0, 1)
        _smooth(f"{fleet}.year_smoothing", changes.year_smoothing, rough, 1, axis=0)
    else:
        values = curve(options, sites.labels[options.over], *parameters)
        values = unblock(values, years, options.year_blocks)
    if changes and not changes.on_parameters:
        logs = jnp.log(values) + _deviations(sites, fleet, changes).transpose(2, 0, 1, 3)
        _smooth(f"{fleet}.year_smoothing", changes.year_smoothing, logs, 2, axis=0)
        _smooth(f"{fleet}.bin_smoothing", changes.bin_smoothing, logs, 2, axis=-1)
        values = jnp.exp(logs)
        if changes.standardise:
            values /= values.mean((0, 3), keepdims=True)
    if options.over == "age":
        return values
    sites.report(f"{fleet}.selectivity_at_length", values)
    return convert(values, data["size_at_age"], reverse=True)


def curve(options: Selectivity, bins: Any, *parameters: Any) -> Any:
    """The curve whose sites have these values."""
    if options.form == "double_normal":
        return selectivity.double_normal(bins * 1.0, *parameters, anchor=options.descending_anchor)
    return FORMS[options.form][0](bins * 1.0, *map(jnp.exp, parameters))


def _deviations(sites: Sites, fleet: str, options: SelectivityDeviations) -> Any:
    """Deviations by region and sex, and then (parameter, year) or (year, bin)."""
    name, sigma = f"{fleet}.selectivity_dev", sites[f"{fleet}.selectivity_sigma"]
    shape = sites.design.parameters[name].axes.shape
    if options.process == "iid":
        return sites.deviations(name, sigma[..., None])
    if options.process == "random_walk":
        return sites.draw(name, RandomWalk(sigma.reshape(shape[:-1]), shape[-1]))
    given = [sigma, *(sites[f"{fleet}.selectivity_{rho}"] for rho in options.correlations)]
    arguments: Any = (*(value.reshape(shape[:-2]) for value in given), shape[-2:])
    if options.process == "ar1_2d":
        return sites.draw(name, SeparableAR1(*arguments))
    return sites.draw(name, CohortField(*arguments, marginal=options.process == "gmrf_marginal"))


def _smooth(name: str, weight: float, values: Any, order: int, axis: int) -> None:
    if weight:
        factor(name, -weight * jnp.square(jnp.diff(values, order, axis=axis)).sum())
