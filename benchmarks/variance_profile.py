"""Time a variance profile of 20 points on real stocks, beside a Laplace fit of the same model.

Usage: python benchmarks/variance_profile.py [STOCK ...]
"""

import sys
import time

import zoo

STOCKS = ("hake-2018", "pop", "nscod")


def timed(stock: zoo.Assessment, method: str) -> tuple[zoo.AssessmentFit, float]:
    """A fit and its seconds, once an earlier fit has compiled its programs."""
    stock.fit(method)
    began = time.perf_counter()
    return stock.fit(method), time.perf_counter() - began


def main(names: list[str]) -> None:
    print("| Stock | Estimate (95% interval) | Penalised | Failed | Seconds | Times Laplace |")
    print("|---|---|---|---|---|---|")
    for name in names:
        stock = zoo.load(name).adapted(["profile"])
        (result, seconds), (_, laplace) = timed(stock, "profile"), timed(stock, "laplace")
        found = result.fit.details["profile"].isel(parameter=0)
        estimate, lower, upper, penalised = (
            found[key].item() for key in ("estimate", "lower", "upper", "penalised_estimate")
        )
        mark = "" if result.converged else " NOT CONVERGED"
        print(
            f"| {name}{mark} | {estimate:.3f} ({lower:.3f} to {upper:.3f}) | {penalised:.3f} "
            f"| {found['failed'].sum().item()} | {seconds:.1f} | {seconds / laplace:.1f} |"
        )


if __name__ == "__main__":
    main(sys.argv[1:] or list(STOCKS))
