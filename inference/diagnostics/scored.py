"""The result of a cross-validation."""

from dataclasses import dataclass, field
from importlib.metadata import version

import numpy as np
import pandas as pd
import xarray as xr

from inference.pareto import MOST_K

SCORES = ("n", "elpd", "mc_error", "pareto_k", "refitted", "reliable")


@dataclass(frozen=True, eq=False, kw_only=True)
class CrossValidation:
    """How well a model predicts observations that it has not seen. A higher `elpd` is better.

    Attributes
    ----------
    table
        A row for each term or group that was left out: its labels, its number of observations
        ``n``, its log predictive density ``elpd`` with the ``mc_error`` of that, and the
        ``pareto_k`` of its weights, which is NaN if it was ``refitted``. The last column says
        whether it is ``reliable``.
    draws
        The number of draws of the fixed effects.
    mc_error
        The Monte Carlo error of the total.
    p
        The effective number of parameters and states, or NaN if that is not known.
    notes
        Sentences on where the draws came from, and on anything that went wrong with them.
    """

    table: pd.DataFrame = field(repr=False)
    draws: int
    mc_error: float
    p: float = float("nan")
    notes: tuple[str, ...] = ()

    @property
    def elpd(self) -> float:
        """The expected log predictive density: the sum over the table."""
        return float(self.table["elpd"].sum(skipna=False))

    @property
    def se(self) -> float:
        """Its standard error, from the spread of the rows."""
        return standard_error(self.table["elpd"].to_numpy())

    @property
    def reliable(self) -> bool:
        return bool(self.table["reliable"].all())

    def __str__(self) -> str:
        rows, refitted = len(self.table), int(self.table["refitted"].sum())
        doubtful = int((~self.table["reliable"]).sum())
        return (
            f"The elpd is {self.elpd:.1f}, with a standard error of {self.se:.1f} and a Monte "
            f"Carlo error of {self.mc_error:.2f}. Of {rows} terms, {refitted} needed a refit and "
            f"{doubtful} {'is' if doubtful == 1 else 'are'} "
            f"{'UNRELIABLE' if doubtful else 'unreliable'}."
        )

    def to_arviz(self) -> object:
        """ArviZ's ``ELPDData``, which ``compare`` and ``plot_khat`` take. A refit's k is 0."""
        table = self.table
        labels = {
            str(name): ("observation", np.array(column.astype(object).fillna("").tolist()))
            for name, column in table.items()
            if name not in SCORES
        }
        coords = {"observation": np.arange(len(table)), **labels}
        k = table["pareto_k"].fillna(0.0).clip(-1.0, 10.0)
        k = k.where(table["reliable"] | (k > MOST_K), 1.0)
        elpd, shapes = (
            xr.DataArray(values.to_numpy(), coords, ["observation"], name)
            for name, values in (("loo_i", table["elpd"]), ("pareto_shape", k))
        )
        sizes = {"n_samples": self.draws, "n_data_points": len(table), "warning": not self.reliable}
        rest = {"pareto_k": shapes, "scale": "log", "good_k": MOST_K}
        if version("arviz").startswith("0."):
            from arviz import ELPDData

            totals = {"elpd_loo": self.elpd, "se": self.se, "p_loo": self.p}
            fields = {**totals, **sizes, "loo_i": elpd, **rest}
            return ELPDData(data=list(fields.values()), index=list(fields))
        from arviz_stats import utils

        fields = {"elpd": self.elpd, "se": self.se, "p": self.p, "elpd_i": elpd, **sizes, **rest}
        if hasattr(utils, "ELPDDataLOO"):
            return utils.ELPDDataLOO(**fields)
        return utils.ELPDData(kind="loo", **fields)


def standard_error(terms: np.ndarray) -> float:
    """That of a sum of terms, as ArviZ has it."""
    return float(np.sqrt(len(terms) * np.var(terms))) if len(terms) > 1 else float("nan")
