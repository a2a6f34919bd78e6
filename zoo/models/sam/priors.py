"""SAM's parameters, with weakly informative priors that maximum likelihood leaves out."""

from typing import Any

import numpy as np
import numpyro.distributions as dist
from numpyro import sample

from zoo.models.sam.design import Design

TYPICAL_LOG_SD = float(np.log(0.3))


def parameters(centre: dict[str, Any], design: Design) -> dict[str, Any]:
    """Each parameter vector, empty if the design has no use for it.

    Catchabilities and recruitment parameters depend on the units of the data, so their priors
    sit at the `centre` that a rough reading of the data gives.
    """
    priors = {
        "logFpar": lambda: dist.Normal(centre["logFpar"], 3.0),
        "logQpow": lambda: dist.Normal(0.0, 0.5),
        "logSdLogFsta": lambda: dist.Normal(TYPICAL_LOG_SD, 1.0),
        "logSdLogN": lambda: dist.Normal(TYPICAL_LOG_SD, 1.0),
        "logSdLogObs": lambda: dist.Normal(TYPICAL_LOG_SD, 1.0),
        "transfIRARdist": lambda: dist.Normal(0.0, 1.5),
        "sigmaObsParUS": lambda: dist.TruncatedNormal(0.0, 2.0, low=-10.0, high=10.0),
        "rec_pars": lambda: dist.Normal(centre["rec_pars"], 2.0),
        "itrans_rho": lambda: dist.Normal(0.0, 1.5),
        "logScale": lambda: dist.Normal(0.0, 1.0),
    }
    return {
        name: sample(name, priors[name]().expand([size]).to_event(1)) if size else np.zeros(0)
        for name, size in design.sizes.items()
    }
