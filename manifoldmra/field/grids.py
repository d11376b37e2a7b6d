"""Regular grids on the sphere, on boxes and on flat meshes.

A grid is the coordinates along each axis; on the sphere, in degrees.
"""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from ..basics.arrays import Array, finite_rows, real_columns
from ..basics.degrees import in_degrees
from ..errors import InputError, warn
from ..spaces.space import Space
from ..surfaces.box import GRID_STEPS, Box, is_in_degrees
from ..surfaces.mesh import Mesh
from ..surfaces.polygon import PolygonSurface, is_flat_mesh
from ..surfaces.sphere import Sphere, lonlat
from ..surfaces.surface import Surface
from .vertices import MOST_ERROR, MOST_VALUES, PROBES

MOST_NODES = 100_000_000
LEAST_ERROR = 0.01  # of a field's standard deviation, that is worth a warning
ROUNDING = 1e-9  # of the diameter. A node that is no further outside lies on the edge.
GLOBE = np.array([[-180.0, 180.0], [-90.0, 90.0]])


def has_grid(surface: Surface) -> bool:
    """Tell whether a field on it can be written as a regular grid."""
    return isinstance(surface, Box | Sphere) or is_flat_mesh(surface)


def grid_axes(
    space: Space, region: Sequence[float] | None, spacing: Sequence[float] | None, roles: Sequence[str] = ()
) -> list[Array]:
    """`region` has both ends of each axis in turn, and `spacing` one step for all or one for each.

    Here and below, `roles` name the sides of a box. Its longitudes may be given in any turn.
    """
    surface, cells = space.surface, space.most_cells
    if region is None and spacing is None and isinstance(surface, Box):
        return surface.grid_axes(cells)
    bounds = checked_bounds(surface, region, spacing, roles)
    if spacing is not None:
        steps = np.broadcast_to(np.array(spacing, float), len(bounds))
    elif is_flat_mesh(surface):
        steps = _steps_on_mesh(space, bounds, has_free_ends=region is None)
    elif region is not None:
        steps = _resolving_steps(space, bounds)
    else:
        steps = np.full(2, 1.0 if cells <= 64 else 0.5 if cells <= 128 else 0.25)
    if region is None and is_flat_mesh(surface):  # the grid covers it, and may have nodes outside in any case
        bounds = np.column_stack([np.floor(bounds[:, 0] / steps + 1e-6), np.ceil(bounds[:, 1] / steps - 1e-6)])
        bounds = bounds * steps[:, None]
    elif region is None:  # whole multiples, so that the grids of different fields match
        bounds = (
            np.column_stack([np.ceil(bounds[:, 0] / steps - 1e-9), bounds[:, 1] / steps + 1e-9]) // 1 * steps[:, None]
        )
    counts = np.round(np.ptp(bounds, axis=1) / steps).astype(int) + 1
    axes = [np.linspace(low, high, count) for (low, high), count in zip(bounds, counts, strict=True)]
    axes = [axis.round(10 - int(np.floor(np.log10(step)))) for axis, step in zip(axes, steps, strict=True)]
    is_closed = region is None and isinstance(surface, Sphere) and axes[0][-1] == axes[0][0] + 360
    return [axes[0][: -1 if is_closed else None], *axes[1:]]


def checked_bounds(
    surface: Surface, region: Sequence[float] | None, spacing: Sequence[float] | None, roles: Sequence[str] = ()
) -> Array:
    """Return a row (low, high) for each axis, or say why there is no such grid."""
    if not has_grid(surface):
        raise InputError(f"Only the sphere and boxes have a grid, and meshes in a plane z = constant; not {surface}.")
    bounds = GLOBE if isinstance(surface, Sphere) else surface.extent.T[: len(surface.layout.cells)]
    if region is not None:
        if len(region) != bounds.size or not np.isfinite(region).all():
            raise InputError(f"The region takes {bounds.size} numbers, the two ends of each axis in turn.")
        bounds = np.array(region, float).reshape(-1, 2)
        if isinstance(surface, Sphere) or is_in_degrees(surface, roles):
            bounds[0, 1] += 360 * (bounds[0, 1] < bounds[0, 0])  # across the date line
        if isinstance(surface, Sphere) and (np.ptp(bounds[0]) > 360 or np.abs(bounds[1]).max() > 90):
            raise InputError("The region is west, east, south, north: at most 360° wide, and within ±90°.")
        if (bounds[:, 0] >= bounds[:, 1]).any():
            raise InputError("Each pair of the region goes from low to high, as in west, east, south, north.")
    if spacing is not None:
        if len(spacing) not in (1, len(bounds)) or not all(0 < step < np.inf for step in spacing):
            raise InputError("The spacing is one positive number, or one for each axis.")
        counts = np.ptp(bounds, axis=1) / spacing
        if counts.min() < (2 if region is None else 1 - 1e-6) or np.log(counts + 1).sum() > np.log(MOST_NODES):
            size = " by ".join(f"{count + 1:.3g}" for count in counts // 1)
            raise InputError(f"That spacing gives {size} nodes. A grid has 2 or more a side, and up to {MOST_NODES:,}.")
        if region is not None and np.abs(counts - counts.round()).max() > 1e-4 * counts.max() ** 0.5:
            size = " by ".join(f"{count:.6g}" for count in counts)
            raise InputError(f"The region is {size} spacings large, but both of its ends must be nodes.")
    return bounds


def grid_coordinates(axes: Sequence[Array]) -> list[Array]:
    """Return those of each node. The first axis runs fastest."""
    return [coordinates.ravel() for coordinates in np.meshgrid(*axes[::-1], indexing="ij")][::-1]


def grid_points(surface: Surface, axes: Sequence[Array], roles: Sequence[str] = ()) -> Array:
    """Return the nodes. Those outside a box or a flat mesh are NaN, since the field says nothing there."""
    if isinstance(surface, Sphere):
        return lonlat(*grid_coordinates(axes))
    points = np.column_stack(grid_coordinates(axes))
    if isinstance(surface, Box | PolygonSurface) and is_in_degrees(surface, roles):
        points = surface.from_degrees(points)
    if not isinstance(surface, Mesh):
        points[surface.nearest(points)[1] > ROUNDING * surface.diameter] = np.nan
        return points
    points = surface.point_table(points)
    points[surface.nearest_to_all(points)[1] > ROUNDING * surface.diameter] = np.nan
    return points


def warn_if_too_coarse(space: Space, coefficients: Array, axes: Sequence[Array], own_error: float | None) -> None:
    """Warn if the grid's linear interpolant adds much to the field's `own_error`. Each cell counts alike."""
    surface, table, boxes = space.surface, real_columns(coefficients), space.tree.boxes
    count = min(PROBES, MOST_VALUES // table.shape[1])
    table = table[:, : max(MOST_VALUES // int(np.prod([len(axis) for axis in axes])), 1)]
    probes = boxes.centres.take(np.random.default_rng(0).integers(len(boxes.patch), size=count))
    at, values = surface.chart(probes)[0], space.evaluate(probes, table)
    at = in_degrees(at) if isinstance(surface, Sphere) else at[:, : len(axes)]
    nodes = grid_points(surface, axes)
    at_nodes, is_inside = np.full((len(nodes), table.shape[1]), np.nan), finite_rows(nodes)
    at_nodes[is_inside] = space.evaluate(surface.nearest_to_all(nodes[is_inside])[0], table)
    at_nodes = at_nodes.reshape(*map(len, axes[::-1]), -1)
    errors = RegularGridInterpolator(axes[::-1], at_nodes, bounds_error=False)(at[:, ::-1]) - values
    known, spread = ~np.isnan(errors[:, 0]), values.std(axis=0) + 1e-9 * np.abs(values).max(axis=0) + 1e-300
    missed = np.sqrt(np.sum(errors[known] ** 2, axis=0) / max(known.sum(), 1))
    if (missed > np.clip((own_error or np.inf) / 2, LEAST_ERROR * spread, MOST_ERROR * spread)).any():
        warn(
            f"The grid's spacing of {axes[0][1] - axes[0][0]:.3g} is too coarse for the field: between the nodes it "
            f"is off by {missed.max():.2g} (RMS). Choose a finer one, with --region and --spacing."
        )


def _resolving_steps(space: Space, bounds: Array) -> Array:
    """Return about half the smallest cell, as 1, 2 or 5 times a power of ten where that fits the region."""
    surface, sides = space.surface, np.ptp(bounds, axis=1)
    cells = np.array(surface.layout.cells) << space.tree.finest
    least, most = GRID_STEPS[len(sides)]
    steps = ((90 if surface.sides is None else surface.sides) / cells / 2).clip(sides / most, sides / least)
    steps = _rounded_down(steps)
    steps = np.full(2, steps.min()) if surface.sides is None and sides.max() < 2.5 * most * steps.min() else steps
    return sides / np.ceil(sides / steps - 1e-6)


def _steps_on_mesh(space: Space, bounds: Array, has_free_ends: bool) -> Array:
    """Return one round step for both axes. It is about half the side of a cell, if patches were of equal size."""
    surface, sides = space.surface, np.ptp(bounds, axis=1)
    least, most = GRID_STEPS[2]
    step = np.sqrt(surface.area / surface.layout.count) / space.most_cells / 2
    # Rounding down may make 2.5 times as many nodes.
    steps = _rounded_down(np.full(2, np.clip(step, 2 * sides.max() / most, sides.max() / least)))
    return steps if has_free_ends else sides / np.ceil(sides / steps - 1e-6)


def _rounded_down(steps: Array) -> Array:
    """Return 1, 2 or 5 times a power of ten."""
    unit = 10 ** np.floor(np.log10(steps))
    return unit * np.array([1, 2, 5])[np.digitize(steps / unit, [2, 5])]
