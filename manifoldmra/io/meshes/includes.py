"""Input decks that are spread over several files."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...basics.limits import MOST_UNPACKED
from ...errors import MeshError
from ..archives import TOO_LARGE, companion
from ..text import decoded

MOST_REPEATS = 100  # a few small files that each include the next twice would never end


class Includes:
    """Opens the files that a deck names. They must lie in its folder, or below."""

    def __init__(self, deck: Path) -> None:
        self._open, self._deck, self._reads, self._size = [deck.resolve()], deck, Counter[Path](), 0

    @contextmanager
    def opened(self, name: str) -> Iterator[str]:
        """Give a file's text. Solvers start from the deck's folder, and some from that of the including file."""
        name = name.replace("\\", "/")
        beside = self._open[-1].parent / name
        is_beside = not (self._deck.parent / name).is_file() and beside.is_file()
        path = companion(self._deck, str(beside) if is_beside else name)
        if path in self._open:
            raise MeshError(f"The file {path.name} includes itself, directly or through others.")
        self._reads[path] += 1
        self._size += path.stat().st_size
        if self._reads[path] > MOST_REPEATS:
            raise MeshError(f"It includes {path.name} again and again, and the limit is {MOST_REPEATS} times.")
        if self._size > MOST_UNPACKED:
            raise ValueError(TOO_LARGE)
        self._open.append(path)
        yield decoded(path.read_bytes())
        self._open.pop()
