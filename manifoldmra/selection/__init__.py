"""Choosing and weighing models. Read `select.py` first."""
