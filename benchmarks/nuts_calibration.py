"""Simulation-based calibration of NUTS on a small stock. The exit status is 1 if it fails.

Usage: python benchmarks/nuts_calibration.py [sam|pop] [--replicates N] [--seed N] [--integrate]

Each replicate draws parameters and data from the prior, and samples their posterior. If the sampler
is right, the true value's rank among the draws is uniform (Talts, Betancourt, Simpson, Vehtari and
Gelman, "Validating Bayesian inference algorithms with simulation-based calibration").
"""

import argparse
import sys
from collections.abc import Mapping

import numpy as np
from numpyro import handlers
from scipy import stats

import inference
import zoo

FIRST_YEAR, MAX_AGE, LAST_POP_YEAR = 2009, 3, 2005
THIN, LEVEL = 10, 0.01
# SAM's own priors are so wide that most stocks drawn from them would be fished out at once.
SAM_PRIORS = {
    "logF_first": "Normal(-1.2, 0.3)",
    "logN_first": "Normal(11, 0.5)",
    "logFpar": "Normal(-5, 0.5)",
    "logSdLogFsta": "Normal(-2.2, 0.5)",
    "logSdLogN": "Normal(-1.5, 0.5)",
    "logSdLogObs": "Normal(-1.5, 0.5)",
    "itrans_rho": "Normal(0.5, 0.5)",
}
# These keep the stock above its known catch, so that the penalty on uncaught fish is always zero.
POP_PRIORS = {"R0": "LogNormal(8.7, 0.2)", "sigma_R": "LogNormal(-0.9, 0.3)"}
Sites = Mapping[str, np.ndarray]


def small_sam() -> zoo.Assessment:
    """The last twelve years of the simulated example, with three ages."""
    stock = zoo.load("example-sam")
    data = stock.data.sel(year=slice(FIRST_YEAR, None))
    data = data.assign(first_year=data["first_year"].clip(min=FIRST_YEAR))
    settings = stock.family.settings(max_age=MAX_AGE, fbar_ages=(2, 3), prior=SAM_PRIORS)
    return zoo.Assessment(stock.family, "small", data, settings, simulated=True)


def small_pop() -> zoo.Assessment:
    """The first 25 years of the simulated example, with its known catch.

    Its proportions are binomial, since the report's normal ones cannot be drawn as they are scored.
    """
    stock = zoo.load("example-pop")
    data = stock.data.sel(year=slice(None, LAST_POP_YEAR))
    data = data.assign(proportions=data["proportions"].clip(0, 1), trips=data["trips"].round())
    settings = stock.family.settings(composition="binomial", sigma_r="estimate", prior=POP_PRIORS)
    return zoo.Assessment(stock.family, "small", data, settings, simulated=True)


def quantities(sites: Sites, fixed: list[str], site: str, seen: np.ndarray) -> Sites:
    """What is ranked, by draw. The misfit would expose a sampler that ignored the data."""
    found = {
        f"{name}[{i}]": column
        for name in fixed
        for i, column in enumerate(sites[name].reshape(len(sites[name]), -1).T)
    }
    found |= {f"last {name}": sites[name][:, -1] for name in ("ssb", "recruitment")}
    predicted = sites[site].reshape(len(sites[site]), -1)
    return found | {"misfit": np.nansum(np.log(predicted / seen.ravel()) ** 2, axis=1)}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", nargs="?", choices=["sam", "pop"], default="sam")
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--integrate", action="store_true")
    options = parser.parse_args()
    stock = small_sam() if options.model == "sam" else small_pop()
    rng, first = np.random.default_rng(options.seed), stock.observations[0]
    problem, truths = stock.problem, stock.prior_draws(options.replicates, seed=options.seed)
    method = inference.NUTS(chains=2, draws=200, warmup=100, integrate=options.integrate)
    fixed = [n for n in inference.sites(problem).latent if n not in problem.process]
    if "exploitation_rate" in truths and truths["exploitation_rate"].max() > 0.9:
        sys.exit("A stock drawn from the prior cannot give its catch. Raise the prior of R0.")
    years = np.isin(stock.data["year"], first.observed["year"])
    ranks: dict[str, list[float]] = {}
    diverged = 0
    for at in range(options.replicates):
        data = {source.site: truths[source.site][at] for source in stock.observations}
        replicate = problem.replace(model=handlers.condition(problem.model, data))
        fit = method.fit(replicate, seed=int(rng.integers(2**32)))
        assert isinstance(fit.uncertainty, inference.Posterior)
        diverged += fit.verdict.checks["divergences"] > 0
        kept = {
            n: np.concatenate(x[:, THIN - 1 :: THIN]) for n, x in fit.uncertainty.samples.items()
        }
        seen = np.full(truths[first.predicted].shape[1:], np.nan)
        seen[years] = np.exp(data[first.site])
        about = fixed, first.predicted, seen
        true = quantities({n: x[at, None] for n, x in truths.items()}, *about)
        for name, draws in quantities(kept, *about).items():
            rank = (draws < true[name]).sum() + rng.uniform()
            ranks.setdefault(name, []).append(rank / (len(draws) + 1))
        print(f"\r{at + 1} of {options.replicates}", end="", file=sys.stderr, flush=True)
    print("\n| Quantity | Mean rank | In the 90% interval | p if uniform |\n|---|---|---|---|")
    least = 1.0
    for name, values in ranks.items():
        chance = stats.kstest(values, "uniform").pvalue
        inside, least = np.mean(np.abs(np.array(values) - 0.5) < 0.45), min(least, chance)
        print(f"| {name} | {np.mean(values):.2f} | {inside:.0%} | {chance:.3f} |")
    passed = least > LEVEL / len(ranks)
    print(
        f"\n{'Passed' if passed else 'FAILED'}: the least p of {len(ranks)} is {least:.3g}, "
        f"against {LEVEL / len(ranks):.2g}. Replicates that diverged, which are kept: {diverged}."
    )
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
