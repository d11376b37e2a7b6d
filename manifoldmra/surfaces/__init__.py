"""Surfaces: each gives its patches, nearest points and quadrature nodes. Read `surface.py` first."""
