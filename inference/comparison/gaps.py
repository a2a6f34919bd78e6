"""The table of how far each method's estimates lie from a reference's, and the same in words."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from inference.comparison.causes import CAUSES, Parts
from inference.comparison.kinds import is_laplace, sample_of
from inference.model.labels import labels_of, scale_of
from inference.results.fit import Fit
from inference.sampling.convergence import mixing

if TYPE_CHECKING:
    import pandas as pd

NOTABLE, WIDER = 0.25, 1.25
"""The least gap, in standard deviations, and the least ratio of them, that are worth a remark."""
NAMED = 3
EXPLANATIONS = {
    "prior": "Priors that maximum likelihood leaves out explain most of the gap in {}.",
    "skewness": "Skewness, which parts the joint mode from the mean, explains most of it in {}.",
    "approximation": "The Laplace approximation explains most of it in {}.",
    "unknown": "The evidence does not show the cause in {}.",
    "": "They differ most in {}.",
}


def quantities(fit: Fit, site: str) -> list[str]:
    """The name of each element of a site, such as ``level[3]``."""
    shape, coords = np.shape(fit.estimate[site]), fit.problem.coords
    axes = zip(fit.dims(site), shape, strict=True)
    ticks = [map(str, np.asarray(coords.get(dim, range(size)))) for dim, size in axes]
    return [f"{site}[{','.join(at)}]" if at else site for at in product(*ticks)]


def described(fit: Fit, site: str) -> list[str]:
    """`quantities`, each followed by what it means if the problem says."""
    return [_named(*pair) for pair in zip(quantities(fit, site), _labels(fit, site), strict=True)]


def _labels(fit: Fit, site: str) -> list[str]:
    """What each element is, on the site's own scale, such as ``log of growth rate``."""
    labels = labels_of(fit.problem, site, np.shape(fit.estimate[site]))
    scale = scale_of(fit.problem, site).replace("_", " ")
    return labels if scale == "identity" else [f"{scale} of {label}" for label in labels]


def shared(fit: Fit, other: Fit, site: str) -> tuple[np.ndarray, np.ndarray]:
    """The positions in each fit of the elements that both have, such as their common years.

    Along an axis with no labels nothing tells which elements match, unless it is as long in both.
    """
    ours, theirs = quantities(fit, site), quantities(other, site)
    if ours == theirs:
        return np.arange(len(ours)), np.arange(len(ours))
    labelled = all(dim in one.problem.coords for one in (fit, other) for dim in one.dims(site))
    place = {name: at for at, name in enumerate(theirs)} if labelled else {}
    pairs = [(at, place[name]) for at, name in enumerate(ours) if name in place]
    first, second = np.array(pairs, int).reshape(-1, 2).T
    return first, second


def mc_error(fit: Fit, site: str) -> np.ndarray:
    """The Monte Carlo error of each element's estimate: zero unless it is a mean of draws."""
    se = np.ravel(fit.se[site])
    if (sample := sample_of(fit)) is None or site not in sample.samples:
        return np.zeros(se.shape)
    draws = sample.samples[site]
    rows, varying = draws.reshape(*draws.shape[:2], -1).transpose(2, 0, 1), se > 0
    size = np.full(se.shape, draws.shape[0] * draws.shape[1], float)
    if varying.any() and draws.shape[1] >= 8:
        size[varying] = mixing(rows[varying])[1]
    return se / np.sqrt(size)


def rows(site: str, fit: Fit, reference: Fit, error: np.ndarray, parts: Parts) -> "pd.DataFrame":
    """One site of `fit` beside `reference`, whose own Monte Carlo `error` is given."""
    import pandas as pd

    ours, theirs = shared(fit, reference, site)
    estimate, se = (np.ravel(column[site])[ours] for column in (fit.estimate, fit.se))
    other, unit = (np.ravel(c[site])[theirs] for c in (reference.estimate, reference.se))
    error = np.hypot(error[theirs], mc_error(fit, site)[ours])
    free = ~np.isnan(estimate + other) & ~(_held(estimate, se) & _held(other, unit))
    unit = np.where(_held(other, unit) | np.isnan(other), np.nan, unit)
    gap, error = (estimate - other) / unit, error / unit
    shares = {c: np.ravel(parts[site][c]) / unit if site in parts else np.nan * gap for c in CAUSES}
    known = np.nan_to_num(list(shares.values()))
    largest = (np.vstack([known, gap - known.sum(axis=0)]) * np.sign(gap)).argmax(axis=0)
    differs = np.abs(gap) > np.maximum(NOTABLE, 3 * error)
    cause = np.where(differs & (site in parts), np.array([*CAUSES, "unknown"])[largest], "")
    columns = {
        "quantity": np.array(quantities(fit, site), object)[ours],
        "site": site,
        "estimate": estimate,
        "se": se,
        "reference_estimate": other,
        "reference_se": np.ravel(reference.se[site])[theirs],
        "gap": gap,
        "se_ratio": se / unit,
        "mc_error": error,
        "differs": differs,
        "cause": cause,
        **shares,
        "label": np.array(_labels(fit, site), object)[ours],
    }
    return pd.DataFrame(columns)[free].assign(converged=fit.converged and reference.converged)


def _held(estimate: np.ndarray, se: np.ndarray) -> np.ndarray:
    return se <= 1e-12 * np.abs(estimate)


def overview(table: "pd.DataFrame", unit: str, what: str) -> str:
    """The whole table in one sentence, on `what` was compared: methods, or fits."""
    if table["gap"].isna().all():
        return "The fits have no estimates with an uncertainty to compare."
    worst, apart = table.loc[table["gap"].abs().idxmax()], table["quantity"][table["differs"]]
    count = f"{apart.nunique() or 'none'} of {table['quantity'].nunique()} quantities"
    largest = f"{abs(worst['gap']):.2f} {unit}, in {_named(worst['quantity'], worst['label'])}"
    return f"The {what} differ on {count}, and the largest gap is {largest}."


def sentences(table: "pd.DataFrame", method: str, reference: str, unit: str) -> Iterator[str]:
    """What one method's rows show."""
    table = table[table["gap"].notna()]
    if table.empty:
        yield f"{method} and {reference} have no estimates with an uncertainty to compare."
        return
    apart, count = table[table["differs"]], len(table)
    noisy = (table["gap"].abs() > NOTABLE).sum() > len(apart)
    within = f"{NOTABLE} {unit}{' or Monte Carlo error' * bool(noisy)}"
    share = f"{count - len(apart)} of {count}" if len(apart) else f"all {count}"
    yield f"{method} agrees with {reference}, to within {within}, on {share} quantities."
    opening = True
    for cause, words in EXPLANATIONS.items():
        if len(chosen := apart[apart["cause"] == cause]):
            words = words.replace("most of it", "most of the gap") if opening else words
            yield words.format(_listed(chosen, "gap", chosen["gap"].abs(), "{:+.2f}"))
            opening = False
    ratio = table["se_ratio"]
    for words, chosen in (("narrower", ratio < 1 / WIDER), ("wider", ratio > WIDER)):
        if chosen.any():
            size = np.abs(np.log(ratio[chosen].clip(lower=1e-300)))
            listed = _listed(table[chosen], "se_ratio", size, "{:.2g} times")
            yield f"The uncertainty by {method} is {words} for {listed}."


def closed_by_profile(table: "pd.DataFrame", fits: Mapping[str, Fit]) -> Iterator[str]:
    """Where a profile agrees with a posterior and Laplace's method does not, as REML would."""
    profile = next((name for name, fit in fits.items() if fit.traits.profiles), None)
    laplace = next((name for name, fit in fits.items() if is_laplace(fit)), None)
    profiled = table[table["method"] == profile].set_index("quantity")
    agreed, left = profiled.index[~profiled["differs"]], profiled["gap"].abs()
    own = table[(table["method"] == laplace) & (table["cause"] == "skewness")]
    closer = own["quantity"].map(left).astype(float) < own["gap"].abs() / 2
    own = own[own["quantity"].isin(agreed) & closer]
    if len(own):
        listed = _listed(own, "gap", own["gap"].abs(), "{:+.2f}")
        yield (
            f"The profile closes most of {laplace}'s gap in {listed}, so that comes from "
            "maximising over fixed effects that the others integrate."
        )


def _named(name: str, remark: str) -> str:
    return f"{name} ({remark})" if remark else name


def _listed(table: "pd.DataFrame", column: str, size: "pd.Series", form: str) -> str:
    """The largest element of each of a few sites, and a count of the others."""
    worst = table.loc[size.sort_values(ascending=False).index].drop_duplicates("site")[:NAMED]
    parts = zip(worst["quantity"], worst["label"], worst[column].map(form.format), strict=True)
    words = [_named(name, f"{label}: {value}" if label else value) for name, label, value in parts]
    words += [f"{len(table) - len(worst)} more"] * (len(table) > len(worst))
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
