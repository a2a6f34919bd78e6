from pathlib import PureWindowsPath

from hypothesis import given, settings
from hypothesis import strategies as st

from zoo.files.names import file_name, file_names

AWKWARD = ["CON", "nul.txt", "com1", "..", "", "a ", "A", "a", "c:x", "漁" * 200, "\ud800"]


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.sampled_from(AWKWARD) | st.text(max_size=8), max_size=6))
def test_any_names_become_legal_and_distinct(names):
    made = file_names(names)
    assert len({name.casefold() for name in made}) == len(names)
    for name in made:
        assert PureWindowsPath(name).name == name == name.rstrip(". ") != ""
        assert not set(name) & set('<>:"/\\|?*\0\n') and len(f"{name}.csv".encode()) <= 255
        assert name.partition(".")[0].upper() not in ("CON", "NUL", "COM1")


def test_a_sound_name_is_kept():
    assert file_name("fit_index_Øst-2.5") == "fit_index_Øst-2.5"
