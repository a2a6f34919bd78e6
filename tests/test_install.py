"""Install into clean environments as a user would, and run away from the checkout.

Each Python in STOCKZOO_PYTHONS, which is separated by spaces, is tried. By default, this one.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PYTHONS = os.environ.get("STOCKZOO_PYTHONS", sys.executable).split()
pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("PYTHONPATH", "STOCKZOO_DATA"):
        monkeypatch.delenv(name, raising=False)


def run(*command):
    subprocess.run([str(part) for part in command], check=True)


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("route", ["wheel", "git"])
def test_compare_runs_after_installing(python, route, tmp_path):
    run(python, "-m", "venv", "clean")
    source = f"git+{ROOT.as_uri()}"
    if route == "wheel":
        run("clean/bin/pip", "wheel", "-q", "--no-deps", ROOT)
        (source,) = tmp_path.glob("*.whl")
    run("clean/bin/pip", "install", "-q", source)
    run("clean/bin/stockzoo", "compare", "example-sam", "--out", "found")
    assert json.loads(Path("found/summary.json").read_text())["converged"]
    assert Path("found/comparison_series.png").stat().st_size


def test_the_readmes_first_command_ends_with_a_table_and_a_picture():
    run("git", "clone", "-q", ROOT, ".")
    run("sh", "-c", re.search("^python3 -m venv.*", Path("README.md").read_text("utf-8"), re.M)[0])
    assert {"series.csv", "series.png"} <= {p.name for p in Path("results/example-sam").iterdir()}
