"""What the Laplace approximation costs: bias in the parameters, and in the series."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from inference import diagnostics
from inference.progress import Progress, silent
from zoo.assessment.core import AssessmentFit
from zoo.assessment.specification import as_input_error
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.subject import Subject, listed, require_whole

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

LEVEL, LARGE_BIAS, LARGE_CHANGE = 0.05, 0.25, 0.1
CHECK_CAPTIONS = {
    "bias": "The bias in each parameter that the mean score implies, in its standard errors, with "
    "the simulation's 95% interval. A bias within the shaded quarter of a standard error is small.",
}
BIAS_CAPTIONS = {
    "series": "How far each series' mean over the random effects is from its plain estimate.",
}


def laplace_check(
    fit: AssessmentFit, *, runs: int = 200, seed: int = 0, progress: Progress = silent
) -> Diagnosis:
    """Simulate stocks and data from the fit, and test whether their mean score is zero.

    It is flagged if the test fails at the 5% level and some parameter's bias is beyond a quarter
    of its standard error. The tables are ``test`` and ``parameters``, on the real line.
    """
    require_whole(3, runs=runs)
    require_whole(0, seed=seed)
    subject = Subject(fit)
    with as_input_error():
        check = diagnostics.laplace_check(subject.fit, runs=runs, seed=seed, progress=progress)
    scores = {"mean_score": check.scores.mean(axis=0), "score_se": stats.sem(check.scores)}
    sizes = {"bias": check.bias, "bias_se": check.bias_se, "se": check.se}
    table = pd.DataFrame({"parameter": check.names, **scores, **sizes})
    table["bias_in_se"] = table["bias"] / table["se"]
    worst = table.loc[table["bias_in_se"].abs().idxmax()]
    test = {"runs": len(check.scores), "failed": check.failed, "p_value": check.p_value}
    test |= {"joint_p_value": check.joint_p_value, "most_biased": worst["parameter"]}
    test |= {"bias_in_se": worst["bias_in_se"]}
    notes = _check_notes(check, worst)

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.approximation import biases

        return {"bias": biases(table, LARGE_BIAS, heading)}

    title, tables = "Check of the Laplace approximation", {"test": pd.DataFrame([test])}
    parts = notes, tables | {"parameters": table}, draw, CHECK_CAPTIONS
    flagged = check.p_value < LEVEL and abs(worst["bias_in_se"]) > LARGE_BIAS
    return subject.conclude("laplace_check", title, *parts, flagged=flagged)


def _check_notes(check: diagnostics.LaplaceCheck, worst: pd.Series) -> list[str]:
    runs, fails = len(check.scores), check.p_value < LEVEL
    differs = "differs" if fails else "does not differ"
    notes = [
        f"Over {runs} simulations the mean score {differs} from zero (p = {check.p_value:.2g}).",
        f"The largest bias is {worst['bias_in_se']:+.2f} standard errors, in {worst['parameter']}, "
        f"give or take {worst['bias_se'] / worst['se']:.2f} from the simulation.",
    ]
    if fails and check.joint_p_value < LEVEL:
        notes.append(
            f"The joint score, which needs no approximation, differs too (p = "
            f"{check.joint_p_value:.2g}). So the model's likelihood is not quite that of the data "
            "that it simulates, and the bias may come from that and not from Laplace's method."
        )
    if check.failed:
        notes.append(f"{check.failed} simulations had no score, which can bias the rest.")
    return notes


def bias_correct(fit: AssessmentFit, *, progress: Progress = silent) -> Diagnosis:
    """Each series as its mean over the random effects, and not its value at their mode.

    It is flagged if the last spawning biomass changes by more than 10%. The tables are
    ``last_year`` and ``series``.
    """
    subject, labels = Subject(fit), fit.assessment.family.series
    progress("Correcting the series")
    with as_input_error():
        means = diagnostics.bias_correct(subject.fit)
    table = subject.fit.table(labels)[["site", "year", "estimate", "se"]]
    table["corrected"] = np.concatenate([means[name].ravel() for name in labels])
    table["change"] = table["corrected"] / table["estimate"] - 1
    table = table.dropna(subset="estimate").reset_index(drop=True)
    last = table[table["year"] == subject.last_year].reset_index(drop=True)
    moves = listed(f"{row.site} by {row.change:+.1%}" for row in last.itertuples())
    notes = [f"In {subject.last_year}, bias correction changes {moves}."]
    notes.append("The parameters stay at their estimates, and the standard errors are unchanged.")

    def draw(heading: "Heading") -> dict[str, "Figure"]:
        from zoo.plots.approximation import corrections

        return {"series": corrections(table, labels, heading)}

    parts = notes, {"last_year": last, "series": table}, draw, BIAS_CAPTIONS
    flagged = abs(last.set_index("site")["change"]["ssb"]) > LARGE_CHANGE
    return subject.conclude("bias_correct", "Bias correction", *parts, flagged=flagged)
