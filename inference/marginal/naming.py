"""How a verdict names elements: by site and position, and by their labels."""

from collections.abc import Iterable

import numpy as np

from inference.model.joint import Joint
from inference.model.labels import label_at
from inference.model.layout import Effects, Packing
from inference.problem import Problem

MOST_NAMED, MOST_FOLLOWERS = 8, 2


def element_name(problem: Problem | None, packing: Packing, element: int) -> str:
    """Such as ``level[2,0] (water level, lake Erie)``, or only ``level[2,0]`` with no labels."""
    site = _site(packing, element)
    shape = packing.shapes[site]
    index = [int(at) for at in np.unravel_index(element - packing.slices[site].start, shape)]
    name = f"{site}[{','.join(map(str, index))}]" if shape else site
    label = label_at(problem, site, shape, index) if problem else ""
    return f"{name} ({label})" if label else name


def _site(packing: Packing, element: int) -> str:
    return next(site for site, part in packing.slices.items() if element < part.stop)


def sites_of(effects: Effects, parameters: Iterable[int]) -> set[str]:
    """The sites to which these parameters belong."""
    return {_site(effects.packing, effects.first[parameter]) for parameter in parameters}


def names(problem: Problem, effects: Effects, parameters: Iterable[int]) -> str:
    """The first few of these parameters, and how many more there are."""
    elements = [effects.first[parameter] for parameter in parameters]
    listed = ", ".join(element_name(problem, effects.packing, at) for at in elements[:MOST_NAMED])
    return listed + (f" and {len(elements) - MOST_NAMED} more" if elements[MOST_NAMED:] else "")


def followers(joint: Joint, theta: np.ndarray, u: np.ndarray, effects: Iterable[int]) -> str:
    """A sentence on the labelled deterministic elements that these random effects set, if any.

    These are often what a reader knows an effect by, and may have axes that its own site lacks.
    """
    chosen, named = list(effects)[:MOST_NAMED], []
    for effect in chosen:
        steps = (0.01 * size * (np.arange(len(u)) == effect) for size in (u[effect], 1.0))
        own = next(filter(None, (_moved(joint, theta, u, step) for step in steps)), [])
        named += own[: max(MOST_FOLLOWERS // len(chosen), 1)]
    return f" That leaves {', '.join(dict.fromkeys(named))} undetermined." if named else ""


def _moved(joint: Joint, theta: np.ndarray, u: np.ndarray, step: np.ndarray) -> list[str]:
    """In each labelled site that a step in u changes, the first element that changes much."""
    reported, problem, named = joint.reported, joint.problem, []
    before, after = joint.describe(theta, u), joint.describe(theta, u + step)
    labelled = [site for site in joint.sites.derived if problem.dims.get(site)]
    for site in sorted(reversed(labelled), key=lambda site: -len(problem.dims[site])):
        one, other = before["value", site].ravel(), after["value", site].ravel()
        with np.errstate(all="ignore"):
            change = np.nan_to_num(np.abs(other - one) / (np.abs(other) + np.abs(one)))
        if change.max(initial=0.0) > 1e-3:
            first = int(np.argmax(change > change.max() / 2))
            named.append(element_name(problem, reported, reported.slices[site].start + first))
    return named
