"""What it takes to show a fit, whether of an assessment or of a user's own NumPyro model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference import Fit
from zoo.assessment import origin
from zoo.assessment.core import Assessment, AssessmentFit
from zoo.diagnostics.result import Diagnosis
from zoo.files.manifest import Origin

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

SHORTEST_SERIES = 8


@dataclass(frozen=True, eq=False)
class Shown:
    """A fit, with its assessment if it has one."""

    fit: Fit
    assessment: Assessment | None

    @classmethod
    def of(cls, result: AssessmentFit | Fit) -> "Shown":
        if isinstance(result, AssessmentFit):
            return cls(result.fit, result.assessment)
        return cls(result, None)

    @property
    def name(self) -> str:
        """The stock's name, or the model function's."""
        if self.assessment:
            return self.assessment.name
        model = getattr(self.fit.problem.model, "func", self.fit.problem.model)
        return str(getattr(model, "__name__", type(model).__name__))

    @property
    def title(self) -> str:
        return self.assessment.title if self.assessment else f"The model {self.name}"

    @property
    def series(self) -> Mapping[str, str]:
        """Each series with its label. A plain model's are its vectors along a numbered axis."""
        if self.assessment:
            return self.assessment.family.series
        fit, found = self.fit, {}
        for site in (site for site, values in fit.estimate.items() if np.ndim(values) == 1):
            ticks = fit.problem.coords.get(fit.dims(site)[0])
            long = len(fit.estimate[site]) >= SHORTEST_SERIES
            if long if ticks is None else np.asarray(ticks).dtype.kind in "iuf":
                found[site] = site
        return found

    @property
    def parameters(self) -> list[str]:
        """The parameters. A plain model's are all its sites but series and random effects."""
        if self.assessment:
            return list(self.assessment.parameters)
        others = {*self.fit.problem.random, *self.series}
        return [site for site in self.fit.estimate if site not in others] or [*self.fit.estimate]

    @property
    def origin(self) -> Origin:
        return origin.of_fit(self.assessment, self.fit)

    @property
    def marks(self) -> dict[str, bool]:
        """The columns that every table has: did it converge, and are its data simulated?"""
        simulated = {"simulated": self.assessment.simulated} if self.assessment else {}
        return {"converged": self.fit.converged, **simulated}

    def heading(self) -> "Heading":
        from zoo.plots.style import Heading

        return Heading(f"{self.title}, fitted by {self.fit.method}", self.fit.converged)

    def conclude(
        self,
        name: str,
        title: str,
        notes: Iterable[str],
        tables: Mapping[str, pd.DataFrame],
        draw: "Callable[[Heading], dict[str, Figure]]",
        captions: Mapping[str, str],
        *,
        flagged: bool,
    ) -> Diagnosis:
        """The result of a check that needs no refits."""
        marked = {key: table.assign(**self.marks) for key, table in tables.items()}
        about = name, f"{title}: {self.title}", tuple(notes), self.fit.converged
        return Diagnosis(
            *about, marked, lambda: draw(self.heading()), flagged, captions, _origins=[self.origin]
        )
