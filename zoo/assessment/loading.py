"""From a stock's name, an assessment file or a folder, to an assessment."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from zoo.assessment import stocks
from zoo.assessment.configure import combine
from zoo.errors import InputError
from zoo.files.folder import find
from zoo.files.r_data import ENDINGS as R_ENDINGS
from zoo.models import catalogue
from zoo.settings import assessment_file
from zoo.settings.assessment_file import FILE_NAME, AssessmentFile
from zoo.settings.layers import Layer, line_of, merge, read_toml
from zoo.wording import suggestion

if TYPE_CHECKING:
    from zoo.assessment.core import Assessment
    from zoo.family import Family


def load(
    source: str | os.PathLike[str],
    *,
    model: "str | Family[Any] | None" = None,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: Callable[[str], None] | None = None,
) -> "Assessment":
    """Read and check an assessment.

    Parameters
    ----------
    source
        A stock's name, an ``assessment.toml``, a folder of a model's native files, or an ``.rda``
        file. Text that is a stock's name means that stock, even if a folder has the same name.
    model
        A model's name, or a `Family`. By default it is the source's own. Another model than that
        takes the source's data and none of its settings.
    config
        A TOML file of settings to lay over the source's, or the original program's configuration
        file, which replaces them.
    settings
        Settings to lay over all others. Keys may be dotted, as in ``{"start.R0": 4000}``.
    progress
        Told of each file that is downloaded.

    Raises
    ------
    InputError
        If a file or a setting cannot be used.
    """
    try:
        found, notes = _find(source, progress)
        family = _family(found, model)
        given = None if config is None else Path(os.path.expanduser(config))
        layers = _layers(found, family, given)
        data = family.read(found.data, simulated=found.simulated)
    except OSError as error:
        cause = f"This cannot be read: {error.strerror}."
        raise InputError(cause, "Check the path and its permissions.", error.filename) from None
    # Only now, so that a bad file is refused before JAX starts.
    from zoo.assessment.core import Assessment

    own = [layer.file for layer in layers if layer.file not in (None, found.path)]
    notes += [f"Settings were read from {file}." for file in own]
    chosen = combine(family, data, [*layers, Layer(settings or {})])
    return Assessment(family, found.name, data, chosen, found.simulated, notes=tuple(notes))


def _find(
    source: str | os.PathLike[str], progress: Callable[[str], None] | None
) -> tuple[AssessmentFile, list[str]]:
    """What `source` stands for, and what a reader of the results should know about it."""
    named, path = stocks.stocks(), Path(os.path.expanduser(source))
    if isinstance(source, str) and source in named:
        found, notes = _named(named[source], progress)
        if path.is_dir():
            notes.append(f"This is the named stock, not the folder. For that, write ./{source}.")
        return found, notes
    if source == "" or not path.exists():
        cause = f"There is no stock, file or folder called {str(source)!r}."
        raise InputError(cause, suggestion(str(source), named))
    if path.is_dir():
        if not (inside := find(path, FILE_NAME)):
            return AssessmentFile(name=path.resolve().name, data=path), []
        path = inside
    if path.suffix.lower() in R_ENDINGS:
        return AssessmentFile(name=path.stem, data=path), []
    if path.suffix.lower() != ".toml":
        remedy = "Give the folder that holds the data files, or an assessment.toml."
        raise InputError("This is not an assessment file.", remedy, path)
    found = assessment_file.read(path)
    return found, [found.description] if found.description else []


def _named(
    stock: stocks.Stock, progress: Callable[[str], None] | None
) -> tuple[AssessmentFile, list[str]]:
    if stock.simulated:
        return assessment_file.read(stock.path), [stock.description]
    found = AssessmentFile(
        name=stock.name,
        data=stocks.fetch(stock, progress) / stock.file,
        model=stock.model,
        settings=stock.settings,
        path=stock.path,
    )
    return found, [f"Data: {stock.credit}"]


def _family(found: AssessmentFile, model: "str | Family[Any] | None") -> "Family[Any]":
    if model is not None:
        return catalogue.find(model)
    if found.model is None:
        return catalogue.recognise(found.data)
    try:
        return catalogue.find(found.model)
    except InputError as error:
        line = line_of(found.path, "model")
        raise InputError(error.cause, error.remedy, found.path, line) from None


def _layers(found: AssessmentFile, family: "Family[Any]", config: Path | None) -> list[Layer]:
    """The source's own settings, then those of `config`."""
    if config and not config.is_file():
        raise InputError("There is no such settings file.", "Check the path.", config)
    over = [_config(family, config)] if config else []
    if config and config.suffix.lower() != ".toml":
        return over
    if found.path is None:
        native = family.find_config(found.data)
        return [_config(family, native), *over] if native else over
    if found.model and found.model.lower() != family.name.lower():
        return over
    under = [_config(family, found.config)] if found.config else []
    return [*under, Layer(found.settings, found.path), *over]


def _config(family: "Family[Any]", path: Path) -> Layer:
    """The settings in a native file, or in a TOML file at its top or under ``[settings]``."""
    if path.suffix.lower() != ".toml":
        return Layer(family.read_config(path), path)
    values = read_toml(path)
    table = values.pop("settings") if isinstance(values.get("settings"), dict) else {}
    return Layer(merge(values, table), path)
