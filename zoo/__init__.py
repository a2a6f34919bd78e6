"""Fish stock assessment models in NumPyro. Start with `load`.

Names are imported on first use, so that the command line can answer without starting JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from zoo.assessment import Assessment, AssessmentFit
    from zoo.comparing import compare
    from zoo.comparison import Comparison
    from zoo.errors import InputError
    from zoo.families import register
    from zoo.family import Family, Observation
    from zoo.frames import from_frames
    from zoo.population import Population
    from zoo.reporting import report
    from zoo.saved import open_fit
    from zoo.settings import Settings
    from zoo.smoothing.tables import smooth
    from zoo.sources import load
    from zoo.studies.likelihood import likelihood_profile
    from zoo.studies.models import grid
    from zoo.studies.simulation import study

__all__ = [
    "Assessment",
    "AssessmentFit",
    "Comparison",
    "Family",
    "InputError",
    "Observation",
    "Population",
    "Settings",
    "compare",
    "from_frames",
    "grid",
    "likelihood_profile",
    "load",
    "open_fit",
    "register",
    "report",
    "smooth",
    "study",
]

_MODULES = {
    "Assessment": "assessment",
    "AssessmentFit": "assessment",
    "Comparison": "comparison",
    "compare": "comparing",
    "Family": "family",
    "InputError": "errors",
    "Observation": "family",
    "Population": "population",
    "Settings": "settings",
    "from_frames": "frames",
    "grid": "studies.models",
    "likelihood_profile": "studies.likelihood",
    "load": "sources",
    "open_fit": "saved",
    "register": "families",
    "report": "reporting",
    "smooth": "smoothing.tables",
    "study": "studies.simulation",
}


def __getattr__(name: str) -> Any:
    if name == "diagnostics":
        return import_module("zoo.diagnostics")
    if name not in _MODULES:
        raise AttributeError(f"module 'zoo' has no attribute {name!r}")
    return getattr(import_module(f"zoo.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
