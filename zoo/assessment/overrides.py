"""The priors that users put in place of a model's own."""

from collections.abc import Mapping
from itertools import combinations

import jax
import numpy as np
import numpyro.distributions as dist
from numpyro.handlers import substitute

from inference import Problem
from inference.compiler.runtime import numerics
from inference.model.joint import Joint
from inference.model.labels import SCALES, converted
from inference.model.numpyro_internals import Site, unwrap
from inference.model.statements import ReplacePriors
from inference.model.tracing import bounds_of
from inference.problem import Scale
from zoo.assessment.user_values import chosen, whole_site
from zoo.declarations.selection import Choice
from zoo.distributions.restricted import Restricted
from zoo.distributions.spliced import Part, Spliced, parts_of
from zoo.errors import InputError
from zoo.settings.prior_syntax import Prior, parse

LEAST_MASS = 1e-3
REAL_LINE = -np.inf, np.inf
Ends = tuple[np.ndarray, np.ndarray]
Values = Mapping[str, np.ndarray]


def with_user_priors(problem: Problem, priors: Mapping[str, str]) -> Problem:
    """`problem` with these priors, and without any of its starts that they rule out.

    A parameter ``q`` that the model samples as ``log_q`` may be given under either name, and any
    elements by their label: see `zoo.declarations.selection`. The others keep their prior.
    """
    if not priors:
        return problem
    joint = Joint(problem)
    found = joint.describe(*joint.start)
    latent = joint.sites.latent
    known = {
        n: shape for n, shape in latent.items() if n in problem.flat or n not in problem.random
    }
    pairs = chosen("prior", priors, problem, known, "a parameter with a prior in this model")
    replaced: dict[str, dist.Distribution] = {}
    start = dict(problem.start)
    for site in dict.fromkeys(choice.site for _, choice in pairs):
        own = {name: choice for name, choice in pairs if choice.site == site}
        for (one, first), (other, second) in combinations(own.items(), 2):
            if np.array_equal(first.mask, second.mask):
                raise InputError(f"prior names both {one} and {other}.", "Keep one of them.")
        ends = found.get(("lower", site), -np.inf), found.get(("upper", site), np.inf)
        ends = np.broadcast_to(ends[0], latent[site]), np.broadcast_to(ends[1], latent[site])
        parts = {
            n: _part(n, priors[n], c, ends, bool(whole_site(n, known))) for n, c in own.items()
        }
        if len(own) == 1 and whole_site(next(iter(own)), known):
            (replaced[site],) = (part.prior for part in parts.values())
        else:
            values = {name: found["value", name] for name in latent}
            replaced[site] = _spliced(problem, site, parts, ends, values)
        low, high = bounds_of(replaced[site].support)
        outside = (joint.held[site] < low) | (joint.held[site] > high)
        for name in (name for name in reversed(own) if np.any(outside & own[name].mask)):
            cause = f"prior.{name} rules out the value at which {name} is held."
            raise InputError(cause, "Change the prior, or the held value.")
        value = found["value", site]
        start[site] = np.where((low < value) & (value < high), value, np.nan)
    return problem.replace(priors={**problem.priors, **replaced}, start=start)


def _part(name: str, text: str, choice: Choice, ends: Ends, whole: bool) -> Part:
    """The prior that a setting gives. That of a `whole` site is on the site's own scale."""
    prior, shape = parse(f"prior.{name}", text), choice.mask.shape if whole else ()
    if any(np.shape(value) not in ((), shape[-1:]) for value in prior.arguments.values()):
        several = f", or a list of {shape[-1]}" if shape else ""
        cause = f"prior.{name} has a list of the wrong length."
        raise InputError(cause, f"Give each argument one number{several}.")
    within = ends[0][choice.mask].max(), ends[1][choice.mask].min()
    new = _within(name, prior, within, whole and choice.scale == "log", choice.scale)
    return Part(choice.mask, new, "identity" if whole else choice.scale)


def _spliced(
    problem: Problem, site: str, given: Mapping[str, Part], ends: Ends, values: Values
) -> Spliced:
    """Each part over those before it, and the model's own prior wherever there is none."""
    lower, upper = (np.array(end, dtype=float) for end in ends)
    parts, left = {}, np.ones(lower.shape, bool)
    for name, part in reversed(list(given.items())):
        parts[name] = part._replace(mask=(mask := np.asarray(part.mask & left)))
        bounds = converted(np.array(bounds_of(part.prior.support)), SCALES[part.scale].site)
        lower[mask], upper[mask] = np.sort(bounds)
        left = left & ~mask
    if left.any():
        usual = _prior_of(problem, site, values)
        if not (rest := parts_of(usual, lower.shape) if usual else []):
            cause = f"prior.{next(iter(given))} is for a part of {site}, whose elements have "
            cause += "a joint distribution, or one that depends on other parameters."
            raise InputError(cause, f"Give a prior to the whole of {site}, or hold this part.")
        parts |= {f"{site} {at}": x._replace(mask=x.mask & left) for at, x in enumerate(rest)}
    return Spliced(parts, lower, upper)


class _Reached(Exception):
    """Stops a model at a site, and carries the site's distribution."""


def _prior_of(problem: Problem, site: str, values: Values) -> dist.Distribution | None:
    """The distribution that the model gives a site, unless it moves with other parameters."""

    def given(shift: float) -> dist.Distribution:
        def value_of(message: Site) -> np.ndarray | None:
            if (name := message["name"]) == site:
                raise _Reached(unwrap(message["fn"])[0])
            return values[name] * (1 - shift) + shift / 10 if name in values else None

        try:
            with numerics(), substitute(substitute_fn=value_of), ReplacePriors(problem.priors):
                problem.model(*problem.args, **problem.kwargs)
        except _Reached as reached:
            return reached.args[0]
        raise LookupError(site)

    here, nearby = given(0.0), given(1e-6)
    pairs = zip(jax.tree.leaves(here), jax.tree.leaves(nearby), strict=True)
    return here if all(np.array_equal(*pair) for pair in pairs) else None


def _within(
    name: str, prior: Prior, ends: tuple[float, float], logged: bool, scale: Scale = "identity"
) -> Restricted:
    """`prior` cut to the range of the one that it replaces, unless it names a bound of its own."""
    arguments = {key: np.asarray(x) for key, x in prior.arguments.items() if np.isfinite(x).all()}
    base = getattr(dist, prior.kind)(**arguments, validate_args=False)
    natural = SCALES["log" if logged else scale].natural
    (least, most), limits = (np.sort(converted(x, natural)) for x in (ends, REAL_LINE))
    own_low, own_high = (float(np.ravel(end)[0]) for end in bounds_of(base.support))
    # No bound of the user's lets a positive parameter be negative, or a proportion exceed one.
    floor, ceiling = 0.0 if least >= 0 else float(limits[0]), 1.0 if most == 1 else float(limits[1])
    low = max(own_low, floor if "low" in arguments else float(least))
    high = min(own_high, ceiling if "high" in arguments else float(most))
    mass: np.ndarray | float = 0.0
    if low < own_high and high > own_low:
        mass = _below(base, high, own_high, 1.0) - _below(base, low, own_low, 0.0)
    if not np.all(mass > LEAST_MASS):
        raise InputError(
            f"prior.{name} has next to no weight from {least:g} to {most:g}, where {name} lies.",
            "Check its scale: the arguments of LogNormal are the mean and the sd of the log.",
        )
    return Restricted(base, low, high, mass, logged)


def _below(base: dist.Distribution, value: float, end: float, at_end: float) -> np.ndarray | float:
    return at_end if value == end else np.asarray(base.cdf(value))


def notes(problem: Problem, priors: Mapping[str, str]) -> list[str]:
    """A sentence on each prior that was replaced: where it was cut, and which methods use it."""
    sentences = []
    for name, text in priors.items():
        site, new = _given(problem, name)
        if not isinstance(new, Restricted):  # the fit was opened without its model
            sentences.append(f"The prior of {name} is {text.strip()}.")
            continue
        cut = f", cut to between {new.low:g} and {new.high:g}" if np.min(new.mass) < 0.9995 else ""
        unused = " Maximum likelihood leaves it out, but for its bounds." * (site in problem.flat)
        sentences.append(f"The prior of {name} is {text.strip()}{cut}.{unused}")
    return sentences


def _given(problem: Problem, name: str) -> tuple[str | None, dist.Distribution | None]:
    """A site to which the setting of this name gave a prior, and that prior."""
    for site, prior in problem.priors.items():
        if isinstance(prior, Spliced) and name in prior.parts:
            return site, prior.parts[name].prior
    whole = whole_site(name, problem.priors)
    return whole, problem.priors.get(whole or "")
