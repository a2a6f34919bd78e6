"""Write settings as the ``.cfg`` that SAM's ``loadConf`` reads."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from zoo.files.numbers import spell
from zoo.models.sam.coverage import covered, each, rows
from zoo.models.sam.files.fields import CODES, FIELDS, RECRUITMENT
from zoo.models.sam.settings import TABLES, SamSettings, modelled_tables, table_keys
from zoo.wording import listed


def write_config(data: xr.Dataset, settings: SamSettings, path: Path) -> list[str]:
    """Write resolved `settings`, and give a sentence on each that such a file cannot hold."""
    values, lacking = _in_full(data, settings), list(_lacking(settings))
    # SAM needs at least one comment, and a line under each name.
    lines = ["# A configuration for SAM, written by stockzoo.", *(f"# {s}" for s in lacking)]
    for field, (name, _) in FIELDS.items():
        if name == "scaled_years":
            lines += ["", "$noScaledYears", str(len(settings.scaled_years))]
        lines += ["", f"${field}", f"# {name}"]
        lines += [_line(field, row) for row in np.atleast_2d(values[name]).tolist()]
    path.write_text("\n".join([*lines, "", ""]), encoding="utf-8", newline="\n")
    return lacking


def _line(field: str, row: list) -> str:
    codes = {meaning: code for code, meaning in CODES.get(field, {}).items()}
    values = (codes.get(value, value) for value in row)
    return " ".join(f'"{x}"' if isinstance(x, str) else spell(x) for x in values)


def _in_full(data: xr.Dataset, settings: SamSettings) -> dict[str, np.ndarray]:
    """Each setting with an entry for every fleet and age, and NaN for SAM's NA."""
    cover = covered(data, settings)
    (fleets, ages), catches = cover.seen.shape, cover.catch_fleets
    values = settings.model_dump()
    for name in ("f_state", "f_sd_key"):
        values[name] = np.vstack([rows(values[name]), np.full((fleets - catches, ages), -1)])
    for table in TABLES:
        for name in table_keys(table) if table not in modelled_tables(settings) else ():
            values[name] = np.full((catches if table == "catch_weight" else 1, ages), np.nan)
    codes = {form: code for code, form in RECRUITMENT.items()}
    numbers: dict[object, int] = {name: number for number, name in enumerate(cover.fleets, 1)}
    is_ar = cover.steps(settings).any(axis=1, keepdims=True)
    values |= {
        "f_correlation": each(settings.f_correlation, catches),
        "component_sd_key": settings.component_sd_key or (),
        "obs_correlation": np.where(cover.kinds == "summed", "NA", values["obs_correlation"]),
        "obs_correlation_key": np.where(is_ar, values["obs_correlation_key"], -1),
        "recruitment": codes[settings.recruitment, settings.depensation],
        "index_of": cover.indices(settings),
        "obs_likelihood": settings.obs_likelihood or ["lognormal"] * fleets,
        "obs_weights": each(settings.obs_weights, fleets),
        "n_heavy_tails": each(settings.n_heavy_tails, ages),
        "obs_heavy_tails": each(settings.obs_heavy_tails, fleets),
        "obs_sd_link_key": settings.obs_sd_link_key or np.full((fleets, ages), -1),
        "extra_sd": [[numbers.get(f, f), *rest] for f, *rest in settings.extra_sd],
    }
    return {name: np.asarray(values[name]) for name, _ in FIELDS.values()}


def _lacking(settings: SamSettings) -> Iterator[str]:
    for name, argument in (("hold", "map"), ("lower", "lower"), ("upper", "upper")):
        if given := getattr(settings, name):
            names = listed(" ".join(parameter.split()) for parameter in given)
            yield f"A .cfg cannot hold the setting {name} ({names}). Give sam.fit its {argument}."
    if settings.estimate_m_scale:
        yield "SAM has no estimate_m_scale, and takes natural mortality as it is in the data."
