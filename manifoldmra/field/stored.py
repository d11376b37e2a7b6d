"""Named arrays, as a saved field holds its parts."""

from ..basics.arrays import Array
from ..spaces.refined.tree import CellTree
from ..surfaces.surface import Surface


def under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    """Return the arrays whose names start with a prefix, without it."""
    return {name.removeprefix(prefix): array for name, array in arrays.items() if name.startswith(prefix)}


def prefixed(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    """Undo `under`."""
    return {prefix + name: array for name, array in arrays.items()}


def halved_cells(tree: CellTree) -> dict[str, Array]:
    """Return the arrays of a refined tree."""
    return {f"halved.{depth}": keys for depth, keys in enumerate(tree.split)}


def tree_from(surface: Surface, level: int, arrays: dict[str, Array], unknowns: int) -> CellTree:
    """Undo `halved_cells`, for a space of so many unknowns; or raise a `ValueError`."""
    split = under("halved.", arrays)
    if sum(keys.size for keys in split.values()) > 64 * unknowns + 10_000:
        raise ValueError(f"it has too many refined cells for {unknowns} unknowns")
    return CellTree.checked(surface.layout, level, [split[str(depth)] for depth in range(len(split))])
