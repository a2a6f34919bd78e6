"""What a fit holds: its estimates with their labels, and its verdict."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from inference.arrays import owned
from inference.errors import require_sites
from inference.problem import Problem

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

COLUMNS = ("estimate", "se", "lower", "upper")


def unnamed_axes(site: str, count: int) -> list[str]:
    """What the axes of a site are called if its problem does not name them."""
    return [f"{site}_dim_{axis}" for axis in range(count)]


class Frozen(Mapping[str, Any]):
    """A mapping that cannot be changed, of values whose arrays cannot be changed."""

    def __init__(self, items: Mapping[str, Any]) -> None:
        self._items = dict(items)
        for name, value in self._items.items():
            if type(value) is np.ndarray and value.flags.owndata and not value.flags.writeable:
                continue
            if isinstance(value, np.ndarray) or hasattr(value, "block_until_ready"):
                self._items[name] = array = np.array(value)
                array.flags.writeable = False
            else:
                self._items[name] = owned(value)

    def __getitem__(self, name: str) -> Any:
        return self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


@dataclass(frozen=True)
class Verdict:
    """Whether a fit can be trusted, and if not, why.

    Attributes
    ----------
    converged
        True for a verified optimum, on a boundary or not, or a sample that passed its checks.
    messages
        Plain sentences on whatever is wrong or worth knowing, naming the sites involved.
    checks
        The figures behind the verdict, such as ``max_gradient`` and ``positive_definite``.
    boundary
        The parameters whose estimates lie on a boundary.
    """

    converged: bool
    messages: tuple[str, ...] = ()
    checks: Mapping[str, float] = field(default_factory=dict)
    boundary: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "checks", Frozen(self.checks))

    def __str__(self) -> str:
        return " ".join(["Converged." if self.converged else "NOT CONVERGED.", *self.messages])


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What a method does. Code that depends on the method asks this, and never its name.

    Attributes
    ----------
    maximises
        Its estimates of the fixed effects are the maximum of their marginal likelihood.
    samples
        Its estimates are the means of draws from the posterior.
    integrates
        It integrates over the random effects by Laplace's approximation.
    profiles
        It maximises over variances alone, which must be free, and integrates over all else.
    """

    maximises: bool = False
    samples: bool = False
    integrates: bool = False
    profiles: bool = False


class Uncertainty(Protocol):
    """The joint uncertainty of a fit's sites."""

    def draws(self, problem: Problem, count: int, seed: int) -> dict[str, np.ndarray]:
        """Draws of every latent and deterministic site, along a new first axis."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates:
    """The fields and tables of a `Fit`, which documents them."""

    method: str
    problem: Problem
    verdict: Verdict
    estimate: Mapping[str, np.ndarray]
    se: Mapping[str, np.ndarray]
    lower: Mapping[str, np.ndarray]
    upper: Mapping[str, np.ndarray]
    traits: Traits = field(default_factory=Traits)
    objective: float = float("nan")
    seed: int = 0
    statistics: Mapping[str, float] = field(default_factory=dict)
    timings: Mapping[str, float] = field(default_factory=dict)
    uncertainty: Uncertainty | None = None
    details: Mapping[str, "xr.Dataset"] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "problem", self.problem.copy())
        for name in (*COLUMNS, "statistics", "timings", "details"):
            object.__setattr__(self, name, Frozen(getattr(self, name)))

    def __repr__(self) -> str:
        return f"<Fit {self._outcome}>"

    @property
    def _outcome(self) -> str:
        objective = "" if np.isnan(self.objective) else f": objective {self.objective:.6f}"
        return f"by {self.method}{objective}. {self.verdict}"

    @property
    def converged(self) -> bool:
        return self.verdict.converged

    @property
    def aic(self) -> float:
        return self.statistics.get("aic", float("nan"))

    @property
    def bic(self) -> float:
        return self.statistics.get("bic", float("nan"))

    def draws(self, count: int = 1000, seed: int = 0) -> dict[str, np.ndarray]:
        """Joint draws of every latent and deterministic site, along a new first axis."""
        if self.uncertainty is None:
            raise ValueError(f"This fit has no joint uncertainty to draw from. {self.verdict}")
        return self.uncertainty.draws(self.problem, count, seed)

    def dims(self, site: str) -> tuple[str, ...]:
        """The names of a site's axes."""
        return tuple(self.problem.dims.get(site, unnamed_axes(site, self.estimate[site].ndim)))

    def labelled(self, site: str) -> "xr.Dataset":
        """One site's estimate, standard error and interval, with its coordinates."""
        import xarray as xr

        require_sites("labelled", [site], self.estimate)
        dims, coords = self.dims(site), self.problem.coords
        return xr.Dataset(
            {column: (dims, getattr(self, column)[site]) for column in COLUMNS},
            coords={dim: np.asarray(coords[dim]) for dim in dims if dim in coords},
            attrs={"site": site, "verdict": str(self.verdict)},
        )

    def table(self, sites: str | Iterable[str] | None = None) -> "pd.DataFrame":
        """A tidy table with a row for each element of `sites` (by default, of every site).

        Named axes become columns, and positions along unnamed ones go in ``index``.
        """
        import pandas as pd

        names = (
            [sites] if isinstance(sites, str) else list(self.estimate if sites is None else sites)
        )
        require_sites("table", names, self.estimate)
        frames = [pd.DataFrame(self._rows(name)) for name in names]
        table = pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=COLUMNS)
        labels = [column for column in table if column not in COLUMNS]
        return table[[*labels, *COLUMNS]].assign(converged=self.converged)

    def _rows(self, site: str) -> dict[str, object]:
        import pandas as pd

        shape, size = self.estimate[site].shape, self.estimate[site].size
        positions = np.indices(shape).reshape(len(shape), size)
        rows: dict[str, object] = {"site": [site] * size}
        if site in self.problem.dims:
            for dim, position, length in zip(self.dims(site), positions, shape, strict=True):
                rows[dim] = pd.array(
                    np.asarray(self.problem.coords.get(dim, range(length)))[position]
                )
        elif shape:
            rows["index"] = [",".join(map(str, position)) for position in positions.T]
        return rows | {column: getattr(self, column)[site].ravel() for column in COLUMNS}
