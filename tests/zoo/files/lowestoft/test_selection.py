"""Files are found under the names that working groups give them, and none is lost in silence."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from xarray.testing import assert_identical

from zoo.errors import InputError

VPA = {
    **{"cn": "canum", "cw": "weca", "sw": "west", "nm": "natmor"},
    **{"mo": "matprop", "pf": "fprop", "pm": "mprop", "survey": "fleet"},
}
ORDER = ["cn", "cw", "sw", "nm", "mo", "pf", "pm"]
TOTAL = "Landings\n1 1\n2001 2003\n1 3\n5\n100\n90\n120\n"


def table(rows, code=2):
    return f"Title\n1 {code}\n2001 2003\n1 3\n1\n{rows}\n"


def index(*names):
    return "\r\n".join(["Bay cod", "1", *names, ""])


def said(account):
    return " ".join(account.notes())


@pytest.mark.parametrize(
    "rename",
    [
        lambda role: f"COD_{role}.dat",
        lambda role: f"COD7E{role.upper()}.TXT",
        lambda role: f"{role}_2024.dat",
        lambda role: f"cod.27.7e.{role}",
        lambda role: VPA[role].upper(),
        lambda role: f"Bay cod-{VPA[role].upper()}.txt".replace("FLEET", "TUN"),
        lambda role: f"{role}.csv",
        lambda role: "survey.dat" if role == "survey" else f"x_{role}.dat",
        lambda role: "index.txt" if role == "survey" else f"x-{VPA[role]}.txt",
        lambda role: f"x-{VPA[role]}{'-reported' * (role == 'cn')}.txt",
    ],
)
def test_customary_names(renamed, read, plain, rename):
    data, account = read(renamed(rename))
    assert_identical(data, plain)
    assert not account.unused_tables


@pytest.mark.parametrize(
    "lines",
    [
        ["total.txt", *(f"{n}.txt" for n in "abcdefg"), "fold.txt", "flast.txt", "h.txt"],
        ["gone.txt", *(f"C:\\VPA\\Bay cod\\{n.upper()}.TXT" for n in "abcdefg")],
        [*(f'".\\{n}.txt"  a remark' for n in "abcdefg"), "***", "***"],
    ],
)
def test_an_index_gives_roles_by_place(renamed, read, plain, lines):
    letters = dict(zip([*ORDER, "survey"], "abcdefgh", strict=True))
    more = {"index.low": index(*lines), "total.txt": TOTAL}
    data, account = read(renamed(lambda role: f"{letters[role]}.txt", more))
    assert_identical(data, plain)
    assert [place.name for place in account.unused_tables] == ["total.txt"]


def test_an_index_overrules_a_name_but_not_a_code(stock, texts, read):
    swapped = index("total.txt", *(f"{role}.dat" for role in [*ORDER[:5], "pm", "pf"]))
    data, account = read(stock("sam", {"index.txt": swapped}))
    assert (data["f_before_spawning"] == 0.25).all()
    assert "pm.dat was read as the fraction of F" in said(account)
    with pytest.raises(InputError, match=r"index.txt, line 9: .* code 8"):
        read(stock("sam", {"index.txt": swapped, "pm.dat": ("1 2", "1 8")}))
    with pytest.raises(InputError, match=r"index.txt, line 6: .* stock weight, which is not here"):
        read(stock("sam", {"index.txt": swapped.replace("sw.dat", "weights.dat")}))


def test_an_index_with_discards_gives_the_whole_catch(stock, read):
    files = {
        "a.txt": table("6 20 30\n8 0 30\n12 11 32"),
        "b.txt": table("1 2 3\n1 2 3\n1 2 3", 3),
        "c.txt": table("2 0 0\n2 0 0\n0 11 0", 22),
        "d.txt": table("0.5 NA NA\n0.5 NA NA\nNA 1 NA", 23),
        "index.txt": index(
            "*", "a.txt", "b.txt", *(f"{r}.dat" for r in ORDER[2:]), "c.txt", "d.txt"
        ),
    }
    data, _ = read(stock("sam", files | {"cn.dat": None, "cw.dat": None}))
    assert_array_equal(data["observed"][0, :3].fillna(0), [[8, 20, 30], [10, 0, 30], [12, 22, 32]])
    assert_allclose(data["landed_fraction"][:3], [[0.75, 1, 1], [0.8, 1, 1], [1, 0.5, 1]])
    assert_allclose(data["catch_weight"][:3], [[0.875, 2, 3], [0.9, 2, 3], [1, 1.5, 3]])


@pytest.mark.parametrize("name", ["lf.dat", "lanum.txt"])
def test_landed_numbers(stock, read, name):
    data, _ = read(stock("sam", {name: table("5.25 20 15\n11 0 31.26\n3 NA 8")}))
    assert_allclose(data["landed_fraction"][:3], [[0.5, 1, 0.5], [1, 1, 1], [0.25, np.nan, 0.25]])


@pytest.mark.parametrize(
    "rename", [lambda role: f"HAD_{role}.dat", lambda role: f"{VPA[role]}.txt"]
)
def test_two_stocks_are_refused(renamed, texts, read, rename):
    with pytest.raises(InputError, match="more than one stock") as caught:
        read(renamed(rename, texts["sam"]))
    assert rename("cn") in str(caught.value)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("cn_00002.dat", "cn_00002.dat: It is not clear whether cn.dat is the whole catch"),
        ("CN_sum_00001.dat", "CN_sum_00001.dat: Nothing says which fleets"),
        ("cn_B.dat", r"cn_B.dat: It is not clear .* list them under .inputs"),
    ],
)
def test_unclear_catch_fleets_are_refused(stock, read, name, message):
    with pytest.raises(InputError, match=message):
        read(stock("sam", {name: table("1 2 3\n1 2 3\n1 2 3")}))


def test_fleets_that_add_up_to_the_total_are_named(stock, read, plain):
    parts = {"cn_A.dat": "10 0 0\n11 0 0\n12 0 0", "cn_B.dat": "0 20 30\n0 0 31\n0 22 32"}
    data, account = read(stock("sam", {name: table(rows) for name, rows in parts.items()}))
    assert_identical(data, plain)
    assert "Not read: cn_A.dat, cn_B.dat. Their total, cn.dat, was read" in said(account)


def test_spare_files_are_named(stock, texts, read, plain):
    spare = {"cn - Copy.dat": "cn.dat", "survey_old.dat": "survey.dat", "lf_old.dat": "pm.dat"}
    data, account = read(stock("sam", {new: texts["sam"][old] for new, old in spare.items()}))
    assert_identical(data, plain)
    assert {place.name for place in account.unused_tables} == set(spare)


def test_a_choice_between_files_is_not_guessed(renamed, texts, read):
    with pytest.raises(InputError, match=r"Several files could hold .*: fleet.txt, tun.txt"):
        read(renamed(lambda role: f"{VPA[role]}.txt", {"tun.txt": texts["sam"]["survey.dat"]}))


@pytest.mark.parametrize(
    ("name", "file"),
    [("white-hake", "WHITEHAKE_cn.dat"), ("bluefin-tuna", "bfte2014-CANUM-reported.txt")],
)
def test_real_folders_are_read(shared, read, name, file):
    data, account = read(shared / "data" / name)
    catch = np.loadtxt(shared / "data" / name / file, skiprows=5)
    assert_array_equal(data["observed"][0].fillna(0), catch.clip(0))
    assert (data["landed_fraction"] == 1).all()
    assert [place.name for place in account.unused_tables] == ["SOURCES.json"]
