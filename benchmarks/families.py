"""Time a real stock of each family, once it is compiled: ``python benchmarks/families.py``."""

import sys
import time

from processes import header, row

import zoo

STOCKS = ("hake-2018", "cod-3ps", "ebs-pollock", "sablefish")


def main(names: list[str]) -> None:
    header("Stock", "Objective", "Fit and standard errors (s)", "CPU seconds")
    for name in names:
        stock = zoo.load(name)
        stock.fit()
        wall, cpu = time.perf_counter(), time.process_time()
        result = stock.fit()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        label = f"`{name}`" + " NOT CONVERGED" * (not result.converged)
        row(label, f"{result.objective:.4f}", f"{wall:.1f}", f"{cpu:.1f}")


if __name__ == "__main__":
    main(sys.argv[1:] or list(STOCKS))
