"""Run what the manual shows, a page at a time in an empty folder, and follow its links.

``python`` and ``sh`` blocks always run. ``console`` blocks are long, or need the real stocks.
"""

import os
import re
import runpy
import shlex
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from zoo.cli import app, main
from zoo.models import catalogue

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
# The two commands that set up an environment are run by test_install.py and by .ci/run.
SETUP = "python3 -m venv"


def blocks(page, kinds):
    return re.findall(rf"^```({kinds})\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(kinds):
    chosen = [page for page in PAGES if blocks(page, kinds)]
    return pytest.mark.parametrize("page", chosen, ids=lambda page: page.stem)


def run(line):
    words = shlex.split(line, comments=True)
    if not words or line.startswith(SETUP):
        return
    if words[0] == "stockzoo":
        with pytest.raises(SystemExit) as stop:
            main(words[1:])
        assert stop.value.code == 0, line
    else:
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        place = ROOT if re.search(r"benchmarks/|^pytest|^\.ci/", line) else None
        subprocess.run(line, shell=True, check=True, cwd=place, env=os.environ | {"PATH": path})


def follow(page, kinds):
    names = {"__name__": "manual"}
    for kind, text in blocks(page, kinds):
        if kind == "python":
            exec(compile(text, str(page), "exec"), names)
            continue
        for line in text.replace("\\\n", " ").splitlines():
            if kind == "sh" or line.startswith("$ "):
                run(line.removeprefix("$ "))


@pytest.fixture(autouse=True)
def alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(catalogue, "_registered", {})
    monkeypatch.setenv("MPLBACKEND", "agg")


@pages_with("python|sh")
def test_the_snippets_run(page):
    follow(page, "python|sh")


@pytest.mark.slow
@pages_with("console")
def test_the_long_commands_run(shared, page):
    follow(page, "python|sh|console")


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for file, part in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            if not target.exists() or (part and part not in anchors(target)):
                broken.append(f"{page.name}: {file}#{part}")
    assert not broken


def test_the_list_of_sites_is_that_of_the_models():
    script = runpy.run_path(str(ROOT / "docs/list_sites.py"))
    assert script["PAGE"].read_text("utf-8") == script["page"](), "run python docs/list_sites.py"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(
    "module", ["zoo", "zoo.advice", "zoo.diagnostics", "inference", "inference.diagnostics"]
)
def test_every_public_name_is_in_the_api_page(module):
    section = (ROOT / "docs/api.md").read_text("utf-8").split(f"## `{module}`\n")[1].split("\n## ")
    listed = set(re.findall(r"`(\w+)[`(]", section[0]))
    assert not set(import_module(module).__all__) - listed


def test_every_command_is_in_the_manual():
    text = (ROOT / "docs/command-line.md").read_text("utf-8")
    assert not [c.name for c in app.registered_commands if f"`{c.name}`" not in text]
