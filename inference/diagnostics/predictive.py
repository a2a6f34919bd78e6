"""Predictive checks: could the model have made these data?

Gelman, Meng and Stern, "Posterior predictive assessment of model fitness via realized
discrepancies".
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from inference.diagnostics import discrepancies as statistic
from inference.diagnostics.discrepancies import Table
from inference.diagnostics.linearised import onwards, short_draws
from inference.diagnostics.position import time_of
from inference.diagnostics.randomness import holm
from inference.errors import ModelError, require_sites
from inference.model import replay
from inference.model.joint import Joint
from inference.model.moments import moments
from inference.model.simulation import Forwards
from inference.model.tracing import sites
from inference.problem import Problem
from inference.progress import Progress, silent
from inference.results.fit import Fit
from inference.results.normal import JointNormal
from inference.results.terms import Labels, labels_at

LEVEL, LEAST_DRAWS, CENTRE_SAMPLES = 0.05, 100, 32
CHECKS = {
    "prior": "under the priors",
    "process": "with the process drawn afresh",
    "states": "given the fitted states",
}
ONE_SIDED = {("prior", "spread"), ("states", "spread"), ("states", "extreme")}
"""Quiet data are no fault here: vague priors, fitting and weights all make them seem so."""
TESTS = ["check", "site", "statistic", "observed", "predicted", "lower", "upper", "p_value"]

Draws = dict[str, np.ndarray]
Pairs = dict[str, tuple[np.ndarray, np.ndarray]]
"""By name, a statistic of the data and of their replicates, for each draw."""


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck:
    """Data beside replicates of them, under up to three checks.

    ``prior`` draws everything from the priors. ``process`` keeps the fitted parameters and draws
    the random effects afresh. ``states`` keeps those too, and draws only the observations.

    Attributes
    ----------
    tests
        For each check, site and statistic: its ``observed`` value, the median (``predicted``) and
        95% interval of its replicates, a ``p_value``, and whether it ``fails`` at the 5% level
        after Holm's allowance for the number of tests.
    values
        For each check and observation: the same four figures, and its ``pit``, the share of
        replicates below it.
    observed, replicates
        The data by site, and their replicates by check, site and draw. Gaps are NaN.
    quantities
        Draws of the other sites that were asked for, by check and site.
    notes
        Sentences, of which the first is the finding.
    """

    tests: pd.DataFrame
    values: pd.DataFrame
    observed: Mapping[str, np.ndarray]
    replicates: Mapping[str, Mapping[str, np.ndarray]]
    quantities: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Predictive check. {' '.join(self.notes)}>"

    @property
    def flagged(self) -> bool:
        """Whether any test fails."""
        return bool(self.tests["fails"].any())


def predictive_check(
    fit: Fit | Problem,
    *,
    draws: int = 1000,
    seed: int = 0,
    process: Collection[str] | None = None,
    quantities: Collection[str] = (),
    along: str | Collection[str] = ("year", "time"),
    progress: Progress = silent,
) -> PredictiveCheck:
    """Compare the data with replicates from the priors and from a fit by any method.

    Posterior predictive p-values use the data twice, so they err towards passing the model.

    Parameters
    ----------
    fit
        A `Problem` alone has only the check of its priors.
    draws, seed
        How many replicates each check makes, and their seed.
    process
        The latent sites to draw afresh. By default, the problem's `process`.
    quantities
        Latent or deterministic sites whose draws are wanted too.
    along
        The axis of time is the one whose name is, or ends in, one of these. A site that has none
        has no tests over time.
    """
    if draws < LEAST_DRAWS:
        raise ModelError(f"draws is {draws}. Give {LEAST_DRAWS} or more.")
    problem = fit if isinstance(fit, Problem) else fit.problem
    found, notes = sites(problem), list[str]()
    process = problem.process if process is None else _names(process)
    require_sites("process", process, found.latent)
    require_sites("quantities", quantities := _names(quantities), found.latent | found.derived)
    if isinstance(fit, Fit) and fit.uncertainty is None:
        raise ModelError(f"This fit has no joint uncertainty to draw from. {fit.verdict}")
    progress("Drawing replicates")
    posterior = _start(problem) if isinstance(fit, Problem) else fit.draws(draws, seed)
    latent = {name: posterior[name] for name in found.latent}
    given = replay.observations(problem, latent, list(found.observed), seed)
    present = {n: given["present", n][0] for n in found.observed if given["present", n][0].any()}
    if not present:
        raise ModelError("The model has no observations to check.")
    if undrawn := [name for name in found.observed if ("predicted", name) not in given]:
        cause = f"The distribution of the observations {undrawn[0]!r} cannot be drawn from."
        raise ModelError(f"{cause} Give its class a `sample` method.")
    observed = {n: np.where(seen, given["value", n][0], np.nan) for n, seen in present.items()}
    tables = _Tables(problem, observed, along)

    forwards, drawn = Forwards(problem), dict[str, Draws]()
    kept: dict[str, Draws] = {"prior": {}}
    if isinstance(fit, Fit) and process:
        kept["process"] = {name: latent[name] for name in latent if name not in process}
    for number, check in enumerate(kept, start=1):
        seeds = replay.seeds(seed, 3 * draws)[number * draws :][:draws]
        try:
            drawn[check] = forwards(kept[check], seeds, [*present, *quantities])
        except ModelError as error:
            if isinstance(fit, Problem):
                raise
            notes.append(f"There is no check {CHECKS[check]}. {str(error).partition('. ')[0]}.")
    progress("Comparing them with the data")
    with np.errstate(all="ignore"):
        pairs = {check: dict(tables.about_replicates(check, drawn[check])) for check in drawn}
        if isinstance(fit, Fit):
            replicates = {name: given["predicted", name] * 1.0 for name in present}
            replicates, errors = _given_states(fit, latent, replicates, observed, seed)
            drawn["states"] = replicates | {name: posterior[name] for name in quantities}
            pairs["states"] = {name: tables.of_errors(name, *errors[name]) for name in present}
    copies = {
        check: {name: np.where(seen, values[name], np.nan) for name, seen in present.items()}
        for check, values in drawn.items()
    }
    tests, others = _tests(pairs), {c: {n: v[n] for n in quantities} for c, v in drawn.items()}
    notes = [finding(tests, {}), *notes, *_lost(copies, observed)]
    if isinstance(fit, Fit) and not fit.converged:
        notes.append(f"The fit itself is marked {fit.verdict}")
    values = _values(problem, observed, copies, seed)
    return PredictiveCheck(tests, values, observed, copies, others, tuple(notes))


def _names(given: Collection[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _start(problem: Problem) -> Draws:
    """The starting values as one draw. The data are the same at any."""
    joint = Joint(problem, fitting=False)
    found = joint.describe(*joint.start)
    return {name: found["value", name][None] for name in joint.sites.latent}


def _given_states(
    fit: Fit, latent: Draws, replicates: Draws, observed: Draws, seed: int
) -> tuple[Draws, Pairs]:
    """The replicates, and the errors of the data and of the replicates about each draw's mean."""
    count, points = len(next(iter(latent.values()))), latent
    if isinstance(normal := fit.uncertainty, JointNormal):
        short = short_draws(normal, fit.problem, count, seed)
        points = {name: np.concatenate([latent[name], short[name]]) for name in latent}
    known = moments(fit.problem, points, list(observed), CENTRE_SAMPLES, ["mean"])
    moved, errors = {}, {}
    for name, values in replicates.items():
        usual = np.median(values, axis=0)  # for a distribution that has no mean
        means = np.where(np.isfinite(known["mean", name]), known["mean", name], usual)
        mean, centre = means[:count], means if points is latent else onwards(means[count:])
        # A count that is always zero has no error, whatever the size of its tiny mean.
        varies = (values != values[0]).any(axis=0) | ~np.isclose(values[0], observed[name])
        errors[name] = (observed[name] - centre) * varies, (values - mean) * varies
        # Counts, and values at a limit, must stay what they can be.
        smooth = known["unbounded", name][0] & np.diff(np.sort(values, axis=0), axis=0).all(axis=0)
        moved[name] = np.where(smooth, values + (centre - mean), values)
    return moved, errors


class _Tables:
    """Works out the statistics of each observed site."""

    def __init__(self, problem: Problem, observed: Draws, along: str | Collection[str]) -> None:
        self._observed = observed
        self._time = {n: _time(problem, n, data.shape, along) for n, data in observed.items()}

    def _table(self, name: str, values: np.ndarray) -> Table:
        return Table.of(values, ~np.isnan(self._observed[name]), *self._time[name])

    def of_errors(self, name: str, actual: np.ndarray, replicated: np.ndarray) -> Pairs:
        """Statistics of the errors, in units of each observation's standard deviation."""
        sound = _sound(actual + replicated, self._observed[name])
        # The data count as one more draw, or a count that no replicate had would seem far out.
        sd = np.sqrt(
            np.square(replicated[sound]).mean(0) + np.square(actual[sound]).mean(0) / sound.sum()
        )
        errors = np.concatenate([actual, replicated])
        table = self._table(name, np.where(sd > 0, errors / sd, 0 * errors))
        found = {
            "mean": statistic.mean(table),
            "spread": statistic.size(table),
            "extreme": statistic.extreme(table),
            "trend": statistic.trend(table),
            "autocorrelation": statistic.correlation(table, 0),
            "neighbours": statistic.correlation(table, 2),
        }
        count = len(actual)
        return {
            key: (both[:count], both[count:]) for key, both in found.items() if both is not None
        }

    def about_replicates(self, check: str, drawn: Draws) -> Iterator[tuple[str, Pairs]]:
        """Statistics of the values themselves, with the data as the first draw."""
        tables = {
            name: self._table(name, np.concatenate([data[None], drawn[name]]))
            for name, data in self._observed.items()
        }
        for name, table in tables.items():
            found = {"mean": statistic.mean(table), "spread": statistic.spread(table)}
            if check == "process":
                changes = table.changes().centred()
                others = [other for key, other in tables.items() if key != name]
                found |= {
                    "trend": statistic.trend(table),
                    "drift": statistic.drift(table, others),
                    "roughness": statistic.size(changes) if len(changes.times) > 1 else None,
                    "autocorrelation": statistic.correlation(changes, 0),
                    "neighbours": statistic.correlation(changes, 2),
                }
            # Whatever the parameters, shares that sum to one have the same mean and no trend.
            level = _is_level(table)
            found = {
                k: v for k, v in found.items() if not level or k not in ("mean", "trend", "drift")
            }
            yield name, {key: (v[:1], v[1:]) for key, v in found.items() if v is not None}


def _time(
    problem: Problem, site: str, shape: tuple[int, ...], along: str | Collection[str]
) -> tuple[int | None, np.ndarray]:
    """A site's axis of time, if it has one, and the times. Labels that are words count in order."""
    try:
        times = time_of(problem, site, shape, along)
    except (TypeError, ValueError):
        times = time_of(problem.replace(coords={}), site, shape, along)
    for axis in range(len(shape)) if times is not None else ():
        if np.ptp(line := np.moveaxis(np.asarray(times), axis, -1).reshape(-1, shape[axis])[0]):
            return axis, line
    return None, np.zeros(1)


def _is_level(table: Table) -> bool:
    totals = table.values[1:].sum(axis=(2, 3))
    totals = totals[np.isfinite(totals).all(axis=1)]
    return bool(len(totals)) and np.allclose(totals, totals[0], rtol=1e-9, atol=0.0)


def _sound(replicates: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Which draws have a number for every observation."""
    return np.isfinite(replicates[:, ~np.isnan(observed)]).all(axis=1)


def _tests(pairs: Mapping[str, Mapping[str, Pairs]]) -> pd.DataFrame:
    rows = []
    for check, by_site in pairs.items():
        for site, by_name in by_site.items():
            for name, pair in by_name.items():
                both = np.array(np.broadcast_arrays(*pair))
                actual, replicated = both[:, np.isfinite(both).all(axis=0)]
                if len(actual) < LEAST_DRAWS / 2:
                    continue
                excess = np.where(np.isclose(replicated, actual, 1e-9, 0.0), 0, replicated - actual)
                p = statistic.upper_tail(excess)
                if (check, name) not in ONE_SIDED:
                    p = min(1.0, 2 * min(p, statistic.upper_tail(-excess)))
                ends = np.quantile(replicated, (0.5, 0.025, 0.975))
                rows.append((check, site, name, np.median(actual), *ends, p))
    table = pd.DataFrame(rows, columns=TESTS)
    return table.assign(fails=holm(table["p_value"].to_numpy(float)) < LEVEL)


def finding(tests: pd.DataFrame, names: Mapping[str, str]) -> str:
    """One sentence on the tests, in which a site goes by any other name that it has."""
    if not tests["fails"].any():
        return f"The data are like the model's replicates in all {len(tests)} tests."
    parts = []
    for check, failed in tests[tests["fails"]].groupby("check", sort=False):
        by_site = failed.groupby("site", sort=False)["statistic"].agg(", ".join)
        faults = [f"{names.get(str(site), site)} ({which})" for site, which in by_site.items()]
        parts.append(f"{CHECKS[str(check)]}, {' and '.join(faults)}")
    return f"The data are unlike the model's replicates: {'; '.join(parts)}."


def _lost(replicates: Mapping[str, Draws], observed: Draws) -> Iterator[str]:
    for check, drawn in replicates.items():
        sound = np.all([_sound(drawn[name], data) for name, data in observed.items()], axis=0)
        if not sound.all():
            which = f"{np.count_nonzero(~sound)} of the {len(sound)} replicates {CHECKS[check]}"
            yield f"{which} are not finite in places, and do not count there."


def beside(observed: np.ndarray, replicates: np.ndarray, seed: int) -> pd.DataFrame:
    """A row for each value, with the median and 95% interval of its finite replicates, and its PIT.

    The PIT of a value that ties with replicates is placed at random among them.
    """
    sound = np.isfinite(replicates).all(axis=1)
    replicates = replicates[sound] if sound.any() else np.full((1, len(observed)), np.nan)
    ends = np.quantile(replicates, (0.5, 0.025, 0.975), axis=0)
    tied = np.isclose(replicates, observed, rtol=1e-9, atol=0.0)
    below = ((replicates < observed) & ~tied).mean(axis=0)
    pit = below + np.random.default_rng(seed).random(len(observed)) * tied.mean(axis=0)
    columns = dict(zip(("predicted", "lower", "upper"), ends, strict=True))
    return pd.DataFrame({"observed": observed, **columns, "pit": pit if sound.any() else np.nan})


def _values(
    problem: Problem, observed: Draws, replicates: Mapping[str, Draws], seed: int
) -> pd.DataFrame:
    labels, figures = [], []
    for check, drawn in replicates.items():
        for name, data in observed.items():
            seen = np.asarray(~np.isnan(data))
            places = labels_at(problem, name, seen.ndim, seen, Labels())
            places.insert(0, "check", check)
            labels.append(places.convert_dtypes())
            figures.append(beside(data[seen], drawn[name][:, seen], seed))
    return pd.concat(labels, ignore_index=True).join(pd.concat(figures, ignore_index=True))
