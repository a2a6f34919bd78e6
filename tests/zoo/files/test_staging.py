"""Sets of files in a folder, under failures, kills, edits and other writers."""

import errno
import os
import shutil
import subprocess
import sys
import threading
from pathlib import Path

import pytest

import zoo
from zoo.files import locking, moves, staging
from zoo.files.staging import check_writable, publish
from zoo.files.succession import FileSet

ONE, TWO = {"objective": [1.0]}, {"objective": [2.0]}


@pytest.fixture
def out(tmp_path, monkeypatch):
    monkeypatch.setattr(moves, "PAUSES", ())
    return tmp_path / "out"


def contents(folder, hidden=False):
    files = (path for path in folder.rglob("*") if path.is_file())
    named = {path.relative_to(folder).as_posix(): path.read_text() for path in files}
    return {name: text for name, text in named.items() if hidden or "." not in name}


def files(kind="results", origins=(), members=(), **texts):
    def write(stage):
        for name, text in texts.items():
            (stage / name).write_text(text)

    return FileSet(kind=kind, key="key", write=write, origins=origins, members=dict(members))


def put(folder, *about, **texts):
    return publish(folder, files(*about, **texts))


def failing_at(monkeypatch, position, fault):
    count, replace = iter(range(100)), Path.replace

    def sometimes(source, target):
        if next(count) == position:
            raise fault
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", sometimes)


def test_only_stale_files_of_the_same_kind_are_removed(out):
    put(out, key="1", stale="1")
    put(out, "data", table="data")
    (out / "notes").write_text("mine")
    put(out, key="2", new="2")
    assert contents(out) == {"key": "2", "new": "2", "table": "data", "notes": "mine"}


def test_a_users_file_is_never_replaced(out):
    out.mkdir()
    (out / "table").write_text("mine")
    with pytest.raises(zoo.InputError, match="in the way"):
        put(out, key="1", table="1")
    assert contents(out, hidden=True) == {"table": "mine"}


def test_an_edited_result_is_set_aside_and_edited_data_are_refused(out):
    put(out, key="1", table="1")
    put(out, "data", catch="1")
    for name in ("table", "catch"):
        (out / name).write_text("edited")
    put(out, key="2", table="2")
    with pytest.raises(zoo.InputError, match="catch: This has changed"):
        put(out, "data", catch="2")
    kept = {"outdated/1/table": "edited", "catch": "edited"}
    assert contents(out) == {"key": "2", "table": "2", **kept}


def test_lists_of_names_alone_still_work(out):
    out.mkdir()
    for kind, names in {"results": ["key", "table"], "report": ["page"], "data": ["catch"]}.items():
        for name in names:
            (out / name).write_text("old")
            os.utime(out / name, (1e9, 1e9))
        (out / f".stockzoo-{kind}").write_text("".join(f"{name}\n" for name in names))
    os.utime(out / "table", (4e9, 4e9))
    put(out, "results", [ONE], key="new")
    put(out, "data", catch="new")
    kept = dict.fromkeys(["outdated/1/table", "outdated/1/page", "outdated/2/catch"], "old")
    assert contents(out) == {"key": "new", "catch": "new", **kept}


def test_what_comes_from_another_fit_is_set_aside_or_refused(out):
    put(out, "forecast", [TWO], forecast="2")
    put(out, "report", [ONE], page="1")
    put(out, "results", [{"objective": [1 + 1e-9]}], key="1")
    assert contents(out) == {"key": "1", "page": "1", "outdated/1/forecast": "2"}
    with pytest.raises(zoo.InputError, match="another fit"):
        put(out, "forecast", [TWO], forecast="2")
    put(out, "results", [TWO], key="2")
    assert contents(out) == {"key": "2", "outdated/1/forecast": "2", "outdated/2/page": "1"}


def test_a_comparison_is_one_set_with_its_subfolders(out):
    members = {"a": files("results", [ONE], key="a"), "b": files("results", [TWO], key="b")}
    put(out, "results", [ONE, TWO], members, key="both")
    (out / "b" / "notes").write_text("mine")
    put(out, "results", [ONE], key="one")
    kept = {"outdated/1/a/key": "a", "outdated/1/b/key": "b", "b/notes": "mine"}
    assert contents(out) == {"key": "one", **kept} and not (out / "a").exists()

    put(out, "results", [ONE, TWO], members, key="both")
    put(out / "a", "results", [{"objective": [3.0]}], key="new")
    assert contents(out) == {"a/key": "new", "b/key": "b", "outdated/2/key": "both", **kept}


@pytest.mark.parametrize("position", range(6))
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failure_at_any_move_leaves_the_earlier_result(out, monkeypatch, position, fault):
    put(out, key="1", table="1")
    before = contents(out, hidden=True)
    failing_at(monkeypatch, position, fault)
    with pytest.raises(zoo.InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        put(out, key="2", other="2")
    assert contents(out, hidden=True) == before


@pytest.mark.parametrize("position", range(6))
def test_a_write_that_is_killed_at_any_move_is_finished_by_the_next(out, monkeypatch, position):
    put(out, key="1", table="1")
    count, replace, frozen = iter(range(100)), Path.replace, out.with_name("killed")

    def copying(source, target):
        if next(count) == position:
            shutil.copytree(out, frozen)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", copying)
    put(out, key="2", other="2")
    check_writable(frozen)
    assert contents(frozen, hidden=True) == contents(out, hidden=True)


def test_a_file_that_is_edited_after_a_kill_is_kept(out, monkeypatch):
    put(out, key="1", table="1")
    frozen, replace = out.with_name("killed"), Path.replace

    def copying(source, target):
        if not frozen.exists():
            shutil.copytree(out, frozen)
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", copying)
    put(out, key="2", table="2")
    (frozen / "table").write_text("edited")
    os.utime(frozen / "table", (4e9, 4e9))
    check_writable(frozen)
    assert contents(frozen) == {"key": "2", "table": "2", "outdated/1/table": "edited"}


def test_a_second_writer_waits_for_the_first(out):
    second = threading.Thread(target=put, args=(out,), kwargs={"key": "2", "two": "2"})

    def write(stage):
        second.start()
        second.join(0.3)
        (stage / "key").write_text("1")
        (stage / "one").write_text("1")

    publish(out, FileSet(kind="results", key="key", write=write))
    second.join()
    assert contents(out) == {"key": "2", "two": "2"}


def test_another_process_holds_the_folder_until_it_is_killed(out, monkeypatch):
    monkeypatch.setattr(locking, "PATIENCE", 0.0)
    out.mkdir()
    script = (
        "import pathlib, sys\nfrom zoo.files.locking import locked\n"
        "with locked(pathlib.Path(sys.argv[1])):\n print(flush=True)\n input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    root = Path(zoo.__file__).parents[1]
    with subprocess.Popen([sys.executable, "-c", script, out], cwd=root, **pipes) as other:
        other.stdout.readline()
        with pytest.raises(zoo.InputError, match="Another stockzoo"):
            put(out, key="1")
        other.kill()
    put(out, key="1")
    assert sorted(os.listdir(out)) == [".stockzoo-results", "key"]


def test_a_file_that_is_open_elsewhere_is_named_and_the_new_results_are_kept(out, monkeypatch):
    put(out, "results", [ONE], key="1", table="1")
    failing_at(monkeypatch, 1, PermissionError(errno.EACCES, "In use", str(out / "table")))
    with pytest.raises(zoo.InputError, match="spreadsheet") as caught:
        put(out, "results", [TWO], key="2", table="2")
    (kept,) = out.parent.glob("out-kept-*")
    assert caught.value.file == out / "table" and str(kept) in caught.value.remedy
    assert (contents(out), contents(kept)) == tuple(dict(key=n, table=n) for n in "12")


@pytest.mark.parametrize(
    ("code", "words"),
    [(errno.ENOSPC, "Free some space"), (errno.EACCES, "read-only"), (errno.EROFS, "read-only")],
)
def test_each_cause_has_its_remedy_and_leaves_no_new_folder(out, code, words):
    def write(stage):
        (stage / "key").write_text("half")
        raise OSError(code, os.strerror(code), str(stage / "table"))

    with pytest.raises(zoo.InputError, match=words) as caught:
        publish(out / "a", FileSet(kind="results", key="key", write=write))
    assert caught.value.file == out / "a" / "table" and not os.listdir(out.parent)


def test_results_go_to_the_temporary_folder_if_their_own_disk_is_full(out, monkeypatch):
    (other := out.with_name("temporary")).mkdir()
    monkeypatch.setattr(staging.tempfile, "gettempdir", lambda: str(other))

    def write(stage):
        if other not in stage.parents:
            raise OSError(errno.ENOSPC, "No space left on device")
        (stage / "key").write_text("1")

    with pytest.raises(zoo.InputError, match=r"kept in .*temporary"):
        publish(out, FileSet(kind="results", key="key", write=write, origins=[ONE]))
    assert list(contents(other).values()) == ["1"]
