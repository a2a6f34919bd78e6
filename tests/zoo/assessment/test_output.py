import errno
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.lines import Line2D

import zoo
from zoo.files.staging import publish
from zoo.files.writing import write_csv
from zoo.plots.estimates import selectivity
from zoo.plots.fits import fit_to
from zoo.plots.panels import Scale
from zoo.plots.style import Heading


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def put(folder, kind="results", **files):
    def write(stage):
        for name, text in files.items():
            (stage / name).write_text(text)

    return publish(folder, kind, "key", write)


def test_only_stale_files_of_the_same_kind_are_removed(tmp_path):
    put(tmp_path, key="1", stale="1")
    put(tmp_path, "data", table="data")
    (tmp_path / "notes.csv").write_text("mine")
    put(tmp_path, key="2", new="2")
    visible = {name: text for name, text in contents(tmp_path).items() if name[0] != "."}
    assert visible == {"key": b"2", "new": b"2", "table": b"data", "notes.csv": b"mine"}


def test_a_users_file_is_never_replaced(tmp_path):
    (tmp_path / "table").write_text("mine")
    with pytest.raises(zoo.InputError, match="in the way"):
        put(tmp_path, key="1", table="1")
    assert contents(tmp_path) == {"table": b"mine"}


@pytest.mark.parametrize("failing", range(6))
@pytest.mark.parametrize("fault", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_failure_at_any_move_leaves_the_earlier_result(tmp_path, monkeypatch, failing, fault):
    put(tmp_path, key="1", table="1")
    before, count, replace = contents(tmp_path), iter(range(100)), Path.replace

    def sometimes(source, target):
        if next(count) == failing:
            raise fault
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", sometimes)
    with pytest.raises(zoo.InputError if isinstance(fault, OSError) else KeyboardInterrupt):
        put(tmp_path, key="2", other="2")
    assert contents(tmp_path) == before


def test_a_full_disk_leaves_no_new_folder(tmp_path):
    def write(stage):
        (stage / "key").write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(zoo.InputError, match="No space left"):
        publish(tmp_path / "a" / "b", "results", "key", write)
    assert contents(tmp_path) == {}


def test_text_in_tables_is_never_a_formula(tmp_path):
    names = ["=1+1", "+x", " -x", "@x", "Øst, 1", None]
    write_csv(pd.DataFrame({"fleet": names, "value": -1.5}), tmp_path / "t.csv")
    table = pd.read_csv(tmp_path / "t.csv")
    assert table["fleet"].tolist()[:5] == ["'=1+1", "'+x", "' -x", "'@x", "Øst, 1"]
    assert table["value"].tolist() == [-1.5] * 6


def test_text_in_figures_is_never_mathematics(fitted, tmp_path):
    name = r"$\nonsense{$ 漁"
    result = zoo.AssessmentFit(fitted.assessment.with_settings(fleet=name), fitted.fit)
    result.write(tmp_path)
    assert name in result.plots()["fit_index"].texts[0].get_text()
    assert (tmp_path / "fit_index.png").read_bytes().startswith(b"\x89PNG")


def test_the_series_figure_draws_the_estimates(fitted):
    axes = fitted.plots()["series"].axes[0]
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), fitted.estimate["ssb"])
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (band.min(), band.max()) == (
        fitted.fit.lower["ssb"].min(),
        fitted.fit.upper["ssb"].max(),
    )


def test_scales_put_values_where_their_ticks_are():
    scale = Scale.around(np.array([1.0, 1000.0, np.nan, 0.0]), log=True)
    assert scale.ticks == (1, 10, 100, 1000)
    np.testing.assert_allclose(scale.share(scale.ticks), (np.arange(4) / 3 + 0.06) / 1.12)


@pytest.mark.parametrize("kind", ["index", "composition"])
def test_every_point_is_drawn_and_censored_ones_are_marked(kind, tmp_path):
    coords = {"year": [2001, 2002], "region": ["N", "S"], "sex": ["f", "m"], "length": [10, 20, 30]}
    observed = xr.DataArray(np.random.default_rng(0).uniform(size=(2, 2, 2, 3)), coords)
    censored = observed < 0.3
    values = xr.Dataset(dict.fromkeys(["observed", "predicted", "lower", "upper"], observed))
    source = zoo.Observation("site", "fleet", kind, observed, "predicted", censored)
    figure = fit_to(source, values.assign(censored=censored), Heading("", True))
    lines = [line for line in figure.artists if isinstance(line, Line2D)]

    def drawn(markers):
        return sum(np.isfinite(x.get_ydata()).sum() for x in lines if x.get_marker() in markers)

    assert (drawn("v"), drawn("os")) == (censored.sum(), (~censored).sum())
    figure.savefig(tmp_path / "fit.png")
    curves = selectivity(values.rename(observed="estimate"), Heading("", True))
    assert [axes.get_title("left") for axes in curves.axes] == ["N, f", "N, m", "S, f", "S, m"]
