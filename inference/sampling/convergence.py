"""R-hat and effective sample sizes, for many quantities at once, and the verdict that they give.

Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization, folding, and localization: an
improved R-hat for assessing convergence of MCMC". The figures are ArviZ's, which takes one quantity
at a time and seconds to import. Draws are (quantity, chain, draw).
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from scipy import fft, special

from inference.marginal.naming import element_name
from inference.model.layout import Packing
from inference.problem import Problem
from inference.results.estimates import Verdict

MOST_RHAT, LEAST_ESS = 1.01, 400
AT_ONCE = 100
Mapper = Callable[[Callable[[np.ndarray], np.ndarray], Iterable[np.ndarray]], Iterable[np.ndarray]]


def mixing(draws: np.ndarray) -> np.ndarray:
    """Rows of R-hat, bulk ESS and tail ESS."""
    half = draws.shape[2] // 2
    halves = np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)
    scores = _normal_scores(halves)
    folded = _normal_scores(np.abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
    ends = np.quantile(draws, (0.05, 0.95), axis=(1, 2), keepdims=True)
    with np.errstate(all="ignore"):
        tails = [_ess((halves <= end).astype(float)) for end in ends]
        return np.array([np.fmax(_rhat(scores), _rhat(folded)), _ess(scores), np.fmin(*tails)])


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    """Normal quantiles of the ranks over all chains. Ties share the mean of their ranks."""
    flat = draws.reshape(len(draws), -1)
    count, order = flat.shape[1], np.argsort(flat, axis=1)
    steps, place = np.diff(np.take_along_axis(flat, order, axis=1)) != 0, np.arange(count)
    first = np.maximum.accumulate(np.pad(steps, ((0, 0), (1, 0))) * place, axis=1)
    after = np.maximum.accumulate(np.pad(steps[:, ::-1], ((0, 0), (1, 0))) * place, axis=1)
    table = special.ndtri((np.arange(2 * count - 1) / 2 + 1 - 3 / 8) / (count + 1 / 4))
    scores = np.empty(flat.shape)
    np.put_along_axis(scores, order, table[first + count - 1 - after[:, ::-1]], axis=1)
    return scores.reshape(draws.shape)


def _variances(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    within = draws.var(axis=2, ddof=1).mean(axis=1)
    return within, within * (1 - 1 / draws.shape[2]) + draws.mean(axis=2).var(axis=1, ddof=1)


def _rhat(draws: np.ndarray) -> np.ndarray:
    within, total = _variances(draws)
    return np.sqrt(total / within)


def _ess(draws: np.ndarray) -> np.ndarray:
    """By Geyer's initial monotone sequence of paired autocorrelations."""
    _, chains, length = draws.shape
    size = fft.next_fast_len(2 * length, real=True)
    waves = fft.rfft(draws - draws.mean(axis=2, keepdims=True), size)
    covariance = fft.irfft((waves.real**2 + waves.imag**2).mean(axis=1), size)[:, :length] / length
    within, total = _variances(draws)
    correlation = 1 - (within[:, None] - covariance) / total[:, None]
    correlation[:, 0] = 1.0
    count = max((length - 1) // 2, 1)
    pairs = correlation[:, : 2 * count].reshape(len(draws), count, 2).sum(axis=2)
    pairs[:, -1] = 0.0
    kept = np.maximum(np.minimum.accumulate(pairs, axis=1), 0.0)
    beyond = correlation[np.arange(len(draws)), 2 * (kept > 0).sum(axis=1)]
    time = 2 * kept.sum(axis=1) - 1 + np.maximum(beyond, 0.0)
    return chains * length / np.maximum(time, 1 / np.log10(chains * length))


def judge(
    samples: Mapping[str, np.ndarray],
    statistics: Mapping[str, np.ndarray],
    max_depth: int,
    problem: Problem | None = None,
    *,
    discarded: int = 0,
    mapped: Mapper = map,
) -> Verdict:
    """Whether a sample can be trusted, from every element of every site that varies.

    `discarded` counts divergences in transitions that were not kept.
    """
    packing = Packing({name: values.shape[2:] for name, values in samples.items()})

    def named(element: np.intp) -> str:
        return element_name(problem, packing, int(element))

    shape = statistics["diverging"].shape
    rows = [values.reshape(*shape, -1).transpose(2, 0, 1) for values in samples.values()]
    blocks = (part[i : i + AT_ONCE] for part in rows for i in range(0, len(part), AT_ONCE))
    rhat, bulk, tail = np.hstack(list(mapped(_mixing_where_varying, blocks)))
    if np.isnan(bulk).all():
        rhat, bulk, tail = np.full(1, np.inf), np.zeros(1), np.zeros(1)
    checks = {
        "max_rhat": float(np.nanmax(rhat)),
        "min_ess_bulk": float(np.nanmin(bulk)),
        "min_ess_tail": float(np.fmin.reduce(tail)),
        "divergences": int(statistics["diverging"].sum()),
        "divergences_discarded": discarded,
        "at_max_tree_depth": int((statistics["tree_depth"] >= max_depth).sum()),
    }
    problems, notes, total = [], [], statistics["diverging"].size
    if checks["divergences"] or discarded:
        others = f", and so did {discarded} that were not kept" * bool(discarded)
        problems.append(
            f"{checks['divergences']} of {total} draws diverged{others}, so part of the posterior "
            "may have been missed. Raise target_accept, or give variances more informative priors."
        )
    if checks["max_rhat"] >= MOST_RHAT:
        problems.append(
            f"The chains disagree: R-hat is {checks['max_rhat']:.3f} for "
            f"{named(np.nanargmax(rhat))}, and should be below {MOST_RHAT}. Take more draws, and "
            "look in the traces for a second mode."
        )
    if checks["min_ess_bulk"] < LEAST_ESS:
        problems.append(
            f"The effective sample size is {checks['min_ess_bulk']:.0f} for "
            f"{named(np.nanargmin(bulk))}, and should be {LEAST_ESS} or more. Take more draws."
        )
    elif checks["min_ess_tail"] < LEAST_ESS:
        problems.append(
            f"The interval of {named(np.nanargmin(tail))} is rough: its tails have an effective "
            f"sample size of {checks['min_ess_tail']:.0f}, and should have {LEAST_ESS} or more. "
            "Take more draws."
        )
    if checks["at_max_tree_depth"] > 0.01 * total:
        notes.append(
            f"{checks['at_max_tree_depth']} of {total} transitions reached the greatest tree "
            "depth, which slows mixing but biases nothing. Raise max_tree_depth."
        )
    return Verdict(not problems, (*problems, *notes), checks)


def shortfall(checks: Mapping[str, float]) -> float:
    """About how many times longer the chains must be to mix. It is below 1 once they have."""
    least = max(np.fmin(checks["min_ess_bulk"], checks["min_ess_tail"]), 1.0)
    return float(max(LEAST_ESS / (least + 1e-9), (checks["max_rhat"] - 1) / (MOST_RHAT - 1)))


def _mixing_where_varying(draws: np.ndarray) -> np.ndarray:
    """`mixing`, with NaN for what is constant but for rounding, or is not always finite."""
    draws, figures = np.ascontiguousarray(draws), np.full((3, len(draws)), np.nan)
    with np.errstate(invalid="ignore"):
        varying = np.ptp(draws, axis=(1, 2)) > 1e-12 * np.abs(draws).max(axis=(1, 2))
    if varying.any():
        figures[:, varying] = mixing(draws[varying])
    return figures
