"""Zip, gzip and NumPy files, opened so that no header can ask for more memory than the file accounts for."""

import gzip
import mmap
import re
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from math import prod
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO

import numpy as np

from ..basics.arrays import Array
from ..basics.limits import MOST_UNPACKED

# What a damaged file makes these functions, and the code that reads their results, raise.
DAMAGE = (
    ValueError,
    OverflowError,
    LookupError,
    TypeError,
    EOFError,
    OSError,
    RuntimeError,
    SyntaxError,
    zipfile.BadZipFile,
    zlib.error,
)
TOO_LARGE = f"it unpacks to more than the limit of {MOST_UNPACKED >> 30} GiB"
BEST_RATIO = 1032  # of the deflate method
BLOCK = 1 << 20
GZIP_HEADER = re.compile(rb"\x1f\x8b\x08[\0-\x1f]")


def checked_zip(path: Path) -> zipfile.ZipFile:
    """Open an archive of a sane size."""
    archive = zipfile.ZipFile(path)
    if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
        archive.close()
        raise ValueError(TOO_LARGE)
    return archive


def read_npz(path: Path) -> dict[str, Array]:
    """Return the arrays of an archive. Pickles are refused."""
    arrays = {}
    with checked_zip(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                arrays[member.filename.removesuffix(".npy")] = _read_array(file, member.file_size)
    return arrays


def _read_array(file: IO[bytes], size: int) -> Array:
    npy = np.lib.format
    shape, _, kind = (npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0)(file)
    if prod(shape) * kind.itemsize > size:
        raise ValueError(f"an array claims the shape {shape}, but has only {size} bytes")
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def check_gzip(path: Path) -> None:
    """Refuse a file that unpacks beyond the limit, and keep nothing of it.

    Each member ends with its size modulo 4 GiB. A whole file that gives more than these sizes add up to has a member
    of 4 GiB or more, so counting can stop there.
    """
    if path.stat().st_size * BEST_RATIO <= MOST_UNPACKED:
        return
    recorded = _recorded_size(path)
    if recorded is not None and recorded > MOST_UNPACKED:
        raise ValueError(TOO_LARGE)
    with gzip.open(path) as packed:
        while packed.read(BLOCK):
            if packed.tell() > MOST_UNPACKED:
                raise ValueError(TOO_LARGE)
            if recorded is not None and packed.tell() > recorded:
                raise ValueError(f"{TOO_LARGE}, or is cut short")


def _recorded_size(path: Path) -> int | None:
    """Return the sum of the members' sizes, or None where their ends are in doubt."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        starts = [found.start() for found in GZIP_HEADER.finditer(data, 1)]
        # Packed data can look like a header by chance, though hardly like the first one.
        if any(data[at : at + 4] != data[:4] or data[at + 8 : at + 10] != data[8:10] for at in starts):
            return None
        if data[-1] == 0 and (len(data) % 512 == 0 or data[-8:] == bytes(8)):  # padded to whole blocks
            return None
        return sum(int.from_bytes(data[end - 4 : end], "little") for end in [*starts, len(data)])


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Give the file itself, or for a `.gz` a temporary copy without that ending."""
    if path.suffix.lower() != ".gz":
        yield path
        return
    check_gzip(path)
    with TemporaryDirectory() as folder:
        with gzip.open(path) as packed, open(plain := Path(folder, path.stem), "wb") as file:
            shutil.copyfileobj(packed, file, BLOCK)
        yield plain


def first_bytes(path: Path) -> bytes:
    """Return the start of a file, unpacked if it is gzipped."""
    with open(path, "rb") as file:
        head = file.read(BLOCK)
    if not GZIP_HEADER.match(head):
        return head
    with gzip.open(path) as packed:
        return packed.read(BLOCK)


def companion(path: Path, name: str) -> Path:
    """Return a file of data that `path` refers to. It must lie in the same folder, or below."""
    found = (path.parent / name).resolve()
    if not found.is_relative_to(path.parent.resolve()) or not found.is_file():
        raise ValueError(f"its data is in {name!r:.80}, which must lie beside it, with neither file gzipped")
    return found


def ending(path: Path) -> str:
    """Return the ending that tells a file's format: in lower case, and before any `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix
