"""How often the predictive checks and prior sensitivity find what was planted, and what was not.

python benchmarks/bayesian_checks.py [--replicates N] [--first SEED] [--method NAME] [--seconds S]

Each replicate is a simulated SAM stock of 25 years and 5 ages, with a catch and two surveys. One
catchability has an informative prior, from which its true value is drawn. The same stock is then
checked as it is, with that survey's catchability rising each year, and with it far from its prior.
"""

import argparse
import time
from collections import Counter

import numpy as np
from scipy import stats
from sized_stock import sized_stock

import zoo
from inference import ModelError
from inference.diagnostics.predictive import predictive_check
from inference.diagnostics.sensitivity import prior_sensitivity

YEARS, AGES, LOG_Q, PRIOR_SD, DRAWS = 25, 5, -5.0, 0.2, 200
RISE, FACTOR, THRESHOLD = 0.03, 3.0, 0.05
PLANTED, SURVEY = "logFpar[0]", "log_index_1"


def changed(stock: zoo.Assessment, logs: np.ndarray) -> zoo.Assessment:
    """The stock with these logs, by year and age, added to its first survey."""
    data = stock.data.copy(deep=True)
    data["observed"].values[1] *= np.exp(logs)
    return zoo.Assessment(stock.family, stock.name, data, stock.chosen, True)


def predictive(fit: zoo.AssessmentFit, seed: int) -> dict[str, bool]:
    failed = predictive_check(fit.fit, draws=DRAWS, seed=seed).tests.query("fails")
    trends = failed[failed["statistic"].isin(["trend", "drift"])]
    return {
        "Predictive check: any test fails": len(failed) > 0,
        "A trend, given the fitted states": "states" in set(trends["check"]),
        "A trend or drift, with the process drawn afresh": "process" in set(trends["check"]),
        "A trend or drift in that survey": SURVEY in set(trends["site"]),
    }


def conflicts(fit: zoo.AssessmentFit, seed: int) -> dict[str, bool]:
    table = prior_sensitivity(fit.fit, quantities=(), draws=DRAWS, seed=seed).parameters
    table = table.set_index("element")
    both = table[["prior_sensitivity", "likelihood_sensitivity"]].min(axis=1) >= THRESHOLD
    return {
        "Prior sensitivity: any conflict": table["conflict"].any(),
        "A conflict in that catchability": table["conflict"][PLANTED],
        "Both of its sensitivities reach 0.05": both[PLANTED],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first replicate")
    parser.add_argument("--method", default="laplace")
    parser.add_argument("--seconds", type=float, default=np.inf, help="stop at this CPU time")
    options = parser.parse_args()

    design = sized_stock(YEARS, AGES)
    truth = {n: v for n, v in design.truth.items() if n in design.problem.flat}
    scales = [PRIOR_SD, *[3.0] * (len(truth["logFpar"]) - 1)]
    design = design.with_settings(prior={"logFpar": f"Normal({LOG_Q}, {scales})"})
    years = np.arange(YEARS)[:, None] - (YEARS - 1) / 2
    found, tried, lost = Counter(), Counter(), Counter()
    for seed in range(options.first, options.first + options.replicates):
        if time.process_time() > options.seconds:
            break
        log_q = np.full(len(scales), LOG_Q)
        log_q[0] += (luck := PRIOR_SD * np.random.default_rng(seed).standard_normal())
        stock = design.simulate(truth | {"logFpar": log_q}, seed=seed)
        far = (np.log(FACTOR) - luck) * (np.arange(AGES) == 0)
        cases = {
            "nothing": (stock, [predictive, conflicts]),
            "trend": (changed(stock, np.log1p(RISE) * years), [predictive]),
            "conflict": (changed(stock, far), [conflicts]),
        }
        for case, (own, checks) in cases.items():
            fit = own.fit(options.method, seed=seed)
            for check in checks:
                try:
                    results = check(fit, seed) if fit.converged else {}
                except ModelError:
                    results = {}
                lost[case] += not results
                for name, result in results.items():
                    tried[name, case != "nothing"] += 1
                    found[name, case != "nothing"] += bool(result)

    def rate(key: tuple[str, bool]) -> str:
        low, high = stats.binomtest(found[key], max(tried[key], 1)).proportion_ci()
        return f"{found[key]} of {tried[key]} ({low:.0%} to {high:.0%})"

    print("| Finding | With the fault | Without it |\n|---|---|---|")
    for name in dict.fromkeys(name for name, _ in tried):
        print(f"| {name} | {rate((name, True))} | {rate((name, False))} |")
    print(f"\nChecks lost because a fit failed: {dict(lost)}. {time.process_time():.0f} CPU s.")


if __name__ == "__main__":
    main()
