"""Readable names in ArviZ's tables and figures."""

from collections.abc import Hashable, Mapping
from importlib import import_module
from importlib.metadata import version
from typing import Any

import numpy as np


def arviz_labeller(data: Any) -> Any:
    """What ArviZ's functions take as ``labeller``, to call each parameter by its label.

    Parameters
    ----------
    data
        What `Fit.to_arviz` gave, or ArviZ's file of that. A parameter that the model samples on
        another scale is shown on that scale, and called ``log of catchability``, say.
    """
    old, posterior = version("arviz").startswith("0."), data["posterior"]
    base: Any = import_module("arviz.labels" if old else "arviz_base.labels").BaseLabeller

    def words(name: str | None, chosen: Mapping[Hashable, object]) -> str:
        if name not in posterior.data_vars or "label" not in (site := posterior[name]).attrs:
            return ""
        every = site.isel(chain=0, draw=0, drop=True)
        every = every.copy(data=np.reshape(site.attrs["label"], every.shape))
        every = every.sel({dim: chosen[dim] for dim in every.dims if dim in chosen})
        label = ", ".join(
            parts[0]
            for parts in zip(*(str(one).split(", ") for one in every.values.flat), strict=False)
            if len(set(parts)) == 1
        )
        scale = site.attrs["scale"].replace("_", " ")
        return f"{scale} of {label}" if label and scale != "identity" else label

    class Labeller(base):
        def make_label_flat(self, var_name: str | None, sel: dict, isel: dict) -> str:
            return words(var_name, sel) or super().make_label_flat(var_name, sel, isel)

        def make_label_vert(self, var_name: str | None, sel: dict, isel: dict) -> str:
            label = words(var_name, sel).replace(", ", "\n", 1)
            return label or super().make_label_vert(var_name, sel, isel)

    return Labeller()
