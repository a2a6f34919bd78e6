"""The objective in the parts that Stock Synthesis reports."""

import pandas as pd

from inference import Fit
from inference.model.joint import Joint
from zoo.models.hake.model import constants

BY_SITE = {
    "uncaught": "Catch",
    "log_index_": "Survey",
    "ages_": "Age_comp",
    "log_strength": "Recruitment",
    "selectivity_deviation": "Parm_devs",
}
NAMES = ("Catch", "Survey", "Age_comp", "Recruitment", "Forecast_Recruitment", "Parm_priors")


def components(fit: Fit, last_main_year: int) -> pd.DataFrame:
    """Each negative log-likelihood of a penalised fit. They sum to its objective."""
    joint, (data, form), sigma_r = Joint(fit.problem), fit.problem.args, fit.estimate["sigma_R"]
    found = joint.describe(*joint.locate({name: fit.estimate[name] for name in joint.sites.latent}))
    parts = dict.fromkeys((*NAMES, "Parm_devs"), 0.0)
    for name, constant in constants(data, form, sigma_r).items():
        parts[name] -= float(constant)
    for site in set(joint.counted) - {"constants"}:
        name = next((BY_SITE[start] for start in BY_SITE if site.startswith(start)), "Parm_priors")
        parts[name] -= float(found["density", site])
    late = fit.estimate["recruitment_deviation"][last_main_year + 1 - form.deviation_years.start :]
    parts["Forecast_Recruitment"] = float((late**2).sum() / (2 * sigma_r**2))
    parts["Recruitment"] -= parts["Forecast_Recruitment"]
    return pd.DataFrame({"component": list(parts), "value": list(parts.values())})
