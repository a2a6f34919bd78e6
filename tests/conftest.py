import os

import pytest
from support import SHARED

if "PYTEST_XDIST_WORKER" in os.environ:  # each worker has one core, so give XLA one thread
    os.environ.setdefault("PJRT_NPROC", "1")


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
