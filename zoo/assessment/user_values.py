"""Values that users give to parameters, checked and put on the model's latent sites."""

from collections.abc import Collection, Mapping

import numpy as np
from numpy.typing import ArrayLike

from inference import Problem, sites
from inference.arrays import Shape
from inference.model.labels import SCALES, converted, label_at
from inference.problem import Scale
from zoo.declarations.places import Placed, along, placed
from zoo.declarations.selection import Choice, in_order
from zoo.errors import InputError
from zoo.wording import suggestion


def with_user_values(
    problem: Problem, start: Mapping[str, ArrayLike], hold: Mapping[str, ArrayLike]
) -> Problem:
    """`problem` with the user's starts and held values laid over its own."""
    starts = on_sites("start", start, problem, under=problem.start)
    return problem.replace(start=starts, hold=on_sites("hold", hold, problem, under=problem.hold))


def on_sites(
    option: str,
    values: Mapping[str, ArrayLike],
    problem: Problem,
    under: Mapping[str, ArrayLike] | None = None,
) -> dict[str, ArrayLike]:
    """`values` laid over `under`, each in the shape of its site.

    NaN leaves what is underneath, except in ``hold``, where it sets an element free. A parameter
    ``q`` that the model samples as ``log_q`` may be given under either name, and any elements by
    their label: see `zoo.declarations.selection`.
    """
    merged = dict(under or {})
    if not values:
        return merged
    shapes = sites(problem).latent
    for name, (site, mask, scale) in chosen(option, values, problem, shapes):
        shape = shapes[site] if whole_site(name, shapes) else ()
        array = on_scale(f"{option}.{name}", values[name], shape, scale)
        given = mask & (~np.isnan(array) | (option == "hold"))
        merged[site] = np.where(given, array, merged.get(site, np.nan))
    return merged


def whole_site(name: str, known: Collection[str]) -> str | None:
    """The site of this name, or the one that is its log."""
    return next((site for site in (name, f"log_{name}") if site in known), None)


def chosen(
    option: str,
    names: Collection[str],
    problem: Problem,
    shapes: Mapping[str, Shape],
    kind: str = "a parameter of this model",
) -> list[tuple[str, Choice]]:
    """The elements that each name means among these sites, the widest choice first."""
    labels = {site: _label(problem, site, shape) for site, shape in shapes.items()}
    pairs = in_order(option, names, labels)
    if unknown := [name for name in names if name not in dict(pairs)]:
        raise _unknown(option, unknown[0], problem, labels, kind)
    _require_partners(option, pairs, problem, shapes)
    return pairs


def _label(problem: Problem, site: str, shape: Shape) -> Placed:
    """A site that was not declared is known by its name and its axes."""
    if isinstance(label := problem.labels.get(site), Placed) and label.shape == shape:
        return label
    dims, coords = problem.dims.get(site, ()), problem.coords
    axes = [along(dim, coords.get(dim, n)) for dim, n in zip(dims, shape, strict=False)]
    covers = axes if tuple(map(len, axes)) == shape else [[[{}]] * n for n in shape]
    return placed(label.text if label else "", label.scale if label else "identity", {}, covers)


def _unknown(
    option: str, name: str, problem: Problem, labels: Mapping[str, Placed], kind: str
) -> InputError:
    cause = f"{option} names {name[:200]!r}, which is not {kind}."
    quantities = [
        quantity for label in labels.values() for quantity in label.quantities if quantity
    ]
    remedy = suggestion(name.partition(",")[0], [*labels, *quantities])
    others = {site: x for site, x in problem.labels.items() if isinstance(x, Placed)}
    if quantities and any(name.startswith(x.quantities) for x in others.values()):
        remedy = f"The model works it out. Choose from: {'; '.join(dict.fromkeys(quantities))}."
    return InputError(cause, remedy, setting=f"{option}.{name}")


def _require_partners(
    option: str, pairs: list[tuple[str, Choice]], problem: Problem, shapes: Mapping[str, Shape]
) -> None:
    """Elements that ``share`` makes one parameter must be named together."""
    keys = {s: np.broadcast_to(k, shapes[s]) for s, k in problem.share.items() if s in shapes}
    left = {site: np.asarray(key >= 0) for site, key in keys.items()}
    pairs = [(name, choice) for name, choice in pairs if choice.site in keys]
    for _, choice in pairs:
        left[choice.site] = left[choice.site] & ~choice.mask
    for name, choice in (pair for pair in pairs if not whole_site(pair[0], shapes)):
        for site, key in keys.items():
            for index in np.argwhere(left[site] & np.isin(key, keys[choice.site][choice.mask])):
                other = label_at(problem, site, shapes[site], index.tolist()) or site
                cause = f"{option} names {name!r}, but that shares its parameter with {other}."
                raise InputError(cause, "Name both, or change share.", setting=f"{option}.{name}")


def on_scale(setting: str, value: ArrayLike, shape: Shape, scale: Scale) -> np.ndarray:
    """The user's `value` of a quantity as that of a site, in this shape."""
    natural = _numbers(setting, value, shape)
    array = converted(natural, SCALES[scale].site)
    if np.any(~np.isfinite(array) & ~np.isnan(natural)):
        low, high = np.sort(converted([-np.inf, np.inf], SCALES[scale].natural))
        within = "positive" if high == np.inf else f"above {low:g} and below {high:g}"
        raise InputError(
            f"{setting} cannot be {value!s}.", f"It must be {within}.", setting=setting
        )
    return array


def _numbers(label: str, value: ArrayLike, shape: Shape) -> np.ndarray:
    try:
        array = np.asarray(value, dtype=float)
        array = np.broadcast_to(array.reshape(()) if array.size == 1 else array, shape)
    except (TypeError, ValueError):
        several = f", or a list of {' by '.join(map(str, shape))} numbers" if shape else ""
        remedy = f"Give one number{several}."
        raise InputError(f"{label} cannot be {value!r}.", remedy, setting=label) from None
    if np.isinf(array).any():
        raise InputError(f"{label} cannot be infinite.", "Give finite numbers.", setting=label)
    return array
