"""Tiny invented SPoRC stocks, and one run of the model at chosen values."""

import jax
import numpy as np
import xarray as xr
from numpyro import handlers

import zoo
from inference.compiler.jax_internals.executables import LIGHT, compiler_options
from zoo.assessment.configure import combine
from zoo.models.sporc.data import BY_FLEET, CELL, RECAPTURE
from zoo.models.sporc.family import Sporc
from zoo.models.sporc.model import draw_parameters
from zoo.models.sporc.parts.compositions import observe_compositions
from zoo.settings.layers import Layer


def bare(years=4, regions=1, sexes=1, ages=4, lengths=None, **tables):
    """One fishery with a catch and an index of 1 everywhere. Years and ages count from 1."""
    coords = {
        "year": np.arange(years) + 1,
        "region": [f"r{n + 1}" for n in range(regions)],
        "sex": ["female", "male", "other"][:sexes],
        "age": np.arange(ages) + 1,
        "fleet": ["trawl"],
    } | ({} if lengths is None else {"length": np.array(lengths, float)})
    data = xr.Dataset(coords=coords)
    usual = {
        "weight": coords["age"] / 2,
        "maturity": coords["age"] / ages,
        "natural_mortality": 0.3,
    }
    amounts = {"catch": 1.0, "index": 1.0, "index_se": 0.2}
    for name, value in (usual | amounts | tables).items():
        dims = BY_FLEET if name in amounts else CELL
        put(data, name, (*dims, "length") if name == "size_at_age" else dims, value)
    return data


def put(data, name, dims, value):
    data[name] = dims, np.broadcast_to(value, [data.sizes[dim] for dim in dims]).astype(float)


def add_comps(data, source, values, size, structure):
    put(data, source, (*BY_FLEET, "sex", source.removesuffix("_comps")), values)
    put(data, f"{source}_size", (*BY_FLEET, "sex"), size)
    data[f"{source}_structure"] = "fleet", [structure]


def add_tags(data, released, recaptured):
    data.coords["liberty"] = np.arange(len(recaptured)) + 1
    data.coords["release_region"] = data["region"].values
    put(data, "released", CELL, released)
    put(data, "recaptured", RECAPTURE, recaptured)


def assess(data, settings):
    return zoo.Assessment(
        Sporc(), "invented", data, combine(Sporc(), data, [Layer(settings)]), True
    )


class Run:
    """Every site's value, distribution and density in one run of `model`.

    Naming the `only` site that is wanted spares compiling the rest.
    """

    def __init__(self, problem, values, model=None, only=None):
        self.problem = problem
        start = {
            n: np.broadcast_to(values.get(n, x), x.shape) * 1.0 for n, x in problem.start.items()
        }
        assert set(values) <= set(start)
        numbers, design = problem.args

        def traced(start, numbers):
            fixed = handlers.substitute(model or problem.model, start)
            trace = handlers.trace(fixed).get_trace(numbers, design)
            trace = {only: trace[only]} if only else trace
            drawn = {name: site for name, site in trace.items() if site["type"] == "sample"}
            return (
                {name: site["value"] for name, site in trace.items()},
                {name: site["fn"] for name, site in drawn.items()},
                {
                    n: -(
                        (1.0 if s["scale"] is None else s["scale"]) * s["fn"].log_prob(s["value"])
                    ).sum()
                    for n, s in drawn.items()
                },
            )

        quick = compiler_options() | LIGHT
        found = jax.jit(traced, compiler_options=quick)(start, numbers)
        self._values, self._distributions, self._nll = found

    def __getitem__(self, site):
        return np.asarray(self._values[site])

    def nll(self, site):
        return float(self._nll[site])

    def distribution(self, site):
        found = self._distributions[site]
        while type(found).__name__ in ("MaskedDistribution", "Independent", "ExpandedDistribution"):
            found = found.base_dist
        return found


def run(data, settings=None, values=None, only=None):
    return Run(assess(data, settings or {}).problem, values or {}, only=only)


def with_comps(given, options, original=()):
    """The negative log-likelihood of one year's samples, given the numbers that were sampled."""
    expected, observed = (np.swapaxes(given[name], 1, 2) * 1.0 for name in ("expected", "observed"))
    data = bare(years=3, regions=len(expected), sexes=2, ages=5)
    if given["ageing_error"]:
        data["ageing_error"] = ("year", "age", "observed_age"), [given["ageing_error"]] * 3
    if given["structure"] == "aggregated":
        observed[:, 1] = np.nan
    values = np.stack([observed, *[np.nan * observed] * 2])
    add_comps(data, "age_comps", values, given["sample_size"], "split")
    problem = assess(data, {"fleets.trawl.age_comps": options, "as_original": original}).problem
    known = {"log_theta": np.log(given["theta"])} | {n: given[n] for n in ("rho_bin", "rho_sex")}
    values = {f"trawl.age_comps_{name}": value for name, value in known.items()}

    def model(numbers, design):
        sampled = jax.numpy.stack([expected] * 3)
        p = draw_parameters(numbers, design)
        observe_compositions(p, numbers, design, "trawl", "age_comps", sampled)

    values = {name: value for name, value in values.items() if name in problem.start}
    return Run(problem, values, model, "trawl.age_comps").nll("trawl.age_comps")


def with_tags(given, original=("tags_by_year", "release_year_fishing"), only="tags", **changes):
    """A run of two regions, four years and four ages, with these tags and rates."""
    data, released, recaptured = (
        bare(regions=2),
        np.zeros((4, 2, 1, 4)),
        np.zeros((3, 4, 2, 2, 1, 4)),
    )
    year, region = np.subtract([given["cohort_year"], given["cohort_region"]], 1)
    released[year, region, 0] = given["released"]
    recaptured[:, year, region] = np.array(given["recaptured"])[..., None, :]
    add_tags(data, released, recaptured)
    names = "first_fitted_year_at_liberty", "release_year_fraction", "initial_mortality", "shedding"
    tags = {name: given[name] for name in names} | {"age_pools": given["age_pool_first_ages"]}
    settings = {
        "mortality.value": given["M"],
        "movement": {"age_blocks": [1, 2, 3, 4], "recruits_move": given["recruits_move"]},
        "tags": tags | {"reporting": {"by_region": True}} | changes,
        "as_original": original,
    }
    second, third = np.log(np.divide(given["selectivity"], np.subtract(1, given["selectivity"])))[
        1:3
    ]
    values = {
        "movement": given["movement"],
        "tag_reporting": given["reporting_by_region"],
        "trawl.log_F_mean": 0.0,
        "trawl.log_F_dev": np.log(given["F"]).T,
        "trawl.selectivity_log_k": np.log(third - second),
        "trawl.selectivity_log_b50": np.log(2 - second / (third - second)),
    }
    if changes.get("likelihood", "").startswith(("negative", "dirichlet")):
        values["tag_log_dispersion"] = np.log(given["dispersion"])
    return run(data, settings, values, only)
