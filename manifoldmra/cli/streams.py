"""Standard output and standard error, on any code page and on a disk that may fill."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO

from ..errors import InputError


class _Results(io.TextIOBase):
    """Standard output, whose faults name it."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream  # None if the caller closed it

    def write(self, text: str) -> int:
        self._send(text)
        return len(text)

    def finish(self) -> None:
        """Write what is still in the buffer."""
        self._send("", flush=True)

    def _send(self, text: str, flush: bool = False) -> None:
        if self._stream is None:
            return
        try:
            self._stream.write(text)
            if flush:
                self._stream.flush()
        except OSError as fault:
            _discard(self._stream)
            if isinstance(fault, BrokenPipeError):
                raise
            raise InputError(f"Cannot write to standard output: {fault.strerror or fault}.") from None


@contextmanager
def standard_streams() -> Iterator[None]:
    """Send UTF-8 to files and pipes, as `-o` does. A terminal keeps its encoding, with escapes for what that lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    results: Any = _Results(_buffered(sys.stdout))
    with redirect_stdout(results):
        try:
            yield
        finally:
            results.finish()


def say(message: str) -> None:
    """Print to standard error. If that fails, there is nowhere to tell of it."""
    if sys.stderr is not None:
        try:
            print(message, file=sys.stderr, flush=True)
        except OSError:
            _discard(sys.stderr)


def _buffered(stream: TextIO) -> TextIO:
    """Under `python -u`, nothing would notice a write that the disk cut short."""
    if not isinstance(getattr(stream, "buffer", None), io.FileIO):
        return stream
    return open(stream.fileno(), "w", buffering=1, encoding=stream.encoding, errors=stream.errors, closefd=False)


def _discard(stream: TextIO) -> None:
    """Python would try again, and complain, when it exits."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
