"""The kinds of values. Each changes a few steps of the fit of free numbers. Read `free.py` first."""
