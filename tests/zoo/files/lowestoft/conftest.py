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


def table(rows, years="2001 2003", ages="1 3", layout=1):
    return f"Title\n1 2\n{years}\n{ages}\n{layout}\n{rows}\n"


# Two fleets from 2002, their sum in 2001, and every other part that SAM can fit.
FULL = {
    "cn.dat": None,
    "cn_00001.dat": table("1 2 3\n4 0 6", "2002 2003")
    + "#'@weight\n##' structure(c(1, 2, NA, 4, \n##' 5, 6), dim = 2:3)\n",
    "cn_00002.dat": table("7 8\n9 10", "2002 2003", "2 3"),
    "cn_sum.dat": table("11 12 13", "2001 2001") + "#'@sumof\n##' 1:2\n",
    "cw_00002.dat": table("3 4\n5 6", "2002 2003", "2 3"),
    "pf_00002.dat": table("0.5", "2001 2004", layout=3),
    "tag.dat": "ReleaseY\tRecaptureY\tYearclass\tNscan\tR\tr\tType\n"
    "2001\t2002\t2000\t1000.7\t50\t0\t1\n2002\t2004\t1990\t2e+03\t60\t3\t2\n",
    "lai.txt": "Year LAIUnit Area Fortnight L<=9\n101 B2 Or/Sh 16-30Sep 5\n101 D1 CNS 01-15Sep 0\n"
    "102 B1 Or/Sh 01-15Sep 6\n103 D1 CNS 01-15Sep\t7.5\n",
    "weights_00004.dat": '"x"\n"1" 0.5\n"2" NA\n',
    "cov_00003.dat": '"1" "2"\n"1" 4 1\n"2" 1 1\n',
}


@pytest.fixture(scope="session")
def full_texts():
    return FULL


@pytest.fixture(scope="session")
def full(stock):
    """Make the folder with every part, with some files replaced, edited (a pair) or gone."""

    def make(changes=None):
        changes = dict(changes or {})
        for name, change in changes.items():
            if isinstance(change, tuple) and FULL.get(name):
                assert change[0] in FULL[name]
                changes[name] = FULL[name].replace(*change, 1)
        return stock("sam", FULL | changes)

    return make


@pytest.fixture(scope="session")
def whole(full, read):
    return read(full())[0]
