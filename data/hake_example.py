"""The design of the simulated hake-like stock. Every number here is invented."""

import numpy as np
import xarray as xr

import zoo
from zoo.models.hake.family import Hake
from zoo.models.hake.lines import with_lines
from zoo.models.hake.priors import BETA, LOGNORMAL, Line


def parameter_lines():
    """A control file's parameters, with starts that are not the true values."""
    held, unselected, free = Line(-5, 9, 0), Line(-1002, 3, -1000), Line(-5, 9, 0, estimated=True)
    varying = free._replace(deviation_first=2011, deviation_last=2020)
    steps = {1: [unselected, held, varying, varying, free], 2: [unselected, unselected, held, free]}
    lines = {
        "M": Line(0.05, 0.5, 0.2, -1.386, 0.1, LOGNORMAL, True),
        "log_R0": Line(9, 16, 13, estimated=True),
        "h": Line(0.2, 1, 0.7, 0.75, 0.1, BETA, True),
        "sigma_R": Line(0.1, 2, 0.9),
        "extra_sd 2": Line(0.001, 1, 0.1, estimated=True),
        **{f"step {i} {age}": line for i, own in steps.items() for age, line in enumerate(own)},
        "log_theta 1": Line(-5, 5, 0, estimated=True),
    }
    return lines | {f"step_sd 1 {age}": Line(0.01, 2, 0.4) for age in (2, 3)}


def hake_example():
    """Occasional large year classes, a fishery sampled each year, and a survey every other."""
    years, ages, bins = np.arange(1991, 2022), np.arange(11), np.arange(1, 9)
    fished, surveyed, sampled = np.full((3, 2, len(years)), np.nan)
    fished[0, :-1], surveyed[1, 5:-1:2], sampled[0, 4:-1], sampled[1, 5:-1:2] = 1, 1, 1, 1
    catch = np.interp(years, [1991, 2003, 2012, 2020], [8000, 24000, 18000, 20000]).round()
    weight = np.tile(1.2 * (1 - np.exp(-0.3 * (ages + 1))) ** 3, (len(years), 1)).round(3)
    by_year = {
        "catch": fished * catch,
        "catch_sd": fished * 0.01,
        "index": surveyed * 2e5,
        "index_sd": surveyed * 0.08,
        "index_month": surveyed * 7,
        "ages_size": sampled * [[200], [80]],
        "ages_month": sampled * 7,
        "ages_definition": sampled,
    }
    data = xr.Dataset(
        {name: (("fleet", "year"), table) for name, table in by_year.items()}
        | {
            "kind": ("fleet", ["catch", "survey"]),
            "whole_year": ("fleet", [1, 0]),
            "ages": (("fleet", "year", "bin"), sampled[..., None] * np.full(8, 1 / 8)),
            "ages_added": ("fleet", [1e-4, 1e-4]),
            "ages_theta": ("fleet", [1, 0]),
            "ageing_mean": (("definition", "age"), [ages + 0.5]),
            "ageing_sd": (("definition", "age"), [(0.25 + 0.04 * ages).round(2)]),
            "weight": (("fleet", "year", "age"), [weight, weight]),
            "fecundity": (("year", "age"), (weight * np.clip((ages - 1) / 3, 0, 1)).round(3)),
            "deviation_years": ("end", [1981, 2020]),
            "main_years": ("end", [1991, 2018]),
            "sum_to_zero": 1,
            "ramp": ("corner", [1984, 1992, 2017, 2020, 0.9]),
            "max_f": 2.0,
        },
        {
            "year": years,
            "age": ages,
            "bin": bins,
            "definition": [1],
            "fleet": ["Fishery", "Survey"],
        },
    )
    data = with_lines(data, parameter_lines())
    truth = {"M": 0.25, "log_R0": 12.6, "h": 0.75, "log_q": -0.2, "extra_sd": 0.1}
    truth |= {"log_theta": 0.0, "selectivity_step": [1.8, 0.8, 0.3, 0.5]}
    return zoo.Assessment(Hake(), "example-hake", data, Hake.settings()), truth, "index"
