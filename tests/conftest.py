import gc
import os
import sys
from importlib.metadata import version
from pathlib import Path

import pytest
from support import SHARED

if "PYTEST_XDIST_WORKER" in os.environ:  # each worker has one core, so give XLA one thread
    os.environ.setdefault("PJRT_NPROC", "1")
# The tests' own JAX code runs once on tiny arrays, so compile it in the quickest way. The programs
# of a fit set these options themselves. Later releases of XLA have no such emitters to turn off.
QUICK = "--xla_backend_optimization_level=0"
QUICK += " --xla_cpu_use_fusion_emitters=false" * version("jaxlib").startswith("0.10.")
os.environ.setdefault("XLA_FLAGS", QUICK)
gc.set_threshold(100_000, 20, 20)  # tracing makes many objects that live on, and few that die

CORE = (
    "inference/",
    "zoo/advice/",
    "zoo/assessment/",
    "zoo/biology/",
    "zoo/distributions/",
    "zoo/settings/",
    "zoo/models/sam/test_model.py",
)
NOT_CORE = ("inference/batch/",)  # these mostly wait for other processes to start


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        path = item.nodeid.removeprefix("tests/")
        if path.startswith(CORE) and not (
            path.startswith(NOT_CORE) or item.get_closest_marker("slow")
        ):
            item.add_marker("core")


@pytest.fixture(scope="module", autouse=True)
def room_for_programs():
    """Linux allows a process about 65,000 memory maps, and each compiled kernel takes a few."""
    yield
    maps = Path("/proc/self/maps")
    if "jax" in sys.modules and maps.exists() and maps.read_bytes().count(b"\n") > 30_000:
        sys.modules["jax"].clear_caches()


@pytest.fixture(scope="session")
def shared():
    """The folder of real stocks and reference results, which is not part of the repository."""
    if not (SHARED / "reference").is_dir():
        reason = f"the real stocks and reference results are not in {SHARED}"
        if os.environ.get("STOCKZOO_REQUIRE_SHARED"):
            pytest.fail(reason)
        pytest.skip(reason)
    os.environ["STOCKZOO_DATA"] = str(SHARED / "data")
    return SHARED
