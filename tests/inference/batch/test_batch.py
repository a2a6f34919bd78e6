import datetime
import enum
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT

from inference import batch
from inference.batch import run_batch
from inference.batch.store import StoreError, decode, encode
from inference.digest import digest

TASKS = {("n", n): n for n in range(5)}


def values(outcomes):
    return [outcome.value for outcome in outcomes.values()]


def dying(folder):
    """A square, whose process is killed the first time that it is given 2."""

    def square(n):
        if n == 2 and not (folder / "died").exists():
            (folder / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return n * n

    return square


def test_small_work_stays_here_and_a_failure_does_not_end_it():
    outcomes = run_batch(lambda n: (12 // n, os.getpid()), TASKS)
    assert list(outcomes) == list(TASKS)
    assert outcomes["n", 0].error.startswith("ZeroDivisionError")
    assert values(outcomes)[1:] == [(12 // n, os.getpid()) for n in range(1, 5)]


def test_long_work_moves_to_processes(monkeypatch):
    monkeypatch.setattr(batch, "WORTH_PROCESSES", 0.0)
    monkeypatch.setattr("loky.cpu_count", lambda: 2)
    here = [pid == os.getpid() for pid in values(run_batch(lambda n: os.getpid(), TASKS))]
    assert here == [True, True, False, False, False]


def test_a_killed_process_is_replaced_and_a_deadly_task_fails_alone(tmp_path):
    square = dying(tmp_path)
    outcomes = run_batch(lambda n: os._exit(1) if n == 4 else square(n), TASKS, workers=2)
    assert values(outcomes) == [0, 1, 4, 9, None]
    assert "died" in outcomes["n", 4].error


def test_any_executor_serves_even_one_that_breaks(tmp_path):
    with ThreadPoolExecutor(2) as threads:
        assert values(run_batch(lambda n: -n, TASKS, executor=threads)) == [0, -1, -2, -3, -4]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        outcomes = run_batch(dying(tmp_path), TASKS, executor=pool, workers=1)
    assert values(outcomes) == [0, 1, 4, 9, 16]


def test_a_script_without_a_main_guard_is_killed_and_resumes(tmp_path):
    script, store = tmp_path / "script.py", tmp_path / "store"
    script.write_text(
        "import os, sys, time\n"
        "from inference.batch import run_batch\n"
        "pause = float(sys.argv[1])\n"
        "def work(n):\n"
        "    time.sleep(pause * (n > 1))\n"
        "    return pause\n"
        "tasks = {n: n for n in range(4)}\n"
        "found = run_batch(work, tasks, store='store', about='work', workers=1 + (pause > 0))\n"
        "print([outcome.value for outcome in found.values()])\n"
    )
    where = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(ROOT)}}
    with subprocess.Popen(
        [sys.executable, script, "600"], stdout=subprocess.PIPE, **where
    ) as first:
        while len(list(store.glob("*.json"))) < 3 and first.poll() is None:
            time.sleep(0.1)
        first.kill()
        first.communicate(timeout=60)  # the pipe closes only when the workers have gone too
    again = subprocess.run([sys.executable, script, "0"], capture_output=True, text=True, **where)
    assert again.stdout.strip() == "[600.0, 600.0, 0.0, 0.0]"


def test_only_missing_failed_and_damaged_results_are_run_again(tmp_path):
    calls = []

    def work(n):
        calls.append(n)
        return {"a": np.full((2, 1), 12 // n), "b": (np.nan, "x")}

    run_batch(work, TASKS, store=tmp_path, about="work")
    damaged = next(p for p in tmp_path.iterdir() if "('n', 3)" in p.read_text())
    damaged.write_text(damaged.read_text()[:50])
    outcomes = run_batch(work, TASKS | {"more": 6}, store=tmp_path, about="work")
    assert calls == [0, 1, 2, 3, 4, 0, 3, 6]
    np.testing.assert_equal(outcomes["n", 4].value, {"a": np.full((2, 1), 3), "b": (np.nan, "x")})


def test_a_store_for_other_work_is_refused(tmp_path):
    run_batch(partial(np.add, np.arange(3)), TASKS, store=tmp_path / "a")
    run_batch(partial(np.add, np.arange(3)), TASKS, store=tmp_path / "a")
    (tmp_path / "file").touch()
    for function, tasks, folder in [
        (partial(np.add, np.ones(3)), TASKS, "a"),
        (partial(np.subtract, np.arange(3)), TASKS, "a"),
        (partial(np.add, np.arange(3)), {("n", 1): 7}, "a"),
        (abs, TASKS, "."),
        (abs, TASKS, "file"),
    ]:
        with pytest.raises(StoreError, match="another folder"):
            run_batch(function, tasks, store=tmp_path / folder)
    assert "cannot be stored" in run_batch(range, {0: 0}, store=tmp_path / "b")[0].error


def test_keys_and_arguments_of_any_type_are_told_apart(tmp_path):
    frame, Curve = pd.DataFrame({"a": [1.0], "b": [2.0]}), enum.Enum("Curve", "flat domed")
    pairs = [
        (datetime.date(2020, 1, 1), datetime.date(2021, 1, 1)),
        (Curve.flat, Curve.domed),
        (pd.Timestamp("2020"), pd.Timestamp("2020", tz="UTC")),
        (frame, frame.set_axis(["b", "a"], axis=1)),
        ({"a": 1, "b": 2}, {"b": 2, "a": 1}),
        (np.ma.array([1, 2], mask=[0, 1]), np.ma.array([1, 2], mask=[1, 0])),
    ]
    for at, pair in enumerate(pairs):
        for argument in pair:
            found = run_batch(repr, {"task": argument}, store=tmp_path / f"argument {at}")
            assert values(found) == [repr(argument)]
    for at, pair in enumerate(pairs[:3]):
        tasks, store = dict(zip(pair, "xy", strict=True)), tmp_path / f"key {at}"
        first = run_batch(str.upper, tasks, store=store)
        assert values(first) == ["X", "Y"]
        assert run_batch(str.upper, tasks, store=store) == first  # seconds and all


def test_an_edit_to_the_function_or_to_what_it_reads_computes_again(tmp_path):
    def run(rate=2, helper="x", body="helper(n) * RATE[0]"):
        code = {"__name__": "__main__"}
        exec(f"RATE = [{rate}]\ndef helper(x): return {helper}\ndef work(n): return {body}", code)
        return run_batch(code["work"], {0: 5}, store=tmp_path)[0]

    assert (first := run()).value == 10
    assert run() == first
    assert run(rate=3).value == 15
    assert run(rate=3, helper="-x").value == -15
    assert run(rate=3, helper="-x", body="helper(n) + RATE[0]").value == -2


def test_a_task_that_changes_its_argument_resumes_and_what_cannot_be_read_is_refused(tmp_path):
    first = run_batch(list.pop, {0: [1, 2]}, store=tmp_path / "a")
    assert run_batch(list.pop, {0: [1, 2]}, store=tmp_path / "a") == first
    with pytest.raises(StoreError, match="the task 'odd'"):
        run_batch(bool, {"odd": threading.Lock()}, store=tmp_path / "b")
    with pytest.raises(StoreError, match="`about`"):
        run_batch(partial(max, iter(n for n in ())), TASKS, store=tmp_path / "c")


def test_a_store_of_format_1_resumes_where_its_digests_are_enough(tmp_path):
    """The stored values are those of ``{"twice": (np.array([[n, n]]), str(key))}``."""
    store = shutil.copytree(Path(__file__).parent / "format-1", tmp_path / "store")
    tasks = {("n", 1): 1, "two": 2, datetime.date(2020, 1, 1): 3, "new": 4}
    with pytest.warns(UserWarning, match="name but not its code"):
        found = values(run_batch(abs, tasks, store=store))
    np.testing.assert_equal(found[0], {"twice": (np.array([[1, 1]]), "('n', 1)")})
    np.testing.assert_equal(found[1:], [{"twice": (np.array([[2, 2]]), "two")}, 3, 4])


plain = st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False) | st.text()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.recursive(
        plain,
        lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(plain, inner),
        max_leaves=8,
    )
)
def test_values_come_back_as_they_were_stored(value):
    back = decode(json.loads(json.dumps(encode(value))))
    assert back == value
    assert digest(back) == digest(value)
