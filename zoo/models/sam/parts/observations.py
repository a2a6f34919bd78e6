"""What each kind of fleet sees of the stock."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from numpyro import deterministic, sample

from zoo.arrays import Array, ByYear, ByYearAge
from zoo.declarations import Priors
from zoo.distributions.counts import Counts
from zoo.distributions.normal import compound_correlation
from zoo.distributions.process import Process
from zoo.models.keys import look_up
from zoo.models.sam.data import SamData
from zoo.models.sam.design import Design
from zoo.models.sam.fleets import Fleet
from zoo.models.sam.parts.observation_errors import (
    Spread,
    has_rules,
    observe,
    own_correlation,
    own_sd,
)
from zoo.models.sam.parts.shared import Parameters, by_fleet, errors, total
from zoo.models.sam.settings import TOTALS


class Stock(NamedTuple):
    """All that a fleet may see. Lists are by catch fleet, and so are the rows of `fished`."""

    log_n: ByYearAge
    z: ByYearAge
    fleet_f: list[ByYearAge]
    fished: np.ndarray
    fbar: ByYear
    ssb: ByYear
    log_catch: list[ByYearAge]
    stock_weight: ByYearAge
    catch_weight: list[ByYearAge]
    log_shares: Array | None

    def caught(self, weights: Sequence[ByYearAge]) -> list[ByYearAge]:
        """Each fleet's catch at age, with these weights for one fish."""
        parts = zip(self.log_catch, self.fished, weights, strict=True)
        return [jnp.exp(log_catch) * fished * weight for log_catch, fished, weight in parts]


def catch(fleet: Fleet, stock: Stock, p: Parameters, data: SamData, design: Design) -> None:
    """Numbers at age, which in some years are the true catch over a factor."""
    reported = stock.log_catch[fleet.place] - look_up(p.get("logScale"), design.scale_key)
    observe(fleet, reported[:, fleet.ages], p, data)


def summed(fleet: Fleet, stock: Stock, p: Parameters, data: SamData, design: Design) -> None:
    """The catches of several fleets together, each of which lends its errors by its share."""
    members, fished = list(fleet.members), stock.fished[list(fleet.members), fleet.ages]
    catches = jnp.exp(jnp.stack([stock.log_catch[member][fleet.cells] for member in members]))
    catches, unfished = catches * fished[:, None], np.asarray(~fished.any(axis=0))
    whole = catches.sum(axis=0) + unfished
    lent = jnp.stack([_lent(design.fleets[member], fleet.ages, p) for member in members])
    shares = catches / whole
    covariance = jnp.einsum("fya,fab,fyb->yab", shares, lent, shares) + np.diag(unfished)
    spread: Spread = np.ones(len(unfished)), covariance
    if has_rules(fleet, data):
        sd = jnp.sqrt((covariance * np.eye(len(unfished))).sum(-1))
        spread = sd, covariance / (sd[:, :, None] * sd[:, None, :])
    observe(fleet, jnp.log(whole), p, data, spread)


def _lent(member: Fleet, ages: slice, p: Parameters) -> Array:
    """A catch fleet's own covariance over these ages, which is 0 beyond its own."""
    sd, correlation = own_sd(member, p), own_correlation(member, p)
    covariance = (np.eye(len(sd)) if correlation is None else correlation) * sd * sd[:, None]
    return jnp.pad(covariance, (member.ages.start - ages.start, ages.stop - member.ages.stop))


def survey(fleet: Fleet, stock: Stock, p: Parameters, data: SamData, design: Design) -> None:
    """Numbers at age at the time of the survey."""
    alive, oldest = stock.log_n - fleet.time * stock.z, fleet.ages.stop - 1
    if fleet.sums_older_ages:
        plus_group = jnp.log(jnp.exp(alive[:, oldest:]).sum(axis=1))
        alive = jnp.column_stack([alive[:, :oldest], plus_group])
    observe(fleet, _log_q(fleet, p) + _power(fleet, p) * alive[:, fleet.ages], p, data)


def yearly_index(fleet: Fleet, stock: Stock, p: Parameters, data: SamData, design: Design) -> None:
    """One number a year, in proportion to something of the whole stock or catch."""
    if fleet.index_of in TOTALS:
        return _tonnage(fleet, stock, p, data, design)
    seen = jnp.log(INDICES[fleet.index_of](stock, fleet.time))
    observe(fleet, _log_q(fleet, p) + _power(fleet, p) * seen, p, data)


def _alive(stock: Stock, time: float) -> ByYearAge:
    return jnp.exp(stock.log_n - time * stock.z)


def _fishable_biomass(stock: Stock, time: float) -> ByYear:
    weighed = total(map(jnp.multiply, stock.fleet_f, stock.catch_weight))
    return (_alive(stock, 0.5) * weighed).sum(axis=1) / total(stock.fleet_f).sum(axis=1)


INDICES: dict[str, Callable[[Stock, float], ByYear]] = {
    "ssb": lambda stock, time: stock.ssb,
    "catch": lambda stock, time: total(stock.caught(stock.catch_weight)).sum(axis=1),
    "fishable-biomass": _fishable_biomass,
    "total-biomass": lambda stock, time: (_alive(stock, time) * stock.stock_weight).sum(axis=1),
    "total-numbers": lambda stock, time: _alive(stock, time).sum(axis=1),
    "fbar": lambda stock, time: stock.fbar,
}


def _tonnage(fleet: Fleet, stock: Stock, p: Parameters, data: SamData, design: Design) -> None:
    """The weight caught or landed, with the variance that the catches at age would give it."""
    landed = fleet.index_of == "total-landings"
    parts = stock.caught(by_fleet(data["landed_weight"]) if landed else stock.catch_weight)
    sds = jnp.exp(look_up(p["logSdLogObs"], design.catch_sd_key))
    keyed = [part * (key >= 0) for part, key in zip(parts, design.catch_sd_key, strict=True)]
    variance = total(jnp.square(part * sd) for part, sd in zip(keyed, sds, strict=True)).sum(axis=1)
    sd = jnp.sqrt(variance) / total(keyed).sum(axis=1)
    observe(fleet, jnp.log(total(parts).sum(axis=1)), p, data, (sd, None))


def component_shares(p: Parameters, prior: Priors, design: Design) -> Array | None:
    """The log share of each spawning component in the larval years. Its logits are random walks."""
    if not (components := design.of_kind("larvae")):
        return None
    years, count = components[0].years, len(components) - 1
    sd = jnp.exp(2 * look_up(p["logSdLogP"], design.component_sd_key))
    correlation = compound_correlation(p["rhop"][0], count) if count > 1 else None
    steps = errors(np.zeros((years.stop - years.start - 1, count)), sd, correlation)
    walk = Process(sample("logP_first", prior["logP_first"]), lambda logits: logits[:-1], steps)
    log_shares = _log_softmax(jnp.pad(walk.path(sample("logP", walk)), ((0, 0), (1, 0))))
    deterministic("component_share", jnp.exp(log_shares))
    return log_shares


def larvae(fleet: Fleet, stock: Stock, p: Parameters, data: SamData, design: Design) -> None:
    """One component's share of the spawning biomass, spread over its sampling periods."""
    assert stock.log_shares is not None
    spawners = jnp.log(stock.ssb[fleet.years]) + stock.log_shares[:, fleet.place]
    periods = _log_softmax(look_up(p.get("logAlphaSCB"), fleet.period_key))
    observe(fleet, _power(fleet, p) * (_log_q(fleet, p) + spawners[:, None] + periods), p, data)


def tags(fleet: Fleet, stock: Stock, p: Parameters, data: SamData, design: Design) -> None:
    """Tags found, in proportion to the share of their year class that was tagged and survived."""
    rows, present = data["tags"], data["present"][fleet.site]
    survival = look_up(jax.nn.sigmoid(p["logitReleaseSurvival"]), fleet.experiment_key)
    odds = look_up(jnp.exp(p["logitRecapturePhi"]), fleet.experiment_key)
    expected = survival * rows["exposure"] * jnp.exp(-stock.log_n).ravel()[rows["cell"]]
    found = Counts(expected, expected * odds).mask(present)
    sample(fleet.site, found, obs=data["observed"][fleet.site])
    by_year = jnp.zeros(len(stock.ssb)).at[rows["year"]].add(expected * rows["counted"])
    deterministic(f"{fleet.site}_predicted", by_year)


def _log_q(fleet: Fleet, p: Parameters) -> Array:
    return look_up(p.get("logFpar"), fleet.q_key)


def _power(fleet: Fleet, p: Parameters) -> Array:
    return jnp.exp(look_up(p.get("logQpow"), fleet.q_power_key))


def _log_softmax(logits: Array) -> Array:
    return logits - jnp.log(jnp.exp(logits).sum(axis=-1, keepdims=True))


OBSERVE = {
    "catch": catch,
    "summed": summed,
    "survey": survey,
    "biomass": yearly_index,
    "larvae": larvae,
    "tags": tags,
}
