"""What each model's default priors say of the stock, before it meets the data.

python benchmarks/prior_predictive.py [STOCK ...]

By default it takes each model's simulated example. Every stock has 1000 draws, with seed 0.
"""

import sys

import numpy as np

import zoo
from zoo.family import COLLAPSE
from zoo.models.catalogue import BUILT_IN

DRAWS = 1000


def last(values: np.ndarray) -> np.ndarray:
    return values[:, ~np.isnan(values).all(axis=0)][:, -1]


def spread(values: np.ndarray) -> str:
    ends = np.nanquantile(values, (0.5, 0.025, 0.975), method="inverted_cdf")
    return "{:.2g} ({:.2g} to {:.2g})".format(*ends)


def main(sources: list[str]) -> None:
    columns = "Last SSB", "Over the first", "Collapsed", "Last F", "F above 1", "above 5", "No SSB"
    print(f"| Stock | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for source in sources or [f"example-{name}" for name in BUILT_IN]:
        stock = zoo.load(source)
        drawn, (biomass, _, pressure) = stock.prior_draws(DRAWS), list(stock.family.series)[:3]
        ssb, f = last(drawn[biomass]), last(drawn[pressure])
        with np.errstate(all="ignore"):
            change = ssb / drawn[biomass][:, 0]
        shares = [f"{np.mean(x):.0%}" for x in (change < COLLAPSE, f > 1, f > 5, ~np.isfinite(ssb))]
        cells = source, spread(ssb), spread(change), shares[0], spread(f), *shares[1:]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
