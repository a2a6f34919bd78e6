"""A folder of results holds one fit's files, however it was written."""

import json

import pytest
from toy import Toy

import zoo
from zoo import diagnostics


@pytest.fixture(scope="module")
def other(fitted):
    return fitted.assessment.with_settings(hold={"noise": 0.5}).fit()


def as_first_released(folder):
    for file in folder.rglob(".stockzoo-*"):
        file.write_text("".join(f"{name}\n" for name in json.loads(file.read_text())["files"]))


def without_lists(folder):
    for file in folder.rglob(".stockzoo-*"):
        file.unlink()


STATES = pytest.mark.parametrize("state", [str, as_first_released, without_lists])


@STATES
def test_a_new_fit_sets_aside_what_came_from_the_old_one(fitted, other, tmp_path, state):
    out = tmp_path / "out"
    fitted.write(out, plots=False)
    derived = diagnostics.bias_correct(fitted).write(out, plots=False)
    (out / "notes.txt").write_text("mine")
    state(out)
    with pytest.raises(zoo.InputError, match="another fit"):
        diagnostics.bias_correct(other).write(out, plots=False)
    written = other.write(out, plots=False)
    assert set(out.glob("[!.]*")) == {*written, out / "notes.txt", out / "outdated"}
    assert all((out / "outdated" / "1" / file.name).exists() for file in derived)


def test_a_fit_is_the_same_when_it_is_opened_or_made_again(other, tmp_path):
    other.write(tmp_path, plots=False)
    derived = diagnostics.bias_correct(zoo.open_fit(tmp_path, model=Toy())).write(tmp_path)
    other.assessment.fit().write(tmp_path, plots=False)
    assert all(file.exists() for file in derived) and not (tmp_path / "outdated").exists()


@STATES
def test_a_fit_over_a_comparison_leaves_none_of_its_fits(fitted, other, tmp_path, state):
    comparison = zoo.compare([fitted, other])
    for _ in range(2):
        comparison.write(tmp_path, plots=False)
        state(tmp_path)
    written = fitted.write(tmp_path, plots=False)
    assert set(tmp_path.glob("[!.]*")) == {*written, tmp_path / "outdated"}
    (kept,) = tmp_path.glob("outdated/*/laplace-2/summary.json")
    assert zoo.open_fit(kept.parent, model=Toy()).objective == other.objective


def test_save_replaces_neither_data_nor_a_part_of_other_results(fitted, other, tmp_path):
    fitted.write(tmp_path, plots=False)
    (tmp_path / "cn.dat").write_text("mine")
    for name in ("fit.nc", "cn.dat"):
        before = (tmp_path / name).read_bytes()
        with pytest.raises(zoo.InputError):
            other.save(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before
    assert fitted.save(tmp_path / "fit.nc").exists()


def test_real_data_that_are_written_over_are_kept(fitted, tmp_path):
    stock = fitted.assessment
    stock.write(tmp_path)
    first = (tmp_path / "index.txt").read_bytes()
    zoo.Assessment(Toy(), "bay", 2 * stock.data, stock.chosen).write(tmp_path)
    assert (tmp_path / "outdated" / "1" / "index.txt").read_bytes() == first
