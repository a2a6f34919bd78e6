"""Our posterior beside a long run of NumPyro's plain NUTS. The exit status is 1 if they differ.

Usage: python benchmarks/nuts_agreement.py [STOCK ...] [--chains N] [--draws N]

It compares the mean, and the 5% and 95% quantiles, of every latent element and of each year's SSB
and recruitment, in Monte Carlo standard errors. A quantile is compared by the share of each sample
that lies below it.
"""

import argparse
import sys
from itertools import islice

import jax
import numpy as np
from nuts_peers import plain_nuts, posterior
from processes import header, row
from scipy import stats

import inference
import zoo
from inference.sampling.convergence import mixing

SEED, LEVEL = 11, 0.01


def ess(draws: np.ndarray) -> np.ndarray:
    return np.hstack([mixing(part)[1] for part in np.array_split(draws, 1 + len(draws) // 50)])


def gaps(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The differences in mean between two samples (quantity, chain, draw), in standard errors."""
    means = [x.mean(axis=(1, 2)) for x in (first, second)]
    spread = np.hstack([x.reshape(len(x), -1) for x in (first, second)]).var(axis=1)
    return (means[0] - means[1]) / np.sqrt(spread * (1 / ess(first) + 1 / ess(second)))


def compare(name: str, chains: int, draws: int) -> bool:
    stock = zoo.load(name)
    joint, potential = posterior(stock)
    names = [*joint.sites.latent, "ssb", "recruitment"]
    fit = stock.fit("nuts", seed=SEED).fit
    assert isinstance(fit.uncertainty, inference.Posterior)
    ours = np.dstack(
        [
            np.atleast_3d(x).reshape(*x.shape[:2], -1)
            for x in map(fit.uncertainty.samples.get, names)
        ]
    )
    values = jax.jit(joint.values)

    def sites(z: np.ndarray) -> np.ndarray:
        theta, u = np.split(z, [joint.fixed.size])
        point = joint.fixed.expand(theta), joint.random.expand(u)
        found = joint.reported.unpack(np.asarray(values(*point, joint.arguments)))
        return np.concatenate([found[site].ravel() for site in names])

    start = np.concatenate(joint.start)
    runs = [
        list(islice(filter(None, plain_nuts(potential, start, c)), draws)) for c in range(chains)
    ]
    plain = np.array([[sites(z) for z, _ in run] for run in runs])
    free = np.ptp(plain, axis=(0, 1)) > 0
    both = [np.ascontiguousarray(x[..., free].transpose(2, 0, 1)) for x in (ours, plain)]
    ends = np.quantile(np.hstack([x.reshape(len(x), -1) for x in both]), (0.05, 0.95), axis=1)
    found = [gaps(*both), *(gaps(*(1.0 * (x < end[:, None, None]) for x in both)) for end in ends)]
    limit = stats.norm.isf(LEVEL / (6 * free.sum()))
    row(
        f"`{name}`",
        free.sum(),
        f"{ess(both[1]).min():.0f}",
        sum(diverged for run in runs for _, diverged in run),
        *(f"{np.sqrt((z**2).mean()):.2f} ({np.abs(z).max():.1f})" for z in found),
        f"{limit:.1f}",
    )
    return bool(np.abs(found).max() < limit)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=["pop", "nscod"])
    parser.add_argument("--chains", type=int, default=2)
    parser.add_argument("--draws", type=int, default=10_000)
    options = parser.parse_args()
    header(
        *("Stock", "Quantities", "NumPyro's least ESS", "Its divergences"),
        *("Means", "5% quantiles", "95% quantiles", "Greatest gap allowed"),
    )
    return not all([compare(name, options.chains, options.draws) for name in options.stocks])


if __name__ == "__main__":
    sys.exit(main())
