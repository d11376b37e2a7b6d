"""Choosing the settings, for `fit`. Read `fit.py` first."""
