"""One fleet's settings checked against its data, with every default filled in."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from zoo.models.sporc.checks import check_blocks, refuse, with_sigma
from zoo.models.sporc.data import COMPOSITIONS, has, labels, of_fleet
from zoo.models.sporc.fleet_settings import Compositions, Fleet, Selectivity, SelectivityDeviations
from zoo.models.sporc.selectivity import FORMS
from zoo.wording import quoted, suggestion

ADDED_CONSTANT = 0.001


def resolve_fleet(data: xr.Dataset, fleet: str, fleets: Mapping[str, Fleet]) -> Fleet:
    options = fleets[fleet]
    comps = {
        source: _compositions(data, fleet, source, getattr(options, source))
        for source in COMPOSITIONS
        if has(data, source, fleet)
    }
    sexed = any(chosen.structure in ("split", "joint") for chosen in comps.values())
    _check_index(data, fleet, options)
    filled = {
        "fishing": with_sigma(options.fishing, 1.0),
        "selectivity": _selectivity(data, fleet, fleets, sexed),
    }
    return options.model_copy(update=filled | comps)


def _check_index(data: xr.Dataset, fleet: str, options: Fleet) -> None:
    name = f"fleets.{fleet}.index"
    check_blocks(name, data, options.index)
    known = labels(data, "covariate_name") if "covariate" in data else []
    for covariate, degree in options.index.covariates.items():
        cause = f"{name}.covariates names {quoted(covariate)}"
        remedy = suggestion(covariate, known) if known else "Add covariates.csv."
        refuse(covariate not in known, f"{cause}, which is not in the data.", remedy)
        values = data["covariate"].sel(covariate_name=covariate).values
        seen = of_fleet(data, "index", fleet) > 0
        for year in data["year"].values[(seen & np.isnan(values)).any(1)]:
            refuse(True, f"{cause}, which has no value in {year}.", "Give one for each index.")
        few = seen.any() and len(np.unique(values[seen])) <= degree
        refuse(
            few, f"{cause}, which has too few different values.", "Lower its degree, or drop it."
        )


def _selectivity(
    data: xr.Dataset, fleet: str, fleets: Mapping[str, Fleet], sexed: bool
) -> Selectivity:
    name, options = f"fleets.{fleet}.selectivity", fleets[fleet].selectivity
    if other := options.same_as:
        own = [key for key, value in fleets.items() if not value.selectivity.same_as]
        cause = f"{name}.same_as is {quoted(other)}, which is no fleet with a curve of its own."
        refuse(other not in own, cause, suggestion(other, own))
        return Selectivity(same_as=other)
    check_blocks(name, data, options)
    refuse(
        options.over == "length" and "size_at_age" not in data,
        f"{name} is over lengths, but the data have no size at age.",
        "Add size_at_age.csv, or use ages.",
    )
    refuse(
        options.form in ("gamma", "power") and data[options.over].item(0) <= 0,
        f"{name} is a {options.form} curve, which has no value at {options.over} 0.",
        "Choose another form.",
    )
    for parameter in options.prior:
        known = FORMS[options.form][1]
        cause = f"{name}.prior names {quoted(parameter)}, which a {options.form} curve lacks."
        refuse(parameter not in known, cause, suggestion(parameter, known))
    filled = {
        "by_sex": sexed if options.by_sex is None else options.by_sex,
        "deviations": options.deviations and _deviations(name, options, options.deviations),
    }
    return options.model_copy(update=filled)


def _deviations(
    name: str, curve: Selectivity, options: SelectivityDeviations
) -> SelectivityDeviations:
    name, process = f"{name}.deviations", options.process
    refuse(
        process.startswith("gmrf") and curve.over == "length",
        f"{name} follow cohorts, which lengths do not have.",
        'Set process = "ar1_2d", or use ages.',
    )
    unused = {"rho_year", "rho_bin", "rho_cohort"} - set(options.correlations)
    for setting in sorted(
        unused | ({"bin_smoothing", "standardise"} if options.on_parameters else set())
    ):
        cause = f"{name}.{setting} is set, but the {process} process has no use for it."
        refuse(getattr(options, setting), cause, "Remove it, or choose another process.")
    options = with_sigma(options, 0.2)
    usual = "estimate" if options.integrate else 0.0
    unset = [rho for rho in options.correlations if getattr(options, rho) is None]
    return options.model_copy(update=dict.fromkeys(unset, usual))


def _compositions(data: xr.Dataset, fleet: str, source: str, options: Compositions) -> Compositions:
    name, sampled = f"fleets.{fleet}.{source}", str(of_fleet(data, f"{source}_structure", fleet))
    structure, sexes = options.structure or sampled, data.sizes["sex"]
    sexed = structure in ("split", "joint")
    refuse(
        (sexed and sexes > 1 and sampled in ("aggregated", "unsexed"))
        or (structure != sampled == "aggregated" and data.sizes["region"] > 1),
        f"{name}.structure is {structure}, but the samples are {sampled}.",
        f'Set it to "{sampled}".',
    )
    refuse(
        options.likelihood == "logistic_normal_2d" and (structure != "joint" or sexes == 1),
        f"{name}.likelihood correlates the sexes, which needs joint samples of two or more.",
        'Set structure = "joint", or likelihood = "logistic_normal_ar1".',
    )
    count = sexes if structure == "split" else 1
    refuse(
        isinstance(options.weight, tuple) and len(options.weight) not in (1, count),
        f"{name}.weight has the wrong length.",
        "Give one number or, for split samples, one for each sex.",
    )
    refuse(
        (options.by_sex and structure != "split")
        or (options.by_region and structure == "aggregated"),
        f"{name} has a dispersion by sex or region, but its samples are {structure}.",
        "Remove by_sex or by_region.",
    )
    added = options.added_constant
    if options.likelihood.startswith("logistic"):
        cause = f"{name}.added_constant is set, but the logistic-normal drops empty bins."
        refuse(added, cause, "Remove it.")
        added = 0.0
    elif added is None:
        added = ADDED_CONSTANT if sexed or options.likelihood == "multinomial" else 0.0
    return options.model_copy(update={"structure": structure, "added_constant": added})
