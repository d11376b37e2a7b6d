"""Fields whose values are not free numbers. Each is a `Field` with a few hooks changed. Read `cyclic.py` first."""
