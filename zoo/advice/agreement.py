"""Check that advice's own dynamics give the numbers that the fitted model does.

The model is run twice from its estimates. In the first run its processes over the years have no
noise. In the second no random effect has any, so that recruits lie on their curve.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from weakref import WeakKeyDictionary

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from numpyro import sample
from numpyro.primitives import Messenger

import inference
from inference import Problem
from inference.model import replay
from inference.model.numpyro_internals import Site, is_stacked, unwrap
from inference.model.tracing import Sites, bounds_of
from zoo.advice.draws import fitted_problem, stock_of
from zoo.advice.stock import CELL, Stock
from zoo.assessment.core import AssessmentFit
from zoo.distributions.process import Process

CALM = "_calm"
TOLERANCE = 1e-3
"""The largest difference on the log scale that passes."""
NOISE = 5.0
"""How many standard deviations also pass, where a model's process error cannot be turned off."""

_found: "WeakKeyDictionary[AssessmentFit, tuple[str, ...]]" = WeakKeyDictionary()


def doubts(result: AssessmentFit) -> tuple[str, ...]:
    """A warning if advice would not follow the fitted model, and otherwise nothing."""
    if result not in _found:
        with np.errstate(all="ignore"):
            gaps = [f"{what} by up to {100 * np.expm1(gap):.2g}%" for what, gap in _gaps(result)]
        warning = (
            f"This advice DOES NOT FOLLOW the fitted model, from which it differs in "
            f"{', and in '.join(gaps)}. Do not use it. Make the change through the model's own "
            "sites with zoo.change, or describe it in the family's population method."
        )
        _found[result] = (warning,) if gaps else ()
    return _found[result]


def _gaps(result: AssessmentFit) -> list[tuple[str, float]]:
    """What differs, and by how much on the log scale."""
    problem = fitted_problem(result).replace(on_demand=())
    found = inference.sites(problem)
    if "ssb" not in found.derived or not set(found.latent) <= set(result.estimate):
        return []
    values, quiet = _without_noise(problem, found, result.estimate)
    stock = stock_of(result, values)
    catch = stock.population.catch
    if catch is None and "catch" in result.assessment.family.series:
        catch = result.fit.labelled("catch")["estimate"].expand_dims(draw=2)
        catch = catch.copy(data=values["catch"]) if catch.dims == ("draw", "year") else None
    own = None if catch is None else stock.array(catch, "year", "draw")
    largest: dict[str, float] = {}
    for what, gap in (*_yearly(stock, own, quiet), *_recruitment(stock, quiet)):
        largest[what] = np.max(gap, where=np.isfinite(gap), initial=largest.get(what, 0.0))
    return [(what, gap) for what, gap in largest.items() if gap > TOLERANCE]


def _yearly(
    stock: Stock, catch: np.ndarray | None, quiet: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    p = stock.population
    numbers = stock.array(p.numbers, "year", *CELL)
    f = stock.array(p.fishing_mortality, "year", "fleet", *CELL)
    f = np.broadcast_to(f, (len(numbers), *f.shape[1:]))
    # Advice fills in a weight that is missing, and a model may do so in another way.
    weight = stock.array(p.catch_weight, "year", "fleet", *CELL)
    weighed = ((weight > 0) | (f == 0)).all(axis=(1, 2, 3, 4, 5))
    noise = NOISE * stock.array(p.survival_sd, *CELL)[:1] * ~quiet[:, None, None, None]
    shift = np.exp(stock.array(p.survival_shift, *CELL))
    lives = [stock.conditions(1, at=at) for at in range(len(numbers))]
    for at, life in enumerate(lives):
        if at + 1 < len(lives):
            older = replace(life, movement=lives[at + 1].movement).older(numbers[at], f[at])
            yield "survival", (_gap(older * shift, numbers[at + 1]) - noise)[..., 1:]
        yield "spawning biomass", _gap(life.ssb(numbers[at], f[at]), stock.ssb[at])
        if catch is not None and weighed[at]:
            yield "catch", _gap(life.catch(numbers[at], f[at]), catch[at])


def _recruitment(stock: Stock, quiet: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    p, count = stock.population, len(stock.years)
    if p.recruitment_curve is None or not p.curve_is_exact or p.recruitment_lag >= count:
        return
    expected = p.recruitment_curve(stock.ssb[: count - p.recruitment_lag])
    log_ratio = np.log(stock.recruits[p.recruitment_lag :] / expected)[not p.recruitment_lag :, 1]
    sd = np.broadcast_to(stock.array(p.recruitment_sd, "draw"), 2)
    # A bias correction may be applied in full, in part or not at all, year by year.
    gap = np.maximum(log_ratio, -log_ratio - p.bias_corrected * sd[1] ** 2 / 2)
    yield "recruitment", gap if quiet[1] else gap - NOISE * sd[0]


def _gap(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The difference of the logs, in which numbers that are as good as zero count as equal."""
    floor = 1e-12 * np.max(theirs, where=np.isfinite(theirs), initial=0.0)
    return np.abs(np.log((ours + floor) / (theirs + floor)))


def _without_noise(
    problem: Problem, found: Sites, estimate: Mapping[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Every site in the two runs, and whether each is known to be free of process error."""
    noisy = {name: estimate[name] for name in problem.process}
    calmed: dict[str, bool] = {}

    def model(*args: object, **kwargs: object) -> None:
        with _Calm(noisy, sample(CALM, dist.Normal()) > 0, calmed):
            problem.model(*args, **kwargs)

    latent = {name: np.array([estimate[name]] * 2) for name in found.latent}
    for name in {*problem.hyper, "sigma_R"} & set(found.constrained):
        latent[name][1] *= 1e-9  # which takes a bias correction away too
    names = [*found.latent, *found.derived]
    values = replay.derived(problem.replace(model=model), latent | {CALM: np.arange(2.0)}, names)
    whole = bool(noisy) and set(calmed) == set(noisy)
    return values, np.array([whole and any(calmed.values()), whole])


class _Calm(Messenger):
    """Puts each process on its expected path and, if `wholly`, each other effect at its centre.

    It notes in `calmed` the sites for which it could, and whether each is a process.
    """

    def __init__(
        self, noisy: Mapping[str, np.ndarray], wholly: jax.Array, calmed: dict[str, bool]
    ) -> None:
        super().__init__()
        self.noisy, self.wholly, self.calmed = noisy, wholly, calmed

    def process_message(self, msg: Site) -> None:
        if msg["type"] != "sample" or msg["name"] not in self.noisy or is_stacked(msg):
            return
        base, given = unwrap(msg["fn"])[0], self.noisy[msg["name"]]
        if (centre := _centre(base.noise if isinstance(base, Process) else base)) is None:
            return
        centre = jnp.broadcast_to(centre, given.shape)
        self.calmed[msg["name"]] = isinstance(base, Process)
        if isinstance(base, Process):
            msg["value"] = base.follow(centre)
        else:
            msg["value"] = jnp.where(self.wholly, centre, given)
        msg["is_observed"] = True


def _centre(distribution: dist.Distribution) -> jax.Array | None:
    """The location of a distribution on the whole real line."""
    base = unwrap(distribution)[0]
    unbounded = all(isinstance(end, float) and np.isinf(end) for end in bounds_of(base.support))
    return getattr(base, "loc", None) if unbounded else None
