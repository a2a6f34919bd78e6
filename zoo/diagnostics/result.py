"""What every diagnostic returns."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from inference import Fit
from inference.results.display import Mark
from zoo.findings import Findings


@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis(Findings):
    """The finding of one diagnostic, which is its first note, with its tables and figures.

    It has `converged` if the fit that was checked had, and if any refit did.

    Attributes
    ----------
    flagged
        Whether it found something that needs attention.
    captions
        How to read each figure.
    fits
        The refits that ran to an end, converged or not, by peel, fleet or run.
    """

    flagged: bool
    captions: Mapping[str, str]
    fits: Mapping[Hashable, Fit] = field(default_factory=dict)

    def _mark(self) -> Mark:
        words = "Needs attention." if self.flagged else "Nothing flagged."
        return super()._mark() or (words, not self.flagged)
