"""A fit owns its data, whatever holds them."""

from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
import xarray as xr

import inference


@dataclass
class Holder:
    values: np.ndarray


def test_later_changes_do_not_reach_a_fit():
    shared, listed, marker = np.ones(3), [1.0, 1.0, 1.0], object()
    series, labelled = pd.Series(np.ones(3)), xr.DataArray(shared)
    view = shared[:]
    view.flags.writeable = False
    problem = inference.Problem(
        partial(print, shared),
        (view, listed, series, Holder(shared), jax.device_put(shared), marker, np),
        {"deep": MappingProxyType({"er": [labelled]})},
        start={"a": shared},
        hold={"a": listed},
        share={"a": shared},
        priors={"a": dist.Normal(shared)},
        coords={"side": shared},
    )
    posterior = inference.Posterior({"a": np.broadcast_to(shared, (1, 2, 3))})
    details = {"table": xr.Dataset({"a": ("side", shared)})}
    fit = posterior.summarise("mine", problem, inference.Verdict(True), details=details)
    shared[:] = series[:] = 9.0
    listed[:] = [9.0] * 3
    kept = fit.problem
    found = [
        *kept.model.args,
        *kept.args[:3],
        kept.args[3].values,
        kept.args[4],
        kept.kwargs["deep"]["er"][0],
        *(role["a"] for role in (kept.start, kept.hold, kept.share)),
        kept.priors["a"].loc,
        kept.coords["side"],
        fit.details["table"]["a"],
        fit.draws(1)["a"][0],
    ]
    np.testing.assert_array_equal(found, np.ones((14, 3)))
    assert kept.args[5:] == (marker, np)
    with pytest.raises(ValueError, match="read-only"):
        kept.args[0][0] = 9.0
