"""What makes a picture fit for a paper with no options."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from matplotlib import image
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection, QuadMesh
from matplotlib.figure import Figure
from shapes import grid_mesh

import manifoldmra as mra
from manifoldmra.viz.coastlines import coastlines
from manifoldmra.viz.datasets import drawn as drawn_surface
from manifoldmra.viz.layers import VALUES, Layers
from manifoldmra.viz.legends import name_axes
from manifoldmra.viz.projections import off_polar_map, on_polar_map
from manifoldmra.viz.stage import PANEL


def survey(bounds, columns, function, **options):
    shares = np.random.default_rng(0).random((400, 2))
    table = pd.DataFrame(np.array(bounds)[:, 0] + shares * np.ptp(bounds, axis=1), columns=columns)
    return mra.fit(mra.Box(bounds), table, function(*shares.T), **{"level": 2, "smoothing": 1e-8} | options)


def drawn(field, **options):
    axes = Figure(figsize=(7, 5.8), layout="constrained").subplots()
    field.plot(plotter=axes, **options)
    FigureCanvasAgg(axes.figure).draw()
    return axes, [own for own in axes.collections if isinstance(own, QuadMesh)][-1]


def test_a_survey_in_utm_has_named_axes_numbered_contours_and_coloured_samples(tmp_path):
    def measured(u, v):
        return u + v + 0.3 * (np.arange(400) == 5)

    survey([(512_300, 512_900), (5_123_400, 5_124_600)], ["Easting (m)", "Northing (m)"], measured).save(
        tmp_path / "a.npz"
    )
    axes, sheet = drawn(mra.load_field(tmp_path / "a.npz"), samples=True, contours=True)
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.get_aspect(), len(axes.lines)) == (
        "Easting (m)",
        "Northing (m)",
        1,
        0,
    )
    ticks = axes.get_xticklabels()
    assert all(a.get_window_extent().x1 < b.get_window_extent().x0 for a, b in pairwise(ticks))
    assert all(len(tick.get_text()) == 6 for tick in ticks)
    assert {"0.4", "1"} <= {text.get_text() for text in axes.texts if text.get_visible()}
    dots = [own for own in axes.collections if isinstance(own, PathCollection)][-1]
    assert dots.get_array().data == pytest.approx(measured(*np.random.default_rng(0).random((400, 2)).T), abs=1e-6)
    assert dots.get_clim() == sheet.get_clim()


def test_a_box_in_degrees_has_its_true_shape_and_its_coasts():
    field = survey([(345, 359), (55, 65)], ["lon", "lat"], np.add)
    axes = drawn(field)[0]
    assert axes.get_aspect() == pytest.approx(2)
    assert min(np.nanmin(np.hypot(*(line.get_xydata() - [355, 58.62]).T)) for line in axes.lines) < 0.1  # Cape Wrath
    assert not drawn(field, coastlines=False)[0].lines
    assert np.nanmin(np.hypot(*(coastlines() - [20.0, -34.83]).T)) < 0.1  # Cape Agulhas


def test_a_peak_does_not_wash_out_the_rest_and_the_bar_says_so():
    def peaked(points):
        return points[:, 0] + 50 * np.exp(-((points - 0.5) ** 2).sum(axis=1) / 0.002)

    sheet = drawn(mra.project(mra.Space(mra.Box([(0, 1)] * 2), 6), peaked))[1]
    assert sheet.get_clim()[1] < 2
    assert sheet.colorbar.extend == "max"
    assert "clipped: max 50" in sheet.colorbar.ax.get_xlabel()
    assert drawn(survey([(0, 1)] * 2, ["x", "y"], np.multiply))[1].colorbar.extend == "neither"


def test_a_bar_states_the_extreme_of_the_pale_part_and_of_the_errors_too():
    points = np.random.default_rng(0).random((400, 2)) * [0.7, 1]
    field = mra.fit(mra.Box([(0, 1)] * 2), points, 10 * points[:, 0], level=2, smoothing=1e-8)
    assert "max 10)" in drawn(field)[1].colorbar.ax.get_xlabel()
    corner = field.std([[1, 0], [1, 1]]).max()
    assert f"max {corner:.3g})" in drawn(field, std=True)[1].colorbar.ax.get_xlabel()


def test_a_bar_does_not_state_what_is_cropped_away():
    points = mra.lonlat(*np.random.default_rng(0).uniform(-10, 10, (2, 300)))
    subject = mra.fit(mra.Sphere(), points, points[:, 1], level=2, smoothing=1e-8)._subject(None)
    layers = Layers.of(subject, subject.panels[0], *drawn_surface(subject.space))
    shown = np.concatenate([layer[VALUES] for layer in layers[:2] if layer is not None])
    assert layers.scale.extremes == pytest.approx((shown.min(), shown.max()), abs=0.01)


def test_columns_share_a_scale_on_request_and_keep_their_own_samples():
    with pytest.warns(mra.DataWarning, match="dropped"):
        field = survey([(0, 1)] * 2, ["x", "y"], lambda u, v: np.c_[u, np.where(np.arange(400) % 2, 3 + v, np.nan)])
    subject = field._subject(None, shared=True, samples=True)
    scales = [subject.scale(panel, panel.values(panel.samples), None)[:2] for panel in subject.panels]
    assert scales[0] == scales[1] == pytest.approx((0, 4), abs=0.01)
    assert [len(panel.measured(panel.samples)) for panel in subject.panels] == [400, 200]


@pytest.mark.opengl
def test_a_flat_mesh_is_drawn_once_from_above(tmp_path):
    mesh = mra.Mesh(*grid_mesh(lambda u, v: (u, 0.6 * v, 0.8 * v), 2, 2))
    mra.project(mra.Space(mesh, 0), lambda points: 1 + points[:, 0]).plot(tmp_path / "a.png", clim=(0, 9))
    pixels = image.imread(tmp_path / "a.png")
    rows, columns = np.nonzero(pixels[: 7 * len(pixels) // 8 - 25, :, 1] < 0.5)
    assert pixels.shape[1] == PANEL[0]
    assert len(rows) == pytest.approx(np.ptp(rows) ** 2, rel=0.02) == np.ptp(columns) ** 2


def test_lines_of_cyclic_values_do_not_pile_up_at_the_jump():
    field = survey([(0, 1)] * 2, ["x", "y"], lambda u, v: 24 * u + 13, period=24)
    axes, sheet = drawn(field, contours=True)
    assert (sheet.get_clim(), sheet.get_cmap().name) == ((0, 24), "twilight")
    for lines in (own for own in axes.collections if hasattr(own, "levels")):
        x = lines.get_paths()[0].vertices[:, 0]
        assert x == pytest.approx((lines.levels[0] - 13) % 24 / 24, abs=0.01)


@pytest.mark.parametrize("pole", [1, -1])
def test_a_polar_map_has_equal_areas_and_is_not_mirrored(pole):
    square = np.meshgrid([0.3, 0.3001], [-0.5, -0.4999])
    a, b, c, _ = corners = off_polar_map(pole, *square)
    assert on_polar_map(pole, 5 * corners) == pytest.approx(np.reshape(square, (2, 4)).T)
    assert np.cross(b - a, c - a) @ a == pytest.approx(1e-8, rel=1e-3)


@pytest.mark.opengl
def test_a_flat_mesh_keeps_its_outline_where_the_field_is_white(tmp_path):
    mesh = mra.Mesh(*grid_mesh(lambda u, v: (u, v, 0 * u), 2, 2))
    field = mra.project(mra.Space(mesh, 0), lambda points: 0 * points[:, 0])
    field.plot(tmp_path / "a.png", cmap="Greys", clim=(0, 1))
    pixels = image.imread(tmp_path / "a.png")
    rows, columns = np.nonzero(pixels[: 7 * len(pixels) // 8 - 25, :, 1] < 0.8)
    assert np.ptp(rows) == pytest.approx(np.ptp(columns), abs=2)
    assert 4 * np.ptp(rows) - 8 <= len(rows) <= 12 * np.ptp(rows)  # four sides, and no edge inside


@pytest.mark.opengl
def test_numbers_do_not_float_through_a_thin_wall():
    mesh = mra.Mesh(*grid_mesh(lambda u, v: (abs(2 * u - 1), v, 0.005 * (2 * u - 1)), 8, 4))  # a folded sheet
    field = mra.project(mra.Space(mesh, 2), lambda points: 190 * points[:, 2])
    plotter = pv.Plotter(off_screen=True)
    plotter.camera_position = [(0.5, 0.5, 5), (0.5, 0.5, 0), (0, 1, 0)]
    field.plot(plotter=plotter, contours=True)
    numbers = [own for own in plotter.renderer.GetViewProps() if own.IsA("vtkBillboardTextActor3D")]
    shown = [(float(own.GetInput()), own.GetPosition()[0]) for own in numbers]
    plotter.close()
    assert len(shown) >= 4
    assert all(number == pytest.approx(0.95 * x, abs=0.02) for number, x in shown)


@pytest.mark.opengl
def test_a_block_has_named_axes_with_their_numbers_in_full():
    plotter, extent = pv.Plotter(off_screen=True), np.array([[500_000, 6_100_000, -1500], [504_000, 6_103_000, 0.0]])
    name_axes(plotter, extent, ["east", "north", "height"])
    texts = [own for own in plotter.renderer.GetViewProps() if own.IsA("vtkTextActor")]
    places = {own.GetInput(): own.GetPositionCoordinate().GetValue() for own in texts}
    plotter.close()
    assert {"east", "north", "height"} <= set(places)
    assert (places["502000"][0], places["6102000"][1]) == (502_000, 6_102_000)
