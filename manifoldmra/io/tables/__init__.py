"""Tables of points and values. Read `table.py` first."""
