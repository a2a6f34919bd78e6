import numpy as np
import pytest
import xarray as xr
from matplotlib.lines import Line2D

import zoo
from zoo.plots.estimates import selectivity
from zoo.plots.fits import fit_to
from zoo.plots.panels import Scale
from zoo.plots.style import Heading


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
