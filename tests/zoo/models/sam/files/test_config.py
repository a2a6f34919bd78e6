import pytest

from zoo.errors import InputError
from zoo.files import account
from zoo.models.sam.files import read_config


@pytest.fixture
def read(tmp_path):
    def settings_and_notes(text):
        (tmp_path / "model.cfg").write_text(text)
        with account.recording() as kept:
            return read_config(tmp_path / "model.cfg"), " ".join(kept.notes())

    return settings_and_notes


@pytest.mark.parametrize("remark", [" was 3 5", "\tsee WG's report, 2019", ": new", "#x", " 3 5"])
def test_words_after_a_name_are_passed_over(read, remark):
    settings, notes = read(f"$fbarRange{remark}\n 2 4\n$constRecBreaks none this year\n")
    assert settings == {"fbar_ages": [2, 4], "recruitment_breaks": []}
    assert ("values after fbarRange" in notes) == (remark == " 3 5")


def test_fields_that_change_nothing(read):
    text = "$matureModel\n0\n$keyMatureMean\n0 1 2\n$seasonFirstYear\n-Inf\n$keyCompRisk\nNA -1\n"
    settings, notes = read(text)
    assert settings == {"maturity_mean_key": [0, 1, 2], "fbar_rule": "sam"}
    assert 'lines 7-8 of model.cfg. The field "keyCompRisk" is unknown' in notes


def test_surplus_columns_and_one_number_for_all(read):
    text = "$keyVarObs\n0 0 7\n1 -1 7\n$maxAge\n2\n$minAge\n1\n$fbarRange\n1 2\n$fracMixN\n0.1\n"
    settings, _ = read(text + '$stockRecruitmentModelCode\n264\n$obsCorStruct\n"AR" "NA"\n')
    assert settings == {
        **{"min_age": 1, "max_age": 2, "fbar_ages": [1, 2], "obs_sd_key": [[0, 0], [1, -1]]},
        **{"n_heavy_tails": 0.1, "recruitment": "power-below-1", "depensation": "hyperbolic"},
        "obs_correlation": ["ar", "independent"],
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$fbarRange 2 4\n$minAge\n1\n", "line 1: .* Put its value on the next line"),
        ("$keyCompRisk\n0 -1\n", '"keyCompRisk" is not a field'),
        ("$corFlg\n0\n", "Did you mean corFlag"),
        ("$keyMatureMean\n0\n$matureModel\n3\n", "line 3: matureModel .* not supported"),
    ],
)
def test_refusals(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


ADMB = """# ages\n1\n3\n# plus group\n1\n# states\n1 2 2\n0 0 0\n{correlation}
0 0 0\n1 2 0\n0 0 0\n0 0 0\n1 1 1\n0 0 0\n1 2 2\n1 1 1\n2 2 0\n# recruitment\n2\n{scaled}\n2 3\n"""
NONE = [-1, -1, -1]


@pytest.mark.parametrize(
    ("correlation", "scaled", "expected"),
    [
        ("1", "0", {"f_correlation": "compound", "scaled_years": [], "scale_key": []}),
        (
            "",
            "2\n2001 2002\n1 1 1\n2 2 0",
            {
                "f_correlation": "independent",
                "scaled_years": [2001, 2002],
                "scale_key": [[0, 0, 0], [1, 1, -1]],
            },
        ),
    ],
)
def test_the_admb_version(read, correlation, scaled, expected):
    settings, notes = read(ADMB.format(correlation=correlation, scaled=scaled))
    assert "ADMB" in notes
    assert settings == expected | {
        **{"min_age": 1, "max_age": 3, "plus_group": [True], "fbar_ages": [2, 3]},
        **{"f_state": [0, 1, 1], "f_sd_key": [0, 0, 0], "n_sd_key": [0, 1, 1]},
        **{"q_key": [NONE, [0, 1, -1]], "q_power_key": [NONE, NONE]},
        **{"obs_sd_key": [[0, 0, 0], [1, 1, -1]], "recruitment": "beverton-holt"},
    }


def test_no_line_of_an_admb_file_can_be_lost_or_doubled_unseen(read):
    lines = ADMB.format(correlation="1", scaled="0").splitlines()
    for at in (at for at, line in enumerate(lines) if len(line.split()) == 3 and "#" not in line):
        for copies in (0, 2):
            with pytest.raises(InputError, match="ADMB"):
                read("\n".join([*lines[:at], *[lines[at]] * copies, *lines[at + 1 :]]))
