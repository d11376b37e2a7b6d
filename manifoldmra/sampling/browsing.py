"""A field in a window, with a slider over its projections on the levels."""

from functools import cache

from ..field.field import Field
from ..viz.subject import AtPlaces
from .projector import project


def panel_titles(field: Field) -> list[str]:
    """Return the names of what can be shown."""
    return [own.title for own in field._drawn()]


def open_viewer(plotter: object, field: Field, name: str, shown: dict[str, bool]) -> object:
    """Fill a plotter, and return the viewer that answers its widgets."""
    from ..viz.viewer import Viewer

    known, space = field._uncertainty, field.space
    has_std = known is not None and known.is_cheap and known.has_noise
    subject = field._subject(name, **shown | {"samples": known is not None, "std": has_std, "patches": False})

    @cache
    def at_level(level: int) -> AtPlaces:
        coarser = field
        if level < space.tree.finest:
            projection = project(space.up_to(level), Field(space, field.coefficients))
            coarser = field._with(projection.space, projection.coefficients)
        return coarser._subject(name).panels[0].values

    return Viewer(plotter, subject, range(space.family.least_level, space.tree.finest + 1), at_level)
