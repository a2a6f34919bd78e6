"""The structure of each of SAM's fleets: what it sees, and the keys of its parameters."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import jax.numpy as jnp
import numpy as np
import xarray as xr

from zoo.arrays import Array
from zoo.files.lowestoft import dataset
from zoo.models.keys import count
from zoo.models.sam.coverage import AT_AGE, Coverage, covered, each, rows
from zoo.models.sam.settings import TOTALS, SamSettings

SITES = {"catch": "log_catch", "summed": "log_catch", "larvae": "log_larvae", "tags": "tags"}
POWERED = ("none", "ssb", "fishable-biomass")
"""What a fleet may be an index of, to have a power."""


def _no_keys() -> np.ndarray:
    return np.array(-1)


@dataclass(frozen=True, eq=False, kw_only=True)
class Fleet:
    """One fleet, with a key for each of its own ages. One without ages has single keys.

    A key that its observations do not use is -1.

    Attributes
    ----------
    years, ages
        The model's years that its site covers, and its ages or, for larvae, its periods.
    shape
        That of a table of all the model's years and ages, or of all the periods.
    place
        Its position among the fleets of its kind.
    total_key
        For proportions, the key of their total's standard deviation.
    extra_key, gap_key
        In its site's shape: the factor on a standard deviation, and the random effect in a gap.
    last_seen
        If it has such gaps, the last row of its site that has an observation.
    period_key, experiment_key
        For larvae, by period, and for tags, by row.
    """

    name: str
    site: str
    kind: str
    place: int
    index_of: str
    time: float
    years: slice
    ages: slice
    shape: tuple[int, int]
    sums_older_ages: bool
    members: tuple[int, ...]
    q_key: np.ndarray
    q_power_key: np.ndarray
    sd_key: np.ndarray
    correlation: str
    correlation_key: np.ndarray
    total_key: int
    heavy_tails: float
    weights_are_variances: bool
    link_key: np.ndarray
    extra_key: np.ndarray
    gap_key: np.ndarray = field(default_factory=_no_keys)
    last_seen: int = -1
    period_key: np.ndarray = field(default_factory=_no_keys)
    experiment_key: np.ndarray = field(default_factory=_no_keys)

    @property
    def axis(self) -> str | None:
        """What its site has beside years."""
        return "age" if self.kind in AT_AGE else "period" if self.kind == "larvae" else None

    @property
    def cells(self) -> tuple[slice, slice | int]:
        """Where its observations are in a table by year and age, or by year and period."""
        return self.years, self.ages if self.axis else 0

    @property
    def source(self) -> str:
        """The variable of the data that has those tables."""
        return "larvae" if self.kind == "larvae" else "observed"

    @property
    def has_random_gaps(self) -> bool:
        """Only a normal whose covariance does not follow the stock can simply leave a gap out."""
        follows = self.kind == "summed" or self.index_of in TOTALS or self.link_key.max() >= 0
        return bool(follows or self.heavy_tails or self.total_key >= 0)

    def labelled(self, values: Array) -> Array:
        """Values in its site's shape, padded with NaN to all years and ages."""
        if not self.axis:
            return values
        parts = zip((self.years, self.ages), self.shape, strict=True)
        return jnp.pad(
            values, [(own.start, n - own.stop) for own, n in parts], constant_values=np.nan
        )


def correlations(fleets: Iterable[Fleet], correlation: str) -> int:
    """How many parameters the fleets have for this form of correlation."""
    return max(
        (count(f.correlation_key) for f in fleets if f.correlation == correlation), default=0
    )


def fleets_of(data: xr.Dataset, settings: SamSettings) -> tuple[Fleet, ...]:
    """The fleets for resolved `settings` and the data that `modelled` returns."""
    cover, fleets = covered(data, settings), list[Fleet]()
    for index, kind in enumerate(cover.kinds):
        fleet = _fleet(data, settings, cover, index, fleets)
        if kind == "larvae":
            before = max((count(other.period_key) for other in fleets), default=0)
            fleet = replace(fleet, period_key=np.r_[-1, before + np.arange(fleet.ages.stop - 1)])
        elif kind == "tags":
            fleet = replace(fleet, experiment_key=data["tag_experiment"].values - 1)
        elif fleet.has_random_gaps:
            fleet = _with_gaps(fleet, data, settings, cover, index)
        fleets.append(fleet)
    return tuple(fleets)


def _fleet(
    data: xr.Dataset, s: SamSettings, cover: Coverage, index: int, before: list[Fleet]
) -> Fleet:
    kind, measures = str(cover.kinds[index]), str(cover.indices(s)[index])
    (years, ages), at_age = _extent(data, cover, index), kind in AT_AGE
    columns, proportions = ages if at_age else 0, bool(cover.proportions(s)[index])
    size = (ages.stop - ages.start - proportions) * (kind in ("catch", "survey"))
    correlation = str(np.asarray(s.obs_correlation)[index]) if size > 1 else "independent"
    correlation_key = correlations(before, "unstructured") + np.arange(size * (size - 1) // 2)
    if correlation == "ar":
        correlation_key = np.asarray(s.obs_correlation_key)[index, ages.start :][: size - 1]

    def own(keys: tuple[tuple[int, ...], ...] | None, used: bool) -> np.ndarray:
        table = np.asarray(keys if keys and used else np.full(cover.spanned.shape, -1))
        return np.asarray(table[index, columns])

    has_parameters, lognormal = (
        kind != "tags" and measures not in TOTALS,
        at_age and not proportions,
    )
    sd_key, extra_key = (
        own(s.obs_sd_key, has_parameters),
        cover.extra_keys(s)[index, years, columns],
    )
    site = SITES.get(kind, "log_index")
    return Fleet(
        name=cover.fleets[index],
        site=f"{site}_{index}" if index and kind != "tags" else site,
        kind=kind,
        place=sum(other.kind == kind for other in before),
        index_of=measures,
        time=float(data["time"].values[index]),
        years=years,
        ages=ages,
        shape=(len(cover.years), data.sizes["period" if kind == "larvae" else "age"]),
        sums_older_ages=bool(np.asarray(s.plus_group)[index]) and ages.stop < len(cover.ages),
        members=tuple(np.flatnonzero(cover.members[index]).tolist()),
        q_key=own(s.q_key, has_parameters),
        q_power_key=own(s.q_power_key, has_parameters and measures in POWERED),
        sd_key=sd_key[:-1] if proportions else sd_key,
        correlation=correlation,
        correlation_key=correlation_key,
        total_key=sum(other.total_key >= 0 for other in before) if proportions else -1,
        heavy_tails=float(each(s.obs_heavy_tails, len(cover.fleets))[index]) * (size > 0),
        weights_are_variances=each(s.obs_weights, len(cover.fleets))[index].item() == "variance",
        link_key=own(s.obs_sd_link_key, lognormal),
        extra_key=extra_key if lognormal and extra_key.max() >= 0 else _no_keys(),
    )


def _extent(data: xr.Dataset, cover: Coverage, index: int) -> tuple[slice, slice]:
    """The years of a fleet's site, and its columns."""

    def span(marked: np.ndarray) -> slice:
        at = np.flatnonzero(marked)
        return slice(int(at[0]), int(at[-1]) + 1)

    kind, every = cover.kinds[index], slice(0, len(cover.years))
    if kind == "larvae":
        seen = cover.present[cover.kinds == kind].any(axis=(0, 2))
        return span(seen), slice(0, int(data["periods"].values[index]))
    if kind not in AT_AGE:
        return every, slice(0, 1)
    return span(own_years(data, index)) if kind == "summed" else every, span(cover.spanned[index])


def own_years(data: xr.Dataset, index: int) -> np.ndarray:
    """By year: whether it is within a fleet's span."""
    first, last = (data[end].values[index] for end in ("first_year", "last_year"))
    return np.asarray((first <= data["year"].values) & (data["year"].values <= last))


def _with_gaps(
    fleet: Fleet, data: xr.Dataset, settings: SamSettings, cover: Coverage, index: int
) -> Fleet:
    gaps = own_years(data, index)[:, None] & ~cover.present[index]
    if fleet.kind in ("catch", "summed"):
        gaps &= (rows(settings.f_state)[list(fleet.members or [index])] >= 0).any(axis=0)
    elif fleet.index_of in TOTALS:
        gaps &= dataset.catch_years(data)[:, None]
    if not (gaps := gaps[fleet.cells]).any():
        return fleet
    last = np.flatnonzero(cover.present[index, fleet.years].any(axis=1))[-1]
    key = np.where(gaps, np.cumsum(gaps).reshape(gaps.shape) - 1, -1)
    return replace(fleet, gap_key=key, last_seen=int(last))
