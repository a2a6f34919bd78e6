"""Sentences on where a sample went wrong: the place of its divergences, and chains that differ."""

import numpy as np
from scipy import special

from inference.marginal.naming import element_name
from inference.model.joint import Joint
from inference.model.layout import Effects

MOST_NAMED, MOST_EDGES = 3, 500
APART = 0.02  # two chains are in different places if they overlap by less than this share


def gathering(joint: Joint, effects: np.ndarray, edges: list[np.ndarray]) -> str:
    """Which effects are unusually low or high at the `edges`, where the divergences began."""
    if not edges:
        return ""
    pooled, spots = np.concatenate(effects), np.array(edges[:: 1 + len(edges) // MOST_EDGES])
    below = np.array([(pooled < spot).sum(axis=0) for spot in spots])
    scores = special.ndtri((below + 0.5) / (len(pooled) + 1)).mean(axis=0)
    for count in filter(None, (joint.fixed.size, len(scores))):
        by_chance = np.sqrt(2 * np.log(2 * count) / len(spots))
        ranked = np.argsort(-np.abs(scores[:count]))[:MOST_NAMED]
        least = max(0.7, by_chance, 0.6 * abs(scores[ranked[0]]))
        places = [
            f"{_name(joint, at)} is {'low' if scores[at] < 0 else 'high'}, "
            f"near {_natural(joint, np.median(spots, axis=0), at):.3g}"
            for at in ranked
            if abs(scores[at]) > least
        ]
        if places:
            return f"The divergences gather where {', and where '.join(places)}."
    return "The divergences do not gather at low or high values of any one parameter."


def separation(joint: Joint, effects: np.ndarray) -> str:
    """The effect in which the chains fall most clearly into two groups, if they do in any."""
    if len(effects) < 2 or effects.shape[1] < 2 / APART:
        return ""
    low, middle, high = np.quantile(effects, (APART, 0.5, 1 - APART), axis=1)
    order = np.argsort(middle, axis=0)
    low, high = (np.take_along_axis(ends, order, axis=0) for ends in (low, high))
    gaps = np.minimum.accumulate(low[::-1])[-2::-1] - np.maximum.accumulate(high)[:-1]
    gaps /= (high - low).mean(axis=0) + 1e-300
    if gaps.max() <= 0:
        return ""
    cut, at = np.unravel_index(gaps.argmax(), gaps.shape)
    places = [
        f"near {_natural(joint, np.median(middle[chains], axis=0), int(at)):.3g} in "
        f"chain{'s' * (len(chains) > 1)} {', '.join(map(str, np.sort(chains)))}"
        for chains in np.split(order[:, at], [cut + 1])
    ]
    return (
        f"The chains have settled in separate places, so the posterior may have several modes: "
        f"{_name(joint, int(at))} is {' and '.join(places)}."
    )


def _name(joint: Joint, effect: int) -> str:
    part, at = _part(joint, effect)
    return element_name(joint.problem, part.packing, at)


def _natural(joint: Joint, point: np.ndarray, effect: int) -> float:
    """The value of an effect on the scale of its site."""
    theta, u = np.split(point, [joint.fixed.size])
    found = joint.describe(theta, u if len(u) else joint.start[1])
    part, at = _part(joint, effect)
    site, span = next((site, s) for site, s in part.packing.slices.items() if at < s.stop)
    return float(found["value", site].ravel()[at - span.start])


def _part(joint: Joint, effect: int) -> tuple[Effects, int]:
    inner = effect >= joint.fixed.size
    part = joint.random if inner else joint.fixed
    return part, int(part.first[effect - inner * joint.fixed.size])
