"""The stocks that have names: simulated examples, and real ones with pinned files."""

import hashlib
import os
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from zoo.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
DATA = _PACKAGE / "_data" if (_PACKAGE / "_data").is_dir() else _PACKAGE.parent / "data"
TIMEOUT_SECONDS = 20


@dataclass(frozen=True, kw_only=True)
class Stock:
    """A named stock.

    Attributes
    ----------
    path
        The file that describes it. For a simulated stock this is its assessment file.
    folder
        Where a real stock's files are, under ``STOCKZOO_DATA`` or the download cache.
    file
        The one file that holds all its data, if the folder holds other stocks' too.
    files
        The ``url`` and ``sha256`` of each of those files, by its path from the folder.
    inputs
        How they are joined, as in an assessment file.
    """

    name: str
    model: str
    description: str
    path: Path
    simulated: bool = False
    credit: str = ""
    licence: str = ""
    folder: str = ""
    file: str = ""
    files: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    inputs: Mapping[str, object] = field(default_factory=dict)
    settings: Mapping[str, object] = field(default_factory=dict)


def stocks() -> dict[str, Stock]:
    """Every named stock, the simulated ones first."""
    found = []
    for path in sorted(DATA.glob("examples/*/assessment.toml")):
        values = tomllib.loads(path.read_text(encoding="utf-8"))
        about = {key: values[key] for key in ("model", "description", "simulated")}
        found.append(Stock(name=path.parent.name, path=path, **about))
    for path in sorted(DATA.glob("stocks/*.toml")):
        found.append(Stock(name=path.stem, path=path, **tomllib.loads(path.read_text("utf-8"))))
    return {stock.name: stock for stock in found}


def fetch(stock: Stock, progress: Callable[[str], None] | None = None) -> Path:
    """The folder with a real stock's files, each checked against its hash.

    If ``STOCKZOO_DATA`` is set they must be there. Otherwise they are downloaded once.
    """
    own = os.environ.get("STOCKZOO_DATA")
    folder = (Path(own).expanduser() if own else _cache()) / stock.folder
    paths = {name: Path(os.path.normpath(folder / name)) for name in stock.files}
    wanted = [name for name, path in paths.items() if not _intact(stock.files[name], path)]
    if own and wanted:
        if changed := [name for name in wanted if paths[name].exists()]:
            raise InputError(
                f"This is not the published file of {stock.name}: its SHA-256 differs.",
                f"Download {stock.files[changed[0]]['url']} again. "
                "To fit files that you have changed, give their folder in place of the name.",
                paths[changed[0]],
            )
        remedy = f"{_by_hand(stock, wanted, paths)}, or unset STOCKZOO_DATA to have that done."
        raise InputError(f"STOCKZOO_DATA lacks files of {stock.name}.", remedy, folder)
    for position, name in enumerate(wanted):
        if progress:
            progress(f"Downloading {name}")
        try:
            _download(stock.files[name], paths[name])
        except (OSError, ValueError) as error:
            raise InputError(
                f"Could not download {name} of {stock.name}: {_reason(error)}.",
                f"{_by_hand(stock, wanted[position:], paths)}. "
                "The stocks whose names start with 'example-' need no download.",
            ) from None
    return folder


def _cache() -> Path:
    from platformdirs import user_cache_path

    chosen = os.environ.get("STOCKZOO_CACHE", "")
    if chosen.lower() in ("", "off"):  # Turning off the cache of programs keeps the downloads.
        return user_cache_path("stockzoo") / "data"
    return Path(chosen).expanduser() / "data"


def _intact(pinned: Mapping[str, str], path: Path) -> bool:
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return False
    return digest == pinned["sha256"]


def _download(pinned: Mapping[str, str], path: Path) -> None:
    import pooch

    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        downloader = pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)
        known = f"sha256:{pinned['sha256']}"
        pooch.retrieve(pinned["url"], known, path.name, path.parent, downloader=downloader)
    finally:
        logger.setLevel(level)


def _reason(error: Exception) -> str:
    if not isinstance(error, OSError):
        return "what arrived is not the published file, as its SHA-256 differs"
    if (response := getattr(error, "response", None)) is not None:
        return f"the server answered {response.status_code}"
    return error.strerror or "there is no connection to the server"


def _by_hand(stock: Stock, names: list[str], paths: Mapping[str, Path]) -> str:
    steps = []
    for folder in dict.fromkeys(paths[name].parent for name in names):
        urls = {paths[n].name: stock.files[n]["url"] for n in names if paths[n].parent == folder}
        base = next(iter(urls.values())).rpartition("/")[0]
        if len(urls) > 1 and all(url == f"{base}/{name}" for name, url in urls.items()):
            steps.append(f"{', '.join(urls)} from {base}/ into {folder}")
        else:
            steps.append(f"{' '.join(urls.values())} into {folder}")
    return f"Download {', and '.join(steps)}"
