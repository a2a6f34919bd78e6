import pytest

import zoo
from zoo.errors import InputError
from zoo.files.lowestoft import native as lowestoft
from zoo.models.sam.defaults import resolve
from zoo.models.sam.files import config, translate
from zoo.models.sam.notes import left_out, mean_f
from zoo.models.sam.settings import SamSettings

NONE = [-1, -1, -1]


@pytest.fixture(scope="module")
def data(stock):
    return lowestoft.read(stock("sam"))


def test_defaults(data):
    found = resolve(data, SamSettings())
    assert (found.min_age, found.max_age, found.plus_group) == (1, 3, (True, False, False))
    assert (found.f_state, found.n_sd_key) == ((0, 1, 1), (0, 1, 1))
    assert found.q_key == ((-1, -1, -1), (0, 0, -1), (1, -1, -1))
    assert found.obs_sd_key == ((0, 0, 0), (1, 1, -1), (2, -1, -1))
    assert found.fbar_ages == (2, 3)  # The catch weighs 16.75, 63 and 233.125 by age.
    assert resolve(data, found) == found


def test_defaults_follow_the_settings_given(data):
    given = SamSettings(
        max_age=2, plus_group=[False], obs_correlation=["ar"] * 3, scaled_years=[2001, 2003]
    )
    found = resolve(data, given)
    assert found.plus_group == (False, True, False)
    assert found.obs_correlation_key == ((0,), (1,), (-1,))
    assert found.scale_key == ((0, 0), (1, 1))


@pytest.mark.parametrize(
    ("forms", "given", "expected"),
    [
        (["independent", "ar"], [[-1, -1], [-1, -1]], ((-1, -1), (0, -1))),
        (["ar", "ar"], [[0, 1], [-1, -1]], ((0, 1), (2, -1))),
        (["independent", "ar"], [[0, 1], [2, -1]], ((-1, -1), (0, -1))),
    ],
)
def test_a_changed_correlation_gets_keys_and_leaves_the_others(data, forms, given, expected):
    settings = SamSettings(
        obs_correlation=[*forms, "independent"], obs_correlation_key=[*given, [-1, -1]]
    )
    found = resolve(data, settings)
    assert found.obs_correlation_key[:2] == expected
    assert resolve(data, found) == found


def test_scaled_years_get_keys_on_top_of_a_file_that_has_none(data):
    assert resolve(data, SamSettings(scaled_years=[2002], scale_key=[])).scale_key == ((0, 0, 0),)


def test_the_note_names_the_ages_of_sams_rule(stock):
    """The logs of the catches sum to 7.2, 6.1 and 10.3, and the weights to 1.5, 1.8 and 1.8."""
    data = lowestoft.read(stock("sam", {"cw.dat": ("0.5 1.5 2.5", "0.5 0.6 0.6")}))
    theirs = resolve(data, SamSettings(fbar_rule="sam"))
    assert (theirs.fbar_ages, mean_f(data, theirs)) == ((1, 3), "Mean F is over ages 1 to 3.")
    ours = mean_f(data, resolve(data, SamSettings()))
    assert ours == 'Mean F is over ages 2 to 3. SAM\'s default, fbar_rule = "sam", is 1 to 3.'


@pytest.mark.parametrize(
    ("change", "name", "expected"),
    [
        ({"fbar_rule": "catch-weight"}, "fbar_ages", (2, 3)),
        ({"max_age": 2}, "q_key", ((-1, -1), (0, 0), (1, -1))),
        ({"obs_correlation": ["ar"] * 3}, "obs_correlation_key", ((0, 0), (1, -1), (-1, -1))),
        ({"recruitment": "ar1"}, "depensation", "none"),
    ],
)
def test_a_change_on_top_of_a_file_gets_the_defaults_that_follow(stock, change, name, expected):
    text = "$keyLogFpar\n-1 -1 -1\n0 1 -1\n2 -1 -1\n$keyCorObs\nNA NA\nNA -1\n-1 -1\n"
    text += "$fbarRange\n1 2\n$stockRecruitmentModelCode\n202\n"
    loaded = zoo.load(stock("sam", {"model.cfg": text}), settings=change)
    assert getattr(loaded.settings, name) == expected


def test_a_modelled_table_cannot_hold_a_zero(data):
    zero = data.assign(stock_weight=data["stock_weight"].where(data["year"] != 2002, 0.0))
    with pytest.raises(InputError, match="is 0 for age 1 in 2002"):
        resolve(zero, SamSettings(stock_weight_model="field"))


def test_an_age_never_caught_has_no_state(stock):
    never = ("10.5 20 30\n11 0 31.25\n12", "0 20 30\n0 0 31.25\n0")
    data = lowestoft.read(stock("sam", {"cn.dat": never}))
    assert resolve(data, SamSettings()).f_state == (-1, 0, 0)


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"max_age": 4}, "max_age .* data have ages 1-3"),
        ({"min_age": 3}, "must be above min_age"),
        ({"f_state": [0, 1]}, r"f_state \(keyLogFsta\) has 2 values"),
        ({"f_state": [0, 2, 2]}, "skips key 1"),
        ({"f_state": NONE}, '"Catch" has no positive observation'),
        ({"f_sd_key": [0, 0, 1]}, "key 1, which no F state"),
        ({"n_sd_key": [0, -1, 1]}, "no key for age 2"),
        ({"plus_group": [True, False]}, "It needs 3, one for each fleet"),
        ({"q_key": [NONE, [0, 0], NONE]}, "2 values in row 2"),
        ({"q_key": [NONE, [0, 0, 2], [1, -1, -1]]}, "key 2, which no observation uses"),
        ({"q_key": [[0, 0, 0], [0, 0, -1], [1, -1, -1]]}, "catch's row"),
        ({"obs_sd_key": [[0, 0, 0], [0, -1, -1], [0, -1, -1]]}, 'no key for "Trawl" at age 2'),
        ({"obs_correlation": ["ar"] * 3, "obs_correlation_key": [[0, -1]] * 3}, "step from age 2"),
        ({"f_state": [[0, 1, 1], [2, 2, -1], NONE]}, "not a catch fleet"),
        ({"f_correlation": ["ar1", "ar1"]}, "It needs 1, one for each catch fleet"),
        ({"depensation": "logistic"}, "cannot be logistic for random-walk"),
        ({"index_of": ["none", "fbar", "ssb"]}, '"Trawl", which is not a yearly index'),
        ({"obs_likelihood": ["lognormal"] * 2 + ["proportions"]}, '"Eggs", which is no catch'),
        ({"n_heavy_tails": [0.1, 0.1]}, r"\(fracMixN\) has 2 values"),
        ({"extra_sd": [["Trowl", 2002, 1, 0]]}, "Did you mean Trawl"),
        ({"extra_sd": [[2, 2003, 1, 0]]}, "key 0, which no observation uses"),
        ({"obs_sd_link_key": [[1, 1, 1], NONE, NONE]}, "skips key 0"),
        ({"maturity_model": "field", "maturity_mean_key": [0, -1, 1]}, "no key for age 2"),
        ({"scaled_years": [1990]}, "includes 1990"),
        ({"scaled_years": [2002, 2002]}, "repeats 2002"),
        ({"scaled_years": [2004]}, "no observed catch"),
        ({"recruitment": "constant", "recruitment_breaks": [2004]}, "from 2002 to 2003"),
        ({"fbar_ages": [3, 2]}, "fbar_ages"),
        ({"f_state": [-1, 0, 0], "fbar_ages": [1, 1]}, "no age that is fished"),
    ],
)
def test_settings_that_do_not_fit_the_data(data, values, message):
    with pytest.raises(InputError, match=message):
        resolve(data, SamSettings(**values))


def test_an_error_carries_its_setting(data):
    with pytest.raises(InputError) as caught:
        resolve(data, SamSettings(f_state=[0, 2, 2]))
    assert caught.value.setting == "f_state"


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({}, []),
        ({"min_age": 2}, ["below age 2", '3 of "Catch", 2 of "Trawl".']),
        ({"max_age": 2}, ["above age 2", '3 of "Catch".']),
        ({"f_state": [0, -1, 1]}, ["catches at age 2", '2 of "Catch".']),
    ],
)
def test_observations_that_the_settings_leave_out_are_named(data, values, said):
    notes = left_out(data, resolve(data, SamSettings(**values)))
    assert all(words in note for words, note in zip(said, notes, strict=True))


def test_translate():
    theirs = {"corFlag": 0, "obsCorStruct": ["ID", "AR", "US"], "keyLogFsta": [[0, 1], [-1, -1]]}
    ours = {"max_age": 6, "start": {"logFpar": 1}}
    assert translate(theirs | ours | {"fracMixF": 0, "noScaledYears": 0}) == ours | {
        "f_correlation": "independent",
        "obs_correlation": ["independent", "ar", "unstructured"],
        "f_state": [0, 1],
        "f_heavy_tails": 0,
        "scaled_years": [],
        "scale_key": [],
    }


@pytest.mark.parametrize(
    "values",
    [
        {"fracMixF": 1.1},
        {"corFlag": 5},
        *({"stockRecruitmentModelCode": code} for code in (50, 90, 265, 293, 460)),
        {"obsLikelihoodFlag": ["LN", "Dirichlet"]},
        {"keyBiomassTreat": [-1, 7]},
        {"keyXtraSd": [[1, 2000, 1]]},
        {"keyLogFmu": [[0, 1]]},
        {"minAge": 1.5},
        {"minAge": 1, "min_age": 2},
        {"noScaledYears": 2, "keyScaledYears": [2001]},
    ],
    ids=str,
)
def test_unsupported_values_are_refused_by_name(values):
    with pytest.raises(InputError, match=f"^{next(iter(values))} "):
        translate(values)


def test_comments_and_empty_fields(tmp_path):
    text = "# Saved by SAM\n$minAge\n# The youngest, 1,5\n 0 \n\n$constRecBreaks\n\n$keyCorObs\n"
    (tmp_path / "a.CFG").write_text(text + "#1-2 2-3\nNA 0\n")
    assert config.read_config(config.find_config(tmp_path)) == {
        "min_age": 0,
        "recruitment_breaks": [],
        "obs_correlation_key": [[-1, 0]],
        "fbar_rule": "sam",
    }
    (tmp_path / "b.cfg").touch()
    with pytest.raises(InputError, match="several"):
        config.find_config(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("$minAge\n1\n$corFlg\n2\n", "line 3: .*Did you mean corFlag"),
        ("$minAge\n1\n$minAge\n2\n", "line 3: minAge is also on line 1"),
        ("$minAge\n1\n$initState\n2\n", "line 3: initState .* not supported"),
        ("$stockRecruitmentModelCode\n290\n", "a spline recruitment curve, is not supported"),
        ("$keyVarObs\n0 0\n1\n2 2\n", "line 3: This row of keyVarObs has 1"),
        ("max_age = 3\n", "no fields"),
    ],
)
def test_faults_in_a_file(tmp_path, text, message):
    (tmp_path / "a.cfg").write_text(text)
    with pytest.raises(InputError, match=message):
        config.read_config(tmp_path / "a.cfg")


@pytest.mark.parametrize("name", ["nscod", "nsher", "mackerel", "cod-greenland-inshore"])
def test_real_configurations_are_kept(shared, name):
    data = lowestoft.read(shared / "data" / name)
    paths = list((shared / "reference" / "sam").glob(f"{name}*.cfg"))
    assert paths
    for path in paths:
        given = SamSettings(**config.read_config(path))
        ignored = {"plus_group"} if len(given.plus_group) == 1 else set()
        found = resolve(data, given)
        assert found.model_dump(exclude=ignored) == given.model_dump(exclude=ignored)


def test_defaults_are_those_of_sam(shared):
    theirs = SamSettings(**config.read_config(shared / "reference" / "sam" / "nscod-default.cfg"))
    data = lowestoft.read(shared / "data" / "nscod")
    assert resolve(data, SamSettings(fbar_ages=theirs.fbar_ages)) == theirs
