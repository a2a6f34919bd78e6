"""Weights, covariances and correlations that are supplied for a fleet's observations."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from zoo.errors import InputError, Place
from zoo.files import account
from zoo.files.columns import folded
from zoo.files.lowestoft import r_tables
from zoo.files.lowestoft.blocks import Block, span
from zoo.files.lowestoft.comments import COR, COV, COV_WEIGHT, SUPPLIED, WEIGHT, Attribute
from zoo.files.lowestoft.cuts import overlap, within
from zoo.files.lowestoft.dataset import Fleet
from zoo.files.lowestoft.recipe import Covariances, Recipe, Weights
from zoo.files.lowestoft.roles import stem
from zoo.files.sheets import Sheet
from zoo.files.stock_folder import Folder
from zoo.wording import quoted, suggestion

KINDS = {"covariance": COV, "relative-covariance": COV_WEIGHT, "correlation": COR}
"""SAM's name for each kind of matrix."""
FILES = {"weights": WEIGHT, "cov": COV, "cov_weight": COV_WEIGHT, "cor": COR}
"""How the name of a file starts, before its fleet's number in five digits."""
ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Supplied:
    """Values of one of SAM's kinds for some years: a row of weights for each, or a matrix.

    Attributes
    ----------
    fleet
        The fleet's place.
    places
        Where each year's values were given.
    """

    fleet: int
    kind: str
    years: range
    ages: range
    values: np.ndarray
    places: Sequence[Place]


def fleet_number(name: str, names: Sequence[str], place: Place) -> int:
    """The place of the fleet of this name, or else of this number from 1."""
    known = [folded(other) for other in names]
    if folded(name) in known:
        return known.index(folded(name))
    if re.fullmatch("[0-9]{1,5}", name) and 1 <= int(name) <= len(names):
        return int(name) - 1
    remedy = f"{suggestion(name, names)} Or give its number, from 1 to {len(names)}."
    raise InputError(f"There is no fleet {quoted(name)} to choose here.", remedy, place)


def from_attributes(
    attributes: Mapping[str, Attribute], block: Block, fleet: int
) -> Iterator[Supplied]:
    """What the notes under a table of catches supply."""
    years, ages = len(block.years), len(block.ages)
    for kind in filter(attributes.__contains__, SUPPLIED):
        attribute, value = attributes[kind], attributes[kind].value()
        if kind == WEIGHT:
            shapes = (years, ages), (years * ages,)
            if not isinstance(value, np.ndarray) or value.shape not in shapes:
                cause = f"is not a matrix of {years} years by {ages} ages."
                raise attribute.error(cause, "Give it the table's shape, with NA for no weight.")
            values = value.reshape((years, ages), order="F")
        else:
            matrices = [
                np.full((ages, ages), np.nan) if m.size == 1 and np.isnan(m).all() else m
                for m in (value if isinstance(value, list) and len(value) == years else [])
                if isinstance(m, np.ndarray)
            ]
            if [matrix.shape for matrix in matrices] != [(ages, ages)] * years:
                cause = f"is not a list of {years} matrices of {ages} by {ages} ages."
                raise attribute.error(cause, "Give one for each year, with NA for none.")
            values = np.array(matrices)
        yield Supplied(fleet, kind, block.years, block.ages, values, [attribute.place] * years)


def from_files(sheets: Mapping[str, Sheet], fleets: Sequence[Fleet]) -> Iterator[Supplied]:
    """What files such as ``weights_00002.dat`` supply, unless they have been read otherwise."""
    for name, sheet in sheets.items():
        found = re.fullmatch(f"({'|'.join(FILES)})_([0-9]{{5}})", stem(name))
        if found and not account.was_read(sheet):
            at = fleet_number(found[2], [fleet.name for fleet in fleets], Place.of(sheet))
            yield _from_file(sheet, FILES[found[1]], fleets[at].years, fleets, at)


def from_recipe(recipe: Recipe, folder: Folder, fleets: Sequence[Fleet]) -> Iterator[Supplied]:
    """What the assessment file supplies."""
    entries: list[Weights | Covariances] = [*recipe.weights, *recipe.covariances]
    for entry in entries:
        at = fleet_number(entry.fleet, [fleet.name for fleet in fleets], entry.place)
        years, ages = entry.years(fleets[at].years), fleets[at].ages
        if isinstance(entry, Weights):
            kind, key, rows = WEIGHT, "value", [entry.value] if entry.value else []
        else:
            kind, key, rows = KINDS[entry.kind], "matrix", entry.matrix
        _check_fleet(fleets[at], kind, entry.place)
        if (entry.file is None) != bool(rows):
            raise entry.error(f"This needs either a file or a {key}.", "Give one of them.")
        if entry.file is not None:
            found = _from_file(entry.sheet(folder, entry.file), kind, years, fleets, at)
        else:
            width, lengths = max(len(ages), 1), [len(row) for row in rows]
            if lengths not in ([[1], [width]] if kind == WEIGHT else [[width] * width]):
                cause = f"The {key} does not fit {quoted(fleets[at].name)}, which has"
                raise entry.error(f"{cause} {_columns(ages)}.", "Give a number for each, or nan.")
            shape = (len(years), width) if kind == WEIGHT else (len(years), width, width)
            values = np.broadcast_to(rows, shape)
            found = Supplied(at, kind, years, ages, values, [entry.place] * len(years))
        if isinstance(entry, Weights) and entry.reciprocal:
            _check_positive(found, found.values, "A variance")
            found = replace(found, values=1 / found.values)
        yield found


def _columns(ages: range) -> str:
    return f"ages {span(ages)}" if ages else "one value a year"


def _from_file(sheet: Sheet, kind: str, years: range, fleets: Sequence[Fleet], at: int) -> Supplied:
    """A row of weights for each year. Or a matrix for each, one below another, or one for all."""
    fleet = fleets[at]
    _check_fleet(fleet, kind, Place.of(sheet))
    width = max(len(fleet.ages), 1)
    values, rows = r_tables.read(sheet, width, f"{quoted(fleet.name)} has {_columns(fleet.ages)}")
    height, places = 1 if kind == WEIGHT else width, [row.place for row in rows]
    if kind != WEIGHT and len(rows) == width:
        values, places = np.tile(values, (len(years), 1)), places * len(years)
    if len(values) != height * len(years):
        cause = f"The years {span(years)} of {quoted(fleet.name)} need {height * len(years)} rows"
        remedy = "Give a row for each year, with NA for no weight."
        if kind != WEIGHT:
            remedy = "Give a matrix for each year, one below another, or one for all."
        raise InputError(f"{cause}, but there are {len(rows)}.", remedy, sheet)
    values = values if kind == WEIGHT else values.reshape(-1, width, width)
    return Supplied(at, kind, years, fleet.ages, values, places[::height])


def _check_fleet(fleet: Fleet, kind: str, place: Place) -> None:
    if fleet.kind in ("larvae", "tags") or (kind != WEIGHT and not fleet.ages):
        what = "weights" if kind == WEIGHT else "covariances or correlations"
        cause = f"{quoted(fleet.name)} is a fleet of {fleet.kind}, which cannot have {what}."
        raise InputError(cause, "Check which fleet is meant.", place)


def attached(fleets: Sequence[Fleet], supplied: Sequence[Supplied]) -> list[Fleet]:
    """The fleets with their weights and correlations. Later values replace earlier ones.

    As in SAM, a fleet that has weights of its own takes none from its matrices.
    """
    by_fleet = defaultdict(list)
    for one in supplied:
        by_fleet[one.fleet].append(one)
    return [
        _with(fleet, by_fleet[at]) if by_fleet[at] else fleet for at, fleet in enumerate(fleets)
    ]


def _with(fleet: Fleet, supplied: Sequence[Supplied]) -> Fleet:
    direct, implied = np.full((2, *fleet.values.shape), np.nan)
    matrices = np.full((*fleet.values.shape, fleet.values.shape[1]), np.nan)
    for one in supplied:
        years, ages = overlap(one.years, fleet.years), overlap(one.ages, fleet.ages)
        theirs = within(years, one.years), within(ages, one.ages) if ages else slice(None)
        ours = within(years, fleet.years), within(ages, fleet.ages) if ages else slice(None)
        if one.kind == WEIGHT:
            _check_positive(one, one.values, "A weight")
            _lay(direct[ours], one.values[theirs])
            continue
        variances = np.diagonal(one.values, axis1=1, axis2=2)
        _check_positive(one, variances, "The diagonal of a matrix")
        _lay(matrices[*ours, ours[1]], _correlations(one)[*theirs, theirs[1]])
        if one.kind != COR:
            _lay(implied[ours], (variances if one.kind == COV else 1 / variances)[theirs])
    weights = implied if np.isnan(direct).all() else direct
    weighed, correlated = np.sum(~np.isnan(weights)), np.sum(~np.isnan(matrices[:, 0, 0]))
    has = [f"weights on {weighed} observations"] * bool(weighed)
    has += [f"supplied correlations in {correlated} years"] * bool(correlated)
    account.note(f"{quoted(fleet.name)} has {' and '.join(has) or 'only NA for its weights'}.")
    return replace(
        fleet, weights=weights if weighed else None, correlations=matrices if correlated else None
    )


def _lay(under: np.ndarray, over: np.ndarray) -> None:
    np.copyto(under, over, where=~np.isnan(over))


def _check_positive(one: Supplied, values: np.ndarray, subject: str) -> None:
    for year, column in np.argwhere((values < 1e-300) | (values > 1e300))[:1]:
        cause = f"{subject} must be a finite number above 0, but {one.years[year]} has"
        remedy = "Correct it, or write NA (nan in TOML) for none."
        raise InputError(f"{cause} {values[year, column]:g}.", remedy, one.places[year])


def _correlations(one: Supplied) -> np.ndarray:
    """Each year's correlations, which are all NaN if its matrix has a gap."""
    found = np.full(one.values.shape, np.nan)
    for at in np.flatnonzero(~np.isnan(one.values).any(axis=(1, 2))).tolist():
        sd = np.sqrt(np.diag(one.values[at]))
        with np.errstate(over="ignore", invalid="ignore"):
            matrix = one.values[at] / np.outer(sd, sd)
            fault = None
            if one.kind == COR and not np.allclose(sd, 1, atol=ROUNDING):
                fault = "does not have 1 all along its diagonal", "Give it as a covariance."
            elif not np.allclose(matrix, matrix.T, atol=ROUNDING):
                fault = "is not symmetric", "Correct it."
            elif not np.isfinite(matrix).all() or np.linalg.eigvalsh(matrix)[0] < 1e-10:
                fault = "is not positive definite", "Correct it, or give it with more digits."
        if fault:
            raise InputError(f"The matrix of {one.years[at]} {fault[0]}.", fault[1], one.places[at])
        found[at] = (matrix + matrix.T) / 2
        np.fill_diagonal(found[at], 1)
    return found
