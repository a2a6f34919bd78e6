"""The one set of names for tidy tables and their columns, and the other spellings that are read.

====================  ============================================================================
``catch``             The catch by weight, by ``year`` and perhaps ``fleet``
``catch_at_age``      The ``catch`` in numbers and its ``catch_weight``, by ``year`` and ``age``
``surveys``           Each ``fleet``'s ``index``
``age_comps``         The ``proportion`` at each age, with the ``sample_size``
``stock_at_age``      The biology: ``stock_weight``, ``maturity``, ``natural_mortality`` and so on
``fleet_weights``     The ``weight`` of a fish that a fleet catches
====================  ============================================================================

``se`` is always the standard error of the log of a catch or an index.
"""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from zoo.files import account
from zoo.files.columns import Columns, headings_of, read_columns
from zoo.files.stock_folder import Folder
from zoo.files.writing import write_csv

CATCH, CATCH_AT_AGE, SURVEYS, AGE_COMPS = "catch", "catch_at_age", "surveys", "age_comps"
STOCK_AT_AGE, FLEET_WEIGHTS = "stock_at_age", "fleet_weights"


class Alias(NamedTuple):
    """A model's own name for a table, and for any of its columns."""

    table: str
    columns: Mapping[str, str] = {}


Aliases = Mapping[str, Alias]

ALIASES: Mapping[str, Aliases] = {
    "pop": {
        STOCK_AT_AGE: Alias("life_history", {"stock_weight": "weight"}),
        SURVEYS: Alias("index"),
        AGE_COMPS: Alias(AGE_COMPS, {"sample_size": "trips"}),
    },
    "hake": {
        STOCK_AT_AGE: Alias("fecundity"),
        CATCH: Alias(CATCH, {"se": "sd"}),
        SURVEYS: Alias("index", {"se": "sd"}),
        AGE_COMPS: Alias(AGE_COMPS, {"sample_size": "size"}),
        FLEET_WEIGHTS: Alias("weights"),
    },
    "sporc": {
        STOCK_AT_AGE: Alias("biology", {"stock_weight": "weight"}),
        CATCH: Alias(CATCH, {"se": "log_sd"}),
        SURVEYS: Alias("index"),
    },
}
"""The spellings of format 1. Where a table or a column is there under both, the alias is read."""


class Tidy:
    """The tidy tables in a folder, under any prefix and in either spelling.

    Parameters
    ----------
    known
        The name of every table that the layout may have.
    """

    def __init__(self, folder: Folder, known: Collection[str], aliases: Aliases | None = None):
        self.aliases = aliases or {}
        self.names = [spelling for name in known for spelling in self._spellings(name)]
        self.folder = folder.under_prefix(self.names)

    def holds(self, *tables: str) -> bool:
        """Whether any of these tables is here."""
        return any(self.folder.holds(*self._spellings(name)) for name in tables)

    def find(
        self, name: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Columns | None:
        """These columns of a table, if it is here."""
        sheet = self.folder.find(*self._spellings(name))
        if sheet is None:
            return None
        return read_columns(sheet, required, optional, self._alias(name).columns)

    def require(
        self, name: str, content: str, required: Sequence[str], optional: Sequence[str] = ()
    ) -> Columns:
        """These columns of a table. `content` says what it holds, in case it is absent."""
        sheet = self.folder.require(name, content, *self._spellings(name)[:-1])
        return read_columns(sheet, required, optional, self._alias(name).columns)

    def name(self, table: str) -> str:
        """What a message calls this table."""
        sheet = self.folder.find(*self._spellings(table))
        return sheet.name if sheet else table

    def _alias(self, name: str) -> Alias:
        return self.aliases.get(name, Alias(name))

    def _spellings(self, name: str) -> list[str]:
        return list(dict.fromkeys([self._alias(name).table, name]))


def catch_columns(folder: Folder) -> list[str]:
    """The headings of a table of total catch that stands beside the biology, if there is one.

    They tell apart the models whose tables have the same names.
    """
    tidy = Tidy(folder, [CATCH, CATCH_AT_AGE, STOCK_AT_AGE])
    if tidy.holds(CATCH_AT_AGE) or not (tidy.holds(STOCK_AT_AGE) and tidy.holds(CATCH)):
        return []
    with account.recording():
        return headings_of(tidy.folder.require(CATCH, "the catch"), ["fleet", "year", "catch"])


def with_aliases(tables: Mapping[str, pd.DataFrame], aliases: Aliases) -> dict[str, pd.DataFrame]:
    """`tables` under a model's own spellings."""
    own = {name: aliases.get(name, Alias(name)) for name in tables}
    return {own[name].table: t.rename(columns=own[name].columns) for name, t in tables.items()}


def write_tables(tables: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """Write a CSV file for each table."""
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
