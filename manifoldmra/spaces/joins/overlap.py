"""The join `overlap`: a frame. Each chart reaches beyond its patch, and a smooth partition of unity blends them."""

import numpy as np

from ...basics.arrays import Array
from ...surfaces.surface import Places
from ..tensor import Tensor
from .join import Join, Terms, smooth_step

MARGIN = 0.2  # by which a chart that continues reaches over each edge, in sides of a patch


class Overlap(Join):
    """The functions χ_i times the tensor splines on the whole of chart i."""

    is_frame, relative_cost = True, 4

    def numbers(self, tensor: Tensor) -> tuple[Array, Array]:
        return self._numbered(tensor, np.ones(tensor.size, bool))

    def terms(self, places: Places) -> Terms:
        if self.surface.why_not_continued is None:
            rows, (chart, coordinates) = self.surface.continued(places, MARGIN)
            coordinates = (coordinates + MARGIN) / (1 + 2 * MARGIN)
            bumps = smooth_step(np.minimum(coordinates, 1 - coordinates) * (1 + 0.5 / MARGIN)).prod(axis=1)
        else:
            rows, chart, coordinates, depth = self.surface.cover.charts_at(*self.surface.on_faces(places))
            bumps = smooth_step(depth)
        return Terms.of(len(places.patch), rows, Places(chart, coordinates), bumps).over(np.ones(len(rows)))
