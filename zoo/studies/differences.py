"""What tells one run of an assessment from another: its model, its data and its settings."""

import json
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import xarray as xr

from inference import Fit, ModelError
from inference.diagnostics.observed import Observed
from zoo.assessment.core import Assessment, AssessmentFit
from zoo.errors import InputError
from zoo.observations import Observation
from zoo.settings.methods import METHODS
from zoo.wording import listed

Difference = tuple[str, str, str]
"""The part that differs (model, data or setting), what within it, and how."""
NOT_OF_THE_MODEL = ("start", "advice", *METHODS)
LONGEST_VALUE = 120


def differences(first: Assessment, other: Assessment) -> list[Difference]:
    """Every way in which `other` differs from `first`. Two kinds of model share only data."""
    found = []
    if (was := _model(first)) != (now := _model(other)):
        found.append(("model", "model", f"{now} in place of {was}"))
    if first.family.name != other.family.name:
        return found
    alike: dict[str, list[str]] = {}
    for what, how in _in_data(first.data, other.data):
        alike.setdefault(how, []).append(what)
    found += [("data", listed(names, 12), how) for how, names in alike.items()]
    before, after = _settings(first), _settings(other)
    return found + [
        ("setting", key, f"{_short(after.get(key))} in place of {_short(before.get(key))}")
        for key in before | after
        if before.get(key) != after.get(key)
    ]


def changed_settings(first: Assessment, other: Assessment) -> list[str]:
    """The settings that make two assessments of one family different models."""
    before, after = _settings(first), _settings(other)
    keys = (key for key in before | after if before.get(key) != after.get(key))
    return list(dict.fromkeys(key.partition(".")[0] for key in keys))


def _model(stock: Assessment) -> str:
    return stock.family.name + f" ({stock.difference})" * bool(stock.difference)


def _settings(stock: Assessment) -> dict[str, str]:
    """Each setting that has a value, as text, under the name that ``--set`` takes."""

    def flat(values: Mapping[str, object], prefix: str) -> Iterator[tuple[str, str]]:
        for key, value in values.items():
            if isinstance(value, Mapping):
                yield from flat(value, f"{prefix}{key}.")
            elif value is not None:
                yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False, default=repr)

    return dict(flat(stock.settings.model_dump(exclude=set(NOT_OF_THE_MODEL)), ""))


def _short(text: str | None) -> str:
    if text is None:
        return "none"
    return text if len(text) <= LONGEST_VALUE else f"{text[:LONGEST_VALUE]}..."


def _in_data(first: xr.Dataset, other: xr.Dataset) -> Iterator[tuple[str, str]]:
    """Each table that differs, fleet by fleet, and how."""
    fleets = [_fleets(data) for data in (first, other)]
    yield from ((f"fleet {name}", "left out") for name in fleets[0] if name not in fleets[1])
    yield from ((f"fleet {name}", "added") for name in fleets[1] if name not in fleets[0])
    for name in dict.fromkeys([*first.data_vars, *other.data_vars]):
        what = str(name).replace("_", " ")
        if name not in first or name not in other:
            yield what, "added" if name in other else "left out"
        elif all("fleet" in data[name].indexes for data in (first, other)):
            for fleet in filter(fleets[1].__contains__, fleets[0]):
                pair = (data[name].sel(fleet=fleet, drop=True) for data in (first, other))
                yield from ((f"{what} ({fleet})", how) for how in _in_table(*pair))
        else:
            yield from ((what, how) for how in _in_table(first[name], other[name]))


def _fleets(data: xr.Dataset) -> list[object]:
    return data["fleet"].values.tolist() if "fleet" in data.indexes else []


def _in_table(first: xr.DataArray, other: xr.DataArray) -> Iterator[str]:
    if first.equals(other):
        return
    if not first.ndim and not other.ndim:
        yield f"{other.item()} in place of {first.item()}"
        return
    try:
        first, other = xr.align(first, other.transpose(*first.dims), join="outer")
    except ValueError:  # its axes differ, or have no labels to match them by
        yield f"{other.size} values in place of {first.size}"
        return
    was, now = first.notnull(), other.notnull()
    for verb, cells, rest in (("adds", now & ~was, was), ("lacks", was & ~now, now)):
        if cells.any():
            whole = "year" in cells.indexes and not set(_years(cells)) & set(_years(rest))
            yield f"{verb} {spans(_years(cells)) if whole else _counted(cells)}"
    changed, size = was & now & (first != other), ""
    if first.dtype.kind == other.dtype.kind == "f":
        changed &= ~np.isclose(first, other, rtol=1e-9, atol=0)
        before, after = first.values[changed.values], other.values[changed.values]
        if changed.any() and (before > 0).all():
            size = f", by up to {100 * np.abs(after / before - 1).max():.3g}%"
    if changed.any():
        yield f"changes {_counted(changed)}{size}"


def _years(cells: xr.DataArray) -> list[int]:
    marked = cells.any([dim for dim in cells.dims if dim != "year"])
    return marked["year"].values[marked.values].tolist()


def _counted(cells: xr.DataArray) -> str:
    count = int(cells.sum())
    when = f" in {spans(_years(cells))}" if "year" in cells.indexes else ""
    return f"{count} value{'s' * (count > 1)}{when}"


def spans(years: Iterable[int]) -> str:
    """Years in words, such as ``1983, 2010 to 2013``."""
    ordered = np.unique(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1)
    return listed((f"{run[0]} to {run[-1]}" if len(run) > 1 else run[0] for run in runs), 4)


def same_observations(first: AssessmentFit | Fit, other: AssessmentFit | Fit) -> bool:
    """Whether two likelihoods are of the same observations, so that AIC and LOO can rank them.

    The fleets' names and order do not count. What the settings leave out of a fit does, and so
    does the scale on which the model takes its data, such as counts or their logs.
    """
    if isinstance(first, AssessmentFit) and isinstance(other, AssessmentFit):
        stocks = first.assessment, other.assessment
        if not differences(*stocks):
            return True
        ours, theirs = (sorted(map(_contents, stock.observations)) for stock in stocks)
        if ours != theirs or stocks[0].family.name != stocks[1].family.name:
            return False
    fits = [one.fit if isinstance(one, AssessmentFit) else one for one in (first, other)]
    try:
        values, others = map(_as_modelled, fits)
    except (ModelError, InputError):  # a saved fit may have been opened without its model
        return False
    return values.shape == others.shape and np.allclose(values, others, rtol=1e-9, atol=1e-12)


def _contents(source: Observation) -> tuple[str, list[str]]:
    """A source's kind, and each of its values with its labels and any bounds."""
    parts = [source.observed, *(source.bounds or ())]
    table = xr.Dataset({str(at): part.reset_coords(drop=True) for at, part in enumerate(parts)})
    rows = table.to_dataframe().dropna(subset="0")
    return source.kind, sorted(rows.to_csv(header=False, float_format="%.9g").splitlines())


def _as_modelled(fit: Fit) -> np.ndarray:
    found = Observed(fit.problem)
    values = [found.values[site][seen] for site, seen in found.present.items()]
    return np.sort(np.concatenate([np.zeros(0), *values]))
