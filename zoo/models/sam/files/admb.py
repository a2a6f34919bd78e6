"""The ``model.cfg`` of SAM's older ADMB version.

Its fields have no names, and are known by their order. Keys count from 1, with 0 for none.
"""

from collections.abc import Sequence
from itertools import takewhile

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.rows import Row
from zoo.models.sam.files.fields import translate

REMEDY = "Correct it, or write the fields as SAM's R package does, under lines like $minAge."
# The first versions have no correlation of F, so that five tables and one row follow each other.
TABLES_IN_A_RUN = 5


def recognises(rows: Sequence[Row]) -> bool:
    """Whether these rows are values with no field's name among them."""
    named = any(row.fields[0].startswith("$") for row in rows)
    return not named and sum(row.is_numeric for row in rows) > 1


class _Fields:
    """The fields, taken in order. Line ends mean nothing to ADMB."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.left = [(row, column) for row in rows for column in range(len(row.fields))]
        self.last = rows[-1]
        self.values: dict[str, object] = {}
        self.places: dict[str, Row] = {}

    def take(self, name: str, count: int = 1) -> list[int]:
        if not 0 <= count <= len(self.left):
            raise _error(self.last, f"it ends before all of {name}")
        taken, self.left = self.left[:count], self.left[count:]
        for row, column in taken:
            if column >= row.leading_numbers or not row.number(column).is_integer():
                raise _error(row, f"{name} needs whole numbers here")
        self.places[name] = taken[0][0] if taken else self.last
        self.values[name] = values = [int(row.number(column)) for row, column in taken]
        return values

    def keys(self, name: str, rows: int, ages: int) -> None:
        if self.left and self.left[0][1]:
            raise _error(self.left[0][0], f"{name} would start in the middle of this line")
        keys = [key - 1 for key in self.take(name, rows * ages)]
        self.values[name] = [keys[at : at + ages] for at in range(0, len(keys), ages)]


def read(rows: Sequence[Row]) -> dict[str, object]:
    """The settings in the rows of such a file, under our names."""
    fields = _Fields(rows)
    (youngest,), (oldest,) = fields.take("minAge"), fields.take("maxAge")
    fields.take("maxAgePlusGroup")
    ages, below = oldest - youngest + 1, [row for row, column in fields.left if not column]
    run = len(list(takewhile(lambda row: len(row.fields) == ages, below)))
    if ages < 2 or not run:
        raise _error(rows[0], "the F states at these ages do not follow them")
    correlated = sum(len(row.fields) == ages for row in below[run + 1 : 2 * run + 1]) == run
    fleets = run if correlated else (run - 1) // TABLES_IN_A_RUN
    fields.keys("keyLogFsta", fleets, ages)
    fields.take("corFlag", int(correlated))
    fields.values["corFlag"] = fields.values["corFlag"] or 0
    for name in ("keyLogFpar", "keyQpow", "keyVarF", "keyVarLogN", "keyVarObs"):
        fields.keys(name, 1 if name == "keyVarLogN" else fleets, ages)
    fields.take("stockRecruitmentModelCode")
    (scaled,) = fields.take("noScaledYears")
    if scaled:
        fields.take("keyScaledYears", scaled)
        fields.keys("keyParScaledYA", scaled, ages)
    fields.take("fbarRange", 2)
    if fields.left:
        raise _error(fields.left[0][0], "it goes on after the ages of mean F")
    name = Place.of(rows[0].file).name
    account.note(f"{name} is of SAM's ADMB version. The model that is fitted is the R package's.")
    return translate(fields.values, fields.places)


def _error(row: Row, fault: str) -> InputError:
    cause = f"With no field names, this looks like a file of SAM's older ADMB version, but {fault}."
    return row.error(cause, REMEDY)
