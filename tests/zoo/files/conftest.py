import shutil

import pytest

from zoo.assessment.template import write_template


@pytest.fixture(scope="session")
def tidy(tmp_path_factory):
    """Make a new folder with a model's example, as ``stockzoo init`` writes it."""
    written = {}

    def make(model):
        if model not in written:
            write_template(model, written.setdefault(model, tmp_path_factory.mktemp(model)))
        return shutil.copytree(written[model], tmp_path_factory.mktemp(model) / "stock")

    return make
