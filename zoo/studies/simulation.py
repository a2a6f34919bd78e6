"""Simulation studies: simulate a stock many times, refit it, and score the estimates."""

import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from inference import Method, Profile
from inference.progress import Progress, silent
from inference.results.estimates import COLUMNS
from zoo.assessment.batches import placed
from zoo.assessment.core import Assessment, AssessmentFit, standard_name
from zoo.assessment.lineage import is_built_in
from zoo.assessment.origin import of_source
from zoo.assessment.simulation import estimates
from zoo.errors import InputError
from zoo.findings import Findings
from zoo.settings.methods import find
from zoo.studies import released, scores
from zoo.studies.running import Work, computed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Methods = str | Method | Sequence[str | Method] | Mapping[str, str | Method]


def study(
    source: AssessmentFit | Assessment,
    replicates: int = 100,
    *,
    methods: Methods = "laplace",
    parameters: Mapping[str, ArrayLike] | None = None,
    keep_process: bool = False,
    settings: Mapping[str, object] | None = None,
    seed: int = 0,
    executor: Executor | None = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: Progress = silent,
) -> Findings:
    """Measure the bias of methods, the coverage of their intervals, and how often they converge.

    Parameters
    ----------
    source
        What to simulate from: a fit's estimates, or an assessment's held and starting values.
    methods
        Names or methods, or a mapping of your own labels to them. Each fits every replicate,
        from the default starting values.
    parameters, keep_process
        True values in place of the source's, and whether to keep its random effects.
    settings
        Changes to the model that is fitted but not to the one that simulates.
    seed
        With a replicate's number, it settles that replicate wherever and whenever it is run.
    executor, workers
        As in `inference.batch.run_batch`. By default a long study uses a process for each core.
    store
        A folder that keeps each fit as it ends. The same study, or a longer one, resumes from it.
    """
    if replicates < 1 or seed < 0:
        raise InputError(
            "This study has nothing to run.", "Give replicates from 1, and a seed from 0."
        )
    given, changes = dict(parameters or {}), dict(settings or {})
    stock = source.assessment if isinstance(source, AssessmentFit) else source
    chosen = _labelled(methods, stock.with_settings(**changes))
    names = sorted({standard_name(method) for method in chosen.values()})
    if isinstance(source, AssessmentFit):
        known, sound = estimates(source.fit, keep_process), source.converged
        basis = f"a {source.fit.method} fit" + " that had NOT CONVERGED" * (not sound)
        basis += ", with its random effects kept" * keep_process
    elif keep_process:
        raise InputError("keep_process needs a fit.", "Give a fit as the source.")
    else:
        stock, known, sound = stock.adapted(names), {}, True
        basis = "the held and starting values"
    basis += f", with {', '.join(given)} changed" if given else ""
    seeds = [int(np.random.SeedSequence([seed, n]).generate_state(1)[0]) for n in range(replicates)]
    stock._simulate(known, given, seeds[0], basis)  # bad values are refused before any fit
    refit = stock.with_settings(**changes).adapted(names)
    batch = placed(stock, executor, workers, progress)
    work = Work(stock, (known, given, changes, names), store, batch)
    models = cache(lambda: (computed(stock), computed(refit)))
    replicate = partial(_replicate, stock, known, given, changes, names)
    outcomes, on_store = released.resume(
        lambda tasks: work.run(replicate, tasks, lambda _: models()),
        {
            (n + 1, seeds[n], label): (seeds[n], chosen[label])
            for n in range(replicates)
            for label in chosen
        },
        store,
        built_in=is_built_in(stock.family) and not stock.difference,
    )
    tables = scores.tabulate(outcomes, list(stock.family.series))
    notes = [f"Simulated {replicates} times with seed {seed}, from {basis}."]
    if differing := [
        name for name, value in stock.settings if repr(value) != repr(getattr(refit.settings, name))
    ]:
        notes.append(f"The refits have other settings for {', '.join(differing)}.")
    sound = sound and bool(tables["convergence"]["converged"].all())
    model = f"{'changed ' * bool(stock.difference)}{stock.family.name} model"
    title = f"Simulation study of {stock.name} ({model}, simulated data)"

    def draw() -> dict[str, "Figure"]:
        from zoo.plots import studies
        from zoo.plots.style import Heading

        first = [*given, "sigma_R", "sigmaR"]
        return studies.of_study(tables, stock.family.series, first, Heading(title, sound))

    notes += [*scores.remarks(tables), *work.notes, *on_store]
    origins = [of_source(stock, source.fit if isinstance(source, AssessmentFit) else None)]
    return Findings("study", title, tuple(notes), sound, tables, draw, _origins=origins)


def _labelled(methods: Methods, stock: Assessment) -> dict[str, Method]:
    """Each method by its label. A profile that is asked for by name draws no curves."""

    def ready(method: str | Method) -> Method:
        found = find(method, stock.settings)
        if isinstance(method, str) and isinstance(found, Profile):
            return replace(found, points=0)
        return found

    if isinstance(methods, Mapping):
        listed = [(label, ready(method)) for label, method in methods.items()]
    else:
        several = [methods] if isinstance(methods, str | Method) else methods
        listed = [(method.name, method) for method in map(ready, several)]
    if not listed or len(dict(listed)) < len(listed):
        raise InputError("A study needs methods with different names.", "Give each one once.")
    return dict(listed)


def _replicate(
    stock: Assessment,
    known: Mapping[str, ArrayLike],
    given: Mapping[str, ArrayLike],
    changes: Mapping[str, object],
    names: list[str],
    task: tuple[int, Method],
) -> dict[str, object]:
    """Simulate one stock and fit it. The result holds only what a store can keep."""
    seed, method = task
    trial = stock._simulate(known, given, seed, "a study")
    result = trial.with_settings(**changes).adapted(names).fit(method, seed=seed)
    fit, truth, sites = result.fit, trial.truth or {}, {}
    for site in (*result.assessment.parameters, *stock.family.series):
        columns = {column: getattr(fit, column)[site] for column in COLUMNS}
        if site in stock.family.series:
            axis = fit.dims(site)[0]
            years, here, there = np.intersect1d(
                fit.problem.coords[axis], stock.problem.coords[axis], return_indices=True
            )
            columns = {column: values[here] for column, values in columns.items()}
            sites[site] = columns | {"truth": truth[site][there], "at": years}
        elif site in truth and truth[site].shape == columns["estimate"].shape:
            sites[site] = columns | {"truth": truth[site], "at": np.arange(truth[site].size)}
    return {
        "converged": fit.converged,
        "boundary": bool(fit.verdict.boundary),
        "objective": fit.objective,
        "verdict": str(fit.verdict),
        "redrawn": len(trial.notes) > 1,
        "starts": fit.statistics.get("starts", 1),
        "sites": sites,
    }
