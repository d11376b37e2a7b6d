"""Tables of points and values. Read `parts.py` first."""
