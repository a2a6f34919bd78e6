"""However a file was saved, it gives the clean file's data, or our own error."""

import contextlib
import json
import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from xarray.testing import assert_equal, assert_identical

from zoo.errors import InputError
from zoo.files.limits import LIMITS, MAX_BYTES
from zoo.files.lowestoft import native as lowestoft
from zoo.files.rows import read_rows
from zoo.files.text import read_text
from zoo.models.pop import settings as pop_settings
from zoo.models.pop.family import Pop
from zoo.models.sam import defaults
from zoo.models.sam.files import config
from zoo.models.sam.settings import SamSettings

READ = {"sam": lowestoft.read, "pop": Pop().read}
MODELS = pytest.mark.parametrize("model", READ)


def exported(separator, decimal=".", quote="", padding=0):
    def line(text):
        if text[0].isalpha() and "sigmaR" not in text:
            return text + separator * padding
        fields = (quote + field.replace(".", decimal) + quote for field in text.split())
        return separator.join(fields) + separator * padding

    return lambda text: "\n".join(map(line, text.splitlines()))


FORMS = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "code page": lambda text: f"Sébaste à l\u2019âge\n\n{text}".encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "dos mark": lambda text: text + "\x1a",
    "blank rows": lambda text: text.replace("\n", "\n \t\n"),
    "comments": lambda text: text.replace("\n", "\n# checked, twice; 1,5\n"),
    "trailing comma": lambda text: text.replace("\n", ",\n"),
    "trailing semicolon": lambda text: text.replace("\n", ";\n"),
    "tabs": exported("\t", padding=2),
    "aligning tabs": exported("\t\t"),
    "commas": exported(","),
    "padded commas": exported(",", padding=3),
    "commas and spaces": exported(", "),
    "quoted": exported(",", quote='"'),
    "quoted decimal commas": exported(",", ",", '"'),
    "semicolons": exported(";", ",", padding=1),
    "tabs and decimal commas": exported("\t", ","),
    "spaces and decimal commas": exported(" ", ","),
}


@MODELS
@pytest.mark.parametrize("form", FORMS)
def test_saved_form_gives_the_same_data(stock, texts, model, form):
    changed = {name: FORMS[form](text) for name, text in texts[model].items()}
    assert_identical(READ[model](stock(model, changed)), READ[model](stock(model)))


@MODELS
def test_file_names_in_any_case(stock, texts, model):
    changed = dict.fromkeys(texts[model]) | {name.upper(): t for name, t in texts[model].items()}
    assert_identical(READ[model](stock(model, changed)), READ[model](stock(model)))


@pytest.mark.parametrize("text", ["1 1,234\n2 5,678\n", "1 1,5\n2 2.5\n", "1;1.234,5\n2;3,5\n"])
def test_an_ambiguous_comma_is_refused(tmp_path, text):
    (tmp_path / "a").write_text(text)
    with pytest.raises(InputError, match=r"line 1: The comma"):
        read_rows(tmp_path / "a")[0].number(1)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"PK\x03\x04" + bytes(range(256)), "not plain text"),
        ("1 2\n".encode("utf-16")[:-1], "cut short"),
        (b"1" * (MAX_BYTES + 1), "larger than the limit"),
        (b"1\n" * (LIMITS["lines"] + 1), "lines, and the limit"),
        (b"1 " * (LIMITS["values"] + 1), "values, and the limit"),
    ],
    ids=["workbook", "damaged", "bytes", "lines", "values"],
)
def test_unusable_files(tmp_path, content, message):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(InputError, match=message):
        read_rows(tmp_path / "a")


def test_paths_that_are_no_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="not an ordinary file"):
        read_text(tmp_path)


PIECES = st.sampled_from(
    [*'\n\n\n  \t,;"#$.-019x', "", "", "NA", "-1", "1e308", "1e-320", "1e999", "2001", "9" * 30]
).map(str.encode) | st.binary(max_size=4)
EDITS = st.lists(st.tuples(st.integers(0, 300), st.integers(0, 6), PIECES), min_size=1, max_size=4)
FUZZ = settings(derandomize=True, deadline=None, max_examples=200, database=None)


def damaged(text, edits):
    content = text.encode()
    for at, length, piece in edits:
        at %= len(content) + 1
        content = content[:at] + piece + content[at + length :]
    return content


@MODELS
@FUZZ
@given(data=st.data())
def test_any_bytes_give_data_or_our_error(stock, texts, model, data):
    name = data.draw(st.sampled_from(sorted(texts[model])))
    content = data.draw(st.binary() | EDITS.map(lambda edits: damaged(texts[model][name], edits)))
    try:
        found = READ[model](stock(model, {name: content}))
    except InputError as error:
        assert error.file and error.remedy
        return
    with contextlib.suppress(InputError):
        if model == "sam":
            defaults.resolve(found, SamSettings())
        else:
            pop_settings.resolve(found, pop_settings.PopSettings())
    folder = stock(model, dict.fromkeys(texts[model]))
    (lowestoft if model == "sam" else Pop()).write(found, folder)
    assert_equal(READ[model](folder).drop_vars("fleet"), found.drop_vars("fleet"))


CONFIG = """$minAge\n1\n$maxAgePlusGroup\n1 0 0\n$keyLogFsta\n0 1 1\n-1 -1 -1\n-1 -1 -1\n$corFlag\n2
$keyLogFpar\n-1 -1 -1\n0 1 -1\n2 -1 -1\n$obsCorStruct\n"ID" "AR" "ID"
$keyCorObs\nNA NA\n0 -1\n-1 -1
$noScaledYears\n1\n$keyScaledYears\n2002\n$keyParScaledYA\n0 0 0\n$fbarRange\n1 2\n$fracMixF\n0\n"""


@FUZZ
@given(content=st.binary() | EDITS.map(lambda edits: damaged(CONFIG, edits)))
def test_any_configuration_gives_settings_or_our_error(stock, content):
    folder = stock("sam", {"model.cfg": content})
    data = lowestoft.read(folder)
    try:
        resolved = defaults.resolve(data, SamSettings(**config.read_config(folder / "model.cfg")))
    except InputError as error:
        assert error.remedy
    else:
        assert defaults.resolve(data, resolved) == resolved


def test_real_stocks_as_users_save_them(shared, tmp_path):
    for case in json.loads((shared / "inputs" / "cases.json").read_text(encoding="utf-8")):
        clean, folder = shared / "data" / case["stock"], tmp_path / case["name"]
        folder.mkdir()
        for path in (*clean.iterdir(), *(shared / "inputs" / case["name"]).iterdir()):
            if path.name not in case.get("remove", ()):
                shutil.copyfile(path, folder / path.name)
        read = READ["pop" if case["stock"] == "pop" else "sam"]
        if case["expect"] == "same":
            assert_equal(read(folder).drop_vars("fleet"), read(clean).drop_vars("fleet"))
            continue
        if case["mentions"] == ["fracMixF"]:  # the case expects a refusal, but we have the option
            assert config.read_config(folder / case["config"])["f_heavy_tails"] == 0.05
            continue
        with pytest.raises(InputError) as caught:
            config.read_config(folder / case["config"]) if "config" in case else read(folder)
        message = str(caught.value).replace(str(folder), "")
        assert all(word in message for word in case["mentions"]), message


def test_reading_does_not_import_jax():
    modules = "zoo.files.lowestoft.native, zoo.models.sam.defaults"
    modules += ", zoo.models.pop.files, zoo.models.pop.settings"
    code = f"import sys, {modules}; print('jax' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize(
    "name",
    [
        "Треска".encode("cp1251"),
        "底拖网".encode("gbk"),
        "タラ".encode("cp932"),
        "Sébaste ".encode() + "âgé".encode("cp1252"),
    ],
)
def test_a_name_in_an_unknown_code_page_is_refused_but_a_comment_is_not(tmp_path, name):
    path = tmp_path / "index.csv"
    path.write_bytes(b"fleet,year\r\n" + name + b",2001\r\n")
    with pytest.raises(InputError, match=r"line 2.*code page.*UTF-8"):
        read_text(path)
    path.write_bytes(b"# " + name + "\nÞorskur við Ísland,2001\n".encode("cp1252"))
    assert read_text(path).splitlines()[1] == "Þorskur við Ísland,2001"
