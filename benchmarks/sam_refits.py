"""Time a refit of each of SAM's further reference cases, beside the time that SAM records.

Usage: python benchmarks/sam_refits.py FOLDER [CASE ...]

FOLDER is as for validate.py. Each case has a process of its own, which fits it twice.
"""

import json
import sys
import time
from pathlib import Path

from processes import HERE, header, row, run

import zoo


def stock_of(folder: Path, case: str) -> zoo.Assessment:
    """The case as the tests join it, from the files in `folder`."""
    sys.path.append(str(HERE.parent / "tests"))
    import sam_cases
    import sam_references

    sam_cases.SHARED = folder
    return sam_references.stock_of(f"sam-full/{case}")


def refit(folder: Path, case: str) -> None:
    stock_of(folder, case).fit()
    stock, began = stock_of(folder, case), time.process_time()
    converged = stock.fit().converged
    print(json.dumps({"seconds": time.process_time() - began, "converged": converged}))


def main(folder: Path, cases: list[str]) -> None:
    header("Case", "Our refit", "SAM's fit", "Ratio", "Our memory (MB)")
    for path in sorted(folder.glob("reference/sam-full/*.json")):
        theirs = json.loads(path.read_text()).get("seconds", {}).get("whole_fit")
        if theirs and path.stem in (cases or [path.stem]):
            done = run(sys.executable, __file__, "--one", folder, path.stem)
            (ours,) = done.records
            name = f"`{path.stem}`" + " NOT CONVERGED" * (not ours["converged"])
            cells = (f"{x:.1f}" for x in (ours["seconds"], theirs, theirs / ours["seconds"]))
            row(name, *cells, f"{done.megabytes:.0f}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    if sys.argv[1] == "--one":
        refit(Path(sys.argv[2]), sys.argv[3])
    else:
        main(Path(sys.argv[1]).resolve(), sys.argv[2:])
