"""Fit every reference case from its default start, and print the validation table.

Usage: python benchmarks/validate.py FOLDER [MODEL ...]

FOLDER holds the stocks under ``data`` and the original programs' results under ``reference``.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
from processes import header, row

import zoo
from inference.batch import run_batch

MODELS = ("sam", "pop", "hake", "spam", "sporc")


def load(path: Path, case: dict) -> zoo.Assessment:
    """The stock with the case's settings, and nothing else from the reference."""
    model, settings = path.parent.name, dict(case.get("config", {}))
    if model in ("hake", "sporc"):
        return zoo.load(path.stem)
    folder = path.parents[2] / settings.pop("data")
    if model == "sam":
        return zoo.load(folder, config=path.with_name(settings["cfg"]))
    return zoo.load(folder.name, settings=settings)


def check(path: Path) -> list[str]:
    case = json.loads(path.read_text())
    result = load(path, case).fit()
    theirs, gaps = case.get("objective", case.get("total")), [0.0, 0.0]
    for name in ("ssb", "recruitment"):
        ours, want = result.summary()["series"][name], case["series"][name]
        want = want[0] if isinstance(want, list) else want
        se = want.get("se") or np.multiply(want["estimate"], want["se_log"])
        for k, (one, other) in enumerate([(ours["estimate"], want["estimate"]), (ours["se"], se)]):
            ratio = np.array(one, dtype=float) / np.array(other, dtype=float)
            gaps[k] = max(gaps[k], np.nanmax(abs(ratio - 1)))
    return [
        f"`{path.stem}`" + " NOT CONVERGED" * (not result.converged),
        f"{result.objective:.6f}",
        f"{theirs:.6f}",
        f"{result.objective - theirs:.1e}",
        *(f"{100 * gap:.3f}%" for gap in gaps),
    ]


def main(folder: Path, models: list[str]) -> None:
    os.environ["STOCKZOO_DATA"] = str(folder / "data")
    paths = [path for model in models for path in sorted(folder.glob(f"reference/{model}/*.json"))]
    cases = {path.stem: path for path in paths if "series" in json.loads(path.read_text())}
    header("Case", "Our objective", "The original's", "Gap", "Estimates", "Standard errors")
    for name, outcome in run_batch(check, cases).items():
        row(*(outcome.value or [f"`{name}`", f"Failed: {outcome.error}", *"----"]))


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), sys.argv[2:] or list(MODELS))
