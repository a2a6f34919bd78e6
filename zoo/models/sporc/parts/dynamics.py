"""The first year's numbers, recruitment, and the projection through the years."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from zoo.biology.movement import equilibrium, iterate, move
from zoo.biology.recruitment import beverton_holt
from zoo.biology.survival import grow_older
from zoo.models.sporc.design import Sites


def initial_ages(recruits: Any, z: Any, movement: Any, method: str, original: bool = False) -> Any:
    """The equilibrium before movement, from `recruits` (region, sex) and z (region, sex, age)."""
    count = z.shape[-1]
    if method == "matrix":
        return equilibrium(recruits, z, movement)
    n, survival = equilibrium(recruits, z, None), jnp.exp(-z)
    if not original:
        return iterate(n, survival, movement, max(5 * count, 200)) if method == "iteration" else n
    last = np.arange(count) == count - 1
    if method == "geometric":
        n = recruits[..., None] * jnp.exp(-np.arange(count) * z)
        return n / jnp.where(last, 1 - survival, 1.0)
    twice = jnp.where(np.roll(last, -1), survival[..., -1:], 1.0)
    n = recruits[..., None] * jnp.exp(z - jnp.cumsum(z, axis=-1))
    return iterate(n, survival * twice, movement, 5 * count)


def first_year(sites: Sites, data: dict[str, Any], m: Any, selectivity: Any, movement: Any) -> Any:
    """The first year's numbers before movement, at all ages but the first."""
    options, z = sites.settings.initial, m[0]
    if options.f_proportion:
        fleet = next(name for name in sites.settings.fleets if name in data["fished"])
        f = options.f_proportion * jnp.exp(sites[f"{fleet}.log_F_mean"])
        z = z + f[:, None, None] * selectivity[fleet][0]
    recruits, moving = _r0(sites)[:, None] * data["sex_ratio"][0], _first(movement)
    original = "initial_ages" in sites.settings.as_original
    n = initial_ages(recruits, z, moving, options.method, original)[..., 1:]
    if "init_age_dev" not in sites:
        return n
    sigma = sites.get("sigma_init", sites.get("sigma_R_early", sites["sigma_R"]))
    deviations = sites.deviations("init_age_dev", sigma)
    missing = n.shape[-1] - deviations.shape[-1]
    return n * jnp.exp(jnp.pad(deviations, [(0, 0), (0, 0), (0, missing)]))


def project(sites: Sites, data: dict[str, Any], first: Any, m: Any, z: Any, movement: Any) -> Any:
    """Numbers in every year, after recruitment and movement."""
    settings, r0 = sites.settings, _r0(sites)
    sites.report("R0", r0.sum())
    yearly = {
        "survival": jnp.exp(-z),
        "recruits": _luck(sites, data)[..., None] * data["sex_ratio"],
    }
    if movement is not None and len(movement) > 1:
        yearly["movement"] = movement
    curve, spawners = None, None
    if settings.recruitment.model == "beverton_holt":
        sites.report("ssb0", ssb0 := unfished_ssb(sites, data, m, movement))
        local = settings.recruitment.density_dependence == "local"
        curve = recruitment_curve(r0, ssb0, sites["steepness"], local)
        spawners = jnp.tile(ssb0, (settings.recruitment.lag or 1, 1))
        yearly["fecundity"] = data["fecundity"] * jnp.exp(-settings.spawn_time * z[:, :, :1])
    else:
        yearly["recruits"] *= r0[:, None]

    def year(state: tuple[Any, Any], now: dict[str, Any]) -> tuple[tuple[Any, Any], jax.Array]:
        older, spawners = state
        recruits = now["recruits"] * curve(spawners[0])[:, None] if curve else now["recruits"]
        n = jnp.concatenate([recruits[..., None], older], axis=-1)
        n = move(n, now.get("movement", _first(movement)))
        if curve:
            ssb = (n[:, :1] * now["fecundity"]).sum((1, 2))
            spawners = jnp.concatenate([spawners[1:], ssb[None]])
        return (grow_older(n * now["survival"]), spawners), n

    return jax.lax.scan(year, (first, spawners), yearly)[1]


def recruitment_curve(r0: Any, ssb0: Any, steepness: Any, local: bool) -> Callable[[Any], Any]:
    """Each region's recruits, from its own spawners or from those of all regions."""
    if local:
        return lambda ssb: beverton_holt(ssb, r0, ssb0, steepness)
    return lambda ssb: beverton_holt(ssb.sum(), r0, ssb0.sum(), steepness)


def unfished_ssb(sites: Sites, data: dict[str, Any], m: Any, movement: Any) -> Any:
    """SSB0 by region: what the first year's biology gives in the long run without fishing."""
    settings, r0, m = sites.settings, _r0(sites), m[0]
    if "unfished_ssb" in settings.as_original:
        alive = jnp.exp(m - jnp.cumsum(m, axis=-1))[:, :1] / (settings.female_fraction or 1)
        return r0 * (alive * data["fecundity"][0]).sum((1, 2))
    moving = _first(movement)
    n = move(equilibrium(r0[:, None] * data["sex_ratio"][0], m, moving), moving)
    return ((n * jnp.exp(-settings.spawn_time * m))[:, :1] * data["fecundity"][0]).sum((1, 2))


def _luck(sites: Sites, data: dict[str, Any]) -> Any:
    """What multiplies each year's expected recruitment, as (year, region)."""
    late, count = sites["sigma_R"], sites.design.parameters["recruitment_dev"].axes.full[0]
    early = sites.labels["year"][:count, None] < (sites.settings.recruitment.first_late_year or 0)
    sigma = jnp.where(early, sites.get("sigma_R_early", late), late)
    deviations = sites.deviations("recruitment_dev", sigma, data["deviating"])
    corrected = deviations - data["bias_correction"] * sigma**2 / 2
    luck = jnp.exp(jnp.pad(corrected, [(0, len(sites.labels["year"]) - count), (0, 0)]))
    return luck * np.ones(len(sites.labels["region"]))


def _r0(sites: Sites) -> Any:
    """Mean or unfished recruitment by region."""
    return jnp.exp(sites["log_R0"]) * sites.get("recruitment_share", np.ones(1))


def _first(movement: Any) -> Any:
    return None if movement is None else movement[0]
