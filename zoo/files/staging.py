"""Put a set of files in a folder, all or none, and lose nothing that was there."""

import errno
import logging
import os
import secrets
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from zoo.errors import InputError
from zoo.files import manifest, succession
from zoo.files.locking import locked
from zoo.files.manifest import OF_NO_FIT, RESULTS, Entry, Origin
from zoo.files.moves import DISCARDED, Move, finish_killed, move_all, remove_empty, unused_archive
from zoo.files.succession import FileSet, Leaver

NEW, TRIAL_BYTES = "new", 100_000
LONGEST_WINDOWS_PATH = 259
log = logging.getLogger(__name__)


def check_writable(
    folder: Path,
    kind: str = "",
    *,
    names: Collection[str] = (),
    origins: Sequence[Origin] = (),
    inputs: Collection[Path] = (),
) -> None:
    """Refuse a folder that could not take a set, before any time is spent on making it.

    The options are as much as is known yet of the `FileSet`, and of the `names` of its files.
    """
    with _explained(folder), ExitStack() as stack:
        if (nearest := _nearest(folder)) == folder:
            stack.enter_context(_entered(folder))
        (stack.enter_context(_scratch_in(nearest)) / "trial").write_bytes(bytes(TRIAL_BYTES))
        succession.refuse_other_fit(folder, kind, origins)
        found = manifest.entries(folder)
        if earlier := found.get(kind):
            succession.refuse_replacing(earlier, inputs)
        going = [
            file
            for entry in found.values()
            if entry is earlier or (kind == RESULTS and entry.kind not in OF_NO_FIT)
            for file in entry.files()
        ]
        succession.refuse_in_the_way(folder, names, going)
        for file in going:
            if os.access(file, os.W_OK):  # Windows refuses this while a spreadsheet has the file
                file.open("r+b").close()


def publish(folder: str | os.PathLike[str], files: FileSet) -> list[Path]:
    """Replace the earlier set of this kind in `folder`, and return the new files and subfolders.

    If that cannot be done, what took a fit to make is kept elsewhere, and the error says where.
    """
    folder = Path(folder).expanduser()
    try:
        return _publish(folder, files)
    except InputError as error:
        remedy = f"{error.remedy} Nothing there was changed."
        if files.origins and (kept := _keep_elsewhere(folder, files)):
            remedy += f" The new results were kept in {kept}."
        raise InputError(error.cause, remedy, error.file, error.line) from error


def _keep_elsewhere(folder: Path, files: FileSet) -> Path | None:
    whole = Path(os.path.abspath(folder))
    name = f"{whole.name[:40]}-kept-{secrets.token_hex(3)}"
    with suppress(OSError):  # there may be no temporary folder
        for place in (whole.parent / name, Path(tempfile.gettempdir(), f"stockzoo-{name}")):
            with suppress(InputError):
                _publish(place, files)
                return place
    return None


def _publish(folder: Path, files: FileSet) -> list[Path]:
    places = {folder / name: member for name, member in files.members.items()} | {folder: files}
    with _explained(folder), ExitStack() as stack:
        stack.enter_context(_entered(folder))
        scratch = stack.enter_context(_scratch_in(folder))
        earlier = manifest.entries(folder).get(files.kind)
        members = earlier.members if earlier else ()
        for name in sorted({*files.members, *members}):
            stack.callback(remove_empty, folder / name, folder)
            stack.enter_context(_entered(folder / name))
        going: list[Leaver] = []
        coming: list[Move] = []
        for at, (place, one) in enumerate(places.items()):
            stage = scratch / f"{NEW}{at}"
            with _explained(place, stage):
                names = _stage(stage, one)
            leavers = succession.leavers(
                place, one, names, place != folder and place.name in members
            )
            going = [*_without_copies(leavers, stage), *going]
            listed = [Entry(stage, one.kind, {}).list_file.name] if one.kind else []
            coming += [(stage / name, place / name) for name in (*listed, *names)]
        _swap(folder, going, coming, scratch)
    if earlier and files.kind == RESULTS:
        _retire_comparisons(earlier, files)
    return [folder / name for name in (*names, *files.members)]


def _stage(stage: Path, files: FileSet) -> list[str]:
    """Write the files with their list, and name them with the key file last."""
    stage.mkdir()
    files.write(stage)
    names = sorted(os.listdir(stage), key=lambda name: (name == files.key, name))
    if files.kind:
        hashes = {name: manifest.digest(stage / name) for name in names if (stage / name).is_file()}
        Entry(stage, files.kind, hashes, files.origins, list(files.members), files.precious).write()
    return names


def _without_copies(leavers: list[Leaver], stage: Path) -> Iterator[Leaver]:
    """There is no need to keep a file that the same contents replace."""
    for leaver in leavers:
        new = stage / leaver.file.name
        same = (
            leaver.kept and new.is_file() and manifest.digest(new) == manifest.digest(leaver.file)
        )
        yield Leaver(leaver.file, False) if same else leaver


def _swap(folder: Path, going: Sequence[Leaver], coming: Sequence[Move], scratch: Path) -> None:
    archive = unused_archive(folder)
    away = [
        (one.file, archive / one.file.relative_to(folder))
        if one.kept
        else (one.file, scratch / DISCARDED / str(at))
        for at, one in enumerate(going)
    ]
    move_all([*away, *coming], scratch)
    if any(one.kept for one in going):
        log.warning("Files that were out of date, or that you had changed, are in %s.", archive)


def _retire_comparisons(replaced: Entry, new: FileSet) -> None:
    above = replaced.folder.absolute().parent
    try:
        with _explained(above):
            if succession.comparisons_with(replaced, new):
                with _entered(above), _scratch_in(above) as scratch:
                    _swap(above, succession.comparisons_with(replaced, new), [], scratch)
    except InputError as error:
        log.warning("Any comparison in %s is out of date, but was not moved. %s", above, error)


@contextmanager
def _entered(folder: Path) -> Iterator[None]:
    """Make and lock `folder`, and finish any killed write. If it stays empty, it goes again."""
    nearest = _nearest(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            finish_killed(folder)
            yield
    finally:
        remove_empty(folder.absolute(), nearest.absolute())


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    from inference.atomic import scratch_in  # importing inference starts JAX, which is slow

    with scratch_in(folder) as scratch:
        yield scratch


def _nearest(folder: Path) -> Path:
    """`folder`, or the nearest one above it that exists."""
    nearest = next((p for p in (folder, *folder.absolute().parents) if p.exists()), None)
    if nearest is None:
        raise InputError("There is no such disk.", "Connect it, or choose another folder.", folder)
    if not nearest.is_dir():
        raise InputError("This is a file, not a folder.", "Choose another folder.", nearest)
    return nearest


@contextmanager
def _explained(folder: Path, stage: Path | None = None) -> Iterator[None]:
    """Turn the system's error into one that names the user's file, and never a scratch one."""
    try:
        yield
    except OSError as error:
        named = [Path(name) for name in (error.filename, error.filename2) if isinstance(name, str)]
        named = [folder / path.name if path.parent == stage else path for path in named]
        shown = [p for p in named if not any(part.startswith(manifest.PREFIX) for part in p.parts)]
        place = shown[0] if shown else folder
        cause = f"This cannot be written: {error.strerror or error}."
        raise InputError(cause, remedy_for(error, place), place) from error


def remedy_for(error: OSError, place: Path) -> str:
    """What to do about an error in writing a file or a folder."""
    too_long = os.name == "nt" and len(str(error.filename)) > LONGEST_WINDOWS_PATH
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return "Free some space, or choose a folder on another disk."
    if error.errno == errno.ENAMETOOLONG or too_long:
        return "Choose a folder with a shorter path."
    if error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS):
        writable = error.errno != errno.EROFS and os.access(place.parent, os.W_OK)
        if writable and os.path.isfile(place):
            return "If it is open in a spreadsheet or another program, close it and try again."
        return "The folder is read-only to you: change its permissions, or choose another folder."
    return "Check the path, or choose another folder."
