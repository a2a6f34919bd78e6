"""The parameters and the sites of the tables that SAM models as random fields."""

from collections.abc import Iterator, Sequence

import numpy as np
import numpyro.distributions as dist
import xarray as xr
from numpyro.distributions.constraints import positive, unit_interval
from scipy.special import logit

from zoo.declarations import Derived, Parameter, Site, joined, keyed
from zoo.declarations.places import Covers, Place
from zoo.models.keys import count
from zoo.models.sam.data import table_of, without_gaps
from zoo.models.sam.design import FIELDS, Design, Field

TIES = ("between years", "along cohorts", "within the plus group")


def in_words(table: str) -> str:
    return table.replace("_", " ")


def _rough(data: xr.Dataset, field: Field) -> np.ndarray:
    """The field where the table puts it, and at each age's mean in the years beyond."""
    table = without_gaps(table_of(data, field))
    values = logit(table.clip(0.001, 0.999)) if field.table == "maturity" else np.log(table)
    whole = np.tile(values.mean(axis=0), (field.years, 1))
    whole[field.rows] = values
    return whole


def _place(field: Field, design: Design) -> Place:
    several = len(design.fields_of(field.table)) > 1
    return {"fleet": design.fleets[field.place].name} if several else {}


def parameters(data: xr.Dataset, design: Design) -> Iterator[Parameter]:
    """Those of each modelled table, for the data that `modelled` returns."""
    for table in FIELDS:
        if fields := design.fields_of(table):
            yield from _parameters(data, fields, [_place(field, design) for field in fields])


def _parameters(
    data: xr.Dataset, fields: Sequence[Field], places: Sequence[Place]
) -> Iterator[Parameter]:
    table, names, ties = fields[0].table, fields[0].names, len(fields[0].tie_key)
    what, mature = in_words(table), table == "maturity"

    def covers(keys: np.ndarray) -> Covers:
        pairs = zip(keys, places, strict=True)
        return joined(keyed(key, **place, age=data["age"].values) for key, place in pairs)

    yield Parameter(
        names.ties,
        f"The log of how strongly {what} is tied between years, and along cohorts",
        size=ties * len(fields),
        role="variance",
        start=1.0,
        prior=dist.Normal(2.0, 2.0),
        quantity=[f"tie of {what} {where}" for where in TIES[:ties]] * len(fields),
        scale="log",
        covers=[[place] for place in places for _ in range(ties)],
    )
    yield Parameter(
        names.scale,
        "The log sd that its field would have with no ties",
        size=len(fields),
        role="variance",
        start=0.0 if mature else -1.0,
        prior=dist.Normal(0.0 if mature else -1.0, 1.5),
        quantity=f"scale of the field of {what}",
        scale="log",
        covers=[[place] for place in places],
    )
    keys = np.array([field.mean_key for field in fields])
    by_age = np.array([_rough(data, field).mean(axis=0) for field in fields])
    means = np.array([by_age[keys == key].mean() for key in range(count(keys))])
    yield Parameter(
        names.mean,
        "The mean of that field",
        size=len(means),
        start=means,
        prior=dist.Normal(means, 3.0 if mature else 1.0),
        quantity=f"usual {what}",
        scale="logit" if mature else "log",
        covers=covers(keys),
    )
    if mature:
        yield Parameter(
            names.sd,
            "The logit of a thousandth of the precision of the table of maturity",
            size=1,
            role="variance",
            start=-1.0,
            prior=dist.Normal(-2.0, 2.0),
            quantity="precision of maturity in thousands",
            scale="logit",
        )
        return
    keys = np.array([field.sd_key for field in fields])
    yield Parameter(
        names.sd,
        "The log sd of the table's logs about that field",
        size=count(keys),
        role="variance",
        start=np.log(0.1),
        prior=dist.Normal(np.log(0.1), 1.0),
        quantity=f"sd of log {what}",
        scale="log",
        covers=covers(keys),
    )


def sites(data: xr.Dataset, design: Design) -> Iterator[Site]:
    """Each field, and the table that is observed of it."""
    cells = {"year": data["year"].values, "age": data["age"].values}
    for field in design.fields:
        names, what, mature = field.names, in_words(field.table), field.table == "maturity"
        years = field.first_year + np.arange(field.years)
        yield Parameter(
            names.field,
            f"The {'logit' if mature else 'log'} of {what}, with spare years at the end",
            {f"{names.field}_year": years, "age": cells["age"]},
            role="random",
            start=_rough(data, field),
            quantity=what,
            scale="logit" if mature else "log",
            within=_place(field, design),
        )
        yield Site(names.observed, f"The table of {what}{', logged' * (not mature)}", cells)
        support = unit_interval if mature else positive
        yield Derived(f"{names.observed}_predicted", "Its prediction", cells, support=support)
