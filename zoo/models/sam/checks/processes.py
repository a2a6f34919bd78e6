"""Checks of the settings of fishing, recruitment and the modelled tables."""

import numpy as np
import xarray as xr

from zoo.files.lowestoft import dataset
from zoo.models.sam.checks.keys import by_age, error, numbered
from zoo.models.sam.coverage import Coverage, each, rows
from zoo.models.sam.settings import DEPENSATORY, TABLES, SamSettings, modelled_tables, table_keys
from zoo.wording import listed


def states(settings: SamSettings, cover: Coverage) -> None:
    state = rows(settings.f_state)
    numbered("f_state", state, cover.informed[: len(state)], "no age with catches")
    forms = each(settings.f_correlation, len(state))
    if "separable" in forms and len(forms) > 1:
        cause = "cannot be separable with several catch fleets."
        raise error("f_correlation", cause, "Choose another form.")
    if "separable" not in forms:
        youngest = np.zeros(state.shape, dtype=bool)
        youngest.flat[[np.argmax(state == key) for key in range(state.max() + 1)]] = True
        users = "no F state (each takes the key of its youngest age)"
        by_age("f_sd_key", rows(settings.f_sd_key), youngest, cover, users)
    keys = np.asarray(settings.n_sd_key)
    by_age("n_sd_key", keys, np.ones(keys.shape, dtype=bool), cover, "no age")


def mean_f(settings: SamSettings, cover: Coverage) -> None:
    (first, last), (min_age, max_age) = np.asarray(settings.fbar_ages), cover.ages[[0, -1]]
    if not min_age <= first <= last <= max_age:
        remedy = f"Give a first and a last age from {min_age} to {max_age}."
        raise error("fbar_ages", f"is {first} to {last}.", remedy)
    if rows(settings.f_state)[:, first - min_age : last - min_age + 1].max() < 0:
        raise error("fbar_ages", "covers no age that is fished.", "Choose ages with an F state.")


def recruitment(settings: SamSettings, cover: Coverage) -> None:
    if settings.recruitment == "constant":
        # The first year's recruitment has no density, so it cannot be a period by itself.
        ends = [cover.years[0], *settings.recruitment_breaks, cover.years[-1]]
        if min(np.diff(ends)) <= 0:
            remedy = f"Give years in rising order, from {ends[0] + 1} to {ends[-1] - 1}."
            raise error("recruitment_breaks", "leaves a period without recruitments.", remedy)
    curves = DEPENSATORY.get(settings.depensation)
    if curves and settings.recruitment not in curves:
        cause = f"cannot be {settings.depensation} for {settings.recruitment} recruitment."
        raise error("depensation", cause, f"It can for {listed(curves)}.")


def tables(data: xr.Dataset, settings: SamSettings, cover: Coverage) -> None:
    """A known table has no gap. A modelled one has logs, and something to inform each key."""
    modelled = modelled_tables(settings)
    for table in TABLES:
        if table not in modelled:
            dataset.require_known(data, table)
            continue
        values = data[table].sel(age=cover.ages).values.reshape(-1, *cover.present.shape[1:])
        if table != "maturity" and (zeros := np.argwhere(values <= 0)).size:
            cells = dict.fromkeys(f"age {cover.ages[a]} in {cover.years[y]}" for _, y, a in zeros)
            cause = f"takes the logs of that table, which is 0 for {listed(cells, 4)}."
            raise error(f"{table}_model", cause, "Write NA where a value is unknown.")
        for name in table_keys(table):
            keys = rows(getattr(settings, name))
            by_age(name, keys, np.ones(keys.shape, dtype=bool), cover, "no age")
            numbered(name, keys, np.isfinite(values).any(axis=1), "no value in the table")
