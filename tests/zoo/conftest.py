import pytest
from toy import Toy, ToySettings, toy_data, toy_folder

import zoo
from zoo import families
from zoo.cli import main


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder of the toy family's files, in a scratch working directory."""
    monkeypatch.setattr(families, "_registered", {})
    monkeypatch.chdir(tmp_path)
    return toy_folder(tmp_path / "bay")


@pytest.fixture(scope="session")
def fitted():
    return zoo.Assessment(Toy(), "bay", toy_data(), ToySettings()).fit()


@pytest.fixture
def run(capsys):
    """Run the command line in this process, for its status, output and errors."""

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return command
