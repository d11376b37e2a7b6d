"""Tensor splines on patches, joined into the spaces V_j. Read `space.py` first."""
