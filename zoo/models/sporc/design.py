"""SPoRC's settings and data, arranged as the model function reads them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Literal, NotRequired, TypeAlias, TypedDict, cast, overload

import numpy as np
import xarray as xr

from zoo.arrays import Array
from zoo.biology.recruitment import bias_ramp
from zoo.declarations import Priors, Site, priors
from zoo.models.sporc.axes import Axes, compact
from zoo.models.sporc.data import (
    CELL,
    COMPOSITIONS,
    as_fitted,
    has,
    known_mortality,
    modelled_fleets,
    of_fleet,
    pooled_years,
    positive,
)
from zoo.models.sporc.pooling import Recaptures, SampleData, Samples, TagData
from zoo.models.sporc.settings import SporcSettings

# Any of these has length one along an axis in which it does not change.
ByCell: TypeAlias = Annotated[Array, "year", "region", "sex", "age"]
ByRegion: TypeAlias = Annotated[Array, "region"]
ByYearRegion: TypeAlias = Annotated[Array, "year", "region"]
Moves: TypeAlias = Annotated[Array, "year", "origin", "destination", "sex", "age"]
Parameters: TypeAlias = Mapping[str, Array]


class AmountData(TypedDict):
    """The logs of a catch or an index, with zero where not `present`."""

    observed: ByYearRegion
    sd: ByYearRegion
    present: ByYearRegion
    covariates: NotRequired[Annotated[Array, "year", "region", "term"]]


class Conversion(TypedDict):
    """Matrices that turn true ages into lengths or observed ages, and where each applies."""

    matrices: Annotated[Array, "matrix", "sex", "age", "bin"]
    which: Annotated[Array, "year", "region", 1]


class RecruitmentData(TypedDict):
    """Which years' recruitment deviates, and the share of the bias that is corrected in each."""

    deviating: ByYearRegion
    bias_correction: ByYearRegion


class SporcData(RecruitmentData):
    """The model's numbers. Each fleet's observations are under their site's name: see `seen_by`."""

    weight: ByCell
    maturity: ByCell
    natural_mortality: ByCell
    sex_ratio: Annotated[Array, "year", "region", "sex"]
    fished: dict[str, ByYearRegion]
    pooled: dict[str, Annotated[Array, "year", 1]]
    fleet_weight: dict[str, ByCell]
    size_at_age: NotRequired[Conversion]
    ageing_error: NotRequired[Conversion]
    tags: NotRequired[TagData]
    priors: Priors


@overload
def seen_by(
    data: SporcData, fleet: str, source: Literal["log_catch", "log_index"]
) -> AmountData: ...
@overload
def seen_by(
    data: SporcData, fleet: str, source: Literal["age_comps", "length_comps"]
) -> SampleData: ...
def seen_by(data: Mapping[str, object], fleet: str, source: str) -> object:
    """What one of a fleet's observed sites needs."""
    return data[f"{fleet}.{source}"]


@dataclass(frozen=True, eq=False)
class Design:
    """The structure of one SPoRC model.

    Attributes
    ----------
    labels
        Those of the years, regions, sexes, ages and lengths.
    bins
        The ages and lengths at which selectivity curves are evaluated.
    axes
        The axes of each site that the model has.
    fleets
        The fleets that are modelled.
    first_release
        The position of the first year in which tags were released.
    """

    settings: SporcSettings
    labels: Mapping[str, np.ndarray]
    bins: Mapping[str, np.ndarray]
    axes: Mapping[str, Axes]
    fleets: tuple[str, ...]
    first_release: int


def axes_of(site: Site) -> Axes:
    return site.axes if isinstance(site.axes, Axes) else Axes()


def curve_bins(data: xr.Dataset, settings: SporcSettings) -> dict[str, np.ndarray]:
    bins = {dim: data[dim].values for dim in ("age", "length") if dim in data.coords}
    if settings.first_selectivity_age is not None:
        bins["age"] = settings.first_selectivity_age + np.arange(data.sizes["age"])
    return bins


def design(data: xr.Dataset, settings: SporcSettings, sites: Sequence[Site]) -> Design:
    """The design for the data that `modelled` returns."""
    return Design(
        settings,
        {dim: data[dim].values for dim in (*CELL, "length") if dim in data.coords},
        curve_bins(data, settings),
        {site.name: axes_of(site) for site in sites},
        tuple(modelled_fleets(data, settings)),
        Recaptures.of(data, settings).years.start if "released" in data else 0,
    )


def arrays(data: xr.Dataset, settings: SporcSettings, sites: Sequence[Site]) -> SporcData:
    """The numbers for the data that `modelled` returns."""
    found: SporcData = {
        "weight": compact(data["weight"].values),
        "maturity": compact(data["maturity"].values[:, :, :1]),
        "natural_mortality": compact(known_mortality(data, settings)),
        "sex_ratio": sex_ratio(data, settings),
        "fished": {},
        "pooled": {},
        "fleet_weight": {},
        "priors": priors(sites),
        **recruitment_arrays(data["year"].values, settings),
    }
    seen: dict[str, AmountData | SampleData] = {}
    if "size_at_age" in data:
        found["size_at_age"] = _distinct(data["size_at_age"].values)
    if "ageing_error" in data:
        found["ageing_error"] = _distinct(data["ageing_error"].values[:, None, None])
    for fleet, options in settings.fleets.items():
        if "fleet_weight" in data:
            found["fleet_weight"][fleet] = compact(of_fleet(data, "fleet_weight", fleet))
        if has(data, "catch", fleet):
            catch, sd = of_fleet(data, "catch", fleet), np.array(options.catch.log_sd)
            if "catch_log_sd" in data:
                sd = np.nan_to_num(of_fleet(data, "catch_log_sd", fleet), nan=sd.item())
            found["fished"][fleet] = catch > 0
            if (pooled := pooled_years(data, fleet)).any():
                found["pooled"][fleet] = pooled
                sd = np.where(pooled, (sd * (catch > 0)).max(1, keepdims=True), sd)
            seen[f"{fleet}.log_catch"] = _lognormal(data, as_fitted(data, "catch", fleet), sd)
        if has(data, "index", fleet):
            index, se = of_fleet(data, "index", fleet), of_fleet(data, "index_se", fleet)
            logs = _lognormal(data, index, se if options.index.se_scale == "log" else se / index)
            if options.index.covariates:
                logs["covariates"] = covariates(data, options.index.covariates, index > 0)
            seen[f"{fleet}.log_index"] = logs
        for source in COMPOSITIONS:
            if has(data, source, fleet):
                comps = getattr(options, source)
                seen[f"{fleet}.{source}"] = Samples.of(data, fleet, source, comps).arrays(comps)
    if "released" in data:
        found["tags"] = Recaptures.of(data, settings).arrays(data, settings)
    return cast(SporcData, {**found, **seen})


def sex_ratio(data: xr.Dataset, settings: SporcSettings) -> np.ndarray:
    """Each sex's share of the recruits, as (year, region, sex)."""
    given = settings.recruitment.sex_ratio
    ratio = positive(
        "recruitment.sex_ratio", 1 if given is None else given, data["weight"].shape[:3]
    )
    return compact(ratio / ratio.sum(-1, keepdims=True))


def recruitment_arrays(
    years: np.ndarray, settings: SporcSettings, peeled: int = 0
) -> RecruitmentData:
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


def _lognormal(data: xr.Dataset, values: np.ndarray, sd: np.ndarray) -> AmountData:
    present, squeeze = values > 0, Axes.of(data, "year", "region").squeeze
    return {
        "observed": squeeze(np.log(np.where(present, values, 1.0))),
        "sd": squeeze(np.where(present, sd, 1.0)),
        "present": squeeze(present).copy(),
    }


def _distinct(matrices: np.ndarray) -> Conversion:
    """The different ones among `matrices` (year, region, sex, age, bin), and where each applies."""
    cells = matrices.reshape(-1, *matrices.shape[2:])
    found: dict[bytes, int] = {}
    first = [found.setdefault(cell.tobytes(), at) for at, cell in enumerate(cells)]
    kept, which = np.unique(first, return_inverse=True)
    return {"matrices": cells[kept], "which": compact(which.reshape(*matrices.shape[:2], 1))}
