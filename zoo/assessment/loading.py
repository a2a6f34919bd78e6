"""From a stock's name, an assessment file or a folder, to an assessment."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from zoo.assessment import stocks
from zoo.assessment.configure import combine
from zoo.errors import InputError
from zoo.files.account import Account, recording, took
from zoo.files.folder import OTHER_WORKBOOKS, WORKBOOKS, find, names
from zoo.files.inputs import Inputs, following
from zoo.models import catalogue
from zoo.settings import assessment_file
from zoo.settings.assessment_file import FILE_NAME, WHOLE_STOCK, AssessmentFile
from zoo.settings.layers import Layer, line_of, merge, read_toml
from zoo.wording import suggestion

if TYPE_CHECKING:
    from zoo.assessment.core import Assessment
    from zoo.family import AnyFamily


def load(
    source: str | os.PathLike[str],
    *,
    model: "str | AnyFamily | None" = None,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> "Assessment":
    """Read and check an assessment.

    Parameters
    ----------
    source
        A stock's name, an ``assessment.toml``, a folder of a model's files, a workbook, or an
        ``.rda`` file. Text that is a stock's name means that stock, even if a folder has that name.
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
    return load_with_account(source, model, config, settings, progress)[0]


def load_with_account(
    source: str | os.PathLike[str],
    model: "str | AnyFamily | None" = None,
    config: str | os.PathLike[str] | None = None,
    settings: Mapping[str, object] | None = None,
    progress: Callable[[str], None] | None = None,
) -> tuple["Assessment", Account]:
    """As `load`, with the record of the files and rows that were read."""
    try:
        found, notes = _find(source, progress)
        family = _family(found, model)
        given = None if config is None else Path(os.path.expanduser(config))
        inputs = Inputs(found.inputs, found.path, found.pinned)
        with recording() as account, following(inputs):
            if found.path:
                took(found.path)
            layers = _layers(found, family, given)
            data = family.read(found.data, simulated=found.simulated)
    except OSError as error:
        cause = f"This cannot be read: {error.strerror}."
        raise InputError(cause, "Check the path and its permissions.", error.filename) from None
    if inputs.values and not inputs.taken:
        cause = f"The {family.name} model finds its files by their names, and has no [inputs]."
        raise InputError(cause, "Delete that table.", inputs.place())
    # Only now, so that a bad file is refused before JAX starts.
    from zoo.assessment.core import Assessment

    own = [layer.file for layer in layers if layer.file not in (None, found.path)]
    notes += [f"Settings were read from {file}." for file in own]
    if found.pinned:  # Whatever else lies beside a published stock's files is no part of it.
        left = account.unused_tables.items()
        account.unused_tables = {place: why for place, why in left if place.name in found.pinned}
    notes += account.notes()
    with recording(Account(gaps=account.gaps)):
        chosen = combine(family, data, [*layers, Layer(settings or {})], notes)
    stock = Assessment(family, found.name, data, chosen, found.simulated, notes=tuple(notes))
    return stock, account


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
    if path.suffix.lower() in WHOLE_STOCK:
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
        inputs=stock.inputs,
        settings=stock.settings,
        path=stock.path,
        pinned=tuple(Path(name).name for name in stock.files),
    )
    return found, [f"Data: {stock.credit}"]


def _family(found: AssessmentFile, model: "str | AnyFamily | None") -> "AnyFamily":
    if model is not None:
        return catalogue.find(model)
    if found.model is None and found.inputs:
        return catalogue.find("sam")  # Its files may have any names.
    if found.model is None:
        return _recognised(found.data)
    try:
        return catalogue.find(found.model)
    except InputError as error:
        raise error.at(found.path, line_of(found.path, "model")) from None


def _recognised(path: Path) -> "AnyFamily":
    """The family of these files. If there is none, a workbook that will not open may be why."""
    try:
        return catalogue.recognise(path)
    except InputError:
        from zoo.files.workbooks import Workbook  # pandas is slow to import

        for file in [path] if path.is_file() else map(path.joinpath, names(path)):
            if file.suffix.lower() in (*WORKBOOKS, *OTHER_WORKBOOKS):
                Workbook(file).sheets()
        raise


def _layers(found: AssessmentFile, family: "AnyFamily", config: Path | None) -> list[Layer]:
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


def _config(family: "AnyFamily", path: Path) -> Layer:
    """The settings in a native file, or in a TOML file at its top or under ``[settings]``."""
    if path.suffix.lower() != ".toml":
        return Layer(family.read_config(path), path)
    values = read_toml(path)
    table = values.pop("settings") if isinstance(values.get("settings"), dict) else {}
    return Layer(merge(values, table), path)
