"""Print the validation tables: our default fits, and our model at the original's estimates.

Usage: python benchmarks/validate.py FOLDER [MODEL ...]

FOLDER holds the stocks under ``data`` and the original programs' results under ``reference``.
"""

import json
import os
import sys
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from processes import header, row
from sam_refits import stock_of

import zoo
from inference import Laplace
from inference.batch import run_batch

MODELS = ("sam", "sam-full", "pop", "hake", "spam", "sporc")
SEVERAL_MINIMA = {"spam", "nsas-components", "wbss-summed"}  # models, and single cases
SAME = 1e-4  # objectives this close are of one minimum
BOUNDARY = 100.0  # a standard error above this marks a parameter on a boundary


def load(path: Path, case: dict) -> zoo.Assessment:
    """The stock with the case's settings, and nothing else from the reference."""
    model, settings = path.parent.name, dict(case.get("config", {}))
    if model in ("hake", "sporc"):
        return zoo.load(path.stem)
    if model == "sam-full":
        return stock_of(path.parents[2], path.stem)
    folder = path.parents[2] / settings.pop("data")
    if model == "sam":
        return zoo.load(folder, config=path.with_name(settings["cfg"]))
    return zoo.load(folder.name, settings=settings)


def has_several_minima(path: Path) -> bool:
    return bool({path.parent.name, path.stem} & SEVERAL_MINIMA)


def largest_gap(pairs: Iterable[tuple[ArrayLike, ArrayLike]]) -> str:
    """The largest relative gap between our values and the original's."""
    ratios = [np.array(ours, float) / np.array(theirs, float) for ours, theirs in pairs]
    return f"{np.nanmax(abs(np.concatenate(ratios) - 1)):.3%}"


def series_gaps(result: zoo.AssessmentFit, case: dict) -> list[str]:
    """The gaps in any year's SSB or recruitment, and in their standard errors."""
    series, estimates, errors = result.summary()["series"], [], []
    for name in ("ssb", "recruitment"):
        ours, want = series[name], case["series"][name]
        want = want[0] if isinstance(want, list) else want
        estimates.append((ours["estimate"], want["estimate"]))
        errors.append((ours["se"], want.get("se") or np.multiply(want["estimate"], want["se_log"])))
    return [largest_gap(estimates), largest_gap(errors)]


def objectives(result: zoo.AssessmentFit, theirs: float) -> list[str]:
    return [f"{result.objective:.6f}", f"{theirs:.6f}", f"{result.objective - theirs:.1e}"]


def fitted(path: Path) -> list[str]:
    """The row of our default fit. Its series are compared only if it is at the same minimum."""
    case = json.loads(path.read_text())
    result, theirs = load(path, case).fit(), case.get("objective", case.get("total"))
    elsewhere = has_several_minima(path) and result.objective < theirs - SAME
    gaps = ["Lower minimum", "-"] if elsewhere else series_gaps(result, case)
    name = f"`{path.stem}`" + " NOT CONVERGED" * (not result.converged)
    return [name, *objectives(result, theirs), *gaps]


def evaluated(path: Path) -> list[str]:
    """The row of our model with its parameters left at the original's estimates. It is no fit."""
    case = json.loads(path.read_text())
    stock = load(path, case)
    theirs = {n if n in stock.parameters else f"{n}_all": v for n, v in case["parameters"].items()}
    there = stock.with_settings(start={name: v["estimate"] for name, v in theirs.items()})
    result = there.fit(Laplace(max_iterations=0))
    errors = [
        (result.se[name], np.where(np.array(v["se"], float) < BOUNDARY, v["se"], np.nan))
        for name, v in theirs.items()
    ]
    cells = *objectives(result, case["objective"]), *series_gaps(result, case), largest_gap(errors)
    return [f"`{path.stem}`", *cells]


def table(title: str, check: Callable[[Path], list[str]], paths: list[Path], *more: str) -> None:
    print(f"\n{title}\n")
    columns = "Case", "Our objective", "The original's", "Gap", "Series", "Their errors", *more
    header(*columns)
    for name, outcome in run_batch(check, {path.stem: path for path in paths}).items():
        failure = [f"`{name}`", f"Failed: {outcome.error}", *"-" * (len(columns) - 2)]
        row(*(outcome.value or failure))


def main(folder: Path, models: list[str]) -> None:
    os.environ["STOCKZOO_DATA"] = str(folder / "data")
    paths = [path for model in models for path in sorted(folder.glob(f"reference/{model}/*.json"))]
    paths = [path for path in paths if "series" in json.loads(path.read_text())]
    table("Our default fits", fitted, paths)
    if rough := [path for path in paths if has_several_minima(path)]:
        title = "Our model at the original's estimates, which is not a fit"
        table(title, evaluated, rough, "Parameters' errors")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve(), sys.argv[2:] or list(MODELS))
