"""SPAM's parameters, with weakly informative priors that maximum likelihood leaves out."""

from typing import Any

import numpy as np
import numpyro.distributions as dist
from numpyro import sample

from zoo.models.spam.design import Design
from zoo.models.spam.settings import SpamSettings

TYPICAL_LOG_SD = float(np.log(0.4))


def parameters(centre: dict[str, Any], design: Design) -> dict[str, Any]:
    """Each parameter vector.

    Catchabilities and recruitment parameters depend on the units of the data, so their priors
    sit at the `centre` that a rough reading of the data gives.
    """

    def prior(name: str) -> dist.Distribution:
        if name in centre:
            return dist.Normal(centre[name], 3.0 if name == "log_qparm" else 2.0)
        # Changing the sign of every custom rho changes nothing, so lean towards the positive.
        return (
            dist.Normal(0.5, 1.0) if name.startswith("tRho") else dist.Normal(TYPICAL_LOG_SD, 1.0)
        )

    return {
        name: sample(name, prior(name).expand([size]).to_event(1)) if size else np.zeros(0)
        for name, size in design.sizes.items()
    }


def unused(design: Design, settings: SpamSettings) -> set[str]:
    """The parameters that have no part in the chosen forms."""
    names = {name for name, size in design.sizes.items() if not size}
    if settings.recruitment == "random-walk":
        names.add("rec_parm")
    for name, form, key in (
        ("tRhoF", settings.f_correlation, design.f_rho_key),
        ("tRhoCRL", settings.crl_correlation, design.crl_rho_key),
    ):
        if form != "custom":
            names.add(name)
        if form not in ("compound", "ar1") or len(key) == 1:
            names.add(f"{name}_all")
    return names
