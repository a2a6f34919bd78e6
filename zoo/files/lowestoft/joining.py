"""What every layout does alike: find the tags and larvae, and join all fleets into the data set."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.columns import Columns
from zoo.files.grid import ANY_GAP
from zoo.files.limits import MAX_YEAR, check_count
from zoo.files.lowestoft import dataset, larvae, roles, supplied, tags
from zoo.files.lowestoft.blocks import peek, span
from zoo.files.lowestoft.dataset import Fleet
from zoo.files.lowestoft.recipe import Larvae, Recipe, Tags
from zoo.files.lowestoft.selection import candidates
from zoo.files.sheets import Sheet
from zoo.files.stock_folder import Folder
from zoo.wording import listed, quoted

# For each: SAM's name for its file, what other names have in them, and a heading that it has.
_SIGNS = {
    "tags": ("tag", r"tag|recap", r"(release|recapture)[ ._-]?y(ear)?|nscan|scanned"),
    "larvae": ("lai", r"lai|larv", r"laiunit|fortnight|component|period"),
}
_ORDER = {"catch": 0, "summed": 2, "tags": 3}


@dataclass(frozen=True, eq=False)
class Joiner:
    """The fleets that have one form in all layouts, with the means to join them to the others.

    Attributes
    ----------
    fleets
        Those of larvae and of tags.
    rows
        The rows of their tables, by the name of the column of years.
    """

    folder: Folder
    recipe: Recipe
    fleets: list[Fleet]
    rows: dict[str, Columns]

    @classmethod
    def of(cls, folder: Folder, recipe: Recipe) -> "Joiner":
        fleets, rows = list[Fleet](), {}
        if sheet := _find("larvae", recipe.larvae, folder, recipe):
            fleets, rows["year"] = larvae.read(sheet, recipe.larvae)
        if sheet := _find("tags", recipe.tags, folder, recipe):
            fleet, rows["release_year"] = tags.read(sheet, recipe.tags)
            fleets.append(fleet)
        return cls(folder, recipe, fleets, rows)

    def reach(self, years: range, biology: range | None) -> range:
        """`years`, stretched to those of the tags and larvae, as far as the `biology` allows.

        It is None if it is the same in every year. Its last year can be carried forward once.
        """
        near = range(years.start - ANY_GAP, years.stop + ANY_GAP)
        allowed = [*years, *(near if biology is None else range(biology.start, biology.stop + 1))]
        for column, table in self.rows.items():
            cause = f"is far from the other fleets' years, {span(years)}."
            if biology:
                cause = f"is outside the years of the biology, {span(biology)}."
            remedy = "Correct it, or choose the rows that count under [inputs] in assessment.toml."
            table.refuse(~np.isin(table.whole(column, MAX_YEAR), allowed), column, cause, remedy)
        return dataset.spanned([years, *(fleet.years for fleet in self.fleets)])

    def ordered(self, others: Sequence[Fleet]) -> list[Fleet]:
        """All the fleets in SAM's order, each with a name of its own."""
        fleets = sorted([*others, *self.fleets], key=lambda fleet: _ORDER.get(fleet.kind, 1))
        check_count(len(fleets), "fleets", self.folder.path)
        names = _unique(fleet.name for fleet in fleets)
        return [replace(fleet, name=name) for fleet, name in zip(fleets, names, strict=True)]

    def join(
        self,
        others: Sequence[Fleet],
        given: Sequence[supplied.Supplied],
        tables: Mapping[str, np.ndarray],
        years: range,
        ages: range,
    ) -> xr.Dataset:
        """The data set. What is `given` counts the fleets as they stand in `others`.

        Those are the catch fleets, the surveys and the summed fleets, in that order.
        """
        fleets = self.ordered(others)
        places = [at for at, fleet in enumerate(fleets) if fleet.kind not in _SIGNS]
        asked = list(supplied.from_recipe(self.recipe, self.folder, fleets))
        given = [
            *(replace(one, fleet=places[one.fleet]) for one in given),
            *supplied.from_files(candidates(self.folder), fleets),
            *asked,
        ]
        if fleets[-1].tags:
            tags.check_ages(fleets[-1], self.rows["release_year"], ages)
        if self.fleets or [fleet.kind in dataset.CATCHES for fleet in fleets].count(True) > 1:
            _note_fleets(fleets)
        return dataset.build(supplied.attached(fleets, given), tables, years, ages)


def _find(what: str, asked: Tags | Larvae, folder: Folder, recipe: Recipe) -> Sheet | None:
    """The table that the recipe names, or else the one whose name and headings say so."""
    if what in recipe.without:
        return None
    if asked.file is not None:
        return asked.sheet(folder, asked.file)
    (own, names, heading), sheets, found = _SIGNS[what], candidates(folder), []
    for name, sheet in sheets.items():
        if re.search(names, roles.stem(name)):
            fields = [field.lower() for row in peek(sheet)[:5] for field in row.fields]
            words = (word for field in fields for word in (field, *re.split(r"[,;|]", field)))
            is_damaged = roles.stem(name) == what and not fields  # Its reader will say how.
            if (
                roles.stem(name) == own
                or is_damaged
                or any(re.fullmatch(heading, word) for word in words)
            ):
                found.append(name)
    found = [name for name in found if roles.stem(name) in (own, what)] or found
    # A workbook of one sheet goes by two names.
    found = list({sheets[name]: name for name in found}.values())
    if name_found := roles.only(found, f"the {what}", folder.path):
        return sheets[name_found]
    if asked.model_fields_set:
        raise asked.error(f"No table of {what} was found.", "Add a line file = with its name.")
    return None


def members(names: Sequence[str], catches: Sequence[str], place: Place) -> tuple[int, ...]:
    """The places of a summed fleet's members, from their names or numbers."""
    found = [supplied.fleet_number(name, catches, place) for name in names]
    if len(set(found)) < len(found):
        raise InputError("A fleet is in this sum twice.", "Keep one.", place)
    return tuple(sorted(found))


def check_sum(summed: Fleet, catches: Sequence[Fleet], place: Place) -> None:
    """Refuse a member that catches ages which the sum lacks, and note years that count twice."""
    twice: set[int] = set()
    years = set(np.compress((summed.values > 0).any(axis=1), summed.years).tolist())
    for member in (catches[at] for at in summed.members):
        caught = member.values > 0
        if beyond := set(np.compress(caught.any(axis=0), member.ages)) - set(summed.ages):
            cause = f"The sum has ages {span(summed.ages)}, but its member {quoted(member.name)}"
            remedy = "Add that age to the sum, with NA if it is unknown."
            raise InputError(f"{cause} catches age {min(beyond)}.", remedy, place)
        twice |= years.intersection(np.compress(caught.any(axis=1), member.years).tolist())
    if twice:
        account.note(
            f"{quoted(summed.name)} and its members both have catches in {account.spans(twice)}, "
            "which so count twice."
        )


def _note_fleets(fleets: Sequence[Fleet]) -> None:
    named = []
    for number, fleet in enumerate(fleets, 1):
        about = fleet.kind
        if fleet.members:
            about = f"the sum of {account.spans(at + 1 for at in fleet.members)}"
        named.append(f"{number} {quoted(fleet.name)} ({about})")
    account.note(f"The fleets, in the order of the settings' rows, are {listed(named, 50)}.")


def _unique(names: Iterable[str]) -> list[str]:
    taken: list[str] = []
    for name in names:
        candidate, copy = name, 1
        while candidate in taken:
            copy += 1
            candidate = f"{name} ({copy})"
        taken.append(candidate)
    return taken
