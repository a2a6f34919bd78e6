"""What ``[inputs]`` in an assessment file can say: which files to join into a stock, and how."""

import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from zoo.errors import InputError, Place
from zoo.files import inputs
from zoo.files.lowestoft.roles import ROLES
from zoo.files.sheets import Sheet
from zoo.files.stock_folder import Folder
from zoo.wording import suggestion

T = TypeVar("T")
Listed = Annotated[list[T], BeforeValidator(lambda v: v if isinstance(v, list) else [v])]
"""A list, for which one item may stand alone."""
Whole = Annotated[int, Field(ge=0, le=9999)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Name = Annotated[str, Field(pattern=r"^\S(.{0,58}\S)?$")]
FleetName = Annotated[
    str, BeforeValidator(lambda value: str(value) if type(value) is int else value)
]
"""A fleet's name, or its number from 1."""
_SHORT = {name: role.file.removesuffix(".dat") for name, role in ROLES.items()}


class Entry(BaseModel):
    """A table within ``[inputs]``. A plain text stands for one that has only a ``file``."""

    model_config = ConfigDict(extra="forbid", strict=True)
    _place: Place = Place()

    @model_validator(mode="before")
    @classmethod
    def _spelled_out(cls, value: object) -> object:
        """SAM's short names for the tables, such as ``sw``, are taken too."""
        if not isinstance(value, Mapping):
            is_file = isinstance(value, str) and "file" in cls.model_fields
            return {"file": value} if is_file else value
        free = {short: name for name, short in _SHORT.items() if name not in value}
        return {free.get(key, key): item for key, item in value.items()}

    @property
    def place(self) -> Place:
        return self._place

    def error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self._place)

    def sheet(self, folder: Folder, name: str) -> Sheet:
        """The file or sheet of this name, or the file at this path from the folder."""
        if folder.holds(name) and (sheet := folder.find(name)):
            return sheet
        top = folder.path or Path()
        path = (top if top.is_dir() else top.parent) / os.path.expanduser(name.replace("\\", "/"))
        if not os.path.isfile(path := Path(os.path.normpath(path))):
            remedy = suggestion(name, (entry.title for entry in folder.entries))
            raise self.error(f"There is no file or sheet {name!r} among the data.", remedy)
        return Sheet(path)


class Years(Entry):
    first_year: Whole | None = None
    last_year: Whole | None = None

    def years(self, whole: range) -> range:
        """The part of `whole` that is asked for."""
        return self._part(whole, self.first_year, self.last_year, "years")

    def _part(self, whole: range, first: int | None, last: int | None, what: str) -> range:
        if first is None and last is None:
            return whole
        stop = whole.stop if last is None else min(last + 1, whole.stop)
        if not (part := range(max(first or 0, whole.start), stop)):
            has = f"{what} {whole[0]}-{whole[-1]}" if whole else f"no {what}"
            raise self.error(f"No {what} are left here, as the data have {has}.", "Correct them.")
        return part


class Table(Years):
    """A file by year and age, with what to do to its values, in this order."""

    file: str
    first_age: Whole | None = None
    last_age: Whole | None = None
    replace_zeros: Positive | None = None
    times: Annotated[float, Field(ge=0, allow_inf_nan=False)] = 1.0
    missing_years: Listed[Whole] = []
    missing_ages: Listed[Whole] = []

    def ages(self, whole: range) -> range:
        """The part of `whole` that is asked for."""
        return self._part(whole, self.first_age, self.last_age, "ages")


class ByFleet(Entry):
    """The tables that the catch fleets may share, or have each for itself."""

    catch_weight: Table | None = None
    landing_weight: Table | None = None
    discard_weight: Table | None = None
    landed_fraction: Table | None = None
    f_before_spawning: Table | None = None
    landed: Table | None = None
    discarded: Table | None = None

    def tables(self) -> dict[str, Table]:
        """Each such table that is given, by role."""
        return {role: table for role, table in self if role in ROLES and isinstance(table, Table)}


class Catch(Table, ByFleet):
    name: Name | None = None


class Summed(Table):
    name: Name | None = None
    sum_of: Listed[FleetName] = []


class Survey(Table):
    """All the surveys in a list of them, or the one of this `name`. Or else a wide table."""

    name: FleetName | None = None
    time: Annotated[float, Field(ge=0, le=1)] | None = None


class TagRows(Entry):
    """The rows that meet all of these conditions."""

    experiment: Listed[Whole] = []
    first_release_year: Whole = 0
    last_release_year: Whole = 9999
    first_recapture_year: Whole = 0
    last_recapture_year: Whole = 9999


class Tags(Entry):
    file: str | None = None
    keep: Listed[TagRows] = []


class Larvae(Years):
    file: str | None = None
    components: list[str] = []


class Weights(Years):
    fleet: FleetName
    file: str | None = None
    value: Listed[float] = []
    reciprocal: bool = False


class Covariances(Years):
    fleet: FleetName
    kind: Literal["covariance", "relative-covariance", "correlation"]
    file: str | None = None
    matrix: list[list[float]] = []


class Recipe(ByFleet):
    """All of ``[inputs]``. Whatever it does not name is found by the usual names."""

    catch: Listed[Catch] = []
    split_total: Table | None = None
    summed: Listed[Summed] = []
    surveys: Listed[Survey] = []
    stock_weight: Table | None = None
    maturity: Table | None = None
    natural_mortality: Table | None = None
    m_before_spawning: Table | None = None
    tags: Tags = Tags()
    larvae: Larvae = Larvae()
    weights: Listed[Weights] = []
    covariances: Listed[Covariances] = []
    without: Listed[Literal["tags", "larvae"]] = []

    @property
    def names_tables(self) -> bool:
        """Whether it names any Lowestoft file or wide table."""
        return bool(self.tables() or self.catch or self.summed or self.surveys or self.split_total)


def current() -> Recipe:
    """The recipe of the assessment that is being read."""
    given = inputs.take()
    try:
        recipe = Recipe.model_validate(given.values)
    except ValidationError as error:
        first = error.errors()[0]
        keys = first["loc"]
        name = ".".join(["inputs", *(key for key in keys if isinstance(key, str))])
        if first["type"] == "extra_forbidden":
            cause, remedy = f"{name} is not known.", suggestion(str(keys[-1]), _keys(keys[:-1]))
        elif first["type"] == "missing":
            cause, remedy = f"{name} is missing.", "Add it."
        else:
            cause = f"{name} cannot be {repr(first['input'])[:60]}."
            remedy = re.sub(r"^\w+ should", "It should", first["msg"]) + "."
            remedy = _PLAINER.get(first["type"], remedy)
        raise InputError(cause, remedy, given.place(keys, _SHORT)) from None
    for keys, entry in _entries(recipe, ()) if given.values else ():
        entry._place = given.place(keys, _SHORT)
    return recipe


_PLAINER = {
    "model_type": "Give a table in { }, or the name of a file in quotes where one is wanted.",
    "string_pattern_mismatch": "Give a name of up to 60 characters.",
}
Keys = tuple[str | int, ...]


def _entries(value: object, keys: Keys) -> Iterator[tuple[Keys, Entry]]:
    if isinstance(value, Entry):
        yield keys, value
        for name in value.model_fields_set:
            yield from _entries(getattr(value, name), (*keys, name))
    elif isinstance(value, list):
        for at, item in enumerate(value):
            yield from _entries(item, (*keys, at))


def _keys(path: Keys) -> list[str]:
    """What the table at this place may have."""
    kind: type[Entry] = Recipe
    for key in path:
        if isinstance(key, str):
            kind = next(_kinds(kind.model_fields[key].annotation))
    return list(kind.model_fields)


def _kinds(annotation: object) -> Iterator[type[Entry]]:
    if not get_args(annotation) and isinstance(annotation, type) and issubclass(annotation, Entry):
        yield annotation
    for part in get_args(annotation):
        yield from _kinds(part)
