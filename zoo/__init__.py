"""Fish stock assessment models in NumPyro. Start with `load`.

Names are imported on first use, so that the command line can answer without starting JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from zoo.assessment.changing import change
    from zoo.assessment.core import Assessment, AssessmentFit
    from zoo.assessment.exporting import export
    from zoo.assessment.frames import from_frames
    from zoo.assessment.loading import load
    from zoo.assessment.reopen import open_fit
    from zoo.biology.population import Population
    from zoo.errors import InputError
    from zoo.family import Family
    from zoo.models.catalogue import register
    from zoo.observations import Observation
    from zoo.reporting import report
    from zoo.settings.base import Settings
    from zoo.smoothing.tables import smooth
    from zoo.studies.comparing import compare
    from zoo.studies.comparison import Comparison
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
    "change",
    "compare",
    "export",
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
    "Assessment": "assessment.core",
    "AssessmentFit": "assessment.core",
    "Comparison": "studies.comparison",
    "change": "assessment.changing",
    "compare": "studies.comparing",
    "export": "assessment.exporting",
    "Family": "family",
    "InputError": "errors",
    "Observation": "observations",
    "Population": "biology.population",
    "Settings": "settings.base",
    "from_frames": "assessment.frames",
    "grid": "studies.models",
    "likelihood_profile": "studies.likelihood",
    "load": "assessment.loading",
    "open_fit": "assessment.reopen",
    "register": "models.catalogue",
    "report": "reporting",
    "smooth": "smoothing.tables",
    "study": "studies.simulation",
}


def __getattr__(name: str) -> object:
    if name == "diagnostics":
        return import_module("zoo.diagnostics")
    if name not in _MODULES:
        raise AttributeError(f"module 'zoo' has no attribute {name!r}")
    return getattr(import_module(f"zoo.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
