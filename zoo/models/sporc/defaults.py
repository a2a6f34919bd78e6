"""SPoRC's settings checked against the data, with every default filled in."""

from collections.abc import Mapping
from typing import TypeVar

import numpy as np
import xarray as xr

from zoo.errors import InputError
from zoo.files.limits import MAX_YEAR
from zoo.models.sporc.data import (
    COMPOSITIONS,
    has,
    labels,
    modelled,
    of_fleet,
    pooled_years,
    shared_years,
)
from zoo.models.sporc.design import sex_ratio
from zoo.models.sporc.options import with_options
from zoo.models.sporc.parameters import parameters, shared
from zoo.models.sporc.parts.selectivity import FORMS
from zoo.models.sporc.pooling import Recaptures
from zoo.models.sporc.settings import (
    Compositions,
    Deviations,
    Fishing,
    Fleet,
    Initial,
    Movement,
    Recruitment,
    Section,
    Selectivity,
    SelectivityDeviations,
    SporcSettings,
    Tags,
)
from zoo.wording import quoted, suggestion

D = TypeVar("D", bound=Deviations)
ADDED_CONSTANT = 0.001
FEWEST_YEARS = 3


def resolve(data: xr.Dataset, settings: SporcSettings) -> SporcSettings:
    """`settings` with every default filled in, if they make a model of `data`."""
    _check_labels(data, settings)
    settings = with_options(data, settings)
    data = modelled(data, settings)
    _refuse(not (data["catch"].values > 0).any(), "There is no catch by last_year.", "Add catches.")
    _check_mortality(data, settings)
    fleets = {name: settings.fleets.get(name, Fleet()) for name in labels(data, "fleet")}
    recruitment = _recruitment(data, settings.recruitment)
    first_age = settings.first_selectivity_age
    first_age = data["age"].item(0) if first_age is None else first_age
    filled = {
        "first_selectivity_age": first_age,
        "last_year": data["year"].item(-1),
        "female_fraction": settings.female_fraction or (0.5 if data.sizes["sex"] == 1 else 1.0),
        "recruitment": recruitment,
        "initial": _initial(settings.initial, recruitment),
        "movement": _movement(data, settings.movement),
        "tags": _tags(data, settings.tags),
        "fleets": {name: _fleet(data, name, fleets, first_age) for name in fleets},
    }
    settings = settings.model_copy(update=filled)
    _check_initial_fishing(data, settings)
    sex_ratio(data, settings)
    shared(settings, parameters(data, settings))
    if "released" in data and not Recaptures.of(data, settings).counts.any():
        cause = "No recapture falls in the years at liberty that the tags settings fit."
        raise InputError(cause, "Widen them, or set tags.use = false.")
    return settings


def _check_labels(data: xr.Dataset, settings: SporcSettings) -> None:
    for name in settings.fleets:
        known = labels(data, "fleet")
        cause = f"fleets names {quoted(name)}, which is not in the data."
        _refuse(name not in known, cause, suggestion(name, known))
    first = data["year"].item(0) if settings.first_year is None else settings.first_year
    allowed = range(first + FEWEST_YEARS - 1, first + data.sizes["year"])
    if settings.last_year is not None and settings.last_year not in allowed:
        remedy = f"Choose one from {allowed[0]} to {allowed[-1]}."
        raise InputError(f"last_year is {settings.last_year}.", remedy)
    if (lengths := settings.lengths) is not None:
        count = data.sizes.get("length", 0)
        cause = f"lengths has {len(lengths)} values, and the data have {count} length bins."
        _refuse(len(lengths) != count or not count, cause, "Give one for each bin.")
        _refuse((np.diff(lengths) <= 0).any(), "lengths do not rise.", "Put them in order.")


def _check_mortality(data: xr.Dataset, settings: SporcSettings) -> None:
    options = settings.mortality
    _check_blocks("mortality", data, options)
    if options.estimate:
        return
    _refuse(
        options.value is None and "natural_mortality" not in data,
        "The data have no natural mortality.",
        "Set mortality.value, or mortality.estimate = true.",
    )
    for name in ("prior", "year_blocks", "age_blocks", "by_sex", "by_region"):
        cause = f"mortality.{name} is set, but M is not estimated."
        _refuse(getattr(options, name), cause, "Set mortality.estimate = true, or remove it.")


def _recruitment(data: xr.Dataset, options: Recruitment) -> Recruitment:
    first, last = data["year"].values[[0, -1]].tolist()
    if options.integrate is None and options.early_sigma == "estimate":
        options = options.model_copy(update={"integrate": True})
    filled: dict[str, object] = {}
    if options.model == "beverton_holt":
        filled = {
            "steepness": options.steepness or "estimate",
            "lag": options.lag or max(1, data["age"].item(0)),
        }
    if prior := options.steepness_prior:
        _refuse(
            prior.sd**2 >= (prior.mean - 0.2) * (1 - prior.mean),
            f"recruitment.steepness_prior has a mean of {prior.mean} and an sd of {prior.sd}.",
            "Give a mean above 0.2, and a variance below (mean - 0.2) (1 - mean).",
        )
    _refuse(
        options.bias_ramp and sorted(options.bias_ramp) != list(options.bias_ramp),
        "The years of recruitment.bias_ramp are out of order.",
        "Give those in which it starts to rise, is full, starts to fall, and is zero.",
    )
    _refuse(
        options.first_late_year is not None and options.early_sigma is None,
        "recruitment.first_late_year is set, but there is no early sigma.",
        "Set recruitment.early_sigma.",
    )
    _refuse(
        options.last_deviation_year is not None and options.last_deviation_year < first,
        f"recruitment.last_deviation_year is {options.last_deviation_year}.",
        f"Choose one from {first} to {last}.",
    )
    return _with_sigma(options, 1.0).model_copy(update=filled)


def _initial(options: Initial, recruitment: Recruitment) -> Initial:
    if options.deviations == "none":
        return options.model_copy(update={"sigma": None, "integrate": False})
    sigma = options.sigma or recruitment.early_sigma or recruitment.sigma
    integrate = sigma == "estimate" if options.integrate is None else options.integrate
    if options.integrate is None and options.sigma is None:
        integrate &= bool(recruitment.integrate)
    return options.model_copy(update={"integrate": integrate})


def _movement(data: xr.Dataset, options: Movement) -> Movement:
    _check_blocks("movement", data, options, later=False)
    changes = options.deviations and _with_sigma(options.deviations, 0.3)
    return options.model_copy(update={"deviations": changes})


def _tags(data: xr.Dataset, options: Tags) -> Tags:
    if "released" not in data:
        return options
    reporting, known = options.reporting, data.sizes["liberty"]
    _check_blocks("tags.reporting", data, reporting)
    _check_blocks("tags", data, options)
    longest = options.max_years_at_liberty or known
    _refuse(
        longest > known,
        f"tags.max_years_at_liberty is {longest}, but the data go only to {known}.",
        "Lower it. If none were recaptured after longer, add a row of 0 recaptures for that time.",
    )
    _refuse(
        options.first_fitted_year_at_liberty > longest,
        f"tags.first_fitted_year_at_liberty is {options.first_fitted_year_at_liberty}.",
        f"Choose one from 1 to {longest}.",
    )
    _refuse(
        reporting.prior and reporting.symmetric_prior,
        "tags.reporting has both a prior and a symmetric_prior.",
        "Keep one.",
    )
    ages = tuple(data["age"].values.tolist())
    cancels = options.likelihood.endswith("recapture") and not reporting.by_region
    filled = {
        "max_years_at_liberty": longest,
        "age_pools": ages if options.age_pools is None else options.age_pools,
        "reporting": reporting.model_copy(
            update={"rate": reporting.rate or (1.0 if cancels else "estimate")}
        ),
    }
    return options.model_copy(update=filled)


def _fleet(data: xr.Dataset, fleet: str, fleets: Mapping[str, Fleet], first_age: int) -> Fleet:
    options = fleets[fleet]
    comps = {
        source: _compositions(data, fleet, source, getattr(options, source))
        for source in COMPOSITIONS
        if has(data, source, fleet)
    }
    sexed = any(chosen.structure in ("split", "joint") for chosen in comps.values())
    _check_index(data, fleet, options)
    filled = {
        "fishing": _fishing(data, fleet, options.fishing),
        "selectivity": _selectivity(data, fleet, fleets, sexed, first_age),
    }
    return options.model_copy(update=filled | comps)


def _fishing(data: xr.Dataset, fleet: str, options: Fishing) -> Fishing:
    pooled = options.pooled or ("by_region" if pooled_years(data, fleet).any() else None)
    return _with_sigma(options, 1.0).model_copy(update={"pooled": pooled})


def _check_initial_fishing(data: xr.Dataset, settings: SporcSettings) -> None:
    fleet = next(name for name in settings.fleets if has(data, "catch", name))
    fished = of_fleet(data, "catch", fleet) > 0
    only_shared = fished.any(0) & ~(fished & ~shared_years(data, settings, fleet)).any(0)
    _refuse(
        settings.initial.f_proportion and only_shared.any(),
        f"initial.f_proportion needs the mean F of {fleet} in each region, but some have none.",
        f'Set it to 0, or set fleets.{fleet}.fishing.pooled = "by_region".',
    )


def _check_index(data: xr.Dataset, fleet: str, options: Fleet) -> None:
    name = f"fleets.{fleet}.index"
    _check_blocks(name, data, options.index)
    known = labels(data, "covariate_name") if "covariate" in data else []
    for covariate, degree in options.index.covariates.items():
        cause = f"{name}.covariates names {quoted(covariate)}"
        remedy = suggestion(covariate, known) if known else "Add covariates.csv."
        _refuse(covariate not in known, f"{cause}, which is not in the data.", remedy)
        values = data["covariate"].sel(covariate_name=covariate).values
        seen = of_fleet(data, "index", fleet) > 0
        for year in data["year"].values[(seen & np.isnan(values)).any(1)]:
            _refuse(True, f"{cause}, which has no value in {year}.", "Give one for each index.")
        few = seen.any() and len(np.unique(values[seen])) <= degree
        _refuse(
            few, f"{cause}, which has too few different values.", "Lower its degree, or drop it."
        )


def _selectivity(
    data: xr.Dataset, fleet: str, fleets: Mapping[str, Fleet], sexed: bool, first_age: int
) -> Selectivity:
    name, options = f"fleets.{fleet}.selectivity", fleets[fleet].selectivity
    if other := options.same_as:
        own = [key for key, value in fleets.items() if not value.selectivity.same_as]
        cause = f"{name}.same_as is {quoted(other)}, which is no fleet with a curve of its own."
        _refuse(other not in own, cause, suggestion(other, own))
        return Selectivity(same_as=other)
    _check_blocks(name, data, options)
    _refuse(
        options.over == "length" and "size_at_age" not in data,
        f"{name} is over lengths, but the data have no size at age.",
        "Add size_at_age.csv, or use ages.",
    )
    first = first_age if options.over == "age" else data["length"].item(0)
    _refuse(
        options.form in ("gamma", "power") and first <= 0,
        f"{name} is a {options.form} curve, which has no value at {options.over} 0.",
        "Choose another form"
        + (", or set first_selectivity_age = 1." if options.over == "age" else "."),
    )
    for parameter in options.prior:
        known = FORMS[options.form][1]
        cause = f"{name}.prior names {quoted(parameter)}, which a {options.form} curve lacks."
        _refuse(parameter not in known, cause, suggestion(parameter, known))
    filled = {
        "by_sex": sexed if options.by_sex is None else options.by_sex,
        "deviations": options.deviations and _deviations(name, options, options.deviations),
    }
    return options.model_copy(update=filled)


def _deviations(
    name: str, curve: Selectivity, options: SelectivityDeviations
) -> SelectivityDeviations:
    name, process = f"{name}.deviations", options.process
    _refuse(
        process.startswith("gmrf") and curve.over == "length",
        f"{name} follow cohorts, which lengths do not have.",
        'Set process = "ar1_2d", or use ages.',
    )
    unused = {"rho_year", "rho_bin", "rho_cohort"} - set(options.correlations)
    for setting in sorted(
        unused | ({"bin_smoothing", "standardise"} if options.on_parameters else set())
    ):
        cause = f"{name}.{setting} is set, but the {process} process has no use for it."
        _refuse(getattr(options, setting), cause, "Remove it, or choose another process.")
    options = _with_sigma(options, 0.2)
    usual = "estimate" if options.integrate else 0.0
    unset = [rho for rho in options.correlations if getattr(options, rho) is None]
    return options.model_copy(update=dict.fromkeys(unset, usual))


def _compositions(data: xr.Dataset, fleet: str, source: str, options: Compositions) -> Compositions:
    name, sampled = f"fleets.{fleet}.{source}", str(of_fleet(data, f"{source}_structure", fleet))
    structure, sexes = options.structure or sampled, data.sizes["sex"]
    sexed = structure in ("split", "joint")
    _refuse(
        (sexed and sexes > 1 and sampled in ("aggregated", "unsexed"))
        or (structure != sampled == "aggregated" and data.sizes["region"] > 1),
        f"{name}.structure is {structure}, but the samples are {sampled}.",
        f'Set it to "{sampled}".',
    )
    _refuse(
        options.likelihood == "logistic_normal_2d" and (structure != "joint" or sexes == 1),
        f"{name}.likelihood correlates the sexes, which needs joint samples of two or more.",
        'Set structure = "joint", or likelihood = "logistic_normal_ar1".',
    )
    count = sexes if structure == "split" else 1
    _refuse(
        isinstance(options.weight, tuple) and len(options.weight) not in (1, count),
        f"{name}.weight has the wrong length.",
        "Give one number or, for split samples, one for each sex.",
    )
    _refuse(
        (options.by_sex and structure != "split")
        or (options.by_region and structure == "aggregated"),
        f"{name} has a dispersion by sex or region, but its samples are {structure}.",
        "Remove by_sex or by_region.",
    )
    added = options.added_constant
    if options.likelihood.startswith("logistic"):
        cause = f"{name}.added_constant is set, but the logistic-normal drops empty bins."
        _refuse(added, cause, "Remove it.")
        added = 0.0
    elif added is None:
        added = ADDED_CONSTANT if sexed or options.likelihood == "multinomial" else 0.0
    return options.model_copy(update={"structure": structure, "added_constant": added})


def _refuse(condition: object, cause: str, remedy: str) -> None:
    if condition:
        raise InputError(cause, remedy)


def _check_blocks(name: str, data: xr.Dataset, options: Section, *, later: bool = True) -> None:
    """Refuse blocks outside the model's years or ages, unless `later` years are allowed."""
    for setting in ("year_blocks", "age_blocks", "age_pools"):
        dim = setting.partition("_")[0]
        first, last = data[dim].values[[0, -1]].tolist()
        for start in getattr(options, setting, None) or ():
            _refuse(
                not first <= start <= (MAX_YEAR if later and dim == "year" else last),
                f"{name}.{setting} has the {dim} {start}.",
                f"Give the first {dim} of each, from {first} to {last}.",
            )


def _with_sigma(options: D, usual: float) -> D:
    """By default deviations are integrated if their sigma is estimated, and the reverse."""
    sigma = options.sigma or ("estimate" if options.integrate else usual)
    integrate = sigma == "estimate" if options.integrate is None else options.integrate
    return options.model_copy(update={"sigma": sigma, "integrate": integrate})
