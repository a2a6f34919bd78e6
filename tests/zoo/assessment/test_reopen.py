"""A saved fit opens as the model that was fitted, or as none."""

from dataclasses import replace
from functools import wraps
from pathlib import Path

import numpy as np
import numpyro
import pytest
import xarray as xr
from invented import unfitted

import zoo
from zoo import advice, diagnostics, reporting
from zoo.assessment import output
from zoo.models.sam import model as sam_model
from zoo.models.sam.family import Sam
from zoo.models.sam.settings import SamSettings

FOLDER = Path(__file__).parent / "format-1"


def subclass(base, edit):
    class Mine(base):
        def problem(self, data, settings):
            return edit(super().problem(data, settings))

    return Mine()


def penalised(problem):
    @wraps(problem.model)
    def model(*args):
        problem.model(*args)
        numpyro.factor("steady", -0.01)

    return problem.replace(model=model)


def swapped(name):
    def edit(problem):
        data, *rest = problem.args
        return problem.replace(args=(data | {name: 1.5 * data[name]}, *rest))

    return edit


def held(problem):
    return problem.replace(hold={"itrans_rho": 0.5})


def saved(family, folder):
    return unfitted(zoo.load("example-sam", model=family)).save(folder / "fit.nc")


def assert_only_shown(result):
    assert "changed sam model" in repr(result)
    assert result.summary()["notes"][0].startswith("This is not the usual sam model: ")
    assert len(result.tables()["series"]) and len(result.tables()["observations"])
    stock = result.assessment
    uses = [stock.fit, stock.with_settings(hold={"itrans_rho": 0}).fit, result.simulate]
    uses += [lambda: advice.forecast(result), lambda: diagnostics.retrospective(result)]
    for use in [*uses, lambda: zoo.study(result, 1), lambda: zoo.likelihood_profile(result)]:
        with pytest.raises(zoo.InputError, match=r"open_fit\(path, model=family\)"):
            use()


@pytest.mark.parametrize("edit", [swapped("natural_mortality"), penalised, held])
def test_a_changed_model_says_so_and_needs_its_family(edit, tmp_path):
    file = saved(family := subclass(Sam, edit), tmp_path)
    with xr.open_dataset(file) as opened:
        assert "changed sam model" in opened.attrs["title"]
    assert_only_shown(bare := zoo.open_fit(file))
    again = bare.save(tmp_path / "again.nc")
    assert "the class Mine changes it" in zoo.open_fit(again).summary()["notes"][0]
    assert advice.reference_points(zoo.open_fit(again, model=family), draws=0).estimate["F40%"] > 0
    for wrong in (Sam(), subclass(Sam, swapped("maturity"))):
        with pytest.raises(zoo.InputError, match="not the one that was fitted"):
            zoo.open_fit(file, model=wrong)


def test_the_report_says_so_and_gives_no_command(tmp_path):
    bare = zoo.open_fit(saved(zoo.change("sam", values={"natural_mortality": 0.3}), tmp_path))
    made = [reporting.blocks.section("Settings", lambda: reporting.of_fit.settings({"one": bare}))]
    page = reporting.write(bare, made, tmp_path).read_text()
    assert "not the usual sam model: it changes the value of natural_mortality" in page
    assert "stockzoo fit" not in page


def test_a_harmless_subclass_is_the_usual_model(tmp_path):
    class Options(SamSettings):
        folder: str = "here"

    class Reader(Sam):
        settings = Options

        def read(self, folder, **options):
            return super().read(folder, **options)

        def problem(self, data, settings):
            problem = super().problem(data, settings)
            return problem.replace(start=problem.start | {"itrans_rho": 0.1})

    opened = zoo.open_fit(saved(Reader(), tmp_path))
    assert type(opened.assessment.family) is Sam and "changed" not in repr(opened)


@pytest.mark.parametrize(
    ("name", "edit", "reason"),
    [
        ("sam", penalised, "the objective is"),
        ("sam-nuts", penalised, "the objective is"),
        ("pop-profile", penalised, "the objective is"),
        ("sam", swapped("catch_weight"), "the stored catch"),
        ("sam", held, "itrans_rho is held otherwise"),
    ],
)
def test_a_file_without_a_record_is_known_by_its_numbers(name, edit, reason):
    usual = zoo.open_fit(FOLDER / f"{name}.nc").assessment
    assert not usual.difference
    with pytest.raises(zoo.InputError, match=reason):
        zoo.open_fit(FOLDER / f"{name}.nc", model=subclass(type(usual.family), edit))


def test_a_file_without_a_record_is_never_taken_for_the_usual_model(tmp_path, monkeypatch):
    def renamed(problem):
        return problem.replace(model=lambda *args: problem.model(*args))

    monkeypatch.setattr(output, "_record", lambda *_: {})
    usual = zoo.open_fit(FOLDER / "sam.nc")
    for change in ({"objective": usual.objective + 0.01}, {"problem": renamed(usual.fit.problem)}):
        file = replace(usual, fit=replace(usual.fit, **change)).save(tmp_path / "fit.nc")
        assert_only_shown(zoo.open_fit(file))


def test_an_overwritten_function_is_noticed(tmp_path, monkeypatch):
    usual = sam_model.log_baranov
    with monkeypatch.context() as patch:
        patch.setattr(sam_model, "log_baranov", lambda *args: usual(*args) + np.log(2))
        result = unfitted(zoo.load("example-sam"))
    assert "sam.model.log_baranov is overwritten" in result.summary()["notes"][0]
    assert_only_shown(zoo.open_fit(file := result.save(tmp_path / "fit.nc")))
    with pytest.raises(zoo.InputError, match="the stored catch"):
        zoo.open_fit(file, model=Sam())


@pytest.mark.parametrize("name", ["sam", "pop", "hake", "cod-growth", "spam", "sporc"])
def test_no_usual_model_is_taken_for_a_changed_one(name):
    assert zoo.load(f"example-{name}").difference == ""
