"""Files are replaced whole, and scratch folders do not pile up."""

import errno
import os
import time

import pytest

from inference.atomic import PREFIX, replacing, scratch_in


def test_a_scratch_folder_has_ordinary_permissions_and_is_removed(tmp_path):
    (tmp_path / "plain").mkdir()
    with scratch_in(tmp_path) as scratch:
        (scratch / "file").write_text("x")
        assert scratch.stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert os.listdir(tmp_path) == ["plain"]


def test_only_scratch_that_is_long_dead_is_swept(tmp_path):
    dead, busy, file = (tmp_path / f"{PREFIX}{name}" for name in ("dead", "busy", "file"))
    for folder in (dead, busy, tmp_path / "mine"):
        folder.mkdir()
        (folder / "part").write_text("x")
    file.write_text("x")
    for path in (dead, dead / "part", busy, file, tmp_path / "mine", tmp_path / "mine" / "part"):
        os.utime(path, (time.time() - 1e6,) * 2)
    with scratch_in(tmp_path):
        pass
    assert set(os.listdir(tmp_path)) == {busy.name, "mine"}


def test_a_failed_write_keeps_the_old_file_and_names_it(tmp_path):
    path = tmp_path / "new" / "fit.nc"
    with replacing(path) as scratch:
        scratch.write_text("old")
    with pytest.raises(OSError, match=r"fit\.nc") as raised, replacing(path) as scratch:
        scratch.write_text("ne")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert raised.value.errno == errno.ENOSPC
    assert (path.read_text(), os.listdir(path.parent)) == ("old", ["fit.nc"])


def test_a_file_that_is_open_for_a_moment_is_still_replaced(tmp_path, monkeypatch):
    refusals, replace = [PermissionError(errno.EACCES, "In use")], os.replace

    def as_on_windows(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    with replacing(tmp_path / "a") as scratch:
        scratch.write_text("new")
    assert (tmp_path / "a").read_text() == "new" and not refusals
