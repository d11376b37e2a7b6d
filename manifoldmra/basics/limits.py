"""Sizes beyond which input is refused, well above real use. docs/formats.md lists them."""

MOST_FACES = 50_000_000  # and as many vertices or cells in a mesh file
MOST_UNKNOWNS = 30_000_000
MOST_COLUMNS = 20_000
MOST_UNPACKED = 4 * 2**30  # bytes of an archive
