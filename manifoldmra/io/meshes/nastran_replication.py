"""Nastran's replication: a line that starts with `=` makes cards from the one before it.

Of its fields, `=` copies one, `==` all the rest, and `*2` or `*(2)` adds 2. `=3` or `=(3)` alone applies the last such
line three times more. In NASTRAN-95, fields may follow that count, `/` repeats the field before, and `%(9.)` goes to 9
in equal steps.
"""

import re
from collections.abc import Iterator

from ...errors import MeshError
from .nastran_lines import number

HEAD = re.compile(r"=\s*\(?\s*(\d{0,18})\s*\)?")
INTEGER = re.compile(r"\s*[-+]?\d+\s*")
MOST_COPIES = 1_000_000  # some seconds of work, which one short line can ask for


class Replicator:
    """Remembers the last line of commands, and how many cards the deck has made."""

    def __init__(self) -> None:
        self._commands: list[str] = []
        self._made = 0

    def copies(self, name: str, fields: list[str], head: str, commands: list[str]) -> Iterator[list[str]]:
        """Yield the fields of the cards that follow from a card with these fields."""
        found = HEAD.fullmatch(head)
        if not found or len(fields) > 8 or len(commands) > 8:
            raise MeshError(f"It repeats a {name} card with `{head[:20]}` in a way that is not applied. Write it out.")
        count = int(found[1] or 1)
        self._made += count
        if self._made > MOST_COPIES:
            raise MeshError(f"It repeats cards with `=` more often than the limit of {MOST_COPIES:,} times.")
        if any(map(str.strip, commands)):
            self._commands = _written_out(commands)
        for left in range(count, 0, -1):
            pairs = zip(self._commands, fields + [""] * 8, strict=False)
            try:
                fields = [_applied(command, field, left) for command, field in pairs]
            except MeshError as fault:
                raise MeshError(f"Its line that repeats a {name} card {fault}.") from None
            yield fields


def _written_out(commands: list[str]) -> list[str]:
    """Return one command for each field."""
    written: list[str] = []
    for command in map(str.strip, commands):
        if command == "==":
            return (written + ["="] * 8)[:8]
        if written and set(command) == {"/"}:
            written += [written[-1]] * len(command)
        else:
            written.append(command)
    return written[:8]


def _applied(command: str, field: str, steps_left: int) -> str:
    if command == "=":
        return field
    operand = command[1:].strip("()")
    if command.startswith("*") and INTEGER.fullmatch(field) and INTEGER.fullmatch(operand):
        return str(int(field) + int(operand))
    if command.startswith("*"):
        return repr(number(field) + number(operand))
    if command.startswith("%"):
        return repr(number(field) + (number(operand) - number(field)) / steps_left)
    return command
