"""The figures of any family's fit."""

from matplotlib.figure import Figure

from inference import Fit
from inference.comparison.kinds import profile_of
from zoo.assessment.bands import with_bands
from zoo.assessment.observed_catch import observed_catch
from zoo.assessment.specification import Specification
from zoo.plots import style
from zoo.plots.estimates import selectivity, series
from zoo.plots.fits import figure_name, fit_to
from zoo.plots.profiles import variance_profile
from zoo.plots.style import Heading


def of_fit(assessment: Specification, fit: Fit) -> dict[str, Figure]:
    """The series, the selectivity and the fit to each source of data, by file name."""
    family = assessment.family
    marks = assessment.settings.advice.marks(family.series)
    heading = Heading(f"{assessment.title}, fitted by {fit.method}", fit.converged, marks)
    with style.style():
        figures = {
            "series": series(
                {label: fit.labelled(n) for n, label in family.series.items()},
                heading,
                {family.series[n]: caught for n, caught in observed_catch(assessment).items()},
            ),
            "selectivity": selectivity(family.selectivity(fit), heading),
        }
        sources = assessment.observations
        for source, values in zip(sources, with_bands(sources, fit), strict=True):
            figures[figure_name(source)] = fit_to(source, values, heading)
        figures |= family.plots(assessment.data, assessment.settings, fit, heading)
        if (curves := profile_of(fit)) is not None and curves["failed"].size:
            figures["profile"] = variance_profile(curves, fit.objective, heading, fit.problem)
    return figures
