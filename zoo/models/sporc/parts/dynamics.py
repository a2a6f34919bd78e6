"""The first year's numbers, recruitment, and the projection through the years."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, handlers, sample

from zoo.arrays import Array
from zoo.biology.movement import equilibrium, iterate, move
from zoo.biology.recruitment import beverton_holt
from zoo.biology.survival import grow_older
from zoo.models.sporc.axes import independent
from zoo.models.sporc.design import (
    ByCell,
    ByRegion,
    ByYearRegion,
    Design,
    Moves,
    Parameters,
    SporcData,
)

State = tuple[Array, Array]
"""The numbers at all ages but the first, and the SSB of the years whose recruits are to come."""


def initial_ages(
    recruits: Array, z: Array, movement: Array | None, method: str, original: bool = False
) -> Array:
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


def first_year(
    p: Parameters,
    data: SporcData,
    design: Design,
    m: ByCell,
    selectivity: dict[str, ByCell],
    movement: Moves | None,
) -> Array:
    """The first year's numbers before movement, as (region, sex, age) without the first age."""
    settings, options, z = design.settings, design.settings.initial, m[0]
    if options.f_proportion:
        fleet = next(name for name in design.fleets if name in data["fished"])
        f = options.f_proportion * jnp.exp(p[f"{fleet}.log_F_mean"])
        z = z + f[:, None, None] * selectivity[fleet][0]
    recruits, original = (
        _r0(p)[:, None] * data["sex_ratio"][0],
        "initial_ages" in settings.as_original,
    )
    n = initial_ages(recruits, z, _first(movement), options.method, original)[..., 1:]
    if options.deviations == "none":
        return n
    axes = design.axes["init_age_dev"]
    sigma = p.get("sigma_init", p.get("sigma_R_early", p["sigma_R"]))
    with handlers.scale(scale=settings.recruitment.weight):
        deviations = axes.restore(sample("init_age_dev", independent(axes, sigma)))
    missing = n.shape[-1] - deviations.shape[-1]
    return n * jnp.exp(jnp.pad(deviations, [(0, 0), (0, 0), (0, missing)]))


def project(
    p: Parameters,
    data: SporcData,
    design: Design,
    first: Array,
    m: ByCell,
    z: ByCell,
    fecundity: ByCell,
    movement: Moves | None,
) -> ByCell:
    """Numbers in every year, after recruitment and movement."""
    settings, r0 = design.settings, _r0(p)
    deterministic("R0", r0.sum())
    yearly: dict[str, Array] = {
        "survival": jnp.exp(-z),
        "recruits": _luck(p, data, design)[..., None] * data["sex_ratio"],
    }
    if movement is not None and len(movement) > 1:
        yearly["movement"] = movement
    curve = None
    spawners: Array = np.zeros(0)
    if settings.recruitment.model == "beverton_holt":
        ssb0, axes = unfished_ssb(p, data, design, m, fecundity, movement), design.axes["ssb0"]
        ssb0 = axes.restore(deterministic("ssb0", axes.squeeze(ssb0)))
        local = settings.recruitment.density_dependence == "local"
        curve = recruitment_curve(r0, ssb0, p["steepness"], local)
        spawners = jnp.tile(ssb0, (settings.recruitment.lag or 1, 1))
        yearly["fecundity"] = fecundity * jnp.exp(-settings.spawn_time * z[:, :, :1])
    else:
        yearly["recruits"] *= r0[:, None]

    def year(state: State, now: dict[str, Array]) -> tuple[State, Array]:
        older, spawners = state
        recruits = now["recruits"] * curve(spawners[0])[:, None] if curve else now["recruits"]
        present = jnp.concatenate([recruits[..., None], older], axis=-1)
        n = move(present, now.get("movement", _first(movement)))
        if curve:
            ssb = (n[:, :1] * now["fecundity"]).sum((1, 2))
            spawners = jnp.concatenate([spawners[1:], ssb[None]])
        return (grow_older(n * now["survival"]), spawners), n

    return jax.lax.scan(year, (first, spawners), yearly)[1]


def recruitment_curve(
    r0: ByRegion, ssb0: ByRegion, steepness: ByRegion, local: bool
) -> Callable[[ByRegion], ByRegion]:
    """Each region's recruits, from its own spawners or from those of all regions."""
    if local:
        return lambda ssb: beverton_holt(ssb, r0, ssb0, steepness)
    return lambda ssb: beverton_holt(ssb.sum(), r0, ssb0.sum(), steepness)


def unfished_ssb(
    p: Parameters,
    data: SporcData,
    design: Design,
    m: ByCell,
    fecundity: ByCell,
    movement: Moves | None,
) -> ByRegion:
    """SSB0 by region: what the first year's biology gives in the long run without fishing."""
    settings, r0, m = design.settings, _r0(p), m[0]
    if "unfished_ssb" in settings.as_original:
        alive = jnp.exp(m - jnp.cumsum(m, axis=-1))[:, :1] / (settings.female_fraction or 1)
        return r0 * (alive * fecundity[0]).sum((1, 2))
    moving = _first(movement)
    n = move(equilibrium(r0[:, None] * data["sex_ratio"][0], m, moving), moving)
    return ((n * jnp.exp(-settings.spawn_time * m))[:, :1] * fecundity[0]).sum((1, 2))


def _luck(p: Parameters, data: SporcData, design: Design) -> ByYearRegion:
    """What multiplies each year's expected recruitment."""
    options, years = design.settings.recruitment, design.labels["year"]
    axes = design.axes["recruitment_dev"]
    early = years[: axes.full[0], None] < (options.first_late_year or 0)
    sigma = jnp.where(early, p.get("sigma_R_early", p["sigma_R"]), p["sigma_R"])
    with handlers.scale(scale=options.weight):
        deviations = sample("recruitment_dev", independent(axes, sigma, data["deviating"]))
    corrected = axes.restore(deviations) - data["bias_correction"] * sigma**2 / 2
    luck = jnp.exp(jnp.pad(corrected, [(0, len(years) - len(corrected)), (0, 0)]))
    return luck * np.ones(len(design.labels["region"]))


def _r0(p: Parameters) -> ByRegion:
    """Mean or unfished recruitment."""
    return jnp.exp(p["log_R0"]) * p.get("recruitment_share", np.ones(1))


def _first(movement: Moves | None) -> Array | None:
    return None if movement is None else movement[0]
