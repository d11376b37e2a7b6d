"""Cutting a mesh into patches. Read `planning.py` first."""
