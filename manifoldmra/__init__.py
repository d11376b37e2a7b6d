"""Fields, integrals and pictures from scattered samples on spheres, boxes and meshes.

    mesh = manifoldmra.load("heart.stl")
    field = manifoldmra.fit(mesh, points, values)
    field(queries), field.integrate(), field.plot()

The names in `__all__` are the public interface. Each loads its module on first use.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.2.0"

_MODULE_OF = {
    "BSpline": "splines.bspline",
    "Box": "surfaces.box",
    "DataWarning": "errors",
    "Field": "field.field",
    "GP": "splines.gp",
    "InputError": "errors",
    "Mesh": "surfaces.mesh",
    "MeshError": "errors",
    "Parametric": "surfaces.parametric",
    "Space": "spaces.space",
    "Sphere": "surfaces.sphere",
    "Torus": "surfaces.torus",
    "Wavelets": "field.wavelets",
    "fit": "fitting.fit",
    "integrate": "sampling.restore",
    "load": "io.meshes.load",
    "load_field": "field.loading",
    "lonlat": "surfaces.sphere",
    "project": "sampling.projector",
    "quadrature_weights": "sampling.quadrature",
    "read_samples": "samples.reading",
    "restore": "sampling.restore",
}

if TYPE_CHECKING:
    from .errors import DataWarning as DataWarning
    from .errors import InputError as InputError
    from .errors import MeshError as MeshError
    from .field.field import Field as Field
    from .field.loading import load_field as load_field
    from .field.wavelets import Wavelets as Wavelets
    from .fitting.fit import fit as fit
    from .io.meshes.load import load as load
    from .samples.reading import read_samples as read_samples
    from .sampling.projector import project as project
    from .sampling.quadrature import quadrature_weights as quadrature_weights
    from .sampling.restore import integrate as integrate
    from .sampling.restore import restore as restore
    from .spaces.space import Space as Space
    from .splines.bspline import BSpline as BSpline
    from .splines.gp import GP as GP
    from .surfaces.box import Box as Box
    from .surfaces.mesh import Mesh as Mesh
    from .surfaces.parametric import Parametric as Parametric
    from .surfaces.sphere import Sphere as Sphere
    from .surfaces.sphere import lonlat as lonlat
    from .surfaces.torus import Torus as Torus
else:
    __all__ = list(_MODULE_OF)

    def __getattr__(name: str) -> object:
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f".{_MODULE_OF[name]}", __name__), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
