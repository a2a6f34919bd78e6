"""The hake model as a member of the zoo."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpyro.distributions import constraints

from inference import Fit, Problem
from zoo.biology.population import Population
from zoo.biology.recruitment import beverton_holt
from zoo.family import COLLAPSE, Family, Run
from zoo.files.folder import is_tidy
from zoo.models.hake import files, tidy, writing
from zoo.models.hake.design import SCALARS, Form, arrays, bias, design, years_with
from zoo.models.hake.lines import lines_of
from zoo.models.hake.model import hake
from zoo.models.hake.objective import components
from zoo.models.hake.ramp import fit_ramp
from zoo.models.hake.settings import HakeSettings, adapt, resolve
from zoo.observations import Observation


class Hake(Family[HakeSettings]):
    name = "hake"
    title = "Age-structured model of Pacific hake, from Stock Synthesis files"
    settings = HakeSettings
    series: ClassVar[Mapping[str, str]] = {
        "ssb": "Spawning biomass (t)",
        "recruitment": "Recruitment (thousands)",
        "apical_f": "Apical F (per year)",
        "depletion": "SSB relative to unfished",
    }

    def recognises(self, folder: Path) -> bool:
        return files.recognises(folder) or tidy.recognises(folder)

    def read(self, folder: Path, *, simulated: bool = False) -> xr.Dataset:
        layout = tidy if is_tidy(folder, tidy.FECUNDITY, files.STARTER) else files
        return layout.read(folder)

    def write(self, data: xr.Dataset, folder: Path) -> None:
        writing.write(data, folder)

    def write_tables(self, data: xr.Dataset, folder: Path) -> None:
        tidy.write(data, folder)

    def resolve(self, data: xr.Dataset, settings: HakeSettings) -> HakeSettings:
        return resolve(data, settings)

    def adapt(self, settings: HakeSettings, methods: Collection[str]) -> dict[str, Any]:
        return adapt(settings, methods)

    def fit(self, data: xr.Dataset, settings: HakeSettings, run: Run) -> Fit:
        fit = super().fit(data, settings, run)
        if settings.bias_correction != "update" or not fit.converged:
            return fit
        years, se = np.array(design(data).deviation_years), fit.se["recruitment_deviation"]
        return run({"ramp": fit_ramp(years, se, float(fit.estimate["sigma_R"]))})

    def unusable(self, drawn: Mapping[str, np.ndarray]) -> str:
        if drawn["catch_shortfall"] > COLLAPSE:
            return "the stock was too small to give its catch"
        return super().unusable(drawn)

    def notes(self, data: xr.Dataset, settings: HakeSettings) -> list[str]:
        notes = [
            "Deviations are penalised, and the objective is Stock Synthesis's."
            if settings.deviations == "penalised"
            else "Deviations are independent random effects, with no sum-to-zero constraint."
        ]
        if settings.bias_correction == "full":
            notes.append("Every recruitment has the full bias correction, in place of the ramp.")
        else:
            form = (
                "The bias ramp rises from {:g} to {:g}, falls from {:g} to {:g}, and peaks at {:g}."
            )
            notes.append(form.format(*settings.ramp or ()))
        if outside := data.attrs.get("rows_outside"):
            notes.append(f"Rows of the data file outside the model's years, not fitted: {outside}.")
        return notes

    def problem(self, data: xr.Dataset, settings: HakeSettings) -> Problem:
        form = design(data)
        numbers = arrays(data, form, settings)
        start, hold = _starts(data, form, settings)
        deviations = ["log_strength"]
        if form.varying:
            deviations.append("selectivity_deviation")
            hold["selectivity_deviation"] = np.where(numbers["varies"], np.nan, 0.0)
        penalised = settings.deviations == "penalised"
        positive = [*self.series, "R0", "B0", "numbers", "fishing_mortality"]
        positive += [f"index_{fleet}_predicted" for fleet in numbers["index"]]
        shares = ["selectivity", *(f"ages_{fleet}_predicted" for fleet in numbers["ages"])]
        unweighted = [
            site for site, own in form.sites.items() if not any(x.prior_type for x in own.values())
        ]
        dims, coords = _labels(data, form, numbers)
        return Problem(
            hake,
            (numbers, form),
            random=() if penalised else deviations,
            penalised=deviations if penalised else (),
            flat=["sigma_R", *unweighted, *(["log_q"] if numbers["index"] else [])],
            start=start,
            hold=hold,
            supports=dict.fromkeys(positive, constraints.positive)
            | dict.fromkeys(shares, constraints.unit_interval),
            dims=dict.fromkeys(self.series, ("year",)) | dims,
            coords=coords,
        )

    def parameters(self, data: xr.Dataset, settings: HakeSettings) -> list[str]:
        form = design(data)
        surveyed = ["log_q"] if any(fleet.q is not None for fleet in form.fleets) else []
        others = [site for site in form.sites if site not in SCALARS]
        varying = ["selectivity_deviation"] if form.varying else []
        return [
            *SCALARS,
            "sigma_R",
            "R0",
            "B0",
            *surveyed,
            *others,
            "recruitment_deviation",
            *varying,
        ]

    def observations(self, data: xr.Dataset, settings: HakeSettings) -> list[Observation]:
        found = []
        kinds: Any = ("index", "log_", "index"), ("ages", "", "composition")
        for variable, prefix, kind in kinds:
            for i, fleet in enumerate(data["fleet"].values.tolist()):
                if len(years := years_with(data, variable, i)):
                    table = data[variable].isel(fleet=i, year=years, drop=True)
                    table = table.rename(bin="age") if "bin" in table.dims else table
                    site = f"{variable}_{fleet}"
                    found.append(
                        Observation(prefix + site, fleet, kind, table, f"{site}_predicted")
                    )
        return found

    def with_observations(
        self, data: xr.Dataset, settings: HakeSettings, values: Mapping[str, np.ndarray]
    ) -> xr.Dataset:
        index, ages = data["index"].copy(), data["ages"].copy()
        for i, fleet in enumerate(data["fleet"].values.tolist()):
            if len(years := years_with(data, "index", i)):
                index.values[i, years] = np.exp(values[f"log_index_{fleet}"])
            if len(years := years_with(data, "ages", i)):
                ages.values[i, years] = values[f"ages_{fleet}"]
        return data.assign(index=index, ages=ages)

    def peel(
        self, data: xr.Dataset, settings: HakeSettings, problem: Problem, last_year: int
    ) -> Problem:
        numbers, form = problem.args
        peeled = form.years[-2] - last_year
        ramp = np.array(settings.ramp) - [0, 0, peeled, peeled, 0]
        moved = settings.model_copy(update={"ramp": tuple(ramp)})
        main = np.array(form.deviation_years) <= data["main_years"].values[1] - peeled
        assessed = np.array(form.years)[:, None] <= last_year
        changes = {
            "bias": bias(moved, form.deviation_years),
            "centred": numbers["centred"] * main,
            "catch_precision": numbers["catch_precision"] * assessed,
        }
        return problem.replace(args=(numbers | changes, form))

    def selectivity(self, fit: Fit) -> xr.Dataset:
        return fit.labelled("selectivity").isel(year=slice(-1))

    def population(
        self, data: xr.Dataset, settings: HakeSettings, sites: Mapping[str, xr.DataArray]
    ) -> Population:
        r0, ssb0, steepness = (sites[name].values for name in ("R0", "B0", "h"))
        fished = {"year": slice(-1)}
        f = sites["fishing_mortality"].rename(fishery="fleet").isel(fished)
        return Population(
            numbers=sites["numbers"].isel(fished),
            fishing_mortality=f,
            pressure="apical_f",
            natural_mortality=sites["M"],
            fecundity=data["fecundity"].isel(fished),
            catch_weight=data["weight"].sel(fleet=f["fleet"]).isel(fished),
            recruitment_curve=lambda ssb: beverton_holt(ssb, r0, ssb0, steepness),
            recruitment_lag=0,
            recruitment_sd=sites["sigma_R"],
            bias_corrected=True,
        )

    def tables(self, data: xr.Dataset, settings: HakeSettings, fit: Fit) -> dict[str, pd.DataFrame]:
        tables = {site: fit.table(site) for site in ("numbers", "fishing_mortality")}
        if settings.deviations == "penalised" and np.isfinite(fit.objective):
            tables["components"] = components(fit, data["main_years"].values[1])
        return tables


def _starts(
    data: xr.Dataset, form: Form, settings: HakeSettings
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The control file's initial values, as starts just inside their bounds or as held values."""
    start: dict[str, Any] = {"log_strength": 0.0}
    hold: dict[str, Any] = {}
    for site, lines in form.sites.items():
        shape = () if site in SCALARS else (-1,)
        low, high, initial, *_, estimated = np.array(list(lines.values())).T[:7].reshape(7, *shape)
        start[site] = np.clip(initial, low + 1e-3 * (high - low), high - 1e-3 * (high - low))
        hold[site] = np.where(estimated, np.nan, initial)
    if settings.sigma_r == "estimate":
        start["sigma_R"] = lines_of(data)["sigma_R"].initial
    else:
        hold["sigma_R"] = settings.sigma_r
    # Catchability starts as if each survey saw half of the unfished biomass.
    unfished = np.exp(start["log_R0"] - start["M"] * data["age"]) * data["weight"]
    ratio = np.log(2 * data["index"] / unfished.sum("age")).values
    if seen := [row[np.isfinite(row)].mean() for row in ratio if np.isfinite(row).any()]:
        start["log_q"] = np.array(seen)
    return start, hold


def _labels(
    data: xr.Dataset, form: Form, numbers: dict[str, Any]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The axes of every site that has any but the series, and the labels along each axis."""
    names = data["fleet"].values
    coords: dict[str, Any] = {dim: data[dim].values for dim in ("year", "age", "fleet")} | {
        "deviation_year": np.array(form.deviation_years),
        "selectivity_year": np.array(form.selectivity_years),
        "fishery": names[list(form.fisheries)],
        "survey": list(numbers["index"]),
        "noisy_survey": [fleet.name for fleet in form.fleets if fleet.extra_sd is not None],
        "sampled_fleets": [
            " and ".join(fleet.name for fleet in form.fleets if fleet.theta == position)
            for position in range(len(form.sites.get("log_theta", ())))
        ],
        "step": [f"{names[fleet]}, to age {age}" for fleet, age in form.steps],
        "varying_step": [f"{names[fleet]}, to age {age}" for fleet, age in form.varying],
    }
    dims: dict[str, Any] = {
        **dict.fromkeys(("log_strength", "recruitment_deviation"), ("deviation_year",)),
        "log_q": ("survey",),
        "extra_sd": ("noisy_survey",),
        "log_theta": ("sampled_fleets",),
        "selectivity_step": ("step",),
        "selectivity_sd": ("varying_step",),
        "selectivity_deviation": ("varying_step", "selectivity_year"),
        "numbers": ("year", "age"),
        "fishing_mortality": ("year", "fishery", "age"),
        "selectivity": ("fleet", "year", "age"),
    }
    dims = {site: axes for site, axes in dims.items() if len(coords[axes[0]])}
    for variable, prefix, axes in (("index", "log_", ()), ("ages", "", ("age",))):
        for fleet, seen in numbers[variable].items():
            site = f"{prefix}{variable}_{fleet}"
            coords[f"{site}_year"] = coords["year"][seen["years"]]
            dims[site] = (f"{site}_year", *(f"read_{axis}" for axis in axes))
            dims[f"{variable}_{fleet}_predicted"] = ("year", *axes)
    return dims, coords | {"read_age": data["bin"].values}
