"""The parameters that a profile holds: the coefficient behind each name, and its scale."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import jax
import numpy as np
from scipy import optimize

from inference.errors import ModelError, require_sites
from inference.model.joint import Joint
from inference.model.labels import SCALES, converted, labels_of, scale_of
from inference.model.layout import Packing, by_site
from inference.model.tracing import TracedModel
from inference.problem import Problem, Scale

FAR = 1e300
"""Infinity on the real line, but a number that can still be multiplied by zero."""


@dataclass(frozen=True)
class Target:
    """One element of a site, such as ``sd`` or ``log_q[2]``, and the coefficient that sets it.

    Attributes
    ----------
    site, index
        The element, which may be latent or deterministic.
    elements
        By latent site, a mask of the elements that are that coefficient. Shared ones are several.
    scale
        What the element is of the quantity named: not itself, if that was named by its label.
    """

    name: str
    site: str
    index: tuple[int, ...]
    elements: dict[str, np.ndarray]
    scale: Scale = "identity"


def find_targets(
    problem: Problem, model: TracedModel, names: Sequence[str]
) -> tuple[Problem, list[Target]]:
    """The targets of these names, and the problem with any that it held set free from there."""
    targets = [find_target(problem, model, name) for name in names]
    start, hold = dict(problem.start), dict(problem.hold)
    taken: dict[tuple[str, int], Target] = {}
    for target in targets:
        for site, mask in target.elements.items():
            other = taken.setdefault((site, int(mask.argmax())), target)
            if other is not target:
                raise ModelError(f"{other.name} and {target.name} are one parameter. Name one.")
            if site in hold:
                held = np.broadcast_to(np.asarray(hold[site], float), mask.shape)
                start[site] = np.where(mask & ~np.isnan(held), held, start.get(site, np.nan))
                hold[site] = np.where(mask, np.nan, held)
    return problem.replace(start=start, hold=hold), targets


def find_target(problem: Problem, model: TracedModel, name: str) -> Target:
    """The target of a name, which must depend on one fixed effect and nothing else free."""
    sites, packing = model.sites, Packing(model.sites.unconstrained)
    shapes = sites.latent | sites.derived
    labelled = None if name in shapes else _labelled(name, problem, shapes)
    site, index = labelled or _element(name, shapes)
    given = {latent: np.full(sites.latent[latent], np.nan) for latent in sites.constrained}
    run = model.select([("value", site)])
    slope = jax.grad(
        lambda free, data: run(packing.unpack(free), given, data)["value", site][index]
    )
    somewhere = np.random.default_rng(0).uniform(0.1, 0.5, packing.size)
    reached = np.asarray(jax.jit(slope)(somewhere, model.data)) != 0

    held, labels = by_site("hold", problem.hold, sites, np.nan), np.arange(packing.size)
    shares, free = by_site("share", problem.share, sites, -1), np.ones(packing.size, bool)
    for latent, part in packing.slices.items():
        if sites.unconstrained[latent] == sites.latent[latent]:
            share, free[part] = shares[latent].ravel(), np.isnan(held[latent]).ravel()
            labels[part] = np.where(share < 0, labels[part], packing.size + share)
    among = free if (reached & free).any() else ~free
    found = np.unique(labels[reached & among])
    chosen = packing.unpack(np.isin(labels, found) & among)
    elements = {latent: mask for latent, mask in chosen.items() if mask.any()}
    if len(found) != 1 or any(mask.shape != sites.latent[n] for n, mask in elements.items()):
        what = f"several parameters, in {', '.join(list(elements)[:4])}" if elements else "nothing"
        raise ModelError(f"{name} depends on {what}, so it cannot be held. Name one parameter.")
    if set(elements) & set(problem.random):
        raise ModelError(f"{name} is a random effect, so it has no profile. Name a fixed effect.")
    return Target(name, site, index, elements, scale_of(problem, site) if labelled else "identity")


def _labelled(
    name: str, problem: Problem, shapes: dict[str, tuple[int, ...]]
) -> tuple[str, tuple[int, ...]] | None:
    """The element that has this label, if any has. A site and its log may have the same."""
    for site in (site for site in shapes if site in problem.labels):
        texts = [text.casefold() for text in labels_of(problem, site, shapes[site])]
        if texts.count(name.casefold()) == 1:
            index = np.unravel_index(texts.index(name.casefold()), shapes[site])
            return site, tuple(map(int, index))
    return None


def _element(name: str, shapes: dict[str, tuple[int, ...]]) -> tuple[str, tuple[int, ...]]:
    parts = None if name in shapes else re.fullmatch(r"(.+)\[ *(\d+(?: *, *\d+)*) *\]", name)
    site = parts[1] if parts else name
    require_sites("The profile", [site], shapes)
    shape = shapes[site]
    if not parts and np.prod(shape) == 1:
        return site, (0,) * len(shape)
    index = tuple(map(int, parts[2].split(","))) if parts else ()
    if len(index) != len(shape) or any(np.greater_equal(index, shape)):
        first, last = (",".join(map(str, at)) for at in ([0] * len(shape), np.subtract(shape, 1)))
        remedy = f"one of {site}[{first}] to {site}[{last}]" if shape else site
        raise ModelError(f"{name} is not one number of the model. Write {remedy}.")
    return site, index


class Axis:
    """A target's place in θ, and the map between that element and the target's natural value."""

    def __init__(self, joint: Joint, target: Target) -> None:
        self.joint, self.target, self.name = joint, target, target.name
        marks = {site: target.elements.get(site, 0) for site in joint.fixed.packing.shapes}
        self.position = int(joint.fixed.reduce(joint.fixed.packing.pack(marks)).argmax())
        self._start = float(joint.start[0][self.position])

    def value(self, coefficient: float) -> float:
        """The natural value. An infinite coefficient gives the end of the range."""
        own = _limit(self._describe(coefficient)["value", self.target.site])[self.target.index]
        return float(converted(own, SCALES[self.target.scale].natural))

    def between(self, ends: tuple[float, float]) -> tuple[float, float]:
        """The natural values of an interval's ends, the lower first."""
        low, high = map(self.value, ends)
        return (low, high) if self.value(np.inf) > self.value(-np.inf) else (high, low)

    def sites_at(self, coefficient: float) -> dict[str, np.ndarray]:
        """Every site, with all other coefficients at their starting values."""
        found = self._describe(coefficient)
        return {site: _limit(found["value", site]) for site in self.joint.reported.shapes}

    def _describe(self, coefficient: float) -> dict[tuple[str, str], np.ndarray]:
        theta, u = self.joint.start[0].copy(), self.joint.start[1]
        theta[self.position] = np.clip(coefficient, -FAR, FAR)
        return self.joint.describe(theta, u)

    def coefficient(self, value: float) -> float:
        """The element of θ that gives this natural value."""
        low, high = sorted([self.value(-np.inf), self.value(np.inf)])
        if low < value < high:
            for reach in 2.0 ** np.arange(60):
                ends = self._start - reach, self._start + reach
                if np.prod([np.sign(self.value(end) - value) for end in ends]) <= 0:
                    return optimize.brentq(
                        lambda x: self.value(x) - value, *ends, xtol=1e-30, maxiter=500
                    )
        raise ModelError(
            f"{self.name} cannot be {value:g}. Give values between {low:g} and {high:g}."
        )


def _limit(values: np.ndarray) -> np.ndarray:
    """`values`, with infinity and zero in place of what `FAR` makes of them."""
    size = np.abs(values)
    return np.select([size > FAR / 1e20, size < 1 / FAR], [np.copysign(np.inf, values), 0], values)
