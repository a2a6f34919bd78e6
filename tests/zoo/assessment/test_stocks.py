import hashlib
import json
import shutil
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import numpy as np
import pytest
import sam_references
from xarray.testing import assert_identical

import zoo
from zoo.assessment import stocks

CONTENT = b"1 2 3\n"
REAL = [stock for stock in stocks.stocks().values() if not stock.simulated]


@pytest.fixture
def served(tmp_path, monkeypatch):
    """A stock whose one file is on a server of our own, and the folder that is served."""
    monkeypatch.delenv("STOCKZOO_DATA", raising=False)
    monkeypatch.setenv("STOCKZOO_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    (site := tmp_path / "site").mkdir()
    (site / "a.dat").write_bytes(CONTENT)
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=site))
    threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
    url = f"http://127.0.0.1:{server.server_port}/a.dat"
    files = {"a.dat": {"url": url, "sha256": hashlib.sha256(CONTENT).hexdigest()}}
    about = {"name": "x", "model": "sam", "description": "", "path": site, "folder": "x"}
    yield stocks.Stock(**about, files=files), site
    server.shutdown()
    server.server_close()


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(served):
    stock, messages = served[0], []
    path = stocks.fetch(stock, messages.append) / "a.dat"
    stocks.fetch(stock, messages.append)
    assert (path.read_bytes(), messages) == (CONTENT, ["Downloading a.dat"])
    path.write_bytes(b"damaged")
    assert (stocks.fetch(stock) / "a.dat").read_bytes() == CONTENT


def test_a_download_that_differs_is_not_kept(served, tmp_path):
    stock, site = served
    (site / "a.dat").write_bytes(b"something else")
    with pytest.raises(zoo.InputError, match="SHA-256"):
        stocks.fetch(stock)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]
    (site / "a.dat").unlink()
    with pytest.raises(zoo.InputError, match="404"):
        stocks.fetch(stock)


def test_with_no_network_it_says_what_to_put_where(served, tmp_path, monkeypatch):
    import requests

    def offline(*args, **kwargs):
        raise requests.ConnectionError("a long chain of causes")

    monkeypatch.setattr(requests, "get", offline)
    with pytest.raises(zoo.InputError, match="no connection") as caught:
        stocks.fetch(served[0])
    url = served[0].files["a.dat"]["url"]
    assert f"Download {url} into {tmp_path / 'cache' / 'data' / 'x'}" in str(caught.value)


def test_a_users_data_folder_is_checked_and_never_written(served, tmp_path, monkeypatch):
    stock, own = served[0], tmp_path / "own" / "x"
    monkeypatch.setenv("STOCKZOO_DATA", str(own.parent))
    with pytest.raises(zoo.InputError, match="lacks files"):
        stocks.fetch(stock)
    own.mkdir(parents=True)
    (own / "a.dat").write_bytes(b"edited")
    with pytest.raises(zoo.InputError, match="SHA-256"):
        stocks.fetch(stock)
    assert (own / "a.dat").read_bytes() == b"edited"
    (own / "a.dat").write_bytes(CONTENT)
    assert stocks.fetch(stock) == own


@pytest.mark.parametrize("stock", REAL, ids=lambda stock: stock.name)
def test_real_stocks_are_pinned_to_their_published_files(shared, stock):
    assert stock.credit and stock.licence
    for name, pinned in stock.files.items():
        file = shared / "data" / stock.folder / name
        assert json.loads(file.with_name("SOURCES.json").read_text())["files"][file.name] == pinned
    assert zoo.load(stock.name).family.name == stock.model


@pytest.mark.parametrize("name", [stock.name for stock in REAL if stock.model == "sam"])
def test_sam_stocks_have_the_settings_of_their_reference_runs(shared, name):
    if name in sam_references.CASES:
        native = sam_references.stock_of(f"sam-full/{name}")
    else:
        config = shared / "reference" / "sam" / f"{name}.cfg"
        native = zoo.load(shared / "data" / name, config=config)
    named = zoo.load(name)
    assert_identical(named.data, native.data)
    assert not named.settings.start
    for setting, value in native.settings:
        ours = getattr(named.settings, setting)
        if setting == "hold":
            ours, value = ({k: np.ravel(v) for k, v in held.items()} for held in (ours, value))
        np.testing.assert_equal(ours, value, setting)


def test_only_its_own_files_are_part_of_a_named_stock(shared, tmp_path, monkeypatch):
    folder = shutil.copytree(shared / "data" / "mackerel", tmp_path / "mackerel")
    folder.chmod(0o755)
    shutil.copy(shared / "data" / "mackerel-tags" / "tag.dat", folder)
    monkeypatch.setenv("STOCKZOO_DATA", str(tmp_path))
    assert "tag" not in zoo.load("mackerel").data.dims
    with pytest.raises(zoo.InputError) as caught:
        zoo.load("mackerel-tags")
    assert f"/tag.dat into {tmp_path / 'mackerel-tags'}," in str(caught.value)
