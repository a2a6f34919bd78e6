"""Rank runs by how well they predict what is left out, where they have the same observations."""

import numpy as np
import pandas as pd

from inference.diagnostics.scored import standard_error
from inference.progress import Progress, silent
from zoo.assessment import origin
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.validation import loo
from zoo.errors import InputError
from zoo.studies.runs import Runs, groups
from zoo.wording import listed

LEFT_OUT = ["fleet", "year"]
"""Every model has such terms, whether or not it correlates the errors of a fleet's ages."""


def by_loo(runs: Runs, *, seed: int = 0, progress: Progress = silent) -> Diagnosis:
    """The table ``loo`` has each run's elpd, and how far that is below the best of its group."""
    sets = [g for g in groups({n: run for n, run in runs.items() if run.converged}) if len(g) > 1]
    if not sets:
        cause = "LOO can only rank converged runs of the same observations, and no two are such."
        raise InputError(cause)
    rows, findings = list[dict[str, object]](), []
    for group in sets:
        found = {n: loo(runs[n], group_by=LEFT_OUT, seed=seed, progress=progress) for n in group}
        best, *others = ranked = sorted(
            group, key=lambda n: -np.nan_to_num(found[n].elpd, nan=-np.inf)
        )
        terms = {n: one.tables()["loo"].set_index(LEFT_OUT)["elpd"] for n, one in found.items()}
        own = {
            name: {
                "run": name,
                "same_observations_as": group[0],
                "elpd": found[name].elpd,
                "se": found[name].se,
                "elpd_below_best": found[best].elpd - found[name].elpd,
                "se_of_difference": standard_error((terms[best] - terms[name]).to_numpy()),
                "reliable": not found[name].flagged,
            }
            for name in ranked
        }
        gaps = listed(_gap(own[name]) for name in others)
        findings.append(f"By LOO, {best} predicts best: its elpd is {gaps}.")
        rows += own.values()
    table = pd.DataFrame(rows)
    doubtful = table["run"][~table["reliable"]].tolist()
    notes = [
        " ".join(findings) + f" Some terms are UNRELIABLE in {listed(doubtful)}." * bool(doubtful),
        "One fleet's year is left out at a time. A difference of less than two of its standard "
        "errors could be chance.",
    ]
    if rest := [name for name in runs if name not in set(table["run"])]:
        notes.append(f"Not ranked, for other observations or for not converging: {listed(rest)}.")
    table["simulated"] = any(run.assessment.simulated for run in runs.values())
    origins = [origin.of_fit(run.assessment, run.fit) for run in runs.values()]
    about = "comparison_ranks", f"Runs {', '.join(runs)} by LOO", tuple(notes), True
    return Diagnosis(*about, {"loo": table}, dict, bool(doubtful), {}, _origins=origins)


def _gap(row: dict[str, object]) -> str:
    return (
        f"{row['elpd_below_best']:.1f} above that of {row['run']} (standard error "
        f"{row['se_of_difference']:.1f})"
    ).replace(" (standard error nan)", "")
