"""The check of chains, on simulated draws with faults that were planted."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from inference import Posterior, Problem, Verdict
from inference.diagnostics.chains import bfmi, rank_shares
from inference.sampling.convergence import judge
from zoo.diagnostics.chains import chains

SHAPE = (4, 1000)


def sample(*, offset=0.0, memory=0.0, diverges_below=-np.inf):
    draws = np.random.default_rng(1).normal(size=(4, *SHAPE))
    samples = {"a": draws[0], "b": draws[1] + offset * np.eye(4)[:, :1], "log_sd": draws[2]}
    records = {
        "energy": signal.lfilter([1], [1, -memory], draws[3]),
        "diverging": samples["log_sd"] < diverges_below,
        "tree_depth": np.ones(SHAPE, int),
    }
    posterior = Posterior(samples, records)
    return posterior.summarise("chains", Problem(print), judge(samples, records, 10))


def test_sound_chains_pass():
    found = chains(sample())
    assert not found.flagged and "none in 4000 draws" in found.notes[-1]
    assert set(found.plots()) == {"ranks", "energy"} <= set(found.captions)


def test_neither_thinning_nor_a_failed_verdict_passes_in_silence():
    fit = sample()
    assert "thinned" in chains(replace(fit, statistics={"transitions": 8000})).notes[2]
    assert chains(replace(fit, verdict=Verdict(False, (), fit.verdict.checks))).flagged


def test_a_chain_that_stands_apart_is_shown_first():
    found = chains(sample(offset=1.0))
    assert found.flagged and "chains that disagree" in found.notes[0]
    assert found.tables()["mixing"]["quantity"][0] == "b"


def test_rank_shares_of_chains_that_never_meet():
    shares = rank_shares(np.arange(40.0).reshape(2, 20), 4)
    np.testing.assert_array_equal(shares, [[2, 2, 0, 0], [0, 0, 2, 2]])


def test_bfmi_of_an_autoregression_is_twice_what_it_forgets():
    fit = sample(memory=0.9)
    assert bfmi(fit.uncertainty.statistics["energy"]).mean() == pytest.approx(0.2, abs=0.04)
    assert "a low BFMI" in chains(fit).notes[0]


def test_divergences_are_traced_to_where_they_gather():
    fit = sample(diverges_below=-2.0)
    found, count = chains(fit), int(fit.verdict.checks["divergences"])
    assert f"{count} divergences" in found.notes[0] and not found.converged
    assert "unusual in log_sd, where on average 1% of all draws lie below" in found.notes[-1]
    crosses = found.plots()["divergences"].axes[0].lines[1].get_xdata()
    assert len(crosses) == count and crosses.max() < -2
