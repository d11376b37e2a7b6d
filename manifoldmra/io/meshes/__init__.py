"""Mesh files, and the meshes of other libraries. Read `load.py` first."""
