"""Opening and replacing files, with errors that name them."""

import os
import secrets
import signal
import stat
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeAlias

from ..errors import InputError

AnyPath: TypeAlias = str | os.PathLike[str]

STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def readable(path: AnyPath, error: type[InputError] = InputError) -> Path:
    """Return the path, if it is that of a file with something in it."""
    _require_path(path, error)
    try:
        with open(path, "rb") as file:
            if not file.read(1):
                raise error(f"The file {path} is empty.")
    except OSError as fault:
        raise error(f"Cannot read {path}: {fault.strerror}.") from None
    return Path(path)


def writable(path: AnyPath) -> Path:
    """Return the path, if a file can be made there."""
    _require_path(path, InputError)
    with _naming(path):
        old = _status(path)
        folder = Path(os.path.realpath(path) if os.path.islink(path) else path).parent
    if old and stat.S_ISDIR(old.st_mode):
        raise InputError(f"Cannot write {path}: it is a folder.")
    if not os.path.isdir(folder):
        raise InputError(f"Cannot write {path}: the folder {folder} does not exist.")
    if not _is_stream(old) and not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {path}: no permission to write in {folder}.")
    return Path(path)


@contextmanager
def replacing(path: AnyPath) -> Iterator[Path]:
    """Give a temporary path to write to. Only a finished file takes the name, so a fault loses nothing.

    The new file has the permissions of the old one, and a symbolic link still leads to it.
    """
    writable(path)
    with _naming(path):
        if _is_stream(old := _status(path)):  # a pipe or a device must stay what it is
            yield Path(path)
            return
        target = Path(os.path.realpath(path))
        with _temporary_beside(target, is_private=old is not None) as temporary:
            yield temporary
            with open(temporary, "rb+") as file:
                os.fsync(file.fileno())
            if old:
                _give_permissions(temporary, old)
            os.replace(temporary, target)


def write_bytes(path: AnyPath, content: bytes) -> None:
    """Write a file that a library made in memory. Left to write it, some crash on a full disk or do not notice."""
    with replacing(path) as temporary:
        temporary.write_bytes(content)


@contextmanager
def on_stop_signals(handler: Callable[[int, Any], None]) -> Iterator[None]:
    """Handle the signals that would end the process at once. Those that the program handles or ignores stay so."""
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in STOP_SIGNALS if is_main and signal.getsignal(number) == signal.SIG_DFL]
    try:
        for number in numbers:
            signal.signal(number, handler)
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def _temporary_beside(target: Path, is_private: bool) -> Iterator[Path]:
    temporary = target.with_name(f".{secrets.token_hex(6)}.part")

    def remove() -> None:
        with suppress(OSError):
            temporary.unlink()

    def remove_and_stop(number: int, _: Any) -> None:
        remove()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    with on_stop_signals(remove_and_stop):
        try:
            temporary.touch(0o600 if is_private else 0o666, exist_ok=False)
            yield temporary
        finally:
            remove()


def _give_permissions(path: Path, old: os.stat_result) -> None:
    """Only root may give a file away, and some file systems know neither owners nor modes."""
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)) if hasattr(os, "chown") else ():
        with suppress(OSError):
            os.chown(path, owner, group)
    with suppress(OSError):
        os.chmod(path, stat.S_IMODE(old.st_mode))


@contextmanager
def _naming(path: AnyPath) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        raise InputError(f"Cannot write {path}: {fault.strerror or fault}.") from None


def _status(path: AnyPath) -> os.stat_result | None:
    try:
        return os.stat(path)
    except (FileNotFoundError, NotADirectoryError):
        return None


def _is_stream(status: os.stat_result | None) -> bool:
    return status is not None and not stat.S_ISREG(status.st_mode)


def _require_path(path: object, error: type[InputError]) -> None:
    if not isinstance(path, str | os.PathLike):
        raise error(f"Expected the path of a file, not {type(path).__name__}.")
    if "\0" in os.fsdecode(path):
        raise error(f"The path {os.fspath(path)!r} holds a NUL character.")
