"""Time SPoRC's real stocks: ``python benchmarks/sporc.py [CASE ...]``.

A case marked for it is fitted twice, and the second time is that of a refit: everything but
compilation, with standard errors. Memory is the peak of the process, so run a case alone for that.
"""

import resource
import sys
import time

import zoo

AR1 = {"process": "ar1_2d", "integrate": True}
CASES = {
    "pollock": ("ebs-pollock", {}, 2),
    "sablefish": ("sablefish", {}, 2),
    "pollock-recruitment": ("ebs-pollock", {"recruitment.sigma": "estimate"}, 1),
    "pollock-survey-ar1": ("ebs-pollock", {"fleets.survey1.selectivity.deviations": AR1}, 1),
    "pollock-fishery-ar1": ("ebs-pollock", {"fleets.fishery1.selectivity.deviations": AR1}, 1),
    "three-regions": ("sablefish-three-regions", {}, 1),
}


def main(names):
    for name in names:
        source, settings, times = CASES[name]
        stock = zoo.load(source, settings=settings)
        for attempt in ("fit", "refit")[:times]:
            wall, cpu = time.perf_counter(), time.process_time()
            fit = stock.fit()
            wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
            peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
            print(f"{name} {attempt}: {wall:.1f} s, {cpu:.1f} CPU s, {peak:.2f} GB", flush=True)
        counts = fit.fit.statistics
        print(
            f"  objective {fit.objective:.6f}, {counts['n_fixed']} fixed and {counts['n_random']} "
            f"random effects, gradient {fit.verdict.checks['max_gradient']:.1g}. {fit.verdict}"
        )
        for site in set(stock.problem.hyper) - set(stock.problem.hold):
            print(f"  {site} {fit.estimate[site]:.3f} (standard error {fit.se[site]:.3f})")


if __name__ == "__main__":
    main(sys.argv[1:] or ["pollock", "sablefish"])
