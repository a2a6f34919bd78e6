"""Each site of a model, declared once. Its problem, its priors and its tables follow from that."""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from numpyro.distributions import Distribution, constraints
from numpyro.distributions.constraints import Constraint

from inference import Problem
from inference.problem import Scale
from zoo.declarations.places import Covers, Place, Placed, along, placed
from zoo.declarations.places import joined as joined
from zoo.declarations.places import keyed as keyed

Axes = Mapping[str, ArrayLike]
"""The name of each axis, with its labels or, if it has none, its length."""
Priors = Mapping[str, Distribution]


@dataclass(frozen=True, eq=False)
class Site:
    """A site's name, what it means in words, and its axes. An observed site needs no more.

    The other fields make its label, such as "catchability, IBTS Q1, ages 3-4".

    Attributes
    ----------
    quantity
        What it is on the natural scale, or a list for a vector of different things. Settings name
        parameters by it and saved fits keep those, so it must not change. By default a parameter's
        is its `meaning`.
    scale
        What the site is of that quantity, such as its ``log``: see `inference.problem.Label`.
    within
        The place of the whole site, such as ``{"fleet": "IBTS Q1"}``.
    covers
        The places that each element of a vector stands for, which `keyed` finds in a key table.
        A site with axes may give them by axis, for any whose own labels would not do.
    """

    name: str
    meaning: str
    axes: Axes = field(default_factory=dict)
    _: KW_ONLY
    quantity: str | Sequence[str] = ""
    scale: Scale = "identity"
    within: Place = field(default_factory=dict)
    covers: Covers | Mapping[str, Covers] | None = None


@dataclass(frozen=True, eq=False)
class Parameter(Site):
    """A latent site.

    Attributes
    ----------
    size
        Its length, if it is a vector with no named axis. With a size of 0 the model lacks it.
    role
        A ``variance`` is a ``fixed`` effect that sets a variance or a correlation. A ``random``
        effect is integrated out, and a ``deviation`` is fitted with its density as a penalty.
    start
        Its starting value, which is broadcast. By default the fit chooses one from the prior.
    prior
        Its default prior, which is broadcast and sets its support. It has none here if its
        distribution depends on other parameters.
    penalty
        Whether maximum likelihood counts the `prior`, as some of the original programs do.
    held, held_at
        Which elements are held, and at what value. By default that is their `start`.
    share
        Integer labels, broadcast. Elements with one label are one parameter, in any sites.
    reported
        Whether it is in the table of parameters. By default, fixed effects and variances are.
    """

    _: KW_ONLY
    size: int | None = None
    role: Literal["fixed", "variance", "random", "deviation"] = "fixed"
    start: ArrayLike | None = None
    prior: Distribution | None = None
    penalty: bool = False
    held: ArrayLike = False
    held_at: ArrayLike | None = None
    share: ArrayLike | None = None
    reported: bool | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        if self.size is not None:
            return (self.size,)
        return tuple(x if isinstance(x, int) else np.size(x) for x in self.axes.values())

    @property
    def support(self) -> Constraint:
        return constraints.real if self.prior is None else self.prior.support


@dataclass(frozen=True, eq=False)
class Derived(Site):
    """A deterministic site.

    Attributes
    ----------
    support
        The values that it can take, which set the scale of its intervals.
    reported
        Whether it is in the table of parameters.
    on_demand
        Whether fits leave it out. Advice reads such sites, which are mostly tables of data.
    """

    _: KW_ONLY
    support: Constraint = field(default_factory=lambda: constraints.real)
    reported: bool = False
    on_demand: bool = False


def parameters(sites: Iterable[Site]) -> list[Parameter]:
    """The latent sites that the model has."""
    return [site for site in sites if isinstance(site, Parameter) and site.size != 0]


def priors(sites: Iterable[Site]) -> Priors:
    """Each prior in its parameter's shape, in the order of `sites`, for the model's `sample` calls.

    Give them to the model with its data. A prior that depends on the data then compiles only once.
    """
    found: dict[str, Distribution] = OrderedDict()  # JAX would sort the keys of a plain dict
    for site in parameters(sites):
        if (prior := site.prior) is not None:
            found[site.name] = prior.expand(site.shape[: len(site.shape) - prior.event_dim])
            found[site.name] = found[site.name].to_event()
    return found


def reported(sites: Iterable[Site]) -> list[str]:
    """The names in the table of parameters."""

    def shown(site: Site) -> bool:
        if not isinstance(site, Parameter):
            return isinstance(site, Derived) and site.reported
        usual = site.role in ("fixed", "variance")
        return site.size != 0 and (usual if site.reported is None else site.reported)

    return [site.name for site in sites if shown(site)]


def labels(sites: Iterable[Site]) -> dict[str, Placed]:
    """The label of each parameter, of each site that is reported, and of any with a quantity."""
    sites = [site for site in sites if getattr(site, "size", None) != 0]
    wanted = {*reported(sites), *(site.name for site in parameters(sites))}
    return {site.name: _label(site) for site in sites if site.quantity or site.name in wanted}


def _label(site: Site) -> Placed:
    size = site.size if isinstance(site, Parameter) else None
    covers = [along(axis, ticks) for axis, ticks in site.axes.items()]
    covers = covers if size is None else [[[{}]] * size]
    if isinstance(site.covers, Mapping):
        given = [site.covers.get(axis, own) for axis, own in zip(site.axes, covers, strict=True)]
    else:
        given = covers if site.covers is None else [site.covers]
    # A key table need not refer to the last elements.
    padded = [[*new, *[()] * len(own)][: len(own)] for new, own in zip(given, covers, strict=True)]
    return placed(site.quantity or site.meaning, site.scale, site.within, padded)


def problem(model: Callable[..., None], args: Sequence[object], sites: Sequence[Site]) -> Problem:
    """``model(*args)``, with the roles, starts and labels of these sites."""
    latent, derived = parameters(sites), [site for site in sites if isinstance(site, Derived)]
    start = {p.name: np.asarray(p.start, dtype=float) for p in latent if p.start is not None}
    labelled = [site for site in sites if site.axes]

    def having(role: str) -> list[str]:
        return [p.name for p in latent if p.role == role]

    def held(p: Parameter) -> np.ndarray:
        return np.where(p.held, start[p.name] if p.held_at is None else p.held_at, np.nan)

    return Problem(
        model,
        tuple(args),
        random=having("random"),
        penalised=having("deviation"),
        hyper=having("variance"),
        flat=[p.name for p in latent if p.prior is not None and not p.penalty],
        start=start,
        hold={p.name: held(p) for p in latent if np.any(p.held)},
        share={p.name: p.share for p in latent if p.share is not None},
        supports={d.name: d.support for d in derived if d.support is not constraints.real},
        on_demand=[d.name for d in derived if d.on_demand],
        labels=labels(sites),
        dims={site.name: tuple(site.axes) for site in labelled},
        coords={
            dim: np.asarray(labels)
            for site in labelled
            for dim, labels in site.axes.items()
            if not isinstance(labels, int)
        },
    )
