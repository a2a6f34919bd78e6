"""A family of the kind a user might write, small enough to have answers in closed form.

Log biomass is a random walk from an unknown first value, seen through one index.
"""

from dataclasses import replace
from typing import ClassVar, Literal

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro import deterministic, sample

import zoo
from inference import Problem, Traits

YEARS = np.arange(2001, 2021)


class ToySettings(zoo.Settings):
    fleet: str = "Survey"
    shape: Literal["flat", "domed"] = "flat"
    last_year: int | None = None
    middle_year: int | None = None


def walk(log_index, present):
    step = deterministic("step", jnp.exp(sample("log_step", dist.Normal())))
    noise = sample("noise", dist.HalfNormal())
    first = sample("first", dist.Normal(0.0, 10.0))
    moves = sample("moves", dist.Normal(0.0, step).expand([len(log_index) - 1]).to_event(1))
    level = first + jnp.append(0.0, jnp.cumsum(moves))
    sample("log_index", dist.Normal(level, noise).mask(present), obs=log_index)
    deterministic("ssb", jnp.exp(level))
    deterministic("recruitment", jnp.exp(level / 2))
    deterministic("selectivity", jnp.array([0.25, 0.5, 1.0]) ** noise)


class Toy(zoo.Family):
    name = "toy"
    title = "A random walk"
    settings = ToySettings
    series: ClassVar = {"ssb": "Biomass", "recruitment": "Recruits"}

    def recognises(self, folder):
        return (folder / "index.txt").exists()

    def read(self, folder, *, simulated=False):
        years, index = np.loadtxt(folder / "index.txt").T
        return xr.Dataset({"index": ("year", index)}, {"year": years.astype(int)})

    def write(self, data, folder):
        np.savetxt(folder / "index.txt", np.column_stack([data["year"], data["index"]]))

    def find_config(self, folder):
        return next(folder.glob("*.cfg"), None)

    def read_config(self, path):
        return dict(line.split("=") for line in path.read_text().splitlines())

    def translate(self, values):
        return {{"shapeCode": "shape"}.get(key, key): value for key, value in values.items()}

    def resolve(self, data, settings):
        last = settings.last_year or int(data["year"][-1])
        if last not in data["year"]:
            raise zoo.InputError(f"last_year is {last}, which the data do not have.")
        middle = settings.middle_year or (int(data["year"][0]) + last) // 2
        return settings.model_copy(update={"last_year": last, "middle_year": middle})

    def problem(self, data, settings):
        logs = np.log(data["index"].values)
        return Problem(
            walk,
            (np.nan_to_num(logs), ~np.isnan(logs)),
            random=["first", "moves"],
            flat=["first", "log_step", "noise"],
            start={"log_step": -1.0, "noise": 0.3, "first": 5.0},
            dims={"ssb": ["year"], "recruitment": ["year"], "selectivity": ["age"]},
            coords={"year": data["year"].values, "age": [1, 2, 3]},
        )

    def parameters(self, data, settings):
        return ["step", "noise"]

    def observations(self, data, settings):
        return [zoo.Observation("log_index", settings.fleet, "index", data["index"], "ssb")]

    def with_observations(self, data, settings, values):
        index = np.where(data["index"].isnull(), np.nan, np.exp(values["log_index"]))
        return data.assign(index=("year", index))


class Wrapped:
    """A user's method that runs a built-in one under another name."""

    def __init__(self, name, inner):
        self.name, self.inner, self.traits = name, inner, inner.traits

    def fit(self, problem, **options):
        return replace(self.inner.fit(problem, **options), method=self.name, traits=Traits())


def toy_data():
    """Simulated: twenty years, of which the fourth is missing."""
    draws = np.random.default_rng(3).normal(size=(2, len(YEARS)))
    index = np.exp(7 + np.cumsum(0.3 * draws[0]) + 0.3 * draws[1])
    index[3] = np.nan
    return xr.Dataset({"index": ("year", index)}, {"year": YEARS})


def toy_folder(folder):
    """Write the toy's files in a new `folder`, and make its family known."""
    zoo.register(Toy())
    folder.mkdir()
    Toy().write(toy_data(), folder)
    return folder
