"""The loops of `cholesky`. They get the blocks of a front transposed, so they fill upper triangles row by row."""

import numpy as np

from ..basics.arrays import Array
from ..basics.compiled import inner, kernel


@kernel
def exchange(
    indptr: Array,
    indices: Array,
    entries: Array,
    start: int,
    border: Array,
    own: Array,
    side: Array,
    into_front: bool,
) -> None:
    """Copy a part's rows of the sparse matrix into its front, or back."""
    position = np.empty(border[-1] - start + 1 if len(border) else 0, np.int32)
    for local in range(len(border)):
        position[border[local] - start] = local
    for row in range(len(own)):
        for entry in range(indptr[start + row], indptr[start + row + 1]):
            column = indices[entry] - start
            if column < len(own) and into_front:
                own[row, column] = entries[entry]
            elif column < len(own):
                entries[entry] = own[row, column]
            elif into_front:
                side[row, position[column]] = entries[entry]
            else:
                entries[entry] = side[row, position[column]]


@kernel
def add_update(update: Array, position: Array, own: Array, side: Array, rest: Array, to_rest: bool) -> None:
    """Add the rows of a child's update that fall on the part's own unknowns, or else the others."""
    size, within = len(own), _count_below(position, len(own))
    for a in range(within if to_rest else np.uint64(0), np.uint64(len(position)) if to_rest else within):
        if a < within:
            for b in range(a, within):
                own[position[a], np.uint64(position[b])] += update[a, b]
        target = side[position[a]] if a < within else rest[position[a] - size]
        for b in range(within if a < within else a, np.uint64(len(position))):
            target[np.uint64(position[b] - size)] += update[a, b]


@kernel
def take_update(update: Array, position: Array, own: Array, side: Array, rest: Array) -> None:
    size, within = len(own), _count_below(position, len(own))
    for a in range(np.uint64(len(position))):
        if a < within:
            for b in range(a, within):
                update[a, b] = own[position[a], np.uint64(position[b])]
        source = side[position[a]] if a < within else rest[position[a] - size]
        for b in range(within if a < within else a, np.uint64(len(position))):
            update[a, b] = source[np.uint64(position[b] - size)]


@inner
def _count_below(position: Array, limit: int) -> np.uint64:
    count = 0
    for index in range(len(position)):
        count += position[index] < limit
    return np.uint64(count)


@kernel
def forward(own: Array, side: Array, border: Array, part: Array, vector: Array) -> None:
    change = np.zeros(len(border))
    for a in range(np.uint64(len(part))):
        part[a] = value = part[a] / own[a, a]
        for b in range(np.uint64(a + 1), np.uint64(len(part))):
            part[b] -= own[a, b] * value
        for b in range(len(border)):
            change[b] += side[a, b] * value
    for b in range(len(border)):
        vector[border[b]] -= change[b]


@kernel
def backward(own: Array, side: Array, border: Array, part: Array, vector: Array) -> None:
    known = np.empty(len(border))
    for b in range(len(border)):
        known[b] = vector[border[b]]
    for a in range(len(part) - 1, -1, -1):
        total = part[a]
        for b in range(np.uint64(a + 1), np.uint64(len(part))):
            total -= own[a, b] * part[b]
        for b in range(len(border)):
            total -= side[a, b] * known[b]
        part[a] = total / own[a, a]


@kernel
def gather_entries(
    given_indptr: Array,
    given_indices: Array,
    given: Array,
    order: Array,
    rank: Array,
    indptr: Array,
    indices: Array,
    position: Array,
    entries: Array,
) -> bool:
    for row in range(len(order)):
        for entry in range(indptr[row], indptr[row + 1]):
            position[indices[entry]] = entry
        for entry in range(given_indptr[order[row]], given_indptr[order[row] + 1]):
            if rank[given_indices[entry]] >= row and given[entry] != 0:
                place = position[rank[given_indices[entry]]]
                if place < indptr[row]:
                    return False
                entries[place] += given[entry]
    return True


@kernel
def quadratic_forms(
    vectors: Array,
    starts: Array,
    columns: Array,
    values: Array,
    indptr: Array,
    indices: Array,
    entries: Array,
    local: Array,
    width: int,
    forms: Array,
) -> None:
    """Vectors that follow each other often have the same columns, and then share a dense block of the matrix."""
    block = np.empty((width, width))
    for number in range(len(vectors)):
        vector, before = vectors[number], vectors[number - 1]
        start, size = starts[vector], starts[vector + 1] - starts[vector]
        is_new = number == 0 or size != starts[before + 1] - starts[before]
        for a in range(size):
            if not is_new and columns[start + a] != columns[starts[before] + a]:
                is_new = True
        if is_new:
            for a in range(size):
                local[columns[start + a]] = a
            for a in range(size):
                for b in range(size):
                    block[a, b] = 0.0
                diagonal = indptr[columns[start + a]]
                for entry in range(np.uint64(diagonal + 1), np.uint64(indptr[columns[start + a] + 1])):
                    other = local[np.uint64(indices[entry])]
                    if other >= 0:
                        block[a, other] = 2 * entries[entry]
                block[a, a] = entries[diagonal]
            for a in range(size):
                local[columns[start + a]] = -1
        total = 0.0
        own = values[start : start + size]
        for a in range(size):
            product = 0.0
            for b in range(size):
                product += block[a, b] * own[b]
            total += own[a] * product
        forms[vector] = total
