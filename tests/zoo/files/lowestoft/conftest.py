import pytest

from zoo.files import account
from zoo.files.lowestoft import folder as layouts
from zoo.files.stock_folder import Folder


@pytest.fixture(scope="session")
def read():
    """Read a folder as a family does, for its data and the account of it."""

    def whole(path):
        folder = Folder.at(path)
        assert layouts.recognises(folder)
        with account.recording() as kept:
            data = layouts.read(folder)
            folder.name_unread()
        return data, kept

    return whole


@pytest.fixture(scope="session")
def plain(stock, read):
    return read(stock("sam"))[0]


@pytest.fixture(scope="session")
def renamed(stock, texts):
    """Make the stock's folder with a new name for each file, and any further files."""

    def make(rename, more=None):
        moved = {rename(name.removesuffix(".dat")): text for name, text in texts["sam"].items()}
        return stock("sam", dict.fromkeys(texts["sam"]) | moved | (more or {}))

    return make
