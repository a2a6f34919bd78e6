"""The design of the simulated example of SPoRC. Every number is invented."""

import numpy as np
import xarray as xr

import zoo
from zoo.models.sporc.data import BY_FLEET, CELL, RECAPTURE
from zoo.models.sporc.family import Sporc

MOVEMENT = [[0.80, 0.15, 0.05], [0.10, 0.70, 0.20], [0.05, 0.10, 0.85]]
SIGMA_R = 0.5


def sporc_example():
    """Three regions and two sexes, with a fishery, a survey every other year, and tags."""
    years, ages, regions = np.arange(2001, 2021), np.arange(1, 9), ["west", "central", "east"]
    coords = {
        "year": years,
        "region": regions,
        "sex": ["female", "male"],
        "age": ages,
        "fleet": ["trawl", "survey"],
        "release_region": regions,
        "liberty": np.arange(1, 5),
    }
    surveyed = np.where(years % 2 == 0, 1.0, np.nan)
    sampled = np.stack([np.ones(len(years)), surveyed])[..., None]
    tagged = np.isin(years, [2004, 2007, 2010, 2013, 2016])[:, None, None, None]
    # Only the pattern of gaps matters in the observations: the simulation replaces the values.
    tables = {
        "weight": (CELL, (np.array([[4.0], [3.2]]) * (1 - np.exp(-0.35 * ages)) ** 3).round(3)),
        "maturity": (CELL, (1 / (1 + np.exp(-1.8 * (ages - 3.5)))).round(3)),
        "natural_mortality": (CELL, 0.25),
        "catch": (BY_FLEET, [[[1000.0]], [[np.nan]]]),
        "index": (BY_FLEET, sampled * [[[np.nan]], [[1000.0]]]),
        "index_se": (BY_FLEET, sampled * [[[np.nan]], [[0.15]]]),
        "age_comps": ((*BY_FLEET, "sex", "age"), sampled[..., None, None]),
        "age_comps_size": ((*BY_FLEET, "sex"), sampled[..., None] * [150.0, np.nan]),
        "released": (CELL, tagged * np.array([0, 0, 100.0, 100, 50, 50, 0, 0])),
        "recaptured": (RECAPTURE, 1.0),
    }
    data = xr.Dataset({"age_comps_structure": ("fleet", ["joint", "joint"])}, coords)
    for name, (dims, values) in tables.items():
        data[name] = dims, np.broadcast_to(values, [data.sizes[dim] for dim in dims]).copy()
    settings = Sporc.settings.model_validate(
        {
            "recruitment": {"sigma": SIGMA_R},
            "initial": {"deviations": "none", "f_proportion": 0.5},
            "tags": {"shedding": 0.02},
        }
    )
    random = np.random.default_rng(1)
    effort = np.interp(years, [2001, 2010, 2020], [-0.7, 0.5, -0.2])[:, None]
    truth = {
        "log_R0": np.log(20_000),
        "recruitment_share": [0.5, 0.3, 0.2],
        "recruitment_dev": random.normal(0, SIGMA_R, (len(years), 3)),
        "movement": MOVEMENT,
        "tag_reporting": 0.6,
        "trawl.log_F_mean": np.log([0.15, 0.25, 0.2]),
        "trawl.log_F_dev": effort - effort.mean() + random.normal(0, 0.1, (len(years), 3)),
        "trawl.selectivity_log_b50": np.log([3.0, 3.4]),
        "trawl.selectivity_log_k": np.log(1.8),
        "survey.selectivity_log_b50": np.log([1.8, 2.0]),
        "survey.selectivity_log_k": np.log(2.0),
        "survey.log_q": np.log(0.4),
    }
    return (
        zoo.Assessment(Sporc(), "example-sporc", data, settings),
        truth,
        "catch",
        "index",
        "age_comps",
    )
