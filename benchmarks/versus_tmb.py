"""Fit the same models with stockzoo and with TMB, in turn, and print the table of their times.

TMB, RcppEigen and jsonlite are installed with apt if R does not have them.
"""

import argparse
import math
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from processes import HERE, Run, fits, header, row, run, spread
from sized_stock import sized_stock
from tmb_inputs import write_input

import zoo

PACKAGES = ("r-base-dev", "r-cran-tmb", "r-cran-rcppeigen", "r-cran-jsonlite")
RSCRIPT = ("Rscript", HERE / "tmb" / "fit.R")
SIZES = ((50, 6), (500, 6), (50, 18))
PEELS, SAME = 5, 1e-4


def install() -> None:
    probe = ["Rscript", "-e", "library(TMB); library(RcppEigen); library(jsonlite)"]
    if shutil.which("Rscript") and not subprocess.run(probe, capture_output=True).returncode:
        return
    apt = ["sudo"] * (os.geteuid() != 0) + ["apt-get"]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "install", "-y", "--no-install-recommends", *PACKAGES], check=True)


@dataclass
class Bench:
    """A scratch folder, with the templates that have been compiled in it."""

    folder: Path
    options: argparse.Namespace
    compiled: dict[str, Run] = field(default_factory=dict)

    def template(self, stock: zoo.Assessment) -> Path:
        model = stock.family.name
        if model not in self.compiled:
            source = shutil.copy(HERE / "tmb" / f"{model}.cpp", self.folder)
            self.compiled[model] = run(*RSCRIPT, "compile", source)
        return self.folder / model

    def tmb(self, stock: zoo.Assessment, *inputs: Path) -> Run:
        return run(*RSCRIPT, "fit", self.template(stock), *inputs)

    def tmb_on_all_cores(self, stock: zoo.Assessment, inputs: list[Path]) -> Run:
        """Share the inputs among a process for each core. Starting R is not counted."""
        cores = min(os.cpu_count() or 1, len(inputs))
        with ThreadPoolExecutor(cores) as pool:
            runs = list(pool.map(lambda k: self.tmb(stock, *inputs[k::cores]), range(cores)))
        records = [record for one in runs for record in one.records]
        seconds = max(sum(record["seconds"] for record in one.records) for one in runs)
        return Run(seconds, sum(one.megabytes for one in runs), records)

    def save(self, stock: zoo.Assessment, name: str) -> tuple[Path, Path]:
        """The stock as each side reads it."""
        stock.write(self.folder / name)
        return self.folder / name, write_input(stock, self.folder / f"{name}.json")

    def refits(self, label: str, stocks: list[zoo.Assessment], cache: Path) -> None:
        """Each stock after the first, in a process that has fitted the first."""
        saved = [self.save(stock, f"refit-{k}") for k, stock in enumerate(stocks)]
        folders, inputs = zip(*saved, strict=True)
        ours, theirs = fits(*folders, cache=cache), self.tmb(stocks[0], *inputs[1:])
        for one, other in zip(ours.records[1:], theirs.records, strict=True):
            if not failed(other):
                agree(label, one["objective"], other["objective"])
        compare(label, "Refit", each(ours)[1:], each(theirs))

    def stock(self, name: str) -> None:
        stock, cache, rounds = zoo.load(name), self.folder / f"cache-{name}", self.options.rounds
        result, whole = stock.fit(), write_input(stock, self.folder / f"{name}.json")
        command = sys.executable, "-m", "zoo.cli", "fit", name, "--out", self.folder / "results"
        first = self.tmb(stock, whole)
        agree(name, result.objective, first.records[0]["objective"])
        building = self.compiled[stock.family.name]
        first = Run(first.seconds + building.seconds, building.megabytes, [])
        compare(name, "First run ever", [run(*command, cache=cache)], [first])
        turns = [
            (
                run(*command, cache=cache),
                run(*command, "--no-plots", cache=cache),
                self.tmb(stock, whole),
            )
            for _ in range(rounds)
        ]
        with_plots, without, theirs = zip(*turns, strict=True)
        compare(name, "New process", with_plots, theirs)
        compare(name, "New process, `--no-plots`", without, theirs)
        drawn = [result.simulate(seed, keep_process=True) for seed in range(rounds)]
        self.refits(name, [stock, *drawn], cache)
        self.batches(result, cache)

    def batches(self, result: zoo.AssessmentFit, cache: Path) -> None:
        stock, count = result.assessment, self.options.replicates
        ours = each(fits(stock.name, "--peels", PEELS, "--replicates", count, cache=cache))
        peels = [
            write_input(stock, self.folder / f"peel-{k}.json", start=result.estimate, peel=k + 1)
            for k in range(PEELS)
        ]
        compare(stock.name, f"{PEELS} peels", ours[1:2], [self.tmb_on_all_cores(stock, peels)])
        if count:
            drawn = [
                write_input(result.simulate(k, keep_process=True), self.folder / f"draw-{k}.json")
                for k in range(count)
            ]
            theirs = [self.tmb_on_all_cores(stock, drawn)]
            compare(stock.name, f"{count} simulated refits", ours[2:], theirs)


def each(process: Run) -> list[Run]:
    """A process's own timing of each of its fits."""
    return [Run(record["seconds"], process.megabytes, [record]) for record in process.records]


def failed(record: dict) -> bool:
    return math.isnan(record["objective"])


def agree(name: str, ours: float, theirs: float) -> None:
    if not abs(ours - theirs) < SAME:
        sys.exit(f"{name}: the objectives differ, {ours:.6f} and TMB's {theirs:.6f}.")


def compare(name: str, situation: str, ours: list[Run], theirs: list[Run]) -> None:
    seconds = [[one.seconds for one in side] for side in (ours, theirs)]
    memory = " / ".join(f"{max(one.megabytes for one in side):.0f}" for side in (ours, theirs))
    ratio = median(seconds[1]) / median(seconds[0])
    if lost := sum(failed(record) for one in theirs for record in one.records):
        situation += f", of which {lost} failed in TMB"
    row(name, situation, *map(spread, seconds), f"{ratio:.1f}", memory)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=["nscod", "mackerel", "pop", "sizes"])
    parser.add_argument("--rounds", type=int, default=5, help="runs of each quick situation")
    parser.add_argument("--replicates", type=int, default=100)
    options, began = parser.parse_args(), time.perf_counter()
    install()
    header("Stock", "Situation", "stockzoo (s)", "TMB (s)", "Times faster", "Peak MB, ours / TMB")
    with TemporaryDirectory() as folder:
        bench = Bench(Path(folder), options)
        for name in options.stocks:
            if name != "sizes":
                bench.stock(name)
                continue
            for years, ages in SIZES:
                stocks = [sized_stock(years, ages)] * (options.rounds + 1)
                bench.refits(f"Simulated, {years} years, {ages} ages", stocks, Path(folder, name))
    print(f"\nThis took {(time.perf_counter() - began) / 60:.0f} minutes.")


if __name__ == "__main__":
    main()
