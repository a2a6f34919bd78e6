"""Each reference case has the fleets that SAM fitted, and every layout holds it whole."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sam_cases import case_data
from support import reference
from xarray.testing import assert_identical

from zoo.files.lowestoft import dataset
from zoo.files.lowestoft import folder as layouts
from zoo.files.stock_folder import Folder

TYPES = {"catch": 0, "survey": 2, "biomass": 3, "tags": 5, "larvae": 6, "summed": 7}
JOINED = ["wbss-fleets", "wbss-summed", "mackerel-tags", "nsas-components", "nscod-indices"]


@pytest.mark.parametrize("case", [*JOINED, "nscod-covariance", "white-hake", "bluefin-tuna"])
def test_reference_cases(shared, tmp_path, case):
    known = reference("sam-full", case)
    data = case_data(known["config"])
    for fleet, want in zip(dataset.fleets_of(data), known["fleets"], strict=True):
        assert TYPES[fleet.kind] == want["type"]
        assert [fleet.years[0], fleet.years[-1]] == want["years"]
        assert len(fleet.periods) == want.get("periods", 0)
        values = fleet.tags["recaptured"] if fleet.tags else np.log(fleet.values[fleet.values > 0])
        assert values.size == want["observed"]
        assert_allclose(values.sum(), want["sum"], rtol=1e-9)
    layouts.write(data, tmp_path)
    assert_identical(layouts.read(Folder.at(tmp_path)), data)
    assert_identical(layouts.read(Folder.of_frames(layouts.tables(data))), data)


def test_each_fleet_has_its_own_tables(shared):
    def table(folder, name):
        return np.loadtxt(shared / "data" / folder / name, skiprows=5)

    data = case_data(reference("sam-full", "wbss-fleets")["config"])
    weight = table("wbss-herring-2017", "cw.dat")
    assert_array_equal(data["catch_weight"], [weight * k for k in (1, 2, 3, 4)])
    assert_array_equal(data["landing_weight"], [weight] * 4)
    assert_allclose(data["f_before_spawning"][:, 0, 0], [0.1, 0.2, 0.3, 0.4])
    data = case_data(reference("sam-full", "wbss-summed")["config"])
    early, late = (table("wbss-herring-2022", name) for name in ("cw.dat", "cw_D.dat"))
    assert_array_equal(data["catch_weight"][2], np.vstack([early[:9], late]))
    assert dataset.members(data, 9).tolist() == [0, 1, 2, 3]
    assert dataset.catch_years(data).all()
