"""The join `glue`: a patch vanishes on its inflow edges, where the functions of earlier patches carry on.

An edge function continues into the later patch as its mirror image. So the joined basis is local,
non-negative and continuous, and sums to one.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Array
from ..surfaces.layout import EDGE_ENDS, Layout


def glued_numbers(layout: Layout, shape: tuple[int, ...], cells: Sequence[int]) -> tuple[Array, Array]:
    """Return the joined function to which each tensor function belongs, and the owned part of each joined one.

    `shape` is that of a `Tensor`. The joined functions are numbered patch by patch in the layout's order.
    """
    index = np.arange(np.prod(shape)).reshape(shape)
    source: Array = index.copy()
    if layout.inflow.any():
        _point_to_earlier_patches(layout, index, source)
    for axis in np.flatnonzero(layout.periodic).tolist():
        source = source.take(np.arange(shape[axis + 1]) % cells[axis], axis=axis + 1)
    in_order = index[layout.order].ravel()
    owned = in_order[source.ravel()[in_order] == in_order]
    number = np.empty(index.size, np.int64)
    number[owned] = np.arange(len(owned))
    return number[source.ravel()], owned


def _point_to_earlier_patches(layout: Layout, index: Array, source: Array) -> None:
    edges = np.stack([index[:, 0], index[:, -1], index[:, :, 0], index[:, :, -1]], axis=1)
    patch, edge = np.nonzero(layout.inflow)
    other, other_edge = np.divmod(layout.across[patch, edge], 4)
    same_way = layout.corners[patch, EDGE_ENDS[edge, 0]] == layout.corners[other, EDGE_ENDS[other_edge, 0]]
    theirs = edges[other, other_edge]
    source.flat[edges[patch, edge]] = np.where(same_way[:, None], theirs, theirs[:, ::-1])

    # A corner belongs to the earliest patch at it, even where no edge leads there.
    at_corners = index[layout.order][:, [0, 0, -1, -1], [0, -1, 0, -1]].ravel()
    _, earliest, corner = np.unique(layout.corners[layout.order].ravel(), return_index=True, return_inverse=True)
    source.flat[at_corners] = at_corners[earliest[corner]]
