"""A folder of Stock Synthesis 3.30 files as one data set."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from zoo.files.limits import MAX_YEAR
from zoo.files.stock_folder import Folder
from zoo.models.hake.files.control_file import Control
from zoo.models.hake.files.data_file import read_data
from zoo.models.hake.files.stream import Stream, reading

FILES = STARTER, WEIGHTS = "starter.ss", "wtatage.ss"
FECUNDITY = -2
"""The first of three "fleets" of the weights file that are none. The others are not used."""


class Starter(NamedTuple):
    data: str
    control: str
    last_phase: int
    all_priors: bool


def recognises(folder: Folder) -> bool:
    """Whether `folder` looks like Stock Synthesis files, even if some are missing."""
    return folder.under_prefix(FILES).holds(*FILES)


def read(folder: Folder) -> xr.Dataset:
    """Read and check the starter file, the data and control files that it names, and the weights.

    Returns
    -------
    xarray.Dataset
        ``catch``, ``index`` and ``ages`` by fleet and year with what describes them, NaN where
        there are none; weights by year and age; and the control file's ``parameters`` and options.
    """
    prefixed = folder.under_prefix(FILES)

    def file(name: str, content: str) -> Path:
        """The starter may name a file with the prefix or without."""
        return (prefixed if prefixed.holds(name) else folder).require(name, content).path

    with reading(file(STARTER, "the names of the data and control files")) as stream:
        starter = _starter(stream)
    with reading(file(starter.data, f"the data, as {STARTER} says")) as stream:
        data = read_data(stream)
    with reading(file(starter.control, f"the parameters, as {STARTER} says")) as stream:
        data = Control(stream, data, starter.last_phase, starter.all_priors).read()
    with reading(file(WEIGHTS, "the weights at age")) as stream:
        return _weights(stream, data)


def _starter(stream: Stream) -> Starter:
    data, control = (stream.word(f"the {name} file's name")[0] for name in ("data", "control"))
    stream.switch("init_values_src", [0], "starting from ss3.par")
    stream.number("the display option")
    if stream.number("the report option") == 3:
        stream.finish(-999, "-999 after the report tables")
    for what in ("the checkup option", "the trace option", "the cumulative report option"):
        stream.number(what)
    all_priors = stream.integer("switch for the priors of held parameters", 0, 1)
    stream.switch("the soft bounds switch", [0], "soft bounds")
    stream.number("the number of bootstrap files")
    last_phase = stream.integer("last estimation phase", 1, 9999)
    for what in ("the burn-in", "the thinning", "the jitter", "a report year", "a report year"):
        stream.number(what)
    for _ in range(stream.integer("number of report years", 0, MAX_YEAR)):
        stream.number("a report year")
    stream.number("the convergence criterion")
    stream.switch("retro_yr", [0], "a retrospective year in the starter file")
    stream.finish(3.3, "3.30, which marks the only version that can be read")
    return Starter(data, control, last_phase, bool(all_priors))


def _weights(stream: Stream, data: xr.Dataset) -> xr.Dataset:
    years, ages, fleets = data["year"].values, data.sizes["age"], data.sizes["fleet"]
    oldest = stream.record(1, "the oldest age")
    cause = f"The oldest age is {oldest.values[0]:g}, but the data file's is {ages - 1}."
    oldest.check(oldest.values[0] == ages - 1, cause)
    table = np.full((3 + fleets, len(years), ages), np.nan)
    given: dict[tuple[int, int], int] = {}
    for record in stream.table(6 + ages, f"6 descriptors and the weights at {ages} ages"):
        year, fleet, values = record.whole(0, "year"), record.whole(5, "fleet"), record.values[6:]
        season = record.only(1, "the season", [1, -1], "more than one season")
        record.only(2, "the sex", [1], "two sexes")
        record.only(3, "the growth pattern", [1], "more than one growth pattern")
        record.check(FECUNDITY <= fleet <= fleets, f"There is no fleet {fleet}.")
        record.check(values.min() >= 0 < values.max(), "Weights cannot be negative, or all zero.")
        if fleet == FECUNDITY and values[0]:
            raise record.unsupported("spawning at age 0", "Set its fecundity to 0")
        if (line := given.get((year, fleet))) is not None:
            record.check(False, f"Line {line} has this year and fleet too.", "Keep one row.")
        given[year, fleet] = record.row.line
        which = slice(fleet + 2, fleet + 3 if season > 0 else None)
        table[which, (filled := years == year if year > 0 else years >= -year)] = values
        if not filled.any():
            record.leave_out(f"The model's years are {years[0]} to {years[-1]}.")
        elif FECUNDITY < fleet <= 0 < season:
            record.leave_out("The model has no use for the weights of fleets -1 and 0.")
    table[:, -1] = np.where(np.isnan(table[:, -1]), table[:, -2], table[:, -1])
    table[1:3] = 0.0
    for fleet, year in np.argwhere(np.isnan(table[..., 0]))[:1]:
        cause = f"The weights end here, with no row for fleet {fleet - 2} in {years[year]}."
        raise stream.error(cause, "Add one. A negative year fills all later years too.")
    return data.assign(
        fecundity=(("year", "age"), table[0]), weight=(("fleet", "year", "age"), table[3:])
    )
