"""Time five peels and all residuals after the first fit, in one process.

python benchmarks/diagnostics.py [STOCK]
"""

import sys
import time
from functools import partial

import zoo
from inference.compiler.programs import tally
from zoo import diagnostics


def main(source: str = "nscod") -> None:
    stock = zoo.load(source)
    fit = stock.fit()
    jobs = {
        "the same fit again": stock.fit,
        "five peels": partial(diagnostics.retrospective, fit, workers=1),
        "all residuals": partial(diagnostics.residuals, fit),
    }
    seconds = {}
    print(
        f"| {source} | Seconds | CPU seconds | Fits' worth | New programs |\n|---|---|---|---|---|"
    )
    for name, job in jobs.items():
        wall, cpu, programs = time.perf_counter(), time.process_time(), tally.total()
        job()
        seconds[name], cpu = time.perf_counter() - wall, time.process_time() - cpu
        ratio, programs = seconds[name] / seconds["the same fit again"], tally.total() - programs
        print(f"| {name} | {seconds[name]:.1f} | {cpu:.1f} | {ratio:.1f} | {programs} |")
    print(f"\nPeels and residuals: {seconds['five peels'] + seconds['all residuals']:.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
