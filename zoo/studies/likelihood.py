"""The likelihood profile of an assessment, split by its sources of data."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import pandas as pd
import xarray as xr

import inference
from inference.model.labels import with_scale
from inference.progress import Progress, silent
from zoo.assessment import origin
from zoo.assessment.core import Assessment, AssessmentFit
from zoo.errors import InputError
from zoo.findings import Findings

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def likelihood_profile(
    source: AssessmentFit | Assessment,
    parameter: str = "sigma_R",
    *,
    values: Sequence[float] | None = None,
    points: int = 11,
    progress: Progress = silent,
) -> Findings:
    """Hold a parameter at each of some values, refit by Laplace, and see which data object.

    Parameters
    ----------
    source
        An assessment, or a fit of one, whose estimates are then the start.
    parameter
        A parameter, or an element of one such as ``logFpar[0]``, or its label. If it is held, it
        is set free.
    values, points
        Its values on the natural scale, or how many to choose about the estimate.
    """
    stock = source.assessment if isinstance(source, AssessmentFit) else source
    fit = source.fit if isinstance(source, AssessmentFit) else None
    try:
        curves = inference.likelihood_profile(
            fit or stock.problem, parameter, values=values, points=points, progress=progress
        )
    except inference.ModelError as error:
        raise InputError(str(error)) from error
    curves, sound = _by_source(curves, stock), bool(curves["converged"])
    total = curves[["objective", "failed"]].to_dataframe().reset_index()
    total.insert(2, "rise", total["objective"] - curves["minimum"].item())
    parts = curves["part"].to_dataframe().reset_index()
    parts["rise"] = parts["part"] - parts.groupby("source")["part"].transform("min")
    marks = {"parameter": parameter, "converged": sound, "simulated": stock.simulated}
    tables = {"total": total.assign(**marks), "sources": parts.assign(**marks)}
    title = f"Likelihood profile of {with_scale(stock.problem, parameter)} in {stock.title}"

    def draw() -> dict[str, "Figure"]:
        from zoo.plots import profiles
        from zoo.plots.style import Heading

        heading = Heading(stock.title, sound)
        return {"curves": profiles.likelihood_profile(curves, heading, stock.problem)}

    notes, origins = tuple(_remarks(curves)), [origin.of_source(stock, fit)]
    return Findings("likelihood_profile", title, notes, sound, tables, draw, _origins=origins)


def _by_source(curves: xr.Dataset, stock: Assessment) -> xr.Dataset:
    """The parts under the names of their fleets, with the priors of all parameters as one."""
    found = inference.sites(stock.problem)
    names = dict.fromkeys(found.latent, "Priors") | dict.fromkeys(found.penalties, "Penalties")
    deviations = {*stock.problem.random, *stock.problem.penalised}
    for site, shape in found.latent.items():
        if site in deviations or (shape and site not in stock.parameters):
            names[site] = f"Process: {site}"
    for seen in stock.observations:
        named = seen.fleet.lower() != seen.kind
        names[seen.site] = seen.kind.capitalize() + f": {seen.fleet}" * named
    parts: pd.DataFrame = curves["part"].to_pandas().T  # type: ignore[assignment]
    parts = parts.groupby(lambda site: names.get(site, site), sort=False).sum(min_count=1)
    part = xr.DataArray(parts.T.values, dims=("value", "source"))
    return curves.drop_dims("source").assign(part=part).assign_coords(source=list(parts.index))


def _remarks(curves: xr.Dataset) -> list[str]:
    estimate, lower, upper = (curves[key].item() for key in ("estimate", "lower", "upper"))
    notes = [
        f"The objective is least, {curves['minimum'].item():.6f}, at {estimate:.4g}. "
        f"The 95% likelihood interval is {lower:.4g} to {upper:.4g}.",
        curves.attrs["verdict"],
    ]
    if failed := int(curves["failed"].sum()):
        notes.append(
            f"No fit was found at {failed} of the values, which are marked and left empty."
        )
    return notes
