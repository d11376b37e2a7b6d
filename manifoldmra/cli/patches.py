"""`manifoldmra patches`."""

from argparse import Namespace

import numpy as np

from ..errors import InputError
from ..spaces.space import Space
from ..surfaces.mesh import Mesh
from ..surfaces.patching.survey import crease_counts, faults, topology
from ..viz.stage import IMAGES
from .inputs import check_outputs, named_surface


def run(options: Namespace) -> None:
    """Tell how a surface is cut, and draw it."""
    check_outputs([options.plot] if options.plot else [], IMAGES, [options.surface])
    surface = named_surface(options.surface)
    if surface is None:
        raise InputError("A box is a single patch. Name a mesh file or `sphere`.")
    layout = surface.layout
    facts = {"surface": repr(surface), "area": f"{surface.area:.7g}", "patches": str(layout.count)}
    if isinstance(surface, Mesh):
        found = [
            f"{count} {name}"
            for name, count in faults(surface.vertices, surface.faces, surface.welding).items()
            if count
        ]
        facts["repairs"] = "; ".join(found) or "none"
        facts["topology"] = ", ".join(
            f"{name} {count}" for name, count in topology(surface.vertices, surface.faces, surface.welding).items()
        )
        facts["creases"] = _creases(surface)
        stretch = surface.atlas.stretch()
        facts["stretch"] = f"median {np.median(stretch):.2f}, worst {stretch.max():.2f} (1 is no distortion)"
    facts["unknowns"] = ", ".join(f"{Space(surface, level).dimension} at level {level}" for level in (1, 2, 3))
    print("\n".join(f"{name:10}{fact}" for name, fact in facts.items()))
    if options.plot:
        from ..viz.patches import draw_patches

        draw_patches(surface, options.plot)


def _creases(mesh: Mesh) -> str:
    if mesh.has_plain_layout:
        return "none, in this plainer layout"
    if not len(mesh.creases):
        return "none that is worth a seam"
    count, corners = crease_counts(mesh.creases)
    length = np.linalg.norm(np.diff(mesh.creases, axis=1), axis=2).sum()
    return f"{count}, with {corners} corners and a length of {length:.4g} in all"
