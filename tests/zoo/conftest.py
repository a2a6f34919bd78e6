import pytest
from toy import Toy, ToySettings, toy_data, toy_folder

import zoo
from zoo.cli import main
from zoo.models import catalogue


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder of the toy family's files, in a scratch working directory."""
    monkeypatch.setattr(catalogue, "_registered", {})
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


TABLE = "{title}\n1 2\n2001 {last}\n1 3\n{layout}\n{rows}\n"
SAM = {
    "cn.dat": TABLE.format(
        title="Catch", last=2003, layout=1, rows="10.5 20 30\n11 0 31.25\n12 22 32"
    ),
    "cw.dat": TABLE.format(title="Catch weight", last=2003, layout=2, rows="0.5 1.5 2.5"),
    "sw.dat": TABLE.format(
        title="Weight", last=2004, layout=1, rows="0.1 1 2\n0.2 1 2\n0.3 1 2\n0.4 1 2"
    ),
    "mo.dat": TABLE.format(title="Maturity", last=2005, layout=2, rows="0 0.5 1"),
    "nm.dat": TABLE.format(title="M", last=2004, layout=5, rows="0.2\n0.25\n0.3\n0.35"),
    "pf.dat": TABLE.format(title="F before", last=2004, layout=3, rows="0"),
    "pm.dat": TABLE.format(title="M before", last=2004, layout=3, rows="0.25"),
    "survey.dat": "Surveys\n102\nTrawl\n2002 2004\n1 1 0.5 0.75\n1 2\n2 4 6\n1 -1 5.5\n4 8 2\n"
    "Eggs\n2001 2002\n1 1 0 0\n-1 -1\n1 100\n1 120\n",
}
POP = {
    "Ct.txt": "2001 10.5\n2002 0\n2003 30\n2004 40\n",
    "S1t.txt": "2002 500 0.25\n2004 400 0.3\n",
    "S2t.txt": "2001 70.5 0.5\n",
    "patC1.txt": "2002 0 0.25 0.25\n2003 0.1 0.2 0.3\n",
    "patC2.txt": "2002 0.1 0.2 0.2\n2003 0.1 0.1 0.2\n",
    "ntC.txt": "2002 5\n2003 7\n",
    "wa1.txt": "0.25\n0.5\n0.75\n",
    "wa2.txt": "0.2\n0.4\n0.6\n",
    "ma.txt": "0\n0.5\n1\n",
    "MiscFixedParam.txt": "muS2 deltaS2 sigmaR\n2.5 -0.1 0.2\n",
}


@pytest.fixture(scope="session")
def texts():
    return {"sam": SAM, "pop": POP}


@pytest.fixture(scope="session")
def stock(tmp_path_factory, texts):
    """Make a stock's folder, with some files replaced (text or bytes), edited (a pair) or gone."""

    def make(model, changes=None):
        folder = tmp_path_factory.mktemp(model)
        for name, content in (texts[model] | (changes or {})).items():
            if isinstance(content, tuple):
                assert content[0] in texts[model][name]
                content = texts[model][name].replace(*content, 1)
            if content is not None:
                content = content if isinstance(content, bytes) else content.encode()
                (folder / name).write_bytes(content)
        return folder

    return make
