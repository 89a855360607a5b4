"""What the plots of a sweep draw."""

import io
import subprocess
import sys

import numpy as np
import pytest
import scipy.stats
from matplotlib import rc_context
from matplotlib.colors import LogNorm, to_hex
from matplotlib.figure import Figure

import lumped
from lumped import plot

pytestmark = pytest.mark.filterwarnings("ignore:.*points failed")
LAW = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4)


def build(omega=0.1, force=1.0, masses=2, fate="fails", **_):
    if fate == "raises":
        raise ValueError("no such design")
    load = lumped.Harmonic(omega=omega, force={f"m{masses}": force})
    law = lumped.PowerLaw(p=0.5, q=-1, eta=1e-4, alpha=1e3) if fate == "arrests" else LAW
    horizon = {"max_time": 1e5} if fate == "runs out" else {}
    return lumped.Study(lumped.models.chain(masses), load, law, scipy.stats.uniform(0, 1e-6), **horizon)


def run(grid, samples=100, build=build):
    return lumped.sweep(build, grid, samples=samples, progress=False)


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def grid():
    return run({"omega": [1.1, 0.1, 1.6, 0.6], "force": [0.001, 0.01, 0.1]})


@pytest.fixture(scope="module")
def fates():
    names = ["fails", "raises", "runs out", "arrests", "fails"]
    return run(
        {"step": range(5), "omega": [0.1, 0.9]}, build=lambda step, omega: build(omega, fate=names[step])
    )


@pytest.fixture(scope="module")
def table():
    rows = [(0.1, 0.001), (0.5, 0.1), (0.9, 0.01), (1.3, 0.03)]
    return run([{"omega": omega, "force": force} for omega, force in rows])


def legend(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def line(ax, label):
    return next(line for line in ax.lines if line.get_label() == label)


def marks(ax, kind):
    return [xy for line in ax.lines if line.get_gid() == kind for xy in line.get_xydata().tolist()]


def cells(ax):
    return ax.collections[0].get_array().filled(np.nan)


def test_life_has_each_quantile_and_its_interval_in_order_of_x(grid, ax):
    one = grid.sel(force=0.01).sortby("omega")
    assert plot.sweep(grid.sel(force=0.01), ax=ax) is ax
    assert legend(ax) == ["50% failed", "5% failed", "95% failed"]
    for curve, bars, level in zip(ax.lines, ax.collections, (0.5, 0.05, 0.95), strict=True):
        at = one.sel(quantile=level)
        np.testing.assert_array_equal(curve.get_xydata(), np.c_[at["omega"], at["life_quantile"]])
        ends = np.array(bars.get_segments())[:, :, 1]
        np.testing.assert_array_equal(ends, np.c_[at["life_quantile_low"], at["life_quantile_high"]])
    assert (ax.get_xlabel(), ax.get_xscale(), ax.get_yscale()) == ("omega", "linear", "log")


@pytest.mark.parametrize("variable", ["R", "S"])
def test_a_second_parameter_gives_curves(grid, ax, variable):
    plot.sweep(grid, variable=variable, x="force", ax=ax)
    assert legend(ax) == ["omega = 1.1", "omega = 0.1", "omega = 1.6", "omega = 0.6"]
    np.testing.assert_array_equal(line(ax, "omega = 1.6").get_ydata(), grid[variable].sel(omega=1.6))
    assert ax.get_xscale() == "log"
    assert len({curve.get_color() for curve in ax.lines}) == 4


def test_several_curves_of_life_show_the_median_or_the_selection(grid):
    for result, level, title in (
        (grid, 0.5, "median life"),
        (grid.sel(quantile=0.05), 0.05, "life at 5% failed"),
    ):
        ax = plot.sweep(result, ax=Figure().subplots())
        expected = grid["life_quantile"].sel(force=0.1, quantile=level).sortby("omega")
        np.testing.assert_array_equal(line(ax, "force = 0.1").get_ydata(), expected)
        assert ax.get_ylabel() == title


def test_points_with_no_value_break_the_line_and_are_told_apart(fates, ax):
    plot.sweep(fates.sel(quantile=0.5), ax=ax)
    assert np.isfinite(line(ax, "omega = 0.1").get_ydata()).tolist() == [True, False, False, False, True]
    for step, kind in enumerate(["point failed", "some ran out", "some never fail"], start=1):
        (x1, y1), (x2, y2) = marks(ax, kind)
        assert x1 == x2 == step
        assert 1 < y1 < y2  # above the Axes, in a row for each curve
    assert legend(ax)[2:] == ["point failed", "some ran out", "some never fail"]
    assert ax.get_ylim()[0] > 1e3  # the marks' heights are no lives


def test_doubt_is_marked_on_the_value(grid, ax):
    one = grid.sel(force=0.01).copy(deep=True)
    one["doubtful_share"].loc[0.6] = 0.2
    plot.sweep(one, variable="R", ax=ax)
    assert marks(ax, "averaging in doubt") == [[0.6, one["R"].sel(omega=0.6).item()]]


def test_an_unbounded_interval_runs_to_the_edge(ax):
    plot.sweep(run({"omega": [0.1]}, samples=10).sel(quantile=[0.05, 0.95]), ax=ax)
    assert sorted(arrow.xy for arrow in ax.texts) == [(0.1, 0), (0.1, 1)]


def test_failure_probability_names_six_springs_and_marks_absence(ax):
    result = run({"masses": [2, 8]})
    plot.sweep(result, variable="failure_probability", ax=ax)
    assert legend(ax)[6:] == ["2 other springs", "no such spring"]
    np.testing.assert_array_equal(line(ax, "k2").get_ydata(), result["failure_probability"].sel(spring="k2"))
    assert [x for x, _ in marks(ax, "no such spring")] == [2] * 4


def test_strings_are_not_joined_and_keep_their_places_in_a_second_call(ax):
    result = run({"kind": ["b", "a"]})
    plot.sweep(result, variable="R", label="one", ax=ax)
    plot.sweep(result.sel(kind=["a"]), variable="R", label="two", ax=ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["b", "a"]
    assert line(ax, "one").get_linestyle() == "None"
    assert line(ax, "two").get_xdata().tolist() == [1]
    assert line(ax, "one").get_color() != line(ax, "two").get_color()


def test_a_table_is_joined_only_where_nothing_else_changes(table, ax):
    plot.sweep(table, variable="R", x="omega", ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_xydata(), np.c_[table["omega"], table["R"]])
    assert ax.lines[0].get_linestyle() == "None"
    rows = [{"omega": omega, "masses": n} for omega, n in ((0.1, 2), (0.2, 2), (0.3, 3), (0.4, 3))]
    curve = line(plot.sweep(run(rows), ax=Figure().subplots()), "masses = 2")
    assert (curve.get_xdata().tolist(), curve.get_linestyle()) == ([0.1, 0.2], "-")


def test_a_map_has_sorted_cells_centred_on_their_own_scale(grid, ax):
    assert plot.sweep_map(grid, ax=ax) is ax
    np.testing.assert_array_equal(cells(ax), grid["life_quantile"].sel(quantile=0.5).sortby("omega").T)
    corners = np.asarray(ax.collections[0].get_coordinates())
    np.testing.assert_allclose(corners[0, :, 0], [-0.15, 0.35, 0.85, 1.35, 1.85])
    np.testing.assert_allclose(np.log10(corners[:, 0, 1]), [-3.5, -2.5, -1.5, -0.5])
    assert (ax.get_xscale(), ax.get_yscale()) == ("linear", "log")
    assert isinstance(ax.collections[0].norm, LogNorm)
    assert ax.figure.axes[1].get_ylabel() == "median life"


@pytest.mark.parametrize("variable", ["life", "R", "S", "failure_mode"])
def test_a_map_leaves_cells_with_no_value_blank_and_says_why(fates, ax, variable):
    plot.sweep_map(fates, variable=variable, ax=ax)
    assert np.isfinite(cells(ax)).tolist() == [[True, False, False, False, True]] * 2
    for step, kind in enumerate(["point failed", "some ran out", "some never fail"], start=1):
        assert marks(ax, kind) == [[step, 0.1], [step, 0.9]]


def test_the_likeliest_spring_has_its_colour_in_the_legend(grid, ax):
    plot.sweep_map(grid, variable="failure_mode", x="force", ax=ax)
    mesh = ax.collections[0]
    expected = grid["failure_probability"].sortby("omega").idxmax("spring").values
    assert set(expected.flat) == {"k1", "k2"}
    for value, name in zip(cells(ax).flat, expected.flat, strict=True):
        assert to_hex(mesh.to_rgba(value)) == to_hex(line(ax, name).get_color())
    assert {omega for _, omega in marks(ax, "too close to call")} == {0.1}


def test_one_parameter_maps_against_the_springs(grid, ax):
    one = grid.sel(force=0.01)
    plot.sweep_map(one, variable="failure_probability", ax=ax)
    np.testing.assert_array_equal(cells(ax), one["failure_probability"].sortby("omega").T)
    assert [tick.get_text() for tick in ax.get_yticklabels()] == ["k1", "k2"]


def test_a_table_maps_as_dots(table, ax):
    dots = plot.sweep_map(table, variable="S", ax=ax).collections[0]
    np.testing.assert_array_equal(dots.get_offsets(), np.c_[table["omega"], table["force"]])
    np.testing.assert_array_equal(dots.get_array(), table["S"])


@pytest.mark.parametrize("draw", [plot.sweep, plot.sweep_map])
def test_nothing_finite_is_said(fates, ax, draw):
    draw(fates.sel(step=[1, 2, 3]), ax=ax).figure.savefig(io.BytesIO())
    assert [text.get_text() for text in ax.texts] == ["No point has a value to draw"]


def test_names_stay_text(grid):
    named = grid.rename(omega="_$w$").assign_coords(force=["_a", "$b$", "<c&"], spring=["_k", "$k$"])
    figure = Figure()
    first, second = figure.subplots(2)
    plot.sweep(named, ax=first)
    plot.sweep_map(named, variable="failure_mode", ax=second)
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(page := io.StringIO(), format="svg")
    for text, count in {"_$w$": 2, "_a": 2, "$b$": 2, "&lt;c&amp;": 2, "_k": 1, "$k$": 1}.items():
        assert page.getvalue().count(f">{text}</text>") == count, text


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda r: plot.sweep(r["R"]), "Give what lumped.sweep returned"),
        (lambda r: plot.sweep_map(lumped.ensemble(build(), samples=2)), "Give what lumped.sweep returned"),
        (lambda r: plot.sweep(r.isel(omega=0, force=0)), "needs a swept parameter"),
        (lambda r: plot.sweep(r.isel(omega=[])), "nothing to draw"),
        (lambda r: plot.sweep(r, variable="lif"), "Did you mean 'life'"),
        (lambda r: plot.sweep(r, x="omeg"), "Did you mean 'omega'"),
        (lambda r: plot.sweep(r, variable="failure_probability"), r"sel\(spring='k1'\)"),
        (lambda r: plot.sweep(r.expand_dims(z=[1, 2])), "room for two parameters"),
        (lambda r: plot.sweep(r.isel(force=0).expand_dims(z=13), x="omega"), "Use plot.sweep_map"),
        (lambda r: plot.sweep_map(r.expand_dims(z=[1, 2])), "room for two parameters"),
        (lambda r: plot.sweep_map(r.isel(force=0)), "needs two parameters"),
        (lambda r: plot.sweep_map(r, x="omega", y="omega"), "two different"),
        (lambda r: plot.sweep_map(r, variable="failure_probability"), "failure_mode"),
        (lambda r: plot.sweep_map(run([{"omega": 0.1, "force": 1}] * 2)), "hide each other"),
    ],
)
def test_refusals_say_what_to_pass(grid, call, remedy):
    with pytest.raises(lumped.ModelError, match=remedy):
        call(grid)


def test_a_saved_sweep_is_drawn_without_pyplot(grid, tmp_path):
    lumped.save(grid, tmp_path / "sweep.nc")
    script = """
import sys, lumped, matplotlib.figure
for draw in (lumped.plot.sweep, lumped.plot.sweep_map):
    draw(lumped.open_results(sys.argv[1]), ax=matplotlib.figure.Figure().subplots())
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "sweep.nc"], check=True)


def test_too_few_lives_show_in_every_plot_of_statistics():
    few = run({"omega": [0.1, 0.6], "force": [0.01, 0.1]}, samples=10)
    curve, scatter, median, cdf = Figure().subplots(4)
    plot.sweep(few, variable="R", ax=curve)
    assert [arrow.xy[1] for arrow in curve.texts] == [1] * 4
    assert legend(plot.sweep_map(few, variable="R", ax=scatter)) == ["too few lives"]
    assert plot.sweep_map(few, ax=median).get_legend() is None
    plot.cdf(few.isel(omega=0, force=0), paper="weibull", ax=cdf)
    assert [arrow.xy for arrow in cdf.texts] == [(0, 0.05), (1, 0.95)]
    assert np.isfinite(cdf.collections[0].get_segments()).all()
    cdf.figure.draw_without_rendering()
