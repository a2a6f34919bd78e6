"""No edit makes a fit disagree with the data and settings that are saved or shown with it."""

import copy

import numpy as np
import pytest
import xarray as xr
from toy import Toy, ToySettings, toy_data

import zoo


def stock(data=None, **settings):
    return zoo.Assessment(
        Toy(), "bay", toy_data() if data is None else data, ToySettings(**settings)
    )


def test_an_edit_before_the_first_fit_counts(fitted):
    edited = stock(hold={})
    assert edited.observations and edited.parameters and repr(edited) and not edited.notes
    edited.data["index"] = 2 * edited.data["index"]
    edited.data["index"].values[:] *= 3
    edited.settings.hold["noise"] = float(fitted.estimate["noise"])
    fit = edited.fit()
    np.testing.assert_allclose(fit.estimate["ssb"], 6 * fitted.estimate["ssb"], rtol=1e-5)
    shown, before = (one.tables()["observations"]["observed"] for one in (fit, fitted))
    np.testing.assert_allclose(shown, 6 * before)
    assert fit.se["noise"] == 0


EDITS = {
    "assigned": lambda s: s.data.update({"index": 2 * s.data["index"]}),
    "values": lambda s: setattr(s.data["index"], "values", np.ones(20)),
    "labels": lambda s: s.data.coords.update({"year": np.arange(20)}),
    "dropped": lambda s: s.data.__delitem__("index"),
    "setting": lambda s: s.settings.hold.update(noise=3.0),
    "nested": lambda s: s.chosen.start["moves"].__setitem__(0, 1.0),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_later_edit_is_undone_with_a_warning(edit, tmp_path):
    fit = stock(start={"moves": [np.nan] * 19}).fit()
    summary = fit.summary()
    for own in (fit, copy.deepcopy(fit)):
        edit(own.assessment)
        with pytest.warns(UserWarning, match="has been undone.*with_settings"):
            again = zoo.open_fit(own.save(tmp_path / "fit.nc"), model=Toy())
        xr.testing.assert_identical(again.assessment.data, toy_data())
        assert again.summary() == own.summary() == summary


def test_the_callers_data_stay_its_own_and_a_copy_can_be_edited(fitted):
    used = stock(data := toy_data())
    used.fit()
    data["index"].values[:] = 1.0
    with pytest.raises(ValueError, match="read-only"):
        used.data["index"].values[:] = 1.0
    other = used.with_settings()
    other.data["index"].values[:] *= 2
    np.testing.assert_allclose(other.fit().estimate["ssb"], 2 * fitted.estimate["ssb"], rtol=1e-5)
    xr.testing.assert_identical(used.data, toy_data())
