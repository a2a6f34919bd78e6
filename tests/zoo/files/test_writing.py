import pandas as pd

from zoo.files.writing import write_all, write_csv


def test_text_in_tables_is_never_a_formula(tmp_path):
    names = ["=1+1", "+x", " -x", "@x", "Øst, 1", None]
    write_csv(pd.DataFrame({"fleet": names, "value": -1.5}), tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert table["fleet"].tolist()[:5] == ["'=1+1", "'+x", "' -x", "'@x", "Øst, 1"]
    assert table["value"].tolist() == [-1.5] * 6


def test_a_familys_tables_get_names_that_every_system_keeps_apart(tmp_path):
    names = ["Trawl", "trawl", "../Q1: a?", "aux"]
    tables = {name: pd.DataFrame({"at": [at]}) for at, name in enumerate(names)}
    write_all(tmp_path, {"notes.txt": "Øst\n"}, tables, {})
    found = {file.stem: pd.read_csv(file)["at"].item() for file in tmp_path.glob("*.csv")}
    assert found == {"Trawl": 0, "trawl-2": 1, "_Q1_ a_": 2, "_aux": 3}
    assert (tmp_path / "notes.txt").read_bytes() == b"\xc3\x98st\n"
