"""A simulated SAM stock of any size, with the biology of the bundled example."""

import numpy as np

import zoo


def sized_stock(years: int, ages: int) -> zoo.Assessment:
    """A catch and two surveys at all ages in all years, and a fishing process for each age."""
    example = zoo.load("example-sam")
    like = np.minimum(np.arange(ages), example.data.sizes["age"] - 1)
    data = example.data.isel(year=np.full(years, -1), age=like)
    data = data.assign_coords(year=np.arange(years) + 1, age=np.arange(ages) + 1)
    ends = {"first_year": 1, "last_year": years, "first_age": 1, "last_age": ages}
    data = data.assign({name: data[name] * 0 + end for name, end in ends.items()})
    data["observed"] = data["observed"].copy(data=np.ones(data["observed"].shape))
    truth = {
        "logF_first": np.log(0.3),
        "logN_first": 11 - 0.5 * np.arange(ages),
        "logFpar": -5.0,
        "logSdLogFsta": np.log(0.04),
        "logSdLogN": np.log([0.2, 0.1]),
        "logSdLogObs": np.log([0.1, 0.2, 0.25]),
        "itrans_rho": 0.5,
    }
    design = zoo.Assessment(example.family, f"sam-{years}x{ages}", data, example.chosen)
    return design.simulate(truth, seed=1)
