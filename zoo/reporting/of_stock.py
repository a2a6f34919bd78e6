"""The tables that a working group prints: the summary by year, and numbers and F at age."""

from collections.abc import Iterator, Mapping

import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from inference.results.estimates import COLUMNS
from zoo.advice.draws import drawn, estimated
from zoo.advice.result import spread
from zoo.assessment.core import AssessmentFit
from zoo.assessment.observed_catch import observed_catch
from zoo.diagnostics.shown import Shown
from zoo.errors import InputError
from zoo.plots import inputs, style
from zoo.reporting.blocks import Blocks, Table, picture, pictures, table
from zoo.wording import interval, rounded

DRAWS = 1000
"""As many as the advice takes, so that both use the same ones."""
WITH_INTERVALS = 3
CATCHES = ("catch", "landings")
TOTAL, FLEETS = "total_biomass", "fleets"
"""The series of total biomass, and the figure by fleet, of a family that has its own."""


def summary_table(result: AssessmentFit, seed: int) -> Table:
    """Each series by year, with total biomass and the catch wherever they can be had."""
    fit, labels = result.fit, dict(result.assessment.family.series)
    series = {site: fit.table(site).set_index(fit.dims(site)[0]) for site in labels}
    caption = "Summary by year."
    worked_out = _worked_out(result, seed)
    units = "".join(labels["ssb"].partition(" (")[1:])
    if TOTAL not in series and TOTAL in worked_out:
        series[TOTAL], labels[TOTAL] = worked_out[TOTAL], f"Total biomass{units}"
        caption += " Total biomass is of all ages, at the start of the year."
    elif TOTAL not in series:
        caption += " There are no weights of the whole stock here, and so no total biomass."
    if not set(CATCHES) & set(series) and "catch" in worked_out:
        series["catch"], labels["catch"] = worked_out["catch"], f"Catch{units}"
    series = dict(sorted(series.items(), key=lambda item: item[0] in CATCHES))
    for site, values in observed_catch(result.assessment).items():
        series[f"observed_{site}"] = values.to_frame("estimate")
        labels[f"observed_{site}"] = f"{labels[site]}, observed"
    shown, exact = {}, dict[str, pd.Series]()
    for at, (site, rows) in enumerate(series.items()):
        shown[labels[site]] = rows["estimate"].map(rounded)
        if at < WITH_INTERVALS:
            shown[f"95% interval{' ' * at}"] = rows.apply(interval, axis=1)
        exact |= {f"{site}_{c}".removesuffix("_estimate"): rows[c] for c in COLUMNS if c in rows}
    frames = (pd.DataFrame(columns).rename_axis("year").reset_index() for columns in (shown, exact))
    return table(next(frames), caption, next(frames))


def _worked_out(result: AssessmentFit, seed: int) -> dict[str, pd.DataFrame]:
    """Total biomass and the catch, as far as they follow from the family's population."""
    try:
        best = estimated(result)
        many = drawn(result, DRAWS, seed) if result.converged else None
        catch = best.catch()[:, 0]
    except InputError:  # the family describes no population, or the fit lacks its model
        return {}
    total = spread((many or best).biomass()) | {"estimate": best.biomass()[:, 0]}
    found = {TOTAL: total, "catch": {"estimate": catch}}
    frames = {name: pd.DataFrame(columns, best.years) for name, columns in found.items()}
    return {name: frame for name, frame in frames.items() if frame["estimate"].notna().any()}


def at_age(result: AssessmentFit) -> Blocks:
    """Numbers and fishing mortality by year and age."""
    population = estimated(result).population
    numbers, f = (
        values.isel(draw=0, drop=True, missing_dims="ignore")
        for values in (population.numbers, population.fishing_mortality)
    )
    pooled = [dim for dim in numbers.dims if dim not in ("year", "age")]
    kinds = " and ".join(f"{dim}{'es' if dim == 'sex' else 's'}" for dim in pooled)
    f = f.sum("fleet") if "fleet" in f.dims else f
    if pooled:
        f, numbers = (
            (f * numbers).sum(pooled, min_count=1) / numbers.sum(pooled),
            numbers.sum(pooled),
        )
    rate = "Exploitation rate" if population.mid_year_catch else "Fishing mortality"
    with style.style():
        figure = inputs.stock_at_age(numbers, f, rate, Shown.of(result).heading())
    caption = (
        "Left: each circle's area is the numbers over that age's mean, so a strong year class "
    )
    yield picture(figure, caption + "is a diagonal. Right: a line for each age, darker if older.")
    last = " The last age is a plus group." * population.plus_group
    caption = "Numbers at age at the start of the year, in the units of recruitment"
    yield _by_age(numbers, "numbers", f"{caption}{f', summed over {kinds}' * bool(pooled)}.{last}")
    mean = f", as a mean over {kinds} weighted by numbers" * bool(pooled)
    yield _by_age(f, rate.lower().replace(" ", "_"), f"{rate} at age, by all fleets{mean}.{last}")


def _by_age(values: xr.DataArray, name: str, caption: str) -> Table:
    exact = pd.DataFrame(values.transpose("year", "age").to_pandas())
    exact = exact.dropna(how="all").rename_axis(columns=None)
    form = (lambda x: rounded(x, 3)) if name == "numbers" else "{:.3f}".format
    shown = exact.map(form, na_action="ignore").add_prefix("Age ")
    return table(shown.reset_index(), caption, exact.add_prefix(f"{name}_age_").reset_index())


def by_fleet(result: AssessmentFit, figures: Mapping[str, Figure]) -> Blocks:
    """The catch and the fishing mortality of each fleet."""
    yield from pictures({name: figures[name] for name in figures if name == FLEETS}, {})
    for label, values in fleet_series(result):
        shown = pd.DataFrame(values["estimate"].transpose("year", "fleet").to_pandas())
        shown = shown.dropna(how="all").map(rounded).rename_axis("Year ").reset_index()
        tidy = values.to_dataframe().dropna(subset="estimate").reset_index()
        yield table(shown, f"{label}, by fleet.", tidy, headed=True)


def fleet_series(result: AssessmentFit) -> Iterator[tuple[str, xr.Dataset]]:
    """Under its label, each series that the model also gives as ``SERIES_by_fleet``."""
    for site, label in result.assessment.family.series.items():
        if f"{site}_by_fleet" in result.estimate:
            values = result.fit.labelled(f"{site}_by_fleet")
            (fleet,) = (dim for dim in values.dims if dim != "year")
            yield label, values.rename({fleet: "fleet"} if fleet != "fleet" else {})
