"""What the model function knows before it sees any numbers: its sites and its settings."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import numpyro.distributions as dist
from numpyro import deterministic, handlers, sample

from zoo.models.sporc.axes import Axes
from zoo.models.sporc.settings import SporcSettings


@dataclass(frozen=True, eq=False)
class Parameter:
    """One latent site.

    Attributes
    ----------
    axes, start, held
        Its axes, and in the model's shape its starting values and which of them are held.
    prior, arguments
        Its distribution. Deviations have none here, because theirs depends on other parameters.
    weight
        What multiplies its log density.
    role
        A ``flat`` prior is left out of maximum likelihood, as is that of a ``variance`` or a
        correlation of deviations. Any other density is a penalty, unless it is ``integrated``.
    """

    axes: Axes
    start: Any
    prior: Callable[..., Any] | None = None
    arguments: tuple[Any, ...] = ()
    role: Literal["flat", "variance", "penalised", "integrated"] = "flat"
    held: Any = False
    weight: float = 1.0


@dataclass(frozen=True, eq=False)
class Design:
    """The resolved settings, the labels of the data, and the sites by name."""

    settings: SporcSettings
    labels: Mapping[str, np.ndarray]
    parameters: Mapping[str, Parameter]
    derived: Mapping[str, Axes]


class Sites:
    """One run of the model: draws each parameter that has a prior, and records other sites."""

    def __init__(self, design: Design, priors: Mapping[str, Any]) -> None:
        self.design, self.settings, self.labels = design, design.settings, design.labels
        self._values: dict[str, Any] = {}
        for name, parameter in design.parameters.items():
            if parameter.prior:
                self.draw(name, parameter.prior(*priors[name]))

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def __contains__(self, name: str) -> bool:
        return name in self.design.parameters

    def get(self, name: str, otherwise: Any = None) -> Any:
        return self._values.get(name, otherwise)

    def draw(self, name: str, distribution: Any, present: Any = None) -> Any:
        """Sample a site, and give it all its axes."""
        parameter = self.design.parameters[name]
        shape = parameter.axes.shape
        distribution = distribution.expand(shape[: len(shape) - distribution.event_dim])
        if present is not None:
            distribution = distribution.mask(parameter.axes.squeeze(present))
        with handlers.scale(scale=parameter.weight):
            value = sample(name, distribution.to_event())
        self._values[name] = value.reshape(parameter.axes.full)
        return self._values[name]

    def deviations(self, name: str, sigma: Any, present: Any = None) -> Any:
        """Sample independent normal deviations."""
        sigma = self.design.parameters[name].axes.squeeze(sigma)
        return self.draw(name, dist.Normal(0.0, sigma, validate_args=False), present)

    def report(self, name: str, value: Any) -> None:
        deterministic(name, self.design.derived[name].squeeze(value))


def observe(name: str, distribution: Any, seen: Mapping[str, Any], weight: Any) -> None:
    """An observed site, whose log-likelihood is multiplied by `weight`."""
    with handlers.scale(scale=weight):
        sample(name, distribution.mask(seen["present"]), obs=seen["observed"])
