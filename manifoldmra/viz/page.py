"""A web page that turns, by plotly. It holds its own script, so it needs no network."""

from html import escape
from typing import Any

import numpy as np
from matplotlib.colors import to_hex
from plotly import graph_objects as go
from plotly.subplots import make_subplots

from ..io.files import AnyPath, write_bytes
from .datasets import drawn
from .layers import VALUES, Layers, outlook
from .stage import panel_grid
from .subject import Subject, titled

COARSENESS = 2  # keeps a page to some megabytes


def write_page(subject: Subject, path: AnyPath) -> None:
    """Write all panels. Pointing at the surface tells the value."""
    (rows, columns), is_line = panel_grid(len(subject.panels)), subject.space.axes == 1
    dataset, places = drawn(subject.space, COARSENESS)
    seen, (_, up, toward) = outlook(subject, dataset)
    page = make_subplots(rows, columns, specs=[[{"type": "xy" if is_line else "scene"}] * columns] * rows)
    for number, panel in enumerate(subject.panels):
        row, column = divmod(number, columns)
        if is_line:
            page.add_scatter(x=dataset.points[:, 0], y=panel.values(places), row=row + 1, col=column + 1)
            page.update_yaxes(title=_as_text(panel.title), row=row + 1, col=column + 1)
            continue
        layers = Layers.of(subject, panel, dataset, places)
        title = _as_text(titled(panel.title, layers.scale, layers.unsupported is not None))
        bar = {"title": {"text": title, "side": "top"}, "orientation": "h", "len": 0.6 / columns, "thickness": 16}
        bar |= {"x": (column + 0.5) / columns, "y": 1 - (row + 1) / rows, "yanchor": "bottom"}
        page.add_traces(_traces(layers, bar, seen.mean(axis=0)), rows=row + 1, cols=column + 1)
    hidden = {f"{axis}axis": {"visible": False} for axis in "xyz"}
    distance = np.linalg.norm(sides := np.ptp(seen, axis=0)) / sides.max()
    shape = dict(zip("xyz", (sides / sides.max()).clip(1e-3), strict=True))
    camera = {
        "eye": dict(zip("xyz", (0.8 + 0.55 * distance) * (columns / rows) ** 0.6 * toward, strict=True)),
        "up": dict(zip("xyz", up, strict=True)),
    }
    page.update_scenes(aspectmode="manual", aspectratio=shape, camera=camera, dragmode="orbit", **hidden)
    page.update_layout(showlegend=False, margin=dict.fromkeys("lrtb", 10), template="plotly_white")
    html = page.to_html(include_plotlyjs=True, default_height="calc(100vh - 20px)", config={"displaylogo": False})
    write_bytes(path, html.encode())


def _as_text(title: str) -> str:
    """plotly reads tags and a few entities, of which &quot; is not one."""
    return escape(title, quote=False).replace("\n", "<br>")


def _traces(layers: Layers, bar: dict[str, Any], centre: Any) -> list[Any]:
    def at(points: Any) -> dict[str, Any]:  # single precision would lose a surface that is far from the origin
        return dict(zip("xyz", (np.asarray(points) - centre).astype(np.float32).T, strict=True))

    def mesh(dataset: Any, **options: Any) -> Any:
        corners = dict(zip("ijk", dataset.regular_faces.astype(np.int32).T, strict=True))
        light = {"ambient": 0.65, "diffuse": 0.55, "specular": 0.02, "facenormalsepsilon": 0, "vertexnormalsepsilon": 0}
        return go.Mesh3d(**at(dataset.points), **corners, lighting=light, **options)

    traces, scale = list[Any](), layers.scale
    for part, colours in ((layers.supported, scale.colours), (layers.unsupported, scale.pale)):
        if part is not None:
            dataset, shades = part.triangulate(), list(map(to_hex, colours(np.linspace(0, 1, 32))))
            style = {
                "cmin": scale.low,
                "cmax": scale.high,
                "colorscale": shades,
                "colorbar": bar,
                "showscale": not traces,
            }
            hover = "%{intensity:.6g}<extra></extra>"
            traces.append(mesh(dataset, intensity=np.asarray(dataset[VALUES]), hovertemplate=hover, **style))
    for lines, width in layers.lines():
        segments = lines.points[lines.triangulate(pass_lines=True).lines.reshape(-1, 3)]
        segments[:, 0] = np.nan  # breaks the line
        line = {"color": "black", "width": 1.5 * width}
        traces.append(go.Scatter3d(**at(segments.reshape(-1, 3)), mode="lines", line=line, hoverinfo="skip"))
    if layers.masked is not None:
        traces.append(mesh(layers.masked, color="silver", hoverinfo="skip"))
    if layers.arrows is not None:
        traces.append(mesh(layers.arrows, color="black", hoverinfo="skip"))
    if layers.samples is not None:
        marker: dict[str, Any] = {"color": "black", "size": 2}
        if VALUES in layers.samples.point_data:
            shades = list(map(to_hex, scale.colours(np.linspace(0, 1, 32))))
            marker = {"color": np.asarray(layers.samples[VALUES]), "colorscale": shades, "size": 3}
            marker |= {"cmin": scale.low, "cmax": scale.high, "line": {"color": "black", "width": 1}}
        traces.append(go.Scatter3d(**at(layers.samples.points), mode="markers", marker=marker, hoverinfo="skip"))
    return traces
