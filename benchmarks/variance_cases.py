"""The two cases of the variance profile, by each method, beside the paper's estimates.

Usage: python benchmarks/variance_cases.py [CASE ...]

The paper is Thorson, Hicks and Methot, "Random effect estimation of time-varying factors in Stock
Synthesis". Its data are not these. CPU seconds include any compilation.
"""

import sys
import time

import inference
import zoo

# Case: the stock, its model, the method, and the paper's estimates.
CASES = {
    "cod-profile": ("nscod", "cod-growth", "profile", "0.046 penalised, 0.068"),
    "cod-joint": ("nscod", "cod-growth", inference.Profile(["sigma_g", "sigma_R"]), "none"),
    "cod-laplace": ("nscod", "cod-growth", "laplace", "none"),
    "hake-profile": ("hake-2018", "hake", "profile", "0.9 penalised, 1.43"),
    "hake-laplace": ("hake-2018", "hake", "laplace", "none"),
    "hake-nuts": ("hake-2018", "hake", "nuts", "1.68"),
}


def run(case: str) -> zoo.AssessmentFit:
    name, model, method, paper = CASES[case]
    began = time.process_time()
    result = zoo.load(name, model=model).adapted(["profile"]).fit(method)
    print(f"{case} ({time.process_time() - began:.0f} CPU s). Paper: {paper}. {result.verdict}")
    fit = result.fit
    for site in ("sigma_g", "sigma_R"):
        if fit.se.get(site, 0):
            estimate, lower, upper = fit.estimate[site], fit.lower[site], fit.upper[site]
            print(f"  {site} {estimate:.3f} ({lower:.3f} to {upper:.3f})")
    if curves := fit.details.get("profile"):
        failed = curves["failed"].values
        print(f"  penalised {curves['penalised_estimate'].values.round(3)}")
        print(f"  {failed.sum()} of {failed.size} points failed")
    sys.stdout.flush()
    return result


if __name__ == "__main__":
    for chosen in sys.argv[1:] or CASES:
        run(chosen)
