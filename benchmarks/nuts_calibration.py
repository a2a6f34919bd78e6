"""Simulation-based calibration of NUTS on a small SAM stock. The exit status is 1 if it fails.

Usage: python benchmarks/nuts_calibration.py [--replicates N] [--seed N] [--integrate]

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

FIRST_YEAR, MAX_AGE = 2009, 3
THIN, LEVEL = 10, 0.01
# SAM's own priors are so wide that most stocks drawn from them would be fished out at once.
PRIORS = {
    "logF_first": "Normal(-1.2, 0.3)",
    "logN_first": "Normal(11, 0.5)",
    "logFpar": "Normal(-5, 0.5)",
    "logSdLogFsta": "Normal(-2.2, 0.5)",
    "logSdLogN": "Normal(-1.5, 0.5)",
    "logSdLogObs": "Normal(-1.5, 0.5)",
    "itrans_rho": "Normal(0.5, 0.5)",
}


def small_stock() -> zoo.Assessment:
    """The last twelve years of the simulated example, with three ages."""
    stock = zoo.load("example-sam")
    data = stock.data.sel(year=slice(FIRST_YEAR, None))
    data = data.assign(first_year=data["first_year"].clip(min=FIRST_YEAR))
    settings = stock.family.settings(max_age=MAX_AGE, fbar_ages=(2, 3), prior=PRIORS)
    return zoo.Assessment(stock.family, "small", data, settings, simulated=True)


def quantities(sites: Mapping[str, np.ndarray], log_catch: np.ndarray) -> dict[str, np.ndarray]:
    """What is ranked, by draw. The misfit would expose a sampler that ignored the data."""
    found = {
        f"{name}[{i}]": sites[name][:, i] for name in PRIORS for i in range(sites[name].shape[1])
    }
    found |= {f"last {name}": sites[name][:, -1] for name in ("ssb", "recruitment", "fbar")}
    errors = (log_catch - np.log(sites["log_catch_predicted"])) / np.exp(
        sites["logSdLogObs"][:, :1, None]
    )
    return found | {"catch misfit": (errors**2).sum(axis=(1, 2))}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--integrate", action="store_true")
    options = parser.parse_args()
    stock, rng = small_stock(), np.random.default_rng(options.seed)
    problem, truths = stock.problem, stock.prior_draws(options.replicates, seed=options.seed)
    method = inference.NUTS(chains=2, draws=200, warmup=100, integrate=options.integrate)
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
        true = quantities({n: x[at, None] for n, x in truths.items()}, data["log_catch"])
        for name, draws in quantities(kept, data["log_catch"]).items():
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
