"""The objective as Stock Synthesis counts it: its constants, and the parts that it reports."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
from numpyro import factor, handlers

from inference import Fit
from inference.model.joint import Joint
from inference.model.purity import pure
from zoo.arrays import Scalar
from zoo.distributions.compositions import Multinomial
from zoo.models.hake import model
from zoo.models.hake.design import Design, HakeData

LOG_ROOT_2PI = np.log(2 * np.pi) / 2
BY_SITE = {
    "uncaught": "Catch",
    "log_index_": "Survey",
    "ages_": "Age_comp",
    "log_strength": "Recruitment",
    "selectivity_deviation": "Parm_devs",
}
NAMES = ("Catch", "Survey", "Age_comp", "Recruitment", "Forecast_Recruitment", "Parm_priors")


@pure
def hake(data: HakeData, design: Design) -> None:
    """The model, with Stock Synthesis's constants if its deviations are penalised."""
    sigma_r = handlers.trace(model.hake).get_trace(data, design)["sigma_R"]["value"]
    factor("constants", data["original"] * sum(constants(data, design, sigma_r).values()))


def constants(data: HakeData, design: Design, sigma_r: Scalar) -> dict[str, Scalar]:
    """What turns the log density into Stock Synthesis's, under its names for the components.

    It drops every 2π, counts ``log sigma`` only as far as the bias correction goes, and measures a
    multinomial from the best fit that it could have.
    """
    bias = data["bias"]
    best: Scalar = 0.0
    for fleet in design.fleets:
        if fleet.theta is None and (seen := data["ages"].get(fleet.name)):
            exact = Multinomial(seen["observed"], seen["size"], added=seen["added"])
            best += (seen["present"] * exact.log_prob(seen["observed"])).sum()
    return {
        "Survey": LOG_ROOT_2PI * sum(seen["present"].sum() for seen in data["index"].values()),
        "Age_comp": -best,
        "Recruitment": LOG_ROOT_2PI * len(bias) + (1 - bias).sum() * jnp.log(sigma_r),
        "Parm_priors": -design.held_penalty,
        "Parm_devs": LOG_ROOT_2PI * data["varies"].sum(),
    }


def components(fit: Fit, last_main_year: int) -> pd.DataFrame:
    """Each negative log-likelihood of a penalised fit. They sum to its objective."""
    joint, (data, design), sigma_r = Joint(fit.problem), fit.problem.args, fit.estimate["sigma_R"]
    found = joint.describe(*joint.locate({name: fit.estimate[name] for name in joint.sites.latent}))
    parts = dict.fromkeys((*NAMES, "Parm_devs"), 0.0)
    for name, constant in constants(data, design, sigma_r).items():
        parts[name] -= float(constant)
    for site in set(joint.counted) - {"constants"}:
        name = next((BY_SITE[start] for start in BY_SITE if site.startswith(start)), "Parm_priors")
        parts[name] -= float(found["density", site])
    late = fit.estimate["recruitment_deviation"][np.array(design.deviation_years) > last_main_year]
    parts["Forecast_Recruitment"] = float((late**2).sum() / (2 * sigma_r**2))
    parts["Recruitment"] -= parts["Forecast_Recruitment"]
    return pd.DataFrame({"component": list(parts), "value": list(parts.values())})
