"""Which of a folder's files and sheets are one stock's tables, and what each of them holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from zoo.errors import InputError
from zoo.files import account
from zoo.files.lowestoft import blocks, catches, index_file, roles, taf
from zoo.files.lowestoft.blocks import Block, peek, surveys_start
from zoo.files.lowestoft.recipe import Recipe
from zoo.files.lowestoft.roles import (
    CATCH_TABLES,
    FLEET_TABLES,
    ROLES,
    STOCK_TABLES,
    WORDS,
    FileSet,
    stem,
)
from zoo.files.sheets import Sheet
from zoo.files.stock_folder import FILE, Folder


def _texts(folder: Folder) -> dict[str, Sheet]:
    """The plain text files by name, but for CSV files."""
    tables = {entry.sheet.file for entry in folder.entries if entry.form != FILE}
    files = (e for e in folder.entries if e.form == FILE and e.sheet.file not in tables)
    return {
        e.title: e.sheet for e in files if roles.may_be_text(e.title) and not e.sheet.path.is_dir()
    }


def _tables(folder: Folder) -> dict[str, Sheet]:
    """The CSV files, sheets and frames by name, each name and each table once."""
    found: dict[str, tuple[str, Sheet]] = {}
    for entry in sorted(folder.entries, key=lambda entry: entry.form):
        if entry.form != FILE:
            found.setdefault(stem(entry.title), (entry.title, entry.sheet))
    return dict(found.values())


def candidates(folder: Folder) -> dict[str, Sheet]:
    """Whatever could hold data, by name."""
    return _tables(folder) | _texts(folder)


def _indexes(folder: Folder) -> list[Path]:
    return [file for file in folder.files if file.is_file() and index_file.listing(file)]


def main_file(folder: Folder) -> str | None:
    """The name of the catch in a set of Lowestoft files or wide tables, or of their index."""
    texts = _texts(folder)
    found = [name for name in texts if name.lower() == ROLES["catch"].file]
    found = found or roles.catches(texts) or roles.catches(_tables(folder))
    return next(iter(found or [path.name for path in _indexes(folder)]), None)


def recognises(folder: Folder) -> bool:
    """Whether `folder` looks like such a set, even if some of it is missing."""
    if folder.holds("cn.dat", "survey.dat", "sw.dat", "tag.dat"):
        return True
    return main_file(folder) is not None


def read_table(sheet: Sheet) -> Block:
    """A table by year and age, in whichever form it has."""
    return taf.read_table(sheet) if taf.is_wide(sheet) else blocks.read_table(sheet)


@dataclass
class Selection:
    """The choice among a folder's tables.

    Attributes
    ----------
    own, others
        The kind of table that holds the catch, plain text or else CSV files and sheets, and the
        other kind, which is turned to only for what the stock cannot do without.
    chosen
        The table for each role. With several catch fleets, these are the tables that they share.
    given
        The roles that the recipe fills, whose tables may serve for another role too.
    fleets
        The tables that each catch fleet has to itself, by what follows the role in their names.
    summed
        The tables of the summed fleets.
    """

    folder: Folder
    sheets: Mapping[str, Sheet]
    own: FileSet
    others: FileSet
    chosen: dict[str, Sheet] = field(default_factory=dict)
    given: set[str] = field(default_factory=set)
    fleets: dict[str, dict[str, Sheet]] = field(default_factory=dict)
    summed: list[Sheet] = field(default_factory=list)

    @classmethod
    def of(cls, folder: Folder, recipe: Recipe) -> "Selection":
        """Choose every table but the surveys, and refuse what would be dropped or mixed up."""
        texts, tables, indexes = _texts(folder), _tables(folder), _indexes(folder)
        in_text = indexes or folder.holds("cn.dat") or roles.catches(texts)
        first, second = (texts, tables) if in_text or not roles.catches(tables) else (tables, texts)
        given = {role: table.sheet(folder, table.file) for role, table in recipe.tables().items()}
        try:
            own = roles.file_set(folder.path, first)
        except InputError:
            if not (recipe.catch and given.keys() >= {"stock_weight", "maturity"}):
                raise
            own, indexes = FileSet(folder.path, (), roles.Affixes()), []  # It names the set.
        others = FileSet(folder.path, tuple(second), own.affixes)
        selection = cls(folder, second | first, own, others, given=set(given))
        if indexes:
            selection._follow(indexes)
        selection.chosen |= given
        selection._choose_catches(recipe)
        for role in STOCK_TABLES:
            if all(role in tables for tables in selection.fleets.values()):
                continue
            if not (selection._is_wide and role.endswith("before_spawning")):
                selection._require(role)
            elif not selection._take(role):
                account.note(f"No table gives {ROLES[role].content}, so it is 0.")
        if len(selection.fleets) > 1:
            selection._choose_shared()
        else:
            selection._choose_landings()
        return selection

    def _follow(self, indexes: list[Path]) -> None:
        if len(indexes) > 1:
            roles.refuse_two_stocks(self.folder.path, (path.name for path in indexes))
        files = index_file.read(indexes[0], self.own.affixes)
        self.chosen.update({role: Sheet(file) for role, file in files.items()})
        named = [self.own.exact(role) for role in ("catch", "stock_weight")]
        if all(names and all(map(self._is_free, names)) for names in named):
            roles.refuse_two_stocks(self.folder.path, [indexes[0].name, *named[0]])

    def _choose_catches(self, recipe: Recipe) -> None:
        """The catch fleets and the summed ones: those that the recipe lists, or else by name."""
        self.summed = [entry.sheet(self.folder, entry.file) for entry in recipe.summed]
        for number, entry in enumerate(recipe.catch, 1):
            own = {"catch": entry, **entry.tables()}
            self.fleets[f"_{number}"] = {r: t.sheet(self.folder, t.file) for r, t in own.items()}
        if self.fleets:
            self.chosen.pop("catch", None)
            return
        if self._take("catch") and self.chosen["catch"] in self.summed:
            del self.chosen["catch"]
        tails = self._tails("catch")
        self.summed = self.summed or catches.summed(tails)
        for sheet in catches.fleets(self.chosen.get("catch"), tails, read_table):
            self.fleets[tails[sheet]] = {"catch": sheet}
        for role in (*FLEET_TABLES, "landed", "discarded") if self.fleets else ():
            for sheet, tail in self._tails(role).items():
                if tail in self.fleets:
                    self.fleets[tail].setdefault(role, sheet)
        if self.fleets:
            return
        alone = [sheet for sheet in tails if sheet not in self.summed]
        if self.summed and len(alone) == 1 and "catch" not in self.chosen:
            self.chosen["catch"] = alone[0]
        if "landed" not in self.chosen and not self._take("catch", needed=True):
            self._take("landed")
        if "landed" not in self.chosen:
            self._require("catch")
        self.fleets[""] = {"catch": self.chosen["catch"]} if "catch" in self.chosen else {}

    def _tails(self, role: str) -> dict[Sheet, str]:
        """The free tables whose names go on after the role, with what follows it."""
        near = self.own.near(role) | self.others.near(role)
        return {self.sheets[name]: tail for name, tail in near.items() if self._is_free(name)}

    def _choose_shared(self) -> None:
        """What several fleets fall back on. Numbers landed or discarded cannot be shared."""
        for role in CATCH_TABLES:
            self._take(role)
        for tail, tables in self.fleets.items():
            if "catch_weight" not in tables | self.chosen:
                by_name = any("catch_weight" in other for other in self.fleets.values())
                content = f"the catch weight of {tables['catch'].name}"
                self.folder.require(f"cw{tail * by_name}.dat", content)
        for role in {"landed", "discarded"} & self.chosen.keys():
            account.unused(self.chosen.pop(role), "Each fleet needs such a table of its own.")

    def _choose_landings(self) -> None:
        """The catch's weight, and the first there is of the tables that split it."""
        (own,) = self.fleets.values()
        has_catch, self.given = "catch" in own, self.given | own.keys()
        for role in ("catch_weight", "landing_weight", "discard_weight"):
            if role not in own:
                self._take(role)
        splits = ["landed_fraction", "landed", "discarded"]
        if not has_catch:
            splits = ["discarded", "landed_fraction"]
        splits.sort(key=lambda role: role not in self.given)
        used = next((role for role in splits if role in own or self._take(role)), None)
        for role in splits:
            if used and role != used and self._take(role):
                reason = (
                    f"The landed part of the catch comes from {(self.chosen | own)[used].name}."
                )
                account.unused(self.chosen.pop(role), reason)
        parts = {"landing_weight", *["discard_weight"] * (used is not None)}
        if "catch_weight" not in own and (has_catch or not parts <= self.chosen.keys()):
            self._require("catch_weight")

    def surveys(self, needed: bool) -> list[Block]:
        """The surveys: one Lowestoft list of them, or else a wide table for each."""
        free = [name for name in self.sheets if self._is_free(name)]
        times = [name for name in free if taf.TIMES.fullmatch(stem(name))]
        timing = self._only(times, "the surveys' times")
        if not (timing and self._is_wide) and self._take_survey_list(free):
            return blocks.read_surveys(self.chosen["surveys"])
        tables = [name for name in free if taf.is_wide(self.sheets[name])]
        if surveys := taf.read_surveys(tables, timing, self._sheet):
            return surveys
        if not needed:
            return []
        if not self._is_wide:
            return blocks.read_surveys(self._require("surveys"))
        remedy = (
            "Add a table surveytime. Head each of its columns with the name of a survey's table, "
            "and give the survey's start above its end, as fractions of the year."
        )
        raise InputError("No table is known to be a survey.", remedy, self.folder.path)

    def _take_survey_list(self, free: list[str]) -> bool:
        """Choose the list of surveys by its name or, failing that, by its content."""
        named = (self.sheets[name] for name in self.own.exact("surveys"))
        if "surveys" in self.chosen or any(_lists_surveys(s) or not taf.is_wide(s) for s in named):
            return self._take("surveys")
        lists = [name for name in free if _lists_surveys(self.sheets[name])]
        if sheet := self._only(lists, ROLES["surveys"].content):
            account.note(f"{sheet.name} was read as {ROLES['surveys'].content}.")
            self.chosen["surveys"] = sheet
        return sheet is not None

    def _only(self, names: list[str], content: str) -> Sheet | None:
        name = roles.only(names, content, self.folder.path)
        return None if name is None else self._sheet(name)

    @cached_property
    def _is_wide(self) -> bool:
        first = next(iter(self.fleets.values()), self.chosen)
        catch = first.get("catch") or self.chosen.get("landed")
        return catch is not None and taf.is_wide(catch)

    def _take(self, role: str, *, needed: bool = False) -> bool:
        """Choose by name the table for a role that has none yet, and say whether it has one."""
        for names in (self.own, self.others)[: 1 + needed]:
            if role in self.chosen:
                break
            if (name := names.find(role, needed=needed)) and self._is_free(name):
                self.chosen[role] = self._sheet(name)
                if name not in names.exact(role):
                    account.note(f"{self.chosen[role].name} was read as {ROLES[role].content}.")
        return role in self.chosen

    def _require(self, role: str) -> Sheet:
        if not self._take(role, needed=True):
            known = [name for name in self.own.names if roles.role_of(name, self.own.affixes)]
            prefix = known[0][: len(self.own.affixes.prefix)] if known else ""
            name = WORDS[role][0] if self._is_wide else ROLES[role].file
            self.chosen[role] = self.folder.require(prefix + name, ROLES[role].content)
        return self.chosen[role]

    def _is_free(self, name: str) -> bool:
        found = [sheet for role, sheet in self.chosen.items() if role not in self.given]
        fleets = [tables.get("catch") for tables in self.fleets.values()]
        return self.sheets[name] not in (*found, *fleets, *self.summed)

    def _sheet(self, name: str) -> Sheet:
        """The folder refuses a table that it has twice, and names a second form of it as unused."""
        return (self.folder.holds(name) and self.folder.find(name)) or self.sheets[name]


def _lists_surveys(sheet: Sheet) -> bool:
    rows = peek(sheet)
    start = surveys_start(rows)
    return start is not None and blocks.table_start(rows[: start + 3]) is None
