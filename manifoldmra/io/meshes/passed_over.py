"""Tell of the elements that a reader does not know."""

from collections.abc import Mapping

from ...errors import warn

MOST_NAMED = 8


def warn_of_elements(counts: Mapping[str, int]) -> None:
    """Name the types that may have an area, in one warning."""
    named = [f"{count:,} of the type {kind[:20]!r}" for kind, count in counts.items() if count]
    if len(named) > MOST_NAMED:
        named[MOST_NAMED:] = ["and others"]
    if named:
        warn(f"The mesh lacks elements that may have an area but are not read: {', '.join(named)}.")
