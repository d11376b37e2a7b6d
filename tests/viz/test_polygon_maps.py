"""A polygon is drawn as a map with axes."""

import numpy as np
import pandas as pd
import pytest
import shapely
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

import manifoldmra as mra

LAKE = shapely.Polygon([(10, 59), (14, 59), (14, 61), (12, 61), (10, 60)]) - shapely.box(12, 59.5, 13, 60)


@pytest.fixture(scope="module")
def field():
    surface = mra.load(shapely.geometry.mapping(LAKE))
    points = pd.DataFrame(surface.sample(200, seed=0)[:, :2], columns=["Longitude", "Latitude"])
    return mra.fit(surface, points, points["Longitude"].to_numpy(), level=1, smoothing=1e-8)


def drawn(field, **options):
    """Return the axes, and what gives the colour at a point of the map."""
    axes = Figure(figsize=(7, 5.8)).subplots()
    field.plot(plotter=axes, **options)
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    return axes, lambda point: pixels[tuple(axes.transData.transform(point).astype(int)[::-1])]


def test_the_map_has_its_true_shape_and_colours_only_the_water(field):
    axes, colour_at = drawn(field, cmap="gray", clim=(10, 14))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Longitude", "Latitude")
    assert axes.get_aspect() == pytest.approx(2)
    assert colour_at((11, 59.5)) == pytest.approx([0.25] * 3, abs=0.02)
    for on_land in ((12.5, 59.75), (10.5, 60.8)):
        assert colour_at(on_land).tolist() == [1, 1, 1]
    assert not axes.lines  # no coastlines beside the outline


def test_a_field_with_no_fit_takes_its_axes_from_the_polygon(field):
    axes, _ = drawn(mra.Field(field.space, field.coefficients), contours=True, gradient=True, patches=True)
    assert (axes.get_xlabel(), axes.get_aspect()) == ("lon", pytest.approx(2))
    (arrows,) = [own for own in axes.collections if hasattr(own, "U")]
    assert shapely.intersects_xy(LAKE.buffer(1e-9), arrows.X, arrows.Y).all()
    assert np.median(np.abs(arrows.V) / arrows.U) < 0.05


def test_a_page_is_written(field, tmp_path):
    field.plot(tmp_path / "lake.html", samples=True)
    assert '"type":"mesh3d"' in (tmp_path / "lake.html").read_text()
