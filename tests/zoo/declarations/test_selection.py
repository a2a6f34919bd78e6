"""What a name means: labels as they are shown, other spellings, and names that are refused."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import zoo
from zoo.declarations import Parameter, joined, keyed, labels
from zoo.declarations.selection import choose, full_labels

AGES = [1, 2, 3, 4]


def catchabilities(keys):
    covers = joined(keyed(row, fleet=name, age=AGES[: len(row)]) for name, row in keys.items())
    return Parameter(
        "log_q", "", size=len(covers), quantity="catchability", scale="log", covers=covers
    )


LABELS = labels(
    [
        catchabilities({"IBTS Q1": [0, 1, 2, 2], "IBTS Q3": [3, 4, -1], "Ålesund 2.0": [5, 4]}),
        Parameter(
            "walk", "", {"later_year": [2001, 2002], "sex": ["female", "male"]}, quantity="step"
        ),
        Parameter("curve", "", size=2, quantity=["curve alpha", "curve beta"], scale="log"),
        *(Parameter(f"mu{n}", "", quantity="peak", within={"fleet": n}) for n in "12"),
    ]
)


def meant(name, among=LABELS):
    return {c.site: (np.flatnonzero(c.mask).tolist(), c.scale) for c in choose("hold", name, among)}


def test_labels_put_keys_in_words():
    assert full_labels(LABELS["log_q"])[[0, 2, 4]].tolist() == [
        "catchability, IBTS Q1, age 1",
        "catchability, IBTS Q1, ages 3-4",
        "catchability, IBTS Q3 and Ålesund 2.0, age 2",
    ]
    assert full_labels(LABELS["walk"])[1, 0] == "step, year 2002, female"
    assert full_labels(LABELS["mu2"]) == "peak, fleet 2"
    odd = labels([catchabilities({"A": [0, 2, 0, 0], "B": [0]})])["log_q"]
    assert full_labels(odd)[:2].tolist() == [
        "catchability, A, ages 1 and 3-4; B, age 1",
        "catchability, unused",
    ]


@pytest.mark.parametrize(
    ("name", "site", "elements", "scale"),
    [
        ("catchability.ibts_q1.ages_3-4", "log_q", [2], "log"),
        ("Catchability, ages 3 to 4, fleet IBTS Q1", "log_q", [2], "log"),
        ("catchability, IBTS Q1", "log_q", [0, 1, 2], "log"),
        ("catchability, IBTS Q1, ages 1 and 3+", "log_q", [0, 2], "log"),
        ("catchability, age 1", "log_q", [0, 3, 5], "log"),
        ("catchability, IBTS Q3, ålesund 2.0", "log_q", [3, 4, 5], "log"),
        ("log_q[IBTS Q1, age 2]", "log_q", [1], "identity"),
        ("log_q[4]", "log_q", [4], "identity"),
        ("q[4]", "log_q", [4], "log"),
        ("step, male", "walk", [1, 3], "identity"),
        ("walk[1, 0]", "walk", [2], "identity"),
        ("curve beta", "curve", [1], "log"),
        ("peak.2", "mu2", [0], "identity"),
    ],
)
def test_a_name_means_its_elements(name, site, elements, scale):
    assert meant(name) == {site: (elements, scale)}


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("catchability, IBTS Q1, age 3", "shares its parameter with others: .*IBTS Q1, ages 3-4"),
        ("catchability, IBTS Q3", "shares its parameter with others: .*Ålesund"),
        ("catchability, IBST Q1, age 1", '"IBST Q1" is no fleet or age .* Did you mean IBTS Q1'),
        ("catchability, IBTS Q1 2", '"2" is no fleet'),
        ("catchability, IBTS Q3, age 3", "There are parameters for IBTS Q1, ages 1-4; IBTS Q3"),
        ("catchability, IBTS Q1, ages 1-9", "no such parameter is for age 9"),
        ("catchability, year 2001", "It has IBTS Q1, IBTS Q3 and Ålesund 2.0; ages 1-4"),
        ("curve beta, age 1", "It has none"),
        ("log_q[6]", r"one of log_q\[0\] to log_q\[5\]"),
        ("log_q[-1]", "no such element"),
    ],
)
def test_a_name_that_is_not_exact_is_refused(name, message):
    with pytest.raises(zoo.InputError, match=message):
        meant(name)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.lists(st.integers(-1, 4), min_size=1, max_size=4), min_size=3, max_size=3))
def test_any_label_means_its_own_element(rows):
    among = labels([catchabilities(dict(zip(["A-1", "A 1", "A"], rows, strict=True)))])
    for at, text in enumerate(full_labels(among["log_q"]) if among else ()):
        assert "unused" in text or meant(str(text), among) == {"log_q": ([at], "log")}


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    st.sampled_from(["catchability", "log_q", "step", "peak", "mu1"]),
    st.lists(
        st.sampled_from([*"12²-+,.[] ", "age", "years", "and", "IBTS Q1", "male"]), max_size=7
    ),
)
def test_any_text_chooses_something_or_is_refused(opening, rest):
    try:
        found = choose("hold", " ".join([opening, *rest]), LABELS)
    except zoo.InputError:
        return
    assert found
    assert all(choice.mask.any() for choice in found)
