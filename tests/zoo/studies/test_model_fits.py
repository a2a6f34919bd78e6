"""Restarts in a model grid, on a family with a tilted double well whose minima are known."""

import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
import xarray as xr
from toy import Toy

import zoo
from inference import Problem


class WellSettings(zoo.Settings):
    depth: float = 20.0


def well(depth):
    x = numpyro.sample("x", dist.Normal())
    numpyro.factor("well", -10 * x**4 + depth * x**2 - x)
    numpyro.deterministic("ssb", x[None])


class Well(Toy):
    settings = WellSettings

    def resolve(self, data, settings):
        return settings

    def problem(self, data, settings):
        return Problem(well, (np.array(settings.depth),), flat="x", start={"x": 1.2})


def objectives(restarts, **options):
    stock = zoo.Assessment(Well(), "well", xr.Dataset(), WellSettings())
    found = zoo.grid(stock, {"depth": [0.0, 20.0]}, restarts=restarts, workers=1, **options)
    return found.tables()["ranking"].set_index("depth")["objective"]


def test_a_neighbours_estimates_lead_to_the_lower_minimum(tmp_path):
    x = np.sort(np.roots([40, 0, -40, 1]))
    lower, _, higher = 10 * x**4 - 20 * x**2 + x
    plain, restarted = objectives(0, store=tmp_path), objectives(1, store=tmp_path)
    assert (plain[20.0], restarted[20.0]) == pytest.approx((higher, lower))
    assert restarted[0.0] == plain[0.0]
    assert objectives(1, store=tmp_path).equals(restarted) and objectives(1).equals(restarted)


def test_a_count_that_cannot_be_is_refused():
    with pytest.raises(zoo.InputError, match="restarts cannot be -1"):
        objectives(-1)
