"""Put a set of files in a folder, all or none, and leave everything else there alone."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from zoo.errors import InputError


def check_writable(folder: Path) -> None:
    """Refuse a folder that could not take results, before any time is spent on them."""
    with _workspace(folder) as scratch:
        (scratch / "trial").write_bytes(b"trial")


def publish(folder: Path, kind: str, key_file: str, write: Callable[[Path], None]) -> list[Path]:
    """Replace the earlier set of this `kind` in `folder` by the files that `write` makes.

    A hidden list in the folder names the files of each kind, so that only those are ever replaced
    or removed. `key_file` goes first and comes back last: while it is there, the set is whole.
    """
    with _workspace(folder) as scratch:
        new, old = scratch / "new", scratch / "old"
        new.mkdir()
        old.mkdir()
        write(new)
        names = sorted((file.name for file in new.iterdir()), key=lambda n: (n == key_file, n))
        listing = f".stockzoo-{kind}"
        (new / listing).write_text("".join(f"{name}\n" for name in names), encoding="utf-8")
        if not folder.exists():
            folder.parent.mkdir(parents=True, exist_ok=True)
            new.rename(folder)
        else:
            earlier = _earlier(folder, listing, names, key_file)
            moves = [(folder / name, old / name) for name in earlier]
            _move_all(moves + [(new / name, folder / name) for name in (listing, *names)])
    return [folder / name for name in names]


def _earlier(folder: Path, listing: str, names: list[str], key_file: str) -> list[str]:
    """The files that make way, the key file first. A user's file that is in the way is refused."""
    present = {file.name for file in folder.iterdir() if not file.is_dir()}
    if listing in present:
        ours = {listing, *(folder / listing).read_text("utf-8", "replace").splitlines()}
    else:
        # Results that were copied without their hidden list can be made again. Data cannot.
        ours = set(names) if key_file == "summary.json" and key_file in present else set()
    for name in names:
        if os.path.lexists(folder / name) and name not in ours & present:
            cause = "This is in the way, and stockzoo did not write it."
            raise InputError(cause, "Move it, or choose another folder.", folder / name)
    return sorted(ours & present, key=lambda name: (name != key_file, name == listing, name))


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """Make every move, or undo those that were made."""
    begun = []
    try:
        for source, target in moves:
            begun.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(begun):
            if not os.path.lexists(source):
                target.replace(source)
        raise


@contextmanager
def _workspace(folder: Path) -> Iterator[Path]:
    """A scratch folder on the same disk as `folder`, which is gone afterwards."""
    scratch = None
    try:
        nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
        if not nearest.is_dir():
            raise InputError("This is a file, not a folder.", "Choose another folder.", nearest)
        scratch = tempfile.mkdtemp(prefix=".stockzoo-partial-", dir=nearest)
        yield Path(scratch)
    except OSError as error:
        raise InputError(
            f"Cannot write here: {error.strerror or error}.",
            "Nothing was changed. Free some space, or choose another folder.",
            folder,
        ) from error
    finally:
        if scratch:
            shutil.rmtree(scratch, ignore_errors=True)
