import pytest
from toy import Toy, toy_folder

import inference
import zoo
from zoo.settings import methods


@pytest.fixture
def folder(tmp_path):
    return toy_folder(tmp_path / "toy")


def test_options_reach_a_method_that_is_asked_for_by_name(folder):
    stock = zoo.load(folder, settings={"laplace.max_iterations": 1})
    assert methods.find("Laplace", stock.settings) == inference.Laplace(max_iterations=1)
    assert stock.fit().fit.statistics["iterations"] == 1
    assert stock.fit(inference.Laplace()).converged


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("laplace.max_iteration = 3", "line 2: .*Did you mean max_iterations"),
        ("laplace.max_iterations = 'many'", "line 2: .*cannot be 'many'. It should be a valid int"),
        ("laplace = 3", "line 2: .*laplace cannot be 3"),
    ],
)
def test_a_bad_option_is_refused_on_loading_with_its_line(folder, line, message):
    (folder / "assessment.toml").write_text(f"[settings]\n{line}\n")
    with pytest.raises(zoo.InputError, match=message):
        zoo.load(folder, model=Toy())
