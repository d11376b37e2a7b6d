"""The numbers that a file gives its nodes or elements, which may have gaps and any order."""

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError


class Tags:
    """Finds rows by their tags. Of equal tags, the first counts."""

    def __init__(self, tags: Array) -> None:
        self.tags = tags
        self._sorted, self._first = np.unique(tags, return_index=True)

    @classmethod
    def of_nodes(cls, tags: Array, vertices: Array) -> "Tags":
        """A node may be listed again, but not elsewhere."""
        nodes = cls(tags)
        first = vertices[nodes.rows(tags)]
        if (moved := ((first != vertices) & ~(np.isnan(first) & np.isnan(vertices))).any(axis=1)).any():
            raise MeshError(f"It gives one tag to two nodes in different places: {tags[moved][0]}.")
        return nodes

    def find(self, tags: Array) -> Array:
        """Return the rows, and -1 for a tag that is not there."""
        if not len(self.tags):
            return np.full(tags.shape, -1)
        places = np.searchsorted(self._sorted, tags).clip(max=len(self._sorted) - 1)
        return np.where(self._sorted[places] == tags, self._first[places], -1)

    def rows(self, tags: Array) -> Array:
        """Return the vertex numbers of nodes that must be there."""
        if (unknown := (rows := self.find(tags)) < 0).any():
            raise MeshError(f"It uses the node {tags[unknown][0]}, which is not among its nodes.")
        return rows
