"""The speed of ``nuts-laplace`` on every named real stock that has random effects.

Usage: python benchmarks/nuts_laplace.py [STOCK ...] [--seconds N]

Whole runs would take hours. So it times transitions of one chain, and then of a chain on each core,
and works out how long the default number of them would take at that speed.
"""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from nuts_stocks import CORES
from processes import header, row

import inference
import zoo
from inference.compiler.runtime import numerics
from inference.model.joint import Joint
from inference.progress import silent
from inference.sampling.kernel import Kernel
from inference.sampling.nuts import WARMUP
from inference.sampling.target import Target
from zoo.assessment.stocks import stocks


def speed(kernel: Kernel, chains: int, seconds: float) -> tuple[float, float]:
    """Gradients a second over all the chains, and gradients for each transition."""

    def run(chain: int) -> tuple[float, float, int]:
        rng, gradients, made = np.random.default_rng(chain), 0.0, 0
        state = kernel.at(rng.standard_normal(kernel.size)) or kernel.at(np.zeros(kernel.size))
        began = time.perf_counter()
        while state and time.perf_counter() < began + seconds:
            state = kernel(state, kernel.size**-0.25, rng)
            gradients, made = gradients + state.n_steps, made + 1
        return gradients / (time.perf_counter() - began), gradients, made

    with ThreadPoolExecutor(chains) as pool:
        rate, gradients, made = np.sum(list(pool.map(run, range(chains))), axis=0)
    return rate, gradients / made


@numerics()
def main() -> None:
    real = [name for name, stock in stocks().items() if not stock.simulated]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stocks", nargs="*", default=[*real, "cod-growth"])
    parser.add_argument("--seconds", type=float, default=3.0)
    options, usual = parser.parse_args(), inference.NUTS()
    header(
        *("Stock", "Milliseconds a gradient, in one chain", f"Speed with {CORES} chains"),
        *("Gradients a transition", "Minutes for the default run"),
    )
    for name in options.stocks:
        stock = zoo.load("nscod", model=name) if name == "cod-growth" else zoo.load(name)
        joint = Joint(stock.adapted(["nuts"]).problem, bayesian=True)
        if not joint.random.size:
            continue
        target = Target(joint, True, True, 0, silent)
        depth = usual.max_tree_depth
        kernel = Kernel(target.transitions(depth), target.transport, depth, usual.halvings)
        (one, _), (every, steps) = (speed(kernel, n, options.seconds) for n in (1, CORES))
        minutes = usual.chains * (WARMUP + usual.draws) * steps / every / 60
        row(f"`{name}`", f"{1e3 / one:.0f}", f"{every / one:.1f}", f"{steps:.0f}", f"{minutes:.0f}")


if __name__ == "__main__":
    main()
