"""Sparse algebra that knows only matrices. Read `cholesky.py` first."""
