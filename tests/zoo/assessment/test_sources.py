import copy
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from zoo.models import catalogue
from zoo.settings import assessment_file
from zoo.settings.layers import assignments


def test_a_folder_is_recognised_with_its_native_settings(folder):
    (folder / "own.cfg").write_text("shapeCode=domed")
    found = zoo.load(folder)
    assert (found.family.name, found.name, found.settings.shape) == ("toy", "bay", "domed")
    assert "own.cfg" in found.notes[0]


def test_later_layers_win_and_tables_merge(folder, tmp_path):
    (tmp_path / "run.toml").write_text(
        'format = 1\nmodel = "toy"\ndata = "bay"\n[settings]\n'
        'fleet = "file"\nlast_year = 2015\nshape = "domed"\nstart.noise = 1'
    )
    (tmp_path / "more.toml").write_text('last_year = 2016\n[settings]\nfleet = "config"')
    found = zoo.load("run.toml", config="more.toml", settings={"fleet": "set", "start.first": 2})
    chosen = found.settings
    assert (found.name, chosen.fleet, chosen.last_year) == ("run", "set", 2016)
    assert (chosen.shape, chosen.start) == ("domed", {"noise": 1, "first": 2})


def test_a_native_config_replaces_the_sources_settings(folder, tmp_path):
    (folder / "assessment.toml").write_text('model = "toy"\n[settings]\nlast_year = 2015')
    (tmp_path / "other.cfg").write_text("shapeCode=domed")
    chosen = zoo.load(folder, config="other.cfg").settings
    assert (chosen.shape, chosen.last_year) == ("domed", 2020)


def test_a_folder_is_never_taken_for_the_stock_of_that_name(folder, tmp_path):
    folder.rename(tmp_path / "example-sam")
    assert zoo.load("./example-sam").family.name == "toy"
    named = zoo.load("example-sam")
    assert named.family.name == "sam" and "not the folder" in named.notes[-1]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_assessment_files_as_editors_save_them(folder, encoding, ending):
    text = ending.join(["format = 1", 'name = "Ørret"', "[settings]", "last_year = 2015"])
    (folder / "Assessment.TOML").write_bytes(text.encode(encoding))
    found = zoo.load(folder)
    assert (found.name, found.settings.last_year) == ("Ørret", 2015)


@pytest.mark.parametrize(
    ("text", "line", "message"),
    [
        ("format = 2\nnovelty = 1", 1, "Upgrade"),
        ('format = 1\nmodle = "toy"', 2, "Did you mean model"),
        ('\nmodel = "toi"', 2, "Did you mean toy"),
        ("format = 1\nmodel = toy", 2, "not valid TOML"),
        ('data = "elsewhere"', 1, "no folder"),
        ('config = "gone.cfg"', 1, "no file"),
        ('simulated = "no"', 1, "true or false"),
        ("[settings]\n\nlastyear = 2010", 3, "Did you mean last_year"),
        ('[settings]\nshape = "round"', 2, "'flat' or 'domed'"),
        ("[settings]\nlast_year = 1900", 2, "do not have"),
        ('[settings]\nstart.noise = "low"', 2, "start.noise cannot be 'low'"),
    ],
)
def test_mistakes_name_the_file_and_line(folder, text, line, message):
    (folder / "assessment.toml").write_text(text)
    with pytest.raises(zoo.InputError, match=message) as caught:
        zoo.load(folder)
    assert (caught.value.file.name, caught.value.line) == ("assessment.toml", line)


def test_sources_that_are_not_there(folder, tmp_path):
    for source, options, message in [
        ("example-sma", {}, "Did you mean example-sam"),
        (tmp_path, {}, "--model"),
        (folder / "index.txt", {}, "Give the folder"),
        (folder, {"config": "gone.toml"}, "no such settings file"),
        (folder, {"model": "smam"}, "Did you mean sam"),
    ]:
        with pytest.raises(zoo.InputError, match=message):
            zoo.load(source, **options)


def test_the_listed_titles_are_the_families_own():
    assert {name: catalogue.find(name).title for name in catalogue.titles()} == catalogue.titles()


def test_set_reads_toml_or_else_text():
    texts = ["a=0.4", "b=estimate", "c=[1, 2]", "d.x=true", "d.y = 'z'", "e=p=q"]
    wanted = {"a": 0.4, "b": "estimate", "c": [1, 2], "d": {"x": True, "y": "z"}, "e": "p=q"}
    assert assignments(texts) == wanted
    with pytest.raises(zoo.InputError, match="KEY=VALUE"):
        assignments(["sigma_r"])


VALUES = st.recursive(
    st.integers(-(2**40), 2**40) | st.floats(allow_nan=False) | st.booleans() | st.text(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=8,
)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(VALUES)
def test_any_setting_is_written_as_toml_reads_it(value):
    text = assessment_file.settings_table({"x": [value]})
    assert tomllib.loads(text) == {"settings": {"x": [value]}}


PIECES = [b"format", b"data", b"config", b"=", b'"', b"1", b"\n", b"[", b"]", b"~", b"\\u0000"]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.binary(max_size=40) | st.lists(st.sampled_from(PIECES), max_size=10).map(b"".join))
def test_any_bytes_give_an_assessment_file_or_our_error(tmp_path_factory, content):
    path = tmp_path_factory.getbasetemp() / "fuzzed.toml"
    path.write_bytes(content)
    try:
        assert assessment_file.read(path).data.is_dir()
    except zoo.InputError as error:
        assert error.file == path


def test_an_error_keeps_its_places_as_data_even_in_another_process():
    frames = zoo.load("example-sam").frames()
    frames["catch_at_age"].loc[9, ["year", "age"]] = 1991, 1
    with pytest.raises(zoo.InputError, match=r"Table 'catch_at_age', row 9: .* as row 0") as caught:
        zoo.from_frames("sam", frames)
    error = copy.deepcopy(caught.value)
    assert (error.place.frame, error.place.line, error.also.line) == ("catch_at_age", 9, 0)


def test_a_setting_is_located_whatever_the_words_of_its_error(folder):
    class Terse(type(catalogue.find("toy"))):
        def resolve(self, data, settings):
            if settings.shape == "domed":
                raise zoo.InputError("No fleet may fall away at last_year.")
            return super().resolve(data, settings)

    text = '[settings]\nlast_year = 2015\nshape = "domed"\nfleet = "trawl"'
    (folder / "assessment.toml").write_text(text)
    with pytest.raises(zoo.InputError) as caught:
        zoo.load(folder, model=Terse())
    assert (caught.value.setting, caught.value.line) == ("shape", 3)
