"""Gmsh's $ElementNodeData: each element has values of its own at its nodes, so a field may jump between elements."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from ...basics.arrays import Array
from ...errors import MeshError, warn
from .cells import by_shape
from .cursor import whole, widened
from .gmsh_views import Values, View
from .tags import Tags

SAME = 1e-5  # of a view's largest value: smaller jumps can come from writing six digits


def means_at_nodes(
    views: Iterable[View], schemes: Mapping[str, Mapping[str, Array]], blocks: list[tuple[str, Array]], tags: Array
) -> list[Values]:
    """Return for each view and step the mean of the values that meet at each vertex, by vertex number.

    `tags` has those of the elements, block after block.
    """
    elements = [(shape, corners, Tags(tags[rows])) for shape, corners, rows in by_shape(blocks)]
    steps: dict[tuple[str, tuple[int, float]], list[Values]] = {}
    unread, jumping = set[str](), set[str]()
    for view in views:
        if view.scheme and view.scheme not in schemes:
            parts = []
        else:
            parts = list(_at_corners(view, schemes.get(view.scheme, {}), elements))
        if parts:
            steps.setdefault((view.name, view.step), []).extend(parts)
        elif view.length:
            unread.add(view.name)
    means = []
    for (name, _), parts in steps.items():
        if len({part.view.width for part in parts}) > 1:
            raise MeshError(f"It has two different views named {name!r}.")
        mean, jumps = _mean(parts)
        means.append(mean)
        if jumps:
            jumping.add(name)
    if unread:
        warn(f"The views {sorted(unread)!s:.200} are not read: they give no values at corners of faces or solids.")
    if jumping:
        warn(f"The views {sorted(jumping)!s:.200} jump between elements. Each node gets the mean of its elements.")
    return means


def _at_corners(view: View, scheme: Mapping[str, Array], elements: list[tuple[str, Array, Tags]]) -> Iterator[Values]:
    """A record is an element's tag, a count of nodes, and their values. Without a scheme, the corners come first."""
    cursor = view.cursor
    integer, real, count_at = cursor.size("i4"), cursor.size("f8"), cursor.counter("i4")
    starts = cursor.walk(view.length, lambda at: at + 2 * integer + real * view.width * count_at(at + integer))
    if not cursor.is_done():
        raise MeshError(f"The view {view.name!r:.90} holds more than it claims.")
    listed, counts = whole(cursor.gather("i4", starts)), whole(cursor.gather("i4", starts + integer))
    for shape, corners, tags in elements:
        rows = tags.find(listed)
        for count in np.unique(counts[rows >= 0]).tolist():
            chosen = (rows >= 0) & (counts == count)
            places = starts[chosen, None] + 2 * integer + real * np.arange(count * view.width)
            values = widened(cursor.gather("f8", places)).reshape(len(places), count, view.width)
            if shape in scheme and scheme[shape].shape[1] == count:
                with np.errstate(all="ignore"):
                    values = scheme[shape] @ values
            if values.shape[1] >= corners.shape[1]:
                yield Values(view, corners[rows[chosen]].ravel(), values[:, : corners.shape[1]].reshape(-1, view.width))


def _mean(parts: list[Values]) -> tuple[Values, bool]:
    """Also return whether the values at some vertex differ."""
    values = np.concatenate([part.rows for part in parts])
    vertices, which = np.unique(np.concatenate([part.tags for part in parts]), return_inverse=True)
    largest = np.abs(values[np.isfinite(values)]).max(initial=0)
    with np.errstate(all="ignore"):  # values may be infinite
        means = np.column_stack([np.bincount(which, column) for column in values.T]) / np.bincount(which)[:, None]
        jumps = bool((np.abs(values - means[which]) > SAME * largest).any())
    return Values(parts[0].view, vertices, means), jumps
