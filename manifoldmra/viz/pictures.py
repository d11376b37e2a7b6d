"""Choose the kind of picture for a field."""

from pathlib import Path
from typing import Any

from ..errors import InputError, warn
from ..io.files import AnyPath
from ..surfaces.sphere import Sphere
from .stage import MOST_PANELS, PICTURES, require_ending
from .subject import Subject, is_flat


def draw(subject: Subject, screenshot: AnyPath | None, plotter: Any, world_map: bool) -> None:
    """Draw to a window or a file, or add to a pyvista plotter or to matplotlib axes."""
    is_sphere, count = isinstance(subject.space.surface, Sphere), len(subject.panels)
    has_axes = is_flat(subject.space.surface)
    if world_map and not is_sphere:
        raise InputError(f"Only a sphere has a world map, not {subject.space.surface}.")
    if count > (most := MOST_PANELS if plotter is None else 1):
        warn(f"The picture shows only the first {most} of {count} panels.")
        subject = subject._replace(panels=subject.panels[:most])
    if screenshot is not None:
        require_ending(screenshot, PICTURES)
    is_page = screenshot is not None and Path(screenshot).suffix.lower() == ".html"

    if plotter is not None and screenshot is not None:
        raise InputError("Give `plotter` or `screenshot`, not both. A plotter of your own writes its own picture.")
    if is_page and world_map:
        raise InputError("The world map is an image. Write it as .png or .jpg.")
    if hasattr(plotter, "add_mesh") and not world_map:
        from .solid import add_to

        add_to(plotter, subject)
    elif hasattr(plotter, "pcolormesh") and (has_axes or is_sphere):
        from .flat import add_flat

        add_flat(plotter, subject, subject.panels[0])
    elif plotter is not None:
        raise InputError("`plotter` must be a pyvista Plotter; or matplotlib axes for a line, a rectangle or a map.")
    elif screenshot is not None and is_page:
        from .page import write_page

        write_page(subject, screenshot)
    elif has_axes or world_map or (is_sphere and screenshot is not None and subject.region is not None):
        from .flat import draw_flat

        draw_flat(subject, screenshot)
    else:
        from .solid import draw_solid

        draw_solid(subject, screenshot)
