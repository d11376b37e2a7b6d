import json
import re

import numpy as np
import pytest
import pyvista as pv
from matplotlib import image
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from shapes import random_field, surface

import manifoldmra as mra
from manifoldmra.errors import DrawingError
from manifoldmra.sampling.browsing import open_viewer
from manifoldmra.viz.legends import colour_bar
from manifoldmra.viz.scales import Scale


@pytest.mark.opengl
@pytest.mark.parametrize("name", ["sphere", "line", "rectangle", "block", "bracket"])
def test_picture_shows_the_field(name, tmp_path):
    pictures = []
    for sign in (1, -1):
        field = mra.project(mra.Space(surface(name), 0), lambda p, sign=sign: sign * p.sum(axis=1))
        field.plot(screenshot=tmp_path / "field.png")
        pictures.append(image.imread(tmp_path / "field.png"))
    changed = np.abs(pictures[0] - pictures[1]).max(axis=2) > 0.1
    assert changed.mean() > {"line": 0.005, "block": 0.05}.get(name, 0.1)  # a block leaves room for its axes


def test_a_window_without_a_display_is_an_error(monkeypatch):
    monkeypatch.setattr("manifoldmra.viz.stage.has_display", lambda: False)
    with pytest.raises(DrawingError, match="screenshot="):
        mra.project(mra.Space(surface("line"), 0), lambda x: x).plot()


@pytest.fixture(scope="module")
def northern():
    """Fitted from the northern half alone."""
    points = mra.Sphere().sample(600, seed=0)
    points = points[points[:, 2] > 0]
    values = np.sin(3 * points[:, 0]) + np.random.default_rng(0).normal(0, 0.05, len(points))
    return mra.fit(mra.Sphere(), points, values, level=2, smoothing=1e-7)


def added(field, **options):
    """Return what a field puts into a plotter of the user's own."""
    plotter = pv.Plotter(off_screen=True)
    field.plot(plotter=plotter, **options)
    return [actor.mapper.dataset for actor in plotter.actors.values() if isinstance(actor, pv.Actor)]


@pytest.mark.opengl
def test_layers_lie_where_they_should(northern):
    supported, pale, contours, edges, arrows, samples = added(
        northern, samples=True, contours=True, patches=True, gradient=True
    )
    assert_allclose(supported["values"], northern(supported.points), atol=0.01)
    assert pale.points[:, 2].max() < 0.2 < supported.points[:, 2].max()
    assert_allclose(northern(contours.points), contours["values"], atol=0.01)
    assert_allclose(*np.sort(np.abs(edges.points), axis=1).T[1:], atol=1e-6)  # the edges of a cube
    assert arrows.points[:, 2].min() > -0.7
    assert (samples.n_points, samples.points[:, 2].min() > 0) == (northern.report["samples"], True)
    (errors,) = added(northern, std=True)
    assert_allclose(errors["values"], northern.std(errors.points), rtol=1e-3)


@pytest.mark.opengl
def test_a_coarse_mesh_shows_the_spline():
    field = mra.project(mra.Space(surface("bracket"), 1), lambda p: np.sin(p[:, 0] / 3))
    (drawn,) = added(field)
    middles = drawn.point_data_to_cell_data()["values"][::50]
    assert np.quantile(np.abs(middles - field(drawn.cell_centers().points[::50])), 0.99) < 0.02


def test_the_world_map_has_equal_areas():
    field = mra.project(mra.Space(mra.Sphere(), 2), lambda p: p[:, 2])
    axes = Figure().subplots()
    field.plot(plotter=axes, world_map=True, clim=(0.499, 0.501), cmap=ListedColormap(["blue", "red"]))
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[:, :, :3]
    red, blue = ((pixels == colour).all(axis=2).sum() for colour in ([255, 0, 0], [0, 0, 255]))
    assert red / (red + blue) == pytest.approx(0.25, abs=0.03)  # the cap above z = 1/2


def test_a_page_holds_its_script_and_escapes_names(northern, tmp_path):
    mra.Field(northern.space, northern.coefficients, names=["</script>x"]).plot(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert '"mesh3d"' in page
    assert not re.search(r"<script[^>]* src=|</script>x", page)


def test_a_page_shows_quotes_and_numbers_as_they_are(tmp_path):
    line = mra.Space(surface("line"), 0)
    mra.Field(line, np.ones((line.dimension, 3)), names=["6\" pipe's <b>", 2020, "Глубина"]).plot(tmp_path / "a.html")
    call = (tmp_path / "a.html").read_text(encoding="utf-8").rpartition("Plotly.newPlot")[2]
    titles = [json.loads(text) for text in re.findall(r'"title":\{"text":("(?:\\.|[^"\\])*")', call)]
    assert titles == ["6\" pipe's &lt;b&gt;", "2020", "Глубина"]


@pytest.mark.opengl
def test_titles_in_other_scripts_are_drawn_above_the_middle_of_the_bar():
    plotter = pv.Plotter(off_screen=True, window_size=(300, 200))
    actor, scale = plotter.add_mesh(pv.Plane(), opacity=0), Scale(0, 1, None)
    blank = None
    for title in ("", "Глубина", "βάθος", "عمق", "$|a|$"):
        parts = colour_bar(plotter, actor, scale, title)
        plotter.render()
        pixels = plotter.screenshot().astype(int)
        blank = pixels if blank is None else blank
        inked = np.nonzero(np.abs(pixels - blank).max(axis=2) > 60)[1]
        assert not title or (len(inked) > 30 and abs(inked.min() + inked.max() - 300) < 8), title
        for part in parts:
            plotter.renderer.RemoveViewProp(part)
    plotter.close()


def test_a_title_takes_a_font_that_has_it_or_gives_code_points(monkeypatch):
    monkeypatch.setattr("manifoldmra.viz.lettering._installed_fonts", lambda: ["STIXGeneral"])
    field, axes = random_field(mra.Space(surface("line"), 0)), Figure().subplots()
    with pytest.warns(mra.DataWarning, match="No installed font has all the characters"):
        mra.Field(field.space, field.coefficients, names=["$Ж$ ⌖ 温"]).plot(plotter=axes)
    assert (axes.get_ylabel(), axes.yaxis.label.get_fontfamily()[-1]) == ("$Ж$ ⌖ [U+6E29]", "STIXGeneral")


@pytest.mark.opengl
def test_the_viewer_follows_its_slider_and_switches(northern):
    plotter = pv.Plotter(off_screen=True)
    viewer = open_viewer(plotter, northern, northern.names[0], {})

    def shown():
        plotter.screenshot()
        actors = (actor for actor in plotter.renderer.GetActors() if isinstance(actor, pv.Actor))
        return [actor.mapper.dataset for actor in actors]

    viewer.slide(0.2)
    coarse = mra.project(mra.Space(northern.space.surface, 0), northern)
    assert_allclose(shown()[0]["values"], coarse(shown()[0].points), atol=0.01)
    viewer.switch("standard error", True)
    viewer.switch("samples", True)
    errors, samples = shown()
    assert_allclose(errors["values"], northern.std(errors.points), rtol=1e-3)
    assert samples.n_points == northern.report["samples"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"screenshot": "a.txt"}, "must end in"),
        ({"screenshot": "a.html", "world_map": True}, "is an image"),
        ({"column": "depth"}, "no column 'depth'"),
        ({"clim": (1, 0)}, "low, high"),
        ({"plotter": "window"}, "pyvista Plotter"),
    ],
)
def test_bad_options_are_named(northern, options, words):
    with pytest.raises(mra.InputError, match=words):
        northern.plot(**options)
