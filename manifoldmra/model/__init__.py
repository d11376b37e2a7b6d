"""The statistical model and its posterior, with all settings given. Read `model.py` first."""
