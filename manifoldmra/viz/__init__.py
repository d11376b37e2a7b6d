"""Datasets and pictures. Read `pictures.py` first."""
