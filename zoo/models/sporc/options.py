"""Choices of the original program that a stock's data can carry, and the settings they stand for.

They take the place of the defaults, so any setting that the user gives comes first.
"""

from collections.abc import Iterator, Mapping
from typing import TypeVar

import xarray as xr
from pydantic import BaseModel

from zoo.errors import InputError
from zoo.models.sporc.data import labels, pooled_years
from zoo.models.sporc.settings import Fleet, SporcSettings

M = TypeVar("M", bound=BaseModel)
Changes = Mapping[str, object]
CODES: dict[str, dict[str, Changes]] = {
    "do_recruits_move": {
        "0": {"movement.recruits_move": False},
        "1": {"movement.recruits_move": True},
    },
    "UseTagging": {"0": {"tags.use": False}, "1": {"tags.use": True}},
    "est_all_regional_F": {"0": {"fishing.pooled": "shared"}, "1": {"fishing.pooled": "by_region"}},
    "tag_selex": {
        f"{theirs}_{fleets}": {"tags.fisheries": fisheries, "tags.selectivity": ours}
        for fleets, fisheries in (("DomFleet", "first"), ("AllFleet", "all"))
        for theirs, ours in (
            ("Uniform", "uniform"),
            ("SexAgg", "mean_of_sexes"),
            ("SexSp", "by_sex"),
        )
    },
    "tag_natmort": {
        "AgeAgg_SexAgg": {"tags.natural_mortality": "mean"},
        "AgeSp_SexAgg": {"tags.natural_mortality": "by_age"},
        "AgeAgg_SexSp": {"tags.natural_mortality": "by_sex"},
        "AgeSp_SexSp": {"tags.natural_mortality": "by_age_and_sex"},
    },
}
"""The original's name for each choice. It also numbers them, from 0 and in this order."""
COUNTS = {
    "max_tag_liberty": "tags.max_years_at_liberty",
    "mixing_period": "tags.first_fitted_year_at_liberty",
    "first_selectivity_age": "first_selectivity_age",
}
NAMES = (*CODES, *COUNTS)


def number(name: str, value: str) -> int:
    """An option's value, from its number or the original's name for it."""
    choices = list(CODES.get(name, ()))
    numbers = range(len(choices)) if choices else range(name != "first_selectivity_age", 1001)
    known = {str(n): n for n in numbers} | {choice: n for n, choice in enumerate(choices)}
    if (found := known.get(value.removesuffix(".0"))) is None:
        named = f", or one of {', '.join(choices)}" * (len(choices) > 2)
        remedy = f"Give a whole number from {numbers[0]} to {numbers[-1]}{named}."
        raise InputError(f"{name} cannot be {value[:40]!r}.", remedy)
    return found


def carried(data: xr.Dataset) -> Iterator[tuple[str, str, object]]:
    """Each option of the data, with a setting that it stands for and that setting's value."""
    if "option" not in data:
        return
    for name, value in zip(labels(data, "option_name"), data["option"].values, strict=True):
        changes = (
            list(CODES[name].values())[int(value)] if name in CODES else {COUNTS[name]: int(value)}
        )
        for setting, choice in changes.items():
            if not setting.startswith("fishing."):
                yield name, setting, choice
                continue
            for fleet in labels(data, "fleet"):
                if pooled_years(data, fleet).any():
                    yield name, f"fleets.{fleet}.{setting}", choice


def with_options(data: xr.Dataset, settings: SporcSettings) -> SporcSettings:
    """`settings`, with the data's options wherever the user chose nothing."""
    for _, setting, value in carried(data):
        if setting.startswith("fleets."):
            _, name, *path = setting.split(".")
            fleet = _unless_set(settings.fleets.get(name, Fleet()), path, value)
            settings = settings.model_copy(update={"fleets": settings.fleets | {name: fleet}})
        else:
            settings = _unless_set(settings, setting.split("."), value)
    return settings


def _unless_set(table: M, path: list[str], value: object) -> M:
    name, *inner = path
    if inner:
        value = _unless_set(getattr(table, name), inner, value)
    elif name in table.model_fields_set and getattr(table, name) is not None:
        return table
    return table.model_copy(update={name: value})
