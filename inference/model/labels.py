"""What the elements of a site are called in words, and the scale that those words speak of."""

import re
from collections.abc import Callable, Sequence
from itertools import product
from types import ModuleType
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from inference.arrays import Array, Shape
from inference.problem import Problem, Scale

Map = Callable[[Array, ModuleType], Array]
"""A function of some values, and of NumPy or `jax.numpy`, with which it computes."""


class Maps(NamedTuple):
    """From a site to its quantity, back again, and the log of the size of the first's slope."""

    natural: Map
    site: Map
    log_slope: Map


LOG_2 = float(np.log(2))
SCALES: dict[Scale, Maps] = {
    "identity": Maps(lambda x, xp: x, lambda y, xp: y, lambda x, xp: xp.zeros_like(x)),
    "log": Maps(lambda x, xp: xp.exp(x), lambda y, xp: xp.log(y), lambda x, xp: x),
    "logit": Maps(
        lambda x, xp: xp.exp(-xp.logaddexp(0.0, -x)),
        lambda y, xp: xp.log(y) - xp.log1p(-y),
        lambda x, xp: -xp.logaddexp(0.0, x) - xp.logaddexp(0.0, -x),
    ),
    "atanh": Maps(
        lambda x, xp: xp.tanh(x),
        lambda y, xp: xp.arctanh(y),
        lambda x, xp: 2 * (LOG_2 - xp.logaddexp(x, -x)),
    ),
    "log_halvings": Maps(
        lambda x, xp: xp.exp(-LOG_2 * xp.exp(x)),
        lambda y, xp: xp.log(-xp.log(y) / LOG_2),
        lambda x, xp: x + np.log(LOG_2) - LOG_2 * xp.exp(x),
    ),
}


def converted(values: ArrayLike, how: Map) -> np.ndarray:
    """One of the `SCALES`' maps of plain numbers. What is outside its range gives NaN."""
    with np.errstate(all="ignore"):
        return np.asarray(how(np.asarray(values, dtype=float), np))


def scale_of(problem: Problem, site: str) -> Scale:
    """What a site is of the quantity that its label names."""
    return problem.labels[site].scale if site in problem.labels else "identity"


def to_natural(problem: Problem, site: str, values: ArrayLike) -> np.ndarray:
    """Values of a site as the quantity that its label names."""
    return converted(values, SCALES[scale_of(problem, site)].natural)


def labels_of(problem: Problem, site: str, shape: Shape) -> list[str]:
    """The label of each element, in the order of `numpy.ravel`. Empty text if there is none."""
    if site not in problem.labels:
        return [""] * int(np.prod(shape))
    text = problem.labels[site].text
    return [phrase([text, *words]) for words in product(*_along(problem, site, shape))]


def label_at(problem: Problem, site: str, shape: Shape, index: Sequence[int]) -> str:
    """The label of one element. With no label, the site's axes may still say where it is."""
    text = problem.labels[site].text if site in problem.labels else ""
    along = zip(_along(problem, site, shape), index, strict=True)
    return phrase([text, *(words[at] for words, at in along)])


def label_named(problem: Problem, name: str) -> str:
    """The label of a site or of an element such as ``level[2,0]``. Empty text if there is none."""
    parts = None if name in problem.labels else re.fullmatch(r"(.+)\[([\d, ]+)\]", name)
    if (site := parts[1] if parts else name) not in problem.labels:
        return ""
    index = list(map(int, re.findall(r"\d+", parts[2]))) if parts else []
    along = _words(problem, site)
    if not parts and all(len(words) == 1 for words in along):
        index = [0] * len(along)
    found = [words[at] for words, at in zip(along, index, strict=False) if at < len(words)]
    return phrase([problem.labels[site].text, *found])


def with_label(problem: Problem, name: str) -> str:
    """Such as ``level[2] (water level, lake Erie)``, or only the name if it has no label."""
    return f"{name} ({label})" if (label := label_named(problem, name)) else name


def with_scale(problem: Problem, name: str) -> str:
    """`with_label`, for beside a value of the site: ``log_r (log of growth rate)``."""
    site = name if name in problem.labels else name.rpartition("[")[0]
    if (scale := scale_of(problem, site)) == "identity":
        return with_label(problem, name)
    return f"{name} ({scale.replace('_', ' ')} of {label_named(problem, name)})"


def phrase(parts: Sequence[str]) -> str:
    """The parts of a label as one."""
    return ", ".join(filter(None, parts))


def _words(problem: Problem, site: str) -> Sequence[Sequence[str]]:
    if site in problem.labels and (own := problem.labels[site].axes) is not None:
        return own
    ticks = ((dim, np.asarray(problem.coords.get(dim, ()))) for dim in problem.dims.get(site, ()))
    return [[f"{dim} {tick}" for tick in each] if each.ndim == 1 else [] for dim, each in ticks]


def _along(problem: Problem, site: str, shape: Shape) -> list[Sequence[str]]:
    """Words of another length are left out: a simplex is one shorter on the real line."""
    known = dict(enumerate(_words(problem, site)))
    return [known[k] if len(known.get(k, ())) == n else [""] * n for k, n in enumerate(shape)]
