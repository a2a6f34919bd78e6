"""Reference points, forecasts and catch options, from any family's fit by any method."""

from zoo.advice.options import CatchOptions, catch_options
from zoo.advice.points import ReferencePoints, reference_points
from zoo.advice.short_term import Forecast, forecast

__all__ = [
    "CatchOptions",
    "Forecast",
    "ReferencePoints",
    "catch_options",
    "forecast",
    "reference_points",
]
