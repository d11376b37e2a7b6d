"""The cards of Nastran's bulk data, each joined with its continuations, wherever in the deck those stand."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from ...errors import MeshError
from .nastran_lines import bulk_lines, head_of, split, width_of
from .nastran_replication import Replicator


class Card(NamedTuple):
    name: str
    fields: list[str]
    may_be_cut: bool = False  # its last marker leads nowhere, and the deck has a continuation of no card

    def first(self, count: int) -> list[str]:
        """Return so many fields. Those that are left out are blank."""
        if self.may_be_cut and len(self.fields) < count:
            raise MeshError("names a marker, but the deck has only a continuation that does not fit it")
        return self.fields[:count] + [""] * (count - len(self.fields))


@dataclass(slots=True)
class Run:
    """Adjacent lines of one card. `head` is the card's name, or the marker of a continuation that stands apart."""

    head: str
    lines: list[str]
    continued_by: "Run | None" = None

    @property
    def labels(self) -> tuple[str, ...]:
        """What may follow the + or * of the next line. Nastran ignores a marker's first letter, which may be blank."""
        last = self.lines[-1]
        marker = split(last, width_of(head_of(last)))[1].replace(" ", "").upper()
        return (marker[1:], marker) if marker.strip("+*") else ()

    @property
    def label(self) -> str | None:
        """What follows the + or * of its first line, if that is a continuation."""
        return self.head[1:].replace(" ", "") if self.head[0] in "+*" else None


def read_cards(path: Path, wanted: re.Pattern[str]) -> Iterator[Card]:
    """Yield the cards whose names match, in their order, and with replicated ones written out."""
    runs = _runs(bulk_lines(path))
    has_orphans = _link(runs)
    card, replicator = None, Replicator()
    for run in runs:
        if run.head[0] in "+*":
            continue
        if run.head[0] != "=":
            name = run.head.rstrip("* ")
            card = _card(name, run, has_orphans) if wanted.match(name) else None
            if card:
                yield card
        elif card:
            name, commands = card.name, _card(card.name, run, has_orphans).fields
            for fields in replicator.copies(name, card.fields, run.head, commands):
                yield (card := Card(name, fields))


def _runs(lines: Iterable[str]) -> list[Run]:
    """A continuation belongs to the line above if it has no label, or the one that this line names."""
    runs = [Run("?", [""])]  # for continuations above the first card
    for line in lines:
        head, run = head_of(line), runs[-1]
        if head[:1].isalpha() or head[:1] == "=":
            runs.append(Run(head, [line]))
        elif head in ("", "+", "*") or (head[0] in "+*" and _is_named(head, run)):
            run.lines.append(line)
        elif head[0] in "-.0123456789" and run.lines[-1].rstrip().endswith(","):  # the data simply go on
            run.lines[-1] += line
        else:
            runs.append(Run(head, [line]))
    return runs


def _is_named(head: str, above: Run) -> bool:
    is_in_last_columns = head == above.lines[-1][72:80].rstrip()  # the usual case, and quick to see
    return is_in_last_columns or head[1:].replace(" ", "") in above.labels


def _link(runs: list[Run]) -> bool:
    """Give each continuation that stands apart to its card. Return whether some are left over."""
    apart = defaultdict[str, list[Run]](list)
    for run in runs:
        if (label := run.label) is not None:
            apart[label].append(run)
    if not apart:
        return False
    for run in runs:
        # A label that several continuations bear does not tell which is meant.
        if label := next((each for each in run.labels if len(apart.get(each, ())) == 1), None):
            (run.continued_by,) = apart.pop(label)
    has_orphans = False
    for above, run in pairwise(runs):
        if run.label in apart and above.labels:
            has_orphans = True
        elif run.label in apart:  # the line above need not name its continuation
            above.continued_by = run
    return has_orphans


def _card(name: str, run: Run, has_orphans: bool) -> Card:
    """No run continues two others, so the chain ends."""
    if len(run.lines) == 1 and not run.continued_by and not has_orphans:  # as most are
        return Card(name, split(run.lines[0], width_of(run.head))[0])
    lines = run.lines
    while run.continued_by:
        run = run.continued_by
        lines = lines + run.lines
    fields: list[str] = []
    for count, line in enumerate(lines, 1):
        width = width_of(head_of(line))
        if len(fields) % width:
            raise MeshError(f"Its {name} {fields[0].strip()} is followed by a continuation that does not fit it.")
        data, marker = split(line, width)
        if count < len(lines):
            if marker and data[width:] == [marker]:
                data.pop()
            data += [""] * (-len(data) % width if data else width)
        fields += data
    return Card(name, fields, has_orphans and bool(run.labels))
