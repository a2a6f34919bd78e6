"""NUTS on every named real stock, with the defaults and an empty cache, beside two other samplers.

Usage: python benchmarks/nuts_stocks.py [STOCK ...] [--seeds N ...] [--fits DIR] [--no-peers]

Each of our runs is a whole ``stockzoo fit --method nuts --no-plots``. NumPyro's default NUTS and
nutpie's low-rank adaptation then run for as long as our first did, and at least `PEER_SECONDS`.
Each has one chain on one core, and its rate is multiplied by the cores that we had. They need the
extra ``benchmarks``. ``--fits`` keeps the fits, and what is there already is not run again.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import psutil
from processes import HERE, header, row

from zoo.assessment.stocks import stocks

SEEDS, PEERS, PEER_SECONDS = (11, 12, 13), ("numpyro", "nutpie"), 60
CORES = min(os.cpu_count() or 1, 4)
Figures = dict[str, float]


def source(name: str) -> list[str]:
    return ["nscod", "--model", name] if name == "cod-growth" else [name]


def watched(command: list[str], cache: str) -> Figures:
    """Its seconds and CPU seconds, and the most megabytes that it and its children hold."""
    began, used, most = time.perf_counter(), sum(os.times()[2:4]), 0
    with tempfile.TemporaryFile("w+") as log:
        environment = os.environ | {"STOCKZOO_CACHE": cache}
        process = psutil.Popen(command, env=environment, stdout=log, stderr=log)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = process, *process.children(recursive=True)
                most = max(most, sum(one.memory_info().rss for one in family))
            time.sleep(0.5)
        if process.returncode > 1 or process.returncode < 0:
            log.seek(0)
            sys.exit(f"{' '.join(command)} failed:\n{log.read()}")
    seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - used
    return {"seconds": seconds, "cpu": cpu, "megabytes": most / 2**20}


def ours(name: str, seed: int, folder: Path) -> Figures:
    out = folder / ("nuts" if seed == SEEDS[0] else f"nuts-seed-{seed}")
    measured = out.with_name(f"{out.name}.json")
    if not measured.exists():
        options = ["--method", "nuts", "--seed", str(seed), "--no-plots", "--out", str(out)]
        command = [sys.executable, "-m", "zoo.cli", "fit", *source(name), *options]
        shutil.rmtree(cache := folder / "cache", ignore_errors=True)
        measured.write_text(json.dumps(watched(command, str(cache))))
    summary = json.loads((out / "summary.json").read_text())
    figures = json.loads(measured.read_text()) | summary["diagnostics"] | summary["statistics"]
    return figures | {"converged": summary["converged"]}


def peer(sampler: str, name: str, seconds: float, folder: Path) -> Figures:
    if not (kept := folder / f"{sampler}.json").exists():
        command = [sys.executable, HERE / "nuts_peers.py", sampler, name, f"{seconds:.0f}"]
        kept.write_bytes(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    return json.loads(kept.read_text())


def each(runs: list[Figures], key: str, form: str = ".0f") -> str:
    return ", ".join(format(run[key], form) for run in runs)


def beside(rate: float, other: Figures) -> tuple[str, str]:
    """A peer's least ESS per second, and how many times that ours is."""
    if not other["ess"]:
        return "no draws yet", ""
    theirs = CORES * other["ess"] / other["seconds"]
    return f"{theirs:.2g} (R-hat {other['rhat']:.2f})", f"{rate / theirs:.1f}"


def main() -> None:
    real = [name for name, stock in stocks().items() if not stock.simulated]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=[*real, "cod-growth"])
    parser.add_argument("--seeds", type=int, nargs="+", default=SEEDS)
    parser.add_argument("--fits", type=Path)
    parser.add_argument("--no-peers", action="store_true")
    options, rates = parser.parse_args(), []
    header(
        *(
            "Stock",
            "Converged",
            "Seconds",
            "CPU seconds",
            "Greatest R-hat",
            "Least bulk ESS",
            "Least tail ESS",
        ),
        *("Divergences", "Transitions", "Gradients for each", "Peak MB"),
    )
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.stocks:
            folder = (options.fits or Path(scratch)) / name
            runs = [ours(name, seed, folder) for seed in options.seeds]
            made = sum(run["chains"] * (run["warmup"] + run["transitions"]) for run in runs)
            row(
                f"`{name}`",
                f"{sum(run['converged'] for run in runs)} of {len(runs)}",
                each(runs, "seconds"),
                each(runs, "cpu"),
                f"{max(run['max_rhat'] for run in runs):.4f}",
                *(
                    f"{min(run[f'min_ess_{kind}'] for run in runs):.0f}"
                    for kind in ("bulk", "tail")
                ),
                sum(run["divergences"] + run["divergences_discarded"] for run in runs),
                each(runs, "transitions"),
                f"{sum(run['gradients'] for run in runs) / made:.0f}",
                f"{max(run['megabytes'] for run in runs):.0f}",
            )
            if not options.no_peers:
                rate = sum(run["min_ess_bulk"] for run in runs) / sum(r["seconds"] for r in runs)
                same = name, max(runs[0]["seconds"], PEER_SECONDS), folder
                with ThreadPoolExecutor(CORES) as pool:
                    others = [pool.submit(peer, sampler, *same) for sampler in PEERS]
                cells = [cell for other in others for cell in beside(rate, other.result())]
                rates.append((f"`{name}`", f"{rate:.3g}", *cells))
    if rates:
        print()
        header("Stock", "stockzoo", "NumPyro's default", "Ratio", "nutpie, low rank", "Ratio")
        for cells_of_stock in rates:
            row(*cells_of_stock)


if __name__ == "__main__":
    main()
