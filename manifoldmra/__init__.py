from .surfaces.mesh import Mesh
from .surfaces.sphere import Sphere, lonlat
from .surfaces.box import Box
from .spaces.space import Space
from .splines.bspline import BSpline
from .errors import *
