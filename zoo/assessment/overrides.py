"""The priors that users put in place of a model's own."""

from collections.abc import Mapping

import numpy as np
import numpyro.distributions as dist

from inference import Problem
from inference.model.joint import Joint
from inference.model.tracing import bounds_of
from zoo.distributions.restricted import Restricted
from zoo.errors import InputError
from zoo.settings.prior_syntax import Prior, parse
from zoo.wording import suggestion

LEAST_MASS = 1e-3


def with_user_priors(problem: Problem, priors: Mapping[str, str]) -> Problem:
    """`problem` with these priors, and without any of its starts that they rule out.

    A parameter ``q`` that the model samples as ``log_q`` may be given under either name.
    """
    if not priors:
        return problem
    joint = Joint(problem)
    found = joint.describe(*joint.start)
    known = [n for n in joint.sites.latent if n in problem.flat or n not in problem.random]
    replaced: dict[str, Restricted] = {}
    start = dict(problem.start)
    for name, text in priors.items():
        site = name if name in known else f"log_{name}"
        if site not in known:
            cause = f"prior names {name!r}, which is not a parameter with a prior in this model."
            raise InputError(cause, suggestion(name, known))
        if site in replaced:
            raise InputError(f"prior names both {site} and {site[4:]}.", "Keep one of them.")
        ends = (
            np.max(found.get(("lower", site), -np.inf)),
            np.min(found.get(("upper", site), np.inf)),
        )
        prior, shape = parse(f"prior.{name}", text), joint.sites.latent[site]
        if any(np.shape(value) not in ((), shape[-1:]) for value in prior.arguments.values()):
            several = f", or a list of {shape[-1]}" if shape else ""
            cause = f"prior.{name} has a list of the wrong length."
            raise InputError(cause, f"Give each argument one number{several}.")
        replaced[site] = new = _within(name, prior, ends, site != name)
        low, high = new.bounds
        if np.any((joint.held[site] < low) | (joint.held[site] > high)):
            cause = f"prior.{name} rules out the value at which {name} is held."
            raise InputError(cause, "Change the prior, or the held value.")
        value = found["value", site]
        start[site] = np.where((low < value) & (value < high), value, np.nan)
    return problem.replace(priors={**problem.priors, **replaced}, start=start)


def _within(name: str, prior: Prior, ends: tuple[float, float], logged: bool) -> Restricted:
    """`prior` cut to the range of the one that it replaces, unless it names a bound of its own."""
    arguments = {key: np.asarray(x) for key, x in prior.arguments.items() if np.isfinite(x).all()}
    base = getattr(dist, prior.kind)(**arguments, validate_args=False)
    least, most = np.exp(ends) if logged else ends
    own_low, own_high = (float(np.ravel(end)[0]) for end in bounds_of(base.support))
    # No bound of the user's lets a positive parameter be negative, or a proportion exceed one.
    floor, ceiling = 0.0 if least >= 0 else -np.inf, 1.0 if most == 1 else np.inf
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
        site = name if name in problem.priors else f"log_{name}"
        if (new := problem.priors.get(site)) is None:  # the fit was opened without its model
            sentences.append(f"The prior of {name} is {text.strip()}.")
            continue
        cut = f", cut to between {new.low:g} and {new.high:g}" if np.min(new.mass) < 0.9995 else ""
        unused = " Maximum likelihood leaves it out, but for its bounds." * (site in problem.flat)
        sentences.append(f"The prior of {name} is {text.strip()}{cut}.{unused}")
    return sentences
