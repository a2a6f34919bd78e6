"""Priors written as text, such as ``LogNormal(-0.5, 0.3)``. Nothing in the text is ever run."""

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from zoo.errors import InputError
from zoo.wording import quoted, suggestion

ARGUMENTS = {
    "Normal": ("loc", "scale"),
    "LogNormal": ("loc", "scale"),
    "HalfNormal": ("scale",),
    "TruncatedNormal": ("loc", "scale", "low", "high"),
    "StudentT": ("df", "loc", "scale"),
    "Cauchy": ("loc", "scale"),
    "HalfCauchy": ("scale",),
    "Exponential": ("rate",),
    "Gamma": ("concentration", "rate"),
    "InverseGamma": ("concentration", "rate"),
    "Beta": ("concentration1", "concentration0"),
    "Uniform": ("low", "high"),
    "LogUniform": ("low", "high"),
}
"""NumPyro's names for each distribution and, in order, for its arguments."""
SIGNED = ("loc", "low", "high")
OPEN_ENDS = {"low": -math.inf, "high": math.inf}


@dataclass(frozen=True)
class Prior:
    """The name of a distribution, and all of its arguments: each a number or a list of them."""

    kind: str
    arguments: dict[str, float | list[float]]

    def __str__(self) -> str:
        return f"{self.kind}({', '.join(map(repr, self.arguments.values()))})"


def parse(label: str, text: str) -> Prior:
    """The prior in `text`, which is the value of the setting `label`."""
    refusal = partial(InputError, f"{label} cannot be {quoted(text)}.", setting=label)
    call = re.fullmatch(r"(?:dist\.)?(\w+)\s*\(([^()]{0,5000})\)", text.strip())
    if not call:
        raise refusal("Write a distribution with plain numbers, as in Normal(0.2, 0.05).")
    kind = {name.lower(): name for name in ARGUMENTS}.get(call[1].lower())
    if kind is None:
        raise refusal(suggestion(call[1], ARGUMENTS))
    names, given = ARGUMENTS[kind], {}
    usage = f"Write {kind}({', '.join(names)}), with a number for each and a point for decimals."
    for position, part in enumerate(re.split(r",(?![^\[]*\])", call[2])):
        name, _, numbers = (piece.strip() for piece in part.rpartition("="))
        name = name or (names[position] if position < len(names) else "")
        if name not in names or name in given:
            raise refusal(usage)
        try:
            given[name] = _numbers(numbers)
        except ValueError:
            raise refusal(usage) from None
    optional = OPEN_ENDS if kind == "TruncatedNormal" else {}
    arguments = {name: given.get(name, optional.get(name, math.nan)) for name in names}
    for name, value in arguments.items():
        if isinstance(value, list) and name in OPEN_ENDS:
            raise refusal(f"Its {name} must be one number.")
        for number in value if isinstance(value, list) else [value]:
            if math.isnan(number):
                raise refusal(usage)
            if math.isinf(number) and name not in optional:
                raise refusal(f"Its {name} must be finite, or it would be improper.")
            if number <= 0 and (name not in SIGNED or kind == "LogUniform"):
                raise refusal(f"Its {name} must be positive.")
    low, high = (arguments.get(name, end) for name, end in OPEN_ENDS.items())
    if isinstance(low, float) and isinstance(high, float) and low >= high:
        raise refusal("Its low must be below its high.")
    return Prior(kind, arguments)


def _numbers(text: str) -> float | list[float]:
    text = text.replace("\N{MINUS SIGN}", "-")
    if text.startswith("[") and text.endswith("]"):
        return [float(number) for number in text[1:-1].split(",")]
    return float(text)


def as_text(value: Any) -> Any:
    """A NumPyro distribution as text, so that it can be saved. Anything else is left alone."""
    if not hasattr(value, "log_prob"):
        return value
    kind, arguments = type(value).__name__, vars(value)
    if kind.endswith("TruncatedDistribution") and type(value.base_dist).__name__ == "Normal":
        kind, arguments = "TruncatedNormal", OPEN_ENDS | vars(value.base_dist) | arguments
    if kind not in ARGUMENTS or len(value.shape()) > 1:
        raise ValueError(f"Give a distribution with at most one axis: {', '.join(ARGUMENTS)}")
    numbers = {n: arguments[n] if n in arguments else getattr(value, n) for n in ARGUMENTS[kind]}
    plain = {n: x.squeeze().tolist() if hasattr(x, "tolist") else x for n, x in numbers.items()}
    return str(Prior(kind, plain))
