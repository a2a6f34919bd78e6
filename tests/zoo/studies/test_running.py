"""No store changes a result. The oracle is the same work without one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import ROOT
from toy import Toy, ToySettings, toy_data

import zoo
from zoo.studies import simulation

RELEASED = ROOT / "tests/zoo/assessment/format-1/study-store"
NOISE = np.array([0.2, 0.4])
BIAS = 1.0


class Edited(Toy):
    """It reads a global in one branch, a file in the other, and a global when it simulates."""

    def __init__(self, file):
        self.file = file

    def problem(self, data, settings):
        noise = NOISE[1] if settings.shape == "domed" else float(Path(self.file).read_text())
        return super().problem(data, settings).replace(hold={"noise": noise})

    def with_observations(self, data, settings, values):
        return BIAS * super().with_observations(data, settings, values)


def test_each_edit_is_computed_again_and_nothing_else(tmp_path, monkeypatch):
    (file := tmp_path / "noise").write_text("0.3")

    def results(store):
        stock = zoo.Assessment(Edited(file), "bay", toy_data(), ToySettings())
        grid = zoo.grid(stock, "shape", store=store, workers=1).tables()["ranking"]
        study = zoo.study(stock, 1, store=store, workers=1).tables()["estimates"]
        return [*grid.sort_values("shape")["aic"], *study["estimate"]], grid["seconds"].sum()

    before = results(store := tmp_path / "store")
    assert results(store) == before
    for edit in (
        lambda: monkeypatch.setitem(globals(), "NOISE", np.array([0.2, 0.6])),
        lambda: file.write_text("0.25"),
        lambda: monkeypatch.setitem(globals(), "BIAS", 2.0),
    ):
        edit()
        after = results(store)
        assert after[0] == results(None)[0] != before[0]
        before = after


def test_work_that_cannot_be_read_is_not_stored(tmp_path):
    class Hidden(Toy):
        def notes(self, data, settings):
            return [eval("'a note'")]

    stock = zoo.Assessment(Hidden(), "bay", toy_data(), ToySettings())
    found = zoo.grid(stock, "shape", store=tmp_path, workers=1)
    assert found.converged and "not stored" in found.notes[-1] and not list(tmp_path.iterdir())


@pytest.fixture
def released(tmp_path, monkeypatch):
    """A copy of a store of format 1, which must stay as it is, and a list of the replicates run."""
    store, run, usual = Path(shutil.copytree(RELEASED, tmp_path / "store")), [], simulation.partial
    (store / "cadba251a176b243/damaged.json").write_text("[")
    before = {file: file.read_bytes() for file in store.glob("*/*")}

    def counting(*args):
        return lambda task: run.append(task[0]) or usual(*args)(task)

    monkeypatch.setattr(simulation, "partial", counting)
    monkeypatch.setattr("zoo.assessment.lineage.patches", lambda *_: {})
    yield store, run
    assert {file: file.read_bytes() for file in store.glob("cadba251a176b243/*")} == before


def test_a_released_store_is_used_once_one_of_its_fits_is_repeated(released):
    store, run = released
    found = zoo.study(zoo.load("example-sam"), 2, store=store, workers=1)
    assert len(run) == 1 and "2 fits are taken from an earlier release" in found.notes[-1]
    records = [json.loads(file.read_text()) for file in RELEASED.glob("*/[0-9b][0-9]*.json")]
    stored = {dict(record["value"]["mapping"])["objective"] for record in records}
    assert set(found.tables()["replicates"]["objective"]) == stored
    afresh = zoo.study(zoo.load("example-sam"), 2, workers=1)
    pd.testing.assert_frame_equal(*(x.tables()["estimates"] for x in (found, afresh)), rtol=1e-4)


def test_a_released_store_of_other_work_is_passed_over(released, fitted):
    store, run = released
    other = zoo.load("example-sam")
    other.data["maturity"] *= 0.9  # which changes SSB, and not the objective
    found = zoo.study(other, 2, store=store, workers=1)
    assert len(run) == 2 and "cadba251a176b243, which cannot be shown" in found.notes[-1]
    assert "cannot be shown" in zoo.grid(fitted.assessment, "shape", store=store).notes[-1]
