import base64
import io
import tomllib
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from invented import invented
from PIL import Image
from toy import Toy, ToySettings, toy_data

import inference
import zoo
from inference import Verdict
from zoo.plots.axes import grid
from zoo.plots.style import Heading
from zoo.reporting import derived, of_fit
from zoo.reporting.blocks import picture, section, table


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

    def saved(self, section):
        """The CSV files that a reader can save from a section."""
        links = [a for _, a in self.tags if a.get("download", "").endswith(f"{section}.csv")]
        return [pd.read_csv(io.BytesIO(base64.b64decode(a["href"].split(",")[1]))) for a in links]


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


def test_it_opens_with_the_verdict_the_stock_and_the_advice(cod):
    fit, head = zoo.open_fit(cod[0]), cod[1].sections["head"]
    state = f"Spawning biomass in 2020 is {fit.estimate['ssb'][-1]:.0f}"
    said = "Converged.", state, zoo.advice.catch_options(fit).headline, "Checks"
    places = [head.index(words) for words in said]
    assert places == sorted(places)


def test_the_working_groups_tables_are_saved_in_full(cod):
    fit, page = zoo.open_fit(cod[0]), cod[1]
    data, numbers = fit.assessment.data, fit.estimate["numbers"]
    (summary,) = page.saved("estimates")
    np.testing.assert_allclose(summary["ssb"], fit.estimate["ssb"])
    np.testing.assert_allclose(
        summary["total_biomass"], (numbers * data["stock_weight"]).sum("age")
    )
    assert (summary["total_biomass_lower"] < summary["total_biomass"]).all()
    caught = (data["observed"][0] * data["catch_weight"]).sum("age", min_count=1)
    np.testing.assert_allclose(summary["observed_catch"], caught)
    points = fit.plots()["series"].axes[3].lines[-1].get_ydata()
    np.testing.assert_allclose(points, caught.dropna("year"))
    at_age = page.saved("numbers-and-f-at-age")
    for saved, site in zip(at_age, ("numbers", "fishing_mortality"), strict=True):
        np.testing.assert_allclose(saved.filter(like="_age_"), fit.estimate[site])
    every = page.saved("")
    assert all(saved["simulated"].all() and saved["converged"].all() for saved in every)
    text = (cod[0] / "report.html").read_text("utf-8")
    assert len(every) == text.count("<strong>Table ") > 10


def test_the_page_needs_no_other_file(cod):
    page = cod[1]
    links = [a[key] for _, a in page.tags for key in ("href", "src") if key in a]
    assert all(
        link.startswith(("#", "data:image/png;base64,", "data:text/csv;base64,")) for link in links
    )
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
    assert written == page.saved("data")[0]["Fleet"][0] == ("'=1+1" if name == "=1+1" else name)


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


def test_a_plain_numpyro_model_has_a_report(fitted, folder, run):
    problem = fitted.assessment.with_settings(hold={"noise": 0.3}).problem
    fits = [inference.Laplace().fit(problem), inference.NUTS().fit(problem)]
    page = Page(zoo.report(fits, "own"))
    assert "Fit of the model walk" in page.sections["head"]
    assert "failed" not in page.sections["head"] and "Advice" not in page.sections["head"]
    assert f"step is {fits[0].estimate['step']:.4f}" in page.sections["Estimates"]
    assert "log_index" in page.sections["Residuals"]
    assert "BFMI" in page.sections["Ranks, energy and divergences (nuts)"]
    for title in (
        "Predictive checks (nuts)",
        "Prior sensitivity (nuts)",
        "Cross-validation (nuts)",
    ):
        assert "Figure" in page.sections[title]
    assert "laplace agrees with nuts" in page.sections["Comparison of methods"]

    (saved := folder.parent / "saved").mkdir()
    fitted.fit.save(saved / "fit.nc")
    assert run("report", saved)[0] == 0
    assert "This needs the model" in Page(saved / "report.html").sections["Residuals"]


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


def test_a_tall_figure_is_cut_between_its_panels():
    figure, _ = grid(Heading("Tall", True), "Panels", 20, 2.5)
    strips = picture(figure, "").strips
    assert len(strips) == 3 and sum(strip.height for strip in strips) == pytest.approx(2575, abs=2)
    for strip in strips:
        dots = np.asarray(Image.open(io.BytesIO(base64.b64decode(strip.png))).convert("L"))
        assert strip.height <= 1150 and dots[[0, -1]].min() == 255


def test_a_wide_table_is_printed_in_pieces_that_each_have_its_first_column():
    made = table(pd.DataFrame(np.full((2, 41), 123456)), "")
    assert len(made.pieces) == 3 and all(piece[0] == 0 for piece in made.pieces)
    assert [at for piece in made.pieces for at in piece[1:]] == list(range(1, 41))
