"""Reference points, forecasts and catch options, from any family's fit by any method."""

from zoo.advice.methods import AdviceByMethod, by_method
from zoo.advice.options import CatchOptions, catch_options
from zoo.advice.points import ReferencePoints, reference_points
from zoo.advice.result import with_advice
from zoo.advice.short_term import Forecast, forecast
from zoo.advice.stochastic_points import LongTerm, long_term

__all__ = [
    "AdviceByMethod",
    "CatchOptions",
    "Forecast",
    "LongTerm",
    "ReferencePoints",
    "by_method",
    "catch_options",
    "forecast",
    "long_term",
    "reference_points",
    "with_advice",
]
