import base64
import tomllib
from dataclasses import replace
from html.parser import HTMLParser

import pandas as pd
import pytest
from invented import invented
from toy import Toy, ToySettings, toy_data

import zoo
from inference import Verdict
from zoo.reporting import derived, of_fit
from zoo.reporting.blocks import section, table


class Page(HTMLParser):
    """A page as a browser's parser sees it: its tags, and the text of each section by title."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.sections, self.code, self._title = [], {}, [], "head"
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        if self.lasttag == "h2" and text.strip():
            self._title = text.strip()
        if self.lasttag == "pre" and text.strip():
            self.code.append(text)
        if self.lasttag != "style":
            self.sections[self._title] = self.sections.get(self._title, "") + text

    @property
    def images(self):
        return [attributes for tag, attributes in self.tags if tag == "img"]


@pytest.fixture(scope="module")
def cod(tmp_path_factory):
    """The whole report on the bundled SAM example, by the command."""
    from zoo.cli import main

    folder = tmp_path_factory.mktemp("cod")
    zoo.load("example-sam", settings={"start.logFpar": -6}).fit().write(folder, plots=False)
    with pytest.raises(SystemExit, match="0"):
        main(["report", str(folder), "--workers", "1"])
    return folder, Page(folder / "report.html")


def test_every_section_of_a_real_model_is_there(cod):
    folder, page = cod
    summary = pd.read_csv(folder / "series.csv").query("site == 'ssb'")
    assert f"{summary['estimate'].iloc[-1]:.0f}" in page.sections["Estimates"]
    assert "Simulated data" in page.sections["head"] and "failed" not in page.sections["head"]
    assert "Mohn" in page.sections["Retrospective"] and "Fmax" in page.sections["Reference points"]
    assert "does not apply" in page.sections["Comparison of methods"]
    assert {"Residuals", "Leaving out a survey", "Forecast", "Catch options"} < set(page.sections)


def test_the_page_needs_no_other_file(cod):
    page = cod[1]
    links = [a[key] for _, a in page.tags for key in ("href", "src") if key in a]
    assert all(link.startswith(("#", "data:image/png;base64,")) for link in links)
    assert len(page.images) > 10 and all(len(image["alt"]) > 30 for image in page.images)
    assert all(base64.b64decode(i["src"].split(",")[1])[1:4] == b"PNG" for i in page.images)


def test_its_settings_repeat_the_fit(cod, tmp_path):
    command, settings = cod[1].code
    assert command.startswith("stockzoo fit example-sam --model sam --config settings.toml")
    assert tomllib.loads(settings)["settings"]["start"] == {"logFpar": -6}
    (tmp_path / "settings.toml").write_text(settings)
    again = zoo.load("example-sam", config=tmp_path / "settings.toml")
    assert again.settings == zoo.open_fit(cod[0]).assessment.settings


@pytest.mark.parametrize("name", ["<script>alert(1)</script>", "=1+1", r'"><b x="$\frac{$ {{7*7}}'])
def test_a_users_text_stays_text(name, tmp_path):
    fit = zoo.Assessment(Toy(), name, toy_data(), ToySettings(fleet=name)).fit()
    fit.write(tmp_path, plots=False)
    page = Page(zoo.report(fit, tmp_path, diagnostics=["residuals"]))
    assert not {"script", "b"} & {tag for tag, _ in page.tags}
    assert all(name in page.sections[title] for title in ("head", "Data", "Fit to the data"))
    assert "failed" not in page.sections["head"]
    assert any(name in image["alt"] for image in page.images)
    written = pd.read_csv(tmp_path / "observations.csv")["fleet"][0]
    assert written == ("'=1+1" if name == "=1+1" else name)


def test_a_section_that_fails_says_so_and_the_rest_stand(fitted, tmp_path, monkeypatch):
    monkeypatch.setattr(of_fit, "coverage", lambda *_: 1 / 0)
    page = Page(zoo.report(fitted, tmp_path, diagnostics=[]))
    assert "ZeroDivisionError" in page.sections["Data"] and "Survey" in page.sections["Data"]
    assert "does not describe its population" in page.sections["Forecast"]
    assert "not asked for" in page.sections["Residuals"]
    assert len(page.images) == 3 and "Simulated" not in page.sections["head"]


def test_a_fit_that_did_not_converge_is_marked_and_gives_no_advice(fitted, folder, run):
    failed = replace(fitted.fit, verdict=Verdict(False, ("The gradient is large.",)))
    replace(fitted, fit=failed).write("out", plots=False)
    status, out, _ = run("report", "out")
    page = Page(folder.parent / "out" / "report.html")
    assert status == 1 and "NOT CONVERGED" in out and "NOT CONVERGED" in page.sections["head"]
    assert "The gradient is large." in page.sections["Verdict"]
    assert "has not converged" in page.sections["Catch options"]


def test_a_folder_of_several_fits_is_compared(fitted, folder, run):
    fitted.write("both/laplace", plots=False)
    fitted.assessment.with_settings(profile={"parameter": "log_step"}).fit("profile").write(
        "both/a-profile", plots=False
    )
    assert run("report", "both", "--diagnostic", "none")[0] == 0
    page = Page(folder.parent / "both" / "report.html")
    assert "fitted by laplace" in page.sections["head"] and "failed" not in page.sections["head"]
    assert "profile" in page.sections["Comparison of methods"]


def test_an_interruption_leaves_the_earlier_report(fitted, tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    earlier = zoo.report(fitted, tmp_path, diagnostics=[]).read_bytes()
    monkeypatch.setattr(of_fit, "settings", interrupt)
    with pytest.raises(KeyboardInterrupt):
        zoo.report(fitted, tmp_path, diagnostics=[])
    assert (tmp_path / "report.html").read_bytes() == earlier
    assert {file.name for file in tmp_path.iterdir()} == {"report.html", ".stockzoo-report"}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["nowhere"], "no such folder"),
        (["bay"], "no saved fit"),
        (["bay/index.txt"], "index.txt"),
        (["out", "--diagnostic", "residual"], "residuals"),
    ],
)
def test_bad_input_exits_with_2(arguments, words, fitted, folder, run):
    fitted.write("out", plots=False)
    status, _, errors = run("report", *arguments)
    assert status == 2 and words in errors


def test_the_limit_reaches_the_advice():
    made = section("Forecast", lambda: derived.forecast(invented(), 1e9, 0))
    assert "below the limit is >0.99 in 2009" in made.finding


def test_tables_keep_what_matters():
    columns = {"ssb_last": [123456.7, 0.012345], "objective": [1234.5678] * 2, "empty": None}
    made = table(pd.DataFrame(columns | {"converged": [True, False], "simulated": True}), "")
    assert made.header == ["SSB last", "Objective", "Converged"]
    assert made.rows == [["123457", "1234.568", "yes"], ["0.0123", "1234.568", "no"]]
