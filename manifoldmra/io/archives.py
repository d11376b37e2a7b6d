"""Zip, gzip and NumPy files, opened so that no header can ask for more memory than the file accounts for."""

import gzip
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


@contextmanager
def unpacked(path: Path) -> Iterator[Path]:
    """Give the file itself, or for a `.gz` a temporary copy without that ending."""
    if path.suffix.lower() != ".gz":
        yield path
        return
    with TemporaryDirectory() as folder:
        with gzip.open(path) as packed, open(plain := Path(folder, path.stem), "wb") as file:
            while block := packed.read(1 << 24):
                if file.tell() > MOST_UNPACKED:
                    raise ValueError(TOO_LARGE)
                file.write(block)
        yield plain


def ending(path: Path) -> str:
    """Return the ending that tells a file's format: in lower case, and before any `.gz`."""
    return Path(path.name.lower().removesuffix(".gz")).suffix
