"""Run the 100 models of the SPAM report, and compare them with the author's own results.

    python benchmarks/spam_grid.py GRID_JSON [--out DIR] [--workers N] [--restarts N] [--quick]

GRID_JSON lists his models, each with its settings, objective and whether it converged. The same
DIR resumes a run that was stopped.
"""

import argparse
import json
import resource
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

FORMS = ["f_correlation", "crl_correlation", "recruitment"]
SAME = 1e-4


def run(options: argparse.Namespace) -> None:
    command = [sys.executable, "-m", "zoo.cli", "grid", "cod-3ps", "--out", str(options.out)]
    command += [word for form in FORMS for word in ("--vary", form)]
    command += [
        "--restarts",
        str(options.restarts),
        "--set",
        f"search={str(not options.quick).lower()}",
    ]
    command += ["--workers", str(options.workers)] if options.workers else []
    began = time.perf_counter()
    subprocess.run(command, check=True)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    minutes, cpu = (time.perf_counter() - began) / 60, (used.ru_utime + used.ru_stime) / 60
    print(f"\nThis run took {minutes:.1f} minutes, and {cpu:.1f} of CPU.")


def compare(ours: pd.DataFrame, his: pd.DataFrame) -> None:
    both = ours.merge(his, on=FORMS, suffixes=("", "_his"), validate="one_to_one")
    both["excess"] = both["objective"] - both["objective_his"]
    edge = both["converged"] & both["boundary"].notna()
    print(f"Converged: {both['converged'].sum()} of {len(both)}, {edge.sum()} on a boundary.")
    for label, part in both.groupby(both["converged_his"].map({True: "did", False: "did not"})):
        gap = part["excess"]
        counts = (gap < -SAME).sum(), (gap.abs() <= SAME).sum(), (~(gap <= SAME)).sum()
        print(
            f"Of the {len(part)} on which he {label} converge:",
            "{} lower, {} the same, {} higher.".format(*counts),
        )
    missed = both[~both["converged"] | (both["converged_his"] & ~(both["excess"] <= SAME))]
    if len(missed):
        print(missed[[*FORMS, "converged", "converged_his", "excess"]].to_string(index=False))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("reference", type=Path)
    parser.add_argument("--out", type=Path, default=Path("cod-3ps-grid"))
    parser.add_argument("--workers", type=int)
    parser.add_argument("--quick", action="store_true", help="fit each model from one start")
    parser.add_argument("--restarts", type=int, default=0)
    options = parser.parse_args()
    models = pd.DataFrame(json.loads(options.reference.read_text())["models"])
    run(options)
    compare(pd.read_csv(options.out / "grid_ranking.csv"), models)
