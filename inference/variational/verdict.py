"""Whether a guide is near enough to the posterior, from the importance weights of its draws.

Yao, Vehtari, Simpson and Gelman, "Yes, but did it work? Evaluating variational inference".
"""

from collections.abc import Callable

import numpy as np

from inference.pareto import highest_k, smoothed_weights
from inference.results.estimates import Verdict

MOST_SHIFT, MOST_STRETCH, MOST_LOST = 0.5, 1.5, 0.01


def judge(log_weights: np.ndarray, draws: np.ndarray, name: Callable[[int], str]) -> Verdict:
    """The verdict on `draws`, each with its log of posterior over guide. `name` names a column.

    A low k shows only that weighting could mend the guide. The fit's draws are not weighted, so
    the weights must also change little.
    """
    weights, k = smoothed_weights(log_weights)
    limit, lost = highest_k(len(weights)), 1 - np.isfinite(log_weights).mean()
    faults, notes = list[str](), list[str]()
    if lost:
        said = f"The model has no density at {lost:.2%} of the guide's draws, which are left out."
        (faults if lost > MOST_LOST else notes).append(said)
    if not k <= limit:
        faults.append(
            f"Pareto k is {k:.2f}, above {limit:.2g}: the posterior has weight where this normal "
            "approximation has next to none, so its intervals and risks cannot be trusted. "
            "Use nuts."
        )
    elif np.isfinite(k):
        scores = (draws - draws.mean(axis=0)) / draws.std(axis=0)
        shift = weights @ scores
        stretch = np.sqrt(weights @ np.square(scores - shift))
        off = np.maximum(abs(shift) / MOST_SHIFT, abs(np.log(stretch)) / np.log(MOST_STRETCH))
        at = int(off.argmax())
        said = (
            f"Pareto k is {k:.2f}. Weighting the draws would change {name(at)} most: its mean by "
            f"{shift[at]:+.2f} sd, and its sd by {stretch[at] - 1:+.0%}."
        )
        if off[at] > 1:
            faults.append(f"{said} That is too much. Give more steps, or use nuts.")
        else:
            notes.append(said)
    else:
        notes.append("The posterior is normal on the real line, and the guide matches it.")
    effective = 1 / np.square(weights).sum() if weights.any() else 0.0
    checks = {"pareto_k": k, "effective_draws": float(effective)}
    return Verdict(not faults, (*faults, *notes), checks)
