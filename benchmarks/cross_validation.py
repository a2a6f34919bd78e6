"""Check leave-one-out and leave-future-out cross-validation.

python benchmarks/cross_validation.py speed [--source STOCK_OR_FIT]
python benchmarks/cross_validation.py refits
python benchmarks/cross_validation.py structures [--replicates N]

`speed` gives the time and the Pareto k of each. `refits` compares them with NUTS refits of a small
simulated stock, which approximate nothing. `structures` simulates that stock with and without a
correlation between ages in its surveys, and counts how often each criterion picks the truth.
"""

import argparse
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import special, stats

import inference
import zoo
from inference.diagnostics.observed import Observed
from inference.diagnostics.refits import warm_start
from zoo.diagnostics.validation import leave_future_out, loo

STRUCTURES = {
    "independent": ("independent",) * 3,
    "correlated": ("independent", "ar", "ar"),
}
CORRELATION = 0.7  # between adjacent ages
TRUTH = {
    "logF_first": np.log(0.3),
    "logN_first": 11 - 0.5 * np.arange(3),
    "logFpar": -5.0,
    "logSdLogFsta": np.log(0.1),
    "logSdLogN": np.log([0.3, 0.1]),
    "logSdLogObs": np.log([0.15, 0.3, 0.3]),
    "itrans_rho": 0.5,
}


def stock_with(structure: str) -> zoo.Assessment:
    """Twelve years and three ages, with the default priors."""
    stock = zoo.load("example-sam")
    data = stock.data.isel(year=slice(-12, None))
    data = data.assign(first_year=data["first_year"].clip(min=int(data["year"][0])))
    settings = stock.family.settings(
        max_age=3, fbar_ages=(2, 3), obs_correlation=STRUCTURES[structure]
    )
    return zoo.Assessment(stock.family, "small", data, settings, simulated=True)


def speed(source: str) -> None:
    fit = zoo.open_fit(source) if Path(source, "fit.nc").exists() else zoo.load(source).fit()
    jobs = {
        "`loo`": loo,
        "`loo` by year": partial(loo, group_by="year"),
        "`leave_future_out`": leave_future_out,
    }
    print("| | Terms | elpd | Monte Carlo error | Refitted | Unreliable | CPU seconds |")
    print("|---" * 7 + "|")
    for name, job in jobs.items():
        began = time.process_time()
        row = next(job(fit).tables()["summary"].itertuples())
        cells = f"{row.elpd:.1f} | {row.mc_error:.2f} | {row.refitted} | {row.unreliable}"
        print(f"| {name} | {row.terms} | {cells} | {time.process_time() - began:.0f} |", flush=True)


def by_refit(fit: zoo.AssessmentFit, hidden: dict, scored: dict) -> tuple[float, float]:
    """The log of the mean density of the `scored` data over a posterior without the `hidden`."""
    observed = Observed(fit.fit.problem.replace(start=warm_start(fit.fit)))
    problem = observed.problem_with(observed.changed({n: ~mask for n, mask in hidden.items()}))
    draws = inference.NUTS(retries=0).fit(problem).uncertainty.samples
    logs = 0.0
    for fleet, site in enumerate(observed.values):
        sd = np.exp(draws["logSdLogObs"][..., fleet, None])
        used = scored[site] & observed.present[site]
        predicted = np.log(draws[f"{site}_predicted"][:, :, used])
        logs = logs + stats.norm.logpdf(observed.values[site][used], predicted, sd).sum(axis=-1)
    total = special.logsumexp(logs) - np.log(logs.size)
    batches = np.exp(logs - total).reshape(20, -1).mean(axis=1)
    return total, stats.sem(batches)


def refits() -> None:
    fit = stock_with("independent").simulate(TRUTH, seed=0).fit()
    sources, years = fit.assessment.observations, fit.assessment.data["year"].values
    year = np.repeat(years[:, None], 3, axis=1)
    left_out = loo(fit, group_by=["fleet", "year"]).tables()["loo"]
    forecasts = leave_future_out(fit, peels=3, ahead=1).tables()["leave_future_out"]
    print("| Left out | Reweighted | Refitted by NUTS |\n|---|---|---|")

    def show(name: str, row: pd.Series, exact: tuple[float, float]) -> None:
        ours = f"{row['elpd']:.2f} ± {row['mc_error']:.2f}"
        print(f"| {name} | {ours} | {exact[0]:.2f} ± {exact[1]:.2f} |", flush=True)

    for source in sources:
        own = left_out[left_out["fleet"] == source.fleet]
        for _, row in own.iloc[[0, -1]].iterrows():
            masks = {s.site: (year == row["year"]) & (s is source) for s in sources}
            show(f"{source.fleet}, {row['year']}", row, by_refit(fit, masks, masks))
    for _, row in forecasts.iterrows():
        hidden, scored = (
            {source.site: mask for source in sources}
            for mask in (year > row["origin"], year == row["until"])
        )
        show(f"{row['until']}, from the years before", row, by_refit(fit, hidden, scored))


def structures(replicates: int) -> None:
    distance = {"transfIRARdist": np.log(-np.log2(CORRELATION))}
    models, rows = {name: stock_with(name) for name in STRUCTURES}, []
    for seed in range(replicates):
        for truth, model in models.items():
            data = model.simulate(
                TRUTH | (distance if truth == "correlated" else {}), seed=seed
            ).data
            for name, candidate in models.items():
                fit = zoo.Assessment(model.family, "small", data, candidate.chosen, True).fit()
                found = {
                    "loo": loo(fit, group_by=["fleet", "year"], draws=200),
                    "leave_future_out": leave_future_out(fit, ahead=1, draws=100),
                }
                scores = {criterion: one.elpd for criterion, one in found.items()}
                scores |= {"AIC": -fit.fit.aic, "flagged": any(f.flagged for f in found.values())}
                rows.append({"truth": truth, "seed": seed, "model": name, **scores})
                print(rows[-1], flush=True)
    table = pd.DataFrame(rows).set_index(["truth", "seed", "model"])
    print(
        f"\n{table.pop('flagged').sum()} of {len(table)} fits were flagged, and count all the same."
    )
    print(f"\n| The truth | {' | '.join(table)} |\n|---|---|---|---|")
    for truth, other in zip(STRUCTURES, reversed(STRUCTURES), strict=True):
        right, wrong = (table.loc[truth].xs(name, level="model") for name in (truth, other))
        print(f"| {truth} | {' | '.join(f'{n} of {replicates}' for n in (right > wrong).sum())} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("check", choices=["speed", "refits", "structures"])
    parser.add_argument("--source", default="nscod")
    parser.add_argument("--replicates", type=int, default=50)
    options = parser.parse_args()
    if options.check == "speed":
        speed(options.source)
    elif options.check == "refits":
        refits()
    else:
        structures(options.replicates)
