"""A model with its data and the roles of its sites: what every method is given."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, Literal, Self, get_args

from numpy.typing import ArrayLike
from numpyro.distributions import Distribution
from numpyro.distributions.constraints import Constraint

from inference.arrays import owned
from inference.errors import ModelError

Scale = Literal["identity", "log", "logit", "atanh", "log_halvings"]


@dataclass(frozen=True, eq=False)
class Label:
    """What a site stands for, in words for a reader. No result depends on it.

    Parameters
    ----------
    text
        The quantity, such as ``"growth rate"`` for a site ``log_r``.
    scale
        What the site is of that quantity: ``identity``, ``log``, ``logit``, ``atanh``, or
        ``log_halvings`` for a site x whose quantity is ``0.5 ** exp(x)``.
    axes
        For each axis, the words that each position adds. By default they come from `coords`.
    """

    text: str
    scale: Scale = "identity"
    axes: Sequence[Sequence[str]] | None = None

    def __post_init__(self) -> None:
        if self.scale not in get_args(Scale):
            known = ", ".join(get_args(Scale))
            raise ModelError(f"The scale of a label cannot be {self.scale!r}. Choose from {known}.")
        if self.axes is not None:
            if any(isinstance(words, str) for words in self.axes):
                raise ModelError("The axes of a label need a list of words for each axis.")
            object.__setattr__(self, "axes", tuple(tuple(map(str, words)) for words in self.axes))

    def __deepcopy__(self, memo: object) -> Self:
        return self


@dataclass(frozen=True, eq=False)
class Problem:
    """A NumPyro model, its arguments, and what its latent sites are for.

    Parameters
    ----------
    model, args, kwargs
        The model is called as ``model(*args, **kwargs)``. Arrays anywhere in the arguments are
        passed to compiled code at run time, so new data of the same shape do not compile again.
    random
        Sites that Laplace's method integrates out. All other latent sites are fixed effects.
    penalised
        Deviations that are fitted as fixed effects, with their density as a penalty. A simulation
        draws them as it does random effects.
    flat
        Sites whose prior maximum likelihood leaves out. Bayesian methods keep it.
    hyper
        Fixed effects that set variances and correlations. The variance profile maximises these,
        and integrates over the other fixed effects.
    start
        Starting values on the natural scale, broadcast to each site. NaN keeps the default.
    hold
        Values at which sites are held, on the natural scale. NaN leaves that element free.
    share
        Integer labels, broadcast to each site. Elements with the same label are one parameter,
        within a site or across sites with the same support. A negative label shares nothing.
    priors
        Distributions that replace those that the model gives its latent sites.
    supports
        NumPyro constraints of deterministic sites, which set the scale of their intervals.
    on_demand
        Deterministic sites that fits leave out, because they are large or follow from the data.
    dims, coords
        The axis names of each site, and the labels along each axis.
    labels
        The `Label` of each site, which verdicts and tables show beside its name.
    several_minima
        Whether the objective may have several minima, so that methods search from several starts.
    easier
        For a rough objective, a function that takes this problem and gives routes to it. A route
        is a list of smoother problems with the same latent sites, the smoothest first. Further
        starts go by way of the first route, and the other routes are tried if none converges.
    """

    model: Callable[..., object]
    args: Sequence[Any] = ()
    kwargs: Mapping[str, Any] = field(default_factory=dict)
    random: Collection[str] = field(default=(), kw_only=True)
    penalised: Collection[str] = field(default=(), kw_only=True)
    flat: Collection[str] = field(default=(), kw_only=True)
    hyper: Collection[str] = field(default=(), kw_only=True)
    start: Mapping[str, ArrayLike] = field(default_factory=dict, kw_only=True)
    hold: Mapping[str, ArrayLike] = field(default_factory=dict, kw_only=True)
    share: Mapping[str, ArrayLike] = field(default_factory=dict, kw_only=True)
    priors: Mapping[str, Distribution] = field(default_factory=dict, kw_only=True)
    supports: Mapping[str, Constraint] = field(default_factory=dict, kw_only=True)
    on_demand: Collection[str] = field(default=(), kw_only=True)
    dims: Mapping[str, Sequence[str]] = field(default_factory=dict, kw_only=True)
    coords: Mapping[str, ArrayLike] = field(default_factory=dict, kw_only=True)
    labels: Mapping[str, Label] = field(default_factory=dict, kw_only=True)
    several_minima: bool = field(default=False, kw_only=True)
    easier: "Callable[[Problem], Sequence[Sequence[Problem]]] | None" = field(
        default=None, kw_only=True
    )

    def __post_init__(self) -> None:
        for name in ("random", "penalised", "flat", "hyper", "on_demand"):
            sites = getattr(self, name)
            object.__setattr__(self, name, (sites,) if isinstance(sites, str) else tuple(sites))
        labels = {site: Label(x) if isinstance(x, str) else x for site, x in self.labels.items()}
        object.__setattr__(self, "labels", labels)

    @property
    def process(self) -> list[str]:
        """The sites that a simulation draws: random or penalised, and with a density."""
        return [name for name in (*self.random, *self.penalised) if name not in self.flat]

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some fields changed."""
        return replace(self, **changes)

    def copy(self) -> "Problem":
        """A copy that later changes to this problem's arrays do not reach. Each fit keeps one."""
        copies = {}
        for part in fields(self):
            value = getattr(self, part.name)
            if part.name not in ("model", "easier") or isinstance(value, partial):
                copies[part.name] = owned(dict(value) if isinstance(value, Mapping) else value)
        return replace(self, **copies)
