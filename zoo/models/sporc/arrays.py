"""The numbers that the model function takes."""

from typing import Any

import numpy as np
import xarray as xr

from zoo.biology.recruitment import bias_ramp
from zoo.models.sporc.axes import Axes, compact
from zoo.models.sporc.compositions import Samples
from zoo.models.sporc.conversion import distinct
from zoo.models.sporc.data import COMPOSITIONS, has, of_fleet
from zoo.models.sporc.parameters import known_mortality, positive
from zoo.models.sporc.settings import SporcSettings


def arrays(data: xr.Dataset, settings: SporcSettings) -> dict[str, Any]:
    """The biology, and under the name of each of the fleets' observed sites what it needs."""
    found: dict[str, Any] = {
        "weight": compact(data["weight"].values),
        "fecundity": compact(fecundity(data, settings).values[:, :, :1]),
        "natural_mortality": compact(known_mortality(data, settings)),
        "sex_ratio": sex_ratio(data, settings),
        "fished": {},
        "fleet_weight": {},
        **recruitment_arrays(data["year"].values, settings),
    }
    if "size_at_age" in data:
        found["size_at_age"] = distinct(data["size_at_age"].values)
    if "ageing_error" in data:
        found["ageing_error"] = distinct(data["ageing_error"].values[:, None, None])
    for fleet, options in settings.fleets.items():
        if "fleet_weight" in data:
            found["fleet_weight"][fleet] = compact(of_fleet(data, "fleet_weight", fleet))
        if has(data, "catch", fleet):
            catch, sd = of_fleet(data, "catch", fleet), np.array(options.catch.log_sd)
            if "catch_log_sd" in data:
                sd = np.nan_to_num(of_fleet(data, "catch_log_sd", fleet), nan=sd.item())
            found["fished"][fleet] = catch > 0
            found[f"{fleet}.log_catch"] = _lognormal(data, catch, sd)
        if has(data, "index", fleet):
            index, se = of_fleet(data, "index", fleet), of_fleet(data, "index_se", fleet)
            seen = _lognormal(data, index, se if options.index.se_scale == "log" else se / index)
            if options.index.covariates:
                seen["covariates"] = covariates(data, options.index.covariates, index > 0)
            found[f"{fleet}.log_index"] = seen
        for source in COMPOSITIONS:
            if has(data, source, fleet):
                comps = getattr(options, source)
                found[f"{fleet}.{source}"] = Samples.of(data, fleet, source, comps).arrays(comps)
    return found


def fecundity(data: xr.Dataset, settings: SporcSettings) -> xr.DataArray:
    """What one fish adds to SSB."""
    spawns = data["sex"] == data["sex"].values[0]
    return data["weight"] * data["maturity"] * (settings.female_fraction or 1) * spawns


def sex_ratio(data: xr.Dataset, settings: SporcSettings) -> np.ndarray:
    """Each sex's share of the recruits, as (year, region, sex)."""
    given = settings.recruitment.sex_ratio
    ratio = positive(
        "recruitment.sex_ratio", 1 if given is None else given, data["weight"].shape[:3]
    )
    return compact(ratio / ratio.sum(-1, keepdims=True))


def recruitment_arrays(
    years: np.ndarray, settings: SporcSettings, peeled: int = 0
) -> dict[str, Any]:
    """Which years' recruitment deviates, and its bias correction, if the data end sooner."""
    options = settings.recruitment
    last = min(options.last_deviation_year or years[-1], years[-1])
    years = years[years <= last, None]
    # Deviations that end before the data do keep that gap.
    deviating = (years <= last - peeled) | (last == settings.last_year)
    share = np.full(years.shape, float(options.bias_correction))
    if options.bias_ramp:
        share *= bias_ramp(years, np.subtract(options.bias_ramp, [0, 0, peeled, peeled]).tolist())
    return {"deviating": deviating, "bias_correction": share * deviating}


def covariates(data: xr.Dataset, degrees: dict[str, int], seen: np.ndarray) -> np.ndarray:
    """The terms of log q, as (year, region, term), and zero where a covariate is unknown.

    Degree 1 is the covariate itself. A higher one gives polynomials that are orthonormal over the
    cells that are `seen`, and orthogonal to a constant.
    """
    terms = []
    for name, degree in degrees.items():
        x = data["covariate"].sel(covariate_name=name).values
        if degree == 1:
            terms.append(x[..., None])
            continue
        powers = ((x - x[seen].mean()) / x[seen].std())[..., None] ** np.arange(degree + 1)
        r = np.linalg.qr(powers[seen], mode="r")
        terms.append((powers @ np.linalg.inv(r * np.sign(np.diag(r))[:, None]))[..., 1:])
    return np.nan_to_num(np.concatenate(terms, axis=-1))


def _lognormal(data: xr.Dataset, values: np.ndarray, sd: np.ndarray) -> dict[str, np.ndarray]:
    present, squeeze = values > 0, Axes.of(data, "year", "region").squeeze
    return {
        "observed": squeeze(np.log(np.where(present, values, 1.0))),
        "sd": squeeze(np.where(present, sd, 1.0)),
        "present": squeeze(present).copy(),
    }
