"""Whatever does not reach the model as it was written is named."""

import random
import re
from collections import Counter

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from zoo.errors import InputError


@pytest.mark.parametrize(
    ("name", "change", "note"),
    [
        (
            "cn.dat",
            ("10.5", "10.5"),
            'Zeros count as missing .*: 1 of "Catch", in line 7 of cn.dat',
        ),
        ("survey.dat", ("2 4 6", "2 -4 6"), 'Negative values .*: 1 of "Trawl", in line 7'),
        ("survey.dat", ("2 4 6", "0 4 6"), "line 7 of survey.dat. The effort is missing"),
        ("survey.dat", ("102", "103"), "announces 3 surveys, but the file has 2"),
        ("survey.dat", ("Eggs", "Trawl"), 'Several surveys are called "Trawl"'),
        ("cw.dat", ("2.5", "2.5 3.5"), "columns after age 3, .* line 6 of cw.dat"),
        ("cw.dat", ("1 2\n", "1 2\n7 8 9\n"), "line 3 of cw.dat. These numbers stand above"),
        ("cw.dat", ("2.5", "2.5\n#'@unit\n##' 'kg'"), 'lines 7-8 of cw.dat. The attribute "unit"'),
        ("cn.dat", ("22 32", "22 32\n#'@weight\n##' c(NA,\n##' NA)"), "lines 9-11 of cn.dat"),
        ("sw.dat", ("2001 2004\n1 3\n1\n", "2000 2004\n1 3\n1\n9 9 9\n"), "line 6 of sw.dat. Only"),
    ],
)
def test_notes(stock, read, name, change, note):
    account = read(stock("sam", {name: change}))[1]
    assert re.search(note, " ".join(account.notes()))


def test_the_biology_is_carried_into_a_last_year_of_surveys(stock, read):
    shorter = "Weight\n1 2\n2001 2003\n1 3\n1\n0.1 1 2\n0.2 1 2\n0.3 1 2\n"
    data, account = read(stock("sam", {"sw.dat": shorter, "pm.dat": ("2004", "2003")}))
    assert_array_equal(data["stock_weight"][:, 0], [0.1, 0.2, 0.3, 0.3])
    assert "past sw.dat, pm.dat, whose values of 2003 are carried" in " ".join(account.notes())


def test_survey_ages_below_all_the_tables_are_named(stock, read):
    data, account = read(stock("sam", {"survey.dat": ("0.75\n1 2", "0.75\n0 1")}))
    assert_array_equal(data["observed"].sel(fleet="Trawl", age=1), [np.nan, 3, 5.5, 0.5])
    assert 'the ages below 1 of "Trawl"' in " ".join(account.notes())


def marked_stock(rng):
    """Files as lists of lines, in which each row of data ends in a value that no other has."""
    marks = (f"0.{number}" for number in rng.sample(range(10001, 99999, 2), 2000))

    def rows(count, start=""):
        return [f"{start}{next(marks)} {next(marks)}" for _ in range(count)]

    def table(first, last):
        return ["Title", "1 2", f"{first} {last}", "1 2", "1", *rows(last - first + 1)]

    def survey(name):
        last = rng.choice([2004, 2005, 2006])
        return [name, f"2002 {last}", "1 1 0 1", "1 2", *rows(last - 2001, "1 ")]

    roles = ["cw", "sw", "mo", "nm", "pf", "pm", *rng.sample(["lf", "lw", "dw"], 2)]
    files = {
        f"{role}.dat": table(rng.randint(1999, 2001), rng.randint(2005, 2007)) for role in roles
    }
    files |= {
        "cn.dat": table(2001, 2005),
        "survey.dat": ["Title", "102", *survey("A"), *survey("B")],
    }
    for _ in range(rng.randint(1, 3)):
        name = rng.choice(sorted(files))
        lines, at = files[name], rng.randrange(len(files[name]))
        match rng.randrange(9):
            case 0:
                lines.insert(at, rows(1, "1 " * (name == "survey.dat"))[0])
            case 1:
                del lines[at]
            case 2:
                lines += survey("C") if name == "survey.dat" else table(2001, 2005)
            case 3:
                files[name.replace(".", rng.choice(["_old.", " - Copy.", "_00002."]))] = table(
                    2001, 2005
                )
            case 4:
                files[rng.choice(["weca.txt", "notes.txt", "lanum.txt", "mo.csv"])] = table(
                    2001, 2005
                )
            case 5:
                files[f"{name[:-4]}_new.dat"] = files.pop(name)
            case 6:
                lines.insert(at, rng.choice(["", "# checked", "Revised in May"]))
            case 7:
                lines = files.get("survey.dat", [])
                lines[-1:] = [f"0{line[1:]}" for line in lines[-1:]]
            case 8:
                lines[:0] = rows(rng.randint(1, 3))
    return files


def test_rows_read_and_rows_named_are_the_rows_in_the_folder(tmp_path, read):
    outcomes = Counter()
    for seed in range(150):
        files, folder = marked_stock(random.Random(seed)), tmp_path / str(seed)
        folder.mkdir()
        for name, lines in files.items():
            (folder / name).write_text("\n".join(lines))
        try:
            data, account = read(folder)
        except InputError as error:
            assert error.file and error.remedy
            outcomes["refused"] += 1
            continue
        outcomes["read"] += 1
        rows = {
            (name, number): float(line.split()[-1])
            for name, lines in files.items()
            for number, line in enumerate(lines, 1)
            if re.search(r"0\.\d{5}$", line)
        }
        values = {v for table in data.values() if table.ndim > 1 for v in table.values.flat}
        taken = {(p.name, line) for p in account.found for line in account.rows_read(p)}
        named = {(p.name, line) for p, lines in account.unused_rows.items() for line in lines}
        named |= {row for row in rows if row[0] in {p.name for p in account.unused_tables}}
        assert taken == {row for row, mark in rows.items() if mark in values}, seed
        assert taken | named == set(rows) and not taken & named, seed
    assert min(outcomes["read"], outcomes["refused"]) > 30, outcomes
