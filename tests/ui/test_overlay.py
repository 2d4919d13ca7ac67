"""A page's plots as HoloViews objects."""

import holoviews as hv
import numpy as np
import pytest
from bokeh.models import ColorBar, HoverTool, LogScale, MultiPolygons
from matplotlib.colors import to_hex

from explorer.ui.session.shown_plots import shown_plots
from explorer.ui.toolkit.markup.theme import Style, palette
from explorer.ui.toolkit.plots.cards import caption, described, hint, key
from explorer.ui.toolkit.plots.figure import Axis
from explorer.ui.toolkit.plots.files import paper_figure
from explorer.ui.toolkit.plots.legend import Marker
from explorer.ui.toolkit.plots.marks import with_series
from explorer.ui.toolkit.plots.overlay import to_holoviews
from explorer.ui.toolkit.plots.plot_data import CURSOR, PlotData
from explorer.ui.toolkit.plots.rings import with_holes
from explorer.ui.toolkit.plots.shapes import Box
from explorer.ui.toolkit.plots.surface import Surface
from tests.ui.driver import Driver

LINE = Style("c1", "dashed", "square")


def square(half):
    return 5 + half * np.array([[-1.0, -1], [1, -1], [1, 1], [-1, 1]])


def sample():
    plot = PlotData("p", "sigma_r (m)", Axis("theta", ticks=((2, "two"),)), log_x=True)
    plot.line(([1, 2, 900], [3, 4, 5]), LINE, tip="A line. Click to open it.")
    plot.region([[square(3), square(1)]], "cloud")
    plot.dots((2, 2), alpha=0, tips="Only for the hover")
    plot.line((5, [0, 9]), id=CURSOR)
    plot.handle("mean", 3, 3, "Drag to move the mean")
    plot.handle("sensor", 4, 4, "The radar. Drag it.")
    plot.frame(Box(1, 10, 0, 9), None)
    return described(
        plot, "Set", caption("{a}"), key(LINE, "UKF"), [hint("grey: noise"), hint("Drag it.")]
    )


def test_the_elements_hold_the_data_and_nothing_that_only_serves_the_pointer():
    area, line, dots = to_holoviews(sample())
    assert (area.label, line.label) == ("Noise", "UKF")
    assert (line["sigma_r"].tolist(), line["theta"].tolist()) == ([1, 2, 900], [3, 4, 5])
    assert (line.kdims[0].unit, line["description"][0]) == ("m", "A line.")
    assert dots.array().tolist() == [[4, 4, "The radar."]]


@pytest.mark.parametrize("current", ["bokeh", "matplotlib"])
def test_both_backends_draw_it_after_composing_whichever_is_current(current, monkeypatch):
    to_holoviews(PlotData("loads the backends"))
    monkeypatch.setattr(hv.Store, "current_backend", current)
    wider = PlotData("q", "sigma_r (m)", "theta")
    wider.frame(Box(1, 20, 0, 9), None)
    overlay = to_holoviews(sample()) * to_holoviews(wider)
    assert hv.Store.current_backend == current

    [axes] = hv.render(overlay, "matplotlib").axes
    assert (axes.get_title(), axes.get_ylabel(), axes.get_xscale()) == ("Set, {a}", "θ", "log")
    assert (axes.get_xlim(), axes.get_ylim()) == ((1, 20), (0, 9))
    assert [text.get_text() for text in axes.get_yticklabels()] == ["two"]
    assert [text.get_text() for text in axes.get_legend().texts] == ["Noise", "UKF"]
    assert axes.get_legend().get_window_extent().y1 < axes.xaxis.get_tightbbox().y0
    assert to_hex(axes.collections[0].get_facecolor()[0]) == palette(False)["cloud"]

    figure = hv.render(overlay, "bokeh")
    assert (figure.title.text, figure.xaxis[0].axis_label) == ("Set, {a}", "σ_r (m)")
    assert isinstance(figure.x_scale, LogScale)
    assert (figure.x_range.start, figure.x_range.end) == (1, 20)
    assert [item.label.value for item in figure.legend[0].items] == ["Noise", "UKF"]
    assert len(figure.select_one(HoverTool).renderers) == 2
    [[rings]] = figure.renderers[0].data_source.data["xs"]
    assert [np.ptp(ring) for ring in rings] == [6, 2]


def test_a_logarithmic_axis_keeps_the_shape_of_the_frame():
    overlay = to_holoviews(sample())
    drawn = hv.renderer("matplotlib").get_plot(overlay)
    assert drawn.handles["axis"].get_box_aspect() == pytest.approx(400 / 520)


def test_an_island_in_a_hole_is_a_polygon_of_its_own():
    def turn(ring):
        return np.sign(np.linalg.det(np.diff(ring[:3], axis=0)))

    (shore, [lake]), (island, none) = with_holes([square(1), square(3)[::-1], square(2)])
    assert [np.ptp(ring) for ring in (shore, lake, island)] == [6, 4, 2]
    assert ([turn(ring) for ring in (shore, lake, island)], none) == ([1, -1, 1], [])


def test_a_surface_keeps_its_colour_key_and_its_hatching():
    x = np.arange(13.0)
    z = np.tile(x, (13, 1))
    surface = Surface(x, x, z, "Height", limits=(0, 12), invalid={"Fails": z.T > 10})
    plot = PlotData("p")
    surface.draw(plot)
    overlay = to_holoviews(described(plot, "Hill", surface.key()))
    # The lowest values are the best, and lie on top.
    top = overlay.Surface.I.split()[-1]
    assert (top.range("x"), top["description"][0]) == ((0, 1), "Height: 0 to 1.00")
    figure = hv.render(overlay, "bokeh")
    bar = figure.select_one(ColorBar)
    assert list(bar.major_label_overrides.values()) == ["0", "3.00", "6.00", "9.00", "12.0"]
    assert bar.color_mapper.palette[0] == palette(False)["s11"]
    [hatched] = figure.legend[0].items
    assert isinstance(hatched.renderers[0].glyph, MultiPolygons)
    assert (hatched.label.value, hatched.renderers[0].glyph.hatch_pattern) == ("Fails", "/")
    stripes = hv.renderer("matplotlib").get_plot(overlay).handles["axis"].collections[-1]
    assert to_hex(stripes.get_hatchcolor()[0]) == palette(False)["bad"]


def test_the_ticks_of_a_colour_bar_differ():
    x = np.arange(3.0)
    surface = Surface(x, x, np.tile(x, (3, 1)), "", limits=(0, 2), value=lambda z: 19.7 + z / 50)
    ticks = surface.key().items[""].edges[::3]
    assert ticks == ("19.70", "19.71", "19.72", "19.73", "19.74")


def test_a_map_fills_a_frame_like_the_others_with_equal_scales():
    plane = PlotData("map", equal=True)
    plane.frame(Box(0, 1, 0, 1), None)
    left, right = paper_figure([plane, PlotData("other")]).axes
    assert left.get_position().size == pytest.approx(right.get_position().size)
    assert np.divide(*left.viewLim.size) == pytest.approx(np.divide(*left.bbox.size))
    assert left.viewLim.size.min() >= 1


def test_a_series_joins_the_legend_as_it_is_drawn():
    plot = PlotData("p")
    plot.dots((0, 0), Style("c1", marker="star"))
    legend = with_series(plot, {Style("c0"): "Now", LINE: "Best"}).legend
    assert legend == {"Best": Marker("c1", "dashed", "star")}


def test_a_page_names_the_entries_that_a_plot_shows_and_no_others():
    driver = Driver("page=transform&methods=cubature;taylor(degree=1)")
    session = driver.session
    plots = shown_plots(session.ui, session.workspace.lineup)
    cubature, linearised = (entry.label for entry in session.workspace.lineup.shown)
    assert (plots["input"].title, plots["output"].title) == ("Input", "Output")
    assert {"Truth", cubature, linearised} <= plots["output"].legend.keys()
    # Kernels has no line-up, and uses the same colours for other things.
    driver.set("page", "kernels")
    plots = shown_plots(session.ui, session.workspace.lineup)
    assert linearised not in plots["weights"].legend
