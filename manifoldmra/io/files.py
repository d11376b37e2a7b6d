"""Opening and replacing files, with errors that name them."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from ..errors import InputError

AnyPath: TypeAlias = str | os.PathLike[str]


def readable(path: AnyPath, error: type[InputError] = InputError) -> Path:
    """Return the path, if it is that of a file with something in it."""
    if not isinstance(path, str | os.PathLike):
        raise error(f"Expected the path of a file, not {type(path).__name__}.")
    try:
        with open(path, "rb") as file:
            if not file.read(1):
                raise error(f"The file {path} is empty.")
    except OSError as fault:
        raise error(f"Cannot read {path}: {fault.strerror}.") from None
    return Path(path)


def writable(path: AnyPath) -> Path:
    """Return the path, if a file can be made there."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {path}: the folder {target.parent} does not exist.")
    if not os.access(target.parent, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission to write in {target.parent}.")
    return target


@contextmanager
def replacing(path: AnyPath) -> Iterator[Path]:
    """Give a temporary path to write to. Only a finished file takes the name, so a fault loses nothing."""
    target = writable(path).resolve()
    temporary = target.with_name(f".{secrets.token_hex(6)}{Path(path).suffix.lower()}")
    try:
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as fault:
        raise InputError(f"Cannot write {path}: {fault.strerror or fault}.") from None
    finally:
        temporary.unlink(missing_ok=True)
