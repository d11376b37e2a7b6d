"""Mesh files, sample tables and the saved field."""
