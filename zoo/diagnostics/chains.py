"""How well a sampler explored the posterior: ranks, energy and divergences."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from inference import Fit
from inference.comparison.gaps import described
from inference.comparison.kinds import is_chain, sample_of
from inference.diagnostics.chains import LEAST_BFMI, bfmi, divergent_ranks
from inference.results.posterior import Posterior
from inference.sampling.convergence import LEAST_ESS, MOST_RHAT, mixing
from zoo.assessment.core import AssessmentFit
from zoo.diagnostics.result import Diagnosis
from zoo.diagnostics.shown import Shown
from zoo.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from zoo.plots.style import Heading

MOST_SHOWN, MOST_SERIES, MOST_DIVERGENT, FEWEST_DRAWS = 12, 3, 3, 8
CAPTIONS = {
    "ranks": "All draws are ranked together, from lowest on the left to highest on the right, and "
    "each chain's ranks are counted. Chains that agree are level. A slope or a hump shows a chain "
    "that kept to one part of the posterior.",
    "energy": "The sampler can reach the tails of the posterior if its changes of energy (line) "
    "are about as wide as the energy itself (shaded). BFMI compares them, and should exceed 0.3.",
    "divergences": "Each cross is a draw whose path the sampler could not follow, on the "
    "quantities in which such draws are most unusual. Crosses that gather mark a part of the "
    "posterior that may have been missed, often where a variance is small.",
}


def chains(result: AssessmentFit | Fit) -> Diagnosis:
    """Check the chains of a sampled fit, converged or not.

    The tables are ``mixing``, for the last year's series and the parameters that mix most slowly,
    and ``chains``.
    """
    shown = Shown.of(result)
    fit, sample = shown.fit, sample_of(shown.fit)
    if sample is None or not is_chain(fit):
        raise InputError(f"The {fit.method} fit has no Markov chains.", "Fit by nuts.")
    last, others = _quantities(shown, sample)
    draws = last | others
    if not draws or next(iter(draws.values())).shape[1] < FEWEST_DRAWS:
        raise InputError("The chains are too short to check, or never moved.", "Take more draws.")
    every = np.array(list(draws.values()))
    table = pd.DataFrame(mixing(every).T, list(draws), ["r_hat", "ess_bulk", "ess_tail"])
    slowest = table.loc[list(others)].sort_values("ess_bulk", kind="stable").index
    table = table.loc[[*last, *slowest][:MOST_SHOWN]].rename_axis("quantity")
    energy, diverging = (sample.statistics.get(name) for name in ("energy", "diverging"))
    energy = energy if energy is not None and np.isfinite(energy).all() else None
    findings, gathered = [_on_ranks(fit)], pd.Series(dtype=float)
    if energy is not None:
        thinned = fit.statistics.get("transitions", 0) > energy.shape[1]
        findings.append(_on_energy(bfmi(energy), thinned))
    if diverging is not None:
        if diverging.any():
            gathered = pd.Series(divergent_ranks(every, diverging), list(draws))
            gathered = gathered.sort_values(key=lambda rank: -(rank - 0.5).abs())[:MOST_DIVERGENT]
        findings.append(_on_divergences(diverging, gathered, fit))
    faults = [fault for fault, _ in findings if fault]
    faults = faults or ["a fault that its verdict names"] * (not fit.converged)
    first = f"The sampler shows {' and '.join(faults)}." if faults else "The chains mix well."

    def draw(heading: "Heading") -> "dict[str, Figure]":
        from zoo.plots import chains as plots

        figures = {"ranks": plots.ranks({name: draws[name] for name in table.index}, heading)}
        if energy is not None:
            figures["energy"] = plots.energy(energy, heading)
        if diverging is not None and len(gathered):
            chosen = {name: draws[name] for name in gathered.index}
            figures["divergences"] = plots.divergences(chosen, diverging, heading)
        return figures

    tables = {"mixing": table.reset_index(), "chains": _by_chain(sample, every.shape[1], energy)}
    notes = [first, *(sentence for _, sentence in findings)]
    return shown.conclude("chains", "Chains", notes, tables, draw, CAPTIONS, flagged=bool(faults))


def _quantities(
    shown: Shown, sample: Posterior
) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """The draws of each series' last value, and those of the parameters that vary."""

    def varying(site: str) -> dict[str, np.ndarray]:
        values = sample.samples[site]
        rows = values.reshape(*values.shape[:2], -1).transpose(2, 0, 1)
        pairs = zip(described(shown.fit, site), rows, strict=True)
        return {name: x for name, x in pairs if np.ptp(x) > 1e-12 * np.abs(x).max()}

    last: dict[str, np.ndarray] = {}
    for site in [site for site in shown.series if site in sample.samples][:MOST_SERIES]:
        last |= dict(list(varying(site).items())[-1:])
    sites = [site for site in shown.parameters if site in sample.samples]
    return last, {n: x for site in sites for n, x in varying(site).items() if n not in last}


def _on_ranks(fit: Fit) -> tuple[str, str]:
    """The fault, if there is one, and a sentence on what was found."""
    keys = "max_rhat", "min_ess_bulk", "min_ess_tail"
    rhat, bulk, tail = (fit.verdict.checks.get(key, np.nan) for key in keys)
    size = np.fmin(bulk, tail)
    fault = "too few effective draws" if size < LEAST_ESS else ""
    fault = "chains that disagree" if rhat >= MOST_RHAT else fault
    return fault, (
        f"Ranks: over all quantities, the greatest R-hat is {rhat:.4f}, which should be below "
        f"{MOST_RHAT}, and the least effective sample size, in the bulk or a tail, is "
        f"{size:.0f}, which should be "
        f"{LEAST_ESS} or more."
    )


def _on_energy(fractions: np.ndarray, thinned: bool) -> tuple[str, str]:
    sound = fractions.min() >= LEAST_BFMI
    meaning = "so the tails are within reach" if sound else "so the tails may have been missed"
    if sound and thinned:
        meaning = "but that proves little: the draws were thinned, which raises it"
    side = "above" if sound else "below"
    sentence = f"Energy: the lowest BFMI is {fractions.min():.2f}, {side} {LEAST_BFMI}, {meaning}."
    return "" if sound else "a low BFMI", sentence


def _on_divergences(diverging: np.ndarray, gathered: pd.Series, fit: Fit) -> tuple[str, str]:
    count, dropped = int(diverging.sum()), int(fit.verdict.checks.get("divergences_discarded", 0))
    before = f" There were {dropped} in earlier draws, which were not kept." * bool(dropped)
    if not count:
        return "", f"Divergences: none in {diverging.size} draws.{before}"
    name, rank = next(iter(gathered.items()))
    return f"{count} divergence{'s' * (count > 1)}", (
        f"Divergences: {count} in {diverging.size} draws. They are most unusual in {name}, where "
        f"on average {rank:.0%} of all draws lie below them.{before}"
    )


def _by_chain(sample: Posterior, count: int, energy: np.ndarray | None) -> pd.DataFrame:
    table, records = pd.DataFrame({"chain": np.arange(count) + 1}), sample.statistics
    if "diverging" in records:
        table["divergences"] = records["diverging"].sum(axis=1)
    if energy is not None:
        table["bfmi"] = bfmi(energy)
    means = {"acceptance_rate": "acceptance_rate", "step_size": "step_size", "n_steps": "steps"}
    return table.assign(
        **{new: records[old].mean(1) for old, new in means.items() if old in records}
    )
