"""Time each stage of a fit: on the first run ever, in a later process, and as a refit.

Usage: python benchmarks/stages.py [SOURCE ...]
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from processes import fits, header, row

STAGES = ("import", "trace", "compile", "optimise", "standard errors")


def main(sources: list[str]) -> None:
    header("Stock", "Run", *map(str.capitalize, STAGES), "Whole", "Peak MB")
    for source in sources:
        with TemporaryDirectory() as cache:
            cold, warm = fits(source, cache=Path(cache)), fits(source, source, cache=Path(cache))
        first, refit = warm.records
        refit["stages"]["import"] = 0.0
        for name, record, whole, process in (
            ("First ever", cold.records[0], cold.seconds, cold),
            ("Later process", first, warm.seconds - refit["seconds"], warm),
            ("Refit", refit, refit["seconds"], warm),
        ):
            seconds = [*(record["stages"].get(stage, 0.0) for stage in STAGES), whole]
            label = source + " NOT CONVERGED" * (not record["converged"])
            row(label, name, *(f"{x:.2f}" for x in seconds), f"{process.megabytes:.0f}")


if __name__ == "__main__":
    main(sys.argv[1:] or ["nscod", "pop"])
