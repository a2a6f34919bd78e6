"""Fit some sources in one process, and print a line of JSON with the seconds of each.

Usage: python benchmarks/timed_fits.py SOURCE... [--peels N] [--replicates N]
"""

import argparse
import json
import time


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sources", nargs="+")
    parser.add_argument("--peels", type=int, default=0, help="of the last source")
    parser.add_argument("--replicates", type=int, default=0, help="of the last source")
    options = parser.parse_args()

    began = time.perf_counter()
    import zoo
    import zoo.assessment.core

    importing = time.perf_counter() - began
    for source in options.sources:
        stock, began = zoo.load(source), time.perf_counter()
        result = stock.fit()
        stages = {"import": importing, **result.fit.timings}
        report(began, objective=result.objective, converged=result.converged, stages=stages)
    if options.peels:
        from zoo.diagnostics import retrospective

        began = time.perf_counter()
        retrospective(result, peels=options.peels)
        report(began)
    if options.replicates:
        began = time.perf_counter()
        zoo.study(result, options.replicates, keep_process=True)
        report(began)


def report(began: float, **more: object) -> None:
    print(json.dumps({"seconds": time.perf_counter() - began, **more}), flush=True)


if __name__ == "__main__":
    main()
