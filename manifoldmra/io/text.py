"""Text as people's programs save it."""

import codecs
import io
from typing import IO, Any

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def _as_windows(fault: UnicodeError) -> tuple[str, int]:
    assert isinstance(fault, UnicodeDecodeError)
    return fault.object[fault.start : fault.end].decode("cp1252", errors="replace"), fault.end


codecs.register_error("manifoldmra.windows", _as_windows)


def as_text(file: Any) -> IO[str]:
    """Return the text with plain line ends. What is neither marked nor UTF-8 is taken as Windows-1252."""
    head = file.read(4096)
    file.seek(0)
    encoding, even, odd = (
        next((name for mark, name in MARKS.items() if head.startswith(mark)), None),
        head[::2],
        head[1::2],
    )
    if encoding is None and 2 * max(even.count(0), odd.count(0)) > len(even):
        encoding = "utf-16-le" if odd.count(0) > even.count(0) else "utf-16-be"
    return io.TextIOWrapper(file, encoding or "utf-8-sig", "manifoldmra.windows")


def decoded(data: bytes) -> str:
    """Return `as_text` for a whole file."""
    return as_text(io.BytesIO(data)).read().rstrip("\x1a")
