"""The length that a classic netCDF file must have. The library reads zeros beyond the end of one that is cut short."""

from math import prod
from typing import IO

ITEM_SIZES = dict(enumerate([1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8], 1))  # by the number of the type


class _Header:
    """Reads a header's fields, none of which may claim more than the file holds."""

    def __init__(self, file: IO[bytes], size: int) -> None:
        self.file, self.size, self.version = file, size, file.read(4)[3]
        self.width = 8 if self.version == 5 else 4

    def number(self, width: int = 0) -> int:
        if len(data := self.file.read(width or self.width)) < (width or self.width):
            raise ValueError("it is cut short within its header")
        return int.from_bytes(data, "big")

    def count(self) -> int:
        if (count := self.number()) > self.size:
            raise ValueError("its header is damaged")
        return count

    def entries(self) -> range:
        self.number(4)  # the tag of the list
        return range(self.count())

    def item_size(self) -> int:
        if (kind := self.number(4)) not in ITEM_SIZES:
            raise ValueError("its header is damaged")
        return ITEM_SIZES[kind]

    def skip(self, item_size: int = 1) -> None:
        self.file.seek(_padded(item_size * self.count()), 1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip()
            self.skip(self.item_size())


def _padded(size: int) -> int:
    return size + -size % 4


def check_length(file: IO[bytes], size: int) -> None:
    """Refuse a file of `size` bytes whose variables reach beyond its end."""
    header, lengths = _Header(file, size), []
    records = header.number()
    for _ in header.entries():
        header.skip()
        lengths.append(header.number())
    header.skip_attributes()
    ends, slices = [0], []
    for _ in header.entries():
        header.skip()
        shape = [lengths[header.number()] for _ in range(header.count())]
        header.skip_attributes()
        extent = header.item_size() * prod(filter(None, shape))
        header.number()  # the same size, if it is small
        begin = header.number(4 if header.version == 1 else 8)
        if shape[:1] == [0]:  # the axis of the records
            slices.append((begin, extent))
        else:
            ends.append(begin + extent)
    stride = slices[0][1] if len(slices) == 1 else sum(_padded(extent) for _, extent in slices)
    ends += [begin + (records - 1) * stride + extent for begin, extent in slices if records]
    if max(ends) > size:
        raise ValueError(f"it is cut short: its variables need {max(ends):,} bytes, and it has {size:,}")
