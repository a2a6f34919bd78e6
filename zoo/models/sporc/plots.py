"""Figures of what is particular to SPoRC: regions, movement, tags and pooled compositions."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from inference import Fit
from zoo.models.sporc.axes import block_of
from zoo.models.sporc.observations import sources
from zoo.models.sporc.pooling import Recaptures
from zoo.models.sporc.settings import SporcSettings
from zoo.observations import compared
from zoo.plots import estimates, style
from zoo.plots.axes import curve, dress, fit_height, grid, key
from zoo.plots.panels import Panels, Scale
from zoo.plots.style import Heading

CAPTIONS = {
    "regions": "The stock and its fishing in each region, after movement.",
    "movement": "Where the fish of each region are after a year's movement.",
    "tags_by_liberty": "Recaptures of all cohorts, by their route and their time at liberty.",
    "mean_age_comps": "A misfit that lasts over the years points to selectivity or ageing error.",
    "mean_length_comps": "A misfit that lasts over the years points to selectivity or growth.",
}


def figures(
    data: xr.Dataset, settings: SporcSettings, fit: Fit, heading: Heading, series: Mapping[str, str]
) -> dict[str, Figure]:
    found = {}
    if data.sizes["region"] > 1:
        panels = {label: fit.labelled(f"{name}_by_region") for name, label in series.items()}
        found["regions"] = _by_region("Stock and fishery by region", panels, "year", heading)
    if "movement_rate" in fit.estimate:
        found["movement"] = _movement(data, settings, fit, heading)
    if "tags_by_liberty" in fit.estimate:
        found["tags_by_liberty"] = _tags(data, settings, fit, heading)
    for site in fit.estimate:
        if site.endswith(".selectivity_at_length"):
            name = "".join(c if c.isalnum() else "_" for c in site)
            values = fit.labelled(site).expand_dims(fleet=[site.partition(".")[0]])
            found[name] = estimates.selectivity(values, heading)
    for dim in ("age", "length"):
        means = {}
        for source in sources(data, settings):
            if source.kind == "composition" and dim in source.observed.dims:
                values = compared(source, fit)[["observed", "predicted"]]
                means[source.fleet] = values.where(values["observed"].notnull()).mean("year")
        if means:
            found[f"mean_{dim}_comps"] = _mean_compositions(means, dim, heading)
    for name in CAPTIONS.keys() & found.keys():
        found[name].set_label(CAPTIONS[name])
    return found


def _by_region(
    title: str, panels: Mapping[str, xr.Dataset], across: str, heading: Heading
) -> Figure:
    """A line for each region in each panel."""
    figure, every = grid(heading, f"{title}, with 95% intervals", len(panels), 2.6, keyed=True)
    for axes, (label, values) in zip(every, panels.items(), strict=True):
        x, parts = values[across].values, enumerate(style.split(values, ["region"]))
        entries = {name: curve(axes, x, part, index) for index, (name, part) in parts}
        fit_height(axes, values["estimate"], values["upper"])
        dress(axes, label, across.capitalize())
    key(figure, entries)
    return figure


def _movement(data: xr.Dataset, settings: SporcSettings, fit: Fit, heading: Heading) -> Figure:
    """A panel for each origin: over the years if movement changes in them, and otherwise by age."""
    rates = fit.labelled("movement_rate").rename(region="origin").rename(destination="region")
    across, block = "year", "movement_age_block"
    if "year" not in rates.dims:
        ages = data["age"][0 if settings.movement.recruits_move else 1 :]
        at = ages.copy(
            data=block_of(data["age"].values, settings.movement.age_blocks)[-len(ages) :]
        )
        rates = (
            rates.isel({block: at}) if block in rates.dims else rates.expand_dims(age=ages.values)
        )
        across = "age"
    elif block in rates.dims:
        rates = rates.rename({block: "from age"})
    others = [dim for dim in rates["estimate"].dims if dim not in (across, "region", "origin")]
    panels = {f"Out of {label}": part for label, part in style.split(rates, ["origin", *others])}
    return _by_region("Share of fish that move to each region", panels, across, heading)


def _tags(data: xr.Dataset, settings: SporcSettings, fit: Fit, heading: Heading) -> Figure:
    """Recaptures by where they were released and caught, and how long they were at liberty."""
    options, regions = settings.tags, data["region"].values
    x = np.arange(options.first_fitted_year_at_liberty, (options.max_years_at_liberty or 1) + 1)
    shape = len(regions), -1, len(regions)
    observed = Recaptures.of(data, settings).totals(data)["liberty"].values.reshape(shape)
    predicted = fit.estimate["tags_by_liberty"].reshape(shape)
    title, count = "Fit to the recaptures, by regions of release and recapture", len(regions)
    panels = Panels(heading, title, count**2, count, 2.0, Scale.around(x, whole=True))
    for origin, region in np.ndindex(count, count):
        points, line = (values[origin, x - 1, region] for values in (observed, predicted))
        label = f"{regions[origin]} to {regions[region]}" * (count > 1)
        panels.start(label, Scale.around(np.concatenate([[0.0], points, line])))
        panels.add("line", 0, x, line)
        panels.add("points", 0, x, points)
    return panels.finish("Year at liberty", "Tags", [""])


def _mean_compositions(means: Mapping[str, xr.Dataset], across: str, heading: Heading) -> Figure:
    """Each fleet's proportions, averaged over the years that were sampled."""
    parts = [
        (", ".join(filter(None, [fleet, label])), part)
        for fleet, values in means.items()
        for label, part in style.split(values, [dim for dim in values.dims if dim == "region"])
    ]
    x, columns = parts[0][1][across].values, min(3, math.ceil(math.sqrt(len(parts))))
    title = f"Fit to the proportions at {across}, averaged over years"
    panels = Panels(heading, title, len(parts), columns, 2.2, Scale.around(x, whole=True))
    groups: list[str] = []
    for label, part in parts:
        panels.start(label, Scale.around(np.append(0.0, part.to_dataarray().values)))
        for name, one in style.split(part, [dim for dim in part.dims if dim == "sex"]):
            groups += [name] * (name not in groups)
            panels.add("line", groups.index(name), x, one["predicted"].values)
            panels.add("points", groups.index(name), x, one["observed"].values)
    return panels.finish(across.capitalize(), "Proportion", groups)
