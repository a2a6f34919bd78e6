"""The structure that SAM's settings give its model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from zoo.files.lowestoft import dataset
from zoo.models.keys import count
from zoo.models.sam.coverage import each, rows
from zoo.models.sam.fleets import Fleet, fleets_of
from zoo.models.sam.settings import SamSettings, modelled_tables

SPARE_YEARS = 10
"""A modelled table's field runs this far beyond its last year."""


class FieldNames(NamedTuple):
    """The sites of a modelled table, of which SAM names all but the last."""

    field: str
    ties: str
    scale: str
    mean: str
    sd: str
    observed: str


FIELDS = {
    "stock_weight": FieldNames(
        "logSW", "logPhiSW", "logSdProcLogSW", "meanLogSW", "logSdLogSW", "log_stock_weight"
    ),
    "catch_weight": FieldNames(
        "logCW", "logPhiCW", "logSdProcLogCW", "meanLogCW", "logSdLogCW", "log_catch_weight"
    ),
    "maturity": FieldNames(
        "logitMO", "logPhiMO", "logSdProcLogitMO", "meanLogitMO", "logSdMO", "maturity_seen"
    ),
    "natural_mortality": FieldNames(
        "logNM", "logPhiNM", "logSdProcLogNM", "meanLogNM", "logSdLogNM", "log_natural_mortality"
    ),
}


@dataclass(frozen=True, eq=False)
class Field:
    """A modelled table, or one catch fleet's part of it.

    Attributes
    ----------
    place
        Which catch fleet's it is, or else 0.
    years, rows
        How many years it has, and the one that stands for each of the model's.
    tie_key
        Its elements of the parameter that ties cells together.
    """

    table: str
    names: FieldNames
    place: int
    years: int
    first_year: int
    rows: np.ndarray
    tie_key: np.ndarray
    mean_key: np.ndarray
    sd_key: np.ndarray


@dataclass(frozen=True, eq=False)
class Block:
    """The F states of one catch fleet that are correlated, with the key of their correlation."""

    fleet: int
    form: str
    states: np.ndarray
    key: int


@dataclass(frozen=True, eq=False)
class Design:
    """The structure of one SAM model.

    Attributes
    ----------
    f_state, f_sd_key
        The state of each catch fleet and age, and the key of each state.
    catch_sd_key
        By catch fleet and age, the standard deviations from which a total catch takes its own.
    sizes
        The length of each parameter that has a table of keys by fleet.
    """

    min_age: int
    plus_group: bool
    f_state: np.ndarray
    f_sd_key: np.ndarray
    f_blocks: tuple[Block, ...]
    separable: bool
    f_heavy_tails: float
    n_sd_key: np.ndarray
    n_heavy_tails: np.ndarray
    n_shift: np.ndarray
    estimates_first_year: bool
    recruitment: str
    depensation: str
    recruitment_period: np.ndarray
    recruitment_periods: int
    scale_key: np.ndarray
    fbar_ages: slice
    fleets: tuple[Fleet, ...]
    catch_sd_key: np.ndarray
    component_sd_key: np.ndarray
    fields: tuple[Field, ...]
    sizes: Mapping[str, int]

    @property
    def states(self) -> int:
        return count(self.f_state)

    def of_kind(self, kind: str) -> list[Fleet]:
        return [fleet for fleet in self.fleets if fleet.kind == kind]

    def fields_of(self, table: str) -> list[Field]:
        return [field for field in self.fields if field.table == table]


SHIFTS = {"median": 0.0, "mean": -0.5, "mode": 1.0}
"""What is added to the prediction of log N, in units of its variance."""


def design(data: xr.Dataset, settings: SamSettings) -> Design:
    """The design for resolved `settings` and the data that `modelled` returns."""
    s, years, ages = settings, data["year"].values, data["age"].values
    f_state = rows(s.f_state)
    first, last = (np.asarray(s.fbar_ages) - ages[0]).tolist()
    scale_key = np.full((len(years), len(ages)), -1)
    for year, row in zip(s.scaled_years or (), s.scale_key or (), strict=True):
        scale_key[years == year] = row
    breaks = np.asarray(s.recruitment_breaks or ())
    youngest = [np.argmax(f_state == state) for state in range(count(f_state))]
    forms = each(s.f_correlation, len(f_state)).tolist()
    keys = {
        "logFpar": s.q_key,
        "logQpow": s.q_power_key,
        "logSdLogObs": s.obs_sd_key,
        "predVarObs": s.obs_sd_link_key,
        "logXtraSd": [row[3] for row in s.extra_sd],
    }
    fleets = fleets_of(data, s)
    # Proportions have no use for the key of their last step.
    ar = [index for index, fleet in enumerate(fleets) if fleet.correlation == "ar"]
    keys["transfIRARdist"] = np.asarray(s.obs_correlation_key)[ar].tolist()
    return Design(
        min_age=int(ages[0]),
        plus_group=bool(np.asarray(s.plus_group)[0]),
        f_state=f_state,
        f_sd_key=rows(s.f_sd_key).ravel()[youngest],
        f_blocks=_blocks(f_state, forms),
        separable="separable" in forms,
        f_heavy_tails=s.f_heavy_tails,
        n_sd_key=np.asarray(s.n_sd_key),
        n_heavy_tails=each(s.n_heavy_tails, len(ages)),
        n_shift=np.array([SHIFTS[s.n_prediction[min(age, 1)]] for age in range(len(ages))]),
        estimates_first_year=s.first_year == "estimated",
        recruitment=s.recruitment,
        depensation=s.depensation,
        recruitment_period=(breaks < years[:, None]).sum(axis=1),
        recruitment_periods=len(breaks) + 1,
        scale_key=scale_key,
        fbar_ages=slice(first, last + 1),
        fleets=fleets,
        catch_sd_key=np.asarray(s.obs_sd_key)[: len(f_state)],
        component_sd_key=np.array(s.component_sd_key if "larvae" in data else (), dtype=int),
        fields=tuple(field for table in modelled_tables(s) for field in _fields(data, s, table)),
        sizes={name: count(np.array(key or (), dtype=int)) for name, key in keys.items()},
    )


def _blocks(f_state: np.ndarray, forms: list[str]) -> tuple[Block, ...]:
    """A state that fleets share is correlated as one of the last of them."""
    uses = np.equal.outer(f_state, np.arange(count(f_state))).any(axis=1)
    owner = len(uses) - 1 - np.argmax(uses[::-1], axis=0)
    blocks: list[Block] = []
    for fleet, form in enumerate(forms):
        if form in ("compound", "ar1", "parallel") and np.sum(owner == fleet) > 1:
            key = -1 if form == "parallel" else sum(block.key >= 0 for block in blocks)
            blocks.append(Block(fleet, form, owner == fleet, key))
    return tuple(blocks)


def _fields(data: xr.Dataset, settings: SamSettings, table: str) -> list[Field]:
    years = data["year"].values
    own = years[dataset.catch_years(data)] if table == "catch_weight" else years
    length = len(own) + SPARE_YEARS
    ties = 3 if getattr(settings, f"{table}_model") == "field-with-plus-group" else 2
    means = rows(getattr(settings, f"{table}_mean_key"))
    sds = rows(getattr(settings, f"{table}_sd_key", 0 * means))
    names, at = FIELDS[table], np.clip(years - own[0], 0, length - 1)
    first = Field(table, names, 0, length, int(own[0]), at, np.arange(ties), means[0], sds[0])
    later = [
        replace(
            first,
            names=names._replace(field=f"{names.field}_{k}", observed=f"{names.observed}_{k}"),
            place=k,
            tie_key=first.tie_key + k * ties,
            mean_key=means[k],
            sd_key=sds[k],
        )
        for k in range(1, len(means))
    ]
    return [first, *later]
