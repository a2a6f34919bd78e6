"""Every option of SAM, and tiny simulated stocks that have any mixture of them."""

import math
from functools import cache
from typing import Literal, get_args, get_origin

import numpy as np

import zoo
from zoo.files.lowestoft import dataset
from zoo.models.sam.family import Sam
from zoo.models.sam.settings import DEPENSATORY, TABLES, SamSettings

YEARS, AGES = range(2001, 2017), range(1, 5)
NAN = math.nan


def choices(setting):
    """The names that a setting can take."""

    def within(annotation):
        if get_origin(annotation) is Literal:
            return list(get_args(annotation))
        return [name for part in get_args(annotation) for name in within(part)]

    return list(dict.fromkeys(within(SamSettings.model_fields[setting].annotation)))


NAMED = {name: choices(name) for name in SamSettings.model_fields if choices(name)}
SWITCHES = (
    *("f_heavy_tails", "n_heavy_tails", "obs_heavy_tails", "obs_sd_link_key", "extra_sd"),
    *("q_power_key", "scaled_years", "estimate_m_scale", "lower", "upper"),
)
DATA = ("fleets", "shared-state", "summed", "tags", "larvae", "two-components", "correlations")
OPTIONS = [*(f"{name}={value}" for name in NAMED for value in NAMED[name]), *SWITCHES, *DATA]
"""An option is a named value of a setting, a setting that is switched on, or a kind of data."""

MIXTURES = {
    "fleets": (
        *("fleets", "summed", "f_correlation=ar1", "f_correlation=parallel", "f_heavy_tails"),
        *("obs_correlation=ar", "obs_weights=relative", "obs_sd_link_key", "extra_sd"),
        *("index_of=total-landings", "index_of=fishable-biomass", "first_year=estimated"),
        *("n_prediction=mean", "recruitment=beverton-holt", "depensation=hyperbolic"),
        *("scaled_years", "lower", "upper", "fbar_rule=sam"),
    ),
    "sources": (
        *("tags", "larvae", "f_correlation=separable", "obs_likelihood=proportions"),
        *("obs_correlation=unstructured", "obs_heavy_tails", "n_heavy_tails", "recruitment=ar1"),
        *("index_of=total-catch", "index_of=fbar", "index_of=total-numbers", "n_prediction=mode"),
    ),
    "tables": (
        *("stock_weight_model=field", "maturity_model=field-with-plus-group", "correlations"),
        *("catch_weight_model=field", "natural_mortality_model=field", "obs_weights=variance"),
        *("index_of=catch", "index_of=total-biomass", "f_correlation=compound"),
    ),
}


def _fleets(options, values):
    def fleet(name, kind, years, ages=range(0), gaps=(), **more):
        shape = len(years), len(ages) or len(more.get("periods", "1"))
        table = np.full(shape, 1.0) * (1e4 * 0.6 ** np.arange(shape[1]) if ages else 1e3)
        for gap in gaps:
            table[gap] = NAN
        return dataset.Fleet(name, kind, years, ages, table, **more)

    split = YEARS[4:-1] if "summed" in options else YEARS[:-1]
    found = [fleet("Trawl", "catch", split, AGES, [(6, 1)])]
    if {"fleets", "summed", "shared-state"} & options:
        found.append(fleet("Nets", "catch", split, AGES[1:]))
    supplied = {}
    if values("obs_weights"):
        supplied["weights"] = np.tile([[0.5, NAN, 0.08], [NAN] * 3], (len(YEARS) // 2, 1))
    if "correlations" in options:
        supplied["correlations"] = np.tile(np.eye(3) * 0.7 + 0.3, (len(YEARS), 1, 1))
        supplied["correlations"][3] = NAN
    found.append(fleet("Spring", "survey", YEARS, AGES[:3], [(2, 2), 5], time=0.2, **supplied))
    found.append(fleet("Autumn", "survey", YEARS[2:], AGES, time=0.7))
    for measures in values("index_of"):
        found.append(fleet(f"Index of {measures}", "biomass", YEARS[1:-1], gaps=[4], time=0.4))
    for k in range(2 if "two-components" in options else 3 if "larvae" in options else 0):
        periods = ("early", "late")[: 1 + (k != 1)]
        found.append(fleet(f"Bank {k + 1}", "larvae", YEARS[3:], gaps=[(k, 0)], periods=periods))
    if "summed" in options:
        found.append(fleet("Both", "summed", YEARS[:4], AGES, [(1, 2)], members=(0, 1)))
    if "tags" in options:
        year, age, lag = (x.ravel() for x in np.meshgrid(YEARS[2:-3], [2, 3, 5], [1, 2]))
        one = np.ones(len(year), dtype=int)
        tags = dict(release_year=year, recapture_year=year + lag, year_class=year - age)
        tags |= dict(scanned=90_000 * one, released=4000 * one, recaptured=3.0 * one)
        found.append(fleet("Tags", "tags", YEARS[2:-3], tags=tags | {"experiment": lag}))
    return found


def _data(fleets, options):
    catches, shape = sum(f.kind == "catch" for f in fleets), (len(YEARS), len(AGES))
    weight = np.array([0.3, 0.8, 1.5, 2.4]) * (1 + 0.1 * np.sin(np.arange(len(YEARS))))[:, None]
    in_catch = np.array([weight * (1 + 0.2 * k) for k in range(catches)])
    in_catch[:, -1] = NAN
    tables = {
        "stock_weight": weight,
        "maturity": np.broadcast_to([0.1, 0.4, 0.7, 0.9], shape),
        "natural_mortality": np.broadcast_to([0.4, 0.3, 0.25, 0.2], shape),
        "m_before_spawning": np.full(shape, 0.2),
        "f_before_spawning": np.array([np.full(shape, 0.1 + 0.2 * k) for k in range(catches)]),
        "catch_weight": in_catch,
        "landing_weight": 1.1 * in_catch,
        "discard_weight": 0.7 * in_catch,
        "landed_fraction": 0 * in_catch + [0.5, 0.8, 1.0, 1.0],
    }
    tables = {name: table.copy() for name, table in tables.items()}
    for table in TABLES:
        if any(option.startswith(f"{table}_model=field") for option in options):
            tables[table][..., 7, 2] = NAN
    return dataset.build(fleets, tables, YEARS, AGES)


def _settings(fleets, options, values):
    names, catches = [f.name for f in fleets], sum(f.kind == "catch" for f in fleets)

    def at(chosen, value, others):
        return [value if name in chosen else others for name in names]

    settings = {name: values(name)[0] for name in NAMED if values(name)}
    if forms := values("f_correlation"):
        settings["f_correlation"] = (forms * catches)[:catches]
    if kind := DEPENSATORY.get(settings.get("depensation")):
        settings.setdefault("recruitment", kind[1])
    if "n_prediction" in settings:
        settings["n_prediction"] = [settings["n_prediction"]] * 2
    if "index_of" in settings:
        indices = {f"Index of {measures}": measures for measures in values("index_of")}
        settings["index_of"] = [indices.get(name, "none") for name in names]
    for name, usual in (("obs_correlation", "independent"), ("obs_likelihood", "lognormal")):
        if name in settings:
            chosen = ("Spring", "Nets") if name == "obs_correlation" else ("Spring",)
            settings[name] = at(chosen, settings[name], usual)
    if "shared-state" in options:
        settings["f_state"] = [[0, 1, 2, 2], [-1, 3, 4, 2]]
    none = [-1] * len(AGES)
    switches = {
        "f_heavy_tails": 0.1,
        "n_heavy_tails": [0.2, 0.1, 0.0, 0.1],
        "obs_heavy_tails": at(("Trawl", "Spring"), 0.1, 0.0),
        "obs_sd_link_key": at(("Spring",), [0, 0, 0, -1], none),
        "extra_sd": [["Autumn", year, 1 + year % 4, 0] for year in YEARS[2:]],
        "q_power_key": at(("Autumn",), [0, 0, -1, -1], none),
        "scaled_years": [2010, 2011],
        "estimate_m_scale": True,
        "lower": {"logSdLogN": [NAN, -3.0]},
        "upper": {"logSdLogObs": 1.0},
    }
    return settings | {name: switches[name] for name in SWITCHES if name in options}


def design_with(*options):
    """A stock with these options, whose observations only say where there are some."""

    def values(setting):
        return [o.partition("=")[2] for o in options if o.startswith(f"{setting}=")]

    fleets = _fleets(set(options), values)
    settings = SamSettings(**_settings(fleets, set(options), values))
    return zoo.Assessment(Sam(), "tiny", _data(fleets, options), settings)


@cache
def stock_with(*options):
    """A stock with these options, simulated at small variances from the model's own starts."""
    design = design_with(*options)
    calm = {"logSdLogFsta": -1.9, "logSdLogN": [-0.9, -1.7], "logSdLogObs": -1.6, "logSdLogP": -0.5}
    calm |= {"sepFlogSd": -1.7, "logSdLogTotalObs": -1.5, "logSdMO": -1.5}
    return design.simulate({n: x for n, x in calm.items() if n in design.parameters}, seed=1)
