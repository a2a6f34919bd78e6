"""Tag releases and recaptures: SAM's ``tag.dat``, or the same table under plainer headings."""

from collections.abc import Mapping

import numpy as np

from zoo.errors import InputError
from zoo.files import account
from zoo.files.columns import Columns, read_columns
from zoo.files.limits import MAX_YEAR
from zoo.files.lowestoft.dataset import TAG_COLUMNS, Fleet
from zoo.files.lowestoft.recipe import TagRows, Tags
from zoo.files.numbers import spell
from zoo.files.sheets import Sheet

NAME = "Tags"
HEADINGS = dict(
    zip(
        ("ReleaseY", "RecaptureY", "Yearclass", "Nscan", "R", "r", "Type"), TAG_COLUMNS, strict=True
    )
)
"""SAM's headings, of which two differ only in letter case."""
MOST_FISH = 1e15


def read(sheet: Sheet, asked: Tags) -> tuple[Fleet, Columns]:
    """The fleet of the rows that count, and those rows."""
    aliases = {name: sam.lower() for sam, name in HEADINGS.items() if len(sam) > 1}
    cased = {sam: name for sam, name in HEADINGS.items() if len(sam) == 1}
    try:
        table = read_columns(
            sheet, TAG_COLUMNS[:-1], ["experiment"], aliases, cased, row_names=True
        )
    except InputError as error:
        if "column" not in error.cause or "but this row" in error.cause:
            raise
        remedy = f"The headings are {', '.join(HEADINGS)}, or else {', '.join(TAG_COLUMNS)}."
        raise InputError(error.cause, remedy, error.place) from None
    table.cells.setdefault("experiment", ["1"] * len(table.lines))
    experiments = table.whole("experiment", MAX_YEAR)
    given = np.unique(experiments)
    early = given[given != np.arange(1, len(given) + 1)]
    remedy = "Number the experiments 1, 2 and so on."
    table.refuse(np.isin(experiments, early), "experiment", "is out of sequence.", remedy)
    if asked.keep:
        kept = np.any([_meet(table, rule) for rule in asked.keep], axis=0)
        table = table.without(~kept, "The assessment file does not keep those tags.")
    table = table.without(np.isnan(table.measures("recaptured")), "No count of tags is given.")
    tags = _values(table)
    idle = (tags["scanned"] == 0) | (tags["released"] == 0)
    cause = "is above 0, though no fish were released or none were scanned."
    table.refuse(idle & (tags["recaptured"] > 0), "recaptured", cause)
    table = table.without(idle, "No fish were released, or none were scanned.")
    if not len(table.lines):
        remedy = 'To fit without tags, write without = "tags" under [inputs] in assessment.toml.'
        raise InputError("No row of tags is left to fit.", remedy, sheet)
    tags = {name: values[~idle] for name, values in tags.items()}
    used, number = np.unique(tags["experiment"], return_inverse=True)
    if used[-1] != len(used):
        account.note(f"The tag experiments {account.spans(used)} are numbered again from 1.")
    _note_twins(table, tags)
    years = range(tags["release_year"].min(), tags["release_year"].max() + 1)
    tags["experiment"] = number + 1
    return Fleet(NAME, "tags", years, range(0), np.zeros((len(years), 0)), tags=tags), table


def _meet(table: Columns, rule: TagRows) -> np.ndarray:
    release, recapture, experiment = (
        table.whole(name, MAX_YEAR) for name in ("release_year", "recapture_year", "experiment")
    )
    met = (rule.first_release_year <= release) & (release <= rule.last_release_year)
    met &= (rule.first_recapture_year <= recapture) & (recapture <= rule.last_recapture_year)
    met &= np.isin(experiment, rule.experiment or experiment)
    if not met.any():
        raise rule.error(f"No row of {table.file.name} meets these conditions.", "Correct them.")
    return np.asarray(met)


def _values(table: Columns) -> dict[str, np.ndarray]:
    tags = {name: table.whole(name, MAX_YEAR) for name in (*TAG_COLUMNS[:3], "experiment")}
    for name in ("scanned", "released", "recaptured"):
        tags[name] = table.numbers(name)
        table.refuse(tags[name] > MOST_FISH, name, "is too many fish.")
    table.refuse(tags["recaptured"] % 1 > 0, "recaptured", "is not a whole number of tags.")
    early = tags["recapture_year"] < tags["release_year"]
    table.refuse(early, "recapture_year", "is before the year of release.")
    return tags | {name: tags[name].astype(np.int64) for name in ("scanned", "released")}


def _note_twins(table: Columns, tags: Mapping[str, np.ndarray]) -> None:
    keys = np.column_stack([tags[name] for name in (*TAG_COLUMNS[:3], "experiment")])
    if len(again := np.delete(table.lines, np.unique(keys, axis=0, return_index=True)[1])):
        where = account.lines_in_words(table.file, again)
        account.note(
            f"The years and year class of an earlier row come again in {where}. All count."
        )


def check_ages(fleet: Fleet, table: Columns, ages: range) -> None:
    """Refuse fish that were tagged before the first age. Old ones count as of the last."""
    young = fleet.tags["release_year"] - fleet.tags["year_class"] < ages[0]
    cause = f"was younger at its release than the stock's first age, {ages[0]}."
    table.refuse(young, "year_class", cause, "Correct it, or delete the row.")


def lines(fleet: Fleet) -> list[str]:
    """The lines of ``tag.dat``."""
    rows = zip(*(fleet.tags[name] for name in TAG_COLUMNS), strict=True)
    return [" ".join(HEADINGS), *(spell(*row) for row in rows)]
