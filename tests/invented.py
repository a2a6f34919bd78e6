"""An invented stock whose every number is given, so that advice can be checked without a fit."""

from typing import ClassVar

import numpy as np
import xarray as xr
from toy import Toy, ToySettings

import zoo
from inference import Posterior, Problem, Verdict
from inference.model.joint import Joint

YEARS, AGES = np.arange(2001, 2007), np.arange(1, 9)
WEIGHT = 5 * (1 - np.exp(-0.35 * AGES)) ** 3
MATURITY = np.array([0.1, 0.3, 0.7, 1, 1, 1, 1, 1])
SELECTIVITY = np.array([0.1, 0.5, 0.9, 1, 1, 1, 1, 1])
F = np.array([0.2, 0.25, 0.3, 0.35, 0.4, 0.3])
NUMBERS = np.outer([900, 1100, 1300, 800, 1000, 1200], np.exp(-0.5 * (AGES - 1)))


def by_age(values):
    return xr.DataArray(values, dims="age")


class Invented(Toy):
    series: ClassVar = {"ssb": "Biomass (t)", "recruitment": "Recruits", "f": "F"}

    def __init__(self, fields):
        self.fields = fields

    def problem(self, data, settings):
        dims = {"numbers": ("year", "age"), **dict.fromkeys(self.series, ("year",))}
        return Problem(print, dims=dims, coords={"year": YEARS, "age": AGES})

    def observations(self, data, settings):
        return []

    def population(self, data, settings, sites):
        usual = {
            "numbers": sites["numbers"],
            "fishing_mortality": sites["f"] * by_age(SELECTIVITY),
            "pressure": "f",
            "natural_mortality": sites["m"],
            "fecundity": by_age(WEIGHT * MATURITY),
            "catch_weight": by_age(WEIGHT),
        }
        fields = self.fields(sites) if callable(self.fields) else self.fields
        return zoo.Population(**usual | fields)


def invented(fields=None, *, m=0.2, size=1.0, f=F, converged=True):
    """A posterior with a draw for each `m`, or each multiple `size` of the numbers.

    `fields` are those of the population that differ from the usual, or a function of the sites that
    gives them.
    """
    m, size = np.broadcast_arrays(m, size if np.ndim(m) or np.ndim(size) else [size] * 2)
    numbers = size[:, None, None] * NUMBERS
    sites = {
        "m": m,
        "numbers": numbers,
        "f": np.tile(f, (len(m), 1)),
        "ssb": numbers @ (WEIGHT * MATURITY),
        "recruitment": numbers[..., 0],
    }
    posterior = Posterior({name: values[None] for name, values in sites.items()})
    data = xr.Dataset(coords={"year": YEARS})
    assessment = zoo.Assessment(Invented(fields or {}), "invented", data, ToySettings(), True)
    fit = posterior.summarise("given", assessment.problem, Verdict(converged))
    return zoo.AssessmentFit(assessment, fit)


def at_start(stock):
    """Every density and value of a stock's model at its starting values, by (what, site)."""
    joint = Joint(stock.problem)
    return joint.describe(*joint.start)


def unfitted(stock):
    """A real family's stock at its starting values, as if it were a fit."""
    found = at_start(stock)
    sites = {name: np.array([[x] * 2]) for (what, name), x in found.items() if what == "value"}
    fit = Posterior(sites).summarise("given", stock.problem, Verdict(True))
    return zoo.AssessmentFit(stock, fit)


def spatial(sites):
    """Two regions, sexes and fleets, with movement and a Beverton-Holt curve."""
    region, sex = xr.DataArray([0.7, 0.3], dims="region"), xr.DataArray([0.5, 0.5], dims="sex")
    effort = xr.DataArray([[0.8, 0.1], [0.2, 0.6]], dims=("fleet", "region"))
    return {
        "numbers": sites["numbers"] * region * sex,
        "fishing_mortality": sites["f"] * effort * by_age(SELECTIVITY),
        "natural_mortality": sites["m"] * xr.DataArray([1.0, 1.3], dims="sex"),
        "fecundity": by_age(WEIGHT * MATURITY) * xr.DataArray([2.0, 0.0], dims="sex"),
        "catch_weight": by_age(WEIGHT) * xr.DataArray([1.0, 1.2], dims="fleet"),
        "movement": xr.DataArray([[0.8, 0.2], [0.35, 0.65]], dims=("region", "destination")),
        "recruitment_curve": lambda ssb: 1500 * ssb / (900 + ssb),
    }
