"""Values that users give to parameters, checked and put on the model's latent sites."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from inference import Problem, sites
from zoo.errors import InputError
from zoo.wording import suggestion


def with_user_values(
    problem: Problem, start: Mapping[str, ArrayLike], hold: Mapping[str, ArrayLike]
) -> Problem:
    """`problem` with the user's starts and held values laid over its own."""
    starts = on_sites("start", start, problem, under=problem.start)
    return problem.replace(start=starts, hold={**problem.hold, **on_sites("hold", hold, problem)})


def on_sites(
    option: str,
    values: Mapping[str, ArrayLike],
    problem: Problem,
    under: Mapping[str, ArrayLike] | None = None,
) -> dict[str, ArrayLike]:
    """`values` laid over `under`, each in the shape of its site. NaN leaves what is underneath.

    A parameter ``q`` that the model samples as ``log_q`` may be given under either name.
    """
    merged = dict(under or {})
    if not values:
        return merged
    shapes = sites(problem).latent
    for name, value in values.items():
        site = name if name in shapes else f"log_{name}"
        if site not in shapes:
            cause = f"{option} names {name!r}, which is not a parameter of this model."
            raise InputError(cause, suggestion(name, shapes))
        array = _numbers(f"{option}.{name}", value, shapes[site])
        if site != name:
            if np.any(array <= 0):
                raise InputError(f"{option}.{name} cannot be {value!s}.", "It must be positive.")
            array = np.log(array)
        merged[site] = np.where(np.isnan(array), merged.get(site, np.nan), array)
    return merged


def _numbers(label: str, value: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.asarray(value, dtype=float)
        array = np.broadcast_to(array.reshape(()) if array.size == 1 else array, shape)
    except (TypeError, ValueError):
        several = f", or a list of {' by '.join(map(str, shape))} numbers" if shape else ""
        raise InputError(f"{label} cannot be {value!r}.", f"Give one number{several}.") from None
    if np.isinf(array).any():
        raise InputError(f"{label} cannot be infinite.", "Give finite numbers.")
    return array
