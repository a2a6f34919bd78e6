"""How well each peel forecasts the next year's indices.

Kell, Sharma, Kitakado, Winker, Mosqueira, Cardinale and Fu, "Validation of stock assessment
methods: is it me or my model talking?"
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from inference import Fit
from zoo.assessment.tables import observations
from zoo.diagnostics.subject import AXES, Subject, listed

VALUES = ["observed", "predicted", "naive"]


def indices(subject: Subject, fit: Fit) -> pd.DataFrame:
    """Every index that was measured, with a fit's prediction and the value that came before it."""
    frames = [pd.DataFrame(columns=["fleet", "site", "year", *VALUES])]
    for source in subject.assessment.observations:
        if source.kind == "index":
            table = observations([source], fit).assign(site=source.site)
            table = table[~table["censored"].astype(bool) & (table["observed"] > 0)]
            cells = ["fleet", "site", *(axis for axis in (*AXES[1:], "period") if axis in table)]
            table = table.sort_values("year", kind="stable").drop_duplicates([*cells, "year"])
            table["naive"] = table.groupby(cells)["observed"].shift()
            frames.append(table[[*cells, "year", *VALUES]])
    table = pd.concat(frames[1:] or frames, ignore_index=True)
    return table[[*(name for name in table if name not in VALUES), *VALUES]]


def forecasts(subject: Subject, peels: Mapping[int, Fit], ends: Mapping[str, int]) -> pd.DataFrame:
    """For each peel, the indices of the first year that it did not see."""
    frames = []
    for peel, fit in peels.items() or [(0, subject.fit)]:
        table = indices(subject, fit).dropna(subset="naive")
        table = table[table["year"] == table["site"].map(ends).astype(int) - peel + 1]
        frames.append(table.assign(peel=peel, converged=fit.converged))
    return pd.concat(frames, ignore_index=True)


def mase(table: pd.DataFrame) -> pd.DataFrame:
    """The mean absolute error of the log index, over that of repeating the last value."""
    rows = []
    for (fleet, site), part in table[table["converged"]].groupby(["fleet", "site"], sort=False):
        error, naive = (np.abs(np.log(part[name] / part["observed"])).mean() for name in VALUES[1:])
        rows.append((fleet, site, len(part), error, naive, error / naive if naive else np.nan))
    return pd.DataFrame(rows, columns=["fleet", "site", "n", "error", "naive_error", "mase"])


def finding(skill: pd.DataFrame) -> str:
    scores = (f"{row.mase:.2f} for {row.fleet} (n = {row.n})" for row in skill.itertuples())
    return f"The hindcast MASE is {listed(scores)}. Below 1 beats repeating the last value."
