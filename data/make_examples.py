"""Simulate the bundled example stocks: ``python data/make_examples.py``.

Every number here is invented. Neither stock stands for a real one.
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from hake_example import hake_example
from sporc_example import sporc_example

import zoo
from zoo.models.cod_growth.family import CodGrowth
from zoo.models.pop.family import Pop
from zoo.models.sam.family import Sam
from zoo.models.spam.family import Spam

SEED = 1


def weight_at(ages, largest, growth):
    """Weight in kg on a von Bertalanffy curve."""
    return largest * (1 - np.exp(-growth * (ages + 0.5))) ** 3


def logistic(ages, midpoint, slope):
    return 1 / (1 + np.exp(-slope * (ages - midpoint)))


def sam_example():
    """A cod-like stock, with two surveys that begin at different times and one missed cruise."""
    years, ages = np.arange(1991, 2021), np.arange(1, 7)
    f = 0.45 * logistic(ages, 2.2, 1.8)
    m = 0.2 + 0.3 / ages**2
    numbers = 1e5 * np.exp(-np.append(0, np.cumsum(f + m)[:-1]))
    fleets = {
        "kind": ["catch", "survey", "survey"],
        "time": [0.0, 0.25, 0.75],
        "first_age": [1, 1, 1],
        "last_age": [6, 5, 4],
        "first_year": [1991, 1991, 2001],
        "last_year": [2020, 2020, 2020],
    }
    # Only the pattern of gaps matters here: the simulation replaces the values.
    observed = np.full((3, len(years), len(ages)), np.nan)
    observed[0] = numbers * f / (f + m) * (1 - np.exp(-f - m))
    observed[1, :, :5], observed[2, 10:, :4] = numbers[:5] / 100, numbers[:4] / 100
    observed[2, years == 2012] = np.nan
    landed = weight_at(ages + 0.5, 9.0, 0.28)
    by_age = {
        "stock_weight": weight_at(ages, 9.0, 0.28),
        "maturity": logistic(ages, 3.0, 2.0),
        "natural_mortality": m,
        "f_before_spawning": 0.0,
        "m_before_spawning": 0.0,
        **dict.fromkeys(("catch_weight", "landing_weight", "discard_weight"), landed),
        "landed_fraction": 1.0,
    }
    table = np.ones((len(years), len(ages)))
    data = xr.Dataset(
        {"observed": (("fleet", "year", "age"), observed)}
        | {name: ("fleet", values) for name, values in fleets.items()}
        | {name: (("year", "age"), table * np.round(row, 3)) for name, row in by_age.items()},
        {"year": years, "age": ages, "fleet": ["Catch", "Spring survey", "Autumn survey"]},
    )
    truth = {
        "logF_first": np.log(f[:5]),
        "logN_first": np.log(numbers),
        "logFpar": np.log([0.004, 0.008, 0.011, 0.012, 0.01, 0.014, 0.015]),
        "logSdLogFsta": np.log(0.15),
        "logSdLogN": np.log([0.35, 0.15]),
        "logSdLogObs": np.log([0.15, 0.25, 0.3]),
        "itrans_rho": np.arctanh(0.8),
    }
    settings = Sam.settings(fbar_ages=(3, 5))
    return zoo.Assessment(Sam(), "example-sam", data, settings), truth, "observed"


def pop_example():
    """A rockfish-like stock, fished hard and then lightly, with one of two surveys aged."""
    years, ages = np.arange(1981, 2021), np.arange(1, 21)
    index, trips = np.full((2, 3, len(years)), np.nan)
    index[1, 5::2], index[2, 20::3] = 1.0, 1.0
    trips[0, 6::3], trips[1, 11::4] = 400.0, 300.0
    shares = np.full((len(years), 2, len(ages)), 0.5 / len(ages))
    catch = np.interp(years, [1981, 1992, 2000, 2008, 2020], [200, 2400, 2000, 800, 700])
    fixed = {"mu": 9.0, "delta": 0.2, "upsilon": 6.0}
    data = xr.Dataset(
        {
            "catch": ("year", catch.round()),
            "index": (("fleet", "year"), index),
            "index_sd": (("fleet", "year"), index * [[np.nan], [0.15], [0.2]]),
            "proportions": (
                ("fleet", "year", "sex", "age"),
                (trips / trips)[..., None, None] * shares,
            ),
            "trips": (("fleet", "year"), trips),
            "weight": (("sex", "age"), weight_at(ages, np.array([[1.5], [1.2]]), 0.17).round(3)),
            "maturity": ("age", logistic(ages, 8.0, 0.9).round(3)),
            **{f"fixed_{n}": ("fleet", [np.nan, np.nan, value]) for n, value in fixed.items()},
            "sigma_r": 0.4,
        },
        {"year": years, "age": ages, "sex": ["female", "male"], "fleet": ["C", "S1", "S2"]},
    )
    truth = {"R0": 6000.0, "M1": 0.07, "M2": 0.075, "h": 0.7, "qS1": 0.3, "qS2": 0.1}
    truth |= {"muC": 11.0, "deltaC": 0.1, "upsilonC": 5.0}
    truth |= {"muS1": 12.0, "deltaS1": 0.2, "upsilonS1": 9.0}
    return zoo.Assessment(Pop(), "example-pop", data, Pop.settings()), truth, "index", "proportions"


def cod_growth_example():
    """The cod-like stock's fleets, with F that rises and falls and cohorts that grow unevenly."""
    data = sam_example()[0].data
    level = np.interp(data["year"], [1991, 2005, 2020], [0.25, 0.8, 0.3])
    truth = {
        "sigma_g": 0.08,
        "K": 0.25,
        "log_weight": np.log([0.2, 6.0]),
        "log_youngest_excess": 0.3,
        "log_R": np.log(1e5),
        "log_F": np.log(level),
        "log_selectivity": np.log([0.1, 0.45, 0.8, 0.95]),
        "log_q": np.log([0.004, 0.008, 0.011, 0.012, 0.012, 0.01, 0.014, 0.015, 0.015]),
        "sigma_obs": [0.3, 0.15, 0.35, 0.25, 0.35, 0.3, 0.12, 0.07],
    }
    stock = zoo.Assessment(CodGrowth(), "example-cod-growth", data, CodGrowth.settings())
    return stock, truth, "observed", "catch_weight"


def spam_example():
    """A cod-like stock whose early landings are less certain, and whose old fish are scarce."""
    years, ages = np.arange(1996, 2021), np.arange(2, 9)
    f = 0.5 * logistic(ages, 3.5, 1.6)
    numbers = 40.0 * np.exp(-np.append(0, np.cumsum(f + 0.2)[:-1]))
    cruises = [("autumn", year, 0.8) for year in years[9:] if year != 2013]
    cruises += [("spring", year, 0.25 + 0.05 * (year % 3)) for year in years]
    survey, cruise_year, time = map(np.array, zip(*cruises, strict=True))
    condition = np.exp(np.random.default_rng(SEED).normal(0, 0.05, (len(years), len(ages))))
    condition *= np.linspace(1.1, 0.9, len(years))[:, None]
    tables = {
        "catch": numbers * f * np.ones((len(years), 1)),
        "stock_weight": weight_at(ages, 9.0, 0.2) * condition,
        "catch_weight": weight_at(ages + 0.5, 9.0, 0.2) * condition,
        "maturity": logistic(ages, np.linspace(5.0, 4.2, len(years))[:, None], 1.8),
        "natural_mortality": np.full(condition.shape, 0.2),
    }
    data = xr.Dataset(
        {name: (("year", "age"), table.round(3)) for name, table in tables.items()}
        | {
            "landings": ("year", np.full(len(years), 20_000.0)),
            "lower": ("year", np.where(years < 2004, 0.85, 0.95)),
            "upper": ("year", np.where(years < 2004, 1.15, 1.05)),
            "survey": ("cruise", survey),
            "cruise_year": ("cruise", cruise_year),
            "time": ("cruise", time.round(2)),
            "index": (("cruise", "age"), np.tile(numbers, (len(cruises), 1))),
            "drawn": 1,
        },
        {"year": years, "age": ages},
    )
    truth = {
        "logF_first": np.log(f[:4]),
        "logN_first": np.log(numbers),
        "log_qparm": np.log([0.03, 0.05, 0.06, 0.1, 0.2, 0.25]),
        "log_std_log_R": np.log(0.4),
        "log_sdS": np.log(0.15),
        "log_std_logF": np.log([0.25, 0.2, 0.15, 0.15]),
        "log_std_index": np.log([0.35, 0.25]),
        "log_std_CRL": np.log(0.2),
        "tRhoF_all": np.arctanh(0.7),
    }
    settings = Spam.settings(
        f_correlation="ar1",
        crl_correlation="independent",
        detection_limit=0.2,
        f_state_by_age=(0, 1, 2, 3, 3, 3, 3),
        q_key_by_age=(0, 1, 2, 2, 2, 2, 2),
    )
    stock = zoo.Assessment(Spam(), "example-spam", data, settings)
    return stock, truth, "catch", "landings", "index"


def main(folder):
    descriptions = {
        sam_example: "Simulated cod-like stock: 30 years, 6 ages, two surveys.",
        pop_example: "Simulated rockfish-like stock: 40 years, 20 ages, two surveys.",
        hake_example: "Simulated hake-like stock: 30 years, 11 ages, in Stock Synthesis files.",
        cod_growth_example: "Simulated cod-like stock whose cohorts differ in growth: 30 years.",
        sporc_example: "Simulated stock in three regions, with tags: 20 years, 8 ages.",
        spam_example: "Simulated cod-like stock with bounded landings: 25 years, 7 ages.",
    }
    four_digits = np.vectorize(lambda value: float(f"{value:.4g}"))
    for example, description in descriptions.items():
        design, truth, *drawn = example()
        stock = design.simulate(truth, seed=SEED)
        rounded = {
            name: stock.data[name].copy(data=four_digits(stock.data[name])) for name in drawn
        }
        data = stock.data.assign(rounded)
        changes = {"name": design.name, "data": data, "notes": (description,)}
        replace(stock, settings=stock.chosen, **changes).write(folder / design.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "examples")
