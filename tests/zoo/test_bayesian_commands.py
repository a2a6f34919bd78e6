"""The commands of the predictive checks and of prior sensitivity, on simulated data."""

import json
from pathlib import Path

import pandas as pd


def test_the_commands_write_their_findings(fitted, folder, run):
    fitted.write("out", plots=False)
    for command, table in (("predictive-check", "fleets"), ("prior-sensitivity", "priors")):
        status, printed, _ = run(command, "out", "--draws", 200)
        name = command.replace("-", "_")
        notes = json.loads(Path(f"out/{name}.json").read_text())["notes"]
        assert status == 0 and " ".join(notes[0].split()[:4]) in printed
        assert len(pd.read_csv(f"out/{name}_{table}.csv")) and list(Path("out").glob(f"{name}*png"))
    status, _, error = run("prior-sensitivity", "out", "--limit", "-1")
    assert status == 2 and "--limit cannot be -1" in error
