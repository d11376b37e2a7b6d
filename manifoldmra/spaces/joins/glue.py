"""The join `glue`: a patch vanishes on its inflow edges, where the functions of earlier patches carry on.

An edge function continues into the later patch as its mirror image. So the joined basis is local,
non-negative and continuous, and sums to one.
"""

import numpy as np

from ...basics.arrays import Array
from ...basics.groups import linked_groups
from ...surfaces.layout import Layout, edge_nodes
from ..tensor import Tensor
from .join import Join


class Glue(Join):
    """Each joined function is the sum of the tensor functions that meet on a seam."""

    def numbers(self, tensor: Tensor) -> tuple[Array, Array]:
        layout, index = self.surface.layout, np.arange(tensor.size).reshape(tensor.shape)
        source: Array = index.copy()
        if layout.has_seams:
            _point_to_earliest(layout, index, source)
        for axis in np.flatnonzero(layout.periodic).tolist():
            cells = len(tensor.axes[axis].breaks) - 1
            source = source.take(np.arange(tensor.shape[axis + 1]) % cells, axis=axis + 1)
        number, owned = self._numbered(tensor, source == index)
        return number[source.ravel()], owned


def _point_to_earliest(layout: Layout, index: Array, source: Array) -> None:
    """A corner belongs to the earliest patch at it, even where no edge leads there."""
    ends = layout.links(index)
    rim = np.unique(ends)
    group = linked_groups(len(rim), *(np.searchsorted(rim, end) for end in ends))
    # Within a patch that meets itself, the owner is on an outflow edge; at a pole, it is a corner.
    edges = edge_nodes(index)
    off_corner, on_inflow = ~np.isin(rim, edges[:, :, [0, -1]]), np.isin(rim, edges[layout.inflow])
    by_rank = np.lexsort((on_inflow, off_corner, np.argsort(layout.order)[rim // index[0].size]))
    source.flat[rim] = rim[by_rank[np.unique(group[by_rank], return_index=True)[1]]][group]
