"""The plotting functions, judged by the artists that they leave on the axes."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import CASES
from matplotlib.figure import Figure
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import pygslib_lite as gs

SAMPLES = gs.read_geoeas(CASES / "plots" / "samples.dat").replace(-999, nan)
GRID = gs.Grid((2, 3, 4), origin=(105, 210, 1), spacing=(10, 20, 2))
CELLS = np.arange(24.0)
XY = [[0, 0], [1, 1]]


@pytest.fixture
def ax():
    return Figure().subplots()


def statistics(ax):
    (table,) = ax.texts
    return dict(line.rsplit(maxsplit=1) for line in table.get_text().splitlines())


def bars(ax):
    return [(bar.get_x(), bar.get_x() + bar.get_width(), bar.get_height()) for bar in ax.patches]


def test_without_axes_a_pyplot_figure_is_made_unless_the_input_is_bad(capsys):
    plt.close("all")
    with pytest.raises(gs.GslibError):
        gs.plot_histogram([1, 2], bins=0)
    assert plt.get_fignums() == []
    assert gs.plot_histogram([1, 2]).figure is plt.gcf()
    plt.close("all")
    assert capsys.readouterr() == ("", "")


def test_histogram_statistics_are_gslibs(ax):
    assert gs.plot_histogram(SAMPLES["Zinc"], weights=SAMPLES["Weight"], ax=ax) is ax
    wanted = ["102", "8", "65.65", "36.85", "0.5614", "186.4", "84.80", "52.60", "37.23", "16.14", "used"]
    assert list(statistics(ax).values()) == wanted
    assert ax.get_xlabel() == "Zinc"
    assert sum(bar[2] for bar in bars(ax)) == pytest.approx(1)
    assert bars(ax)[-1][1] == pytest.approx(186.39)


def test_classes_hold_their_lower_edge_and_nothing_is_lost_beyond_them(ax):
    gs.plot_histogram([-5, 0.3, 0.3, 1, 7], bins=np.linspace(0, 1, 11), statistics=False, ax=ax)
    assert_allclose(bars(ax), [(-0.1, 0, 0.2), (0.3, 0.4, 0.4), (0.9, 1, 0.2), (1, 1.1, 0.2)], atol=1e-12)
    assert [bool(bar.get_hatch()) for bar in ax.patches] == [True, False, False, True]
    assert not ax.texts


def test_log_classes_keep_zeros_in_the_outer_bar(ax):
    gs.plot_histogram([0, 1, 10, 100], bins=2, log=True, ax=ax)
    assert_allclose(bars(ax), [(0.1, 1, 0.25), (1, 10, 0.25), (10, 100, 0.5)])
    assert ax.get_xscale() == "log"


def test_a_constant_has_a_bar_and_no_correlation(ax):
    gs.plot_histogram([0.1] * 3, ax=ax)
    ((low, high, height),) = bars(ax)
    assert (low < 0.1001, high > 0.1, height) == (True, True, 1)
    assert statistics(gs.plot_scatter([0.1] * 3, [1, 2, 4], ax=Figure().subplots()))["correlation"] == "undefined"


def test_cumulative_curve(ax):
    gs.plot_histogram([3, 1, nan, 2, 9], weights=[1, 2, 5, 1, 0], cumulative=True, ax=ax)
    assert_allclose(ax.lines[0].get_xydata(), [[1, 0.25], [2, 0.625], [3, 0.875]])


def test_a_lognormal_distribution_is_straight_on_log_paper_to_its_last_point(ax):
    gs.plot_probability(np.exp(stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)), log=True, ax=ax)
    ax.autoscale_view()
    x, y = (ax.transData - ax.transAxes).transform(ax.lines[0].get_xydata()).T
    assert_allclose(np.polyval(np.polyfit(x, y, 1), x), y, atol=1e-9)
    assert 0 < y.min() < y.max() < 1


def test_distributions_can_share_probability_paper(ax):
    for name in ("Zinc", "Lead"):
        gs.plot_probability(SAMPLES[name], ax=ax)
    assert [text.get_text() for text in ax.legend().texts] == ["Zinc", "Lead"]
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    assert ax.get_xlabel() == "Value"


def test_log_axes_warn_of_what_they_leave_out_and_still_count_it(ax):
    with pytest.warns(gs.GslibWarning, match="leaves out 1 point"):
        gs.plot_probability([0, 5], log=True, ax=ax)
    assert ax.lines[0].get_xydata().tolist() == [[5, 75]]


def test_qq_uses_each_sides_weights(ax):
    gs.plot_qq([0, 10], [0, 4, 8], first_weights=[3, 1], second_weights=[1, 1, 2], axis_labels=("a", "b"), ax=ax)
    dots, diagonal = ax.lines
    assert_allclose(dots.get_xydata(), [[0, 2], [7.5, 8]])
    assert tuple(diagonal.get_xdata()) == tuple(diagonal.get_ydata()) == ax.get_xlim() == ax.get_ylim()
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")


@pytest.mark.parametrize("plot", [gs.plot_qq, gs.plot_scatter])
def test_labels_is_the_earlier_spelling_of_axis_labels(ax, plot):
    plot([1, 2], [3, 5], labels=("a", "b"), ax=ax)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("a", "b")


def test_lags_is_the_earlier_spelling_of_lag_count(ax):
    gs.plot_variogram_reproduction([CELLS], grid=GRID, steps=[(0, 0, 1)], lags=2, ax=ax)
    assert ax.collections[0].get_offsets().tolist() == [[2, 18], [4, 72]]


def test_table_is_the_earlier_spelling_of_dissolution(ax):
    with pytest.raises(gs.GslibError, match="table is another name for dissolution"):
        gs.plot_solubility([[2, 1.6, 0.6]], table=None, dissolution=None, ax=ax)
    gs.plot_solubility([[2, 1.6, 0.6]], table=None, ax=ax)
    assert ax.collections[0].get_offsets().tolist() == [[0.8, 0.3]]


def test_scatter_statistics_are_gslibs_on_any_axes(ax):
    gs.plot_scatter(SAMPLES["Zinc"], SAMPLES["Lead"], weights=SAMPLES["Weight"], log=(False, True), ax=ax)
    wanted = ["102", "8", "65.65", "36.85", "26.69", "13.82", "0.8464", "0.8458", "used"]
    assert list(statistics(ax).values()) == wanted
    assert (ax.get_xscale(), ax.get_yscale(), len(ax.lines[0].get_xdata())) == ("linear", "log", 102)


def test_shades_stay_with_their_points(ax):
    gs.plot_scatter([1, nan, 3, 4], [5, 6, 7, 8], shade=pd.Series([10, 20, nan, 40], name="depth"), ax=ax)
    assert ax.collections[0].get_offsets().tolist() == [[1, 5], [4, 8]]
    assert ax.collections[0].get_array().tolist() == [10, 40]
    assert ax.lines[0].get_xydata().tolist() == [[3, 7]]
    assert ax.child_axes[0].get_ylabel() == "depth"


def test_samples_are_projected_with_the_highest_on_top(ax):
    xyz = pd.DataFrame([[0, 1, 2], [3, 4, 5], [6, 7, 8], [nan, 0, 0]], columns=["East", "North", "RL"])
    with pytest.warns(gs.GslibWarning, match="1 sample left out for a missing coordinate: record 4"):
        gs.plot_samples(xyz, [9, nan, 0, 1], plane="yz", log=True, limits=(1, 5), ax=ax)
    (dots,) = ax.collections
    assert dots.get_offsets().tolist() == [[7, 8], [1, 2]]
    assert_allclose(dots.to_rgba(dots.get_array()), plt.get_cmap("viridis")([0.0, 1.0]))
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_aspect()) == ("North", "RL", 1)


@pytest.mark.parametrize(
    ("plane", "at", "rows", "extent", "title"),
    [
        ("xy", None, [[12, 13], [14, 15], [16, 17]], [100, 120, 200, 260], "z = 5"),
        ("xy", 2, [[6, 7], [8, 9], [10, 11]], [100, 120, 200, 260], "z = 3"),
        ("xz", 260, [[4, 5], [10, 11], [16, 17], [22, 23]], [100, 120, 0, 8], "y = 250"),
        ("yz", 101, [[0, 2, 4], [6, 8, 10], [12, 14, 16], [18, 20, 22]], [200, 260, 0, 8], "x = 105"),
    ],
)
def test_sections(ax, plane, at, rows, extent, title):
    (image,) = gs.plot_section(GRID, CELLS.reshape(4, 3, 2), plane=plane, at=at, ax=ax).images
    assert (image.get_array().tolist(), list(image.get_extent()), image.origin) == (rows, extent, "lower")
    assert (ax.get_title(), ax.get_xlabel() + ax.get_ylabel()) == (title, plane)


@pytest.mark.parametrize(("within", "values"), [(None, [50]), (3, [50, 70])])
def test_nearby_samples_share_the_sections_scale(ax, within, values):
    xyz = [[101, 201, 5.5], [102, 202, 7.5], [999, 202, 5]]
    gs.plot_section(GRID, CELLS, samples=(xyz, [50, 70, 90]), within=within, ax=ax)
    assert ax.collections[0].get_array().tolist() == values
    assert ax.collections[0].get_clim() == ax.images[0].get_clim() == (12, values[-1])


def test_a_plan_shows_samples_from_any_level(ax):
    gs.plot_section(gs.Grid((2, 2)), [1, 2, 3, nan], samples=([[0, 1, 500]], [2]), ax=ax)
    assert ax.collections[0].get_offsets().tolist() == [[0, 1]]
    assert ax.images[0].to_rgba(ax.images[0].get_array())[1, 1].tolist() == [1, 1, 1, 1]


def test_a_category_has_its_legends_colour_in_every_section(ax):
    (image,) = gs.plot_section(GRID, CELLS // 6 * 10, at=5, categories=True, ax=ax).images
    assert [text.get_text() for text in ax.get_legend().texts] == ["0", "10", "20", "30"]
    assert_allclose(image.to_rgba(image.get_array())[0, 0], ax.get_legend().legend_handles[2].get_facecolor())


def test_a_code_without_a_name_is_white(ax):
    with pytest.warns(gs.GslibWarning, match="drawn white: 7"):
        (dots,) = gs.plot_samples(XY, [1, 7], categories={1: "_ore"}, ax=ax).collections
    assert_array_equal(dots.to_rgba(dots.get_array())[1], 1)
    assert [text.get_text() for text in ax.get_legend().texts] == ["_ore"]


def test_dollars_are_not_mathematics(ax):
    gs.plot_samples(XY, pd.Series([1, 2], name="$/t at $^_ 3"), ax=ax)
    ax.figure.savefig(picture := io.StringIO(), format="svg")
    assert "/t at " in picture.getvalue()


def test_missing_value_codes_are_pointed_out(ax):
    with pytest.warns(gs.GslibWarning, match="-999"):
        gs.plot_histogram([-999, 1], ax=ax)


@pytest.mark.parametrize(
    ("function", "arguments", "options", "message"),
    [
        ("histogram", [[]], {}, "no value"),
        ("histogram", [[nan]], {}, "no value"),
        ("histogram", [["a"]], {}, "numeric"),
        ("histogram", [XY], {}, "one number for each"),
        ("histogram", [[1, 2]], {"weights": [1, -1]}, "negative"),
        ("histogram", [[1, 2]], {"bins": [2, 1]}, "increasing"),
        ("histogram", [[1, 2]], {"bins": [0, 1], "log": True}, "above 0"),
        ("histogram", [[1, 2]], {"ax": "left"}, "ax must be"),
        ("probability", [[0, -1]], {"log": True}, "above 0"),
        ("qq", [[1], [2]], {"axis_labels": "ab"}, "a pair"),
        ("scatter", [[1, 2], [1]], {}, "one number for each x"),
        ("scatter", [[1, nan], [nan, 1]], {}, "no pair"),
        ("scatter", [[1], [1]], {"log": (True, False), "diagonal": True}, "both"),
        ("samples", [XY, [1, 2]], {"plane": "xz"}, "three coordinates"),
        ("samples", [XY, [1, 2]], {"limits": (2, 1)}, "increasing"),
        ("samples", [XY, [1, 2]], {"categories": True, "log": True}, "no colour scale"),
        ("samples", [XY, [1, 2]], {"categories": [1, 2]}, "a mapping"),
        ("samples", [np.zeros((99, 2)), np.arange(99)], {"categories": True}, "not 99"),
        ("section", [GRID, CELLS.reshape(2, 3, 4)], {}, "each cell"),
        ("section", [GRID, CELLS], {"at": 8.1}, "from 0 to 8"),
        ("section", [GRID, CELLS], {"plane": "zx"}, "one of"),
        ("section", [GRID, CELLS], {"within": 1}, "needs samples"),
        ("section", [GRID, CELLS], {"samples": (XY, [1, 2])}, "three coordinates"),
    ],
)
def test_bad_input(function, arguments, options, message):
    with pytest.raises(gs.GslibError, match=message):
        getattr(gs, f"plot_{function}")(*arguments, **options)
