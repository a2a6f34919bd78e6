"""SAM's stock-recruitment curves: each one's function, and the meaning and scale of its parameters.

The parameters depend on the units of the data, so they start and have their priors where the curve
passes through the rough level of the stock.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from zoo.arrays import Array, Scalar, Values
from zoo.biology import recruitment as biology

LEAST_POWER = 1.0001
"""The limit of a power above 1."""


class Element(NamedTuple):
    """One of ``rec_pars``: what it is the log of, its start, and the sd of its prior."""

    quantity: str
    start: float
    sd: float = 2.0


def log_curve(name: str, depensation: str, ssb: Values, p: Sequence[Scalar]) -> Array:
    """Log recruitment. The parameters of any depensation come last."""
    if depensation == "hyperbolic":
        return CURVES[name](ssb, *p[:-1]) + biology.log_hyperbolic_depensation(ssb, p[-1])
    if depensation == "logistic":
        return CURVES[name](ssb, *p[:-2]) + biology.log_logistic_depensation(ssb, *p[-2:])
    return CURVES[name](ssb, *p)


def _bent_hyperbola(ssb: Values, log_break: Scalar, log_alpha: Scalar, log_width: Scalar) -> Array:
    return biology.log_hockey_stick(ssb, log_alpha, log_break, jnp.exp(2 * log_width))


def _power_below(ssb: Values, log_alpha: Scalar, logit: Scalar) -> Array:
    return biology.log_power_curve(ssb, log_alpha, jax.nn.sigmoid(logit))


def _power_above(ssb: Values, log_alpha: Scalar, log_excess: Scalar) -> Array:
    return biology.log_power_curve(ssb, log_alpha, LEAST_POWER + jnp.exp(log_excess))


CURVES: dict[str, Callable[..., Array]] = {
    "ricker": biology.log_ricker,
    "beverton-holt": biology.log_beverton_holt,
    "hockey-stick": biology.log_segmented,
    "logistic-hockey-stick": biology.log_logistic_hockey_stick,
    "bent-hyperbola": _bent_hyperbola,
    "power-below-1": _power_below,
    "power-above-1": _power_above,
    "shepherd": biology.log_shepherd,
    "deriso": biology.log_deriso,
    "saila-lorda": biology.log_saila_lorda,
    "sigmoid-beverton-holt": biology.log_sigmoid_beverton_holt,
}


def elements(name: str, depensation: str, r: float, s: float) -> list[Element]:
    """The parameters of a form of recruitment, for a typical log recruitment and log SSB."""
    # A factor beside a power of S must be free to move as far as the power takes it.
    wide = float(np.hypot(2.0, s / 2))
    alpha, beta = Element("recruitment alpha", r - s + 1), Element("recruitment beta", -s)
    gamma, corner = Element("recruitment gamma", 0.0, 0.5), Element("SSB at the break", s)
    own = {
        "ricker": [alpha, beta],
        "beverton-holt": [alpha, beta],
        "ar1": [
            Element("median recruitment", r),
            Element("odds of the persistence of recruitment", 1.0, 1.5),
        ],
        "hockey-stick": [Element("greatest recruitment", r + 0.2), corner],
        "logistic-hockey-stick": [
            alpha._replace(start=r - s + 0.3),
            corner,
            Element("relative width of the break", -0.7, 1.0),
        ],
        "bent-hyperbola": [
            corner,
            alpha._replace(start=r - s - 0.5),
            Element("width of the break", s - 1, 1.5),
        ],
        "power-below-1": [
            alpha._replace(start=r - s / 2, sd=wide),
            Element("odds of the power of SSB", 0.0, 1.5),
        ],
        "power-above-1": [
            alpha._replace(start=r - (1 + np.exp(-1.5)) * s, sd=wide),
            Element("power of SSB above 1", -1.5, 1.0),
        ],
        "shepherd": [alpha, Element("SSB that halves survival", s), gamma],
        "deriso": [alpha, beta, gamma._replace(sd=1.0)],
        "saila-lorda": [alpha._replace(sd=wide), beta, gamma],
        "sigmoid-beverton-holt": [alpha._replace(sd=wide), beta._replace(sd=wide), gamma],
    }
    half = Element("SSB at which depensation halves recruitment", s - 2, 1.5)
    added = {"hyperbolic": [half], "logistic": [half, Element("slope of depensation", 2 - s, 1.5)]}
    return [*own.get(name, ()), *added.get(depensation, ())]
