"""The four simulation studies of the variance profile: ``python benchmarks/variance_studies.py``.

They follow Thorson, Hicks and Methot, "Random effect estimation of time-varying factors in Stock
Synthesis". Each fit is stored as it ends, so a run that is stopped carries on where it was.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import pandas as pd

import inference
import zoo

PROFILE = inference.Profile(points=0)
# By study, the true value and the paper's median.
HAKE, COD = {0.5: 0.60, 1.5: 1.34}, {0.02: 0.022, 0.10: 0.099}


def studies(varying_selectivity):
    """Each study's name, the fit that it simulates from, its true values and the paper's median."""
    cod = zoo.load("nscod", model="cod-growth").fit(PROFILE)
    years = cod.fit.problem.coords["catch_year"]
    rise_and_fall = np.interp(years, [years[0], years.mean(), years[-1]], [0.3, 1.0, 0.3])
    for sigma, paper in COD.items():
        yield f"cod-{sigma}", cod, {"sigma_g": sigma, "log_F": np.log(rise_and_fall)}, paper
    steady = {} if varying_selectivity else {"hold.selectivity_deviation": 0.0}
    hake = zoo.load("hake-2018", settings=steady).fit(PROFILE)
    for sigma, paper in HAKE.items():
        yield f"hake-{sigma}" + "-varying" * varying_selectivity, hake, {"sigma_R": sigma}, paper


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=200)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--out", type=Path, default=Path("variance-studies"))
    parser.add_argument(
        "--varying-selectivity", action="store_true", help="keep hake's 135 selectivity deviations"
    )
    options, rows = parser.parse_args(), []
    for name, fit, truth, paper in studies(options.varying_selectivity):
        began = time.process_time()
        found = zoo.study(
            fit,
            options.replicates,
            methods=PROFILE,
            parameters=truth,
            workers=options.workers,
            store=options.out / "store" / name,
        )
        found.write(options.out / name)
        print(name, *found.notes, f"({time.process_time() - began:.0f} CPU s here)", flush=True)
        scores, counts = found.tables()["parameters"], found.tables()["convergence"].iloc[0]
        row = scores[scores["name"] == next(iter(truth))].iloc[0]
        ours = {column: row[column] for column in ("truth", "median", "coverage")}
        rows.append({"study": name, **ours, "paper": paper, **counts.drop("method")})
    print(pd.DataFrame(rows).to_string(index=False))


if __name__ == "__main__":
    main()
